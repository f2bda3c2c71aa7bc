"""Views of the error beside the whole interval: short windows, and much finer steps. They measure, never judge."""
