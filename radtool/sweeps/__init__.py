"""Sweeps: a grid of cases, computed on Dask into one store."""
