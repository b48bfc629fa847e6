"""A message carries its wording for the command line, and a user's own text in it is left alone."""

import pickle

from helpers import command, fill, small_spec, write_spec

from hedge_model.support.wording import for_commands, worded
from sweep import InputError


def test_an_error_keeps_both_wordings_on_its_way_from_a_worker():
    error = pickle.loads(pickle.dumps(InputError(worded(lambda say: f"Use {say.overwrite}."))))
    assert (str(error), for_commands(error)) == ("Use `overwrite=True`.", "Use --overwrite.")
    assert for_commands(InputError("Use `reuse`.")) == "Use `reuse`."


def test_a_path_that_looks_like_an_argument_is_not_rewritten():
    fill(small_spec(), "`reuse`.zarr")
    said = command("run", write_spec(small_spec(model__N=5)), "--out", "`reuse`.zarr").stderr
    assert "`reuse`.zarr: holds a different sweep" in said and "another --out (--reuse takes over" in said
