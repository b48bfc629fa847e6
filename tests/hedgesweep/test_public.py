"""The public surface. A release may add to it, and may change nothing else."""

import json

import surface
from helpers import REFERENCE


def test_all_that_was_released_still_holds():
    released, now = json.loads((REFERENCE / "surface.json").read_text(encoding="utf-8")), surface.facts()
    assert {name: now.get(name, "is gone") for name in released} == released
