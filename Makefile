PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs oldest

# The thesis-scale study: 100 members of 40 years, with and without gate failures.
demo: .venv/installed
	$(BIN)/opt-model study daisy-lake --inflows synthetic --out results/demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto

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
