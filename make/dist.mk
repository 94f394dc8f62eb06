# `make dist` packs what `make build` made, for this platform; see docs/install.md.

.PHONY: dist dist-python dist-python-source dist-node dist-php dist-php-source test-dist

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
PHP_SOURCES := Cargo.toml Cargo.lock LICENSE composer.json core cli bindings php/ext php/stubs
PHP_STAGE := $(abspath $(CARGO_TARGET_DIR))/php-package

dist: dist-python dist-python-source dist-node dist-php dist-php-source

# maturin tags the wheel with the newest glibc whose symbols it finds in the module.
dist-python: build-python
	rm -f dist/flux_vm-*.whl
	env -u CONDA_PREFIX VIRTUAL_ENV="$(CURDIR)/.venv" .venv/bin/maturin build --release --locked \
		--interpreter "$(CURDIR)/$(PYTHON)" --out dist

dist-python-source: $(VENV)
	rm -f dist/flux_vm-*.tar.gz
	.venv/bin/maturin sdist --out dist

# It takes every node/*.node, so binaries from other platforms can be put there first.
dist-node: build-node
	@mkdir -p dist
	rm -f dist/flux-vm-*.tgz
	npm pack --loglevel warn --pack-destination dist

dist-php: build-php build-command
	rm -rf "$(PHP_STAGE)" dist/php_flux_vm-*_php*.tgz
	mkdir -p dist "$(PHP_STAGE)"
	cp "$(FLUX_VM_EXTENSION)" "$(PHP_STAGE)/flux_vm.so"
	cp -R "$(CARGO_TARGET_DIR)/release/flux-vm" composer.json LICENSE php/stubs "$(PHP_STAGE)"
	platform=$$(php -n php/ext/platform.php) && \
		tar -czf "dist/php_flux_vm-$(VERSION)_$$platform.tgz" -C "$(PHP_STAGE)" $$(ls "$(PHP_STAGE)")

# git knows which files are sources, and which were left by phpize.
dist-php-source:
	rm -rf "$(PHP_STAGE)-source" dist/php_flux_vm-*-src.tgz
	mkdir -p dist "$(PHP_STAGE)-source/php_flux_vm-$(VERSION)"
	git ls-files -z --cached --others --exclude-standard $(PHP_SOURCES) >"$(PHP_STAGE)-source/list"
	tar -chf - --null -T "$(PHP_STAGE)-source/list" | tar -xf - -C "$(PHP_STAGE)-source/php_flux_vm-$(VERSION)"
	tar -czf dist/php_flux_vm-$(VERSION)-src.tgz -C "$(PHP_STAGE)-source" php_flux_vm-$(VERSION)

test-dist: test-packages dist
	$(PYTHON) -m pytest --quiet tests/install $(if $(FLUX_TEST_SCALE),,-m 'not full') $(ARGS)
