# Every target makes its own environment, in .venv, from the versions in constraints.txt.

ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
export PYTHONUTF8 := 1
else
PYTHON ?= python3
SCRIPTS := bin
endif
# On Linux, the build of PyTorch: cpu, index (whatever pip's index has), or auto (cpu if no GPU).
TORCH ?= auto
# Where the CPU build comes from if pip's index has none; PyTorch's own index if empty.
CPU_INDEX ?=
VENV ?= .venv
# How many chapters or test files run at once.
JOBS ?= 2
# The chapters that `make book` executes; all of them if empty.
CHAPTERS ?=
# The pages that `make check-book` opens; all of them if empty.
PAGES ?=

BIN := $(abspath $(VENV))/$(SCRIPTS)
READY := $(VENV)/.ready
export PATH := $(BIN)$(if $(findstring ;,$(PATH)),;,:)$(PATH)

ifneq ($(wildcard ../shared/data),)
export SBGP_DATA_DIR ?= $(abspath ../shared/data)
endif

# With one thread each, results do not depend on the number of cores.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1
RUN := "$(BIN)/python" -m
INSTALL_OPTIONS := --torch $(TORCH) $(if $(CPU_INDEX),--cpu-index "$(CPU_INDEX)")
PINNED := $(RUN) pip install --constraint constraints.txt
PYTEST := $(ONE_THREAD) $(RUN) pytest -n $(JOBS)

.PHONY: help env book chapters html test test-slow test-era5 lint check-book check-wheel
.PHONY: reproduce pins check-pins clean
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / {printf "make %-12s %s\n", $$1, $$2}' Makefile

env: $(READY) ## Make the environment

$(READY): pyproject.toml constraints.txt
	$(PYTHON) tools/install.py --venv "$(VENV)" $(INSTALL_OPTIONS)
	@touch $@

book: chapters html ## Execute every chapter and build the book

chapters: $(READY) ## Execute the chapters into their twins
	$(ONE_THREAD) $(RUN) tools.execute --jobs $(JOBS) $(CHAPTERS)

html: $(READY) ## Build the book from the twins as they are
	rm -rf _build
	"$(BIN)/jupyter-book" build --warningiserror --keep-going .

test: $(READY) ## Run the unit tests, the examples, and nbval on every twin
	$(PYTEST) --dist loadfile --no-loadscope-reorder --nbval --nbval-current-env \
		--nbval-sanitize-with tests/nbval.cfg notebooks tests sbgp

test-slow: $(READY) ## Run every chapter again with other parameters and other data
	$(PYTEST) -m slow tests

test-era5: $(READY) ## Run the rainfall chapters on a file in ERA5's layout
	$(PYTEST) -m slow tests/test_era5_chapters.py

lint: $(READY) ## Check style and types
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

check-book: html ## Open every page in Chromium, and fail on anything broken
	$(RUN) tools.check_book _build/html $(PAGES)

check-wheel: $(READY) ## Install a wheel and a git URL elsewhere, and fit and report from each
	bash tools/check_wheel.sh $(INSTALL_OPTIONS)

reproduce: $(READY) ## Remake every shipped weight and stored result (hours)
	$(PINNED) --editable ".[benchmarks]"
	$(RUN) tools.reproduce
	rm -rf out/thresholds
	"$(BIN)/sbgp" sweep data/sweeps/thresholds.yml --out out/thresholds --jobs $(JOBS)
	cp out/thresholds/results.json data/sweeps/thresholds.json

pins: ## Complete constraints.txt for all systems; UPGRADE="numpy scipy" moves those pins
	$(PINNED) --quiet uv
	$(RUN) uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --quiet \
		--no-annotate --custom-compile-command "make pins" --output-file constraints.txt \
		$(addprefix --upgrade-package=,$(UPGRADE))

check-pins: $(READY) ## Check that the pins resolve to wheels on every supported system
	$(PINNED) --quiet uv
	$(RUN) tools.check_pins

clean: ## Remove the built book and the wheel
	rm -rf _build dist
