# `make demo` and `make test` each work alone in a fresh clone. Each host's rules are in make/.

.DEFAULT_GOAL := build
.NOTPARALLEL:
.PHONY: build build-command demo test test-full lint clean test-core lint-core build-packages test-packages

# One folder for every build, so that the hosts share their dependencies.
export CARGO_TARGET_DIR ?= $(CURDIR)/target

HOSTS := php python node
BUILD_PACKAGES := build-essential php-cli php-dev libclang-dev
TEST_PACKAGES := $(BUILD_PACKAGES) git phpunit php-codesniffer php-fpm redis-server openssl \
	php-doctrine-instantiator php-symfony-cache

# A rule that runs $(PYTHON) depends on $(VENV), which make/python.mk creates.
VENV := .venv/ready
PYTHON := .venv/bin/python

-include make/*.mk

build: build-packages build-command $(HOSTS:%=build-%)

build-command:
	cargo build --release --locked

demo: build $(HOSTS:%=demo-%)

test: test-packages test-core $(HOSTS:%=test-%) test-dist

# The same tests, with many more cases of each property, and the slowest installs.
test-full:
	FLUX_TEST_SCALE=50 $(MAKE) test

lint: test-packages lint-core $(HOSTS:%=lint-%)

clean:
	rm -rf target dist .venv node_modules

build-packages:
	@scripts/need-packages $(BUILD_PACKAGES)

test-packages:
	@scripts/need-packages $(TEST_PACKAGES)

test-core:
	cargo test --locked

lint-core:
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
