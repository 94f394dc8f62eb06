FLUX_VM_ROOT = $(top_srcdir)/../..
CARGO_TARGET_DIR ?= $(FLUX_VM_ROOT)/target
CARGO_BUILD = "$(CARGO)" build --release --locked \
    --manifest-path "$(FLUX_VM_ROOT)/Cargo.toml" --target-dir "$(CARGO_TARGET_DIR)"
LIBRARY_SUFFIX = $(if $(filter Darwin,$(shell uname -s)),dylib,so)

# Beside php itself, which is on the path.
FLUX_VM_BINDIR ?= $(dir $(PHP_EXECUTABLE))

# Listed so that `sudo make install` after `make` does not run cargo, which root may not have.
FLUX_VM_SOURCES := $(addprefix $(FLUX_VM_ROOT)/, Cargo.toml Cargo.lock $(shell cd "$(FLUX_VM_ROOT)" && \
    find core cli bindings/php -name '*.rs' -o -name Cargo.toml))

.PHONY: install-command clean-command
all build-modules: modules/flux_vm.so flux-vm
install: install-command
clean: clean-command

# ext-php-rs finds PHP on the path. Naming the same one would only make it build again.
modules/flux_vm.so: $(FLUX_VM_SOURCES) Makefile
	config="$$(command -v "$(PHP_CONFIG)")"; \
	[ "$(PHP_EXECUTABLE)" -ef "$$(command -v "$${PHP:-php}")" ] || export PHP="$(PHP_EXECUTABLE)"; \
	[ "$$config" -ef "$$(command -v "$${PHP_CONFIG:-php-config}")" ] || export PHP_CONFIG="$$config"; \
	$(CARGO_BUILD) --package flux-vm-php
	mkdir -p modules
	rm -f $@
	cp "$(CARGO_TARGET_DIR)/release/libflux_vm_php.$(LIBRARY_SUFFIX)" $@

flux-vm: $(FLUX_VM_SOURCES)
	$(CARGO_BUILD) --package flux-vm-cli
	rm -f $@
	cp "$(CARGO_TARGET_DIR)/release/flux-vm" $@

install-command: flux-vm
	mkdir -p "$(INSTALL_ROOT)$(FLUX_VM_BINDIR)"
	$(INSTALL) -m 755 flux-vm "$(INSTALL_ROOT)$(FLUX_VM_BINDIR)"

clean-command:
	rm -f flux-vm
