name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    name: ${{ matrix.step }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        step: [lint, docs, tests, pulp4, lowest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          # The last is the default. PuLP 4 needs the other.
          python-version: |
            3.13
            3.11
      - name: Install LaTeX, for the tests of a study's tables
        if: matrix.step == 'tests'
        run: sudo apt-get update -qq && sudo apt-get install -y -qq --no-install-recommends texlive-latex-recommended
      - run: .ci/run ${{ matrix.step }}
