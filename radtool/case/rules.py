"""Rules that tie keys together: which inherited values give way, and which cases are refused."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from radtool.case.keys import DEFAULTS
from radtool.case.model import Case
from radtool.case.stretching import LOWEST_FINE
from radtool.matter.spectra.data import lacking

MAX_POINTS = 400_000_000  # the kernels count the values of a state in 32 bits
MAX_SNAPSHOTS = 10**6
MAX_SERIES_RECORDS = 10**7
MAX_FIXED_STEPS = 10**10

# Keys, and single choices, that have a meaning in one method only.
METHOD_OF_KEY = {
    **{f"opacity.{name}": "rays" for name in ("law", "table", "scale", "kappa0", "a", "b")},
    "domain.z_top": "rays",
    **{f"radiation.{name}": "rays" for name in ("rays", "angles", "dimension_factor", "bins")},
    **{f"radiation.{name}": "diffusion" for name in ("calK", "conductivity", "polytropic_index")},
}
# Keys that have a meaning with one choice of another key only.
CHOICE_OF_KEY = {
    **{f"gas.{name}": ("gas.eos", "ideal") for name in ("gamma", "mu", "sound_speed")},
    **{f"opacity.{name}": ("opacity.law", "kramers") for name in ("kappa0", "a", "b")},
    "gas.molecules": ("gas.eos", "saha"),
    "opacity.table": ("opacity.law", "table"),
}
_EITHER = (
    ("radiation.calK", "radiation.conductivity"),
    ("radiation.rays", "radiation.angles"),
    ("gas.sound_speed", "gas.T_bot"),
)
_RAYS_OF_NDIM = {1: (2,), 2: (4, 8), 3: (6,)}
_METHOD_OF_CHOICE = {
    ("gas.eos", "saha"): "rays",
    ("domain.floor", "open"): "rays",
    ("radiation.bottom", "blackbody"): "rays",
    ("radiation.top", "fixed"): "diffusion",
}
_INSTEAD = {
    "rays": "with rays, the opacity sets the conductivity and the top temperature",
    "diffusion": "with diffusion, calK or conductivity and polytropic_index set K and the height",
}

# A key, and what is wrong with its value.
Problem = tuple[str, str]


def _overridden(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `later` over `earlier`, and reset the earlier values that no longer fit.

    So an override need not undo what a preset said, while two values given together must agree.
    """
    values = {**earlier, **later}
    stale: list[str] = []
    if "radiation.method" in later:
        stale += _keys_of_other_method(values)
    if later.get("opacity.table") is not None and "opacity.law" not in later:
        values["opacity.law"] = "table"
    stale += [key for key in _keys_of_other_matter(values) if earlier[key] == values[key]]
    if (
        values["opacity.law"] != "table"
        or "opacity.table" in later
        or any(
            values[key] != earlier[key] for key in ("gas.helium", "gas.metallicity", "gas.alpha")
        )
    ):
        stale.append("opacity.table_data")
    if earlier["opacity.table_data"] and earlier["opacity.law"] == "table":
        is_replaced = values["opacity.law"] != "table" or "opacity.table" in later
        stale += ["radiation.bins"] * is_replaced  # they were the table's
    for pair in _EITHER:
        stale += [other for key, other in (pair, pair[::-1]) if later.get(key) is not None]
    if (ndim := ndim_of(values)) != ndim_of(earlier):
        if values["radiation.rays"] not in _RAYS_OF_NDIM[ndim]:
            stale.append("radiation.rays")
        if ndim == 1 and values["initial.perturbation"] == "mode":
            stale += ["initial.perturbation", "initial.noise"]
        if ndim < 3:
            stale.append("initial.cells_y")
    if later.get("initial.state", "snapshot") != "snapshot":
        stale += ["initial.store", "initial.time", "initial.fit"]
    elif later.get("initial.store") is not None:
        values["initial.state"] = "snapshot"
    if later.get("initial.perturbation", "mode") != "mode":
        stale.append("initial.noise")
    return values | {key: DEFAULTS[key] for key in stale if key not in later}


