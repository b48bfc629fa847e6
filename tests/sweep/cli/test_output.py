"""No command fails for what it prints."""

from pathlib import Path

from helpers import small_spec, write_spec
from processes import cli


def test_names_beyond_the_code_page_of_a_pipe_and_a_folder_that_git_keeps():
    spec = write_spec(small_spec(receptors__names=["SDF-1α", "B"], grid__c_star=1, grid__rho=10), "α.toml")
    Path("Łódź.zarr").mkdir()
    for name in (".gitkeep", ".DS_Store"):
        Path("Łódź.zarr", name).touch()
    commands = {
        ("solve", spec): r"SDF-1\u03b1",
        ("run", spec, "--out", "Łódź.zarr"): r"\u0141ód\u017a.zarr",
        ("export", "Łódź.zarr", "--out", "α.csv"): r"\u03b1.csv",
    }
    for command, printed in commands.items():
        result = cli(*command, env={"PYTHONIOENCODING": "cp1252"}, encoding="cp1252")
        assert result.returncode == 0 and printed in result.stdout, result.stderr
    assert "SDF-1α" in Path("α.csv").read_text(encoding="utf-8") and Path("Łódź.zarr/.gitkeep").exists()
