"""Opacities wavelength by wavelength, and their sorting into bins."""
