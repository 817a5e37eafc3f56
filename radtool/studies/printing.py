"""Saving a figure as `radtool.plots.save` does, but sooner, and with the mark of quick settings."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.ticker import LogFormatter, ScalarFormatter

from radtool.plots import saving
from radtool.plots.style import GREY
from radtool.studies.pages import power_of_ten

_STYLE: Any = saving.PAPER_STYLE | {
    "axes.formatter.use_mathtext": False,  # every tick would be parsed as TeX, for each file
    "axes.titley": 1.0,  # spares measuring all tick labels for the title's place
    "figure.constrained_layout.w_pad": 0.09,
    "figure.constrained_layout.h_pad": 0.08,
}


class _PlainFactor(ScalarFormatter):
    """Writes the common factor of the ticks as ×10⁻³."""

    def get_offset(self) -> str:
        text = super().get_offset().replace("−", "-")
        return text and f"×{power_of_ten(float(text), 2)}"


class _PlainPowers(LogFormatter):
    """Writes logarithmic ticks as 2×10³."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return power_of_ten(x, 2) if super().__call__(x, pos) else ""


def save(plot: Any, png: Path, pdf: Path, quick: bool) -> None:
    with mpl.rc_context(_STYLE):
        drawn: Any = saving.figure(plot)
        if quick:
            drawn.suptitle("quick settings", x=0.99, ha="right", size=7, color=GREY)
        panels = [each for panel in drawn.axes for each in (panel, *panel.child_axes)]
        scales = [axis for panel in panels for axis in (panel.xaxis, panel.yaxis)]
        for axis in scales:
            if axis.get_scale() == "log":
                axis.set_major_formatter(_PlainPowers(labelOnlyBase=True))
                axis.set_minor_formatter(_PlainPowers())
            elif isinstance(axis.get_major_formatter(), ScalarFormatter):
                axis.set_major_formatter(_PlainFactor())
        # Laying out takes longer than drawing, so it is done once for both files.
        drawn.get_layout_engine().execute(drawn)
        drawn.set_layout_engine(None)
        box = drawn.get_tightbbox().padded(0.06)
        for axis in scales:
            _pin_label(axis)
        drawn.savefig(png, dpi=120 if quick else 200, bbox_inches=box)
        drawn.savefig(pdf, dpi=200, bbox_inches=box)


def _pin_label(axis: Axis) -> None:
    on_canvas = axis.label.get_transform().transform(axis.label.get_position())
    axis.set_label_coords(*axis.axes.transAxes.inverted().transform(on_canvas))
