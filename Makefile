BIN := .venv/bin
READY := .venv/ready

.PHONY: demo examples test lint

demo: $(READY)
	$(BIN)/bayesloss analyze danish-large --out results

# The notebooks are run in memory. KEEP=--inplace stores their new pictures.
examples: $(READY)
	for script in examples/*.py; do $(BIN)/python $$script || exit 1; done
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute $(KEEP) examples/*.ipynb

test: $(READY)
	$(BIN)/pytest -n auto --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(READY): pyproject.toml constraints.txt
	@python=$$(PYTHON="$(PYTHON)" sh scripts/find-python) && echo "Setting up .venv with $$python" && "$$python" -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@
