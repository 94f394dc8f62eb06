CARGO_TARGET_DIR ?= $(top_srcdir)/../../target
LIBRARY_SUFFIX = $(if $(filter Darwin,$(shell uname -s)),dylib,so)

.PHONY: cargo-build install-command
all build-modules: cargo-build

cargo-build:
	PHP="$(PHP_EXECUTABLE)" PHP_CONFIG="$$(command -v "$(PHP_CONFIG)")" \
	    "$(CARGO)" build --release --locked -p flux-vm-php -p flux-vm-cli \
	    --manifest-path "$(top_srcdir)/../../Cargo.toml" --target-dir "$(CARGO_TARGET_DIR)"
	mkdir -p modules
	cp "$(CARGO_TARGET_DIR)/release/libflux_vm_php.$(LIBRARY_SUFFIX)" modules/flux_vm.so

# Beside php itself, which is on the path.
FLUX_VM_BINDIR ?= $(dir $(PHP_EXECUTABLE))

install: install-command

install-command: cargo-build
	mkdir -p "$(INSTALL_ROOT)$(FLUX_VM_BINDIR)"
	$(INSTALL) -m 755 "$(CARGO_TARGET_DIR)/release/flux-vm" "$(INSTALL_ROOT)$(FLUX_VM_BINDIR)"
