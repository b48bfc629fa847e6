"""Messages that name a function or an argument, and so read differently in Python and on the command line."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Terms:
    """What the user types for each thing, or how it is said."""

    run: str
    status: str
    run_again: str
    store: str
    overwrite: str
    reuse: str
    nearest: str
    off_rate: str  # of a type in a mix that is scored


IN_PYTHON = Terms(
    run="`sweep.run(spec, store)`",
    status="`sweep.status`",
    run_again="Run it again",
    store="`store`",
    overwrite="`overwrite=True`",
    reuse="`reuse`",
    nearest="`nearest`",
    off_rate="relative_k_off",
)
IN_COMMANDS = Terms(
    run="`hedgesweep run SPEC --out STORE`",
    status="`hedgesweep status --json`",
    run_again="Run the same command again",
    store="--out",
    overwrite="--overwrite",
    reuse="--reuse",
    nearest="--at",
    off_rate="K_D:amount:rate",
)


class Worded(str):
    """A message as Python's user reads it, which carries the command line's wording too.

    Give it whole to an error, a warning or a log. Putting it into other text leaves only Python's wording.
    """

    in_commands: str


def worded(write: Callable[[Terms], str]) -> Worded:
    """Return the message that `write` makes of the terms, for both kinds of user."""
    message = Worded(write(IN_PYTHON))
    message.in_commands = write(IN_COMMANDS)
    return message


def for_commands(message: object) -> str:
    """Return the command line's wording of a message, or of the error or the warning that has it."""
    if isinstance(message, BaseException) and len(message.args) == 1 and isinstance(message.args[0], Worded):
        message = message.args[0]
    return message.in_commands if isinstance(message, Worded) else str(message)
