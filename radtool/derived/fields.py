"""The fields that follow from density, temperature and velocity."""

import math
from collections.abc import Callable, Collection
from functools import cached_property, partial

import numpy as np

from radtool.derived import columns
from radtool.derived.blocks import Field, X, Z, along, pointwise
from radtool.derived.rays import Pair, diagonal_pair, horizontal_q, upright_pair
from radtool.errors import InputError
from radtool.solver import transfer
from radtool.solver.mesh import Array, Mesh
from radtool.solver.model import Model

# Each is a property of Fields, and a row of radtool.variables.
PROFILES = (
    *("rho", "T", "p", "s", "tau", "kappa", "I_up", "I_down", "S", "J", "flux", "K", "chi"),
    *("mean_free_path", "peclet", "superadiabaticity", "n_actual"),
)
RAYS_ONLY = ("tau", "kappa", "I_up", "I_down", "S", "J", "mean_free_path")

_LEAST_CHANGE = 1e-11  # of a logarithm across a cell; a smaller one is round-off


def profile_names(model: Model) -> list[str]:
    return [name for name in PROFILES if model.case.rays or name not in RAYS_ONLY]


class Fields:
    """Properties are arrays over (..., z, x). One column stands for a uniform layer.

    `read` gives a stored field by name. `cut` names the axes of which it gives only a part.
    """

    def __init__(self, model: Model, read: Callable[[str], Field], cut: Collection[str] = ()):
        self.model, self.case, self.mesh = model, model.case, model.mesh
        self._read, self._cut = read, cut

    def require_whole(self, axes: str) -> None:
        for axis in set(axes).intersection(self._cut):
            raise InputError(
                f"This needs every point in {axis}, in the order of the mesh. "
                f"Select along {axis} afterwards, from the result."
            )

    rho = cached_property(lambda self: self._read("rho"))
    T = cached_property(lambda self: self._read("T"))
    ux = cached_property(lambda self: self._read("ux"))
    uz = cached_property(lambda self: self._read("uz"))

    def _material(self, law: Callable[[Model, Array, Array], list[Array]], index: int) -> Field:
        return pointwise(partial(_one_of, law, index, self.model), self.rho, self.T)

    @cached_property
    def p(self) -> Field:
        return self._material(Model.energy_pressure_and_sound_speed, 1)

    @cached_property
    def sound_speed(self) -> Field:
        return self._material(Model.energy_pressure_and_sound_speed, 2)

    @property
    def s(self) -> Field:
        return self._material(_temperature_and_entropy, 1)

    @cached_property
    def alpha(self) -> Field:
        return self._material(Model.absorption_and_source, 0)

    @cached_property
    def S(self) -> Field:
        return self._material(Model.absorption_and_source, 1)

    @property
    def kappa(self) -> Field:
        return self.alpha / self.rho

    @property
    def mean_free_path(self) -> Field:
        return 1 / self.alpha

    @cached_property
    def K(self) -> Field:
        if not self.case.rays:
            return np.full_like(self.T, self.case.conductivity)
        # 16 σ T³/(3 κ ρ), unless the rays go without their D/3.
        return 4 * self._solid_angle / self.case.ndim * self.S / (self.T * self.alpha)

    @cached_property
    def chi(self) -> Field:
        return self.K / (self.case.cp * self.rho)

    @property
    def peclet(self) -> Field:
        scale_height = self.p / (self.rho * (self.case.gas.gravity or math.nan))
        return self.sound_speed * scale_height / self.chi

    @property
    def superadiabaticity(self) -> Field:
        rho_slope, T_slope = self._log_slopes
        return self._ratio(T_slope, rho_slope + T_slope) - (1 - 1 / self.case.gas.gamma)

    @property
    def n_actual(self) -> Field:
        return self._ratio(*self._log_slopes)

    @cached_property
    def _log_slopes(self) -> tuple[Field, Field]:
        return self.d_dz(np.log(self.rho)), self.d_dz(np.log(self.T))

    def _ratio(self, rise: Field, run: Field) -> Field:
        return rise / np.where(abs(run) * self.mesh.dz > _LEAST_CHANGE, run, np.nan)

    @property
    def mach(self) -> Field:
        return np.sqrt(self.ux**2 + self.uz**2) / self.sound_speed

    @property
    def vorticity(self) -> Field:
        """The y component."""
        return self.d_dz(self.ux) - self.d_dx(self.uz)

    def d_dz(self, values: Field) -> Field:
        self.require_whole("z")
        return along(Z, partial(columns.derivative, self.mesh), values)

    def d_dx(self, values: Field, order: int = 1) -> Field:
        self.require_whole("x")
        return along(X, partial(_x_derivative, self.mesh, order), values)

    @cached_property
    def tau(self) -> Field:
        self.require_whole("z")
        cell = self.mesh.dz * self.alpha
        top = along(Z, partial(_top_excess, self.mesh.dz), self.alpha[..., -2:, :], size=1)
        return np.cumsum(cell[..., ::-1, :], axis=Z)[..., ::-1, :] - cell / 2 + top

    @property
    def I_up(self) -> Field:
        return self.S + (self._vertical.q + self._centred(self._vertical, self.mesh.dz))

    @property
    def I_down(self) -> Field:
        return self.S + (self._vertical.q - self._centred(self._vertical, self.mesh.dz))

    @property
    def J(self) -> Field:
        return self.S + self._weighted_q / self._solid_angle

    @property
    def heating(self) -> Field:
        """Per volume: minus the divergence of the radiative flux."""
        if self.case.rays:
            return self.alpha * self._weighted_q
        vertical = along(
            Z, partial(self.mesh.along_z, "divergence"), self._conducted, size=self.mesh.nz
        )
        return self.case.conductivity * self.d_dx(self.T, order=2) - vertical

    @cached_property
    def flux(self) -> Field:
        """The upward radiative flux."""
        if not self.case.rays:
            to_centres = partial(self.mesh.along_z, "to_centres")
            return along(Z, to_centres, self._conducted, size=self.mesh.nz)
        return sum(
            weight * self.mesh.dz / path * self._centred(pair, path)
            for weight, path, pair in self._rising_pairs
        )

    @property
    def flux_top(self) -> Field:
        """The horizontal mean of the flux through the top wall."""
        if not self.case.rays:
            return self._conducted[..., -1, :].mean(axis=X)
        return sum(
            weight * self.mesh.dz / path * pair.flux_above[..., -1, :].mean(axis=X)
            for weight, path, pair in self._rising_pairs
        )

    @cached_property
    def _conducted(self) -> Field:
        self.require_whole("z")
        on_faces = partial(transfer.conducted_flux, self.model)
        return along(Z, on_faces, self.T, size=self.mesh.nz + 1)

    @property
    def _solid_angle(self) -> float:
        rays = self.model.directions
        return rays.horizontal + rays.weight.sum()

    @cached_property
    def _vertical(self) -> Pair:
        self.require_whole("z")
        return upright_pair(self.alpha, self.S, self.mesh.dz, transfer.walls(self.model))

    @cached_property
    def _rising_pairs(self) -> list[tuple[float, float, Pair]]:
        """Weight, path from row to row, and solution of every pair that is not level."""
        weights, mesh = self.model.directions.weight, self.mesh
        pairs = [(weights[0], mesh.dz, self._vertical)]
        if self.case.rays == 8:
            self.require_whole("x")
            path, walls = math.hypot(mesh.dx, mesh.dz), transfer.walls(self.model)
            for slant in (1, -1):
                pair = diagonal_pair(self.alpha, self.S, path, walls, slant)
                pairs.append((weights[1], path, pair))
        return pairs

    @cached_property
    def _weighted_q(self) -> Field:
        self.require_whole("x")
        total = sum(weight * pair.q for weight, _, pair in self._rising_pairs)
        if self.alpha.shape[X] == 1:
            return total
        level = horizontal_q(self.alpha, self.S, self.mesh.dx)
        return total + self.model.directions.horizontal * level

    def _centred(self, pair: Pair, path: float) -> Field:
        """The mean of F on the links below and above a cell, which differ by what it absorbs."""
        return pair.flux_above + path / 2 * self.alpha * pair.q


def _one_of(
    law: Callable[[Model, Array, Array], list[Array]], index: int, model: Model, *gas: Array
) -> Array:
    return law(model, *gas)[index]


def _temperature_and_entropy(model: Model, rho: Array, T: Array) -> list[Array]:
    return model.temperature_and_entropy(rho, model.energy(rho, T))


def _top_excess(dz: float, alpha: Array) -> Array:
    """By how much the depth of the highest centre exceeds half its cell's."""
    return transfer.wall_link(alpha[::-1], dz)[None] - dz / 2 * alpha[-1:]


def _x_derivative(mesh: Mesh, order: int, values: Array) -> Array:
    """The solver's stencils onto the faces and back, applied as one product in Fourier space."""
    on_faces = mesh.along_x("difference", np.eye(1, len(values))[0], to=1)
    response = np.fft.rfft(mesh.along_x("mean" if order == 1 else "difference", on_faces, to=-1))
    lines = np.moveaxis(values - values[:1], 0, -1)
    return np.moveaxis(np.fft.irfft(np.fft.rfft(lines) * response, len(values)), -1, 0)
