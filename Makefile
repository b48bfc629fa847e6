PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo docs test quick lint bench wheel

demo: $(VENV)/.demo
	$(BIN)/hedgesweep run sweep/examples/demo.toml --out demo.zarr
	$(BIN)/hedgesweep plot demo.zarr
	$(BIN)/hedgesweep explore demo.zarr
	@echo "Open demo.html in a browser to explore the result."

# The site is for a browser to open from the disk. Any warning, as of a link that leads nowhere, is an error.
docs: $(VENV)/.docs
	$(BIN)/python tools/reference.py
	rm -rf build/manual docs/generated
	$(BIN)/python -m sphinx --quiet --fail-on-warning --doctree-dir build/manual/.doctrees docs build/manual
	@echo "Open build/manual/index.html in a browser."

# More runners than cores, since many tests only wait for a queue or a timeout.
# BLAS gets one thread, since its idle ones spin.
test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 4 --dist loadgroup

quick: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 -m "not processes"

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Add the run of 1e8 cells with: make bench ARGS=--huge
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ARGS)

wheel:
	PYTHON=$(PYTHON) bash tools/check_install.sh wheel

$(BIN)/python:
	$(PYTHON) tools/check_python.py
	$(PYTHON) -m venv $(VENV)

$(VENV)/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.docs $(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
