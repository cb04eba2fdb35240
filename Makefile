PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs oldest

# The README's example.
demo: .venv/installed
	$(BIN)/opt-model risk daisy-lake --inflows frequency --members 20 --out results/demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Runs the manual's commands and the notebooks, and follows their links.
docs: .venv/installed-dev
	$(BIN)/python .ci/check_docs.py

# Tries the wheel with the oldest version of each dependency that pyproject.toml allows.
oldest: .venv/installed-dev
	PATH="$(abspath $(BIN)):$$PATH" bash .ci/oldest

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

# uv installs in seconds what takes pip minutes.
.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python -e ".[dev]"
	touch $@ .venv/installed
