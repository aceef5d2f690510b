PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo demo-fleet test lint lock

demo: .venv/ready
	$(BIN)/trivet run find-motifs input=sample:egfr --out results

demo-fleet: .venv/ready
	PATH="$(CURDIR)/$(BIN):$$PATH" sh examples/demo-fleet.sh

test: .venv/ready
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

.venv/ready: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

# Needs uv. The pins hold for every platform and Python version that the project supports.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
