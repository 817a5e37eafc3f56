"""A run is the same on any number of ranks, and without MPI."""

import shutil
from pathlib import Path

import pytest
import split_runs
from launching import SMALL_SUN, assert_same_run, command, launch, outcome

import radtool

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("split") / "alone"
    split_runs.run_all(folder)
    return folder


@pytest.mark.parametrize(
    ("ranks", "names"),
    [(1, ["sun"]), (2, ["plage", "axis_rays"]), (3, []), (4, ["sun", "slanted"])],
)
def test_all_physics_and_all_starts(alone, ranks, names):
    folder = alone.with_name(f"on_{ranks}")
    code, _, errors = outcome(launch(ranks, Path(split_runs.__file__), folder, *names))
    assert (code, errors) == (0, "")
    stores = list(folder.glob("*.zarr"))
    assert len(stores) == len(names or list(alone.glob("*.zarr")))
    for store in stores:
        assert_same_run(store, alone / store.name)


def test_a_steered_run_resumes_on_other_ranks(tmp_path):
    keys = SMALL_SUN | {"domain.nx": 8, "domain.lx": 1.5, "domain.ly": 6, "domain.nz": 24}
    whole, parts = tmp_path / "whole.zarr", tmp_path / "parts.zarr"
    radtool.run("sun-3d", parts, keys | {"time.end": 2})
    shutil.copytree(parts, whole)
    steered = radtool.run(whole, set={"time.end": 2.4})["series"].energy_steered
    assert steered[-1] != steered.sel(time=2.2, method="nearest") != steered.sel(time=2)
    for ranks, end in ((4, 2.2), (2, 2.4)):
        job = launch(ranks, "-m", "radtool", *command(parts, keys | {"time.end": end}))
        code, said, _ = outcome(job)
        assert code == 0 and said.count("reached t =") == said.count("Opacity") == 1
    assert_same_run(parts, whole)
