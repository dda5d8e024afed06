PYTHON ?= python3
BIN := .venv/bin
NAME ?= cvsc

.PHONY: install experiment gui test lint bench scorecard wheel-check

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
	@# mypy must see the packages where they are installed: inside sumo_mixed.
	@rm -rf build/lint && mkdir -p build/lint && cp -R sumo_mixed bench examples build/lint
	@cp -R controllers networks experiments build/lint/sumo_mixed
	cd build/lint && ../../$(BIN)/mypy --strict --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache sumo_mixed bench examples

bench: .venv/.dev
	$(BIN)/python -m bench $(ARGS)

STUDIES = $(shell $(BIN)/python -c "from sumo_mixed.study.experiment import studies; print(*studies())")

scorecard: .venv/.installed
	for study in $(STUDIES); do $(BIN)/sumo-mixed run $$study $(ARGS) || exit; done
	$(BIN)/sumo-mixed scorecard $(addprefix results/,$(subst /,-,$(STUDIES))) > results/scorecard.md
	mv results/scorecard.md docs/scorecard.md

wheel-check: .venv/.dev
	.ci/wheel-check

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev]'
	touch $@ .venv/.installed
