"""meson-python, except that it refuses an editable install that could never be imported."""

from typing import Any, NoReturn

from mesonpy import (
    build_editable,
    build_sdist,
    build_wheel,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

_REMEDY = """\
An editable radtool recompiles its kernels on import, so its build tools must stay installed,
and this installer is about to delete them. Activate your environment, and run

    uv pip install meson-python ninja numpy
    uv pip install --no-build-isolation -e .

or the same without `uv`. If you will not edit radtool: `uv pip install .`, `pip install .`
or `uv sync --no-editable`."""


def get_requires_for_build_editable(config_settings: dict[str, Any] | None = None) -> NoReturn:
    """Installers ask this only to fill a temporary build environment."""
    raise SystemExit(_REMEDY)
