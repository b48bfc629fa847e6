"""What can go wrong, sorted by what the user should do about it."""

from hedge_model.support.warning import SweepWarning as SweepWarning

RESUME = "Finished points are kept. Run it again to resume."
REPAIR = "`sweep.run(spec, store)`, with the store's own spec, repairs it."


class InputError(ValueError):
    """A spec, store, path or cluster cannot be used as given. Nothing was lost, and a command exits with 2.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> try:
    ...     hs.plan({"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigmamu": 1}})
    ... except hs.InputError as error:
    ...     print(error)
    spec: grid.sigmamu: is unknown. Did you mean sigma_mu, under [grid]?
    """


class IncompleteError(RuntimeError):
    """A sweep stopped with points unsolved, or its store is damaged. Run it again to resume. A command exits with 1.

    Examples
    --------
    >>> import hedgesweep as hs
    >>> import os
    >>> spec = {"receptors": {"K_D": [25, 5000]}, "grid": {"c_star": 100, "sigma_mu": [0, 1, 2, 3]}}
    >>> ds = hs.run(spec, "pair.zarr")
    >>> os.remove("pair.zarr/mean_ci/c.0.0.0.0")
    >>> try:
    ...     ds = ds.load()
    ... except hs.IncompleteError:
    ...     ds = hs.run(spec, "pair.zarr").load()  # which repairs it
    >>> bool(ds.mean_ci.notnull().all())
    True
    """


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
