"""What [star] chooses: the box, the mesh, the gas at the bottom, the start and the times.

Lengths are in pressure scale heights at τ = 1 of the 1D envelope, and times in turnovers: the time
that its convection takes from the bottom up. The size and lifetime of granules follow these.
"""

import dataclasses
import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from radtool.case.model import Case
from radtool.case.sections import Star
from radtool.case.stretching import LOWEST_FINE, height_profile
from radtool.errors import ComputationError, InputError
from radtool.matter.envelope import Envelope, envelope

GRAVITY, LOG_G = "gas.gravity", "star.log_g"
# The same for every star.
PHYSICS = {
    "gas.eos": "saha",
    "gas.viscosity": 0.0,
    "gas.capture_shocks": True,
    "opacity.law": "rosseland",
    "radiation.angles": 2,
    "domain.floor": "open",
    "initial.state": "envelope",
    "initial.perturbation": "noise",
    "initial.amplitude": 0.02,
    "time.snapshot_precision": "single",
}
# In the order in which they are chosen: each may follow those before it, as chosen or as given.
SCALED = (
    *(GRAVITY, "domain.z_top", "gas.T_bot", "gas.rho0", "domain.sponge", "domain.stretch"),
    *("domain.z_fine", "domain.nz", "domain.lx", "domain.nx", "magnetic.alfven_limit"),
    *("time.series_every", "time.snapshot_every", "time.end"),
)

_ABOVE, _SPONGE = 3.8, 1.5  # scale heights
# With opacity bins: lines form higher up, and observed light needs the surface resolved.
_ABOVE_WITH_BINS, _CELL_HEIGHT_WITH_BINS = 5.5, 0.1
_FINEST_DEPTH = 0.3  # below τ = 1, where T rises most steeply
_ALFVEN_LIMIT = 4.0  # times √(p/ρ) at τ = 1: twice the Alfvén speed of a flux tube there
_BELOW = 4.6  # e-folds of pressure
_ENVELOPE_DEPTHS = (9.0, 12.0, 15.0, 18.0)  # likewise
_SPARE = 3.0  # the envelope goes on to this many times the pressure at the bottom
_DEEP_DURATION = 6.0  # more turnovers for each usual depth that the downflows must fill besides
_SOLAR_DEPTH = 12.5  # a little more than the Sun's box reaches below τ = 1, in scale heights there
_TURNOVER_CROSSINGS = (40, 160)  # its range, in the times that sound takes to cross a scale height

_cached_envelope = lru_cache(maxsize=64)(envelope)


class _Layout(NamedTuple):
    """Of a box in scale heights, and its run in turnovers.

    `efficiency` and `lift` only start the run nearer to the state that the steering seeks.
    """

    cell_height: float
    cell_width: float
    columns: int
    duration: float
    steering: float  # turnovers near the right adiabat; more in 2D, where T_eff wanders more
    efficiency: float  # a little below the mixing length of the Sun's run, over the default
    lift: float  # how far the turbulent pressure raises the surface


_LAYOUTS = {
    2: _Layout(1 / 6, 0.19, 256, 20, 7, 0.83, 1.0),
    3: _Layout(1 / 5, 0.52, 64, 12, 5.8, 0.9, 0.3),
}


class Scales(NamedTuple):
    surface: float  # the scale height at τ = 1
    length: float  # the same, or more if hot gas close below enlarges granules and atmosphere
    turnover: float


def envelope_of(case: Case, efficiency: float = 1.0, warming: float = 1.0) -> Envelope:
    """The 1D envelope down to the bottom, with the mixing length and T_eff times these factors."""
    gas = case.gas
    p_bot = float(case.equation_of_state.state(gas.rho0, gas.T_bot).p) if gas.T_bot else 0.0
    return _deep_envelope(lambda each: each.p[0] > _SPARE * p_bot, case, efficiency, warming)


def start_envelope(case: Case, warming: float = 1.0) -> Envelope:
    """That from which a run starts."""
    return envelope_of(case, layout_of(case).efficiency, warming)


