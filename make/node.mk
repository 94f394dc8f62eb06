.PHONY: build-node test-node test-node-version test-bun lint-node demo-node

NODE_TOOLS := node_modules/.package-lock.json

$(NODE_TOOLS): package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	@touch $@

build-node:
	node node/build.cjs

test-node: build-node $(NODE_TOOLS)
	@scripts/need-packages redis-server
	npm test

# These two take the addon that is already built, since a change of PATH would make cargo build again.
test-node-version: $(NODE_TOOLS)
	@test -x "$(PREFIX)/bin/node" || { echo "Give PREFIX=, a folder that has bin/node." >&2; exit 1; }
	@scripts/need-packages redis-server
	"$(PREFIX)/bin/node" --version
	PATH="$(abspath $(PREFIX))/bin:$$PATH" node --test --test-reporter=spec node/test/*.test.cjs

test-bun:
	@test -x "$(PREFIX)/bin/bun" || { echo "Give PREFIX=, a folder that has bin/bun." >&2; exit 1; }
	"$(PREFIX)/bin/bun" test ./node/test/bun/arrays.test.cjs

lint-node: $(NODE_TOOLS)
	npm run lint

demo-node: build-node
	@node examples/demo/demo.js
