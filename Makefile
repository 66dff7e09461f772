# Each target sets up what it needs in .venv, so Python and make are all that a machine must have.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# One thread each, since the tests already fill the cores.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: run test test-slow test-all test-sanitized lint docs bench studies clean

run: .venv/installed
	$(BIN)/backtest run --strategy nwdro --k 0.4

test: .venv/installed-dev
	$(PYTEST) -m "not slow"

# What is slow by nature: real processes, a cluster, studies at full size, and the long properties on
# all their examples.
test-slow: .venv/installed-dev
	THOROUGH=1 $(PYTEST) -m "slow or thorough"

test-all: test test-slow

# The core's own tests, on a build with the address and undefined-behaviour sanitizers.
test-sanitized: .venv/installed-dev
	.ci/sanitize

lint: .venv/installed-dev
	$(BIN)/clang-format --dry-run --Werror core/*
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in build/site. A broken link or reference fails it.
docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# These two rewrite the measured tables in docs/. They download the French data, unless
# BACKTEST_DATA_DIR names a folder that holds it.
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

studies: .venv/installed-dev
	$(BIN)/python -m benchmarks.evidence
	$(BIN)/python -m benchmarks.other_markets
	$(BIN)/python -m benchmarks.risk
	$(BIN)/python -m benchmarks.selection
	$(BIN)/python -m benchmarks.tuning_rule
	$(BIN)/python -m benchmarks.rejections

clean:
	rm -rf .venv

.venv/installed: pyproject.toml CMakeLists.txt $(wildcard core/*)
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

# skfolio comes without its dependencies, since its cvxpy-base would overwrite cvxpy's files.
.venv/installed-dev: .venv/installed
	$(PIP) --editable '.[dev]'
	$(PIP) --no-deps skfolio cvxportfolio
	touch $@
