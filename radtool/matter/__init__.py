"""Equations of state and opacities, in the paper's units. Nothing here knows a case."""
