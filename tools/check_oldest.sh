#!/usr/bin/env bash
# Run the tests with each dependency at the lower bound that pyproject.toml gives it.
set -euo pipefail
cd "$(dirname "$0")/.."
"${PYTHON:-python3}" -m venv .venv-oldest
.venv-oldest/bin/python - >.venv-oldest/oldest.txt <<'PYTHON'
import tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
print(*(need.replace(">=", "==") for need in project["dependencies"] + extras["jobqueue"] + extras["s3"]), sep="\n")
# With later ones, the oldest matplotlib warns of deprecations, and the oldest typer shows no help for an argument.
print("pyparsing<3.3", "click<8.3", sep="\n")
PYTHON
PIP_CONSTRAINT=.venv-oldest/oldest.txt make test VENV=.venv-oldest
