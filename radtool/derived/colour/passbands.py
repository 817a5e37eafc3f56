"""The response of an instrument: Kepler's, TESS's, or one from the user's file."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from radtool import reference
from radtool.case import did_you_mean
from radtool.derived.colour.opacity import LONGEST, SHORTEST
from radtool.derived.colour.passband_file import read_response
from radtool.errors import InputError
from radtool.matter.gas import Array
from radtool.matter.spectra.data import grid
from radtool.matter.spectra.planck import PHOTONS

MISSIONS = ("kepler", "tess")
_NEGLIGIBLE = 1e-3  # of a response, which may lie beyond the data


@dataclass(frozen=True, eq=False)
class Passband:
    """The share of the photons that are counted, as straight lines between wavelengths in nm."""

    name: str
    wavelength: Array
    response: Array

    def weights(self, edges: Array) -> Array:
        """The photons a second that each interval gives for 1 W/nm."""
        ends = np.clip(edges, max(self.wavelength[0], SHORTEST), self.wavelength[-1])
        points = np.union1d(ends, self.wavelength)
        counted = PHOTONS * points * np.interp(points, self.wavelength, self.response)
        below = np.append(0, np.cumsum(np.diff(points) * (counted[1:] + counted[:-1]) / 2))
        return np.diff(np.interp(ends, points, below))

    @property
    def centre(self) -> float:
        return float(np.average(grid().centres, weights=self.weights(grid().edges)))


def passband(band: Any) -> Passband:
    """From a mission's name, or the path of a file."""
    if isinstance(band, str) and (name := band.strip().lower()) in MISSIONS:
        return Passband(name, *reference.table(f"passband_{name}").to_numpy().T)
    if not isinstance(band, str | os.PathLike) or not os.path.exists(os.path.expanduser(band)):
        guess = did_you_mean(str(band), MISSIONS) or f"; give {', '.join(MISSIONS)}, or a file"
        raise InputError(f"band = {band!r} is no known passband and no file{guess}")
    path = Path(band).expanduser()
    found = Passband(path.stem, *read_response(path))
    _check_reach(path, found)
    return found


def _check_reach(path: Path, band: Passband) -> None:
    wavelength, response = band.wavelength, band.response
    areas = np.diff(wavelength) * (response[1:] + response[:-1]) / 2
    below = np.append(0, np.cumsum(areas)) / areas.sum()
    first, last = np.interp([_NEGLIGIBLE, 1 - _NEGLIGIBLE], below, wavelength)
    if first < SHORTEST or last > LONGEST:
        raise InputError(
            f"{path} lets light through from {first:.6g} to {last:.6g} nm, and there are opacities "
            f"from {SHORTEST:g} to {LONGEST:g} nm. Check the unit in its heading, or cut it."
        )
    edges = grid().edges
    interval = np.diff(edges)[np.searchsorted(edges, band.centre) - 1]
    if (width := areas.sum() / response.max()) < 2 * interval:
        warnings.warn(
            f"{path} is {width:.3g} nm wide, and the opacities there are known over intervals of "
            f"{interval:.2g} nm. It gets their mean share of lines, and not those that lie in it.",
            stacklevel=1,
        )
