PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: table test test-quick lint benchmarks

table: $(VENV)/installed
	$(BIN)/mpbern table

test: $(VENV)/installed-test
	$(BIN)/pytest -n auto

test-quick: $(VENV)/installed-test
	$(BIN)/pytest -n auto -m "not slow"

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy mpbern

benchmarks: $(VENV)/installed-benchmarks
	$(BIN)/python -m benchmarks

$(VENV)/installed: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[$*]"
	touch $@
