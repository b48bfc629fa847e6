"""Write the manual's pages of keys and of commands from the code: python tools/reference.py

They are kept in the repository so that they can be read there. A test fails if they are out of date.
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from typer.main import get_command

from sweep.cli import app
from sweep.spec.keys import TABLES

DOCS = Path(__file__).parents[1] / "docs"
_NOTICE = "<!-- Written by tools/reference.py. Edit the code, and run `make docs`. -->"


def _number(value: float) -> str:
    """Return a limit as a spec would have it, such as 1e-6."""
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.0e}" if value >= 1e4 else f"{value:.10g}")


def _keys() -> Iterator[str]:
    yield from ("# Keys of a spec", "", _NOTICE, "")
    yield "[Writing a spec](spec.md) shows how to use these. The limits are the ranges on which the solver is tested."
    yield "A [parameter of your formulas](formulas.md#where-a-parameter-stands) is a further key."
    for table, keys in TABLES.items():
        yield from ("", f"## `[{table}]`", "")
        if not keys:
            yield "`signal`, `index`, and any steps that they use: see [your own model](formulas.md#the-two-formulas)."
            continue
        for name, key in keys.items():
            default = f" Default: {key.default}." if key.default else ""
            limits = f" Limits: {' to '.join(map(_number, key.limits))}." if key.limits else ""
            yield f"- **`{name}`**: {key.meaning}{default}{limits}"


def _parameter(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper()
    return parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {parameter.metavar}"


def _commands() -> Iterator[str]:
    group: Any = get_command(app)
    yield from ("# Commands", "", _NOTICE, "", inspect.cleandoc(group.help).partition("\n\n")[2])
    for name, command in group.commands.items():
        if command.hidden:
            continue
        arguments = [_parameter(each) for each in command.params if each.param_type_name == "argument"]
        yield from ("", f"## `{' '.join(['hedgesweep', name, *arguments])}`", "", inspect.cleandoc(command.help), "")
        yield from (f"- **`{_parameter(each)}`**: {each.help}" for each in command.params)
        if command.epilog:
            yield from ("", "```", command.epilog.removeprefix("\b\n"), "```")


def pages() -> dict[Path, str]:
    """Return the text of each page, by its path."""
    return {DOCS / "keys.md": "\n".join(_keys()) + "\n", DOCS / "commands.md": "\n".join(_commands()) + "\n"}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
