PYTHON ?= python3
HOSTS_PYTHON ?= python3.12
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: fit test test-slow test-all test-hosts lint site notebooks wheel-check lowest-check rprocess weights validation

fit: .venv/installed
	$(BIN)/jaxtherm fit grb130603b --binary any --out results/grb130603b --overwrite

test: .venv/installed-test
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-test
	$(PYTEST) -m slow

test-all: .venv/installed-test
	$(PYTEST)

# fiestaEM and NMMA, in an environment of their own. NMMA needs Python 3.12, and is tested without TensorFlow.
test-hosts: .venv/installed-dev
	$(BIN)/uv venv --quiet --allow-existing --no-python-downloads --python $(HOSTS_PYTHON) build/hosts
	$(BIN)/uv pip install --quiet --python build/hosts --editable '.[test,fiesta]' \
		bilby bilby_pipe sncosmo dust_extinction healpy joblib ligo.skymap requests
	$(BIN)/uv pip install --quiet --python build/hosts --no-deps nmma
	build/hosts/bin/python -m pytest tests/plugins/test_fiesta.py tests/plugins/test_nmma.py
	build/hosts/bin/python -m pytest tests/test_docs.py -k "examples_run and plugins"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

site: .venv/installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

notebooks: .venv/installed-notebooks
	$(BIN)/python -m tools.run_notebooks $(NOTEBOOKS)

wheel-check: .venv/installed-dev
	$(BIN)/python -m tools.check_install wheel

lowest-check: .venv/installed-dev
	$(BIN)/python -m tools.check_install lowest

rprocess: .venv/installed-network
	$(BIN)/python -m tools.rprocess_table

weights: .venv/installed
	$(BIN)/jaxtherm sweep build/sweep --config emulator/shipped.toml
	$(BIN)/jaxtherm train build/sweep --out emulator/weights.npz --steps 12000 --validation-runs 34 --replicates 12
	$(BIN)/jaxtherm sweep build/response --config emulator/response.toml
	$(BIN)/jaxtherm train build/response --out emulator/response.npz --steps 12000 --validation-runs 34 --replicates 16 \
		--plot docs/figures/emulator_errors.png

validation: .venv/installed-all
	$(BIN)/python -m validation $(STEPS)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jaxtherm needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/installed
