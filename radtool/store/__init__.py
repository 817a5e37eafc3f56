"""Zarr stores of runs, sweeps and single results: writing them safely, and reading them."""
