"""Tick labels in plain text: as TeX, Matplotlib would parse each of them anew for every file."""

from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FuncFormatter, LogFormatter, ScalarFormatter

from radtool.plots.labels import power_of_ten


class _PlainFactor(ScalarFormatter):
    """Writes the common factor of the ticks as ×10⁻³."""

    def get_offset(self) -> str:
        text = super().get_offset().replace("−", "-")
        return text and f"×{power_of_ten(float(text), 2)}"


class _PlainPowers(LogFormatter):
    """Writes logarithmic ticks as 2×10³."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return power_of_ten(x, 2) if super().__call__(x, pos) else ""


def write_plainly(axis: Axis) -> None:
    formatter = axis.get_major_formatter()
    if axis.get_scale() == "log" and not isinstance(formatter, FixedFormatter | FuncFormatter):
        axis.set_major_formatter(_PlainPowers(labelOnlyBase=True))
        axis.set_minor_formatter(_PlainPowers())
    elif isinstance(formatter, ScalarFormatter):
        axis.set_major_formatter(_PlainFactor())
