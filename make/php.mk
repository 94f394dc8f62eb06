.PHONY: build-php test-php lint-php demo-php

PHP_LIBRARY_SUFFIX := $(if $(filter Darwin,$(shell uname -s)),dylib,so)
FLUX_VM_EXTENSION := $(abspath $(CARGO_TARGET_DIR))/release/libflux_vm_php.$(PHP_LIBRARY_SUFFIX)
PHP_WITH_EXTENSION := php -d extension="$(FLUX_VM_EXTENSION)"

build-php: build-packages
	cargo build --release --locked -p flux-vm-php

demo-php: build-php
	@$(PHP_WITH_EXTENSION) examples/demo/demo.php

# The variable tells the tests what to load into the PHP processes that they start.
test-php: test-packages build-php
	FLUX_VM_EXTENSION="$(FLUX_VM_EXTENSION)" $(PHP_WITH_EXTENSION) "$$(command -v phpunit)"

lint-php: test-packages
	phpcs -q
