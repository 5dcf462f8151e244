PYTHON ?= python3
BIN := .venv/bin
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test lint wheel pdfa lowest bench system clean

demo: .venv/installed
	$(BIN)/etazero demo -o out/demo

test: .venv/installed system
	$(BIN)/pytest -q -n auto --dist worksteal

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: .venv/installed
	scripts/try-wheel

pdfa: .venv/installed
	scripts/check-pdfa

lowest: .venv/installed system
	scripts/try-lowest -n auto --dist worksteal

bench: .venv/installed
	$(BIN)/python -m benchmarks

system:
	@scripts/system-packages pango tests

.venv/installed: pyproject.toml
	@scripts/system-packages pango
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

clean:
	rm -rf .venv .venv-* build dist out
