PYTHON ?= python3
BIN := .venv/bin
NAME ?= cvsc

.PHONY: install experiment gui test lint bench

install: .venv/.dev

experiment: .venv/.installed
	$(BIN)/sumo-mixed run $(NAME) $(ARGS)

gui: .venv/.installed
	$(BIN)/sumo-mixed run $(NAME) --gui $(ARGS)

test: .venv/.dev
	$(BIN)/pytest -q -n auto $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict sumo_mixed controllers networks experiments bench examples

bench: .venv/.dev
	$(BIN)/python -m bench $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev]'
	touch $@ .venv/.installed
