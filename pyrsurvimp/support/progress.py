"""A progress bar on standard error."""

import contextlib
import html
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

_REDRAW_AFTER = 0.2  # seconds


def console(**options: Any) -> Any:
    """In a notebook it prints plain lines."""
    from rich.console import Console

    if is_notebook():
        options["force_terminal"] = False
    return Console(stderr=True, force_jupyter=False, **options)


def is_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class NotebookBar:
    """The browser's own bar, which needs no widgets."""

    def __init__(self, total: int) -> None:
        from IPython.display import display

        self._total, self._drawn = total, 0.0
        self._handle = display(self._bundle(0, ""), raw=True, display_id=True)

    def show(self, done: int, text: str) -> None:
        if done >= self._total or time.monotonic() - self._drawn > _REDRAW_AFTER:
            self._drawn = time.monotonic()
            self._handle.update(self._bundle(done, text), raw=True)

    def _bundle(self, done: int, text: str) -> dict[str, str]:
        bar = f'<progress value="{done}" max="{self._total}"></progress> {html.escape(text)}'
        return {"text/html": bar, "text/plain": text}


@contextlib.contextmanager
def bar(description: str, total: int, *, shown: bool) -> Iterator[Callable[[], None]]:
    """Yields the function that counts one step."""
    if not shown:
        yield lambda: None
    elif is_notebook():
        yield _counter(NotebookBar(total), description, total)
    else:
        from rich import progress

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(elapsed_when_finished=True),
        )
        options: dict[str, Any] = {"redirect_stdout": False, "speed_estimate_period": 3600}
        with progress.Progress(*columns, console=console(), **options) as display:
            task = display.add_task(description, total=total)
            yield lambda: display.advance(task)


def _counter(shown: NotebookBar, description: str, total: int) -> Callable[[], None]:
    started, steps = time.monotonic(), iter(range(1, total + 1))

    def advance() -> None:
        done = next(steps, total)
        seconds = (time.monotonic() - started) * (total - done) / done
        left = f", about {seconds:,.0f} s left" if done < total else ""
        shown.show(done, f"{description}: {done} of {total}{left}")

    return advance
