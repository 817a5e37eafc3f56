"""A case as the kernels want it."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from radtool.case import Case
from radtool.fields import fields_of
from radtool.kernels import kernels
from radtool.kernels.parameters import Parameters, Wall
from radtool.ranks.team import ALONE, Team
from radtool.solver.grid.mesh import Array, Mesh
from radtool.solver.physics.directions import directions

_WALLS = {"diffusion": Wall.FIXED, "fixed": Wall.FIXED, "mirror": Wall.MIRROR}
_WALLS |= {"blackbody": Wall.RADIATING, "open": Wall.RADIATING}
_SPONGE_CROSSINGS = 3.0  # its rate at the top, over that at which the fastest sound crosses it
_POINTS_IN_CACHE = 2**16  # 8 MB: about one core's share of the last cache
_MEAN_DAMPING = 0.5  # over the free-fall rate √(g/z_top), which is that of the box's slowest mode
# Of T_eff. A gray model has no lines to warm the thinnest gas, which would cool without end as it
# expands, and turn to dust.
_COLDEST = 0.35
# With this share of the geometric mean, `link_depth` in rays.f90 is nearly the logarithmic mean
# (Carlson 1972), which is the integral of an exponential opacity.
LOGARITHMIC = 2 / 3


class Model:
    """The mesh, the matter and the rays of a case."""

    def __init__(self, case: Case, team: Team = ALONE) -> None:
        self.case = case
        self.mesh = Mesh.of(case, team)
        self.medium = case.medium
        self.directions = directions(case, self.mesh)
        self.parameters = self._parameters()
        self._packed: dict[tuple[Any, ...], tuple[Array, Array]] = {}
        if case.domain.floor == "open":
            self.set_inflow(case.gas.rho0, case.T_bot)

    def packed(self, ndim: int, dtype: DTypeLike = float, **changes: Any) -> tuple[Array, Array]:
        """The first two arguments of a kernel, for a gas that varies along `ndim` axes."""
        key = (ndim, dtype, *changes.items())
        if key not in self._packed:
            rays = self.directions.projected(ndim)
            sizes = {"fields": len(fields_of(ndim)), "side_flows": ndim - 1}
            changes = sizes | {"ny": self.mesh.ny if ndim == 3 else 1} | changes
            vector = self.parameters._replace(
                horizontal=rays.horizontal,
                ray_weight=rays.weight,
                ray_secant=rays.secant,
                ray_slope_x=rays.slope_x,
                ray_slope_y=rays.slope_y,
                **changes,
            ).packed()
            self._packed[key] = vector.astype(dtype), self.medium.table_in(dtype)
        return self._packed[key]

    def set_inflow(self, rho: float, T: float) -> None:
        """The gas below an open bottom, whose radiation also enters there."""
        e = float(self.medium.energy(rho, T))
        gas = self.medium.response(rho, e)
        self.change(
            inflow_rho=rho,
            inflow_e=e,
            inflow_p=float(gas.p),
            inflow_gamma=float(gas.Gamma1),
            t_bottom=T,
            bin_t_bottom=self._bin_temperatures(T),
        )

    def change(self, **parameters: Any) -> None:
        self.parameters = self.parameters._replace(**parameters)
        self._packed.clear()

    def temperature_and_entropy(self, rho: ArrayLike, energy: ArrayLike) -> list[Array]:
        """The entropy is zero at gas.rho0 and T_bot."""
        medium = self.medium
        return [medium.state(rho, energy).T, medium.outputs(rho, energy).s - self._entropy_zero]

    def energy(self, rho: ArrayLike, T: ArrayLike) -> Array:
        return self.medium.energy(rho, T)

    def absorption_and_source(self, rho: ArrayLike, T: ArrayLike) -> list[Array]:
        """kappa rho and S."""
        alpha = self.medium.state(rho, self.energy(rho, T)).alpha
        return [alpha, self.source_function(np.broadcast_to(T, alpha.shape))]

    def source_function(self, T: ArrayLike) -> Array:
        T = np.asarray(T, dtype=float)
        return kernels().emission(*self.packed(1), T.ravel()).reshape(T.shape) if T.size else T

    def viscosity(self, rho: Array) -> Array:
        """The kinematic one."""
        return self.parameters.kinematic + self.parameters.dynamic / rho

    @cached_property
    def _entropy_zero(self) -> float:
        if not self.parameters.tabulated:
            return 0.0
        rho = self.case.gas.rho0
        return float(self.medium.outputs(rho, self.energy(rho, self.case.T_bot)).s)

    def _bin_temperatures(self, T: float) -> Array:
        bins = self.medium.bins
        return T * bins.shares(np.array(T)) ** 0.25 if bins else np.zeros(0)

    def _energy_floor(self) -> Array:
        T_eff, table = self.case.star.T_eff, self.medium.parameters
        if not T_eff:
            return np.zeros(1)
        rho = np.array([self.case.gas.rho0])
        if table.binding_energy:
            rho = np.exp(table.log_rho0 + table.log_rho_step * np.arange(table.rho_nodes))
        return self.medium.gas.state(rho, _COLDEST * T_eff).e

    def _parameters(self) -> Parameters:
        case, mesh = self.case, self.mesh
        gas, radiation, domain = case.gas, case.radiation, case.domain
        dynamic, is_open = gas.viscosity_law == "dynamic", domain.floor == "open"
        z, sponge = np.append(0.0, mesh.z), np.zeros(mesh.nz + 1)
        dz = np.append(mesh.heights[0], mesh.heights)
        steep = 1.0 if radiation.geometric_depths else LOGARITHMIC
        if domain.sponge:
            depth = np.maximum(1 - (case.z_top - z) / domain.sponge, 0)
            sponge = _SPONGE_CROSSINGS * case.sound_speed / domain.sponge * depth**2
        return self.medium.parameters._replace(
            gravity=gas.gravity,
            kinematic=0.0 if dynamic else gas.viscosity,
            dynamic=gas.viscosity * gas.rho0 if dynamic else 0.0,
            viscous=gas.viscosity > 0,
            capture_shocks=gas.capture_shocks,
            resistivity=case.magnetic.resistivity,
            conducting_walls=case.magnetic.walls == "conducting",
            per_alfven_limit=1 / (case.magnetic.alfven_limit or math.inf),
            dx=mesh.dx,
            dy=mesh.dy,
            z=z,
            dz=dz,
            dz_face=mesh.face_heights,
            per_dz=1 / dz,
            per_dz_face=1 / mesh.face_heights,
            sigma=radiation.sigma_sb,
            has_rays=bool(case.rays),
            conducts=not case.rays,
            conductivity=0.0 if case.rays else case.conductivity,
            t_bottom=case.T_bot,
            bin_t_bottom=self._bin_temperatures(case.T_bot),
            t_top=0.0 if case.rays else case.T_top_polytrope,
            bottom=_WALLS[radiation.bottom],
            top=_WALLS[radiation.top],
            tilted=bool(radiation.angles),
            # For the ionization front of a star. A closed box may be linearised, and the linear
            # equations have the plain mean.
            geometric_share=steep if is_open and gas.capture_shocks else 0.0,
            defers_heating=gas.capture_shocks and bool(case.rays),
            prefetches=case.ndim == 2 and case.domain.nx * case.domain.nz > _POINTS_IN_CACHE,
            open_bottom=is_open,
            damps=is_open or bool(domain.sponge),
            sponge=sponge,
            mean_damping=is_open * _MEAN_DAMPING * math.sqrt(gas.gravity / case.z_top),
            has_floors=case.is_star,
            energy_floor=self._energy_floor(),
        )
