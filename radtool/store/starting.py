"""The start of a run from another run's snapshot, on any grid."""

import json

import numpy as np
from scipy.interpolate import make_interp_spline

from radtool.case import Case, load_case
from radtool.errors import InputError
from radtool.solver import Mesh
from radtool.store.layout import local_path, read_root
from radtool.store.reading import open_group

_POSITIVE = ("rho", "T")


def start_from_snapshot(case: Case) -> dict[str, np.ndarray]:
    """The snapshot that `case.initial` names, stretched over this case's box and mesh."""
    source_case, fields = _read_snapshot(case)
    source, target = Mesh.of(source_case), Mesh.of(case)
    if (source.nz, source.nx) == (target.nz, target.nx):
        return fields
    start = {}
    for name, values in fields.items():
        values = values.reshape(source.nz, source.nx)
        if target.nx == 1:
            values = values.mean(axis=1, keepdims=True) * (name != "ux")
        # In logarithms, which are smooth over many scale heights and keep the values positive.
        values = np.log(values) if name in _POSITIVE else values
        values = _resample_z(_resample_x(values, target.nx), target.nz)
        values = np.exp(values) if name in _POSITIVE else values
        start[name] = np.ascontiguousarray(values[:, 0] if target.nx == 1 else values)
    start["rho"] *= _mean(fields["rho"], source) / _mean(start["rho"], target)
    return start


def _read_snapshot(case: Case) -> tuple[Case, dict[str, np.ndarray]]:
    path = local_path(str(case.initial.store))
    try:
        attrs = read_root(path)["attributes"]
    except InputError as error:
        raise InputError(f"initial.store: {error}") from None
    if attrs["kind"] != "run":
        raise InputError(f"initial.store: {path} is of kind {attrs['kind']}; give a run's store.")
    snapshots = open_group(path, "snapshots")
    times = snapshots["time"].values
    if not times.size:
        raise InputError(f"initial.store: {path} has no snapshot yet.")
    wanted = times[-1] if case.initial.time is None else case.initial.time
    nearest = int(np.abs(times - wanted).argmin())
    if not np.isclose(times[nearest], wanted, rtol=1e-9, atol=0):
        raise InputError(
            f"initial.time = {wanted:.12g}: {path} has no snapshot at that time. The nearest is at "
            f"{times[nearest]:.12g} ks; they span {times[0]:g} to {times[-1]:g} ks."
        )
    fields = {name: snapshots[name][nearest].values for name in (*_POSITIVE, "ux", "uz")}
    return load_case(json.loads(attrs["case"])), fields


def _resample_x(values: np.ndarray, nx: int) -> np.ndarray:
    """Fourier interpolation; the Nyquist mode of the coarser mesh has no phase and is dropped."""
    if values.shape[1] == nx:
        return values
    modes = (min(values.shape[1], nx) + 1) // 2
    return np.fft.irfft(np.fft.rfft(values, norm="forward")[:, :modes], nx, norm="forward")


def _resample_z(values: np.ndarray, nz: int) -> np.ndarray:
    if len(values) == nz:
        return values
    old, new = ((np.arange(n) + 0.5) / n for n in (len(values), nz))
    return np.asarray(make_interp_spline(old, values, k=5)(new))


def _mean(rho: np.ndarray, mesh: Mesh) -> float:
    return float(np.average(rho.reshape(mesh.nz, -1).mean(axis=1), weights=mesh.weights))
