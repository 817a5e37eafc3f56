"""Movies: one Matplotlib figure, whose numbers are replaced from frame to frame."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from radtool.errors import ComputationError
from radtool.plots import saving
from radtool.views.pictures import Picture, figure, figure_contents
from radtool.views.scene import Layer, Scene


def write_movie(
    scene: Scene, shown: list[Picture], times: np.ndarray, file: Path, fps: float, dpi: int
) -> None:
    """Write the scene's figure at each time as GIF or MP4."""
    import matplotlib as mpl

    with mpl.rc_context(saving.PAPER_STYLE):
        pictures = _pictures(scene, shown, times, dpi)
        (_write_gif if file.suffix == ".gif" else _write_mp4)(pictures, file, fps)


def _pictures(
    scene: Scene, shown: list[Picture], times: np.ndarray, dpi: int
) -> Iterator[np.ndarray]:
    drawn: Any = saving.figure(figure(scene, shown))
    drawn.set_dpi(dpi)

    def show(time: float) -> None:
        scene.time = float(time)
        for (title, layers), ax in zip(figure_contents(scene, shown), drawn.axes, strict=True):
            _feed(layers, ax)
            ax.title.set_text(title)
        for picture, ax in zip(shown, drawn.axes, strict=False):
            if window := picture.window():
                ax.set_ylim(window)

    if not scene.planes:  # profiles are cheap: widen the axes until they hold every frame
        for time in times:
            show(time)
            for ax in drawn.axes:
                for curve in ax.lines:
                    ax.update_datalim(curve.get_xydata())
        for ax in drawn.axes:
            ax.autoscale(axis="y")
    drawn.canvas.draw()
    drawn.set_layout_engine("none")  # or the axes would shift with the width of the title
    for time in times:
        show(time)
        drawn.canvas.draw()
        yield np.asarray(drawn.canvas.buffer_rgba())[..., :3].copy()


def _feed(layers: list[Layer], ax: Any) -> None:
    for layer, artist in zip(layers, [*ax.images, *ax.lines, *ax.collections], strict=True):
        if isinstance(layer, np.ndarray):
            artist.set_data(layer[::-1])
        elif artist in ax.lines:
            artist.set_data(*layer)
        else:
            artist.set_offsets(np.column_stack(layer))


def _write_gif(pictures: Iterator[np.ndarray], file: Path, fps: float) -> None:
    from PIL import Image

    images = (Image.fromarray(picture).quantize(256) for picture in pictures)
    next(images).save(file, save_all=True, append_images=images, duration=1000 / fps, loop=0)


def _write_mp4(pictures: Iterator[np.ndarray], file: Path, fps: float) -> None:
    import imageio_ffmpeg

    first = next(pictures)
    height, width = (size - size % 2 for size in first.shape[:2])  # H.264 wants even sizes
    encoder = imageio_ffmpeg.write_frames(
        str(file), (width, height), fps=fps, quality=6, macro_block_size=2
    )
    try:
        encoder.send(None)
        for picture in chain([first], pictures):
            encoder.send(np.ascontiguousarray(picture[:height, :width]))
    except (OSError, RuntimeError) as error:
        raise ComputationError(f"FFmpeg could not write the movie; try .gif. {error}") from error
    finally:
        encoder.close()
