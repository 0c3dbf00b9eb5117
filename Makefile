PYTHON ?= python3
BIN := .venv/bin

# The tests start hundreds of processes, which would each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: serve test test-quick kernels image-test lint generate bench pins

serve: .venv/.runtime
	exec $(BIN)/kmeansd serve $(ARGS)

# In the order of the files. By default those with few tests go last, and they are the slowest.
test: kernels
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

# All but the slow tests, the papers' and those that need a running service or cluster.
NOT_QUICK := client distributed end_to_end papers service
test-quick: .venv/.test
	$(BIN)/pytest --numprocesses 2 -q -m "not slow" $(NOT_QUICK:%=--ignore=tests/%) $(ARGS)

# Compiled once, and not by each of the tests' processes at the same time.
kernels: .venv/.test
	$(BIN)/python -c "from kmeansd import engine; engine.warm_up()"

# ENGINE is docker, podman or buildah, by default the first that works. ARGS go to its build.
image-test:
	ENGINE=$(ENGINE) tests/image/run $(ARGS)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

generate: .venv/.test
	$(BIN)/python -m service.openapi > openapi.yaml
	$(BIN)/python -m kmeansd.base.notices > docs/warnings.md
	$(BIN)/python -m benchmarks.option_tables
	$(BIN)/python -m benchmarks.method_tables

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(ARGS)

# Needs uv. The pins hold for every platform and for Python 3.11 and later.
COMPILE := uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate -q
pins:
	$(COMPILE) --extra test -o requirements-test.txt
	$(COMPILE) -c requirements-test.txt --extra onnx --extra text -o requirements.txt
	$(COMPILE) -c requirements-test.txt --extra onnx --extra text --extra dask -o requirements-dask.txt

.venv/.runtime: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@

.venv/.test: .venv/.runtime requirements-test.txt
	$(BIN)/pip install --quiet --no-compile -r requirements-test.txt
	touch $@

.venv/.bench: .venv/.runtime
	$(BIN)/pip install --quiet -c requirements-test.txt --editable '.[bench]'
	touch $@
