# Each target builds the environment that it needs, from the versions in constraints.txt.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint benchmark study docs pins

demo: $(VENV)/has-product
	$(BIN)/valueadded demo
	@echo "Before trying these, run: . $(BIN)/activate"

test: $(VENV)/has-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(VENV)/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/has-benchmark
	$(BIN)/python -m benchmarks.speed

study: $(VENV)/has-product
	$(BIN)/python -m benchmarks.study

docs: $(VENV)/has-product
	$(BIN)/python -m checks.dictionary docs

pins:
	$(PYTHON) -m venv --clear .venv-pins
	.venv-pins/bin/pip install --quiet --editable ".[test,benchmark,postgres]"
	head -n 1 constraints.txt > .venv-pins/pins
	.venv-pins/bin/pip freeze --exclude-editable >> .venv-pins/pins
	mv .venv-pins/pins constraints.txt

$(VENV)/has-product: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	@echo "Installing into $(VENV). The first time takes a minute or two."
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --constraint constraints.txt --editable .
	@touch $@

$(VENV)/has-test $(VENV)/has-benchmark: $(VENV)/has-%: $(VENV)/has-product
	$(INSTALL) --constraint constraints.txt --editable ".[$*]"
	@touch $@
