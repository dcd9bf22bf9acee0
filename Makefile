PYTHON ?= python3

.PHONY: demo test lint bench

demo: .venv/installed
	mkdir -p runs
	.venv/bin/jaxpred predict insulation --scheme hybrid1 --r 10 --T 3 --plot runs/insulation.png
	.venv/bin/jaxpred sweep examples/exponential_hybrid.toml --out runs/demo
	.venv/bin/jaxpred report runs/demo

test: .venv-dev/installed
	.venv-dev/bin/pytest -q -n 2 --dist loadfile

lint: .venv-dev/installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy
	.venv-dev/bin/lint-imports

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks --write

.venv-dev/installed: EXTRAS = [test,lint]
.venv-bench/installed: EXTRAS = [bench]

%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --editable ".$(EXTRAS)"
	touch $@
