name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      matrix:
        target: [test, test-slow]
    runs-on: ubuntu-latest
    # Debian, because Ubuntu has Chromium only as a snap. `--init` reaps the servers that the tests stop.
    container:
      image: python:3.11-bookworm
      options: --init
    timeout-minutes: 30
    env:
      WINDWARDEN_REQUIRE_TOOLS: "1"
    steps:
      - uses: actions/checkout@v4
      - run: .ci/tools
      # The real records of EDP, CARE and La Haute Borne are not in the repository, so the tests that read them
      # are skipped here, and pytest's summary lists them. `.ci/run` fails without those records.
      - name: make ${{ matrix.target }}, without the tests on real records
        run: make ${{ matrix.target }}
