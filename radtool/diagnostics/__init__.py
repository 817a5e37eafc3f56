"""Importing this package gives every xarray Dataset the accessor `rad`."""

from radtool.diagnostics.accessor import RadAccessor

__all__ = ["RadAccessor"]
