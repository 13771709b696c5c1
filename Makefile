# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COMPILED := $(shell find engine vrp bench -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test lint peers clean

demo: $(VENV)/built
	$(BIN)/sdtn-vrp solve docs/examples/kitchens.json --iterations 20000

test: $(VENV)/built $(VENV)/extra-test
	$(BIN)/python -m pytest

lint: $(VENV)/built $(VENV)/extra-test $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(COMPILED)
	$(BIN)/mypy

peers: $(VENV)/built $(VENV)/extra-peers

clean:
	rm -rf build dist $(VENV)
	find engine vrp bench \( -name '*.so' -o -name '*.egg-info' \) -prune -exec rm -rf {} +

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check 'setuptools>=77' 'Cython>=3.1'
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-build-isolation --editable .
	touch $@ $(VENV)/built

$(VENV)/built: $(COMPILED) setup.py | $(VENV)/installed
	@if [ -n "$$(find $^ -newer $@)" ]; then $(BIN)/python setup.py --quiet build_ext --inplace; fi
	touch $@

# An extra's own requirements, without building the project again.
$(VENV)/extra-%: $(VENV)/installed
	$(BIN)/python -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
		print(*project['optional-dependencies']['$*'], sep='\n')" > $@.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r $@.txt
	touch $@
