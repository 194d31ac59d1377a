name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - uses: mamba-org/setup-micromamba@v2
      # This takes the place of the image's MySQL, which .ci/run would not remove.
      - run: sudo apt-get update && sudo apt-get install --yes mariadb-server-core mariadb-client-core
      - run: .ci/run
