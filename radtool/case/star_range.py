"""The range in which stars are tested, and what to say of a star outside it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from radtool.case.model import Case
from radtool.case.star import log_g_of
from radtool.errors import ComputationError, ResolutionWarning

_COOLEST, _HOTTEST = 4500, 6500
_LEAST_LOG_G = {5000: 2.5, 6000: 3.5, 6500: 4.0}  # by T_eff
_MOST_LOG_G = 4.7
_POOREST, _RICHEST = -2, 0.3


class _Range(NamedTuple):
    key: str
    value: float
    low: float
    high: float
    lacks: tuple[str, str]  # below and above
    unit: str = ""


def missing_physics(case: Case) -> str:
    """What the model lacks for a star outside the range in which it is tested. Empty inside it."""
    sentences = []
    for key, value, low, high, lacks, unit in _ranges_left(case):
        edge = f"above {_shown(high)}" if value > high else f"below {_shown(low)}"
        where = " at this T_eff" if key == "star.log_g" and value < low else ""
        sentences.append(
            f"{key} is {edge}{unit}{where}, where the model lacks {lacks[value > high]}."
        )
    return " ".join(filter(None, [*sentences, _wrong_unit(case)]))


@contextmanager
def blaming_the_range(case: Case) -> Iterator[None]:
    """For building a star: if one outside the range fails, warn of that and name it as the cause.

    The built-in opacity covers the range, so it is not blamed. Any other may be at fault.
    """
    try:
        yield
    except ComputationError as error:
        if not (left := _ranges_left(case)):
            raise
        warnings.warn(missing_physics(case), ResolutionWarning, stacklevel=1)
        causes = [
            f"{key} = {value:g}{unit} is outside the tested range, {_shown(low)} to {_shown(high)}"
            + (f" at T_eff = {case.star.T_eff:g} K." if key == "star.log_g" else f"{unit}.")
            for key, value, low, high, _, unit in left
        ]
        mend = _wrong_unit(case) or "Choose a star nearer to that range."
        detail = [] if case.opacity.law == "rosseland" else [f"It failed with: {error}"]
        message = " ".join(["This star cannot be built:", *causes, mend, *detail])
        raise ComputationError(message) from error


def _ranges_left(case: Case) -> list[_Range]:
    if case.star.T_eff is None:
        return []
    cool, hot = "the molecular bands of water and TiO", "radiation pressure, and the deeper zones"
    thin = "the star's curvature, radiation pressure and scattering"
    dense = "the non-ideal effects of a dense gas"
    poor, rich = "scattering, and cooling out of LTE", "part of the blanketing by spectral lines"
    log_g = log_g_of(case.gas.gravity)  # which rules where an early store's star.log_g disagrees
    ranges = (
        _Range("star.T_eff", case.star.T_eff, _COOLEST, _HOTTEST, (cool, hot), " K"),
        _Range("star.log_g", log_g, _least_log_g(case), _MOST_LOG_G, (thin, dense)),
        _Range("gas.metallicity", case.gas.metallicity, _POOREST, _RICHEST, (poor, rich)),
    )
    return [each for each in ranges if not each.low <= each.value <= each.high]


def _least_log_g(case: Case) -> float:
    least = np.interp(case.star.T_eff or 0, list(_LEAST_LOG_G), list(_LEAST_LOG_G.values()))
    return round(float(least), 4)


def _wrong_unit(case: Case) -> str:
    """A gravity that would be in the range, were it a hundred times more or less."""
    log_g, least = log_g_of(case.gas.gravity), _least_log_g(case)
    if log_g < least <= log_g + 2 <= _MOST_LOG_G:
        return f"If log g = {log_g:g} is in SI, give star.log_g = {log_g + 2:g}, which is in cgs."
    was_gravity = "gas.gravity" in (case.star.given or "")
    if was_gravity and least <= log_g - 2 <= _MOST_LOG_G < log_g:
        gravity = case.gas.gravity
        return f"If gas.gravity = {gravity:g} is in cgs, give {gravity / 100:g}, which is in m/s²."
    return ""


def _shown(edge: float) -> str:
    return f"{round(edge, 2):g}".replace("-", "−")
