PYTHON ?= python3
BIN := .venv/bin
PYTEST ?= --numprocesses 2 --dist loadfile

.PHONY: run test test-oldest test-install lint docs validation bench bench-million bench-start soak

run: .venv/installed
	$(BIN)/mse run hake --redo-changed

test: .venv/installed
	$(BIN)/pytest -q $(PYTEST)

# Each `>=` of the dependencies becomes `==`. Use Python 3.11, for which those versions have wheels.
test-oldest:
	$(PYTHON) -m venv .venv/oldest
	sed -n '/^dependencies/,/^]/s/^ *"\([a-z0-9]*\).*>=\(.*\)",/\1==\2/p' pyproject.toml > .venv/oldest/pins
	.venv/oldest/bin/pip install --quiet --constraint .venv/oldest/pins --editable ".[test]"
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/oldest/cache .venv/oldest/bin/pytest -q $(PYTEST)

test-install:
	PYTHON=$(PYTHON) .ci/install

validation: .venv/installed
	$(BIN)/python -m validation

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, in build/docs/index.html. A warning fails it.
docs: .venv/installed
	rm -rf build/docs build/doctrees
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs

# Outside CI, on an idle machine. The part "tmb" needs R and TMB, and says how to get them.
bench: .venv/installed
	$(BIN)/python -m benchmarks $(PARTS)

bench-million: .venv/installed
	$(BIN)/python -m benchmarks.million

soak: .venv/installed
	$(BIN)/python -m benchmarks.soak

bench-start: .venv/installed
	$(BIN)/python -m benchmarks.starting

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
