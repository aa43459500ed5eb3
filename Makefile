PYTHON ?= python3
BIN := .venv/bin
PINS := constraints.txt
# As variables, they also reach the environment in which the engine is built. A recent pip takes the second there.
PIP := PIP_CONSTRAINT=$(PINS) PIP_BUILD_CONSTRAINT=$(PINS) $(BIN)/pip install -q --no-compile --disable-pip-version-check
# pip compiles nothing, so Python must keep what it compiles, or each start would take seconds more.
unexport PYTHONDONTWRITEBYTECODE
ENGINE := $(wildcard ext/oleoduc/_engine/*)
ENGINE_TESTS := tests/transient tests/test_validation.py
CHECKED := build/sanitized
BUILD_NEEDS := $(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")'

.PHONY: demo test test-lowest test-newest pins pytest lint install-wheel install-all sanitize bench false-passes validation messages api-page clean

demo: .venv/installed
	$(BIN)/oleoduc run cases/ob1/protected.toml --out out/ob1 --strict

# In pairs, to keep two cores at work.
test:
	$(MAKE) -j2 .venv/installed-test install-wheel
	$(MAKE) -j2 lint pytest

pytest: .venv/installed-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

# The oldest and the newest version of each package that pyproject.toml allows. The oldest have wheels for Python 3.11.
test-lowest: RESOLUTION := lowest-direct
test-lowest: BUILD_WITH := ==
test-newest: RESOLUTION := highest
test-newest: BUILD_WITH := >=
test-lowest test-newest: test-%: | $(BIN)/uv
	rm -rf build/$*
	$(BIN)/uv venv -q --python $(BIN)/python build/$*
	$(BUILD_NEEDS) | sed 's/>=/$(BUILD_WITH)/' > build/$*/build.txt
	$(BIN)/uv pip install -q --python build/$* --resolution $(RESOLUTION) --build-constraints build/$*/build.txt \
		-r pyproject.toml --extra test -e .
	build/$*/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal

# Pins the newest versions, for every system and every Python that pyproject.toml allows.
pins: | $(BIN)/uv
	$(BUILD_NEEDS) | $(BIN)/uv pip compile -q --universal --python-version 3.11 --upgrade --no-annotate \
		--custom-compile-command "make pins" --extra test pyproject.toml - --output-file $(PINS)

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

install-wheel:
	$(PYTHON) tests/clean_install.py wheel

install-all:
	$(PYTHON) tests/clean_install.py wheel sdist git

# Built from an sdist, so that no checked object file is left where a later install would reuse it.
sanitize: .venv/installed-test
	rm -rf $(CHECKED)
	$(BIN)/python -m build -q --sdist --outdir $(CHECKED)
	OLEODUC_BOUNDS_CHECKS=1 CFLAGS=-fsanitize=address LDFLAGS=-fsanitize=address \
		$(PIP) --no-deps --no-cache-dir --target $(CHECKED) $(CHECKED)/oleoduc-*.tar.gz
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 PYTHONPATH=$(CHECKED) $(BIN)/pytest -q -n auto $(ENGINE_TESTS)

bench: .venv/installed-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/commands.py
	$(BIN)/python benchmarks/error_against_time.py
	$(BIN)/python benchmarks/batches.py
	$(BIN)/python benchmarks/spill.py
	$(BIN)/python benchmarks/loading.py

false-passes: .venv/installed
	for family in plain real_oil built; do $(BIN)/python benchmarks/false_passes.py $$family || exit; done
	$(BIN)/python benchmarks/verdict_properties.py

validation: .venv/installed-test
	$(BIN)/python -m validation

messages: .venv/installed
	$(BIN)/python tests/support/catalogue.py

api-page: .venv/installed-test
	$(BIN)/python tests/support/api_page.py

clean:
	rm -rf .venv build out src/*.egg-info src/oleoduc/_engine/*.so

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "oleoduc needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/python
	$(PIP) uv

.venv/installed: $(PINS) pyproject.toml setup.py $(ENGINE) | $(BIN)/python
	@echo "Installing, and compiling the engine. This takes a minute or two."
	$(PIP) -e .
	@touch $@

# An extra's packages are installed by name, so that the engine is not compiled again.
.venv/installed-%: .venv/installed
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(PIP) -r $@.txt
	@touch $@
