"""Steers the Krylov space until the leading modes of one wavenumber are settled."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from radtool.case import Case
from radtool.modes.krylov import Complex, Ritz, Space
from radtool.solver.mesh import Array
from radtool.solver.model import Model

_MOST_VECTORS = 200
_STRICT_ROUNDS = 3  # after these the tolerance eases: a continuum never settles to all digits


class Mode(NamedTuple):
    rate: complex
    uncertainty: float
    vector: Complex  # as the Resolvent's


@dataclass(frozen=True)
class Layer:
    """A gas at rest on one mesh."""

    model: Model
    gas: Array

    @property
    def case(self) -> Case:
        return self.model.case

    @property
    def dynamical_rate(self) -> float:
        """Of sound or free fall across the layer: the scale against which a rate is small."""
        gas, height = self.case.gas, self.case.z_top
        return max(gas.sound_speed / height, math.sqrt(gas.gravity / height))

    def with_viscosity(self, viscosity: float) -> Self:
        gas = self.case.gas.model_copy(update={"viscosity": viscosity})
        return type(self)(Model(self.case.model_copy(update={"gas": gas})), self.gas)


def leading_modes(layer: Layer, k: float, count: int = 1) -> list[Mode]:
    """The modes with the largest growth rates, oscillating or not."""
    scale = layer.dynamical_rate
    # Sound of higher order than this is damped faster by viscosity, and no less by radiation.
    highest = 2 * max(layer.case.gas.sound_speed * math.hypot(k, math.pi / layer.case.z_top), scale)
    space = Space(layer.model, layer.gas, k, scale / 2)
    for shift, vectors in ((space.shift, 12), (highest / 3, 12), (scale / 50, 8)):
        space.grow(shift, vectors)
    rounds = 0
    while True:
        modes = space.rightmost(len(space))
        ease = 10.0 ** max(0, rounds - _STRICT_ROUNDS)
        leaders, bar = modes[:count], modes[:count][-1].rate.real
        rivals = [
            mode
            for mode in modes[count:]
            if abs(mode.rate.real) < mode.rate.imag < highest
            and mode.rate.real + mode.uncertainty > bar
        ]
        unsettled = [
            mode
            for mode in leaders + rivals
            if mode.uncertainty > min(ease * (1e-6 * abs(mode.rate) + 1e-9 * scale), 1e-4 * scale)
        ]
        if not unsettled or not _grow_towards(space, unsettled[0], scale, 14):
            return [_mode(space, mode) for mode in leaders]
        rounds += 1


def stationary_mode(layer: Layer, k: float, shift: float, start: Array | None) -> Mode:
    """The fastest mode that does not oscillate, to a thousandth of its rate: enough for its root.

    `start` is that of a like problem, and `shift` the size of its rate.
    """
    space = Space(layer.model, layer.gas, k, shift, start)
    space.grow(shift, 20 if start is None else 8)
    while True:
        modes = space.rightmost(len(space))
        mode = next((mode for mode in modes if not mode.rate.imag), modes[0])
        share = 1e-3 if mode.rate.real > 0 or len(space) < 30 else 0.3
        settled = mode.uncertainty < share * abs(mode.rate) + 1e-7 * shift
        if settled or not _grow_towards(space, mode, layer.dynamical_rate, 8):
            return _mode(space, mode)


def _grow_towards(space: Space, mode: Ritz, scale: float, vectors: int) -> bool:
    """Add vectors with the real shift that best singles out a mode; False if there is no room."""
    rate, size = mode.rate, len(space)
    shift = abs(rate) if rate.imag > abs(rate.real) / 3 else rate.real + 0.05 * abs(rate)
    # The resolvent divides by its shift, and loses digits with a tiny one.
    if abs(shift) < 1e-6 * scale:
        shift = 1e-6 * scale
    space.grow(shift, min(vectors, _MOST_VECTORS - size))
    return len(space) > size


def _mode(space: Space, mode: Ritz) -> Mode:
    return Mode(complex(mode.rate), float(mode.uncertainty), space.vector(mode))
