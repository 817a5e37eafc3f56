"""The dashboard and its exports on real stores: in Chromium, and from Python."""

import json
import logging
import re
import shutil
import signal
import socket
import socketserver
import subprocess
import sys
import threading
import warnings
from contextlib import suppress

import holoviews as hv
import imageio_ffmpeg
import numpy as np
import panel as pn
import psutil
import pytest
import xarray as xr
import zarr
from distributed import Client
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from tornado.websocket import WebSocketClosedError

import radtool
from radtool.cli import main
from radtool.plots.images import pixels
from radtool.viewer.dashboard.server import _is_not_a_closed_tab
from radtool.viewer.views import result_views
from radtool.viewer.views.snapshot import Snapshot

PATIENCE = 120_000  # ms, for a busy machine
MARKUP = "<b id=injected>**b**"
RAYS = {
    "base": "convection",
    "domain": {"nx": 32, "nz": 48},
    "initial": {"amplitude": 0.01},
    "time": {"end": 2, "snapshot_every": 0.5, "series_every": 0.25},
}
COLUMN = {
    "base": "C5",
    "domain": {"nz": 48},
    "time": {"end": 0.02, "snapshot_every": 0.01, "series_every": 0.01, "scheme": "explicit"},
}

pytestmark = pytest.mark.filterwarnings("ignore::radtool.ResolutionWarning")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    store = tmp_path_factory.mktemp("stores") / f"{MARKUP}.zarr"
    radtool.run(RAYS, store, threads=1)
    return store


@pytest.fixture(scope="module")
def snapshots(run):
    return radtool.open(run)["snapshots"].to_dataset().load()


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """Runs in 1D, of which those with the long step blow up."""
    store = tmp_path_factory.mktemp("stores") / "sweep.zarr"
    grid = {"opacity.kappa0": [1e4, 1e5], "time.dt": [5e-4, 0.05]}
    case = COLUMN | {"time": {"end": 0.2, "series_every": 0.1, "scheme": "explicit"}}
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        Client(processes=False, n_workers=1, threads_per_worker=1, **loopback) as client,
        warnings.catch_warnings(action="ignore"),
    ):
        radtool.sweep(case | {"sweep": {"task": "run", "grid": grid}}, store, scheduler=client)
    reasons = zarr.open_array(store / "summary" / "reason", mode="r+")
    reasons[0, 1] = f"{reasons[0, 1]} {MARKUP}"
    return store


@pytest.fixture(scope="module")
def stars(tmp_path_factory):
    """Tiny Suns by their number of dimensions, on stretched meshes."""
    folder = tmp_path_factory.mktemp("stars")
    small = {"domain.nx": 16, "domain.nz": 32, "domain.lx": 3, "time.end": 0.1}
    small |= {"time.snapshot_every": 0.05, "time.series_every": 0.025}
    radtool.run("sun", folder / "2.zarr", set=small | {"time.series_every": 4e-4}, threads=1)
    radtool.run("sun-3d", folder / "3.zarr", set=small | {"domain.ny": 8}, threads=1)
    return {2: folder / "2.zarr", 3: folder / "3.zarr"}


def relative_intensity(store):
    intensity = radtool.open(store)["surface"].intensity.load()
    return intensity / intensity.mean(intensity.dims[1:])


def on_tau_one(frame, name):
    return frame[name].interp(z=frame.rad.surface()).transpose("y", "x")


# In the browser


class Relay(socketserver.BaseRequestHandler):
    """Forwards a port, as `ssh -L` does."""

    def handle(self):
        def copy(source, target):
            with suppress(OSError):
                while data := source.recv(65536):
                    target.sendall(data)
                target.shutdown(socket.SHUT_WR)

        with socket.create_connection(self.server.target) as far:
            threading.Thread(target=copy, args=(far, self.request), daemon=True).start()
            copy(self.request, far)


