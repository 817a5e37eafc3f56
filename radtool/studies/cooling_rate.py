"""The decay of a small temperature wave in a uniform gas (the paper's Appendix A)."""

import itertools
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import radtool
from radtool import theory
from radtool.reports.columns import beside, column, columns_of, largest, percent
from radtool.reports.content import Figure, Report, Section, Table
from radtool.studies.stores import Stores, Sweep, zipped

_WAVENUMBERS = (1, 2, 4)  # in a box of 2π Mm these count the wavelengths
_AMPLITUDE = 1e-4
_COLUMNS = 8
_SNAPSHOTS = 8
_KEYS = ["model", "kappa0", "k"]
_PAPER_2D_FACTOR = 0.8


class RayModel(NamedTuple):
    label: str
    rays: int
    dimension_factor: bool = True


_MODELS = (
    RayModel("1D, 2 rays", 2),
    RayModel("1D without D/3", 2, False),
    RayModel("2D, 4 rays", 4),
    RayModel("2D, 8 rays", 8),
    RayModel("3D, 6 rays", 6),
)


def _opacities(quick: bool) -> list[float]:
    return [1e2, 1e3, 1e4, 1e5] if quick else [1e2, 3e2, 1e3, 3e3, 1e4, 3e4, 1e5]


def _uniform_gas(quick: bool) -> dict[str, dict[str, object]]:
    nz = 128 if quick else 256
    return {
        "gas": {"gravity": 0, "viscosity": 0},  # as in the closed forms
        "opacity": {"a": 1, "b": 0},
        "domain": {"z_top": 2 * math.pi, "nz": nz, "lx": 2 * math.pi * _COLUMNS / nz},
        "radiation": {"bottom": "mirror", "top": "mirror"},
        "initial": {"perturbation": "wave", "amplitude": _AMPLITUDE},
    }


def sweeps(quick: bool) -> dict[str, Sweep]:
    members = []
    for model, kappa0, k in itertools.product(_MODELS, _opacities(quick), _WAVENUMBERS):
        # The closed form only chooses how long to watch: about one e-folding.
        interval = float(f"{1 / _closed_form(model, k, kappa0) / _SNAPSHOTS:.2g}")
        members.append(
            {
                "opacity.kappa0": kappa0,
                "initial.cells": k,
                "domain.nx": 1 if model.rays == 2 else _COLUMNS,
                "domain.ny": _COLUMNS if model.rays == 6 else 1,
                "radiation.rays": model.rays,
                "radiation.dimension_factor": model.dimension_factor,
                "time.end": _SNAPSHOTS * interval,
                "time.snapshot_every": interval,
                "time.series_every": interval,
            }
        )
    return {"waves": _uniform_gas(quick) | zipped("run", members)}


@cache
def _closed_form(model: RayModel, k: float, kappa0: float) -> float:
    rate = theory.cooling_rate(k, kappa0, model.rays, dimension_factor=model.dimension_factor)
    return float(rate)


def decay_rate(snapshots: xr.Dataset, k: float) -> float:
    """The slope of the logarithm of the wave's amplitude. Entropy carries none of the sound."""
    entropy = snapshots["s"].values.reshape(snapshots.sizes["time"], snapshots.sizes["z"], -1)
    amplitude = entropy.mean(axis=2) @ np.cos(k * snapshots["z"].values)
    return float(-np.polyfit(snapshots["time"].values, np.log(amplitude), 1)[0])


def _rates(stores: Stores) -> pd.DataFrame:
    rows = []
    for model, kappa0, k in itertools.product(_MODELS, _opacities(stores.quick), _WAVENUMBERS):
        choice: dict[str, Any] = {"rays": model.rays, "dimension_factor": model.dimension_factor}
        rate = decay_rate(stores.run("waves", kappa0=kappa0, cells=k, **choice), k)
        paper = _closed_form(model._replace(rays=2), k, kappa0)
        rows.append((model.label, kappa0, k, rate, _closed_form(model, k, kappa0), paper))
    return pd.DataFrame(rows, columns=[*_KEYS, "rate", "closed_form", "paper"])


def report(stores: Stores) -> Report:
    rates = _rates(stores)
    ours, grid = column("cooling_rate", rates.rate), rates.set_index(_KEYS).to_xarray()
    four = rates[rates.model == "2D, 4 rays"]
    factor = 2 / 3 * four.paper / four.rate
    eight = rates[rates.model == "2D, 8 rays"]
    nz = stores.sweeps["waves"]["domain"]["nz"]
    table = Table(
        "rates",
        "Measured rates beside the closed form of each set of rays, and beside the paper's rate "
        "for a one-dimensional wave, (cᵧ/3ℓ) x/(1 + x) with x = ℓ²k², tripled without D/3.",
        columns_of(rates, _KEYS) + beside(ours, closed_form=rates.closed_form, paper=rates.paper),
        [
            "What is left against the closed forms is the error of the ray solver, which falls "
            "as (kΔz)², and the inertia of the gas, which keeps the pressure from being quite "
            "constant.",
            "Eight rays follow (cᵧ/6ℓ)[x/(1 + x) + x/(1 + x/2)], because the diagonal rays cross "
            "the wave too. They agree with two rays in thick gas, and are up to "
            f"{largest(percent(eight.rate, eight.paper)):.0f} % faster in thin gas.",
            f"The paper suggests about {_PAPER_2D_FACTOR} in place of the factor 2/3 in 2D. For "
            "four rays 2/3 is exact: the horizontal pair sees no wave, and the vertical pair has "
            "the same weight as in 1D.",
        ],
    )
    figure = Figure(
        "rates",
        "Cooling rates against the mean free path ℓ times the wavenumber, in units of k times the "
        "photon diffusion speed cᵧ, and their departure from the closed forms. The full angular "
        "integral is Spiegel's (1957).",
        lambda: radtool.plots.cooling_rates(
            grid["rate"].reindex(model=rates.model.unique()), grid["closed_form"]
        ),
    )
    method = (
        f"A gas without gravity or viscosity lies between mirrors 2π Mm apart, on {nz} points "
        "(square cells in 2D and 3D), with a = 1 and b = 0. It starts with "
        f"T′/T = {_AMPLITUDE:g} cos kz at constant pressure and is stepped for about one "
        "e-folding; the rate is the slope of the logarithm of the entropy wave."
    )
    findings = [
        f"All {len(rates)} measured rates lie within "
        f"{largest(percent(rates.rate, rates.closed_form)):.2f} % of the closed forms.",
        f"Four rays in 2D give the one-dimensional rate with a factor of {factor.min():.3f} to "
        f"{factor.max():.3f}, so D/3 = 2/3 stands; the paper suggests about {_PAPER_2D_FACTOR}.",
    ]
    return Report(findings, [Section("Cooling rates", [method, figure, table])], cover="rates")
