# Needs Python 3.11 to 3.14. Choose one with `make PYTHON=python3.13`.
PYTHON ?= python3
STUDY ?= config/config.yaml

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest
# Building a large package takes long, and tools that few have. These two are small: the first has
# no wheel at all, and the second none for Python 3.14.
MAY_BE_BUILT := connection-pool immutables
PINNED := $(shell sed -n 's/==.*//p' requirements/run.txt)
WHEELS_ONLY := $(addprefix --only-binary ,$(filter-out $(MAY_BE_BUILT),$(PINNED)))
# This file says that the pins did not fit the machine.
UNPINNED := .venv/unpinned

.PHONY: run install test test-slow test-pythons test-platforms test-slurm bench other-python
.NOTPARALLEL:

# A PYTHON that is asked for by name replaces a .venv that was made from another.
ifneq ($(origin PYTHON),file)
WHICH := -c 'import sys; print(sys.version, sys.base_prefix)' 2>/dev/null
ifneq ($(shell $(PYTHON) $(WHICH)),$(shell $(BIN)/python $(WHICH)))
ANEW := other-python
endif
endif

run: .venv/run.installed
	@$(BIN)/python -m evo run "$(STUDY)"

install: .venv/run.installed

test: .venv/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy
	$(PYTEST) -n auto --maxprocesses 4 --dist loadfile -m "not slow and not slurm and not pythons and not platforms"

test-slow: .venv/test.installed
	$(PYTEST) -n auto --maxprocesses 4 --dist worksteal -m "slow and not slurm"

# Installs evo on each supported Python that it finds, and names the others.
test-pythons: .venv/test.installed
	$(PYTEST) -rs -m pythons

# Runs evo on an emulated ARM processor, and compiles it for Apple silicon. It needs Debian's apt.
test-platforms: .venv/test.installed
	$(PYTEST) -rs -m platforms

# Starts a one-node SLURM on this machine, which takes root. See docs/cluster.md.
test-slurm: .venv/test.installed .venv/slurm.installed
	EVO_REQUIRE_SLURM=1 $(PYTEST) -m slurm

bench: .venv/bench.installed .venv/ffpopsim.installed
	$(BIN)/python -m tests.benchmarks

.venv/run.installed: requirements/run.txt pyproject.toml $(ANEW)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "evo needs Python 3.11 or later; try: make PYTHON=python3.11")'
	@echo "Installing evo and its dependencies into .venv"
	@test -x $(BIN)/pip -a -z "$(ANEW)" || $(PYTHON) -m venv --clear .venv
	@$(RM) $(UNPINNED)
	@$(PIP) $(WHEELS_ONLY) -r requirements/run.txt || touch $(UNPINNED)
	@if test -e $(UNPINNED); then \
		echo "Not every pinned package could be had as a wheel, so pip chooses the versions"; \
		$(PIP) --prefer-binary --editable .; \
	else \
		$(PIP) --no-deps --no-build-isolation --editable .; \
	fi
	@touch $@

.venv/ffpopsim.installed: requirements/ffpopsim.txt .venv/run.installed
	@echo "Installing $< into .venv/ffpopsim"
	@$(PIP) --upgrade --no-warn-conflicts --target .venv/ffpopsim -r $<
	@touch $@

.venv/%.installed: requirements/%.txt .venv/run.installed
	@echo "Installing $< into .venv"
	@if test -e $(UNPINNED); then \
		$(PIP) --prefer-binary --editable ".[$*]"; \
	else \
		$(PIP) -c requirements/run.txt -r $<; \
	fi
	@touch $@