def usual_envelope(case: Case) -> Envelope:
    """The start with the default mixing length, which is near where any run of the star ends."""
    usual = Star().mixing_length / case.star.mixing_length
    return _deep_envelope(lambda _: True, case, usual * layout_of(case).efficiency)


def _deep_envelope(
    is_enough: Callable[[Envelope], bool], case: Case, efficiency: float, warming: float = 1.0
) -> Envelope:
    """The shallowest envelope that is deep enough, or else the deepest that can be found."""
    medium, star = dataclasses.replace(case.medium, bins=None), case.star
    if case.opacity.law != "kramers":  # so that the choice of rho0 and T_bot does not change it
        medium = dataclasses.replace(medium, rho0=1.0, T_bot=1.0)
    T_eff, length = warming * (star.T_eff or 0), efficiency * star.mixing_length
    sigma = case.radiation.sigma_sb
    solve = partial(_cached_envelope, medium, T_eff, case.gas.gravity, length, sigma=sigma)
    found = solve(_ENVELOPE_DEPTHS[0])
    with suppress(ComputationError):
        for e_folds in _ENVELOPE_DEPTHS[1:]:
            if not is_enough(found):
                found = solve(e_folds)
    return found


def has_inflow(case: Case) -> bool:
    return case.is_star and case.domain.floor == "open"


def is_steered(case: Case) -> bool:
    """A column cannot convect, so no inflow would give it its T_eff."""
    return has_inflow(case) and case.star.steer and case.ndim > 1


def layout_of(case: Case) -> _Layout:
    return _LAYOUTS[3 if case.domain.ny > 1 else 2]


def scales_of(case: Case) -> Scales:
    usual = usual_envelope(case)
    surface = abs(usual.height).argmin()
    speed_squared = float(usual.p[surface] / usual.rho[surface])
    length = speed_squared / usual.gravity
    inside = (usual.height < 0) & (usual.p < usual.p[surface] * math.exp(_BELOW))
    # Where convection is very slow or very shallow, overshoot and waves set the time scale.
    least, most = (count * length / math.sqrt(speed_squared) for count in _TURNOVER_CROSSINGS)
    depth, speed = -float(usual.height[inside][0]), float(usual.velocity[inside].mean())
    turnover = min(max(depth / max(speed, 1e-30), least), most)
    return Scales(length, max(length, depth / _SOLAR_DEPTH), turnover)


def gravity_of(values: Mapping[str, Any]) -> float:
    return rounded(10 ** (values[LOG_G] - 2), 6)


def log_g_of(gravity: float) -> float:
    return round(math.log10(gravity) + 2, 4) if gravity else -math.inf


