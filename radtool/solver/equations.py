"""The right-hand side on a state of shape (4, nz, nx), and a survey of that state."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from radtool.solver.kernels import kernels
from radtool.solver.mesh import Array
from radtool.solver.model import ENERGY, Model
from radtool.solver.threads import claim_threads

_CACHE_LINE = 64


def aligned_zeros(*shape: int) -> Array:
    """Vector loads are twice as fast from an array that starts on a cache line."""
    size = math.prod(shape)
    pool = np.zeros(size + _CACHE_LINE // 8)
    first = -pool.ctypes.data % _CACHE_LINE // 8
    return pool[first : first + size].reshape(shape)


class Extremes(NamedTuple):
    """In the order of `row_extremes` in survey.f90."""

    least_rho: float
    least_energy: float
    uz: float
    crossing_rate: float
    sound_speed_squared: float
    cooling_rate: float


@dataclass(frozen=True)
class Survey:
    mean: Array  # (4, nz), over x
    variance: Array
    extremes: Extremes
    spreads: Array  # (2, nz): a row's fastest response to forces, and cooling, over its mean's

    @property
    def gas(self) -> Array:
        """The mean profiles of density and energy."""
        return self.mean[: ENERGY + 1]

    @property
    def is_physical(self) -> bool:
        positive = self.extremes.least_rho > 0 and self.extremes.least_energy > 0
        return positive and math.isfinite(self.variance.sum() + sum(self.extremes))


class Equations:
    """The kernels of one model, with the work arrays that they share.

    Arrays go to Fortran transposed, which makes them Fortran-ordered without a copy.
    """

    def __init__(self, model: Model, threads: int = 1, column: bool = False) -> None:
        """With `column`, for horizontally uniform states alone."""
        self.model = model
        self.shape = (4, model.mesh.nz, 1 if column else model.mesh.nx)
        planar = self.shape[2] > 1
        self.kernels = kernels(2 if planar else 1)
        self._threads = threads if planar else 1
        self.light = aligned_zeros(3, *self.shape[1:])

    @property
    def threads(self) -> int:
        return claim_threads(self._threads)

    def new_state(self) -> Array:
        return aligned_zeros(*self.shape)

    def rates(self, state: Array, out: Array) -> Array:
        """Fill `out` with d(state)/dt. Returns the upward flux along the bottom and the top."""
        return self.kernels.rates(self.model.vector, self.threads, state.T, out.T, self.light.T).T

    def wall_fluxes(self, state: Array, scratch: Array) -> Array:
        """What `rates` returns, at less cost where rays allow it."""
        if not self.model.case.rays:
            return self.rates(state, scratch)
        return self.kernels.ray_fluxes(self.model.vector, self.threads, state.T, self.light.T).T

    def survey(self, state: Array) -> Survey:
        moments, rows = self.kernels.survey_rows(self.model.vector, self.threads, state.T)
        extremes = Extremes(*rows[:2].min(axis=1).tolist(), *rows[2:6].max(axis=1).tolist())
        return Survey(moments[0].T, moments[1].T, extremes, rows[6:])
