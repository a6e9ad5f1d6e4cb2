# Each target sets up what it needs in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: serve notebooks docs pictures test lint bench platforms
.PRECIOUS: $(VENV)/with-%

serve: $(VENV)/installed
	$(BIN)/panel serve app --address localhost --show $(FLAGS)

notebooks: $(VENV)/with-notebooks
	$(BIN)/jupyter lab notebooks $(FLAGS)

docs: $(VENV)/with-docs
	$(BIN)/python docs/tools/reference.py
	$(BIN)/sphinx-build --quiet --fail-on-warning docs docs/_build
	@echo "Open docs/_build/index.html"

pictures: $(VENV)/with-test
	$(BIN)/python docs/tools/pictures.py $(ONLY)

test: $(VENV)/with-test
	$(BIN)/pytest -n 2 $(FLAGS)

lint: $(VENV)/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/with-bench
	$(BIN)/python -m tests.benchmarks $(ONLY)

platforms: $(VENV)/with-test
	$(BIN)/python -m tests.platforms

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/installed
