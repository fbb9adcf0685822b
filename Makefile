PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# Python files are linked into the environment, so only a new file or compiled code calls for another install.
PACKAGES := frontend studies estimators blocks engine theory netlists
INSTALL_INPUTS := pyproject.toml setup.py $(VENV)/files $(shell find $(PACKAGES) -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --config-settings editable_mode=strict --editable

# Bytecode is then written only for what is imported, and once, not by every process that the tests start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench clean always

demo: $(VENV)/installed
	mkdir -p demo
	$(BIN)/berflow run ppm_apd --sweep signal_power=11pW:13.4pW:9 --plot demo/ppm_apd.png
	@echo "The curve is in demo/ppm_apd.png."

test: $(VENV)/installed-tools
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal

lint: $(VENV)/installed-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(shell find $(PACKAGES) tests examples benchmarks -name '*.pyx' -o -name '*.pxd')
	$(BIN)/mypy -p berflow

bench: $(VENV)/installed-tools $(VENV)/installed-peers
	OPTICOMMPY_PYTHON=$(VENV)/opticommpy/bin/python $(BIN)/python benchmarks/run_all.py $(ONLY)

clean:
	rm -rf $(VENV) build demo *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/files: always | $(BIN)/python
	@find $(PACKAGES) -type f ! -name '*.pyc' | sort > $@.new
	@cmp -s $@.new $@ && rm $@.new || mv $@.new $@

$(VENV)/installed: $(INSTALL_INPUTS)
	$(INSTALL) .
	@touch $@

$(VENV)/installed-tools: $(INSTALL_INPUTS)
	$(INSTALL) '.[test,lint]'
	@touch $@ $(VENV)/installed

# OptiCommPy is under the GPL, and gets its own environment. A benchmark skips a peer that could not be installed.
$(VENV)/installed-peers: | $(VENV)/installed-tools
	-$(BIN)/python -m pip install --quiet ldpc numba openturns pyfftw
	-$(PYTHON) -m venv $(VENV)/opticommpy && $(VENV)/opticommpy/bin/python -m pip install --quiet OptiCommPy
	@touch $@
