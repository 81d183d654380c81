name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # The oldest Linux offered, since a build runs only on its own C library or a newer one.
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y xvfb xauth
      - if: runner.os == 'Windows'
        run: choco install innosetup --no-progress -y
      # gretl, R and LaTeX are installed by .ci/run alone, so their tests may skip here.
      - run: python packaging/bootstrap.py test --allow-missing-programs
      - run: python packaging/build.py
      - run: python packaging/bootstrap.py test tests/shipped -k frozen --numprocesses 0
      - uses: actions/upload-artifact@v4
        with:
          name: nkpc-workbench-${{ runner.os }}
          path: |
            dist/*.tar.gz
            dist/*.dmg
            dist/*.zip
            dist/*-setup.exe
