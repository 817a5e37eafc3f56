"""What follows from a state, on NumPy and Dask arrays alike. This file imports nothing."""
