"""Print the figures of docs/performance.md."""

import argparse
import contextlib
import itertools
import tempfile

from . import aversion, clusters, commands, explorer, families, formulas, kernels, places, stopping
from .table import show

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--huge", action="store_true", help="also run 1e8 points, which needs 2 GB of disk")
huge = parser.parse_args().huge
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    solver = kernels.rows(), families.rows(), formulas.rows(), aversion.rows(), places.rows()
    show(itertools.chain(*solver, commands.rows(huge), stopping.rows(), clusters.rows(), explorer.rows()))
