# Pushing a version as a tag, such as 2.0.0, builds the packages, tries each and attaches them to a draft
# release. The tag has no "v" because PIE looks for it in the archives' names. Nothing goes to a registry.
name: Release

on:
  push:
    tags: ['[0-9]+.[0-9]+.[0-9]+*']
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  RUSTUP_TOOLCHAIN: '1.95'

jobs:
  version:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - if: github.ref_type == 'tag'
        name: The tag is the workspace's version
        run: grep -Fx "version = \"$GITHUB_REF_NAME\"" Cargo.toml

  wheel:
    needs: version
    strategy:
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel, windows-2022]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: '3.11'
      - uses: PyO3/maturin-action@v1
        with:
          rust-toolchain: ${{ env.RUSTUP_TOOLCHAIN }}
          manylinux: '2_28'
          args: --release --locked --out dist
      - run: python -m pip install --no-index dist/*.whl
      - run: python examples/demo/demo.py | grep 5040
      - run: flux-vm check examples/factorial.asm
      - uses: actions/upload-artifact@v4
        with:
          name: package-wheel-${{ matrix.os }}
          path: dist

  sources:
    needs: version
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: make dist-python-source dist-php-source
      - run: .venv/bin/pip install dist/flux_vm-*.tar.gz
      - run: .venv/bin/python examples/demo/demo.py | grep 5040
      - uses: actions/upload-artifact@v4
        with:
          name: package-sources
          path: dist

  node-binary:
    needs: version
    strategy:
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel, windows-2022]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: node node/build.cjs
      - if: runner.os == 'Linux'
        name: Build and try the binary for musl
        run: |
          docker run --rm --volume "$PWD:/src" --workdir /src --env CARGO_TARGET_DIR=/tmp/target \
            "rust:$RUSTUP_TOOLCHAIN-alpine" \
            sh -ec 'apk add build-base nodejs; node node/build.cjs; node examples/demo/demo.js | grep 5040'
      - uses: actions/upload-artifact@v4
        with:
          name: node-${{ matrix.os }}
          path: node/*.node

  node-tarball:
    needs: node-binary
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v4
        with:
          pattern: node-*
          merge-multiple: true
          path: node
      - run: mkdir dist && npm pack --pack-destination dist
      - uses: actions/upload-artifact@v4
        with:
          name: package-npm
          path: dist

  node-install:
    needs: node-tarball
    strategy:
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel, windows-2022]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
          path: checkout
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - uses: actions/download-artifact@v4
        with:
          name: package-npm
      # Outside the checkout, the demo's import can only find the installed package.
      - run: cp -R checkout/examples . && echo '{}' >package.json
      - run: npm install ./flux-vm-*.tgz
      - run: node examples/demo/demo.js | grep 5040
      - run: node_modules/.bin/flux-vm check examples/factorial.asm

  # Not on Windows, where ext-php-rs needs nightly Rust.
  php:
    needs: version
    strategy:
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15]
        php: ['8.1', '8.2', '8.3', '8.4', '8.5']
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: shivammathur/setup-php@v2
        with:
          php-version: ${{ matrix.php }}
          coverage: none
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y libclang-dev
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      # The empty list keeps make from asking for the distribution's own PHP.
      - run: make dist-php BUILD_PACKAGES=
      - run: mkdir unpacked && tar -xzf dist/*.tgz -C unpacked
      - run: php -d extension="$PWD/unpacked/flux_vm.so" examples/demo/demo.php | grep 5040
      - run: unpacked/flux-vm check examples/factorial.asm
      - uses: actions/upload-artifact@v4
        with:
          name: package-php-${{ matrix.php }}-${{ matrix.os }}
          path: dist

  release:
    if: github.ref_type == 'tag'
    needs: [wheel, sources, node-install, php]
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: package-*
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --verify-tag --generate-notes ./*
        env:
          GH_TOKEN: ${{ github.token }}
