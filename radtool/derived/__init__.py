"""What follows from a state, on NumPy and Dask arrays alike. It imports neither Dask nor xarray."""
