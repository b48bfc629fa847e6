"""What can go wrong, sorted by what the user should do about it."""

from hedge_model.support.warning import SweepWarning as SweepWarning
from hedge_model.support.wording import Terms, Worded, worded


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


def resume_after(fault: str) -> Worded:
    """Return the fault, followed on a new line by how to resume."""
    return worded(lambda say: f"{fault}\n{how_to_resume(say)}")


def how_to_resume(say: Terms) -> str:
    return f"Finished points are kept. {say.run_again} to resume."


def repair_after(fault: str) -> Worded:
    """Return the damage to a store, followed by how to repair it."""
    return worded(lambda say: f"{fault} {how_to_repair(say)}")


def how_to_repair(say: Terms) -> str:
    return f"{say.run}, with the store's own spec, repairs it."
