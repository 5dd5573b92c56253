PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark model

demo: .venv/.run
	$(BIN)/rhocast demo

test: .venv/.test
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

benchmark: .venv/.test
	$(BIN)/python -m rhocast.experiments.benchmark

# Rebuilds the reduced-order model that ships in the package.
model: .venv/.test
	$(BIN)/rhocast train source=msis start=1997-01-01 end=2009-01-01 training.errors=jb2008 out=models/reduced/default.nc

.venv/.run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.test: .venv/.run
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@
