"""Small cases and checks for the tests of stores and sweeps."""

import json
import subprocess
import sys
import time
import warnings
from pathlib import Path

import xarray as xr

import radtool

SMALL_1D = {
    "base": "C5",
    "domain": {"nz": 96},
    "time": {"end": 2, "snapshot_every": 0.5, "series_every": 0.1},
}
SMALL_2D = {
    "base": "convection-diffusion",
    "domain": {"nx": 32, "nz": 32},
    "time": {"end": 1, "snapshot_every": 0.5, "series_every": 0.1},
}


def settings(case):
    """A mapping's keys as command-line arguments."""
    sections = {name: keys for name, keys in case.items() if name != "base"}
    sets = [f"--set={s}.{key}={v}" for s, keys in sections.items() for key, v in keys.items()]
    return [case["base"], *sets]


def start(*arguments, **options):
    """The command line in a process of its own."""
    command = [sys.executable, "-m", "radtool", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes, **options)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def time_reached(store):
    """The last committed time of a run that may not have begun."""
    return radtool.info(store)["time"] if (store / "zarr.json").exists() else -1


def plain_open(store, group, **options):
    """Read a group as someone without radtool would, who must see no warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xr.open_zarr(store, group=group, chunks=None, **options).load()


def assert_same_run(store, reference):
    for group in ("snapshots", "series"):
        xr.testing.assert_identical(plain_open(store, group), plain_open(reference, group))
    assert root_attributes(store) == root_attributes(reference)


def root_attributes(store):
    return json.loads((store / "zarr.json").read_text())["attributes"]


def fingerprint(folder: Path):
    """Every file's content and time of change."""
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in files}
