"""The paper's gas: constant γ and molecular weight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radtool.matter import UNIVERSAL_GAS_CONSTANT
from radtool.matter.gas import Array, GasState, broadcast


@dataclass(frozen=True)
class IdealGas:
    gamma: float
    mu: float

    @property
    def gas_constant(self) -> float:
        return UNIVERSAL_GAS_CONSTANT / self.mu

    def state(self, rho: ArrayLike, T: ArrayLike) -> GasState:
        """The entropy is zero at ρ = T = 1."""
        rho, T = broadcast(rho, T)
        R = self.gas_constant
        cv = R / (self.gamma - 1)
        one = np.ones(rho.shape)[()]
        return GasState(
            p=R * rho * T,
            e=cv * T,
            s=cv * np.log(T) - R * np.log(rho),
            cv=cv * one,
            cp=self.gamma * cv * one,
            Gamma1=self.gamma * one,
            nabla_ad=(1 - 1 / self.gamma) * one,
            chi_rho=one,
            chi_T=one,
            ionization=np.nan * one,
            log_electrons=np.nan * one,
            log_neutral_hydrogen=np.nan * one,
        )

    def density(self, p: ArrayLike, T: ArrayLike) -> Array:
        p, T = broadcast(p, T)
        return p / (self.gas_constant * T)