def scaled_values(case: Case, given: Collection[str]) -> dict[str, Any]:
    """The SCALED keys but for gravity. `case` has its matter and gravity, and the `given` keys."""
    usual, layout = usual_envelope(case), layout_of(case)
    surface, length, turnover = scales_of(case)
    values: dict[str, Any] = {}

    def choose(key: str, value: Any, digits: int = 3) -> Any:
        section, name = key.split(".")
        own = getattr(getattr(case, section), name)
        values[key] = own if key in given else value if digits == 0 else rounded(value, digits)
        return values[key]

    has_bins = case.radiation.bins > 1
    above = ((_ABOVE_WITH_BINS if has_bins else _ABOVE) + layout.lift) * length
    usual_depth = usual.depth_of("p", usual.p[abs(usual.height).argmin()] * math.exp(_BELOW))
    depth = _given_depth(case, given, above)
    z_top = choose("domain.z_top", (depth or usual_depth) + above)
    depth = depth or _depth_in(z_top, above)
    start = _deep_envelope(lambda each: each.reach > depth, case, layout.efficiency)
    rho, T = start.at(-depth)
    choose("gas.T_bot", float(T), 5)
    choose("gas.rho0", float(rho), 5)
    choose("domain.sponge", min(_SPONGE * length, z_top / 5))
    # Cells grow downwards about as the sound speed does, so that no level alone limits the step.
    faster = math.sqrt(float(T / start.at(-usual_depth)[1]))
    cell_height = _CELL_HEIGHT_WITH_BINS if has_bins else layout.cell_height
    stretch = choose("domain.stretch", 2.5 * max(faster, 1) * layout.cell_height / cell_height, 2)
    finest = np.clip(
        depth + (layout.lift - _FINEST_DEPTH) * length, 1.01 * LOWEST_FINE * z_top, 0.99 * z_top
    )
    z_fine = choose("domain.z_fine", *((finest, 3) if has_bins and stretch > 1 else (None, 0)))
    fine = z_fine and z_fine / z_top
    growth = float(height_profile(stretch, np.linspace(0, 1, 201), fine=fine).mean())
    cells = z_top / (cell_height * math.sqrt(surface * length) * growth)
    choose("domain.nz", max(4 * math.ceil(cells / 4), 24), 0)
    lx = choose("domain.lx", layout.columns * layout.cell_width * length)
    wanted = lx / (layout.cell_width * length)
    columns = min(max(16 * math.ceil(wanted / 16 - 0.1), 16), 16384)  # whole SIMD vectors
    choose("domain.nx", case.domain.ny if case.domain.ny > 1 else columns, 0)
    choose("magnetic.alfven_limit", _ALFVEN_LIMIT * math.sqrt(surface * case.gas.gravity), 2)
    choose("time.series_every", turnover / 60, 1)
    records = 3 if case.domain.ny == 1 else 10  # from one snapshot to the next
    between = choose("time.snapshot_every", records * rounded(turnover / 60, 1))
    duration = turnover * (layout.duration + _DEEP_DURATION * max(depth / usual_depth - 1.05, 0))
    whole = round(duration / between) * between
    choose("time.end", *((whole, 12) if abs(whole / duration - 1) < 0.05 else (duration, 3)))
    return values


def _depth_in(z_top: float, above: float) -> float:
    """A lower box loses depth, down to half of its height."""
    return max(z_top - above, z_top / 2)


def _given_depth(case: Case, given: Collection[str], above: float) -> float | None:
    """How far below τ = 1 the bottom lies, if a given key says so. The envelope must reach it."""
    bottom = {"gas.rho0": case.gas.rho0, "gas.T_bot": case.T_bot}
    keys = [key for key in bottom if key in given]
    if not keys and "domain.z_top" in given:
        keys, name, value = ["domain.z_top"], "depth", _depth_in(case.z_top, above)
    elif len(keys) == 2:
        name, value = "p", float(case.equation_of_state.state(*bottom.values()).p)
    elif keys:
        name, value = {"gas.rho0": "rho", "gas.T_bot": "T"}[keys[0]], bottom[keys[0]]
    else:
        return None

    def depth_in(found: Envelope) -> float:
        return value if name == "depth" else found.depth_of(name, value)

    start = _deep_envelope(lambda one: one.reach > depth_in(one), case, layout_of(case).efficiency)
    depth, shown = depth_in(start), bottom | {"domain.z_top": case.z_top}
    asked = " with ".join(f"{key} = {shown[key]:g}" for key in keys)
    if depth >= start.reach:
        rho, T = start.at(-start.reach)
        raise InputError(
            f"{asked} puts the bottom below the star's envelope, which can be followed to "
            f"{start.reach:.3g} Mm below τ = 1, at ρ = {rho:.3g} g/cm³ and T = {T:.0f} K. Give "
            f"less; domain.z_top may be up to {0.99 * (start.reach + above):.3g}."
        )
    if depth <= 0:
        rho, T = start.at(0.0)
        raise InputError(
            f"{asked} puts the bottom above the star's surface, which has ρ = {rho:.3g} g/cm³ and "
            f"T = {T:.0f} K. Give more, or remove it."
        )
    return depth


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
