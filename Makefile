# Needs only Python 3.11+ and make. Every target sets up .venv for itself.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := pytest --numprocesses auto --maxprocesses 4 --dist loadfile
AT_FLOORS := NUMBA_CACHE_DIR=$(abspath .venv/floors/kernels) .venv/floors/bin

.PHONY: demo test test-floors lint bench papers check-install clean

demo: .venv/.runtime
	$(BIN)/tsrisk backtest data/sp500.csv --report report.html

test: .venv/.dev
	$(BIN)/$(PYTEST)

test-floors: | $(BIN)/pip  # the same tests, with every dependency at the lowest version that is allowed
	$(BIN)/python -m venv .venv/floors
	$(BIN)/python scripts/floors.py > .venv/floors/constraints.txt
	.venv/floors/bin/pip install --quiet --disable-pip-version-check --constraint .venv/floors/constraints.txt --editable '.[test]'
	$(AT_FLOORS)/tsrisk backtest data/sp500.csv --window 4950 > /dev/null  # under Numba 0.61, a run that compiles differs by 1e-7
	$(AT_FLOORS)/$(PYTEST)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.runtime  # DATA=FOLDER adds the studies of market data that are not ours to distribute
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dask,parquet]' scivol
	for study in speed book growth reading real_data reduced_bias coverage ten_days backtests verdict desks tail_checks trend annual monitor detection; \
		do $(BIN)/python -m benchmarks.$$study || exit; done
	$(BIN)/python -m benchmarks.likelihood --every 100 $(DATA:%=%/bars)
	$(BIN)/python -m benchmarks.positions $(DATA:%=%/bars)
	$(if $(DATA),$(BIN)/python -m benchmarks.ranges $(DATA) && $(BIN)/python -m benchmarks.tail_window $(DATA)/bars)

papers: .venv/.runtime
	for study in troop hoga schneider park_kim; do $(BIN)/python -m benchmarks.$$study || exit; done

check-install: .venv/.dev
	PYTHON=$(abspath $(BIN)/python) sh scripts/check_install.sh

clean:  # also drops the compiled kernels
	find tsrisk tests benchmarks -name __pycache__ -prune -exec rm -r {} +
	rm -rf dist report.html

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "tsrisk needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check $(PIP_FLAGS) --editable '.[dev]'
	@touch $@ .venv/.runtime
