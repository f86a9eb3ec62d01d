# Needs Python 3.11 or later. Choose another with `make PYTHON=python3.13`.
PYTHON ?= python3
STUDY ?= config/config.yaml

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest

.PHONY: run install test test-slow test-slurm bench
.NOTPARALLEL:

run: .venv/run.installed
	@$(BIN)/python -m evo run "$(STUDY)"

install: .venv/run.installed

test: .venv/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(PYTEST) -n auto --maxprocesses 4 --dist loadfile -m "not slow and not slurm"

test-slow: .venv/test.installed
	$(PYTEST) -n auto --maxprocesses 4 --dist loadfile -m "slow and not slurm"

# Starts a one-node SLURM on this machine, which takes root. See docs/cluster.md.
test-slurm: .venv/test.installed .venv/slurm.installed
	EVO_REQUIRE_SLURM=1 $(PYTEST) -m slurm

bench: .venv/bench.installed .venv/ffpopsim.installed
	$(BIN)/python -m tests.benchmarks

.venv/run.installed: requirements/run.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "evo needs Python 3.11 or later; try: make PYTHON=python3.11")'
	@echo "Installing evo and its dependencies into .venv"
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(PIP) -r requirements/run.txt
	@$(PIP) --no-deps --no-build-isolation --editable .
	@touch $@

.venv/ffpopsim.installed: requirements/ffpopsim.txt .venv/run.installed
	@echo "Installing $< into .venv/ffpopsim"
	@$(PIP) --upgrade --no-warn-conflicts --target .venv/ffpopsim -r $<
	@touch $@

.venv/%.installed: requirements/%.txt .venv/run.installed
	@echo "Installing $< into .venv"
	@$(PIP) -c requirements/run.txt -r $<
	@touch $@
