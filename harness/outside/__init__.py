"""Schemes that are not ours: programs in other languages, and the solvers of other libraries."""
