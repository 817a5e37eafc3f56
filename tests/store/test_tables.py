"""A store holds its opacity table in its case, and does without the file."""

import json

import numpy as np
import pytest
from distributed import Client
from store_support import assert_same_run, fingerprint

import radtool
from radtool.cli import main
from radtool.sweeps.cluster import connect

pytestmark = pytest.mark.filterwarnings("ignore::radtool.ResolutionWarning")
CASE = """
[gas]
T_bot = 2e4
[opacity]
table = "mine.tron"
scale = 1e-4
[domain]
nz = 48
z_top = 1
[time]
end = 0.002
series_every = 0.002
snapshot_every = 0.002
"""


def write_tables(file, offset=0.0):
    """Two made-up tables, of which the metal-poor one is ten times more transparent."""
    lines, log_R = [], np.arange(-8, 4.0)
    for Z, level in ((0.02, 1), (0.002, 0)):
        lines += [f"X=0.73 Z={Z}", "logT " + " ".join(f"{r:.1f}" for r in log_R)]
        for log_T in np.arange(3, 5.1, 0.25):
            row = level + offset + 0.3 * log_R + 0.5 * log_T
            lines.append(" ".join(f"{value:.3f}" for value in (log_T, *row)))
    file.write_text("\n".join(lines))


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tables(tmp_path / "mine.tron")
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path


def test_a_run_goes_on_and_is_analysed_without_its_file(project):
    straight = radtool.run("case.toml", "straight.zarr", set={"time.end": 0.008})
    radtool.run("case.toml", "run.zarr")
    (project / "mine.tron").rename("renamed.txt")
    radtool.run("case.toml", "run.zarr", set={"opacity.table": "renamed.txt", "time.end": 0.004})
    (project / "renamed.txt").unlink()
    assert main(["run", "case.toml", "-o", "run.zarr", "--set=time.end=0.006"]) == 0
    assert main(["run", "run.zarr", "--set=time.end=0.008"]) == 0
    assert_same_run(project / "run.zarr", project / "straight.zarr")
    last = straight["snapshots"].to_dataset().isel(time=-1)
    cgs = 10 * (last["rho"] / (last["T"] / 1e6) ** 3) ** 0.3 * last["T"] ** 0.5
    np.testing.assert_allclose(last.rad.field("kappa"), 1e-4 * 1e8 * cgs, rtol=2e-3)
    with pytest.raises(radtool.InputError, match=r"mine\.tron"):
        radtool.run("case.toml", "new.zarr")


def test_the_table_is_named_and_a_changed_one_is_refused_in_few_words(project, capsys):
    for command in (["run", "case.toml", "-o", "run.zarr"], ["info", "run.zarr"]):
        assert main(command) == 0
        told = capsys.readouterr().out
        assert "mine.tron for X = 0.73 and Z = 0.02" in told and "table_data" not in told
    before = fingerprint(project / "run.zarr")
    for name, change in (("mine.tron", []), ("b.tron", ["--set=opacity.table=b.tron"])):
        write_tables(project / name, offset=0.1)
        assert main(["run", "case.toml", "-o", "run.zarr", *change]) == 2
        told = capsys.readouterr().err
        assert "opacity.table" in told and "table_data" not in told and len(told) < 600
    assert fingerprint(project / "run.zarr") == before
    assert main(["run", "run.zarr", "--set=time.end=0.004"]) == 0
    data = json.loads(radtool.open("run.zarr").attrs["case"])["opacity"]["table_data"]
    assert data[:20] not in repr(radtool.load_case(radtool.info("run.zarr")["case"]))


def test_a_sweep_over_metallicity_needs_its_file_only_to_begin(project, monkeypatch):
    def without_file(*arguments):
        (project / "mine.tron").unlink(missing_ok=True)
        return connect(*arguments)

    def sweep():
        return radtool.sweep("case.toml", "sweep.zarr", client)["summary"]

    monkeypatch.setattr("radtool.sweeps.cluster.connect", without_file)
    grid = '[sweep]\ntask = "run"\n[sweep.grid]\n"gas.metallicity" = [0, -1]\n'
    (project / "case.toml").write_text(CASE + grid)
    with Client(
        processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None
    ) as client:
        summary = sweep()
        assert summary["flux_bottom"][1] / summary["flux_bottom"][0] == pytest.approx(10, rel=0.2)
        (project / "case.toml").write_text(CASE.replace("end = 0.002", "end = 0.004") + grid)
        assert sweep()["time"].values.tolist() == [0.004, 0.004]
        write_tables(project / "mine.tron", offset=0.1)
        with pytest.raises(radtool.InputError, match=r"mine\.tron has changed"):
            sweep()
    member = project / "sweep.zarr" / summary["member_path"].values[1]
    assert "Z = 0.002 " in radtool.info(member)["opacity"]
