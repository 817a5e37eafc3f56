"""Equations of state and opacities, in the paper's units. Nothing here knows a case."""

UNIVERSAL_GAS_CONSTANT = 8.314e-3  # 8.314e7 erg/(K mol) in the paper's units
