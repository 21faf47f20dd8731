# Each target builds the environment that it needs, from the versions in constraints.txt.
PYTHON ?= $(if $(filter Windows_NT,$(OS)),python,python3)
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# A process that has hung or crashed is not replaced, since pytest-xdist can then wait for ever.
IN_PARALLEL := --dist loadgroup --max-worker-restart 0
# These start no server, but each drafts a whole folder, or computes a whole district.
LONG_TESTS := tests/drafting tests/handouts tests/level3/test_own_results.py tests/reference/test_pages.py tests/us/test_guards.py

.PHONY: demo test test-slow test-windows test-lowest snapshots lint benchmark soak fuzz study docs pins

demo: $(VENV)/has-product
	$(BIN)/valueadded demo
	@echo "Before trying these, run: . $(BIN)/activate"

test: $(VENV)/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(IN_PARALLEL) --numprocesses 2 $(addprefix --ignore ,$(LONG_TESTS))

# These often wait for a server or a lock, so it takes three processes to keep two cores busy.
test-slow: $(VENV)/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(IN_PARALLEL) --numprocesses 3 --no-loadscope-reorder tests/end_to_end $(LONG_TESTS)

# Every test outside end_to_end, and then a year with a correction, in Windows Python under Wine.
test-windows: $(VENV)/has-tools
	PATH="$(abspath $(BIN)):$$PATH" tests/wine.sh $(IN_PARALLEL) --numprocesses 2
	PATH="$(abspath $(BIN)):$$PATH" tests/wine.sh tests/end_to_end/test_corrected_year.py

# Every test outside end_to_end, with each dependency at the lowest version that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/s/.*"\(.*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml > .venv-lowest/pins
	.venv-lowest/$(notdir $(BIN))/pip install --quiet --constraint .venv-lowest/pins --editable ".[quick-test]"
	OPENBLAS_NUM_THREADS=1 .venv-lowest/$(notdir $(BIN))/pytest $(IN_PARALLEL) --numprocesses 2

# Renews the pinned figures and the pinned asset graph.
snapshots: $(VENV)/has-test
	UPDATE_SNAPSHOT=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest tests/snapshot tests/pipelines/test_graph.py

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/has-benchmark
	$(BIN)/python -m benchmarks.speed

soak: $(VENV)/has-benchmark
	$(BIN)/python -m benchmarks.soak

fuzz: $(VENV)/has-product
	$(BIN)/python -m benchmarks.fuzz

study: $(VENV)/has-product
	$(BIN)/python -m benchmarks.study

docs: $(VENV)/has-product
	$(BIN)/python -m checks.dictionary docs

# One list for every system and Python in pyproject.toml. watchdog has no wheel for Python 3.14 on macOS.
pins: $(VENV)/has-tools
	$(BIN)/uv pip compile pyproject.toml --extra test --extra benchmark --extra postgres --extra tools --upgrade --quiet \
		--universal --python-version 3.11 --fork-strategy fewest --only-binary :all: --no-binary watchdog \
		--no-annotate --custom-compile-command "make pins" --output-file constraints.txt

$(VENV)/has-product: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("Python 3.11 to 3.14 is needed: make PYTHON=python3.11")'
	@echo "Installing into $(VENV). The first time takes a minute or two."
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --constraint constraints.txt --editable ".[dg]"
	@touch $@

$(VENV)/has-test $(VENV)/has-benchmark $(VENV)/has-tools: $(VENV)/has-%: $(VENV)/has-product
	$(INSTALL) --constraint constraints.txt --editable ".[$*]"
	@touch $@
