"""Signals and exact constraints, beside peers in NumPy and SciPy."""
