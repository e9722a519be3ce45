BIN := .venv/bin
READY := .venv/has-dev

.PHONY: demo examples test lint site docs wheel slow bench calibration backtest

demo: .venv/has-datasets
	$(BIN)/bayesloss analyze danish-large --out results

# The notebooks are run in memory. KEEP=--inplace stores their new pictures. One needs wisconsin.csv.
LACKING = $(if $(wildcard $(BAYESLOSS_DATA)/wisconsin.csv),,examples/7-%)
examples: .venv/has-examples
	for script in examples/*.py; do $(BIN)/python $$script || exit 1; done
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute $(KEEP) $(filter-out $(LACKING),$(wildcard examples/*.ipynb))

test: $(READY)
	$(BIN)/pytest -n auto --dist loadfile

site: $(READY)
	$(BIN)/python docs/generate.py
	$(BIN)/sphinx-build -q -E -W --keep-going -d build/doctrees docs site

docs: site
	$(BIN)/pytest -n auto -m slow tests/test_docs.py

wheel: $(READY)
	$(BIN)/pytest -m slow tests/test_install.py -k the_wheel

slow: $(READY)
	$(BIN)/pytest -m slow --ignore tests/test_docs.py

bench: $(READY)
	for name in speed draws hierarchy scale extras; do $(BIN)/python benchmarks/$$name.py || exit 1; done

calibration: $(READY)
	$(BIN)/python benchmarks/calibration.py
	$(BIN)/python benchmarks/regression.py

backtest: $(READY)
	$(BIN)/python benchmarks/backtest.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

$(BIN)/pip:
	@python=$$(PYTHON="$(PYTHON)" sh scripts/find-python) && echo "Setting up .venv with $$python" && "$$python" -m venv .venv

# Installs the package with one extra. pip would compile bytecode on one core, and that of the libraries' tests too.
.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable '.[$*]'
	@$(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ .venv/lib || true
	@touch $@
