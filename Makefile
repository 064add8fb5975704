PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
OLDEST ?= .venv-oldest
RUN = $(VENV)/bin/python
PYTEST = -m pytest -q -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-slow test-oldest lint docs check-install bench paper sweep

demo: $(VENV)/installed
	$(RUN) examples/demo.py

test: $(VENV)/with-test
	$(RUN) $(PYTEST)

test-slow: $(VENV)/with-test
	$(RUN) $(PYTEST) -m slow

# The quick tests, on the oldest Qiskit, Aer, NumPy and SciPy that pyproject.toml admits.
test-oldest: $(OLDEST)/ready
	$(OLDEST)/bin/python $(PYTEST) -k "not notebook and not slice"

lint: $(VENV)/with-dev
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

docs: $(VENV)/with-dev
	$(RUN) -m sphinx -q -W --keep-going -E docs docs/_build/html

check-install: $(VENV)/with-dev
	bash .ci/check-install $(RUN)

bench: $(PEERS)/ready paper
	$(RUN) -m benchmarks.peers --python $(PEERS)/bin/python
	$(RUN) -m benchmarks.scaling
	$(RUN) -m benchmarks.peak_of_one
	$(RUN) -m benchmarks.circuits
	$(RUN) -m benchmarks.evolution
	$(RUN) -m benchmarks.devices
	$(RUN) -m benchmarks.mitigation
	$(RUN) -m benchmarks.sparse
	$(RUN) -m benchmarks.simulation
	$(RUN) -m benchmarks.linear_systems
	$(RUN) -m benchmarks.fault_tolerance
	$(RUN) -m benchmarks.molecules --python $(PEERS)/bin/python
	$(RUN) -m benchmarks.squares --python $(PEERS)/bin/python

paper: $(VENV)/with-test
	$(RUN) -m benchmarks.paper

sweep: test-slow
	$(RUN) -m benchmarks.sweep

$(RUN):
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(RUN)
	$(RUN) -m pip install --quiet --editable .
	touch $@

# The package with one of its extras.
$(VENV)/with-%: pyproject.toml | $(RUN)
	$(RUN) -m pip install --quiet --editable ".[$*]"
	touch $@

$(OLDEST)/ready: pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install --quiet -c $(OLDEST)/constraints.txt --editable ".[test]"
	touch $@

# A peer that fails to install is skipped by name.
$(PEERS)/ready: benchmarks/peers.txt
	$(PYTHON) -m venv $(PEERS)
	-xargs -n 1 $(PEERS)/bin/python -m pip install --quiet < $<
	touch $@
