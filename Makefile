BIN := .venv/bin
export OPENBLAS_NUM_THREADS := 1
POSTGRES_18 ?= $(CURDIR)/.tools/postgres-18
DATABASE_TESTS := tests/db tests/pipeline/ingest tests/pipeline/release tests/reliability/test_access.py \
	tests/reliability/test_backup.py tests/reliability/test_doctor.py

.PHONY: demo test test-slow test-postgres-18 test-kills lint docs bench validation setup tools

demo: setup
	$(BIN)/swellmark demo

test: lint
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-slow: tools
	@sh scripts/setup.sh redis-server=redis-server
	PATH="$$PWD/.tools/bin:$$PATH"; uv venv -q --allow-existing .peers/radwave && uv pip install -q -p .peers/radwave radwave 'setuptools<81'
	$(BIN)/pytest -m slow
	$(MAKE) test-postgres-18

# A private server takes the newest PostgreSQL that it finds, also through the first pg_config on the path.
test-postgres-18: tools
	@sh scripts/postgres.sh 18 $(POSTGRES_18)
	PATH="$(POSTGRES_18)/path:$$PATH" TEST_POSTGRES_VERSION=18 $(BIN)/pytest $(DATABASE_TESTS)

test-kills: tools
	$(BIN)/pytest -n 2 -m kills tests/reliability

lint: tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: tools
	$(BIN)/python scripts/reference.py
	$(BIN)/python -m scripts.manual.release_files
	$(BIN)/python -m scripts.manual.tutorials
	$(BIN)/python -m tests.json_keys
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

bench: tools
	$(BIN)/python scripts/bench.py $(ONLY)

validation: setup
	$(BIN)/python -m scripts.validation $(ONLY)

setup:
	@sh scripts/setup.sh

tools:
	@sh scripts/setup.sh chromium=chromium ogrinfo=gdal-bin wget=wget
