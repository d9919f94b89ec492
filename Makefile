# Every target does its own set-up in .venv. It needs Python 3.11+ and a C++17 compiler.

PYTHON ?= python3
WERROR ?= OFF
VENV := .venv
BIN := $(VENV)/bin

# What the editable install copies or compiles. Python files are used in place.
BUILT_FROM := pyproject.toml CMakeLists.txt \
	$(sort $(wildcard grammars/* fologic/kernel/*/*.?pp))

.PHONY: demo test test-shards differential bench lint install-check sanitized sanitize clean always
.DELETE_ON_ERROR:

demo: $(VENV)/installed
	$(BIN)/python examples/monitor.py

test: $(VENV)/installed $(if $(ARGS),,test-shards)
	$(BIN)/python -m pytest -n 2 --ignore tests/shards $(ARGS)

# The shards' tests start Ray, so they run apart, where no network but loopback can be reached.
test-shards: $(VENV)/installed
	$(BIN)/python .ci/loopback-only $(BIN)/python -m pytest -q tests/shards

SEED ?= 1
UPDATES ?= 10000000
PROCESSES ?= 1
differential: $(VENV)/installed
	PYTHONPATH=tests $(BIN)/python -m differential \
		--seed $(SEED) --updates $(UPDATES) --processes $(PROCESSES)

# DATA is a folder with graphs/, train/ and lsqb/. Without it, the data is generated.
bench: $(VENV)/peers
	$(BIN)/python -m benchmarks $(if $(DATA),--data "$(DATA)") $(ARGS)

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy --strict fologic

install-check:
	.ci/install-check $(PYTHON)

# It needs no environment, so it can be built while that is.
sanitized:
	rm -rf build/sanitized
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --no-deps --target build/sanitized \
		--config-settings=cmake.define.FOLOGIC_SANITIZE=ON .

sanitize: $(VENV)/installed sanitized
	.ci/sanitize $(abspath $(BIN))/python $(ARGS)

clean:
	rm -rf $(VENV) build dist

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"fologic needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# Rewritten only when it differs, so that a new option or a deleted file also causes a rebuild.
$(VENV)/recipe: always | $(VENV)/pyvenv.cfg
	@echo '$(WERROR) $(BUILT_FROM)' | cmp -s - $@ || echo '$(WERROR) $(BUILT_FROM)' > $@

$(VENV)/installed: $(VENV)/recipe $(BUILT_FROM)
	@echo "Installing the dependencies and compiling the kernel. This takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]' \
		--config-settings=cmake.define.FOLOGIC_WERROR=$(WERROR)
	@touch $@

$(VENV)/peers: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]' \
		--config-settings=cmake.define.FOLOGIC_WERROR=$(WERROR)
	@touch $@
