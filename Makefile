PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
PIP ?= $(BIN)/python -m pip
STUBS ?= proto
NEWEST_PYTHON ?= python3.14
# Many tests wait for servers, so four workers keep even two cores busy.
IN_PARALLEL = -n 4 --dist worksteal
QUICK_TESTS = engine client tests/engine/test_secretary.py tests/client/test_session.py \
	tests/server/api/test_service.py tests/released/test_old_paths.py

.PHONY: install demo docs check static test compat test-floors test-newest lint proto bench soak pins

install: .venv/.installed

.venv/.installed: pyproject.toml requirements.txt
	@echo "Installing into .venv, with the development tools. The first time takes a few minutes."
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	$(PIP) install --quiet --no-deps -r requirements.txt
	$(PIP) install --quiet --no-deps --no-build-isolation --editable .
	touch $@

demo: install
	@$(BIN)/python examples/demo.py

# The manual as a site that works offline. Any warning, such as a broken link, fails the build.
docs: install
	rm -rf site docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning docs site
	@echo "Open $(CURDIR)/site/index.html"

test: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(IN_PARALLEL)

# The tests in two fresh environments, which ignore the pins: with each dependency at the floor that
# pyproject.toml gives it, and with the newest of everything on the newest Python. ONLY picks tests.
compat: test-floors test-newest

test-floors:
	$(PYTHON) -m venv --clear --upgrade-deps .venv-floors
	grep -oE '"[a-z][^"]*>=[0-9.]+"' pyproject.toml | sed -E 's/"|\[.*\]//g; s/>=/==/' > .venv-floors/floors.txt
	$(call test_in,.venv-floors,--constraint .venv-floors/floors.txt)

test-newest:
	$(NEWEST_PYTHON) -m venv --clear --upgrade-deps .venv-newest
	$(call test_in,.venv-newest)

test_in = $(1)/bin/pip install --quiet $(2) --group dev --editable '.[cluster,parquet,postgres,report]' && \
	PATH=$(CURDIR)/$(1)/bin:$$PATH pytest $(or $(ONLY),$(IN_PARALLEL))

# For use before each commit: the static checks, and the tests that take no time.
check: static
	$(BIN)/pytest --quiet -n 2 $(QUICK_TESTS)

static: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

lint: static
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code
	$(BIN)/buf breaking --against tests/released/protocol.binpb
	@fresh=$$(mktemp -d) && $(MAKE) --silent proto STUBS=$$fresh && \
		for stub in $$fresh/lookleap/v1/*; do cmp $$stub proto/lookleap/v1/$${stub##*/} || \
		{ echo "The stubs are out of date: run make proto."; exit 1; }; done && rm -r $$fresh

proto: install
	$(BIN)/python -m grpc_tools.protoc -I proto lookleap/v1/secretary.proto \
		--python_out=$(STUBS) --grpc_python_out=$(STUBS) \
		--mypy_out=quiet:$(STUBS) --mypy_grpc_out=quiet:$(STUBS)

bench: install
	$(BIN)/python -m benchmarks $(ONLY)

soak: install
	$(BIN)/python -m tests.faults.soak

pins:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --group dev \
		--no-header --no-annotate pyproject.toml --output-file requirements.txt
