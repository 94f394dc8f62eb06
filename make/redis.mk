# Fleets on real servers and in real processes, which the tests kill, stop and cut off.

.PHONY: test-redis

test: test-redis

test-redis: build-python
	@scripts/need-packages redis-server openssl
	$(PYTHON) -m pytest --quiet tests/redis $(ARGS)
