# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint

demo: .venv/train
	$(BIN)/mcs-gym demo

test: .venv/dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/train .venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[$(@F)]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv
