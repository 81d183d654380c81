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
        include:
          # A build runs only on its own C library or a newer one. The container holds that at glibc 2.35.
          - os: ubuntu-latest
            container: ubuntu:22.04
          - os: windows-latest
          - os: macos-latest
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    timeout-minutes: 60
    steps:
      # setup-python would bring in the runner's Python, which needs the runner's newer C library.
      - if: runner.os == 'Linux'
        name: Install Python, git and a screen in the container
        env:
          DEBIAN_FRONTEND: noninteractive
        run: |
          apt-get update
          apt-get install -y binutils git software-properties-common xauth xvfb
          add-apt-repository -y ppa:deadsnakes/ppa
          apt-get install -y python3.11 python3.11-venv libpython3.11
          ln -s /usr/bin/python3.11 /usr/local/bin/python
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - if: runner.os != 'Linux'
        uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: actions/checkout@v6
      - if: runner.os == 'Windows'
        run: choco install innosetup --no-progress -y
      # gretl, R and LaTeX are installed by .ci/run alone, so their tests may skip here.
      - run: python packaging/bootstrap.py test --allow-missing-programs
      - run: python packaging/build.py
      - run: python packaging/bootstrap.py test tests/shipped -k frozen --numprocesses 0
      - uses: actions/upload-artifact@v7
        with:
          name: nkpc-workbench-${{ runner.os }}
          path: |
            dist/*.tar.gz
            dist/*.dmg
            dist/*.zip
            dist/*-setup.exe
