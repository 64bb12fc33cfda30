PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
STUBS ?= proto

.PHONY: install demo test lint proto bench soak pins

install: .venv/.installed

.venv/.installed: pyproject.toml requirements.txt
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

demo: install
	@$(BIN)/python examples/demo.py

test: install
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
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
