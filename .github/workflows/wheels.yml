# Builds a wheel for each system and tests that very wheel. Nothing is published.
name: wheels

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

env:
  # The pages and notebooks are UTF-8, which is not Windows' default.
  PYTHONUTF8: "1"

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: dtolnay/rust-toolchain@stable
        with:
          components: clippy, rustfmt
      - run: .ci/run
      - uses: actions/upload-artifact@v6
        with:
          name: manual
          path: site

  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15-intel, macos-15, windows-2025, windows-11-arm]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - name: Keep line endings as they are committed
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - uses: dtolnay/rust-toolchain@stable
      - name: Test the core
        run: cargo test --locked
      - name: Build the manylinux wheel and the sdist
        if: runner.os == 'Linux'
        run: make wheels
      - name: Build the wheel
        if: runner.os != 'Linux'
        run: |
          python -m pip install "maturin>=1.16,<2"
          maturin build --release --locked --strip --out dist
      - name: Test the wheel
        run: |
          python -m pip install "$(ls dist/*.whl)[test]"
          python -m pytest -q -n auto --dist worksteal tests docs README.md --ignore=tests/notebooks
      - uses: actions/upload-artifact@v6
        with:
          name: dist-${{ matrix.os }}
          path: dist
