"""The onset of convection in the paper's box: from saturated runs, and from eigenvalues."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from radtool import plots, theory
from radtool.plots.convection import onset_line
from radtool.reports.columns import beside, column, largest, percent
from radtool.reports.content import Figure, Section, Table
from radtool.studies.runs_2d import PRESETS, mesh_keys
from radtool.studies.stores import Stores

_WIDTH = 14.0
BOX_WAVENUMBERS = [2 * math.pi * cells / _WIDTH for cells in range(1, 7)]
# By Prandtl number. The cells are those nearest to the usual critical wavenumber, kd = 2.
_CELLS = {1: 4, 100: 2}
_WEAK = {1: (0.2, 0.205, 0.21, 0.215), 100: (0.042, 0.044, 0.046, 0.048)}
_AROUND = {1: (0.21, 0.22, 0.23), 100: (0.048, 0.05, 0.052)}
_LONGEST = {1: 400, 100: 3000}  # ks; a run stops earlier once it is steady
_PAPER = {1: (0.2, 710), 100: (0.02, 6600)}


class Layer(NamedTuple):
    """An n = 1 layer, given as in the paper's table."""

    method: str
    Pr: int
    calK: float

    @property
    def Ra(self) -> float:
        return float(_polytrope(self.calK, self.Pr).Ra)

    def keys(self) -> dict[str, Any]:
        forms = _polytrope(self.calK, self.Pr)
        keys = {"base": PRESETS[self.method], "gas.viscosity": float(f"{forms.viscosity:.7g}")}
        if self.method == "rays":
            return keys | {"opacity.kappa0": float(f"{forms.kappa0:.7g}")}
        return keys | {"radiation.calK": self.calK}

    def choice(self) -> dict[str, Any]:
        """What singles it out among the members of a sweep."""
        return {"base": PRESETS[self.method], "viscosity": self.keys()["gas.viscosity"]}

    def run(self, mesh: tuple[int, int]) -> dict[str, Any]:
        end = _LONGEST[self.Pr]
        times = {"time.end": end, "time.snapshot_every": end, "time.series_every": end / 200}
        start = {"initial.cells": _CELLS[self.Pr], "time.until_steady": 0.001}
        return self.keys() | mesh_keys(mesh) | start | times


BRACKETS = [Layer("diffusion", Pr, calK) for Pr, values in _AROUND.items() for calK in values]


@cache
def _polytrope(calK: float, Pr: int) -> xr.Dataset:
    return theory.polytrope(calK=calK, Pr=Pr)


def weak_runs(quick: bool) -> list[Layer]:
    """Runs a little above the onset. The nearest take longest to saturate."""
    return [
        Layer("diffusion", Pr, calK)
        for Pr, values in _WEAK.items()
        for calK in (values[:3] if quick else values)
    ]


def _speeds(stores: Stores, Pr: int) -> xr.DataArray:
    layers = [layer for layer in weak_runs(stores.quick) if layer.Pr == Pr]
    speeds = [float(stores.scalars("runs", **layer.choice()).u_rms) for layer in layers]
    return xr.DataArray(speeds, {"calK": [layer.calK for layer in layers]}, name="u_rms")


def _neutral(stores: Stores, Pr: int) -> tuple[float, int]:
    """The calK at which the fastest mode of the box stops growing, and that mode's cells."""
    members = [stores.scalars("box_modes", **each.choice()) for each in BRACKETS if each.Pr == Pr]
    rates = [float(member.growth_rate_max) for member in members]
    nearest = members[int(np.argmin(np.abs(rates)))]
    cells = round(float(nearest.k_fastest) / BOX_WAVENUMBERS[0])
    return float(np.polyfit(rates, _AROUND[Pr], 2)[-1]), cells


def section(stores: Stores) -> tuple[Section, str]:
    """The section of the report, and its outcome in a sentence."""
    speeds = {Pr: _speeds(stores, Pr) for Pr in _PAPER}
    neutral = {Pr: _neutral(stores, Pr) for Pr in _PAPER}
    calK_runs = [float(onset_line(speeds[Pr])[1]) for Pr in _PAPER]
    calK_modes, first_cells = zip(*neutral.values(), strict=True)
    Ra_runs, Ra_modes = (
        [Layer("diffusion", Pr, calK).Ra for Pr, calK in zip(_PAPER, found, strict=True)]
        for found in (calK_runs, calK_modes)
    )
    paper_calK, paper_Ra = zip(*_PAPER.values(), strict=True)
    table = Table(
        "onset",
        "The onset from the runs, beside that from the eigenvalues in the same box and the paper's "
        "bounds.",
        [
            column("Pr", list(_PAPER)),
            column("cells_in_runs", list(_CELLS.values()), "cells in the runs"),
            column("cells_first", first_cells, "cells that grow first"),
            *beside(column("calK", calK_runs), eigenvalues=calK_modes, paper=paper_calK),
            *beside(column("Ra_critical", Ra_runs), eigenvalues=Ra_modes, paper=paper_Ra),
        ],
        [
            "The paper's “≲ 710” and “≲ 6600” are upper bounds: the first convecting entries of "
            "its coarse list of 𝒦. At Pr = 100 the entry before, 𝒦 = 0.05, is just stable in "
            "this box.",
            "The runs differ from the eigenvalues because u_rms² is not quite linear in 𝒦.",
        ],
    )
    figure = Figure(
        "onset",
        "The square of the saturated rms velocity falls to zero along a straight line.",
        lambda: plots.panels(
            plots.onset(speeds[Pr], neutral[Pr][0], title=f"Pr = {Pr}") for Pr in _PAPER
        ),
    )
    method = (
        "As in the paper, 𝒦 is varied at fixed Pr in the diffusion approximation, in a box "
        f"{_WIDTH:g} Mm wide. Runs start from a mode and go on until they are steady, and a line "
        "through their u_rms² is extrapolated to zero. Independently, the largest growth rate "
        "among one to six cells is interpolated to zero."
    )
    outcome = (
        f"Saturated runs put the onset at Ra = {Ra_runs[0]:.0f} for Pr = 1 and {Ra_runs[1]:.0f} "
        f"for Pr = 100, within {largest(percent(Ra_runs, Ra_modes)):.1f} % of the eigenvalues. "
        "The paper's 710 and 6600 are upper bounds from a coarse list."
    )
    return Section("The onset in the paper's box", [method, figure, table]), outcome
