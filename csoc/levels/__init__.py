"""Energy levels of a field with one symmetry, by optimising the drift. It needs NumPy and SciPy."""
