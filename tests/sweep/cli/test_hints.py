"""What the commands say to someone who has guessed wrong, or asks."""

import pytest
from helpers import ROOT, command, dataset, small_spec, write_spec


def test_the_help_of_init_says_what_each_example_is():
    lines = {line.split()[0]: line for line in command("init", "--help").stdout.splitlines() if line.strip()}
    for path in (ROOT / "sweep/examples").glob("*.toml"):
        assert lines[path.stem].endswith((".", "?")) and len(lines[path.stem].split()) > 3, path
    assert "competes" in lines["background"] and "Fig. 7" in lines["fig7"]


@pytest.mark.parametrize(("item", "table"), [("sensing=naive", "model"), ("K_D=4", "receptors"), ("hill_n=2", "model")])
def test_at_says_where_a_key_goes_that_is_no_axis(item, table):
    dataset(small_spec(), "s.zarr")
    for words in (["solve", write_spec(small_spec())], ["plot", "s.zarr"]):
        result = command(*words, "--at", item)
        assert (
            result.exit_code == 2 and f"--at {item}: " in result.stderr and f"Set it under [{table}]" in result.stderr
        )
