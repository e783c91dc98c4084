PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= test
# Tests marked `long` run whole Douro studies and the like. `make test MARKS=` runs them too.
MARKS ?= not long
BIN := $(VENV)/bin

.PHONY: demo test lowest lint bench schema

demo: $(VENV)/.has-ensemble
	$(BIN)/coupler run douro

test: $(VENV)/.has-$(EXTRAS)
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "$(MARKS)"

# The oldest versions that pyproject.toml allows, on the tests that lean most on other packages.
LOWEST ?= tests/studies tests/releases tests/framework/test_python.py tests/report/test_store.py tests/calibration/test_basin.py
lowest: $(VENV)/.has-$(EXTRAS)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --resolution lowest-direct --editable '.[test]'
	OMP_NUM_THREADS=1 NUMBA_CACHE_DIR=$(abspath $(VENV))/lowest/kernels $(VENV)/lowest/bin/pytest -p no:cacheprovider -m "not long" $(LOWEST)

lint: $(VENV)/.has-test,peers,lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-test,peers,lint
	$(BIN)/python -m benchmarks $(ARGS)

schema: $(VENV)/.has-ensemble
	$(BIN)/coupler schema > docs/study.schema.json
	$(BIN)/python -m scripts.reference

# One marker for each set of extras, so that a target installs only what it needs.
$(VENV)/.has-%: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
