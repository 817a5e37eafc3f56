"""Small runs in memory, for the tests of the solver."""

import numpy as np

from radtool.case import load_case
from radtool.solver import Mesh, Simulation

# A uniform gas between two mirrors, too transparent to radiate.
ADIABATIC = {
    "gas.gravity": 0,
    "gas.viscosity": 0,
    "radiation.bottom": "mirror",
    "radiation.top": "mirror",
    "opacity.scale": 1e-25,
    "time.scheme": "explicit",
}
# A5's opacity in a gas that ionizes, and a layer of H⁻ made transparent enough for a coarse mesh.
IONIZING = {"gas.eos": "saha", "gas.T_bot": 39000, "domain.z_top": 6}
IONIZING |= {"opacity.kappa0": 1e5, "opacity.a": 1, "opacity.b": -3.5}
HMINUS = {"gas.eos": "saha", "gas.T_bot": 20000, "gas.rho0": 1e-5, "domain.z_top": 1.5}
HMINUS |= {"opacity.law": "hminus", "opacity.scale": 2e-5}


def started(preset, settings, fields, threads=1):
    """A simulation from `fields(z, y, x)`, a dictionary of arrays that broadcast to the mesh."""
    case = load_case(preset, settings | {"initial.store": "given"})
    mesh = Mesh.of(case)
    given = fields(mesh.z[:, None, None], mesh.y[:, None], mesh.x)
    cube = (mesh.nz, mesh.ny, mesh.nx)
    start = {name: np.broadcast_to(values, cube) for name, values in given.items()}
    return Simulation(case, threads, start=start)


def after(simulation, time):
    simulation.advance(time)
    return simulation.fields()


def total_energy(simulation):
    record = simulation.series()
    return sum(record[f"energy_{kind}"] for kind in ("kinetic", "internal", "potential"))
