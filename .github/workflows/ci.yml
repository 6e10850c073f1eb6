name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # Ubuntu's Chromium is a snap, so the tests run in Debian. Those that need the recordings are skipped.
    container: python:3.11-bookworm
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      - run: bash .ci/run

  # The two jobs below have never run: Heartwire has so far been developed on Debian for x86-64 alone.
  quick:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: windows-latest, python: "3.11" }
          - { system: windows-latest, python: "3.14" }
          - { system: macos-latest, python: "3.11" }
          - { system: macos-latest, python: "3.14" }
          - { system: macos-15-intel, python: "3.11" }
          - { system: macos-15-intel, python: "3.13" }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # The first command is tried as a user would give it, before any other tool is installed.
      - run: ./run demo
      - if: runner.os == 'macOS'
        run: brew install icarus-verilog
      - if: runner.os == 'Windows'
        run: choco install iverilog --yes
      - run: ./run test --quick

  quick-arm64:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
    runs-on: ubuntu-24.04-arm
    container: python:${{ matrix.python }}-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: ./run demo
      - run: ./run test --quick
