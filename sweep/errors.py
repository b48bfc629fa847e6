"""What can go wrong, sorted by what the user should do about it."""

from hedge_model.warning import SweepWarning as SweepWarning

RESUME = "Finished cells are kept. Run it again to resume."
REPAIR = "`sweep.run(spec, store)`, with the store's own spec, repairs it."


class InputError(ValueError):
    """A spec, store, path or cluster that cannot be used as given. Nothing was lost. Exit code 2."""


class IncompleteError(RuntimeError):
    """The sweep stopped with cells unsolved. What is finished is kept; run it again to resume. Exit code 1."""


_FLAGS = {
    "`sweep.run(spec, store)`": "`hedgesweep run SPEC --out STORE`",
    "`sweep.status`": "`hedgesweep status --json`",
    "Run it again to": "Run the same command again to",
    "another `store`": "another --out",
    "`overwrite=True`": "--overwrite",
    "`reuse`": "--reuse",
    "`nearest`": "--at",
    "as relative_k_off.": "as K_D:amount:rate.",
}


def in_flags(message: str) -> str:
    """Messages name Python's functions and arguments. This rewords one for the command line."""
    for python, flag in _FLAGS.items():
        message = message.replace(python, flag)
    return message
