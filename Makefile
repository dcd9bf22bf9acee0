PYTHON ?= python3

.PHONY: demo test lint docs bench gpu-check gpu-compare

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

docs: .venv-dev/installed
	.venv-dev/bin/mkdocs build --strict

bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks --write

# Needs no card, but Python 3.12 or later: make gpu-check PYTHON=python3.13
gpu-check: .venv-xla/installed
	.venv-xla/bin/pip install --quiet jax==0.12.1 jax-cuda13-plugin==0.12.1 nvidia-cuda-nvcc nvidia-cuda-runtime
	.venv-xla/bin/python -m benchmarks.gpu_check --write

gpu-compare: .venv-cuda/installed
	.venv-cuda/bin/python -m benchmarks.gpu_compare

.venv-cuda/installed: EXTRAS = [cuda]
.venv-dev/installed: EXTRAS = [test,lint,docs]
.venv-bench/installed: EXTRAS = [bench]

%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --no-compile --editable ".$(EXTRAS)"
	touch $@
