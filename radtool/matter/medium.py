"""A gas with its opacity, evaluated by the solver's own kernels. Energies here are per volume."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from radtool.errors import ComputationError
from radtool.kernels import kernels
from radtool.kernels.parameters import Parameters
from radtool.matter.gas import Array, Gas, broadcast
from radtool.matter.ideal import IdealGas
from radtool.matter.lookup import RHO_RANGE, T_RANGE, lookup_table
from radtool.matter.opacities import OpacityLaw
from radtool.matter.opacities.bins import Bins
from radtool.matter.opacities.kramers import Kramers

_FIRST_GUESS = IdealGas(5 / 3, 1.0)  # from which the kernels seek a tabulated gas's energy
_NO_TABLE = np.zeros(1)


class OutsideTable(ComputationError):
    """A state for which there are no data."""


class State(NamedTuple):
    T: Array
    p: Array
    alpha: Array  # kappa rho


class InBin(NamedTuple):
    alpha: Array
    T: Array  # that of a black body as bright as the bin's share of the Planck function


class Outputs(NamedTuple):
    s: Array  # up to a constant
    ionization: Array  # of hydrogen; zero for the ideal gas
    margin: Array  # negative outside the table


class Response(NamedTuple):
    """How the gas answers to compression and heating, from the slopes that the solver sees."""

    T: Array
    p: Array
    sound_speed: Array
    Gamma1: Array
    nabla_ad: Array
    cp: Array
    T_by_rho: Array  # ∂ln T/∂ln ρ at fixed energy per volume
    T_by_e: Array


@dataclass(frozen=True)
class Medium:
    """`scale` multiplies the opacity. The ideal gas's entropy is zero at `rho0` and `T_bot`."""

    gas: Gas
    law: OpacityLaw
    scale: float
    rho0: float
    T_bot: float
    bins: Bins | None = None  # for the rays; `law` stays the mean by which depths are counted

    @property
    def parameters(self) -> Parameters:
        return _packed(self)[0]

    def table_in(self, dtype: DTypeLike) -> Array:
        return _packed(self)[2] if np.dtype(dtype) == float else _in_single_precision(self)

    def state(self, rho: ArrayLike, e: ArrayLike) -> State:
        return State(*self._pointwise(kernels().matter_state, rho, e))

    def in_bin(self, bin: int, rho: ArrayLike, e: ArrayLike) -> InBin:
        def look_up(model: Array, table: Array, *gas: Array) -> list[Array]:
            both = kernels().matter_bins(model, table, bin - bin % 2, *gas)
            return [values[:, bin % 2] for values in both]

        return InBin(*self._pointwise(look_up, rho, e))

    def outputs(self, rho: ArrayLike, e: ArrayLike) -> Outputs:
        return Outputs(*self._pointwise(kernels().matter_outputs, rho, e))

    def response(self, rho: ArrayLike, e: ArrayLike) -> Response:
        rho, e = broadcast(rho, e)
        T, p, _ = self.state(rho, e)
        p_rho, p_e, T_rho, T_e = self._pointwise(kernels().matter_derivatives, rho, e)
        enthalpy = 1 + p / e  # d ln e/d ln rho on an adiabat
        Gamma1 = p_rho + p_e * enthalpy
        cp = e / (rho * T) * Gamma1 / (T_e * p_rho - T_rho * p_e)
        nabla_ad = (T_rho + T_e * enthalpy) / Gamma1
        return Response(T, p, np.sqrt(Gamma1 * p / rho), Gamma1, nabla_ad, cp, T_rho, T_e)

    def energy(self, rho: ArrayLike, T: ArrayLike) -> Array:
        """Raises OutsideTable where there are no data."""
        (e,) = self._pointwise(lambda *given: [kernels().matter_energy(*given)], rho, T)
        if self.parameters.tabulated and (message := self.outside(rho, e)):
            raise OutsideTable(message)
        return e

    def outside(self, rho: ArrayLike, e: ArrayLike) -> str:
        """Names the state that lies furthest outside the table; empty if all are inside."""
        rho, e = broadcast(rho, e)
        margin = np.where(np.isnan(rho + e), 1, self.outputs(rho, e).margin)
        if not margin.min(initial=1) < 0:
            return ""
        worst = np.unravel_index(margin.argmin(), margin.shape)
        density, T = float(rho[worst]), float(self.state(rho[worst], e[worst]).T)
        state = f"The gas at ρ = {density:.3g} g/cm³ and T = {T:.5g} K"
        if density > 0 and T > 0 and self.law.margin(density, T) < 0.1:
            log_R = np.log10(density / (T / 1e6) ** 3)
            return f"{state} (log R = {log_R:.2f}) is outside the opacity table. " + (
                self.law.describe()
            )
        return (
            f"{state} is outside the tables of the gas, which hold ρ from {RHO_RANGE[0]:g} to "
            f"{RHO_RANGE[1]:g} g/cm³ and T from {T_RANGE[0]:g} to {T_RANGE[1]:g} K."
        )

    def _pointwise(self, kernel: Any, first: ArrayLike, second: ArrayLike) -> list[Array]:
        first, second = broadcast(first, second)
        if not first.size:
            return [np.empty(first.shape) for _ in kernel(*_packed(self)[1:], [1.0], [1.0])]
        results = kernel(*_packed(self)[1:], first.ravel(), second.ravel())
        return [result.reshape(first.shape) for result in results]


@lru_cache(maxsize=4)
def _packed(medium: Medium) -> tuple[Parameters, Array, Array]:
    """Kept apart from the medium, so that one travels to a worker without its table."""
    gas, law = medium.gas, medium.law
    ideal = gas if isinstance(gas, IdealGas) else _FIRST_GUESS
    power = law if isinstance(law, Kramers) else Kramers(1, 0, 0, medium.rho0, medium.T_bot)
    parameters = Parameters(
        gamma=ideal.gamma,
        gas_constant=ideal.gas_constant,
        tabulated=ideal is not gas or power is not law,
        power_law=power is law,
        kappa0=medium.scale * power.kappa0,
        a=power.a,
        b=power.b,
        rho0=power.rho0,
        t0=power.T_bot,
    )
    if not parameters.tabulated:
        return parameters, parameters.packed(), _NO_TABLE
    lookup = lookup_table(gas, None if power is law else law, medium.bins)
    parameters = parameters._replace(
        log_rho0=lookup.log_rho0,
        log_rho_step=lookup.log_rho_step,
        rho_nodes=lookup.groups.shape[1],
        log_e0=lookup.log_e0,
        log_e_step=lookup.log_e_step,
        e_nodes=lookup.groups.shape[2],
        table_groups=len(lookup.groups),
        bins=len(medium.bins) if medium.bins else 1,
        binding_energy=getattr(gas, "binding_energy", 0.0),
    )
    return parameters, parameters.packed(), lookup.groups.ravel()


@lru_cache(maxsize=2)
def _in_single_precision(medium: Medium) -> Array:
    return _packed(medium)[2].astype(np.float32)
