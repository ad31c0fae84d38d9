PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: chaos demo install lint test

demo: $(VENV)/.run
	$(BIN)/windwarden demo

install: $(VENV)/.dev

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Two processes of one thread each: torch's threads spin while they wait, and would starve the other process.
test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

# The fault tests at full length.
chaos: install
	WINDWARDEN_LONG=1 WINDWARDEN_REQUIRE_KAFKA=1 $(BIN)/pytest tests/streams/test_faults.py

# uv links packages from its cache, so that a second checkout does not copy torch again.
$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet uv

$(VENV)/.run: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --compile-bytecode --python $(BIN)/python --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --compile-bytecode --python $(BIN)/python --editable '.[dev]'
	touch $@ $(VENV)/.run
