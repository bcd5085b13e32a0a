# Each target makes the environment that it needs in $(VENV). PYTHON=... picks the interpreter.
VENV ?= .venv
TEST_EXTRA ?= dev
BIN := $(VENV)/bin
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; \
	done)

.PHONY: demo test lint docs bench test-oldest test-install

# The demo ends by suggesting a command for any file, so it installs every reader.
demo: $(VENV)/has-all
	$(BIN)/skemd demo

test: $(VENV)/has-$(TEST_EXTRA)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build -W --keep-going -q -j auto docs docs/_build/html

# The speed and memory of decomposition, of the denoiser and the beat finder, and of files.
bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/speed
	$(BIN)/python -m benchmarks.denoiser_speed
	$(BIN)/python benchmarks/files.py

test-install: $(BIN)/python
	.ci/check-install $(BIN)/python

test-oldest:
	PIP_CONSTRAINT=$(CURDIR)/.ci/oldest.txt $(MAKE) test VENV=$(VENV)-oldest TEST_EXTRA=test

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "skemd needs Python 3.11 or newer: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
