"""`radtool.export`: a picture, a movie or a stand-alone page of a store."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np

from radtool import plots
from radtool.errors import InputError
from radtool.exporting.movies import write_movie
from radtool.plots.saving import check_target
from radtool.plots.style import PAPER, styled_for
from radtool.store.describing import info
from radtool.store.layout import StorePath
from radtool.views.overview import overview
from radtool.views.scene import Scene
from radtool.views.source import Source

_PICTURES, _MOVIES, _PAGE = (".png", ".pdf", ".svg"), (".gif", ".mp4"), ".html"
_MOST_FRAMES = {".gif": 200, ".mp4": 1000, _PAGE: 50}


def export(
    store: StorePath,
    output: str | PathLike[str],
    *,
    field: str | None = None,
    time: float | None = None,
    minus_mean: bool = False,
    frames: int | None = None,
    fps: float = 10.0,
    overwrite: bool = False,
) -> Path:
    """Save a picture (.png, .pdf, .svg), a movie (.gif, .mp4) or a page (.html) of a store.

    A 2D run shows `field` (default: entropy) with flow arrows and the τ = 1 line, a 1D run or an
    equilibrium its profiles, and a sweep the result `field`. A picture is of the snapshot nearest
    to `time` (default: the last). Movies and pages hold at most `frames` snapshots up to that one,
    evenly spread (default: 200 in a GIF, 1000 in an MP4 and 50 in a page).
    """
    file = Path(output).expanduser()
    suffix = file.suffix.lower()
    check_target(file, (*_PICTURES, *_MOVIES, _PAGE), overwrite)
    if frames is not None and not (isinstance(frames, int) and frames >= 1):
        raise InputError(f"frames = {frames!r}: give a whole number, 1 or more.")
    if not 0.1 <= fps <= 50:
        raise InputError(f"fps = {fps!r}: give a frame rate from 0.1 to 50 a second.")
    kind = info(store)["kind"]
    if kind != "run" and (suffix in _MOVIES or time is not None or minus_mean):
        raise InputError(
            f"{store} is of kind {kind}, and only a run has a movie, a time or a horizontal mean. "
            "Export it to .png or .html without them."
        )
    if suffix == _PAGE:
        from radtool.exporting import standalone  # seconds of imports that a picture can skip

    with styled_for("bokeh" if suffix == _PAGE else PAPER), _whole_or_nothing(file) as draft:
        if kind in ("sweep", "stability"):
            plot, heading, tables = overview(store, field)
            if suffix == _PAGE:
                draft.write_text(standalone.still_page(plot, heading, tables), encoding="utf-8")
            else:
                plots.save(plot, draft)
            return file
        scene = _scene(Source.open(store), field, time, minus_mean)
        if suffix in _PICTURES:
            plots.save(scene.picture(), draft)
            return file
        scene.fixed_scale = True
        times = scene.sources[0].times
        times = times[times <= scene.time]
        count = min(len(times), frames or _MOST_FRAMES[suffix])
        times = times[np.linspace(len(times) - 1, 0, count).round().astype(int)[::-1]]
        if suffix == _PAGE:
            draft.write_text(standalone.run_page(scene, times), encoding="utf-8")
        else:
            write_movie(scene, times, draft, fps)
    return file


def _scene(source: Source, field: str | None, time: float | None, minus_mean: bool) -> Scene:
    scene = Scene.of([source])
    if field is not None:
        source.check_field(field)
    if field is not None or not source.is_2d:
        scene.name = field or "T"
    if minus_mean and not source.is_2d:
        raise InputError(f"minus_mean needs a 2D run, and {source.name} is 1D. Leave it out.")
    scene.minus_mean = minus_mean
    if time is not None:
        if not 0 <= time <= max(scene.time, source.info["time"]) * (1 + 1e-5):
            raise InputError(
                f"time = {time:g}: {source.name} has snapshots from 0 to {scene.time:g} ks."
            )
        scene.time = float(source.times[np.abs(source.times - time).argmin()])
    return scene


@contextmanager
def _whole_or_nothing(file: Path) -> Iterator[Path]:
    """A draft that becomes the file only when it is complete."""
    try:
        folder = tempfile.TemporaryDirectory(dir=file.parent, prefix=".radtool-export-")
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None
    with folder:
        draft = Path(folder.name, "draft" + file.suffix.lower())
        yield draft
        os.replace(draft, file)
