"""The machinery of the studies on a tiny one, and their measures on data with a known answer."""

import html
import math
import shutil
from types import SimpleNamespace

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client
from hypothesis import given
from hypothesis import strategies as st

import radtool
from radtool import plots
from radtool.cli import main
from radtool.plots.atmospheres import power_law
from radtool.plots.convection import onset_line
from radtool.plots.labels import rounded
from radtool.reports.columns import beside, column
from radtool.reports.content import Figure, Report, Section, Table
from radtool.studies import STUDIES, definition, merging
from radtool.sweeps import worker
from radtool.sweeps.plan import read_plan

MARKUP = "</script><img src=x onerror=alert(1)> **bold** {{ 7 * 7 }}"


@pytest.fixture(scope="module")
def client():
    """In this process, so that its worker sees what the tests patch."""
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, set_as_default=False, **loopback) as each:
        yield each


@pytest.fixture
def tiny(monkeypatch):
    """Puts one equilibrium in the place of every study, and lists the cases that get solved."""

    def sweeps(quick):
        grid = {"domain.nz": [64 if quick else 128]}
        return {"static": {"base": "C5", "sweep": {"task": "equilibrium", "grid": grid}}}

    def report(stores):
        member = stores.member("static")
        text = member.attrs["warning"]
        table = Table(
            "run",
            text,
            [column("text", [text]), *beside(column("T_eff", [member.T_eff]), paper=[17400])],
            [text],
        )
        figure = Figure("T", text, lambda: plots.profiles({text: member["T"]}, title=text))
        return Report([text], [Section(text, [text, table, figure])], cover="T")

    def solve(case):
        solved.append(case.domain.nz)
        return SimpleNamespace(arrays=original(case).arrays, warning=MARKUP)

    solved, original = [], worker.solve_equilibrium
    monkeypatch.setattr("radtool.sweeps.worker.solve_equilibrium", solve)
    # Drawing is slow, and test_studies.py covers it.
    monkeypatch.setattr(
        "radtool.plots.paper.write_figure", lambda _plot, files, *_: [f.touch() for f in files]
    )
    stand_in = SimpleNamespace(sweeps=sweeps, report=report)
    monkeypatch.setattr("radtool.studies.import_module", lambda _name: stand_in)
    return solved


def test_text_from_a_store_stays_text(tiny, client, tmp_path):
    page = radtool.study("rayleigh", tmp_path, scheduler=client).report.read_text(encoding="utf-8")
    assert "<img src=x" not in page
    assert f"nz = 128: {MARKUP}" in html.unescape(page)
    assert "Quick settings" not in page
    assert not (tmp_path / "index.html").exists()


def test_only_what_is_missing_is_made_again(tiny, client, tmp_path):
    folder = tmp_path / "rayleigh"
    for quick in (False, True, False):
        results = radtool.study("rayleigh", tmp_path, quick, client)
        assert set(pd.read_csv(folder / "run.csv").settings) == {"quick" if quick else "full"}
    (folder / "T.pdf").unlink()
    radtool.study("rayleigh", tmp_path, scheduler=client)
    assert (folder / "T.pdf").exists()
    assert tiny == [128, 64]
    shutil.rmtree(results.stores["static"])
    radtool.study("rayleigh", tmp_path, scheduler=client)
    assert tiny == [128, 64, 128]
    assert isinstance(results.figures["T"], hv.Overlay)
    (row,) = results.tables["run"].itertuples()
    assert row.T_eff_vs_paper_percent == pytest.approx(100 * (17551.9 / 17400 - 1), abs=0.01)


def test_a_failed_study_is_reported_and_the_others_finish(tiny, client, tmp_path, monkeypatch):
    def fail_but_once(case):
        if len(calls) == 1:
            calls.append(case)
            return solve(case)
        calls.append(case)
        raise radtool.ComputationError(MARKUP)

    calls, solve = [], worker.solve_equilibrium
    monkeypatch.setattr("radtool.sweeps.worker.solve_equilibrium", fail_but_once)
    with pytest.raises(radtool.ComputationError, match=r"atmospheres: 1 of the members .* failed"):
        radtool.study("all", tmp_path, scheduler=client)
    index = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert index.count("is not finished") == 4
    assert 'href="convection/report.html"' in index
    assert "<img src=x" not in index
    assert html.unescape(index).count(MARKUP) == 5


