"""Linear modes of the static atmosphere, and the onset of convection."""
