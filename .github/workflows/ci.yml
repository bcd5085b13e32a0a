# The Makefile holds the steps. Tests on real records are skipped here, for want of SKEMD_DATA.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  # Tests run in one process per core already.
  OMP_NUM_THREADS: "1"
  OPENBLAS_NUM_THREADS: "1"

jobs:
  make:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: lint, python: "3.11", os: ubuntu-24.04 }
          - { target: docs, python: "3.11", os: ubuntu-24.04 }
          - { target: test-install, python: "3.11", os: ubuntu-24.04 }
          - { target: test-oldest, python: "3.11", os: ubuntu-24.04 }
          - { target: test, python: "3.14", os: ubuntu-24.04 }
          - { target: test, python: "3.11", os: ubuntu-24.04-arm }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # test-install clones the checkout.
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: make ${{ matrix.target }}

  generic-processor:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: make test
        env:
          NUMBA_CPU_NAME: generic
          PYTEST_ADDOPTS: tests/_kernels tests/decomposition/test_reference.py -k "not at_once"
