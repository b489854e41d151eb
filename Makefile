PYTHON ?= python3
BIN := .venv/bin
# The versions in constraints.txt were tested; `make CONSTRAINTS= ...` takes the newest instead.
CONSTRAINTS ?= -c constraints.txt
PIP_OPTIONS = --quiet --disable-pip-version-check $(CONSTRAINTS)
OLDEST_RAY := 2.10.0
# The tests start many processes, and each would compile its imports anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install paper test test-slow test-arm test-cluster lint docs benchmark calibration reference

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install $(PIP_OPTIONS) -e .
	$(BIN)/python -m compileall -q mrlp
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install $(PIP_OPTIONS) --no-compile -e '.[dev]'
	touch $@

paper: .venv/installed
	$(BIN)/mrlp run experiments/paper.toml

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

test: lint
	tests/isolated.sh $(BIN)/pytest -n 2 --dist loadfile

test-slow: .venv/installed-dev
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	tests/isolated.sh $(BIN)/pytest -m slow

test-arm: .venv/installed-dev
	test -d .arm/packages || tests/search/fetch_arm.sh .arm
	MRLP_ARM=.arm $(BIN)/pytest -m slow tests/search/test_arm.py

# ray[default] changes what Ray starts, so it gets an environment of its own.
.venv-cluster/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-cluster
	.venv-cluster/bin/python -m pip install $(PIP_OPTIONS) -e . 'ray[default]' boto3 pytest pyyaml
	touch $@

test-cluster: .venv-cluster/installed
	tests/cluster/install.sh
	tests/cluster/network.sh .venv-cluster/bin/pytest -m cluster tests/cluster \
		--ignore tests/cluster/test_files.py
	.venv-cluster/bin/python -m pip install --quiet --disable-pip-version-check --upgrade \
		--no-deps --target .venv-cluster/oldest-ray ray==$(OLDEST_RAY)
	PYTHONPATH=$(CURDIR)/.venv-cluster/oldest-ray tests/isolated.sh .venv-cluster/bin/pytest \
		tests/execution/ray/test_embedded_ray.py tests/execution/ray/test_session.py

docs: .venv/installed-dev
	$(BIN)/python docs/write_api.py

benchmark: .venv/installed-dev
	$(BIN)/python experiments/benchmarks/speed.py

calibration: .venv/installed-dev
	$(BIN)/python experiments/benchmarks/calibration.py
	$(BIN)/python experiments/benchmarks/sweep_calibration.py

reference: .venv/installed-dev
	$(BIN)/python experiments/reference.py
