PYTHON ?= python3
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile

.PHONY: run search test test-slow test-all lint wheel oldest studies studies-small benchmarks docs figures

run: .venv/.installed
	$(BIN)/picosim run mocks/l2.toml -o output --overwrite

search: .venv/.installed
	$(BIN)/picosim search -o output/search --overwrite

test: .venv/.installed-test
	$(PYTEST) -m "not slow"

test-slow: .venv/.installed-test
	$(PYTEST) -m slow

test-all: .venv/.installed-test
	$(PYTEST)

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel:
	PYTHON=$(PYTHON) .ci/check-wheel

oldest:
	PYTHON=$(PYTHON) .ci/check-oldest

docs: .venv/.installed-docs
	$(BIN)/mkdocs build --strict

figures: .venv/.installed
	$(BIN)/python docs/refresh_figures.py

studies: .venv/.installed
	$(BIN)/python analysis/run_all.py $(GROUPS)

studies-small: .venv/.installed
	$(BIN)/python analysis/run_all.py --small

benchmarks: .venv/.installed-benchmark
	for name in against_release simulation limits magnification campaign fit likelihood_limits photons measure match population fleets extended rays; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@ .venv/.installed
