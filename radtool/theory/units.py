"""Conversion between the paper's units (Mm, km/s, ks, g/cm³, K) and cgs."""

from typing import Any, NamedTuple

import numpy as np

from radtool.case.values import did_you_mean
from radtool.errors import InputError
from radtool.variables import VARIABLES

# A number, an array or a DataArray.
Values = Any


class _Unit(NamedTuple):
    paper: str
    in_cgs: float
    cgs: str


_UNITS = {
    "number": _Unit("1", 1, "1"),
    "length": _Unit("Mm", 1e8, "cm"),
    "wavenumber": _Unit("1/Mm", 1e-8, "1/cm"),
    "time": _Unit("ks", 1e3, "s"),
    "rate": _Unit("1/ks", 1e-3, "1/s"),
    "velocity": _Unit("km/s", 1e5, "cm/s"),
    "gravity": _Unit("(km/s)²/Mm", 1e2, "cm/s²"),
    "density": _Unit("g/cm³", 1, "g/cm³"),
    "column_mass": _Unit("g/cm³ Mm", 1e8, "g/cm²"),
    "temperature": _Unit("K", 1, "K"),
    "pressure": _Unit("g/cm³ (km/s)²", 1e10, "dyn/cm²"),
    "energy_per_area": _Unit("g/cm³ (km/s)² Mm", 1e18, "erg/cm²"),
    "entropy": _Unit("(km/s)²/K", 1e10, "erg/(g K)"),
    "opacity": _Unit("cm³/(g Mm)", 1e-8, "cm²/g"),
    "diffusivity": _Unit("Mm km/s", 1e13, "cm²/s"),
    "conductivity": _Unit("g/cm³ (km/s)³ Mm/K", 1e23, "erg/(s cm K)"),
    "sigma_sb": _Unit("g/cm³ (km/s)³/K⁴", 1e15, "erg/(s cm² K⁴)"),
    "flux": _Unit("g/cm³ (km/s)³", 1e15, "erg/(s cm²)"),
    "intensity": _Unit("g/cm³ (km/s)³/sr", 1e15, "erg/(s cm² sr)"),
    "heating": _Unit("g/cm³ (km/s)³/Mm", 1e7, "erg/(s cm³)"),
}
_BY_SYMBOL = {symbol: unit for unit in _UNITS.values() for symbol in (unit.paper, unit.cgs)}


def to_cgs(value: Values, quantity: str | None = None) -> Values:
    """Convert a number, an array, a DataArray or a Dataset from the paper's units to cgs.

    `quantity` is a kind, such as "length" or "flux", or a variable's name, such as "chi".
    xarray objects need none: they and their coordinates go by their ``units`` attributes.
    """
    return _convert(value, quantity, into_cgs=True)


def from_cgs(value: Values, quantity: str | None = None) -> Values:
    """The inverse of `to_cgs`."""
    return _convert(value, quantity, into_cgs=False)


def without_cgs(value: Values) -> Values:
    """The numbers of an argument in the paper's units, if its `units` say that they are not."""
    symbol = getattr(value, "attrs", {}).get("units")
    unit = _BY_SYMBOL.get(str(symbol))
    return value / unit.in_cgs if unit and symbol != unit.paper else value


def cgs_symbol(quantity: str) -> str:
    return _unit_named(quantity).cgs


def _convert(value: Values, quantity: str | None, into_cgs: bool) -> Values:
    import xarray as xr

    if not isinstance(value, xr.DataArray | xr.Dataset):
        number = np.asarray(value) if isinstance(value, list | tuple) else value
        factor = _unit_named(quantity).in_cgs
        return number * factor if into_cgs else number / factor

    def converted(variable: xr.Variable, quantity: str | None = None) -> xr.Variable:
        symbol = variable.attrs.get("units")
        if quantity is None and symbol is None:
            return variable
        unit = _BY_SYMBOL.get(str(symbol)) if quantity is None else _unit_named(quantity)
        if unit is None:
            raise InputError(f"cannot convert the unit {symbol!r}; name the quantity")
        target = unit.cgs if into_cgs else unit.paper
        if symbol == target:
            return variable
        data = variable.data * unit.in_cgs if into_cgs else variable.data / unit.in_cgs
        return xr.Variable(variable.dims, data, {**variable.attrs, "units": target})

    coords = {name: converted(coord.variable) for name, coord in value.coords.items()}
    if isinstance(value, xr.Dataset):
        if quantity is not None:
            raise InputError("a Dataset is converted by its units attributes; give no quantity")
        variables = {name: converted(array.variable) for name, array in value.data_vars.items()}
        return xr.Dataset(variables, coords, value.attrs)
    if quantity is None and "units" not in value.attrs:
        raise InputError('the DataArray has no units attribute; name the quantity, such as "flux"')
    return xr.DataArray(converted(value.variable, quantity), coords, name=value.name)


def _unit_named(quantity: str | None) -> _Unit:
    if quantity in _UNITS:
        return _UNITS[quantity]
    if quantity in VARIABLES and VARIABLES[quantity].units in _BY_SYMBOL:
        return _BY_SYMBOL[VARIABLES[quantity].units]
    guess = did_you_mean(quantity or "", [*_UNITS, *VARIABLES])
    raise InputError(
        f"unknown quantity {quantity!r}{guess or '; name one of ' + ', '.join(_UNITS)}"
    )
