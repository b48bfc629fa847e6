"""Tell the scheduler of a SIGTERM, which is how a batch queue ends a job, before dying of it."""

import asyncio
import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

from distributed.utils import sync


@contextlib.contextmanager
def reporting_sigterm(worker: Any) -> Iterator[None]:
    """The process's own handler still gets the signal, a moment later, and is put back at the end."""
    theirs = signal.getsignal(signal.SIGTERM)

    async def report() -> None:
        with contextlib.suppress(Exception):
            await asyncio.wait_for(worker.scheduler.hedgesweep_report_sigterm(worker=worker.address), 1)
        signal.raise_signal(signal.SIGTERM)

    def ours(number: int, frame: Any) -> None:
        signal.signal(signal.SIGTERM, theirs)
        worker.loop.add_callback(report)

    async def swap(old: Any, new: Any) -> None:
        """Only the main thread may, and in a worker process that is where the event loop runs."""
        main = threading.current_thread() is threading.main_thread()
        if main and theirs is not None and signal.getsignal(signal.SIGTERM) is old:
            signal.signal(signal.SIGTERM, new)

    sync(worker.loop, swap, theirs, ours, callback_timeout=60)
    try:
        yield
    finally:
        sync(worker.loop, swap, ours, theirs, callback_timeout=60)
