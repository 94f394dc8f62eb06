# `make bench`; see bench/README.md. The harness makes the targets that the chosen sections need.

.PHONY: bench bench-packages bench-server build-applications build-erlang build-peers build-bench-toolchain lint-bench

BENCH_BUILD := $(abspath $(CARGO_TARGET_DIR))/bench
BENCH_VENV := .venv/bench-ready
WASMI_PEER := --manifest-path bench/wasmi/Cargo.toml
CLANG_NATIVE := clang -O3 -march=native -ffp-contract=off -shared -fPIC
CLANG_WASM := clang --target=wasm32 -O3 -msimd128 -mbulk-memory -nostdlib -Wl,--no-entry -Wl,--export-all

# Only the report goes to stdout.
bench:
	@$(MAKE) --no-print-directory build-python $(BENCH_VENV) >&2
	@$(PYTHON) bench/run.py $(ARGS)

$(BENCH_VENV): $(VENV) bench/requirements.txt
	$(PYTHON) -m pip install --quiet --requirement bench/requirements.txt
	@touch $@

bench-packages:
	@scripts/need-packages clang lld luajit

bench-server:
	@scripts/need-packages redis-server

build-bench-toolchain:
	@scripts/need-packages php-cli time
	cargo build --release --locked --package flux-vm-cli

build-erlang:
	@scripts/need-packages erlang-base
	@mkdir -p $(BENCH_BUILD)
	erlc -o $(BENCH_BUILD) bench/programs/ring.erl

build-peers: $(BENCH_BUILD)/kernels.so $(BENCH_BUILD)/kernels.wasm
	cargo build --release --locked $(WASMI_PEER) --target-dir $(BENCH_BUILD)/wasmi

$(BENCH_BUILD)/kernels.so: bench/kernels/kernels.c make/bench.mk | bench-packages
	@mkdir -p $(@D)
	$(CLANG_NATIVE) $< -o $@

$(BENCH_BUILD)/kernels.wasm: bench/kernels/kernels.c make/bench.mk | bench-packages
	@mkdir -p $(@D)
	$(CLANG_WASM) $< -o $@

# The applications section writes these sources, and leaves alone those that are unchanged.
APPLICATIONS := $(basename $(wildcard $(BENCH_BUILD)/applications/*.c))

build-applications: $(APPLICATIONS:=.so) $(APPLICATIONS:=.wasm)

$(BENCH_BUILD)/applications/%.so: $(BENCH_BUILD)/applications/%.c make/bench.mk | bench-packages
	$(CLANG_NATIVE) $< -o $@

$(BENCH_BUILD)/applications/%.wasm: $(BENCH_BUILD)/applications/%.c make/bench.mk | bench-packages
	$(CLANG_WASM) $< -o $@

lint: lint-bench

lint-bench: lint-node
	npx tsc --strict --checkJs --noEmit --module node16 --types node bench/workers/*.cjs
	cargo fmt --check $(WASMI_PEER)
	cargo clippy --locked $(WASMI_PEER) --target-dir $(BENCH_BUILD)/wasmi -- -D warnings

# mypy checks the harness against the types of the packages that it imports.
lint-python: $(BENCH_VENV)
