PYTHON ?= python3
VENV ?= .venv
PIP_OPTIONS ?=
BIN := $(VENV)/bin
# The San Francisco cab trace. Without it, figures and benchmarks use synthetic traffic.
TRACE ?= $(firstword $(wildcard traces/cabspottingdata.tar.gz traces/cabspottingdata))

.PHONY: run test lint docs tutorial site figures bench

run: $(VENV)/.installed
	$(BIN)/vccsim run quickstart

test: $(VENV)/.installed-test
	$(BIN)/pytest -n auto

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed
	$(BIN)/python docs/generate.py

tutorial: $(VENV)/.installed
	$(BIN)/python docs/run_tutorial.py

site: $(VENV)/.installed-site
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

figures: $(VENV)/.installed
	$(BIN)/vccsim figures $(if $(TRACE),--trace "$(TRACE)" --out results)

bench: $(VENV)/.installed
	$(BIN)/python benchmarks/simulation_speed.py $(if $(TRACE),"$(TRACE)")
	$(BIN)/python benchmarks/scale.py $(if $(TRACE),"$(TRACE)")
	$(BIN)/python benchmarks/against_release.py $(if $(TRACE),"$(TRACE)")
	$(BIN)/python benchmarks/city.py $(if $(TRACE),"$(TRACE)")
	$(BIN)/python benchmarks/sweep_cost.py $(if $(TRACE),"$(TRACE)")
	$(BIN)/python benchmarks/radio_cost.py $(if $(TRACE),"$(TRACE)")
	$(if $(TRACE),$(BIN)/python benchmarks/city_task.py "$(TRACE)")
	$(if $(TRACE),$(BIN)/python benchmarks/trace_loading.py "$(TRACE)")
	$(BIN)/python benchmarks/xml_streaming.py
	$(BIN)/python benchmarks/policy_cost.py $(if $(TRACE),"$(TRACE)")

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --editable ".[$*]"
	touch $@ $(VENV)/.installed
