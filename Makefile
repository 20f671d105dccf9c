# Each target sets up what it needs in .venv. ARGS goes to the program: make run ARGS="mitdb/208"
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# PyQt5 has no wheel for ARM Linux, where the environment must see the system's.
ifeq ($(shell uname -s),Linux)
ifneq ($(shell uname -m),x86_64)
VENV_FLAGS := --system-site-packages
endif
endif

.PHONY: run test lint bench data train

run: $(VENV)/.has-ecgmon
	$(BIN)/ecgmon run $(ARGS)

# The source and the kernels are compiled first, or each worker and each program that a test starts would do it.
test: lint
	$(BIN)/python -m compileall -q drivers dsp ecgmon monitor replay tools
	$(BIN)/python -c "from monitor.cli.kernels import load_kernels; load_kernels()"
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lint: $(VENV)/.has-extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-extra-bench
	$(BIN)/python -m tools.bench $(ARGS)

# The records that the tests, `ecgmon evaluate`, bench and train use. They are then found without being named.
data: $(VENV)/.has-ecgmon
	$(BIN)/python -m tools.data $(ARGS)

train: $(VENV)/.has-extra-train
	$(BIN)/python -m tools.training $(ARGS)
	$(BIN)/python -m tools.training.marker
	$(BIN)/python -m tools.training.classic

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "ecgmon needs Python 3.11 or later: name one, as in make PYTHON=python3.12"; exit 2; }
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)

$(VENV)/.has-ecgmon: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --editable .
	touch $@

$(VENV)/.has-extra-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --editable ".[$*]"
	touch $@ $(VENV)/.has-ecgmon
