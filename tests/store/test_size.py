"""Large meshes: their output takes little memory, and one that cannot fit is refused."""

import math
import tracemalloc

import numpy as np
import pytest

import radtool
from radtool.cores import memory_quota
from radtool.solver import Simulation
from radtool.solver.resources import footprint

pytestmark = pytest.mark.filterwarnings("ignore::radtool.ResolutionWarning")
BOX = {"base": "C5", "domain": {"nx": 32, "ny": 32, "nz": 32, "z_top": 2}}
STIRRED = BOX | {"initial": {"perturbation": "noise", "amplitude": 0.3}, "gas": {"viscosity": 1e-3}}


@pytest.mark.parametrize(
    ("size", "advice"), [(4e9, 'fits, in 3.* GB: set time.scheme = "explicit"'), (1e9, "At most")]
)
def test_a_mesh_that_cannot_fit_is_refused(tmp_path, monkeypatch, size, advice):
    monkeypatch.setattr(footprint, "limits", lambda _: [footprint.Limit(size, 0, "there is")])
    with pytest.raises(radtool.InputError, match=rf"256 × 256 × 256 needs .* GB .*{advice}"):
        radtool.run(BOX, tmp_path / "a", set={"domain": dict.fromkeys(("nx", "ny", "nz"), 256)})
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize(
    ("line", "file"),
    [("0::/job/step", "job/memory.max"), ("4:memory:/job", "memory/memory.limit_in_bytes")],
)
def test_the_limit_of_a_control_group_is_found(tmp_path, line, file):
    (tmp_path / "cgroup").write_text(line)
    (tmp_path / file).parent.mkdir()
    for text, limit in (("max\n", math.inf), ("5000\n", 5000)):
        (tmp_path / file).write_text(text)
        assert memory_quota(tmp_path, tmp_path / "cgroup") == limit


def test_slabs_change_no_result_and_keep_the_temporaries_small(monkeypatch):
    def stirred():
        simulation = Simulation(radtool.load_case(STIRRED, {"time.scheme": "explicit"}), threads=1)
        simulation.advance(0.003)
        return simulation

    whole = stirred()
    fields, series, warning = whole.fields(), whole.series(), whole.resolution_warning()
    monkeypatch.setattr("radtool.solver.grid.slabs._POINTS", 1024)
    sliced = stirred()
    assert sliced.resolution_warning() == warning and "does not resolve" in warning
    tracemalloc.start()
    assert sliced.series() == pytest.approx(series, rel=1e-12)
    sliced.checkpoint(copy=False)
    with sliced.lent_fields() as lent:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        for name, values in fields.items():
            np.testing.assert_allclose(lent[name], values, rtol=1e-12, atol=1e-12)
    assert peak < fields["rho"].nbytes
