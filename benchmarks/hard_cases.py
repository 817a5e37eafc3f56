"""`auto` against both schemes, far from the paper's gentle case. Takes about ten minutes.

python benchmarks/hard_cases.py

Each case is run with `auto` through its first burst. From there each scheme goes on for a while.
"""

import time

import numpy as np

from radtool.case import load_case
from radtool.solver import Simulation

ONE_CELL = {"domain.lx": 7.0, "initial.cells": 1, "initial.amplitude": 0.01}
# Settings, and the time by which the flow has developed.
CASES = {
    "Pr = 1, Ra = 3.6e6, rays": ({"gas.viscosity": 0.018, "domain.nx": 384, "domain.nz": 256}, 5.0),
    "density contrast 32, rays": (
        {"radiation.sigma_sb": 5.67e-16, "opacity.kappa0": 3.4e9, "domain.nx": 256, "domain.nz": 256},
        5.0,
    ),
}
STRETCH = 0.1  # ks


def main():
    print("| Case | Mesh | auto | implicit | explicit | Spread of u_rms | Warnings |")
    print("|---|---|---|---|---|---|---|")
    for name, (settings, developed) in CASES.items():
        case = load_case("convection", ONE_CELL | settings)
        simulation, warnings = Simulation(case), []
        for moment in np.linspace(0, developed, 11)[1:]:
            simulation.advance(moment)
            warnings += filter(None, [simulation.resolution_warning()])
        costs, u_rms = [], []
        for scheme in ("auto", "implicit", "explicit"):
            variant = load_case(case, {"time.scheme": scheme})
            branch = Simulation.restore(variant, simulation.checkpoint(), threads=1)
            start = time.process_time()
            branch.advance(developed + STRETCH)
            costs.append(f"{(time.process_time() - start) / STRETCH:.3g} s per ks")
            u_rms.append(branch.series()["u_rms"])
        mesh, spread = f"{case.domain.nx} × {case.domain.nz}", np.ptp(u_rms) / u_rms[0]
        print(f"| {name} | {mesh} | {' | '.join(costs)} | {spread:.0e} | {len(warnings)} |")


if __name__ == "__main__":
    main()
