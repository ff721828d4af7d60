# Every target makes the environment that it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
RANKS ?= 2
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
# The environment is installed without bytecode. If none could be saved, each start would take 3 s more.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-slow lint bench paper clean

install: $(VENV)/.installed

# Without --no-compile, pip spends much of its time on modules that are never imported.
$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable '.[mpich]'
	touch $@

$(VENV)/.developer: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable '.[mpich,test,lint]'
	touch $(VENV)/.installed $@

demo: install
	mkdir -p results
	$(BIN)/mpiexec -n $(RANKS) mpi-shear run jobs/demo.toml -o results/demo.h5 --overwrite
	$(BIN)/mpi-shear summary results/demo.h5
	$(BIN)/mpi-shear report results/demo.h5 -o results/demo --overwrite

test: $(VENV)/.developer
	$(BIN)/pytest -n 2 -m 'not slow and not mpi'
	$(BIN)/mpiexec -n 2 python -m pytest --only-mpi -q -p no:cacheprovider tests/parallel

test-slow: $(VENV)/.developer
	$(BIN)/pytest -n 2 -m slow

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: $(VENV)/.developer
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.beads

include jobs/paper/paper.mk

clean:
	rm -rf results build dist
