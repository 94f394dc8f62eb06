.PHONY: build-node test-node lint-node demo-node

NODE_TOOLS := node_modules/.package-lock.json

$(NODE_TOOLS): package.json package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	@touch $@

build-node:
	node node/build.cjs

test-node: build-node $(NODE_TOOLS)
	@scripts/need-packages redis-server
	npm test

lint-node: $(NODE_TOOLS)
	npm run lint

demo-node: build-node
	@node examples/demo/demo.js
