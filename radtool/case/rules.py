"""Rules that tie keys together: which inherited values give way, and which cases are refused."""

from collections.abc import Iterator, Mapping
from typing import Any

from radtool.case.keys import DEFAULTS
from radtool.case.model import Case

MAX_POINTS = 4096**2
MAX_SNAPSHOTS = 10**6
MAX_SERIES_RECORDS = 10**7
MAX_FIXED_STEPS = 10**10

# Keys, and single choices, that have a meaning in one method only.
METHOD_OF_KEY = {
    "opacity.kappa0": "rays",
    "opacity.a": "rays",
    "opacity.b": "rays",
    "domain.z_top": "rays",
    "radiation.rays": "rays",
    "radiation.dimension_factor": "rays",
    "radiation.calK": "diffusion",
    "radiation.conductivity": "diffusion",
    "radiation.polytropic_index": "diffusion",
}
_METHOD_OF_CHOICE = {
    ("radiation.bottom", "blackbody"): "rays",
    ("radiation.top", "fixed"): "diffusion",
}
_INSTEAD = {
    "rays": "with rays, the opacity sets the conductivity and the top temperature",
    "diffusion": "with diffusion, calK or conductivity and polytropic_index set K and the height",
}

# A key, and what is wrong with its value.
Problem = tuple[str, str]


def inherit(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `later` over `earlier`, and reset the earlier values that no longer fit.

    So an override need not undo what a preset said, while two values given together must agree.
    """
    merged = {**earlier, **later}
    stale: list[str] = []
    if "radiation.method" in later:
        stale += _foreign_keys(merged)
    if later.get("radiation.calK") is not None:
        stale.append("radiation.conductivity")
    if later.get("radiation.conductivity") is not None:
        stale.append("radiation.calK")
    if (is_1d := merged["domain.nx"] == 1) != (earlier["domain.nx"] == 1):
        if merged["radiation.rays"] in ((4, 8) if is_1d else (2,)):
            stale.append("radiation.rays")
        if is_1d and merged["initial.perturbation"] == "mode":
            stale += ["initial.perturbation", "initial.noise"]
    if later.get("initial.state", "snapshot") != "snapshot":
        stale += ["initial.store", "initial.time"]
    elif later.get("initial.store") is not None:
        merged["initial.state"] = "snapshot"
    if later.get("initial.perturbation", "mode") != "mode":
        stale.append("initial.noise")
    return merged | {key: DEFAULTS[key] for key in stale if key not in later}


def _foreign_keys(values: Mapping[str, Any]) -> list[str]:
    """The keys that are set although the chosen method has no use for them."""
    method = values["radiation.method"]
    keys = [k for k, own in METHOD_OF_KEY.items() if own != method and values[k] != DEFAULTS[k]]
    return keys + [
        k for (k, v), own in _METHOD_OF_CHOICE.items() if own != method and values[k] == v
    ]


def problems(case: Case, values: Mapping[str, Any]) -> Iterator[Problem]:
    """Contradictions and exceeded limits. `values` is the case by dotted key."""
    method = case.radiation.method
    for key in _foreign_keys(values):
        yield (
            key,
            (
                f'contradicts radiation.method = "{method}"; remove it or change the method '
                f"({_INSTEAD[method]})"
            ),
        )
    yield from _ray_problems(case) if method == "rays" else _diffusion_problems(case)
    yield from _start_problems(case)
    yield from _size_problems(case)


def _ray_problems(case: Case) -> Iterator[Problem]:
    if case.rays not in ((2,) if case.ndim == 1 else (4, 8)):
        yield (
            "radiation.rays",
            (f"does not fit domain.nx = {case.domain.nx}; use 2 rays in 1D (nx = 1), 4 or 8 in 2D"),
        )


def _diffusion_problems(case: Case) -> Iterator[Problem]:
    calK, conductivity = case.radiation.calK, case.radiation.conductivity
    if calK is None and conductivity is None:
        yield "radiation.method", "needs radiation.calK (0.01, say) or radiation.conductivity"
    elif calK is not None and conductivity is not None:
        yield "radiation.conductivity", f"contradicts radiation.calK = {calK:g}; give only one"
    elif case.gas.gravity < 1e-30:
        yield (
            "gas.gravity",
            (
                'leaves the height undefined with radiation.method = "diffusion"; '
                "make it positive, or use rays"
            ),
        )
    elif case.z_top <= 0:
        key, limit = "radiation.calK", 1.0
        if conductivity is not None:
            key, limit = "radiation.conductivity", conductivity / case.calK
        yield key, f"must be below {limit:.4g}, or the top is no cooler than the bottom"


def _start_problems(case: Case) -> Iterator[Problem]:
    start = case.initial
    if start.state == "snapshot" and start.store is None:
        yield "initial.state", "needs initial.store, the path of the run to start from"
    for name in ("store", "time"):
        if start.state != "snapshot" and getattr(start, name) is not None:
            yield (
                f"initial.{name}",
                (f'contradicts initial.state = "{start.state}"; remove it or use "snapshot"'),
            )
    for wall in ("bottom", "top"):
        if start.state == "equilibrium" and getattr(case.radiation, wall) == "mirror":
            yield (
                f"radiation.{wall}",
                (
                    'contradicts initial.state = "equilibrium", which needs a flux through it; '
                    'use "isothermal"'
                ),
            )
    count = {"mode": "nx", "wave": "nz"}.get(start.perturbation)
    if count and 1 < (points := getattr(case.domain, count)) <= 2 * start.cells:
        yield (
            "initial.cells",
            (f"does not fit on domain.{count} = {points}; use at most {(points - 1) // 2} cells"),
        )


def _size_problems(case: Case) -> Iterator[Problem]:
    domain, time = case.domain, case.time
    if 1 < domain.nx < 8:
        yield "domain.nx", "must be 1 (for 1D) or at least 8"
    if domain.nx * domain.nz > MAX_POINTS:
        yield (
            "domain.nx",
            (
                f"with domain.nz = {domain.nz} gives {domain.nx * domain.nz:,} points; "
                f"the limit is {MAX_POINTS:,}"
            ),
        )
    for name, things, limit in (
        ("snapshot_every", "snapshots", MAX_SNAPSHOTS),
        ("series_every", "records", MAX_SERIES_RECORDS),
        ("dt", "steps", MAX_FIXED_STEPS),
    ):
        interval = getattr(time, name)
        if interval is not None and time.end / interval > limit:
            yield (
                f"time.{name}",
                (
                    f"with time.end = {time.end:g} gives {time.end / interval:.3g} {things}; "
                    f"the limit is {limit:,}, so lengthen it or end sooner"
                ),
            )
