"""The paper's runs and the Sun, as the keys in which each differs from the defaults."""

from typing import Any, NamedTuple

from radtool.case.values import did_you_mean
from radtool.errors import InputError


class Preset(NamedTuple):
    about: str
    settings: dict[str, Any]


# Set -> a, b, z_top, and the end of the runs with kappa0 = 1e4, 1e5, ...
# Each end lies several thermal adjustment times after the start.
_OPACITY_SETS = {
    "A": (1, -3.5, 8, (600, 600, 3000, 15000)),
    "B": (1, 0, 5, (300, 600, 3000, 30000)),
    "C": (1, 1, 4, (120, 300, 1500, 15000)),
    "D": (1, 5, 2, (60, 120, 600, 6000)),
    "E": (-1, 3, 4, (60, 300, 3000)),
}
# Set -> the set above with the same polytropic index, and b for a = 0.5, 1, 2.
_SAME_INDEX_SETS = {
    "F": ("A", (-1.9, -3.5, -6.75)),
    "G": ("B", (0.75, 0, -1.5)),
    "H": ("C", (1.5, 1, 0)),
    "I": ("D", (4.5, 5, 6)),
}
# With a = 2 the top is so transparent that it settles much later than that of its twin.
_SLOW_TOP_ENDS = {"F3": 6000, "G3": 3000, "H3": 600}
# End -> time between snapshots, and between records of the series.
_OUTPUT_INTERVALS = {
    60: (3, 0.05),
    120: (3, 0.1),
    300: (10, 0.2),
    600: (15, 0.5),
    1500: (30, 1),
    3000: (100, 2),
    6000: (200, 5),
    15000: (500, 10),
    30000: (1000, 20),
}
_CONVECTION = {
    "domain.nx": 256,
    "domain.nz": 128,
    "initial.state": "equilibrium",
    "initial.perturbation": "mode",
    "time.series_every": 0.5,
}


def _atmosphere(a: float, b: float, exponent: int, z_top: float, end: int) -> Preset:
    snapshot_every, series_every = _OUTPUT_INTERVALS[end]
    index = "0/0" if a == -1 else f"{(3 - b) / (1 + a):.3g}"
    return Preset(
        f"1D, a = {a}, b = {b} (n = {index}), kappa0 = 1e{exponent}, z_top = {z_top}",
        {
            "opacity.kappa0": 10.0**exponent,
            "opacity.a": a,
            "opacity.b": b,
            "domain.z_top": z_top,
            "time.end": end,
            "time.snapshot_every": snapshot_every,
            "time.series_every": series_every,
        },
    )


def _presets() -> dict[str, Preset]:
    presets = {}
    for letter, (a, b, z_top, ends) in _OPACITY_SETS.items():
        for exponent, end in enumerate(ends, start=4):
            presets[f"{letter}{exponent}"] = _atmosphere(a, b, exponent, z_top, end)
    for letter, (twin, b_values) in _SAME_INDEX_SETS.items():
        _, _, z_top, ends = _OPACITY_SETS[twin]
        for number, exponents in enumerate(zip((0.5, 1, 2), b_values, strict=True), start=1):
            name = f"{letter}{number}"
            presets[name] = _atmosphere(*exponents, 5, z_top, _SLOW_TOP_ENDS.get(name, ends[1]))
    presets["convection"] = Preset(
        "2D convection with four rays, Ra = 3.6e4, Pr = 100",
        _CONVECTION | {"opacity.kappa0": 3.4e5, "time.end": 100, "time.snapshot_every": 5},
    )
    presets["convection-diffusion"] = Preset(
        "2D convection in the diffusion approximation, Ra = 3.6e4, Pr = 100",
        _CONVECTION
        | {"radiation.method": "diffusion", "radiation.calK": 0.01}
        | {"time.end": 20, "time.snapshot_every": 1},
    )
    sun = {"star.T_eff": 5777.0, "star.log_g": 4.44}
    presets["sun"] = Preset("the Sun's granulation in 2D", sun)
    presets["sun-3d"] = Preset("the Sun's granulation in 3D", sun | {"domain.ny": 64})
    return presets


PRESETS = _presets()
PRESET_SUMMARY = "A4 to E6, F1 to I3, convection, convection-diffusion, sun and sun-3d"
_BY_LOWER_CASE = {name.lower(): name for name in PRESETS}


def find_preset(name: object) -> str | None:
    return _BY_LOWER_CASE.get(str(name).strip().lower().replace("_", "-"))


def preset_name(name: object) -> str:
    """A preset's name in its own letter case. Raises InputError, with a guess, if there is none."""
    found = find_preset(name)
    if found is None:
        guess = did_you_mean(str(name), PRESETS)
        raise InputError(f"unknown preset {name!r}{guess or f'; there are {PRESET_SUMMARY}'}")
    return found
