# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
# Packages are installed without bytecode, which is quicker, so Python must be allowed to cache it.
unexport PYTHONDONTWRITEBYTECODE
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
COMPILED := $(shell find engine vrp bench -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
# The tests that `make sanitize` runs. Any others may be named instead.
SANITIZED ?= tests/engine/test_state_machine.py tests/engine/test_costs.py tests/vrp/test_search.py tests/layers/test_classes.py \
	tests/vrp/test_shipments.py tests/bench/test_trace.py tests/vrp/test_days.py tests/vrp/test_plan.py \
	tests/vrp/test_transfers.py tests/vrp/test_parallel.py tests/vrp/test_soft_times.py tests/vrp/test_replanning.py \
	tests/engine/test_curves.py tests/vrp/test_traffic.py tests/vrp/test_resources.py tests/vrp/test_people.py \
	-k '(oracle and not cold) or proofs or large_linked_day or any_order or initial or tight_fleet or barters or restarts or hypercycle or damaged or test_plan or (test_a_tiny_day and not cp_sat) or any_day_with_transfers or separate_parts or any_day_in_traffic or its_docks or turn or few_faces or worst_route or hours_are'

.PHONY: demo test test-long lint sanitize peers dist clean

demo: $(VENV)/built
	$(BIN)/sdtn-vrp solve docs/examples/kitchens.json --iterations 20000

test: $(VENV)/built $(VENV)/extra-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal

test-long:
	SDTN_LONG=1 $(MAKE) test

lint: $(VENV)/extra-test $(VENV)/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/cython-lint $(COMPILED) docs/examples/nogil/*.pyx
	$(BIN)/mypy

# A second build, beside the first. Python itself leaks by design, so leaks are not looked for.
sanitize: $(VENV)/extra-test
	SDTN_CHECKED=1 $(BIN)/python setup.py --quiet build --build-lib build/checked/lib --build-temp build/checked/temp
	PYTHONPATH=$(CURDIR)/build/checked/lib ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		$(BIN)/python -m pytest --capture=sys -p no:cacheprovider --checked $(SANITIZED)

peers: $(VENV)/built $(VENV)/extra-peers

# The wheel is built from the sdist, and auditwheel gives it the oldest manylinux tag that it fits.
dist: $(VENV)/extra-dist
	rm -rf dist
	$(BIN)/python -m build
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/auditwheel repair --strip --wheel-dir dist dist/*-linux_*.whl
	rm dist/*-linux_*.whl

clean:
	rm -rf build dist $(VENV)
	find engine vrp bench \( -name '*.so' -o -name '*.egg-info' \) -prune -exec rm -rf {} +

$(VENV)/base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(call install-listed,toml['build-system']['requires'] + toml['project']['dependencies'])
	touch $@

$(VENV)/installed: $(VENV)/base
	$(INSTALL) --no-build-isolation --no-deps --editable .
	touch $@ $(VENV)/built

$(VENV)/built: $(COMPILED) setup.py | $(VENV)/installed
	@if [ -n "$$(find $^ -newer $@)" ]; then $(BIN)/python setup.py --quiet build_ext --inplace; fi
	touch $@

# An extra's own requirements, without building the project again.
$(VENV)/extra-%: $(VENV)/base
	$(call install-listed,toml['project']['optional-dependencies']['$*'])
	touch $@

define install-listed
	$(BIN)/python -c "import tomllib; toml = tomllib.load(open('pyproject.toml', 'rb')); \
		print(*$(1), sep='\n')" > $@.txt
	$(INSTALL) -r $@.txt
endef
