"""Whether a user's own start can be what it claims: upright, and in the units that it is read in.

A wrong unit is a factor of 1000 or more. The bounds leave room for another star's atmosphere, and
for a shock tube or a blast, which need not resemble the case at all.
"""

import warnings
from collections.abc import Collection, Mapping

import numpy as np

from radtool.case import Case
from radtool.fields import VELOCITY
from radtool.matter import UNIVERSAL_GAS_CONSTANT
from radtool.solver.grid.mesh import Array
from radtool.starts.levels import Levels

_FAR = 200  # a factor
_FAR_IN_TAU = 1000  # the opacity grows with the density, so a wrong unit makes this 10⁵
_SURFACE_T = 5800  # K
_MOST_MACH = 30
_STRATIFIED = 0.5  # e-folds of pressure


def implausibility(
    fields: Mapping[str, Levels], z: Array | None, stated: Collection[str], case: Case
) -> str:
    """What cannot be, and the mend; or nothing. `stated` are the variables that have units."""
    rho, T = np.broadcast_arrays(*(fields[name].profile() for name in ("rho", "T")))
    column = _Column(rho, T, z, case)
    return (
        _of_temperature(column, stated)
        or _of_direction(column)
        or _of_heights(column, stated)
        or _of_density(column, stated)
        or _of_speeds(fields, column, stated)
    )


class _Column:
    """The horizontal means from the bottom up, as an ideal gas: right within a factor 2."""

    def __init__(self, rho: Array, T: Array, z: Array | None, case: Case) -> None:
        self.rho, self.T, self.case = rho, T, case
        self.span = None if z is None else float(z[-1] - z[0])
        mu = case.gas.mu if case.gas.eos == "ideal" else 1.0
        self.speed_squared = UNIVERSAL_GAS_CONSTANT / mu * T
        log_p = np.log(rho) + np.log(T)
        self.fall = float(log_p[0] - log_p[-1])
        # The fall of ln p over the box at rest, d ln p/dz = −gρ/p.
        self.fall_at_rest = case.gas.gravity * case.z_top * float(np.mean(1 / self.speed_squared))
        # The gravity that holds the data at rest, over the case's.
        self.gravity_ratio = None
        if self.span and case.gas.gravity and self.fall > _STRATIFIED:
            potential = -np.trapezoid(self.speed_squared, log_p)
            self.gravity_ratio = float(potential / (self.span * case.gas.gravity))


def _advice(name: str, stated: Collection[str], examples: str) -> str:
    if name in stated:
        return f"Correct its attribute units, perhaps to {examples}."
    return f"Give {name} an attribute units, such as {examples}."


def _of_temperature(column: _Column, stated: Collection[str]) -> str:
    case, coldest, hottest = column.case, column.T.min(), column.T.max()
    is_cold = hottest < case.T_bot / _FAR and column.fall_at_rest > _FAR / 2
    if is_cold or (case.is_star and not (hottest > 1000 and coldest < 10 * case.T_bot)):
        return (
            f"T runs from {coldest:.4g} to {hottest:.4g} K, but the bottom of this case has "
            f"{case.T_bot:.5g} K. T must be the temperature itself, not its logarithm or its "
            f"ratio to another. {_advice('T', stated, 'kK')}"
        )
    return ""


def _of_direction(column: _Column) -> str:
    """By the pressure, since the density of a layer at rest may well rise upward."""
    if column.fall_at_rest > 0.1 and -column.fall > min(column.fall_at_rest / 2, 1):
        return (
            f"rho goes from {column.rho[0]:.3g} at the bottom to {column.rho[-1]:.3g} g/cm³ at "
            "the top, and the pressure rises upward, against gravity. If z is a depth, give it the "
            'attribute positive = "down"; if it is a height, remove that attribute.'
        )
    return ""


def _of_heights(column: _Column, stated: Collection[str]) -> str:
    case, span, gravity = column.case, column.span, column.gravity_ratio
    if span is None or case.initial.fit == "stretch":
        return ""
    boxes = span / case.z_top
    if gravity is None:
        is_wrong, why = "z" not in stated and boxes > _FAR / 2, ""
    else:
        is_wrong = (boxes > 10 and gravity < 1 / _FAR) or (boxes < 0.1 and gravity > _FAR)
        why = f", and gas of this rho and T would be at rest in {span * gravity:.2g} Mm"
    if not is_wrong:
        return ""
    return (
        f"z spans {span:.6g} Mm, but the box is {case.z_top:.6g} Mm high{why}. "
        f'{_advice("z", stated, "km, m or cm")} Or set initial.fit = "stretch".'
    )


def _of_density(column: _Column, stated: Collection[str]) -> str:
    case, rho, mend = column.case, column.rho[0], _advice("rho", stated, "kg/m3 or g/cm3")
    excess = rho / case.gas.rho0
    found = f"rho is {rho:.3g} g/cm³ at the bottom, where the case has {case.gas.rho0:.3g}"
    if case.is_star and not 1 / 3 < excess < 3:
        # In any star, T has risen by a third from its least near τ = 1. A top that is cooled out
        # of radiative equilibrium is colder, so for too thin a gas the level is not set lower.
        coldest = column.T.min()
        T = 1.3 * coldest if excess > 1 else max(1.3 * coldest, _SURFACE_T)
        tau = _optical_depth(column, T)
        if (tau > _FAR_IN_TAU and coldest < _SURFACE_T) if excess > 1 else tau < 1 / _FAR_IN_TAU:
            return f"{found}, and its surface, at {T:.0f} K, would lie at τ = {tau:.1g}. {mend}"
    if "rho" not in stated and not 1 / _FAR < excess < _FAR:  # only a doubt: any density may be run
        warnings.warn(f"initial.store: {found}. {mend}", UserWarning, stacklevel=2)
    return ""


def _optical_depth(column: _Column, T: float) -> float:
    """About κp/g, where the gas first cools to T on the way up. NaN if it does not."""
    above = int(np.argmax(column.T < T))
    if above == 0:
        return np.nan
    pair = [above, above - 1]
    rho = np.exp(np.interp(T, column.T[pair], np.log(column.rho[pair])))
    medium, ratio = column.case.medium, column.gravity_ratio or 1
    gravity = column.case.gas.gravity * (ratio if 1 / _FAR < ratio < _FAR else 1)
    kappa = medium.scale * np.exp(medium.law.log_kappa(rho, T))
    return float(kappa * rho * UNIVERSAL_GAS_CONSTANT * T / gravity) if gravity else np.nan


def _of_speeds(fields: Mapping[str, Levels], column: _Column, stated: Collection[str]) -> str:
    sound = float(np.sqrt(5 / 3 * column.speed_squared.max()))
    for name in (field.name for field in VELOCITY):
        is_bound = column.case.is_star or (name not in stated and column.fall_at_rest > 0.1)
        fastest = fields[name].profile(lambda u: abs(u).max()).max() if name in fields else 0
        if is_bound and fastest > _MOST_MACH * sound:
            return (
                f"{name} reaches {fastest:.3g} km/s, where sound has {sound:.2g} km/s at most. "
                + _advice(name, stated, "cm/s, m/s or km/s")
            )
    return ""
