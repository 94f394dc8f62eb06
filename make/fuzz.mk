# `make fuzz` runs each of FUZZ_TARGETS for FUZZ_SECONDS on one core. It keeps what it has learnt in
# fuzz/corpus/, and an input that fails in fuzz/artifacts/; FUZZ_INPUT=that-file runs only that.

.PHONY: fuzz lint-fuzz

FUZZ_TARGETS ?= $(basename $(notdir $(wildcard fuzz/targets/*.rs)))
FUZZ_SECONDS ?= 300
FUZZ_BUILD := $(abspath $(CARGO_TARGET_DIR))/fuzz

SEEDS_assembler := $(wildcard examples/*.asm core/tests/diagnostics/*.asm) fuzz/seeds/long-forms.asm
SEEDS_constraint := $(wildcard examples/constraints/*.rule) fuzz/seeds/opcodes.rule
SEEDS_fleet := $(wildcard tests/fixtures/snapshots/fleet-*.snapshot)
SEEDS_loader := $(wildcard core/tests/fixtures/*.flux) examples/factorial.asm
SEEDS_protocol := fuzz/seeds/protocol.txt
SEEDS_snapshot := $(wildcard tests/fixtures/snapshots/v*.snapshot)

fuzz: $(FUZZ_TARGETS:%=fuzz-%)

# Sanitizers need a nightly compiler. Debug assertions turn on Cranelift's verifier. With no cache,
# what an input does cannot depend on those before it.
fuzz-%:
	@cargo fuzz --version >/dev/null 2>&1 || cargo install --locked cargo-fuzz
	@mkdir -p fuzz/corpus/$*
	@$(if $(SEEDS_$*),cp $(SEEDS_$*) fuzz/corpus/$*/)
	RUSTC_WRAPPER=$(CURDIR)/fuzz/instrument-own-crates FLUX_VM_CACHE_PROGRAMS=0 \
		cargo fuzz run --sanitizer none --debug-assertions --codegen-units 16 \
		--target-dir $(FUZZ_BUILD) $* $(FUZZ_INPUT) -- \
		-max_total_time=$(FUZZ_SECONDS) -max_len=4096 -len_control=0 -timeout=30 -print_final_stats=1

lint: lint-fuzz

lint-fuzz:
	cargo fmt --check --manifest-path fuzz/Cargo.toml
	cargo clippy --locked --manifest-path fuzz/Cargo.toml -- -D warnings
