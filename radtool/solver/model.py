"""A case as the kernels want it, and their equation of state and opacity for use on arrays."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from radtool.case import Case
from radtool.solver.kernels import kernels
from radtool.solver.mesh import Array, Mesh

# The fields of a state, as in parameters.f90.
RHO, ENERGY, UX, UZ = range(4)

_WALLS = {"diffusion": 0, "fixed": 0, "blackbody": 1, "open": 1, "mirror": 2}


class Parameters(NamedTuple):
    """In the order of `model_t` in parameters.f90, which explains them."""

    gamma: float
    gas_constant: float
    gravity: float
    rho0: float
    T_bot: float
    T_top: float
    kinematic: float
    dynamic: float
    kappa0: float
    a: float
    b: float
    sigma: float
    conductivity: float
    horizontal: float
    vertical: float
    diagonal: float
    dx: float
    dz: float
    bottom: int
    top: int


def parameters_of(case: Case, mesh: Mesh) -> Parameters:
    gas, opacity, radiation = case.gas, case.opacity, case.radiation
    dynamic = gas.viscosity_law == "dynamic"
    return Parameters(
        gas.gamma,
        case.gas_constant,
        gas.gravity,
        gas.rho0,
        case.T_bot,
        0.0 if case.rays else case.T_top_polytrope,
        0.0 if dynamic else gas.viscosity,
        gas.viscosity * gas.rho0 if dynamic else 0.0,
        opacity.kappa0,
        opacity.a,
        opacity.b,
        radiation.sigma_sb,
        0.0 if case.rays else case.conductivity,
        *_solid_angles(case, mesh),
        mesh.dx,
        mesh.dz,
        _WALLS[radiation.bottom],
        _WALLS[radiation.top],
    )


def _solid_angles(case: Case, mesh: Mesh) -> tuple[float, float, float]:
    """The weights of the horizontal pair of rays, the vertical one, and each diagonal one."""
    if not case.rays:
        return 0.0, 0.0, 0.0
    pair = 4 * math.pi / (3 if case.radiation.dimension_factor else case.ndim)
    if case.rays < 8:
        return pair * (case.ndim - 1), pair, 0.0
    # The diagonals keep their share; the axes make up what keeps diffusion isotropic.
    upright = mesh.dz**2 / (mesh.dx**2 + mesh.dz**2)
    return pair * upright, pair * (1 - upright), pair / 2


class Model:
    """The mesh and the material laws of a case."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.mesh = Mesh.of(case)
        self.parameters = parameters_of(case, self.mesh)
        self.vector = np.array(self.parameters, dtype=float)

    def temperature_and_entropy(self, rho: ArrayLike, energy: ArrayLike) -> list[Array]:
        return self._pointwise(kernels(self.case.ndim).gas_from_energy, rho, energy)

    def energy_pressure_and_sound_speed(self, rho: ArrayLike, T: ArrayLike) -> list[Array]:
        return self._pointwise(kernels(self.case.ndim).gas_from_temperature, rho, T)

    def energy(self, rho: ArrayLike, T: ArrayLike) -> Array:
        return self.energy_pressure_and_sound_speed(rho, T)[0]

    def absorption_and_source(self, rho: ArrayLike, T: ArrayLike) -> list[Array]:
        """kappa rho and S."""
        return self._pointwise(kernels(self.case.ndim).optics, rho, T)

    def viscosity(self, rho: Array) -> Array:
        """The kinematic one."""
        return self.parameters.kinematic + self.parameters.dynamic / rho

    def _pointwise(self, kernel: Any, first: ArrayLike, second: ArrayLike) -> list[Array]:
        first, second = np.broadcast_arrays(first, second)
        results = kernel(self.vector, first.ravel(), second.ravel())
        return [result.reshape(first.shape) for result in results]
