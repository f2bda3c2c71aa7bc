"""The one loop over chunks of paths: seeds, memory, workers and progress."""
