"""One name is one class, in all the source."""

import ast
from collections import Counter

from helpers import ROOT

from cluster.checks import PACKAGES


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_text("utf-8")) for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
