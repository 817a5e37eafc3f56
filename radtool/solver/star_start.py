"""A star's 1D envelope in its box."""

import numpy as np

from radtool.case.star import envelope_of
from radtool.matter.envelope import Envelope
from radtool.solver.mesh import Array
from radtool.solver.model import Model


def floor_depth(model: Model, envelope: Envelope) -> float:
    """How far below τ = 1 an envelope has the floor's pressure."""
    case = model.case
    floor = model.medium.state(case.gas.rho0, model.energy(case.gas.rho0, case.T_bot)).p
    return float(np.interp(np.log(floor), np.log(envelope.p[::-1]), -envelope.height[::-1]))


def envelope_on_mesh(model: Model, envelope: Envelope | None = None) -> tuple[Array, Array]:
    """ρ and T on the centres; by default those with star.mixing_length."""
    envelope = envelope or envelope_of(model.case)
    return envelope.at(model.mesh.z - floor_depth(model, envelope))
