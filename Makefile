GO ?= go
# Extra flags for `go test`, such as -race, and for `tandem serve`.
TESTFLAGS ?=
# The slowest first, so that the others run beside it.
PACKAGES ?= ./workspace ./...
SERVEFLAGS ?=
# `make bench` generates FILES files, or makes COPIES copies of FOLDER. BENCHFLAGS=-h lists its other flags.
FILES ?= 100000
FOLDER ?=
COPIES ?= 1
BENCHFLAGS ?=
# `make install` goes to PREFIX/bin if PREFIX is set, and else to Go's bin directory. DESTDIR goes in front.
PREFIX ?= $(if $(DESTDIR),/usr/local)
# What `make dist` builds.
TARGETS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64
# On the command line, it takes the place of the version that Go finds in git.
VERSION =
STAMP = $(if $(VERSION),-X github.com/tandem/tandem/internal/ops.release=$(VERSION))
# Go would fail the build in a checkout that git refuses to read, and outside one would take the commit of whatever repository is above.
VCS = -buildvcs=$(shell test -d .git && git status --porcelain >/dev/null 2>&1 && echo auto || echo false)
BUILD = CGO_ENABLED=0 $(GO) build -trimpath $(VCS) $(if $(STAMP),-ldflags '$(STAMP)')
# `make soak` tries every fault, kills Tandem in KILLS rounds, and then loads it for SOAK.
KILLS ?= 1000
SOAK ?= 10m
SEED ?= 1
# `make fuzz` runs each target whose name matches FUZZ for FUZZTIME.
FUZZ ?= .
FUZZTIME ?= 1m

.PHONY: build run install dist test soak fuzz bench lint

build:
	$(BUILD) -o bin/tandem ./cmd/tandem

# Serves a fresh copy, so that trying things out leaves the example as it is.
run: build
	@scratch=$$(mktemp -d) && cp -R examples/reading "$$scratch/reading" && \
		exec bin/tandem serve "$$scratch/reading" $(SERVEFLAGS)

install:
	@set -e; dir="$(if $(PREFIX),$(PREFIX)/bin,$$($(GO) env GOBIN))"; \
	case "$$dir" in "") dir="$$($(GO) env GOPATH | cut -d: -f1)/bin";; "~/"*) dir="$$HOME/$${dir#??}";; esac; \
	$(BUILD) -o "$(DESTDIR)$$dir/" ./cmd/tandem; \
	echo "Installed $(DESTDIR)$$dir/tandem"; \
	[ -n "$(DESTDIR)" ] || [ "$$(command -v tandem)" -ef "$$dir/tandem" ] || echo "To run it as tandem, put $$dir first in your PATH."

dist:
	@CGO_ENABLED=0 GOOS= GOARCH= $(GO) run -trimpath -buildvcs=false ./internal/dist $(VCS) -version '$(VERSION)' -ldflags '$(STAMP)' $(TARGETS)

# Without npm, the tests that drive MCP's own clients are skipped.
test: $(if $(shell command -v npm),tools/node_modules)
	$(GO) test $(TESTFLAGS) $(PACKAGES)

soak:
	$(GO) test ./workspace ./internal/history ./internal/doctor -count=1 -timeout=0 -v -run 'AnyStep|FirstStart|Harm' -faults.all
	$(GO) test ./cmd/tandem -count=1 -timeout=0 -v -run '^TestKilledAtRandom$$' -kills $(KILLS) -kills.seed $(SEED)
	$(GO) test ./cmd/tandem -timeout=0 -v -run '^$$' -bench '^BenchmarkSoak$$' -benchtime=1x -soak $(SOAK)

# What it finds lands in the package's testdata/fuzz, where `make test` replays it.
fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9_]*' . | sed 's/:func / /' | sort | while read -r file target; do \
		echo "$$target" | grep -Eq '$(FUZZ)' || continue; \
		echo "$$target"; \
		$(GO) test $(TESTFLAGS) -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x "$$(dirname "$$file")" || exit; \
	done

# It goes on without npm, and says how to install each peer that is missing.
bench: build
	@$(MAKE) --silent bench/node_modules >&2 || true
	@$(GO) build -o bin/bench ./bench
	@bin/bench -files $(FILES) -folder "$(FOLDER)" -copies $(COPIES) $(BENCHFLAGS)

# The linters have module files of their own, to keep their dependencies out of Tandem's.
lint: bin/golangci-lint tools/node_modules bench/node_modules
	bin/golangci-lint run
	tools/node_modules/.bin/oxlint --deny-warnings internal/web/static bench/*.js tools/mcp
	tools/node_modules/.bin/tsc --project tools/tsconfig.json
	tools/node_modules/.bin/tsc --project bench/tsconfig.json

bin/golangci-lint: tools/go.mod tools/go.sum
	$(GO) -C tools build -o ../$@ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

%/node_modules: %/package.json %/package-lock.json
	cd $* && npm ci --no-audit --no-fund
	@touch $@
