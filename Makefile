PYTHON ?= python3
# For a new .venv: `cpu` is torch without CUDA, and `pypi` is PyPI's build, on Linux several GB.
TORCH ?= cpu
# How long `make fuzz` runs.
MINUTES ?= 5
BIN := .venv/bin
PIP := $(BIN)/pip --disable-pip-version-check
INSTALL := $(PIP) install --no-compile --constraint constraints.txt
INSTALLED := .venv/.installed
DEV := .venv/.installed-dev

.PHONY: quickstart install cpu-torch test test-all test-lowest fuzz audit lint bench studies reference docs notebooks install-check cluster-trial slurm-trial

quickstart: $(INSTALLED)
	$(BIN)/campaign run quickstart

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("rx-campaign needs Python 3.11 or newer: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	@case '$(TORCH)' in cpu | pypi) ;; *) echo 'TORCH is cpu or pypi.' >&2; exit 2 ;; esac
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@[ $(TORCH) = pypi ] || $(MAKE) --no-print-directory cpu-torch
	$(INSTALL) --editable .
	touch $@

# Unless torch is there, or pip would take a CPU build anyway, uv fetches one from PyTorch's index.
cpu-torch:
	@torch=$$(grep '^torch==' constraints.txt); \
	[ "$$(uname)" != Linux ] || $(PIP) show --quiet torch 2> /dev/null || \
	$(PIP) index versions torch 2> /dev/null | grep -qF "$${torch#*==}+cpu" || \
	{ $(PIP) install --quiet uv && $(BIN)/uv pip install --python $(BIN)/python \
		--torch-backend cpu --no-deps "$$torch"; } || \
	echo "PyTorch's index is out of reach, so torch comes from PyPI, with several GB of CUDA." >&2

$(DEV): $(INSTALLED)
	$(INSTALL) --editable '.[dev]'
	touch $@

test: $(DEV)
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m 'not slow'

test-all: $(DEV)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

test-lowest:
	PYTHON='$(PYTHON)' TORCH='$(TORCH)' scripts/test_lowest.sh $(TESTS)

fuzz: $(DEV)
	$(BIN)/python -m tests.fuzz --minutes $(MINUTES) $(if $(SEED),--seed $(SEED))

audit: $(DEV)
	$(BIN)/python -m tests.audit $(if $(LINKS),--links $(LINKS)) $(if $(SEED),--seed $(SEED))

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(DEV)
	$(BIN)/python -m benchmarks

studies: $(INSTALLED)
	$(BIN)/python -m scripts.studies

reference: $(DEV)
	$(BIN)/python -m scripts.reference

docs: $(DEV)
	$(BIN)/python -m scripts.site

notebooks: $(DEV)
	$(BIN)/python -m scripts.notebooks

install-check: $(DEV)
	scripts/install_check.sh

cluster-trial: $(INSTALLED)
	cluster/trial.sh

slurm-trial: $(INSTALLED)
	cluster/slurm_trial.sh