@pytest.fixture(scope="module")
def served(tmp_path_factory, run):
    """`radtool view` behind a tunnel. Returns a function that puts a store on show: one server
    does for all tests, as each request opens the store anew."""
    folder = tmp_path_factory.mktemp("served")
    link, log = folder / "shown", folder / "log"
    link.symlink_to(run)
    command = [sys.executable, "-m", "radtool", "view", link, "--port", "0"]
    with (
        log.open("w") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as server,
        socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as tunnel,
    ):
        try:
            port = re.search(r"http://127\.0\.0\.1:(\d+)/", server.stdout.readline())[1]
            listening = [c.laddr for c in psutil.Process(server.pid).net_connections()]
            assert listening == [("127.0.0.1", int(port))]
            tunnel.target, tunnel.daemon_threads = listening[0], True
            threading.Thread(target=tunnel.serve_forever, daemon=True).start()

            def show(store):
                link.unlink()
                link.symlink_to(store)
                return f"http://localhost:{tunnel.server_address[1]}/"

            yield show
            tunnel.shutdown()
            server.send_signal(signal.SIGINT)
            assert server.wait(60) == 0
        finally:
            server.kill()
    assert log.read_text() == ""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "These tests need Chromium, which `make test` installs."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def page(browser):
    """A laptop's window, in which an error or a request for the network fails the test."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    page.on("console", lambda entry: entry.type == "error" and faults.append(entry.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.route(
        re.compile(r"^https?://(?!localhost:)"),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    yield page
    page.close()
    assert faults == []


def plot_view(name):
    return f"[...Bokeh.index.all_views()].find(view => view.model.name == '{name}')"


def chart(name):
    return f"{plot_view(name)}?.model"


def column(name, key, layer=0):
    return f"{chart(name)}?.renderers[{layer}].data_source.data.{key}"


def until(page, condition):
    page.wait_for_function(condition, polling=100)


def wait_for_values(page, expression, expected):
    """Wait until the browser holds these numbers, to the precision of a float32."""
    page.wait_for_function(
        f"""expected => {{
            const shown = {expression}, margin = 1e-6 * Math.max(...expected.map(Math.abs));
            return shown?.length == expected.length
                && expected.every((value, i) => Math.abs(shown[i] - value) <= margin);
        }}""",
        arg=np.ravel(expected).tolist(),
        polling=100,
    )


def visit(page, url):
    page.goto(url)
    until(page, "window.Bokeh?.documents[0]?.is_idle")


def colour_bar(page):
    bar = f"{chart('field0')}.right.find(model => model.type == 'ColorBar')"
    return page.evaluate(f"[{bar}.title, {bar}.color_mapper.low, {bar}.color_mapper.high]")


def point(page, name, x, y):
    """Where a point of a chart lies in the window."""
    view = plot_view(name)
    until(page, f"{view}?.has_finished()")
    return page.evaluate(
        f"""() => {{
            {view}.el.scrollIntoView({{block: "nearest"}});
            const view = {view}, corner = view.canvas_view.el.getBoundingClientRect();
            const {{x_scale, y_scale}} = view.frame;
            return [corner.left + x_scale.compute({x}), corner.top + y_scale.compute({y})];
        }}"""
    )


IMAGE = column("field0", "image[0]")


def test_a_2d_run_answers_slider_menus_and_clicks(page, served, run, snapshots):
    visit(page, served(run))
    wait_for_values(page, IMAGE, snapshots.s[-1])
    expect(page.get_by_text(f"{MARKUP}.zarr", exact=True)).to_be_visible()
    assert page.locator("#injected").count() == 0
    expect(page.get_by_text("Ra = 3.56×10⁴")).to_be_visible()
    last = colour_bar(page)

    page.get_by_role("slider").press("ArrowLeft")
    frame = snapshots.isel(time=-2)
    wait_for_values(page, IMAGE, frame.s)
    wait_for_values(page, column("flux0", "flux_radiative", 1), frame.rad.fluxes().flux_enthalpy)
    wait_for_values(page, column("field0", "z.slice(1, -1)", 3), frame.rad.surface())
    assert colour_bar(page)[1:] != last[1:]
    marker = f"[...{chart('series')}.references()].find(model => model.type == 'Span')"
    until(page, f"{marker}.location == 1.5")

    page.get_by_label("Field", exact=True).select_option("mach: Mach number")
    mach = frame.rad.field("mach")
    wait_for_values(page, IMAGE, mach)
    least, most = (pytest.approx(float(end)) for end in (mach.min(), mach.max()))
    assert colour_bar(page) == ["Mach number", least, most]

    spot = frame.isel(x=5, z=20)
    page.mouse.click(*point(page, "field0", spot.x.item(), spot.z.item()))
    wait_for_values(page, column("uz", "uz", 1), frame.uz.isel(x=5))
    wait_for_values(page, column("T", "T"), frame["T"].mean("x"))
    page.mouse.move(*point(page, "field0", spot.x.item() + 0.03, spot.z.item()))
    expect(page.locator(".bk-tooltip-content")).to_contain_text(f"{mach[20, 5].item():.5g}")

    with page.expect_download() as download:
        page.get_by_text("PNG", exact=True).click()
    assert Image.open(download.value.path()).width > 1000

    page.get_by_role("button", name="Play").click()
    wait_for_values(page, IMAGE, snapshots.rad.field("mach")[1])  # past the end, and round again


@pytest.mark.parametrize("exported", [False, True])
def test_a_profile_fits_each_frame_until_it_is_zoomed(
    page, served, run, snapshots, tmp_path, exported
):
    visit(page, radtool.export(run, tmp_path / "run.html").as_uri() if exported else served(run))
    span, uz = f"{chart('uz')}.y_range", column("uz", "uz", 1)
    both = f"[...{column('uz', 'uz')}, ...{uz}]"
    width = f"(Math.max(...{both}) - Math.min(...{both}))"
    fits = f"Math.abs(({span}.end - {span}.start) / {width} - 1.1) < 1e-6"

    def step_back():
        before = page.evaluate(f"{span}.reset_end")
        page.get_by_role("slider").press("ArrowLeft")
        until(page, f"{span}.reset_end != {before!r}")

    until(page, fits)
    step_back()
    until(page, fits)
    page.evaluate(f"{span}.setv({{start: -3, end: 7}})")
    step_back()
    assert page.evaluate(f"[{span}.start, {span}.end]") == [-3, 7]
    page.evaluate(f"{plot_view('uz')}.reset()")
    until(page, fits)

    page.get_by_text("enthalpy", exact=True).click()
    until(page, f"!{chart('flux0')}.renderers[1].visible")


def test_a_3d_star_opens_on_its_surface_and_its_cuts_are_linked(page, served, stars):
    visit(page, served(stars[3]))
    maps = relative_intensity(stars[3])
    frame = radtool.open(stars[3])["snapshots"].to_dataset().isel(time=-1).load()
    wait_for_values(page, column("surface0", "image[0]"), maps[1])  # it plays by itself
    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    page.get_by_role("slider").press("End")
    wait_for_values(page, column("surface0", "image[0]"), maps[-1])
    wait_for_values(page, column("tau0", "image[0]"), on_tau_one(frame, "s"))
    wait_for_values(page, column("series", "T_eff", 1), [5777, 5777])

    page.mouse.click(*point(page, "surface0", frame.x[3].item(), frame.y[6].item()))
    wait_for_values(page, IMAGE, pixels(frame.s.isel(y=6)))
    wait_for_values(page, column("side0", "image[0]"), pixels(frame.s.isel(x=3)))
    wait_for_values(page, column("uz", "uz", 1), frame.uz.isel(x=3, y=6))
    wait_for_values(page, column("T", "T"), frame["T"].mean(["x", "y"]))

    spot = frame.isel(x=3, y=2, z=20)  # even cells would put another row here
    page.mouse.click(*point(page, "side0", spot.y.item(), spot.z.item()))
    wait_for_values(page, column("level0", "image[0]"), frame.s.isel(z=20))
    page.mouse.move(*point(page, "field0", spot.x.item(), spot.z.item()))
    expect(page.locator(".bk-tooltip-content").last).to_contain_text(f"{spot.s.item():.5g}")


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_surface_is_shown_at_a_chosen_wavelength_and_angle(page, served, stars, ndim):
    visit(page, served(stars[ndim]))
    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    page.get_by_role("slider").press("End")
    for label, value in (("λ [nm]", "450"), ("μ", "0.5")):
        page.get_by_label(label, exact=True).fill(value)
        page.get_by_label(label, exact=True).press("Enter")
    light = radtool.open(stars[ndim])["snapshots"].to_dataset().rad.intensity(0.5, wavelength=450)
    maps = light / light.mean(light.dims[1:])
    wait_for_values(page, column("surface0", "image[0]"), maps[-1] if ndim == 3 else pixels(maps))
    assert "450 nm and μ = 0.5" in page.evaluate(f"{chart('surface0')}.title.text")


def test_a_magnetic_star_shows_its_magnetogram_and_field_lines(page, served, tmp_path):
    small = {"domain.nx": 16, "domain.ny": 8, "domain.nz": 32, "domain.lx": 3, "time.end": 0.05}
    with pytest.warns(UserWarning, match="not relaxed"):
        run = radtool.run("sun-3d", tmp_path / "run", small | {"magnetic.Bz": 200}, threads=1)
    visit(page, served(tmp_path / "run"))
    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    page.get_by_role("slider").press("End")
    wait_for_values(page, column("magnetogram0", "image[0]"), run["surface"].Bz[-1])
    assert page.evaluate(f"{chart('magnetogram0')}.frame_width") > 400
    lines = f"{chart('field0')}?.renderers.length"
    with_lines = page.evaluate(lines)
    page.locator(".bk-Checkbox", has_text="Field lines").get_by_role("checkbox").uncheck()
    until(page, f"{lines} == {with_lines - 1}")

    picture = radtool.export(tmp_path / "run", tmp_path / "both.png", dpi=50)
    alone = radtool.export(tmp_path / "run", tmp_path / "one.png", field="magnetogram", dpi=50)
    assert Image.open(picture).width > 1.8 * Image.open(alone).width


def test_the_exported_page_of_a_2d_star_scrolls_through_its_surface(page, stars, tmp_path):
    visit(page, radtool.export(stars[2], tmp_path / "sun.html", field="ionization").as_uri())
    snapshots = radtool.open(stars[2])["snapshots"].to_dataset()
    wait_for_values(page, column("surface0", "image[0]"), relative_intensity(stars[2]))
    times = f"{chart('surface0')}.y_range"
    assert 0.03 < page.evaluate(f"{times}.start") < 0.1 < page.evaluate(f"{times}.end")
    page.get_by_role("slider").press("Home")
    wait_for_values(page, IMAGE, pixels(snapshots.isel(time=0).rad.field("ionization")))
    until(page, f"{times}.start <= 0 && {times}.end < 0.07")
    expect(page.get_by_text("log_g", exact=True)).to_be_visible()
    for ignored in ("kappa0", "gamma", "polytropic_index", "table_data"):
        assert page.get_by_text(ignored, exact=True).count() == 0


def test_a_sweep_marks_failures_and_opens_the_chosen_member(page, served, sweep):
    visit(page, served(sweep))
    expect(page.get_by_text("Failed members (2)")).to_be_visible()
    expect(page.locator("dd").first).to_contain_text(
        re.compile(f"blew up.*{re.escape(MARKUP)}", re.S)
    )
    assert page.locator("#injected").count() == 0

    summary = radtool.open(sweep)["summary"]
    page.mouse.click(*point(page, "sweep", 1e5, summary.u_rms[1, 0].item()))
    member = radtool.open(sweep, kappa0=1e5, dt=5e-4)["snapshots"]
    wait_for_values(page, column("T", "T"), member["T"][-1])

    page.get_by_label("And against").select_option("dt")
    until(page, f"{column('sweep', 'image')}?.[0][1] == {summary.u_rms[1, 0].item()!r}")
    page.get_by_label("Member's dt").select_option("dt = 0.05 ks")
    expect(page.locator(".notice").last).to_contain_text("blew up")


def test_a_run_is_followed_as_it_grows_and_is_not_disturbed(page, served, tmp_path):
    watched, alone = tmp_path / "watched.zarr", tmp_path / "alone.zarr"
    radtool.run(COLUMN, watched)
    visit(page, served(watched))
    grown = radtool.run(COLUMN, watched, set={"time.end": 0.05})
    wait_for_values(page, column("T", "T"), grown["snapshots"]["T"][-1])
    wait_for_values(page, column("series", "T_top"), grown["series"].T_top)
    surface = grown["snapshots"].to_dataset().isel(time=-1).rad.surface().values
    assert page.evaluate(column("T", "z[0]", 3)) == pytest.approx(surface, abs=0.01)
    xr.testing.assert_equal(grown, radtool.run(COLUMN, alone, set={"time.end": 0.05}))


def test_an_exported_page_works_without_a_server(page, run, snapshots, tmp_path):
    visit(page, radtool.export(run, tmp_path / "run.html", field="uz", frames=3).as_uri())
    wait_for_values(page, IMAGE, snapshots.uz[4])
    page.get_by_role("slider").press("ArrowLeft")
    wait_for_values(page, IMAGE, snapshots.uz[2])
    wait_for_values(page, column("T", "T"), snapshots["T"][2].mean("x"))
    expect(page.get_by_text(f"{MARKUP}.zarr", exact=True)).to_be_visible()


# From Python


def figures(layout):
    return {pane.object.name: pane.object for pane in layout.select(pn.pane.Bokeh)}


def widget(layout, label):
    return next(w for w in layout.select(pn.widgets.Widget) if w.label.startswith(label))


def image(figure):
    renderer = figure.renderers[0]
    mapper = renderer.glyph.color_mapper
    return renderer.data_source.data["image"][0], (mapper.low, mapper.high)


def test_two_runs_share_axes_time_and_colours(run, snapshots, tmp_path):
    case = RAYS | {"base": "convection-diffusion", "time": {"end": 2, "snapshot_every": 1}}
    other = radtool.run(case, tmp_path / "diffusion.zarr", threads=1)["snapshots"]
    layout = radtool.view(run, tmp_path / "diffusion.zarr")
    widget(layout, "t = ").value = 2
    a, b = (figures(layout)[name] for name in ("field0", "field1"))
    assert a.x_range is b.x_range
    assert a.y_range is b.y_range
    np.testing.assert_allclose(image(a)[0], snapshots.s.sel(time=1), rtol=1e-6)
    np.testing.assert_allclose(image(b)[0], other.s.sel(time=1), rtol=1e-6)
    assert image(a)[1] == image(b)[1]


def test_only_the_shown_frame_is_read_until_the_scale_is_fixed(run, snapshots, tmp_path):
    store = shutil.copytree(run, tmp_path / "copy.zarr")
    for chunk in store.glob("snapshots/*/c.[0-2].0.0"):
        chunk.write_bytes(b"damaged")
    layout = radtool.view(store)
    widget(layout, "Minus mean").value = True
    widget(layout, "t = ").value = 3
    deviation = snapshots.s[3] - snapshots.s[3].mean("x")
    np.testing.assert_allclose(image(figures(layout)["field0"])[0], deviation, atol=1e-9)
    widget(layout, "t = ").value = 2
    told = [p.object for p in layout.select(pn.pane.HTML) if "The store is damaged" in p.object]
    assert any("copy.zarr/snapshots/" in text and "c.2.0.0" in text for text in told)

    shutil.copytree(run, store, dirs_exist_ok=True)
    widget(layout, "Colour scale").value = True
    scales = set()
    for index in (0, 4):
        widget(layout, "t = ").value = index
        scales.add(image(figures(layout)["field0"])[1])
    ((low, high),) = scales
    assert -low == high > 0.8 * abs(deviation).max()


def test_a_cut_of_a_large_snapshot_reads_only_its_own_pieces(stars, tmp_path):
    whole = radtool.open(stars[3])["snapshots"].to_dataset().isel(time=-1).load()
    pieces = whole.drop_vars("radtool_case").drop_encoding().chunk(z=8, y=4)
    pieces.to_zarr(tmp_path / "pieces", consolidated=False)
    lazy = xr.open_zarr(tmp_path / "pieces", chunks=None, consolidated=False)
    y, z = whole.y[1].item(), whole.z[3].item()
    np.testing.assert_allclose(
        Snapshot(lazy.copy()).cut("J", y=y), whole.rad.field("J")[:, 1], 1e-6
    )
    for chunk in tmp_path.glob("pieces/*/c/[1-3]/1/0"):
        chunk.write_bytes(b"damaged")
    frame = Snapshot(xr.open_zarr(tmp_path / "pieces", chunks=None, consolidated=False))
    np.testing.assert_array_equal(frame.cut("s", z=z), whole.s[3])
    np.testing.assert_allclose(frame.cut("p", y=y), whole.rad.field("p")[:, 1], 1e-6)
    np.testing.assert_allclose(frame.surface(y=y), whole.rad.surface()[1], 1e-6)
    with pytest.raises(radtool.InputError, match="damaged"):
        frame.mean("s")


def test_movies_of_stars_have_a_frame_for_each_new_picture(stars, tmp_path):
    def frames(store, **options):
        file = radtool.export(store, tmp_path / "sun.gif", overwrite=True, dpi=40, **options)
        assert Image.open(file).width < 450
        return Image.open(file).n_frames

    assert frames(stars[3]) == 5
    assert frames(stars[3], field="uz", time=0.05) == 2
    assert frames(stars[2], frames=2) == 2


def test_zipped_members_are_named_by_what_sets_them_apart_and_drawn_against_a_number():
    keys = {
        "base": ["rays", "rays", "diffusion", "diffusion"],
        "nz": [48, 48, 48, 48],
        "kappa0": [1e4, 1e5, np.nan, np.nan],
        "viscosity": [1.0, 2.0, 3.0, 4.0],
    }
    summary = xr.Dataset(
        {"u_rms": ("point", [0.5, 1e-10, 0.2, 0.1]), "status": ("point", 4 * ["done"])},
        {name: ("point", values, {"key": name}) for name, values in keys.items()},
    )
    assert result_views.describe_member(summary, {"point": 1}) == "rays, κ₀ = 10⁵, ν = 2"
    assert result_views.describe_member(summary, {"point": 2}) == "diffusion, ν = 3"
    assert result_views.default_parameter(summary) == "viscosity"
    for speeds, scale in ([0.5, 1e-10, 0.2, 0.1], "LinearScale"), ([1, 1e-9, 1e-6, 1e-3], "Log"):
        plot = radtool.plots.sweep_result(
            summary.assign(u_rms=("point", speeds)), "u_rms", "kappa0"
        )
        assert type(hv.render(plot, backend="bokeh").y_scale).__name__.startswith(scale)


def test_an_equilibrium_shows_its_tau_levels(tmp_path):
    state = radtool.equilibrium("C5", output=tmp_path / "state.zarr")
    layout = radtool.view(tmp_path / "state.zarr")
    marks = [layer.data_source.data for layer in figures(layout)["T"].renderers[1:]]
    for mark, tau in zip(marks, (0.1, 1, 10), strict=True):
        exact = state.T_eff.item() * (0.75 * (1 + tau)) ** 0.25
        assert mark["T"][0] == pytest.approx(exact, rel=2e-3)


def test_export_writes_pictures_and_movies_and_overwrites_only_when_asked(run, tmp_path, capsys):
    picture = tmp_path / "run.png"
    picture.write_text("mine")
    assert main(["export", str(run), "-o", str(picture)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert picture.read_text() == "mine"
    assert main(["export", str(run), "-o", str(picture), "--overwrite"]) == 0
    assert Image.open(picture).width > 2 * Image.open(picture).height

    assert Image.open(radtool.export(run, tmp_path / "run.gif", time=1)).n_frames == 3
    _, *frames = imageio_ffmpeg.read_frames(
        str(radtool.export(run, tmp_path / "run.mp4", frames=2))
    )
    first, last = (np.frombuffer(frame, np.uint8).astype(int) for frame in frames)
    assert np.abs(first - last).mean() > 1
    assert sorted(file.name for file in tmp_path.iterdir()) == ["run.gif", "run.mp4", "run.png"]


def test_pictures_and_movies_need_no_panel(run, sweep, tmp_path):
    script = """
