# The Python package, installed in place into .venv. The venv is never put on PATH, because any
# change to PATH rebuilds the PHP binding.

.PHONY: build-python test-python test-python-version lint-python demo-python

PYTHON_MODULE := python/flux_vm/_native.abi3.so
PYTHON_MODULE_SOURCES := Cargo.toml Cargo.lock pyproject.toml core/Cargo.toml \
	$(shell find core/src cli/src cli/Cargo.toml bindings/python)

$(VENV): python/requirements-dev.txt
	@python3 -c 'import ensurepip' 2>/dev/null || scripts/need-packages python3-venv
	python3 -m venv .venv
	$(PYTHON) -m pip install --quiet --requirement $<
	@touch $@

$(PYTHON_MODULE): $(VENV) $(PYTHON_MODULE_SOURCES)
	@scripts/need-packages build-essential
	env -u CONDA_PREFIX VIRTUAL_ENV="$(CURDIR)/.venv" .venv/bin/maturin develop --release --locked
	@touch $@

build-python: $(PYTHON_MODULE)

# One test passes a run from host to host.
test-python: build-python build-php build-node
	@scripts/need-packages git redis-server
	$(PYTHON) -m pytest --quiet

# `make test-python-version PREFIX=<an environment with bin/python3>` runs the same suite on that
# Python. One abi3 module serves every version, so its venv gets a copy of what maturin put in
# .venv: the path to python/, the package's metadata and the command.
test-python-version: VERSION_VENV = $(abspath $(CARGO_TARGET_DIR))/venvs/$(notdir $(abspath $(PREFIX)))
test-python-version: build-python build-php build-node
	@test -n "$(PREFIX)" -a -x "$(PREFIX)/bin/python3" || \
		{ echo "Set PREFIX to an environment that has bin/python3." >&2; exit 2; }
	@scripts/need-packages git redis-server
	"$(PREFIX)/bin/python3" -m venv $$(test "$(VERSION_VENV)/bin/python3" -ef "$(PREFIX)/bin/python3" \
		|| echo --clear) "$(VERSION_VENV)"
	"$(VERSION_VENV)/bin/python" -m pip install --quiet --requirement python/requirements-dev.txt
	cp -R .venv/lib/python*/site-packages/flux_vm[.-]* \
		"$$("$(VERSION_VENV)/bin/python" -c 'import site; print(site.getsitepackages()[0])')"
	sed 's|$(CURDIR)/.venv|$(VERSION_VENV)|' .venv/bin/flux-vm > "$(VERSION_VENV)/bin/flux-vm"
	chmod +x "$(VERSION_VENV)/bin/flux-vm"
	"$(VERSION_VENV)/bin/python" -m pytest --quiet

lint-python: $(VENV)
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy

demo-python: build-python
	@$(PYTHON) examples/demo/demo.py
