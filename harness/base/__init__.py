"""What every layer needs: checks of input, files, tables."""
