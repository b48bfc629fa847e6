"""Call a function in a process of its own, so that if it kills that process, nothing else dies with it."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any


class KilledError(Exception):
    """The process ended without an answer."""


def call_in_subprocess(function: Callable[[], Any]) -> Any:
    """Returns or raises what `function` does. A dask worker under a nanny may not use multiprocessing."""
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:
        assert process.stdin and process.stdout
        with contextlib.suppress(BrokenPipeError):
            pickle.dump(function, process.stdin)
            process.stdin.flush()
        answer, code = process.stdout.read(), process.wait()
        with contextlib.suppress(BrokenPipeError):
            process.stdin.close()
    if code or not answer:
        raise KilledError(f"signal {-code}" if code < 0 else f"exit code {code}")
    value, error = pickle.loads(answer)
    if error is not None:
        raise error
    return value


def _exit_with_parent(pipe: int) -> None:
    os.read(pipe, 1)  # returns when the parent's end is closed
    os._exit(1)


def _main() -> None:
    with os.fdopen(os.dup(1), "wb") as parent:
        os.dup2(2, 1)  # nothing that is printed may get into the answer
        function = pickle.load(sys.stdin.buffer)
        # On Windows, SciPy hangs as it loads if a thread waits on stdin: https://github.com/numpy/numpy/issues/24290
        pipe = os.dup(0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        threading.Thread(target=_exit_with_parent, args=[pipe], daemon=True).start()
        answer: tuple[Any, Exception | None]
        try:
            answer = function(), None
        except Exception as error:
            answer = None, error
        pickle.dump(answer, parent)
    os._exit(0)


if __name__ == "__main__":
    _main()
