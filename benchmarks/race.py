"""Time to 1 % in u_rms on `convection-diffusion` up to t = 20, for radtool and for Dedalus.

python benchmarks/race.py [--dedalus PYTHON] [--search]

Each side runs its fastest known settings that meet the accuracy. --search looks for them anew.
"""

import argparse
import itertools
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from radtool.case import load_case
from radtool.errors import ComputationError
from radtool.reference import table
from radtool.solver import Simulation
from radtool.solver.model import Model
from radtool.solver.static import static_state

PRESET = "convection-diffusion"
ACCURACY = 0.01
RADTOOL = {"domain.nx": 72, "domain.nz": 32, "time.tolerance": 2e-3}
# Steps per ks: in the first burst (t = 3 to 6), and before and after it.
DEDALUS = {"nx": 64, "nz": 20, "dealias": 1, "stepper": "SBDF3", "burst": 60, "calm": 20}

RADTOOL_SEARCH = {
    "domain.nx": [60, 64, 72, 96],
    "domain.nz": [28, 32, 40],
    "time.tolerance": [1e-3, 2e-3, 4e-3],
}
DEDALUS_SEARCH = {
    "nx": [48, 56, 64],
    "nz": [16, 20, 24],
    "dealias": [1],
    "stepper": ["RK443", "SBDF2", "SBDF3"],
    "burst": [16, 40, 60],
    "calm": [8, 14, 20],
}


def error_of(u_rms):
    expected = table("convection_diffusion").query("t <= 20").u_rms.to_numpy()
    return float(np.abs(u_rms / expected - 1).max()) if len(u_rms) == len(expected) else math.inf


def run_radtool(settings):
    """CPU seconds, and the largest error."""
    simulation, u_rms = Simulation(load_case(PRESET, settings), threads=1), []
    start = time.process_time()
    try:
        for t in range(1, 21):
            simulation.advance(t)
            u_rms.append(simulation.series()["u_rms"])
    except ComputationError:
        return math.inf, math.inf
    return time.process_time() - start, error_of(u_rms)


def run_dedalus(settings, python):
    case = load_case(PRESET)
    model = Model(case)
    rho, energy = static_state(model).gas[:, 0]
    rho_bot = rho * case.T_bot / model.temperature_and_entropy(rho, energy)[0]
    numbers = {
        "lx": case.domain.lx,
        "d": case.z_top,
        "T_top": case.T_top_polytrope / case.T_bot,
        "RT": case.gas_constant * case.T_bot,
        "chi": float(case.conductivity / (case.cv * rho_bot)),
        "gamma": case.gas.gamma,
        "viscosity": case.gas.viscosity,
        "cells": case.initial.cells,
        "amplitude": case.initial.amplitude,
        "steps": [settings["burst" if 3 <= t < 6 else "calm"] for t in range(20)],
    }
    script = Path(__file__).with_name("peer_dedalus.py")
    output = subprocess.run(
        [python, script, json.dumps(numbers | settings)],
        env=os.environ | {"OMP_NUM_THREADS": "1", "NUMEXPR_MAX_THREADS": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    result = json.loads(output.stdout.splitlines()[-1])
    return result["seconds"], error_of(result["u_rms"])


def has_dedalus(python):
    return subprocess.run([python, "-c", "import dedalus"], capture_output=True).returncode == 0


def race(python):
    """The best of several runs of each side, as (seconds, error); None without Dedalus."""
    ours = min(run_radtool(RADTOOL) for _ in range(5))
    theirs = min(run_dedalus(DEDALUS, python) for _ in range(3)) if has_dedalus(python) else None
    for name, result in (("radtool", ours), ("Dedalus", theirs)):
        if result and result[1] > ACCURACY:
            raise SystemExit(f"{name} is off by {result[1]:.2%}: the race does not count.")
    return ours, theirs


def search(choices, run):
    for values in itertools.product(*choices.values()):
        settings = dict(zip(choices, values, strict=True))
        seconds, error = run(settings)
        print(
            f"{seconds:7.3f} s {error:8.2%} {'meets' if error < ACCURACY else '     '} {settings}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--dedalus", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--search", action="store_true")
    args = parser.parse_args()
    if args.search:
        search(RADTOOL_SEARCH, run_radtool)
        search(DEDALUS_SEARCH, lambda settings: run_dedalus(settings, args.dedalus))
    else:
        for name, result in zip(("radtool", "Dedalus"), race(args.dedalus), strict=True):
            print(f"{name}: " + ("{:.3f} s, off by {:.2%}".format(*result) if result else "absent"))


if __name__ == "__main__":
    main()
