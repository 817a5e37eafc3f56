"""The right-hand side of the equations on a state, and that state's statistics."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from radtool.fields import fields_of
from radtool.kernels import claim_threads, kernels
from radtool.kernels.parameters import (
    WORK_DEPTHS,
    BoundaryMaps,
    FaceFluxes,
    Maxima,
    Minima,
    Workspace,
)
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.split import Split
from radtool.solver.grid.state import FIELD, FLOW, GAS, State, aligned_zeros
from radtool.solver.physics.errands import Errands
from radtool.solver.physics.model import Model

# The largest eigenvalues of the stencils, times the cell size.
DERIVATIVE, ADVECTION = 2.53, 1.63
# How far third-order Runge-Kutta is stable along the two axes, less a margin.
OSCILLATION, DECAY = 0.9 * math.sqrt(3), 0.9 * 2.51
_DEFERRED_DECAY = 0.9 * 4.5  # of the rays' cooling with shocks captured: see explicit.f90
# Euler's method is stable to 2. But a star cools fastest in a sheet one cell thick, which has half
# the rate of the shortest wave.
EULER_DECAY = 2.7
# Such a step is judged point by point, and in a star the shock diffusion damps what little grows at
# a single point. So it keeps half the margin.
_NARROW_MARGIN = 0.95 / 0.9


@dataclass(frozen=True)
class Statistics:
    """Of a state, level by level, as cfl.f90 finds them."""

    mean: Array  # (fields, nz + 1)
    variance: Array
    level_minima: Array  # in the order of Minima
    level_maxima: Array
    spreads: Array  # (2, nz): a level's fastest response to forces, and cooling, over its mean's
    minima: Minima[float]
    maxima: Maxima[float]

    @cached_property
    def gas(self) -> Array:
        """The mean profiles of density and energy."""
        return self.mean[GAS, 1:]

    @cached_property
    def pattern_variance(self) -> float:
        """The mean square of a horizontally varying velocity."""
        return float(self.variance[FLOW].sum()) / self.variance[FLOW, 1:].size

    @property
    def is_magnetic(self) -> bool:
        return len(self.mean) > FIELD.start

    @cached_property
    def field_variance(self) -> float:
        """The mean square of the magnetic field's departure from its mean over the box."""
        return float(self.variance[FIELD, 1:].mean() + self.mean[FIELD, 1:].var(axis=1).mean())

    @property
    def is_physical(self) -> bool:
        positive = self.minima.least_rho > 0 and self.minima.least_e > 0
        return positive and math.isfinite(self.variance.sum() + sum(self.minima + self.maxima))


