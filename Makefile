# Each target first installs what it misses; see docs/install.md.
BIN := .venv/bin
CORES ?= $(shell getconf _NPROCESSORS_ONLN | awk '{ print ($$1 < 4 ? $$1 : 4) }')
PYTEST = $(BIN)/python -m pytest $(PYTEST_FLAGS)
PARALLEL = -n $(CORES) --dist loadfile

.PHONY: help install install-dev demo test test-long test-slow test-wheel test-slurm test-oldest test-conda
.PHONY: lint benchmark validate

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{ printf "make %-12s %s\n", $$1, $$2 }'

install: ## Install PETSc, SLEPc and MPI if they are missing, and the rest into .venv/.
	@bash scripts/install.sh

install-dev:
	@bash scripts/install.sh test,lint

demo: install ## Run the default study.
	@$(BIN)/heomdpt run -j$(CORES)

test: install-dev ## Run the tests.
	$(PYTEST) $(PARALLEL)

test-long: install-dev ## Run the tests that take over ten seconds each.
	$(PYTEST) $(PARALLEL) -m long

test-slow: install-dev ## Run the tests that take minutes each.
	$(PYTEST) $(PARALLEL) -m slow

test-wheel: install-dev ## Install the wheel where there is no PETSc and no compiler, and test it.
	$(PYTEST) -m wheel tests/install

test-slurm: install-dev ## Start a SLURM of two nodes (as root), run studies through it, and stop it.
	bash scripts/slurm.sh run $(PYTEST) -m slurm tests/slurm

test-oldest: install-dev ## Try the oldest Snakemake and SLURM plugin that are allowed (as root).
	bash scripts/slurm.sh run bash scripts/test_oldest.sh $(PYTEST_FLAGS) \
	    -m "versions or not slurm" tests/study/test_invocation.py tests/slurm/test_cluster.py

test-conda: install-dev ## Build the conda environment, and run a study and the solver's tests in it.
	PYTEST_FLAGS="$(PYTEST_FLAGS)" bash scripts/test_conda.sh

lint: install-dev ## Check style and types.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: install-dev ## Time heomdpt against a shift-invert baseline and QuTiP.
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/fmo.py --seconds 60

validate: install-dev ## Check the errors and the transition finder against known answers.
	$(BIN)/python benchmarks/validate_depth.py
	$(BIN)/python benchmarks/validate_budget.py
	$(BIN)/python benchmarks/validate_transitions.py
