"""Run numbered tasks on every core, and say how far they are once that takes a while."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta

_QUIET, _LOG_EVERY = 2.0, 20.0  # seconds before the first word, and at most between the lines of a log or a notebook


def run_all(task: Callable[[int], None], count: int, threads: int, what: str | None) -> None:
    """`what` names the work in the lines of progress; with None there are none. Ctrl-C lets running tasks end."""
    numbers, lock, stop, done = iter(range(count)), threading.Lock(), threading.Event(), [0] * threads

    def work(thread: int) -> None:
        try:
            while not stop.is_set():
                with lock:
                    if (number := next(numbers, None)) is None:
                        return
                task(number)
                done[thread] += 1
        except BaseException:
            stop.set()
            raise

    began, pause, live, line = time.monotonic(), _QUIET, bool(sys.stderr and sys.stderr.isatty()), ""
    with ThreadPoolExecutor(threads) as pool:
        try:
            running = [pool.submit(work, thread) for thread in range(min(threads, count))]
            while wait(running, pause).not_done:
                seconds, share = time.monotonic() - began, sum(done) / count
                pause = 0.5 if live else min(2 * pause, _LOG_EVERY)
                if what:
                    left = f", {timedelta(seconds=round(seconds / share - seconds))} left" if share else ""
                    line = f"{what}: {share:.0%} done{left}".ljust(len(line) * live)
                    print(line, end="\r" if live else "\n", file=sys.stderr, flush=True)
        finally:
            stop.set()
            if line and live:
                print(" " * len(line), end="\r", file=sys.stderr, flush=True)
    for future in running:
        future.result()
