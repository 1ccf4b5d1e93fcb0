PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: run test crossings lint bench install lock

run: $(INSTALLED)
	$(BIN)/tieset serve --examples

# The tests multiply many small matrices, which is quickest on one thread. A file's tests share a server, so they stay
# in one process. Each process starts servers of its own, so more than four would gain little.
test: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q --numprocesses logical --maxprocesses 4 --dist loadfile

# SEEDS is the first seed and how many to try.
crossings: $(INSTALLED)
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m crossings $(SEEDS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED)
	for name in server methods worksheet re_evaluation queue_load endurance; do $(BIN)/python benchmarks/$$name.py || exit; done

install: $(INSTALLED)

$(INSTALLED): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Tieset needs Python 3.11 or later: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --require-hashes -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

# Needs uv. The lock file is in pip's format, so that installing needs nothing but Python.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --extra dev --no-header \
		pyproject.toml -o requirements.lock
