# One fleet in all three hosts, on a Redis server of its own.

.PHONY: build-demo-fleet demo-fleet test-demo-fleet

DEMO_FLEET_HOSTS = PYTHON="$(CURDIR)/$(PYTHON)" FLUX_VM_EXTENSION="$(FLUX_VM_EXTENSION)"

build-demo-fleet: build-php build-python build-node
	@scripts/need-packages redis-server

demo-fleet: build-demo-fleet
	@$(DEMO_FLEET_HOSTS) examples/fleets/redis/run.sh

test-demo-fleet: build-demo-fleet
	$(DEMO_FLEET_HOSTS) node --test --test-reporter=spec node/test/hosts/demo-fleet.test.cjs

test: test-demo-fleet
