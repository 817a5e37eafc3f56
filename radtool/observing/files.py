"""The folder of an observation. A record there tells radtool's own files from the user's."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

import xarray as xr

from radtool.errors import InputError
from radtool.matter.spectra.data import CREDIT
from radtool.observing import tables
from radtool.observing.atmospheres import Atmosphere, marcs_file, multi_file
from radtool.observing.targets import Target
from radtool.store.files import explained_write_errors
from radtool.store.layout import StorePath, local_path

REPORT, DATASET, _RECORD = "report.html", "observation.nc", ".radtool-observation.json"
_FEWEST_LEVELS = 10


def default_folder(store: StorePath) -> Path:
    path = Path(os.path.abspath(local_path(store)))
    return Path(os.path.relpath(path.with_name(f"{path.name.removesuffix('.zarr')}-observed")))


def member_name(swept: xr.Dataset, place: Mapping[Hashable, int]) -> str:
    """By its name in a catalogue, or else by its swept values."""
    values = swept.coords.to_dataset().isel(place).coords
    own = {n: c.item() for n, c in values.items() if not c.ndim and set(swept[n].dims) & set(place)}
    if own.get("name"):
        return str(own["name"])
    return ", ".join(
        f"{n} = {v:g}" if isinstance(v, float) else f"{n} = {v}" for n, v in own.items()
    )


def refuse_foreign(folder: Path, store: Path, overwrite: bool) -> None:
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, and a folder is needed. Choose another output.")
    if folder.resolve().is_relative_to(store.resolve()):
        raise InputError(f"{folder} lies in the store {store}. Choose an output beside it.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {nearest}. Choose another output.")
    if nearest == folder and not overwrite:
        own, record = _own_files(folder), _record(folder)
        present = [file.name for file in folder.iterdir()]
        if foreign := [
            name for name in present if name not in own and (name in record or not record)
        ]:
            raise InputError(
                f"{folder} holds {min(foreign)}, which is not as radtool wrote it. Choose another "
                "output, or give --overwrite."
            )


def write(folder: Path, found: xr.Dataset, targets: Sequence[Target], overwrite: bool) -> None:
    """All is drafted first, so that a failure leaves an earlier observation whole."""
    with explained_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".radtool-") as drafts:
            _draft(Path(drafts), found, targets)
            new, old = (
                {file.name: _digest(file) for file in Path(drafts).iterdir()},
                _own_files(folder),
            )
            if not overwrite and (
                taken := [n for n in new if n not in old and (folder / n).exists()]
            ):
                raise InputError(
                    f"{folder / taken[0]} is not radtool's. Move it, or give --overwrite."
                )
            for name in new:
                os.replace(Path(drafts, name), folder / name)
        for name in old - new.keys():
            (folder / name).unlink()
        (folder / _RECORD).write_text(json.dumps(new, indent=1))


def _draft(folder: Path, found: xr.Dataset, targets: Sequence[Target]) -> None:
    from radtool.observing.report import report_of  # loads HoloViews
    from radtool.reports.pages import report_page

    found.to_netcdf(folder / DATASET, engine="h5netcdf")
    listed = {DATASET: "all of this, for xarray.open_dataset"}
    for name, (about, frame) in tables.all_tables(found).items():
        frame.to_csv(folder / f"{name}.csv", index=False, float_format="%.7g")
        listed[f"{name}.csv"] = about
    store = Path(found.attrs["store"]).name.removesuffix(".zarr")
    for target in targets:
        name = member_name(found, target.place) if target.place else store
        stem = re.sub(r"[^\w.+-]+", "_", name.replace(" = ", "_")).strip("_.")[:100] or "star"
        stem += f"_{len(listed)}" * (f"{stem}.mod" in listed)
        model = Atmosphere.of(target.case, tables.member(found, target.place))
        if model.T.size >= _FEWEST_LEVELS:
            for suffix, code, text in (
                (".atmos", "MULTI", multi_file),
                (".mod", "MARCS", marcs_file),
            ):
                (folder / (stem + suffix)).write_text(
                    text(stem.encode("ascii", "replace").decode(), model)
                )
                listed[stem + suffix] = f"the mean atmosphere of {name}, in the format of {code}"
    names = {member_name(found, t.place) if t.place else store: t for t in targets}
    notes = found.attrs["warning"].splitlines()
    values = {"title": f"{store}, observed", "warnings": notes, "files": listed, "credit": CREDIT}
    page = report_page(report_of(found, names), folder, "observation.html", False, **values)
    (folder / REPORT).write_text(page, encoding="utf-8")


def _record(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _own_files(folder: Path) -> set[str]:
    """Those that are as an observation left them."""
    record = _record(folder)
    files = (file for file in folder.iterdir() if file.name in record and file.is_file())
    return {file.name for file in files if _digest(file) == record[file.name]}


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
