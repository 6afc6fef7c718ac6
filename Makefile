# Each target installs what it needs into .venv first.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint benchmarks clean

demo: .venv/installed
	$(BIN)/fxdetect demo -o demo

test: .venv/installed-for-tests
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile -m "not slow"

test-slow: .venv/installed-for-tests
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile -m slow

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

benchmarks: .venv/installed-for-tests
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

# Tests hold instruction counts, and the docs figures, that belong to these versions of torch and zig.
.venv/installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[test,cluster,hdl,neural]" "torch==2.13.0" "ziglang==0.17.1"
	touch $@ .venv/installed
