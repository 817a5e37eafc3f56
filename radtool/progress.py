"""A progress bar for terminals and notebooks, which stays out of log files."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec

Report = Callable[[float, str], None]


def someone_is_watching() -> bool:
    """Whether standard error is a terminal, or this is a notebook that can redraw a line."""
    if "ipykernel" in sys.modules and find_spec("ipywidgets"):
        return True
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress_bar(total: float, done: float = 0, visible: bool = True) -> Iterator[Report]:
    """Yield `report(done, text)`. The bar adds the time left, and vanishes at the end."""
    if not (visible and someone_is_watching()):
        yield lambda _done, _text: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=None),
        TimeRemainingColumn(compact=True),
        "left",
    )
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=total, completed=done)  # type: ignore[arg-type]
        yield lambda done, text: bar.update(task, completed=done, description=text)
