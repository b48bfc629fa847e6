"""Let Ctrl-C stop the compiled solver, however long a point takes.

Python handles a signal only in its main thread, and only between its own instructions. So a kernel calls `check` now
and then. In the main thread that alone lets Ctrl-C through. Any other thread is told by the `Stop` that it runs under.
"""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

T = TypeVar("T")
Stop = threading.Event
_TICK = 0.25  # seconds

_current = contextvars.ContextVar[Stop | None]("stop", default=None)


class StoppedError(Exception):
    """A kernel was told to stop, and has no answer."""


def check() -> None:
    """Raise if the kernels of this thread have been told to stop."""
    if (stop := _current.get()) and stop.is_set():
        raise StoppedError


@contextlib.contextmanager
def under(stop: Stop) -> Iterator[None]:
    """Let `stop` end the kernels that are called in the block."""
    token = _current.set(stop)
    try:
        yield
    finally:
        _current.reset(token)


@contextlib.contextmanager
def pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Yield threads whose kernels stop when the block is left, as it is on Ctrl-C."""
    stop = Stop()
    executor = ThreadPoolExecutor(threads, initializer=_current.set, initargs=(stop,))
    try:
        yield executor
    finally:
        stop.set()
        executor.shutdown(cancel_futures=True)


def in_the_background(function: Callable[[], T], words: str) -> T:
    """Call a function that cannot be stopped, and wait for it in such a way that Ctrl-C is answered at once.

    A terminal shows the `words` and the time so far. After Ctrl-C the function goes on, but does not hold up the exit.
    """
    if threading.current_thread() is not threading.main_thread():
        return function()
    from .terminal import stopwatch

    result = Future[T]()

    def work() -> None:
        try:
            result.set_result(function())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    with stopwatch(words):
        while not result.done():
            wait([result], _TICK)  # in short spells, which lets a signal through on every system
    return result.result()