class Equations:
    """The kernels of one model, with the work arrays that they share.

    Arrays go to Fortran transposed, which makes them Fortran-ordered without a copy.
    """

    def __init__(
        self,
        model: Model,
        threads: int = 1,
        level: tuple[int, int] | None = None,
        dtype: type[np.floating] = np.float64,
        has_field: bool = False,
        **changes: Any,
    ) -> None:
        """`level` is (ny, nx) of a part of the mesh, and `changes` replace some `Parameters`."""
        self.model, self.dtype = model, dtype
        self.split = split = Split(*level) if level else model.mesh.split
        self.ny, self.nx = split.rows + 2 * split.halo, split.nx
        self.ndim = 3 if self.ny > 1 else 2 if self.nx > 1 else 1
        self.fields = fields_of(self.ndim, magnetic=has_field)
        self.shape = (len(self.fields), model.mesh.nz + 1, self.ny * self.nx)
        self.kernels = kernels(self.ndim, dtype)
        with_field = {"magnetic": True, "fields": len(self.fields), "side_flows": 2}
        self._changes = (with_field if has_field else {}) | changes
        self._changes |= {"ny": self.ny, "halo": split.halo}
        self._errands = Errands(model, len(self.fields), dtype) if split.halo else None
        self.threads = threads if self.ndim > 1 else 1
        self.cooling_limit = _DEFERRED_DECAY if model.parameters.defers_heating else DECAY
        limits = [OSCILLATION / DERIVATIVE, OSCILLATION / ADVECTION, self.cooling_limit]
        self._cfl_weights = 1 / np.array([*limits, EULER_DECAY, _NARROW_MARGIN], dtype)
        # Arrays that a model does not use are never touched, and take no memory.
        self.pool = self.zeros(sum(WORK_DEPTHS.values()), model.mesh.nz, self.ny * self.nx)
        starts = np.cumsum([0, *WORK_DEPTHS.values()][:-1])
        self._margin = split.halo * self.nx
        own = slice(self._margin, self._margin + split.points)
        self.work = Workspace(*(self.pool[start, :, own] for start in starts))
        # Of the last evaluation.
        self.map_array = self.zeros(len(BoundaryMaps._fields), self.ny * self.nx)
        self.maps = BoundaryMaps(*self.map_array[:, own])

    @property
    def packed(self) -> tuple[Array, Array]:
        return self.model.packed(self.ndim, self.dtype, **self._changes)

    @property
    def arguments(self) -> tuple[Array, Array, int]:
        """Those with which a kernel on the whole mesh begins."""
        return *self.packed, claim_threads(self.threads)

    def arguments_with(self, **changes: Any) -> tuple[Array, Array, int]:
        packed = self.model.packed(self.ndim, self.dtype, **self._changes, **changes)
        return *packed, claim_threads(self.threads)

    def zeros(self, *shape: int) -> Array:
        return aligned_zeros(*shape, dtype=self.dtype)

    def new_state(self) -> State:
        """Its pages are first touched by the threads that will work on them, as are all others."""
        state = State(self.zeros(*self.shape), self._margin)
        if self.threads > 1:
            levels = state.array.reshape(-1, self.ny, self.nx)
            self.kernels.first_touch(claim_threads(self.threads), levels.T)
        return state

    def complete_halos(self, state: State) -> None:
        """After a change to its own points. The kernels need whole halos, and leave them so."""
        if self.split.halo:
            self.kernels.complete_halos(*self.arguments, state.array.reshape(-1, self.shape[2]).T)

    def rates(self, state: State, out: State, fluxes: Array | None = None) -> None:
        """Fill `out` with d(state)/dt."""
        room = self.zeros(1) if fluxes is None else fluxes.reshape(-1)
        self.kernels.rates(
            *self.arguments, state.array.T, out.array.T, self.pool.T, self.map_array.T, room
        )

    def face_fluxes(self, state: State, rates: State) -> FaceFluxes:
        """As `rates`, with what they transport through the nz + 1 faces."""
        fluxes = self.zeros(len(FaceFluxes._fields), state.nz + 1, state.points)
        self.rates(state, rates, fluxes)
        return FaceFluxes(*fluxes)

    def boundary_fluxes(self, state: State, scratch: State) -> BoundaryMaps:
        """Whole maps, with what an open bottom advects. Rays need no work on the gas."""
        if self.model.parameters.conducts:
            self.rates(state, scratch)
        self.kernels.boundary_fluxes(*self.arguments, state.array.T, self.pool.T, self.map_array.T)
        return BoundaryMaps(*self.split.whole(np.array(self.maps, float)))

    def statistics(self, state: State) -> Statistics:
        sizes = len(Minima._fields), len(Maxima._fields)
        found = self.kernels.statistics(*self.arguments, self._cfl_weights, state.array.T, *sizes)
        if self.dtype is not np.float64:
            found = [values.astype(float) for values in found]
        moments, lows, highs, spreads = found
        if self.split.halo:
            lows, highs, spreads = np.split(
                self.split.greatest(np.vstack([-lows, highs, spreads])), np.cumsum(sizes)
            )
            lows = -lows
        overall = Minima(*lows.min(axis=1).tolist()), Maxima(*highs.max(axis=1).tolist())
        return Statistics(moments[0].T, moments[1].T, lows, highs, spreads, *overall)
