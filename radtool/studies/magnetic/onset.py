"""The onset of convection in a vertical field, against Chandrasekhar's number Q."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq

from radtool import plots, theory
from radtool.fields import GAUSS_PER_UNIT
from radtool.reports.columns import beside, column, largest, percent
from radtool.reports.content import Figure, Section, Table
from radtool.studies.stores import Stores, Sweep, zipped

_Q = (3, 10, 30, 100, 300, 1000)
_RESISTIVITY = 2  # in radiative diffusivities; above 1, the first mode is steady


def chandrasekhar(Q: float) -> tuple[float, float]:
    """Ra and kd at the onset in a Boussinesq layer between free walls (Chandrasekhar 1961, §43).

    Ra = π⁴ (1 + 1/x) ((1 + x)² + Q/π²) with x = (kd/π)², which is least at 2x³ + 3x² = 1 + Q/π².
    """
    x = brentq(lambda x: 2 * x**3 + 3 * x**2 - 1 - Q / math.pi**2, 0, 1 + Q)
    return math.pi**4 * (1 + 1 / x) * ((1 + x) ** 2 + Q / math.pi**2), math.pi * x**0.5


class Layer(NamedTuple):
    """An n = 1 polytrope in the diffusion approximation."""

    calK: float
    top: str
    delay: float = 1.0  # roughly, its critical Ra over Chandrasekhar's; it only places the points

    def keys(self, Q: float) -> dict[str, Any]:
        """With the viscosity and the field at which the layer is about marginal at this Q."""
        forms = theory.polytrope(calK=self.calK, Pr=1)
        viscosity = float(forms.PrRa * forms.chi_mid) / (self.delay * chandrasekhar(Q)[0])
        resistivity = _RESISTIVITY * float(forms.chi_mid)
        field = GAUSS_PER_UNIT * (Q * forms.rho_mid * viscosity * resistivity) ** 0.5 / forms.d
        numbers = {"gas.viscosity": viscosity, "magnetic.resistivity": resistivity}
        numbers |= {"magnetic.Bz": float(field), "radiation.calK": self.calK}
        return {key: float(f"{n:.7g}") for key, n in numbers.items()} | {"radiation.top": self.top}


LAYERS = {"nearly Boussinesq": Layer(0.9, "fixed"), "the paper's": Layer(0.01, "open", 1.4)}


def sweep(quick: bool) -> Sweep:
    members = [layer.keys(Q) for layer in LAYERS.values() for Q in _Q]
    layer = {"base": "convection-diffusion", "domain": {"nz": 48 if quick else 128}}
    return layer | zipped("stability", members, onset=True, k=[2.0])


def _onsets(stores: Stores) -> pd.DataFrame:
    rows = []
    for name, layer in LAYERS.items():
        for Q in _Q:
            keys = layer.keys(Q)
            found = stores.scalars("onset", calK=layer.calK, Bz=keys["magnetic.Bz"])
            # The search varies the viscosity, and so moves Q along with Ra.
            at_onset = Q * keys["gas.viscosity"] / float(found.viscosity_critical)
            ours = keys["magnetic.Bz"], at_onset, float(found.Ra_critical), float(found.kd_critical)
            rows.append((name, *ours, *chandrasekhar(at_onset)))
    return pd.DataFrame(rows, columns=["layer", "Bz", "Q", "Ra", "kd", "Ra_exact", "kd_exact"])


def _curves(onsets: pd.DataFrame) -> Any:
    def curve(Q: Any, values: Any, about: str) -> xr.DataArray:
        axis = ("Q", np.asarray(Q), {"units": "1", "long_name": "Chandrasekhar number Q"})
        attrs = {"units": "1", "long_name": about}
        return xr.DataArray(np.asarray(values), {"Q": axis}, "Q", "onset", attrs)

    panels, Q = [], np.geomspace(onsets.Q.min(), onsets.Q.max(), 12)
    exact = np.transpose([chandrasekhar(each) for each in Q])
    for values, key, about in zip(exact, ("Ra", "kd"), ("critical Ra", "critical kd"), strict=True):
        family = {str(n): curve(part.Q, part[key], about) for n, part in onsets.groupby("layer")}
        family["Chandrasekhar"] = curve(Q, values, about)
        panels.append(plots.curves(family, kind="both", logx=True, logy=key == "Ra"))
    return plots.panels(panels)


def section(stores: Stores) -> tuple[Section, str]:
    onsets = _onsets(stores)
    thin, deep = (onsets[onsets.layer == name] for name in LAYERS)
    table = Table(
        "onset",
        "The onset, beside Chandrasekhar's at the same Q.",
        [
            *(column(key, onsets[key]) for key in ("layer", "Bz", "Q")),
            *beside(column("Ra_critical", onsets.Ra), Chandrasekhar=onsets.Ra_exact),
            *beside(column("kd_critical", onsets.kd), Chandrasekhar=onsets.kd_exact),
        ],
        ["The paper's layer is stratified and its top radiates; Chandrasekhar's has neither."],
    )
    method = (
        "Q = B²d²/(4πρνη) and Ra are taken at mid-layer. The resistivity η is twice the radiative "
        "diffusivity there. The field is fixed, and the viscosity ν is varied until no mode grows."
    )
    caption = "A vertical field delays the onset, and narrows the cells."
    outcome = (
        f"Up to Q = {thin.Q.max():.0f}, the onset in a nearly Boussinesq layer is within "
        f"{largest(percent(thin.Ra, thin.Ra_exact)):.2f} % of Chandrasekhar's. In the paper's "
        f"layer, Q = {deep.Q.max():.0f} raises it to Ra = {deep.Ra.max():.0f}."
    )
    figure = Figure("onset", caption, lambda: _curves(onsets))
    return Section("The onset against Q", [method, figure, table]), outcome
