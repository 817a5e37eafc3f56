"""The Sun in 3D with a mean vertical field, beside a plage of MURaM."""

import math
from typing import Any

import numpy as np
import xarray as xr

from radtool import plots, reference
from radtool.diagnostics import RadAccessor
from radtool.plots.images import relative_intensity
from radtool.reference import MURAM_BOX, MURAM_PLAGE
from radtool.reports.columns import column
from radtool.reports.content import Section, Table, figure
from radtool.studies.stores import Stores, Sweep, zipped
from radtool.sweeps.magnetic_measures import NAMES
from radtool.variables import attrs

_PLAGE = 200  # G
_SMALL_BOX = {"domain.lx": 2.304, "domain.nx": 24, "domain.ny": 24, "domain.nz": 40, "time.end": 5}
_MOST_FRAMES = 12
_SYMBOLS = ("mean |Bz|", "rms B", "99 % of B below", "area over 1 kG", "Wilson depression")
_PROFILES = {
    "B_rms_G": attrs("B_rms"),
    "mean_abs_Bz_G": {"units": "G", "long_name": "mean |Bz|"},
    "uz_rms_km_s": {"units": "km/s", "long_name": "rms vertical velocity"},
    "T": attrs("T"),
}


def _fields(quick: bool) -> tuple[int, ...]:
    """From the costliest on, so that the workers finish together."""
    return (_PLAGE, 50, 0) if quick else (400, _PLAGE, 50, 0)


def sweep(quick: bool) -> Sweep:
    box = MURAM_BOX | (_SMALL_BOX if quick else {"time.end": 10})
    return {"base": "sun-3d"} | zipped("run", [box | {"magnetic.Bz": B} for B in _fields(quick)])


def _last(stores: Stores, group: str, Bz: int) -> xr.Dataset:
    return stores.run("plage", group, Bz=Bz).isel(time=-1).load()


@figure("The field gathers in the lanes. There the gas is thin, and hotter layers shine through.")
def plage(stores: Stores) -> Any:
    pictures = []
    for Bz in sorted(filter(None, _fields(stores.quick))):
        surface, title = _last(stores, "surface", Bz), f"Bz = {Bz} G"
        intensity = relative_intensity(surface["intensity"])
        pictures.append(plots.field(intensity, limits=(0.6, 1.5), title=title))
        pictures.append(plots.field(surface["Bz"], limits=(-2000, 2000), title=f"{title}, τ = 1"))
    return plots.panels(pictures, 2)


@figure("A cut through the strongest field. The dashed line, τ = 1, dips inside it.")
def flux_sheet(stores: Stores) -> Any:
    strength = abs(_last(stores, "surface", _PLAGE)["Bz"]).max("x")
    cut = _last(stores, "snapshots", _PLAGE).isel(y=strength.values.argmax())
    rad = RadAccessor(cut)
    return plots.field(rad.field("B"), surface=rad.surface(), magnetic=cut)


def mean_profiles(snapshots: xr.Dataset) -> xr.Dataset:
    """The columns of MURaM's table, over the height above the mean level of τ = 1."""
    step = math.ceil(snapshots.sizes["time"] / _MOST_FRAMES)
    frames, over = snapshots.isel(time=slice(None, None, step)).load(), ("time", "y", "x")
    rad = RadAccessor(frames)
    means = {
        "B_rms_G": (rad.field("B") ** 2).mean(over) ** 0.5,
        "mean_abs_Bz_G": abs(frames["Bz"]).mean(over),
        "uz_rms_km_s": frames["uz"].var(over[1:]).mean("time") ** 0.5,
        "T": frames["T"].mean(over),
    }
    return _profiles(frames["z"].values - float(rad.surface().mean()), means)


def _profiles(z: Any, columns: Any) -> xr.Dataset:
    height = ("z", np.asarray(z), {"units": "Mm", "long_name": "height above the surface"})
    parts = {name: ("z", np.asarray(columns[name]), about) for name, about in _PROFILES.items()}
    return xr.Dataset(parts, {"z": height})


@figure(f"Horizontal means of the plage of {_PLAGE} G. MURaM lets horizontal field out below.")
def profiles(stores: Stores) -> Any:
    table = reference.table("sun_muram_plage")
    models = {
        "radtool": mean_profiles(stores.relaxed("plage", Bz=_PLAGE)),
        "MURaM": _profiles(table.z_Mm - MURAM_PLAGE["z_tau1"], table),
    }
    return plots.panels(
        (plots.profiles({code: m[name] for code, m in models.items()}) for name in _PROFILES), 2
    )


def section(stores: Stores) -> tuple[Section, str]:
    fields = sorted(filter(None, _fields(stores.quick)))
    rows = [stores.scalars("plage", Bz=Bz) for Bz in fields]
    columns = [column("code", [*["radtool"] * len(rows), "MURaM"]), column("Bz", [*fields, _PLAGE])]
    for name, symbol in zip((*NAMES, "flux_change"), (*_SYMBOLS, "ΔF/F"), strict=True):
        columns.append(column(name, [*(float(r[name]) for r in rows), MURAM_PLAGE[name]], symbol))
    causes = [
        "ΔF/F is the change of the flux at the inflow of the run without a field. From run to run "
        "it scatters by about 0.01, and published values differ in sign.",
        "MURaM's run is gray too, on 48 × 48 × 64 points in a box 4.6 Mm wide.",
    ]
    table = Table("plage", "At τ = 1, over the relaxed part of each run.", columns, causes)
    ours = rows[fields.index(_PLAGE)]
    area, depth = (100 * float(ours.kG_area), 1000 * float(ours.wilson_depression))
    outcome = (
        f"In a plage of {_PLAGE} G, fields over 1 kG cover {area:.1f} % of the surface, which "
        f"lies {depth:.0f} km deeper there. MURaM has {100 * MURAM_PLAGE['kG_area']:.1f} % and "
        f"{1000 * MURAM_PLAGE['wilson_depression']:.0f} km."
    )
    return Section("Plage", [plage(stores), flux_sheet(stores), profiles(stores), table]), outcome
