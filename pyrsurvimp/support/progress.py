"""A progress bar on standard error."""

import contextlib
import importlib.util
from collections.abc import Callable, Iterator
from typing import Any


def console(**options: Any) -> Any:
    """In a notebook that can't draw rich's bar, it prints plain lines."""
    from rich.console import Console

    made = Console(stderr=True, **options)
    if made.is_jupyter and importlib.util.find_spec("ipywidgets") is None:
        return Console(stderr=True, force_jupyter=False, force_terminal=False, **options)
    return made


@contextlib.contextmanager
def bar(description: str, total: int, *, shown: bool) -> Iterator[Callable[[], None]]:
    """Yields the function that counts one step."""
    if not shown:
        yield lambda: None
        return
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=console(), redirect_stdout=False) as display:
        task = display.add_task(description, total=total)
        yield lambda: display.advance(task)
