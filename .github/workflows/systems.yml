# Tries the systems that .ci/run cannot. Tests that need a sound server or a framework skip here.
name: Systems

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  install-and-test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install as a user does
        run: python -m pip install .
      - name: Run the demo, and write the C library
        working-directory: ${{ runner.temp }}
        shell: bash
        run: |
          echocancel demo -o demo
          echocancel sdk -o sdk
      - name: Install the tests' packages
        run: python -m pip install -e ".[test]"
      - name: Test
        run: python -m pytest