def merged(layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """All keys, from the defaults and each layer over the one before."""
    return functools.reduce(_overridden, layers, dict(DEFAULTS))


def ndim_of(values: Mapping[str, Any]) -> int:
    return 1 + int(values["domain.nx"] > 1) + int(values["domain.ny"] > 1)


def _keys_of_other_matter(values: Mapping[str, Any]) -> list[str]:
    """The keys that are set although the chosen gas or law has no use for them."""
    return [
        key
        for key, (switch, choice) in CHOICE_OF_KEY.items()
        if values[switch] != choice and values[key] != DEFAULTS[key]
    ]


def _keys_of_other_method(values: Mapping[str, Any]) -> list[str]:
    """The keys that are set although the chosen method has no use for them."""
    method = values["radiation.method"]
    keys = [k for k, own in METHOD_OF_KEY.items() if own != method and values[k] != DEFAULTS[k]]
    return keys + [
        k for (k, v), own in _METHOD_OF_CHOICE.items() if own != method and values[k] == v
    ]


def problems(case: Case, values: Mapping[str, Any]) -> Iterator[Problem]:
    """Contradictions and exceeded limits. `values` is the case by dotted key."""
    method = case.radiation.method
    for key in _keys_of_other_method(values):
        mend = f"remove it or change the method ({_INSTEAD[method]})"
        yield key, f'contradicts radiation.method = "{method}"; {mend}'
    for key in _keys_of_other_matter(values):
        switch, choice = CHOICE_OF_KEY[key]
        instead = "give gas.T_bot" if key == "gas.sound_speed" else "remove it"
        yield key, f'contradicts {switch} = "{values[switch]}"; {instead}, or use "{choice}"'
    yield from _star_problems(case, values)
    yield from _matter_problems(case)
    yield from _bin_problems(case)
    yield from _box_problems(case)
    yield from _ray_problems(case) if method == "rays" else _diffusion_problems(case)
    yield from _start_problems(case)
    yield from _size_problems(case)


def _star_problems(case: Case, values: Mapping[str, Any]) -> Iterator[Problem]:
    if not case.is_star:
        for key in ("star.log_g", "star.mixing_length", "star.steer"):
            if values[key] != DEFAULTS[key]:
                yield key, "needs star.T_eff, which makes the case a star"
        return
    if case.radiation.method != "rays":
        yield "radiation.method", 'cannot make a star, whose surface needs "rays"'
    if case.radiation.top != "open":
        yield "radiation.top", 'lets no radiation out of a star; use "open"'


def _matter_problems(case: Case) -> Iterator[Problem]:
    gas, law = case.gas, case.opacity.law
    if law != "table" and case.radiation.bins == 1 and case.opacity.table_data is not None:
        yield "opacity.table_data", "is filled in from the file opacity.table; remove it"
    if gas.T_bot is not None and gas.sound_speed != DEFAULTS["gas.sound_speed"]:
        yield "gas.T_bot", f"contradicts gas.sound_speed = {gas.sound_speed:g}; give only one"
    if law == "hminus" and gas.eos == "ideal":
        yield "opacity.law", 'needs free electrons, which gas.eos = "saha" counts; set that'
    if law == "table" and case.opacity.table is None:
        yield "opacity.law", "needs opacity.table, the path of the file"


def _bin_problems(case: Case) -> Iterator[Problem]:
    law, binned = case.opacity.law, "a binned opacity.table"
    if case.radiation.bins == 1:
        return
    if case.time.scheme == "implicit":
        yield "time.scheme", 'cannot step opacity bins; use "auto", or radiation.bins = 1'
    if law == "table":
        return
    if not case.is_star:
        yield (
            "radiation.bins",
            f"needs a star to sort the wavelengths for; give star.T_eff, or {binned}",
        )
    elif law != "rosseland":
        yield "radiation.bins", f'contradicts opacity.law = "{law}"; use "rosseland", or {binned}'
    elif case.gas.eos != "saha":
        yield "radiation.bins", f'needs gas.eos = "saha", whose opacities they are, or {binned}'
    for key, cause in lacking(case.gas.metallicity, case.gas.alpha):
        yield key, f"{cause}; change it, or use radiation.bins = 1"


def _box_problems(case: Case) -> Iterator[Problem]:
    domain = case.domain
    if domain.ny > 1 and domain.nx == 1:
        yield "domain.ny", "needs domain.nx of 8 or more; a 2D box lies in x and z"
    if domain.floor == "open" and case.time.scheme == "implicit":
        yield "time.scheme", 'cannot step an open bottom; use "auto", or domain.floor = "closed"'
    if domain.z_fine and domain.stretch == 1:
        yield "domain.z_fine", "needs domain.stretch above 1, or all cells are alike"
    if domain.z_fine and not LOWEST_FINE * case.z_top <= domain.z_fine <= case.z_top:
        span = f"{LOWEST_FINE * case.z_top:.4g} and {case.z_top:.4g} Mm"
        yield "domain.z_fine", f"must lie in the upper part of the box, between {span}"
    if domain.sponge and domain.sponge >= case.z_top > 0:
        yield "domain.sponge", f"must be thinner than the box, which is {case.z_top:g} Mm high"


def _ray_problems(case: Case) -> Iterator[Problem]:
    domain, radiation = case.domain, case.radiation
    if radiation.angles:
        if radiation.rays:
            yield "radiation.angles", f"contradicts radiation.rays = {radiation.rays}; give one"
        if not radiation.dimension_factor:
            yield "radiation.dimension_factor", "contradicts radiation.angles, which needs no D/3"
    elif case.rays not in _RAYS_OF_NDIM[case.ndim]:
        mesh = f"domain.nx = {domain.nx}" + f" and domain.ny = {domain.ny}" * (domain.ny > 1)
        mend = "use 2 rays in 1D (nx = 1), 4 or 8 in 2D, 6 in 3D, or radiation.angles"
        yield "radiation.rays", f"does not fit {mesh}; {mend}"
    elif case.rays == 8 and domain.stretch > 1:
        cause = f"follows the diagonals of the cells, which domain.stretch = {domain.stretch:g}"
        yield "radiation.rays", f"{cause} bends; use 4 rays, or radiation.angles"


def _diffusion_problems(case: Case) -> Iterator[Problem]:
    calK, conductivity = case.radiation.calK, case.radiation.conductivity
    if calK is None and conductivity is None:
        yield "radiation.method", "needs radiation.calK (0.01, say) or radiation.conductivity"
    elif calK is not None and conductivity is not None:
        yield "radiation.conductivity", f"contradicts radiation.calK = {calK:g}; give only one"
    elif case.gas.gravity < 1e-30:
        cause = 'leaves the height undefined with radiation.method = "diffusion"'
        yield "gas.gravity", f"{cause}; make it positive, or use rays"
    elif case.z_top <= 0:
        key, limit = "radiation.calK", 1.0
        if conductivity is not None:
            key, limit = "radiation.conductivity", conductivity / case.calK
        yield key, f"must be below {limit:.4g}, or the top is no cooler than the bottom"


def _start_problems(case: Case) -> Iterator[Problem]:
    start = case.initial
    if start.state == "snapshot" and start.store is None:
        yield "initial.state", "needs initial.store, the path of the data to start from"
    contradicts = f'contradicts initial.state = "{start.state}"'
    for name in ("store", "time", "fit"):
        if start.state != "snapshot" and getattr(start, name) != DEFAULTS[f"initial.{name}"]:
            yield f"initial.{name}", f'{contradicts}; remove it or use "snapshot"'
    for boundary in ("bottom", "top"):
        if start.state == "equilibrium" and getattr(case.radiation, boundary) == "mirror":
            cause = f"{contradicts}, which needs a flux through it"
            yield f"radiation.{boundary}", f'{cause}; use "isothermal"'
    if start.state == "envelope" and not case.is_star:
        yield "initial.state", 'needs star.T_eff; give that, or use "equilibrium"'
    if start.cells_y and case.domain.ny <= 2 * start.cells_y:
        most = (case.domain.ny - 1) // 2
        yield "initial.cells_y", f"does not fit on domain.ny = {case.domain.ny}; use at most {most}"
    count = {"mode": "nx", "wave": "nz"}.get(start.perturbation)
    if count and 1 < (points := getattr(case.domain, count)) <= 2 * start.cells:
        mend = f"use at most {(points - 1) // 2} cells"
        yield "initial.cells", f"does not fit on domain.{count} = {points}; {mend}"


def _size_problems(case: Case) -> Iterator[Problem]:
    domain, time = case.domain, case.time
    if 1 < domain.nx < 8:
        yield "domain.nx", "must be 1 (for 1D) or at least 8"
    if 1 < domain.ny < 8:
        yield "domain.ny", "must be 1 (for 1D and 2D) or at least 8"
    if (points := domain.nx * domain.ny * domain.nz) > MAX_POINTS:
        others = f"domain.ny = {domain.ny} and " * (domain.ny > 1) + f"domain.nz = {domain.nz}"
        yield "domain.nx", f"with {others} gives {points:,} points; the limit is {MAX_POINTS:,}"
    for name, things, limit in (
        ("snapshot_every", "snapshots", MAX_SNAPSHOTS),
        ("series_every", "records", MAX_SERIES_RECORDS),
        ("dt", "steps", MAX_FIXED_STEPS),
    ):
        interval = getattr(time, name)
        if interval is not None and time.end / interval > limit:
            cause = f"with time.end = {time.end:g} gives {time.end / interval:.3g} {things}"
            yield f"time.{name}", f"{cause}; the limit is {limit:,}, so lengthen it or end sooner"
