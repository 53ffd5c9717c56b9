PYTHON ?= python3
BIN := .venv/bin

.PHONY: fit test lint notebooks wheel-check weights

fit: .venv/installed
	$(BIN)/jaxtherm fit grb130603b --out results/grb130603b --overwrite

test: .venv/installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/installed-notebooks
	$(BIN)/python -m tools.run_notebooks

wheel-check: .venv/installed-dev
	$(BIN)/python -m tools.check_install wheel

weights: .venv/installed
	$(BIN)/jaxtherm sweep build/sweep --config emulator/shipped.toml
	$(BIN)/jaxtherm train build/sweep --out emulator/weights.npz --steps 12000 --validation-runs 34 --replicates 12 \
		--plot docs/figures/emulator_errors.png

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jaxtherm needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/installed
