"""The equation: a plain record, its parts and its grids."""
