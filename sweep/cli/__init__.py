"""The `hedgesweep` command. Its modules import little until a command runs, so help and errors come at once."""

import gc
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from hedge_model.support.terminal import tell
from hedge_model.support.wording import IN_COMMANDS, for_commands

from ..errors import IncompleteError, InputError, SweepWarning, how_to_resume
from . import point, results, sweeps

_INTERRUPTED = 130  # the exit code
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def wrapped(**arguments: Any) -> None:
        try:
            command(**arguments)
        except (InputError, IncompleteError) as error:
            tell(for_commands(error))
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except RuntimeError as error:
            from hedge_model.kernel.compiler import CompilerDisabledError

            if not isinstance(error, CompilerDisabledError):
                raise
            tell(str(error))
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            resumable = command in (sweeps.run, sweeps.job, sweeps.submit, results.paper)
            tell(f"Interrupted. {how_to_resume(IN_COMMANDS)}" if resumable else "Interrupted.")
            raise typer.Exit(_INTERRUPTED) from None

    return wrapped


app.command(epilog=sweeps.examples_in_words())(_with_exit_codes(sweeps.init))
for _command in (point.solve, sweeps.plan, sweeps.run, sweeps.submit, sweeps.cancel, sweeps.status):
    app.command()(_with_exit_codes(_command))
_FOR_A_WORKER = {"ignore_unknown_options": True, "allow_extra_args": True}
app.command(hidden=True, context_settings=_FOR_A_WORKER)(_with_exit_codes(sweeps.job))
for _result in (results.plot, results.explore, results.export, results.paper):
    app.command()(_with_exit_codes(_result))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hedgesweep {version('hedgesweep')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Which receptors should a cell express to follow a gradient at an unknown concentration?

    Start with `hedgesweep init`. Results go to stdout, and progress and messages to stderr. A letter that the terminal
    lacks is printed as its code.

    Exit codes: 0 done; 1 points unsolved, damage found or the cluster lost; 2 bad input, or a cluster with the wrong
    code; 130 interrupted.
    """


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage() if record.args else for_commands(record.msg)
        tell(f"warning: {text}" if record.levelno >= logging.WARNING else text)


def _show_warning(message: Warning | str, category: type[Warning], *where: Any) -> None:
    tell(f"warning: {for_commands(message)}")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # as stderr does: a Windows pipe has no α, and gets \u03b1
        sys.stdout.reconfigure(errors="backslashreplace")
    for library in ("OMP", "OPENBLAS", "MKL"):  # dask's threads are the only ones that should run
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    os.environ.pop("MPLBACKEND", None)  # figures only go to files, and a notebook's backend may not be installed here
    for package in ("analysis", "cluster", "hedge_model", "sweep"):
        logging.getLogger(package).addHandler(_Messages())
        logging.getLogger(package).setLevel(logging.INFO)
    for noisy in ("distributed.client", "distributed.batched", "tornado.application", "asyncio"):
        logging.getLogger(noisy).disabled = True  # they log a traceback for a loss that we report in a sentence
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    warnings.simplefilter("always", SweepWarning)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that batch jobs are cancelled then too
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    try:
        app(prog_name="hedgesweep")
    except SystemExit as stop:
        # Everything is closed by now. A normal exit would wait for a scheduler that is gone, or take the
        # libraries from under a compiler that is still at work.
        sys.stdout.flush()
        sys.stderr.flush()
        if "distributed" in sys.modules or stop.code == _INTERRUPTED:
            os._exit(int(stop.code or 0))
        gc.freeze()  # or the exit spends a third of a second on collecting the libraries' objects
        raise
