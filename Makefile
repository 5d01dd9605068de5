BIN := .venv/bin

.PHONY: demo test lint bench setup

demo: setup
	$(BIN)/swellmark demo

test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python benchmarks/ingest.py
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/corrections.py

setup:
	@sh scripts/setup.sh
