"""Results on the terminal, in files and in figures."""
