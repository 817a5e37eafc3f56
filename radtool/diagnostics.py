"""Importing this module gives every xarray Dataset the accessor `rad`."""

from radtool.derived.accessor import RadAccessor

__all__ = ["RadAccessor"]
