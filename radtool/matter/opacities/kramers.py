"""The paper's power law."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radtool.matter.gas import Array, broadcast


@dataclass(frozen=True)
class Kramers:
    """κ = kappa0 (ρ/rho0)^a (T/T_bot)^b."""

    kappa0: float
    a: float
    b: float
    rho0: float
    T_bot: float

    def log_kappa(self, rho: ArrayLike, T: ArrayLike) -> Array:
        rho, T = broadcast(rho, T)
        powers = self.a * np.log(rho / self.rho0) + self.b * np.log(T / self.T_bot)
        return math.log(self.kappa0) + powers

    def margin(self, rho: ArrayLike, T: ArrayLike) -> Array:
        return np.ones(np.broadcast(rho, T).shape)

    def describe(self) -> str:
        return (
            f"The power law κ = {self.kappa0:g} (ρ/{self.rho0:g})^{self.a:g} "
            f"(T/{self.T_bot:g})^{self.b:g}, at any ρ and T."
        )
