# Each host's suite on the oldest and the newest version that the README claims. The hosts come from
# conda-forge, and stay in the target folder for the next run.

.PHONY: test-versions

HOST_VERSIONS := php-8.1 php-8.5 python-3.10 python-3.14 node-20 node-24
VERSIONS_FOLDER := $(abspath $(CARGO_TARGET_DIR))/versions
MICROMAMBA ?= micromamba

host_of = $(firstword $(subst -, ,$(1)))
package_of = $(subst -,=,$(patsubst node-%,nodejs-%,$(1)))

test-versions: $(HOST_VERSIONS:%=test-on-%) test-on-bun-1.3

# One alone, and not only those above: `make test-on-node-22`.
test-on-%: $(VERSIONS_FOLDER)/%/ready build
	$(MAKE) test-$(call host_of,$*)-version PREFIX="$(<D)"

# Bun has only the few tests of what the package does differently there.
test-on-bun-%: $(VERSIONS_FOLDER)/bun-%/ready build-node
	$(MAKE) test-bun PREFIX="$(<D)"

.PRECIOUS: $(VERSIONS_FOLDER)/%/ready
$(VERSIONS_FOLDER)/%/ready:
	@command -v $(MICROMAMBA) >/dev/null || { \
		echo "This needs micromamba, a single program that installs packages from conda-forge." >&2; \
		echo "Get it from https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html" >&2; \
		echo "and put it on the PATH, or name it with MICROMAMBA=/path/to/micromamba." >&2; \
		exit 1; }
	$(MICROMAMBA) create --yes --quiet --prefix "$(@D)" --override-channels --channel conda-forge \
		$(call package_of,$*)
	@touch $@
