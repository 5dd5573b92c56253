PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --editable
# pip would compile on one core, and the libraries' own tests too.
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests?/' .venv/lib assim experiments models observations || true

# Each worker takes whole files, on one thread. glibc keeps what NumPy frees, for fresh pages are dear in a virtual machine.
PYTEST := OMP_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=134217728 \
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-slow test-studies test-rest lint benchmark model background java chromium

demo: .venv/.run
	$(BIN)/rhocast demo

# Needs no Java, browser, root or outside data.
test: .venv/.test
	$(PYTEST) --quick

test-slow: .venv/.test java chromium
	$(PYTEST) -m 'slow and not study'

test-studies: .venv/.test java
	$(PYTEST) -m study

# Those two in one session, so that neither core waits for the other between them.
test-rest: .venv/.test java chromium
	$(PYTEST) -m slow

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	NODE_OPTIONS=--max-semi-space-size=128 $(BIN)/pyright  # with less garbage collection, a sixth faster

benchmark: .venv/.test java
	$(BIN)/python -m rhocast.experiments.benchmarks

# Rebuilds the reduced-order model that ships in the package.
model: .venv/.test java
	$(BIN)/rhocast train source=msis start=1997-01-01 end=2009-01-01 training.errors=jb2008 out=models/reduced/default.nc

# Rebuilds the learned background that ships in the package, from the measured densities in RHOCAST_DATA.
background: .venv/.test
	$(BIN)/rhocast train model=background training.data=$${RHOCAST_DATA:-../shared/data} out=models/atmosphere/learned/background.nc

# Orekit, which gives JB2008 and checks the propagator, runs on Java.
java:
	@java -version 2>/dev/null || { apt-get update && apt-get install --yes default-jre-headless; } \
		|| { echo "Install Java 11 or later (Debian: default-jre-headless; conda-forge: openjdk)."; exit 1; }

# The report is tested in a real browser.
chromium:
	@chromium --version 2>/dev/null || { apt-get update && apt-get install --yes --no-install-recommends chromium; } \
		|| echo "Chromium is not on the PATH, so the tests of the report in a browser will skip."

.venv/.run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) .
	$(COMPILE)
	touch $@

.venv/.test: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) '.[test]'
	$(COMPILE)
	touch .venv/.run $@
