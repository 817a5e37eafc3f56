"""Light wavelength by wavelength, from the density and the temperature of a snapshot."""
