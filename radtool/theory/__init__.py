"""Closed forms: the constant-K polytrope, cooling rates and unit conversion."""

from radtool.theory.cooling import cooling_rate
from radtool.theory.layer import mid_layer
from radtool.theory.polytropes import polytrope
from radtool.theory.units import from_cgs, to_cgs

__all__ = ["cooling_rate", "from_cgs", "mid_layer", "polytrope", "to_cgs"]
