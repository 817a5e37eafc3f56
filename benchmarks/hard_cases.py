"""`auto` against both schemes, far from the paper's gentle case. Takes five minutes.

python benchmarks/hard_cases.py

Each case is run with `auto` through its first burst. From there each scheme goes on for a while.
"""

import sys
import time

import numpy as np

from radtool.case import load_case
from radtool.solver import Simulation

ONE_CELL = {"initial.cells": 1, "initial.amplitude": 0.01}
LOW_PRANDTL = {"gas.viscosity": 0.018, "domain.lx": 7.0, "domain.nx": 576, "domain.nz": 384}
STRATIFIED = {"radiation.sigma_sb": 5.67e-16, "opacity.kappa0": 3.4e9, "domain.z_top": 3.95}
STRATIFIED |= {"domain.lx": 3.5, "domain.nx": 256, "domain.nz": 256}
# Settings, and the time by which the first burst is over.
CASES = {
    "Pr = 1, Ra = 3.6e6, four rays": (LOW_PRANDTL, 4.0),
    "density contrast 32, four rays": (STRATIFIED, 2.0),
}
STRETCH = 0.05  # ks


def main():
    print("| Case | Mesh | auto | implicit | explicit | Spread of u_rms |")
    print("|---|---|---|---|---|---|")
    for name, (settings, developed) in CASES.items():
        case = load_case("convection", ONE_CELL | settings)
        simulation = Simulation(case, threads=1)
        for moment in np.linspace(0, developed, 11)[1:]:
            simulation.advance(moment)
            warning = simulation.resolution_warning()  # once given, it stays
        costs, u_rms = [], []
        for scheme in ("auto", "implicit", "explicit"):
            variant = load_case(case, {"time.scheme": scheme})
            branch = Simulation.restore(variant, simulation.checkpoint(), threads=1)
            start = time.process_time()
            branch.advance(developed + STRETCH)
            costs.append(f"{(time.process_time() - start) / STRETCH:.3g} s per ks")
            u_rms.append(branch.series()["u_rms"])
        mesh, spread = f"{case.domain.nx} × {case.domain.nz}", np.ptp(u_rms) / u_rms[0]
        print(f"| {name} | {mesh} | {' | '.join(costs)} | {spread:.0e} |")
        if warning:
            print(warning, file=sys.stderr)


if __name__ == "__main__":
    main()
