"""A store of 4 GB, analysed by two workers that may use 500 MB each.

Usage: python benchmarks/chunked.py [--gigabytes 4] [--folder DIR]

The frames are the growing eigenmode of `convection` on 1024 x 512 points, which costs far less to
make than a run of that size. The store is deleted afterwards.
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
from radtool.solver import Mesh

CASE = radtool.load_case("convection", {"domain.nx": 1024, "domain.nz": 512})
FRAME_BYTES = 5 * 8 * 1024 * 512
CELLS = 3


def write_store(path: Path, frames: int) -> None:
    k = 2 * np.pi * CELLS / CASE.domain.lx
    static, mode = radtool.equilibrium(CASE), radtool.stability(CASE, k=k).isel(k=0, drop=True)
    x = xr.DataArray(Mesh.of(CASE).x, dims="x")
    amplitude = xr.DataArray(np.geomspace(1e-3, 0.3, frames), dims="time").chunk(time=1)
    cosine, sine = amplitude * np.cos(k * x), amplitude * np.sin(k * x)
    fields = {
        "rho": static.rho * (1 + cosine * mode.rho_mode),
        "T": static["T"] * (1 + cosine * mode.T_mode),
        "s": static.s + cosine * (CASE.cv * mode.T_mode - CASE.gas_constant * mode.rho_mode),
        "ux": sine * mode.ux_mode,
        "uz": cosine * mode.uz_mode,
    }
    coords = {"time": np.arange(float(frames)), "x": x}
    snapshots = xr.Dataset(fields, coords, {"case": json.dumps(CASE.to_dict())})
    snapshots.transpose("time", "z", "x").to_zarr(
        path, encoding={name: {"compressors": None} for name in fields}, consolidated=False
    )


def peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def analyse(path: Path, client: Client) -> None:
    snapshots = xr.open_zarr(path, consolidated=False)
    start = time.perf_counter()
    fluxes, nusselt, cells, surface, spectrum, heating, _ = dask.compute(
        snapshots.rad.fluxes(),
        snapshots.rad.nusselt(),
        snapshots.rad.cells(),
        snapshots.rad.surface(),
        snapshots.rad.spectrum("uz").mean("z"),
        snapshots.rad.mean("heating"),
        snapshots.rad.mean(),
    )
    seconds = time.perf_counter() - start
    assert (cells == CELLS).all() and (spectrum.argmax("k") == CELLS).all()
    assert all(np.isfinite(part).all() for part in (fluxes.flux_total, nusselt, surface, heating))
    print(f"Fluxes, Nusselt number, cells, surface, spectrum, heating and means: {seconds:.0f} s")

    last = snapshots.isel(time=-1)
    whole, cut = (data.rad.field("heating") for data in (last, last.chunk(z=128, x=256)))
    error = float(abs(cut - whole).max() / abs(whole).max())
    print(f"The last frame's heating in 4 x 4 chunks differs from the whole frame's by {error:.0e}")
    peaks = ", ".join(f"{peak:.0f} MB" for peak in client.run(peak_megabytes).values())
    print(f"Peak memory of the workers: {peaks}; of the client: {peak_megabytes():.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4.0)
    parser.add_argument("--folder", help="where the store is made; a temporary folder by default")
    args = parser.parse_args()
    frames = math.ceil(args.gigabytes * 1e9 / FRAME_BYTES)
    limits = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "500MB"}
    with (
        tempfile.TemporaryDirectory(dir=args.folder) as folder,
        # A worker that is killed for its memory fails the benchmark instead of being replaced.
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0", **limits) as cluster,
        Client(cluster) as client,
    ):
        path = Path(folder) / "snapshots.zarr"
        write_store(path, frames)
        size = sum(file.stat().st_size for file in path.rglob("*") if file.is_file())
        print(f"{frames} frames of 1024 x 512, {size / 1e9:.2f} GB on disk")
        analyse(path, client)


if __name__ == "__main__":
    main()
