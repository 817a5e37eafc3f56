"""Usage: split_runs.py FOLDER [NAME...]. Runs cases with all the physics, on the ranks at hand."""

import sys
import warnings
from pathlib import Path

import xarray as xr
from launching import SMALL_SUN

import radtool

SUN = SMALL_SUN | {"time.end": 0.04, "time.snapshot_every": 0.02}
BOX = {"domain.nx": 18, "domain.ny": 35, "domain.nz": 24, "time.scheme": "explicit"}
BOX |= {"time.end": 0.06, "time.series_every": 0.02, "initial.noise": 0.02}


def cases(sources):
    """By name. Later ones start from the runs in `sources`."""
    plage = sources / "plage.zarr"
    yield "sun", "sun-3d", SUN | {"domain.nx": 40, "time.end": 0.02}
    keys = {"magnetic.Bz": 800, "radiation.bins": 3, "domain.ny": 37, "domain.nx": 19}
    yield "plage", "sun-3d", SUN | keys
    # Its rays go round the box several times, and leap over ranks.
    keys = {"radiation.angles": 3, "domain.ly": 0.8, "time.precision": "double", "time.end": 0.01}
    yield "slanted", "sun-3d", SUN | keys
    yield "axis_rays", "convection", BOX | {"radiation.rays": 6, "initial.perturbation": "wave"}
    keys = {"magnetic.By": 2e4, "magnetic.resistivity": 0.01, "magnetic.walls": "conducting"}
    yield "diffusion", "convection-diffusion", BOX | keys | {"time.until_steady": 1e-3}
    yield "other_star", "sun-3d", SUN | {"initial.store": plage, "star.T_eff": 5300}
    own = radtool.open(plage)["snapshots"].to_dataset().isel(time=-1, y=0, drop=True)
    own = xr.Dataset({name: own[name] for name in ("rho", "T", "uz")}).transpose("x", "z")
    yield "own_data", "sun-3d", SUN | {"initial.store": own}


def run_all(folder, comm=None, names=(), threads=None):
    for name, case, keys in cases(folder.parent / "alone"):
        if name in names or not names:
            with warnings.catch_warnings(action="ignore"):
                radtool.run(case, folder / f"{name}.zarr", keys, threads, comm)


if __name__ == "__main__":
    from mpi4py import MPI

    run_all(Path(sys.argv[1]), MPI.COMM_WORLD, sys.argv[2:], 2 if MPI.COMM_WORLD.size == 2 else 1)
