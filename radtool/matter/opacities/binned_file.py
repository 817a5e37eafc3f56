"""A binned table of MURaM's (Vögler, Bruls & Schüssler 2004, A&A 421, 741).

It is little-endian and in cgs: eight int32, of which the first four say whether 500 nm is there and
give the numbers of temperatures, pressures and bins; float64 log₁₀ T and log₁₀ p; and float32
natural logarithms of κ₅₀₀(T, p) and B₅₀₀(T) if so, and of κ(bin, T, p) and B(bin, T).
"""

import math
from pathlib import Path

import numpy as np

from radtool.errors import InputError
from radtool.matter.constants import ENERGY_UNIT, OPACITY_UNIT
from radtool.matter.gas import Gas
from radtool.matter.opacities.bins import MOST_BINS, Bins

_HEADER = 32  # bytes
_LONGEST_AXIS = 1000
_SIGMA_OVER_PI = 5.670374e-5 / math.pi


def is_binned(path: Path) -> bool:
    """No text begins with a 0 or a 1 of four bytes, and a count after it."""
    try:
        with path.open("rb") as file:
            header = file.read(8)
    except OSError:
        return False
    orders = [np.frombuffer(header, f"{end}i4") for end in "<>"] if len(header) == 8 else []
    return any(flag in (0, 1) and 0 < count < 2**16 for flag, count in orders)


def read_bins(path: Path, gas: Gas) -> Bins:
    with path.open("rb") as file:
        header = file.read(_HEADER).ljust(_HEADER, b"\0")
        has_500, n_T, n_p, count = np.frombuffer(header, "<i4", 4).tolist()
        if not all(4 <= size <= _LONGEST_AXIS for size in (n_T, n_p)) or not 0 < count <= MOST_BINS:
            raise InputError(
                f"{path} announces {count} bins on {n_T} temperatures and {n_p} pressures. A table "
                f"of MURaM's must be little-endian, with up to {MOST_BINS} bins and 4 to "
                f"{_LONGEST_AXIS} of the others."
            )
        wanted = 8 * (n_T + n_p) + 4 * (has_500 + count) * n_T * (n_p + 1)
        data = file.read(wanted + 1)
    if len(data) != wanted:
        raise InputError(
            f"{path} has {path.stat().st_size} bytes, and its header announces {_HEADER + wanted}. "
            "Copy it again, whole and as a binary file."
        )
    log_T, log_p = np.split(math.log(10) * np.frombuffer(data, "<f8", n_T + n_p), [n_T])
    values = np.frombuffer(data, "<f4", offset=8 * (n_T + n_p))[has_500 * n_T * (n_p + 1) :]
    log_kappa, log_B = np.split(values.astype(float), [count * n_T * n_p])
    rises = all((np.diff(axis) > 0).all() and (abs(axis) < 50).all() for axis in (log_T, log_p))
    if not (rises and (abs(log_kappa) < 100).all() and (log_B < 200).all()):
        raise InputError(
            f"{path} is damaged: its log T and log p must rise, and its ln κ and ln B be finite."
        )
    shares = np.exp(log_B.reshape(count, n_T) - 4 * log_T) / _SIGMA_OVER_PI
    if not abs((total := float(np.median(shares.sum(axis=0)))) - 1) < 0.05:
        raise InputError(
            f"{path}: its bins' B add up to {total:.3g} times σT⁴/π. Give ln B in cgs, for all "
            "wavelengths."
        )
    axes = {"log_T": log_T, "log_p": log_p - math.log(ENERGY_UNIT)}
    log_kappa = log_kappa.reshape(count, n_T, n_p) - math.log(OPACITY_UNIT)
    description = f"MURaM's table in {path.name}, with {count} bin{'s' * (count > 1)}"
    return Bins.of(gas, axes, log_kappa, shares, description=description)
