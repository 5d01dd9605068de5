BIN := .venv/bin
export OPENBLAS_NUM_THREADS := 1
POSTGRES_18 ?= $(CURDIR)/.tools/postgres-18
DATABASE_TESTS := tests/db tests/pipeline/ingest tests/pipeline/release tests/reliability/test_access.py \
	tests/reliability/test_backup.py tests/reliability/test_doctor.py

.PHONY: demo test test-slow test-postgres-18 test-kills lint docs bench setup tools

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
	$(BIN)/python -m tests.json_keys

bench: tools
	$(BIN)/python benchmarks/starting.py
	$(BIN)/python benchmarks/ingest.py
	$(BIN)/python benchmarks/publishing.py
	$(BIN)/python benchmarks/matchups.py
	$(BIN)/python benchmarks/joint_calibration.py
	$(BIN)/python benchmarks/corrections.py
	$(BIN)/python benchmarks/serving.py
	$(BIN)/python benchmarks/spatial.py
	$(BIN)/python benchmarks/downscaling.py
	$(BIN)/python benchmarks/growth.py

setup:
	@sh scripts/setup.sh

tools:
	@sh scripts/setup.sh chromium=chromium ogrinfo=gdal-bin wget=wget