@pytest.mark.parametrize(
    ("arguments", "theirs", "message"),
    [
        (["raileigh"], None, "did you mean rayleigh"),
        (["rayleigh", "--workers", "0"], None, "workers = 0"),
        (["rayleigh"], "rayleigh/onset.csv", "files that no study wrote"),
        (["rayleigh"], "rayleigh", "is a file"),
        (["all"], "index.html", "not a page that a study wrote"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, theirs, message, tmp_path, capsys):
    if theirs:
        (tmp_path / theirs).parent.mkdir(exist_ok=True)
        (tmp_path / theirs).write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    assert main(["study", *arguments, "-o", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("study", STUDIES)
def test_the_full_settings_are_valid_and_distinct_cases(study):
    for sweep in definition(study).sweeps(False).values():
        plan = read_plan(sweep)
        members = list(plan.settings())
        assert len({repr(settings) for settings in members}) == len(members)
        assert all(plan.case(settings).domain.nz >= 24 for settings in members)


@given(st.floats(-1e30, 1e30).filter(lambda value: abs(value) > 1e-30))
def test_a_printed_number_reads_back(value):
    text = rounded(value).translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
    if not 1e-2 <= abs(value) < 1e5 or value == 1e4:
        text = text.replace("×10", "e") if "×" in text else f"1e{text[2:]}"
    assert float(text) == pytest.approx(value, rel=5.1e-4)


def test_fits_recover_what_went_in():
    x = np.array([1e4, 1e5, 1e7])
    assert power_law(xr.DataArray(3 * x**-0.25, {"kappa0": x})) == pytest.approx((-0.25, 3))
    calK = np.array([0.18, 0.19, 0.21])
    u_rms = xr.DataArray(np.sqrt(30 * (0.22 - calK)), {"calK": calK})
    assert onset_line(u_rms)[1] == pytest.approx(0.22)
    time = np.arange(10.0, 600, 10)
    saturating = xr.DataArray(np.minimum(1e-4 * np.exp(0.02 * time), 1), {"time": time})
    assert merging.growth_rate(saturating) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("cells", "expected"), [([2, 2, 1, 1], 30), ([2, 1, 2, 1], 40), ([2, 1, 2, 2], math.nan)]
)
def test_cells_have_merged_when_one_is_left_for_good(cells, expected):
    history = xr.DataArray(cells, {"time": [10.0, 20, 30, 40]})
    assert merging.merging_time(history) == pytest.approx(expected, nan_ok=True)


def test_plots_say_what_they_need():
    atmosphere = radtool.equilibrium("E5")
    one = xr.DataArray([1.0], {"calK": [0.2]})
    for draw, message in [
        (lambda: plots.onset(one), "two or more runs"),
        (lambda: plots.power_laws({"one": one}), "two or more positive"),
        (lambda: plots.polytrope_comparison({"E5": atmosphere}), "no polytrope"),
        (lambda: plots.marginal_curves({"E5": atmosphere}), "onset=True"),
        (lambda: plots.column_profiles({"E5": atmosphere}, [0]), "over z and x"),
        (lambda: plots.intensities(atmosphere, depth=1e-9), "points above"),
    ]:
        with pytest.raises(radtool.InputError, match=message):
            draw()


def test_a_store_of_an_earlier_design_is_left_beside_the_new_one(tiny, client, tmp_path):
    radtool.study("rayleigh", tmp_path, quick=True, scheduler=client)
    old = tmp_path / "rayleigh" / "data-quick" / "static.zarr"
    shutil.rmtree(old)
    other = {"base": "C5", "sweep": {"task": "equilibrium", "grid": {"opacity.b": [0]}}}
    radtool.sweep(other, old, scheduler=client)
    study = radtool.study("rayleigh", tmp_path, quick=True, scheduler=client)
    assert study.stores["static"].name == "static-new.zarr"
    assert radtool.open(old)["summary"].b.values == [0]
