import warnings

import pytest

import radtool

SMALL = {"domain.ny": 8, "domain.lx": 1.2, "domain.nz": 48, "radiation.bins": 4}
SMALL |= {"time.end": 0.7, "time.snapshot_every": 0.05, "time.series_every": 0.01}


@pytest.fixture(scope="package")
def star(tmp_path_factory):
    """The store of a small Sun in 3D whose granules have just formed."""
    store = tmp_path_factory.mktemp("colour") / "star.zarr"
    with warnings.catch_warnings(action="ignore"):
        radtool.run("sun-3d", store, SMALL | {"initial.amplitude": 0.1}, threads=1)
    return store


@pytest.fixture(scope="package")
def frame(star):
    return radtool.open(star)["snapshots"].to_dataset().isel(time=-1).load()