import sys, radtool
sys.modules["panel"] = None
for store, file in zip(sys.argv[1:], ["run.png", "run.mp4", "sweep.png"]):
    radtool.export(store, file, frames=2)
"""
    subprocess.run([sys.executable, "-c", script, run, run, sweep], cwd=tmp_path, check=True)
    assert all(file.stat().st_size > 10_000 for file in tmp_path.iterdir())


def test_export_of_a_sweep_and_of_its_1d_member(sweep, tmp_path):
    assert "blew up" in radtool.export(sweep, tmp_path / "sweep.html").read_text()
    member = sweep / radtool.open(sweep)["summary"].member_path[0, 0].item()
    assert Image.open(radtool.export(member, tmp_path / "member.gif")).n_frames == 2


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["-o", "a.jpg"], "must end in .png"),
        (["-o", "missing/a.png"], "does not exist"),
        (["-o", "a.png", "--field", "vorticty"], "did you mean vorticity"),
        (["-o", "a.png", "--time", "nan"], "from 0 to 2 ks"),
        (["-o", "a.gif", "--frames", "0"], "frames = 0"),
        (["-o", "a.gif", "--fps", "0"], "fps = 0"),
        (["-o", "a.png", "--dpi", "0"], "dpi = 0"),
    ],
)
def test_export_refuses_bad_options(run, tmp_path, monkeypatch, capsys, arguments, advice):
    monkeypatch.chdir(tmp_path)
    assert main(["export", str(run), *arguments]) == 2
    assert advice in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_view_explains_what_it_cannot_show(run, sweep, tmp_path, capsys):
    def refusal(*arguments):
        assert main(["view", *map(str, arguments), "--port", str(port)]) == 2
        return capsys.readouterr().err

    empty = shutil.copytree(run, tmp_path / "empty.zarr")
    root = json.loads((empty / "zarr.json").read_text())
    root["consolidated_metadata"]["metadata"]["snapshots/time"]["shape"][0] = 0
    root["attributes"] |= {"status": "failed", "message": "the disk is full"}
    (empty / "zarr.json").write_text(json.dumps(root))
    zarr.create_group(tmp_path / "foreign.zarr")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert f"Port {port} is in use" in refusal(run)
        assert "no store at" in refusal(tmp_path / "missing.zarr")
        assert "not a radtool store" in refusal(tmp_path / "foreign.zarr")
        assert "no snapshot, and is failed: the disk is full" in refusal(empty)
        assert "only runs and equilibria can be compared" in refusal(run, sweep)


def test_only_the_warning_about_a_closed_tab_is_dropped():
    record = logging.makeLogRecord({})
    assert _is_not_a_closed_tab(record)
    try:
        raise WebSocketClosedError
    except WebSocketClosedError:
        assert not _is_not_a_closed_tab(record)
