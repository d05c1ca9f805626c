# Each target makes the virtual environment first if it is missing. It needs Python 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# There is one test worker for each core already, so none may start threads of its own.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 RAYON_NUM_THREADS=1

.PHONY: demo test lint docs gallery benchmark noise optimized

demo: $(VENV)/.core
	$(BIN)/python runs/demo.py

test: $(VENV)/.all
	$(ONE_THREAD) $(BIN)/python -m pytest -n auto --dist worksteal

lint: $(VENV)/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.all
	$(ONE_THREAD) $(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs --doctree-dir build/doctrees . site

gallery: $(VENV)/.core
	$(BIN)/python runs/gallery.py

benchmark: $(VENV)/.all
	$(BIN)/python runs/benchmark/benchmark.py

noise: $(VENV)/.all
	$(BIN)/python runs/noise/report.py

optimized: $(VENV)/.all
	$(BIN)/python runs/optimized/report.py

$(VENV)/.core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.all: $(VENV)/.core
	$(BIN)/python -m pip install --quiet --editable '.[all]'
	touch $@
