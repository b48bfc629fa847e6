"""Messages and progress on stderr, for the sweep and the analysis alike.

A user's text is shown as text, never as markup or control codes.
"""

import contextlib
import re
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from importlib.util import find_spec
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

_PLAIN: dict[str, Any] = {"stderr": True, "markup": False, "highlight": False, "emoji": False, "soft_wrap": True}
console = Console(**_PLAIN)
_PLAIN_NOTEBOOK = console.is_jupyter and find_spec("ipywidgets") is None  # rich draws its bar there with a widget
if _PLAIN_NOTEBOOK:
    console = Console(force_jupyter=False, force_terminal=False, **_PLAIN)
_LOG_EVERY = 20.0  # seconds between the lines that stand for the bar in a log file


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff]", lambda m: ascii(m[0])[1:-1], text)


def tell(text: str) -> None:
    console.print(printable(text))


@contextlib.contextmanager
def stopwatch(text: str) -> Iterator[None]:
    """Show the text and the time so far, on a terminal, for as long as the block takes."""
    line = Progress(SpinnerColumn("line"), TextColumn(text), TimeElapsedColumn(), console=console, transient=True)
    line.add_task(text, total=None)
    with line if console.is_terminal else contextlib.nullcontext():
        yield


def _line(done: int, total: int, gained: int, seconds: float) -> str:
    text = f"{done:,} of {total:,} points"
    if gained <= 0 or seconds <= 0:
        return text
    rate = gained / seconds
    return f"{text}, {rate:,.{0 if rate > 10 else 2}f} points/s, {timedelta(seconds=round((total - done) / rate))} left"


@contextlib.contextmanager
def meter(start: int, total: int, *, show: bool = True, every: float = _LOG_EVERY) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with the number of points done. It shows a bar on a terminal, and lines elsewhere."""
    began = logged = time.monotonic()
    live = show and (console.is_terminal or console.is_jupyter)
    bar = Progress(BarColumn(), TextColumn("{task.description}"), console=console, transient=True)
    row = bar.add_task(_line(start, total, 0, 0), total=total, completed=start)

    def update(done: int) -> None:
        nonlocal logged
        now = time.monotonic()
        line = _line(done, total, done - start, now - began)
        bar.update(row, completed=done, description=line)
        # Someone is watching a notebook, so its lines start at once, and then come at doubling intervals.
        pause = min(every, logged - began + (logged > began)) if _PLAIN_NOTEBOOK else every
        if show and not live and now - logged >= pause:
            logged = now
            tell(line)

    with bar if live else contextlib.nullcontext():
        yield update
