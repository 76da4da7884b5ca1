GO ?= go
# Extra flags for `go test`, such as -race, and for `tandem serve`.
TESTFLAGS ?=
SERVEFLAGS ?=

.PHONY: build run install test lint

build:
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/tandem ./cmd/tandem

# Serves a fresh copy, so that trying things out leaves the example as it is.
run: build
	@scratch=$$(mktemp -d) && cp -R examples/reading "$$scratch/reading" && \
		exec bin/tandem serve "$$scratch/reading" $(SERVEFLAGS)

install:
	CGO_ENABLED=0 $(GO) install -trimpath ./cmd/tandem

test:
	$(GO) test $(TESTFLAGS) ./...

# The linters have module files of their own, to keep their dependencies out of Tandem's.
lint: bin/golangci-lint tools/node_modules
	bin/golangci-lint run
	tools/node_modules/.bin/oxlint --deny-warnings internal/web/static
	tools/node_modules/.bin/tsc --project tools/tsconfig.json

bin/golangci-lint: tools/go.mod tools/go.sum
	$(GO) -C tools build -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

tools/node_modules: tools/package.json tools/package-lock.json
	cd tools && npm ci --no-audit --no-fund
	@touch $@
