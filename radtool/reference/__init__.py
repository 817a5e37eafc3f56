"""Reference tables that tests and studies compare against. README.md gives their sources."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from radtool.errors import InputError

_FOLDER = Path(__file__).parent


def table(name: str) -> pd.DataFrame:
    """Read a table by its file name, with or without ``.csv``."""
    known = {path.stem: path for path in sorted(_FOLDER.glob("*.csv"))}
    path = known.get(name.removesuffix(".csv"))
    if path is None:
        raise InputError(f"no reference table {name!r}; choose from {', '.join(known)}")
    return pd.read_csv(path)
