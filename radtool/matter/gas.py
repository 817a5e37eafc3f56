"""What every equation of state gives."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class GasState:
    """The gas at given ρ and T. Energy, entropy and heat capacities are per mass."""

    p: Array
    e: Array  # zero for neutral atoms at rest, or for H₂ if the gas has that
    s: Array
    cv: Array
    cp: Array
    Gamma1: Array
    nabla_ad: Array
    chi_rho: Array  # ∂ln p/∂ln ρ at fixed T
    chi_T: Array  # ∂ln p/∂ln T at fixed ρ
    # NaN for a gas that has no species:
    ionization: Array  # of hydrogen
    log_electrons: Array  # ln of their number in a cm³
    log_neutral_hydrogen: Array  # likewise


class Gas(Protocol):
    """An equation of state. It is frozen and hashable, so that its tables are built once."""

    def __hash__(self) -> int: ...

    def state(self, rho: ArrayLike, T: ArrayLike) -> GasState: ...

    def density(self, p: ArrayLike, T: ArrayLike) -> Array: ...


def broadcast(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    a, b = np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float))
    return a, b
