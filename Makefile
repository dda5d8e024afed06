# Each recipe is one plain command, so that it needs no POSIX shell.
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif
NAME ?= cvsc
TOUCH := $(BIN)/python -c "import pathlib, sys; [pathlib.Path(p).touch() for p in sys.argv[1:]]"

.PHONY: install experiment gui test test-slow lint bench docs reference tutorials results scorecard wheel-check

install: .venv/.dev

experiment: .venv/.installed
	$(BIN)/sumo-mixed run $(NAME) $(ARGS)

gui: .venv/.installed
	$(BIN)/sumo-mixed run $(NAME) --gui $(ARGS)

test: .venv/.dev
	$(BIN)/pytest -q -n auto -m "not slow" $(ARGS)

test-slow: .venv/.dev
	$(BIN)/pytest -q -n auto -m slow $(ARGS)

lint: .venv/.dev
	$(BIN)/python .ci/lint.py

bench: .venv/.dev
	$(BIN)/python -m bench $(ARGS)

docs: .venv/.dev
	$(BIN)/zensical build --clean --strict

reference: .venv/.installed
	$(BIN)/python .ci/manual reference

tutorials: .venv/.dev
	$(BIN)/python .ci/manual tutorials $(PAGES)

results: .venv/.dev
	$(BIN)/python .ci/manual results "$(STUDIES)" $(ARGS)

scorecard: .venv/.dev
	$(BIN)/python .ci/manual scorecard "$(STUDIES)" $(ARGS)

wheel-check: .venv/.dev
	$(BIN)/python .ci/wheel_check.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	@$(TOUCH) $@

.venv/.dev: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	@$(TOUCH) $@ .venv/.installed
