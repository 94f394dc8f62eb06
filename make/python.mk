# The Python package, installed in place into .venv. The venv is never put on PATH, because any
# change to PATH rebuilds the PHP binding.

.PHONY: build-python test-python lint-python demo-python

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

lint-python: $(VENV)
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy

demo-python: build-python
	@$(PYTHON) examples/demo/demo.py
