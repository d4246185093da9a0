PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test quick lint

demo: .venv/.product
	$(BIN)/flexreserve demo

test: .venv/.dev
	$(BIN)/python -m pytest -n 2 --dist loadgroup

quick: .venv/.dev
	$(BIN)/python -m pytest -n 2 -m "not slow"

# mypy and import-linter do not follow the mapping of flows/, tasks/ and expectations/, so they read the wheel.
lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build dist
	$(BIN)/python -m build --wheel --no-isolation . > /dev/null
	$(BIN)/python -m zipfile -e dist/*.whl build/wheel
	cd build/wheel && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p flexreserve
	cd build/wheel && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e ".[dev]"
	touch $@ .venv/.product
