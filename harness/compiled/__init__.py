"""All loops that numba compiles. Each has plain code beside its caller, and `switch` decides which runs."""
