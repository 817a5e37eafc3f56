"""A store of 4 GB, analysed by two workers that may use 500 MB each.

Usage: python benchmarks/chunked.py [--gigabytes 4] [--folder DIR] [--box NZ NY NX] [--memory 500]

The frames are the growing eigenmode of `convection` on 1024 x 512 points, which costs far less to
make than a run of that size. The store is deleted afterwards.

With --box the frames are 3D, in single precision and in chunks of 32 x 64 x 64 points. At
--box 160 320 320, one frame is 330 MB on disk and twice that once it is read in double precision.
"""

import argparse
import json
import math
import resource
import sys
import tempfile
import time
from pathlib import Path

import dask
import numpy as np
import xarray as xr
from distributed import Client, LocalCluster

import radtool
from radtool.case import Case
from radtool.solver import Mesh

CELLS = 3
BOX_CHUNKS = {"z": 32, "y": 64, "x": 64}


def case_of(box: list[int] | None) -> Case:
    nz, ny, nx = box or (512, 1, 1024)
    return radtool.load_case("convection", {"domain.nz": nz, "domain.ny": ny, "domain.nx": nx})


def write_store(path: Path, case: Case, gigabytes: float) -> None:
    mesh, is_box = Mesh.of(case), case.ndim == 3
    frames = math.ceil(gigabytes * 1e9 / (5 * (4 if is_box else 8) * math.prod(mesh.shape)))
    plane = case_of([mesh.nz, 1, mesh.nx])
    k = 2 * np.pi * CELLS / case.domain.lx
    static, mode = radtool.equilibrium(plane), radtool.stability(plane, k=k).isel(k=0, drop=True)
    amplitude = xr.DataArray(np.geomspace(0.3, 1e-3, frames)[::-1], dims="time").chunk(time=1)
    # In a box the rolls lie askew, so that the gas varies along every axis.
    phase = k * xr.DataArray(mesh.x, dims="x")
    if is_box:
        y = xr.DataArray(mesh.y, dims="y").chunk(y=BOX_CHUNKS["y"])
        phase = phase.chunk(x=BOX_CHUNKS["x"]) + 2 * np.pi / case.ly * y
        static, mode = (data.chunk(z=BOX_CHUNKS["z"]) for data in (static, mode))
    cosine, sine = amplitude * np.cos(phase), amplitude * np.sin(phase)
    fields = {
        "rho": static.rho * (1 + cosine * mode.rho_mode),
        "T": static["T"] * (1 + cosine * mode.T_mode),
        "ux": sine * mode.ux_mode,
        "uz": cosine * mode.uz_mode,
    }
    if is_box:
        fields["uy"] = fields["ux"] / CELLS
    else:
        fields["s"] = static.s + cosine * (
            case.cv * mode.T_mode - case.gas_constant * mode.rho_mode
        )
    coords = {"time": np.arange(float(frames)), **mesh.coords}
    snapshots = xr.Dataset(fields, coords).drop_vars("radtool_case", errors="ignore")
    snapshots = snapshots.astype("float32" if is_box else "float64").transpose(*coords)
    snapshots.assign_attrs(case=json.dumps(case.to_dict())).to_zarr(
        path, encoding={name: {"compressors": None} for name in fields}, consolidated=False
    )
    size = sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
    print(
        f"{frames} frames of {' x '.join(map(str, mesh.shape))}, {size / 1e9:.2f} GB on disk",
        flush=True,
    )


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def timed(result: xr.DataArray) -> xr.DataArray:
    start = time.perf_counter()
    result = result.compute()
    print(f"  {result.name or 'means'}: {time.perf_counter() - start:.0f} s", flush=True)
    return result


def analyse(path: Path, client: Client) -> None:
    snapshots = xr.open_zarr(path, consolidated=False)
    start = time.perf_counter()
    rad, is_box = snapshots.rad, "y" in snapshots.dims
    results = [rad.fluxes().flux_total, rad.nusselt(), rad.surface(), rad.intensity(0.5)]
    results += [
        rad.mean("heating"),
        rad.mean().to_dataarray(),
        rad.cells(),
        rad.spectrum("uz").mean("z"),
    ]
    if is_box:  # results that are computed together share their reads, but also hold on to them
        *finite, cells, spectrum = map(timed, results)
    else:
        *finite, cells, spectrum = dask.compute(*results)
    seconds = time.perf_counter() - start
    # The skew rolls of a box join up into one through its periodic sides.
    assert (cells == (1 if is_box else CELLS)).all() and (spectrum.argmax("k") == CELLS).all()
    assert all(np.isfinite(part).all() for part in finite)
    print(f"Fluxes, Nu, surface, intensity, heating, means, cells and spectrum: {seconds:.0f} s")

    if not is_box:
        last = snapshots.isel(time=-1)
        whole, cut = (data.rad.field("heating") for data in (last, last.chunk(z=128, x=256)))
        error = float(abs(cut - whole).max() / abs(whole).max())
        print(f"The last frame's heating in 4 x 4 chunks differs from the whole's by {error:.0e}")
    peaks = ", ".join(f"{peak:.0f} MB" for peak in client.run(peak_megabytes).values())
    print(f"Peak memory of the workers: {peaks}; of the client: {peak_megabytes():.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4.0)
    parser.add_argument("--folder", help="where the store is made; a temporary folder by default")
    parser.add_argument("--box", type=int, nargs=3, metavar=("NZ", "NY", "NX"))
    parser.add_argument("--memory", type=int, default=500, help="MB for each worker")
    args = parser.parse_args()
    limits = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": f"{args.memory}MB"}
    with (
        tempfile.TemporaryDirectory(dir=args.folder) as folder,
        # A worker that is killed for its memory fails the benchmark instead of being replaced.
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        dask.config.set({"array.rechunk.method": "tasks"}),
        LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **limits) as cluster,
        Client(cluster) as client,
    ):
        path = Path(folder) / "snapshots.zarr"
        write_store(path, case_of(args.box), args.gigabytes)
        analyse(path, client)


if __name__ == "__main__":
    main()
