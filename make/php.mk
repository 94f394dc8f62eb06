.PHONY: build-php test-php test-php-valgrind test-php-version lint-php demo-php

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
ifdef FLUX_TEST_SCALE
	$(MAKE) test-php-valgrind
endif

# The suite, and the PHP processes that it starts, under Valgrind. PHP's allocator is off so that Valgrind sees each block,
# and USE_TRACKED_ALLOC keeps `memory_limit` working. PHP compares strings by whole words and PCRE's JIT reads beyond their
# ends, so undefined values are ignored and that JIT is off. These groups of tests are left out:
#   ffi       sets floating-point modes, which Valgrind does not emulate
#   fpm       makes thousands of requests of a worker
#   memory    measures memory, or starts hundreds of processes to exhaust it
VALGRIND := valgrind --quiet --error-exitcode=99 --exit-on-first-error=yes --undef-value-errors=no --fair-sched=yes \
	--read-inline-info=no

test-php-valgrind: test-packages build-php
	@scripts/need-packages valgrind
	FLUX_TEST_SCALE=1 USE_ZEND_ALLOC=0 USE_TRACKED_ALLOC=1 FLUX_TEST_VALGRIND="$(VALGRIND)" \
		FLUX_VM_EXTENSION="$(FLUX_VM_EXTENSION)" \
		$(VALGRIND) $(PHP_WITH_EXTENSION) -d pcre.jit=0 "$$(command -v phpunit)" --exclude-group ffi,fpm,memory

# The suite on the PHP that is installed in PREFIX, such as a conda-forge environment. Its build has a folder of its own,
# which starts as a copy of the ordinary one so that only the crates that depend on PHP are compiled again.
# The tests in the groups ffi, fpm, opcache and pcntl are left out where that PHP lacks the part, and the runner lists them.
PHP_VERSION_TARGET = $(abspath $(CARGO_TARGET_DIR))/php-$(shell "$(PREFIX)/bin/php-config" --version)
PHP_VERSION_EXTENSION = $(PHP_VERSION_TARGET)/release/libflux_vm_php.$(PHP_LIBRARY_SUFFIX)

test-php-version: test-packages build-php
	$(if $(PREFIX),,$(error Name the folder that has bin/php, as in `make test-php-version PREFIX=/opt/php85`))
	@scripts/need-packages php-symfony-polyfill-mbstring
	"$(PREFIX)/bin/php-config" --version
	[ -d "$(PHP_VERSION_TARGET)" ] || { mkdir "$(PHP_VERSION_TARGET)" && cp -Rp "$(CARGO_TARGET_DIR)/release" "$(PHP_VERSION_TARGET)"; }
	PHP="$(abspath $(PREFIX))/bin/php" PHP_CONFIG="$(abspath $(PREFIX))/bin/php-config" \
		cargo build --release --locked -p flux-vm-php --target-dir "$(PHP_VERSION_TARGET)"
	FLUX_VM_EXTENSION="$(PHP_VERSION_EXTENSION)" "$(PREFIX)/bin/php" -d extension="$(PHP_VERSION_EXTENSION)" \
		-d include_path="$$(php -r 'echo get_include_path();')" php/tests/scripts/run-suite.php

lint-php: test-packages
	phpcs -q
