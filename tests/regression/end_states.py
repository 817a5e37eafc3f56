"""Small runs that cover the solver's branches. As a script, this records their end states anew.

Do that only for a change that is meant to alter results, and in a commit of its own.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import radtool

RECORD = Path(__file__).parents[1] / "data" / "end_states.npz"

PLANE = {"domain.nx": 16, "domain.nz": 24, "gas.viscosity": 20, "initial.noise": 0.02}
BOX = PLANE | {"domain.nx": 8, "domain.ny": 12}
STAR = {"domain.nx": 16, "domain.lx": 1.0, "domain.nz": 32, "time.end": 0.1}
STAR |= {"time.snapshot_precision": "double", "time.precision": "double"}
STAR |= {"gas.molecules": False, "radiation.once_a_step": False}
STAR |= {"radiation.geometric_depths": False}
STAR_BOX = STAR | {"domain.nx": 8, "domain.ny": 8, "domain.lx": 0.6, "domain.ly": 0.6}
SAHA = {"gas.eos": "saha", "gas.T_bot": 39000, "domain.stretch": 2, "radiation.angles": 2}

_PAPER = {
    "1d": ("C5", {"domain.nz": 48}),
    "1d_saha": ("A5", SAHA | {"domain.nz": 48}),
    "2d": ("convection", PLANE),
    "2d_eight_rays": ("convection", PLANE | {"radiation.rays": 8}),
    "2d_diffusion": ("convection-diffusion", PLANE),
    "2d_shocks": ("convection", PLANE | {"gas.capture_shocks": True, "domain.sponge": 1}),
    "3d": ("convection", BOX | {"gas.viscosity": 2, "gas.viscosity_law": "dynamic"}),
    "3d_diffusion": ("convection-diffusion", BOX),
}
RUNS = {
    f"{name}_{scheme}": (preset, keys | {"time.scheme": scheme, "time.end": end})
    for name, (preset, keys) in _PAPER.items()
    for scheme, end in (("explicit", 0.01 if "1d" in name else 0.1), ("implicit", 0.5))
} | {
    "2d_star": ("sun", STAR),
    "2d_steered_star": ("sun", STAR | {"domain.nx": 8, "time.end": 1.0}),
    "3d_star": ("sun-3d", STAR_BOX),
    "3d_viscous_star": ("sun-3d", STAR_BOX | {"gas.viscosity": 0.01, "radiation.angles": 3}),
}


def end_state(name, folder):
    """The last snapshot, the last record of the series, and some of what analysis makes of them."""
    preset, keys = RUNS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        run = radtool.run(preset, Path(folder) / f"{name}.zarr", set=keys)
    last, series = (run[g].to_dataset().isel(time=-1).load() for g in ("snapshots", "series"))
    found = dict(last.data_vars) | dict(series.data_vars) | dict(last.rad.fluxes().data_vars)
    found["heating"] = last.rad.field("heating")
    if last.rad.case.rays:
        found |= {"J": last.rad.field("J"), "limb": last.rad.intensity(0.4)}
    return {key: values.values for key, values in found.items()} | {"steps": run.attrs["steps"]}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        states = {name: end_state(name, scratch) for name in RUNS}
    flat = {f"{name}.{key}": v for name, state in states.items() for key, v in state.items()}
    np.savez_compressed(RECORD, **flat)
