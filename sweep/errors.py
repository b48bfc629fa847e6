"""What can go wrong, sorted by what the user should do about it."""

RESUME = "Finished cells are kept. Run the same command again to resume."
REPAIR = "`hedgesweep run SPEC --out STORE`, with the store's own spec, repairs it."


class InputError(ValueError):
    """A spec, store, path or cluster that cannot be used as given. Nothing was lost. Exit code 2."""


class IncompleteError(RuntimeError):
    """The sweep stopped with cells unsolved. What is finished is kept; run it again to resume. Exit code 1."""


class SweepWarning(UserWarning):
    """Something legal that is probably not meant, or that needs a look before the results are used."""
