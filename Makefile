PYTHON ?= python3
# The newest JAX needs Python 3.12 or later: the latest on the path, or else among pyenv's.
NEWEST_PYTHON ?= $(shell exec 2>/dev/null; for python in python3.14 python3.13 python3.12 $$(ls -r $$(pyenv root)/versions/3.1[2-9]*/bin/python); \
	do $$python -c "import sys; print(sys.executable)" && break; done)

# Installs compile no bytecode, so without this every process that a test starts would parse JAX anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo check test test-newest lint docs bench gpu-check gpu-compare

demo: .venv/installed
	mkdir -p runs
	.venv/bin/jaxpred predict insulation --scheme hybrid1 --r 10 --T 3 --plot runs/insulation.png
	.venv/bin/jaxpred sweep examples/exponential_hybrid.toml --out runs/demo
	.venv/bin/jaxpred report runs/demo

PYTEST = .venv-dev/bin/pytest -q -n 2 --dist loadfile --programs .programs_cache

# The tests that are quick once their programs are compiled. Those stay valid until a traced layer is edited.
QUICK = $(addprefix tests/, engine io numerics reference reproduction specs runtime/test_folder.py test_*.py) \
	$(patsubst %, tests/api/test_%.py, arguments command confidence exponential files forecast intervals notes weibull_records) \
	$(patsubst %, tests/reports/test_%.py, best plots report sweep_plot) \
	$(patsubst %, tests/sweeps/test_%.py, families faults locks metrics runs study) \
	-k "not test_examples_run and not test_notebook and not test_extending"

check: lint
	$(PYTEST) $(QUICK)

# It starts from an empty cache, and leaves it full for `make check`.
test: .venv-dev/installed .venv-r/installed
	rm -rf .programs_cache
	PATH="$$PATH:$(CURDIR)/.venv-r/bin" $(PYTEST)

# What hangs most on JAX's insides: the cache and users' code. And the README's commands.
test-newest: .venv-newest/installed
	.venv-newest/bin/pytest -q -n 2 --dist loadfile tests/runtime tests/specs/test_digests.py tests/numerics/test_graphs.py \
		tests/api/test_own_methods.py tests/sweeps/test_own_methods.py \
		tests/families/test_custom.py tests/families/test_definitions.py \
		"tests/test_docs.py::test_examples_run[README.md]"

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
	.venv-xla/bin/python -m benchmarks.gpu_check

gpu-compare: .venv-cuda/installed
	.venv-cuda/bin/python -m benchmarks.gpu_compare

.venv-cuda/installed: EXTRAS = [cuda]
.venv-dev/installed: EXTRAS = [test,lint,docs]
.venv-bench/installed: EXTRAS = [bench]
.venv-newest/installed: EXTRAS = [test]
.venv-newest/installed: override PYTHON = $(or $(NEWEST_PYTHON),$(error Give NEWEST_PYTHON, a Python 3.12 or later))

# For the example in R. With neither R nor micromamba its test is skipped, except in CI.
.venv-r/installed:
	if ! command -v Rscript && command -v micromamba; then micromamba create -qy -p $(CURDIR)/.venv-r -c conda-forge r-base r-survival; fi
	mkdir -p .venv-r && touch $@

%/installed: pyproject.toml
	$(PYTHON) -m venv $*
	$*/bin/pip install --quiet --no-compile --editable ".$(EXTRAS)"
	touch $@
