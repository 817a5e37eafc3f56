"""A state as arrays, and what the matter makes of it point by point."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from radtool.derived import columns
from radtool.derived.blocks import PLANE, Axes, Field, X, is_lazy, pointwise
from radtool.errors import InputError
from radtool.solver.grid.mesh import Array, Mesh
from radtool.solver.physics.model import Model


class Gas:
    """Properties are arrays over (..., z, [y], x). One column stands for a uniform layer.

    `read` gives a stored field by name. `cut` says, by axis, why that is not whole.
    """

    def __init__(
        self,
        model: Model,
        read: Callable[[str], Field],
        cut: Mapping[str, str] | None = None,
        axes: Axes = PLANE,
        is_magnetic: bool = False,
    ) -> None:
        self.is_magnetic = is_magnetic
        self.model, self.case, self.mesh, self.axes = model, model.case, model.mesh, axes
        self._read, self.cut = read, cut or {}
        self._answers: dict[str, Any] = {}

    def require_whole(self, axes: str) -> None:
        require_whole(self.cut, axes)

    rho = cached_property(lambda self: self._read("rho"))
    T = cached_property(lambda self: self._read("T"))
    ux = cached_property(lambda self: self._read("ux"))
    uy = cached_property(lambda self: self._read("uy"))
    uz = cached_property(lambda self: self._read("uz"))

    @property
    def sideways(self) -> dict[str, Field]:
        """The horizontal velocities, by their axis."""
        has_uy = self.mesh.ny > 1 or self.is_magnetic
        return {"x": self.ux, "y": self.uy} if has_uy else {"x": self.ux}

    @property
    def speed_squared(self) -> Field:
        return sum(u**2 for u in (*self.sideways.values(), self.uz))

    @cached_property
    def e(self) -> Field:
        """The internal energy per volume, from which the matter gives all else."""
        return pointwise(partial(columns.energy, self.model), self.rho, self.T)

    p = cached_property(lambda self: self._ask("state", "p"))
    alpha = cached_property(lambda self: self._ask("state", "alpha"))
    ionization = cached_property(lambda self: self._ask("outputs", "ionization"))
    sound_speed = cached_property(lambda self: self._ask("response", "sound_speed"))
    Gamma1 = cached_property(lambda self: self._ask("response", "Gamma1"))
    nabla_ad = cached_property(lambda self: self._ask("response", "nabla_ad"))
    cp = cached_property(lambda self: self._ask("response", "cp"))

    def _ask(self, question: str, name: str) -> Field:
        """One part of what a method of the medium gives. A chunk keeps no more than that."""
        method = getattr(self.model.medium, question)
        if is_lazy(self.e):
            return pointwise(partial(_part, method, name), self.rho, self.e)
        if question not in self._answers:
            self._answers[question] = method(self.rho, self.e)
        return columns.with_gaps(getattr(self._answers[question], name), self.rho, self.e)

    @property
    def s(self) -> Field:
        return pointwise(partial(_entropy, self.model), self.rho, self.e)

    @cached_property
    def S(self) -> Field:
        return pointwise(self.model.source_function, self.T)

    def d_dz(self, values: Field) -> Field:
        self.require_whole("z")
        return self.axes.on_columns(partial(columns.derivative, self.mesh), values)

    def d_side(self, name: str, values: Field, order: int = 1) -> Field:
        """The derivative along x or y."""
        self.require_whole(name)
        if name == "y" and self.axes == PLANE:
            return np.zeros_like(values)
        axis, width = (X, self.mesh.dx) if name == "x" else (self.axes.level[0], self.mesh.dy)
        return self.axes.along(axis, partial(_periodic_derivative, self.mesh, width, order), values)


def require_whole(cut: Mapping[str, str], axes: str) -> None:
    for axis in sorted(set(axes).intersection(cut)):
        raise InputError(
            f"This needs every point in {axis}, in the order of the mesh, but {cut[axis]}."
        )


def _part(method: Callable[[Array, Array], Any], name: str, rho: Array, e: Array) -> Array:
    return columns.with_gaps(getattr(method(rho, e), name), rho, e)


def _entropy(model: Model, rho: Array, e: Array) -> Array:
    return columns.with_gaps(model.temperature_and_entropy(rho, e)[1], rho, e)


def _periodic_derivative(mesh: Mesh, width: float, order: int, values: Array) -> Array:
    """The solver's stencils onto the faces and back, applied as one product in Fourier space."""
    on_faces = mesh.along("x", "difference", np.eye(1, len(values))[0], to=1)
    stencil = mesh.along("x", "mean" if order == 1 else "difference", on_faces, to=-1)
    response = np.fft.rfft(stencil) * (mesh.dx / width) ** order
    lines = np.moveaxis(values - values[:1], 0, -1)
    return np.moveaxis(np.fft.irfft(np.fft.rfft(lines) * response, len(values)), -1, 0)
