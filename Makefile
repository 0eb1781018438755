# make          set up .venv, and regenerate data/, figures/ and the notebooks' outputs
# make test     run the tests, with the examples in the docs
# make lint     ruff and strict mypy
# make check    recompute everything, write nothing, and compare with data/
# make docs     build the site in build/site
# make lab      open JupyterLab
# make bench    time the solver against the baseline
# make test-oldest   run the tests at the lower bounds of pyproject.toml (with Python 3.11)
# make pins     move requirements.txt to the newest versions (run it with Python 3.11)

# Whether the pins have wheels for a Python. docs/install.md lists the platforms.
HAS_WHEELS := import platform, sys, sysconfig; sys.exit( \
	not (3, 11) <= sys.version_info < (3, 15) \
	or platform.python_implementation() != "CPython" \
	or bool(sysconfig.get_config_var("Py_GIL_DISABLED")) \
	or (platform.system(), platform.machine()) == ("Darwin", "x86_64"))
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$python -c '$(HAS_WHEELS)' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
READY := .venv/.ready
EXTRAS := .[lab,dask,docs,dev]

.PHONY: all setup test lint check docs lab bench test-oldest pins

all: $(READY)
	$(BIN)/python -m gvlib reproduce

setup: $(READY)

test: $(READY)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

lint: $(READY)
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/python -m mypy

check: $(READY)
	$(BIN)/python -B -m gvlib reproduce --check

# Afresh each time, so that no warning is skipped and no deleted page stays.
docs: $(READY)
	rm -rf build/site build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs/site \
		--doctree-dir build/doctrees . build/site
	@echo "Open build/site/index.html"

# In a container the only user may be root.
lab: $(READY)
	PATH="$$PWD/$(BIN):$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(BIN)/python -m jupyterlab \
		--ServerApp.root_dir=. --LabApp.default_url=/lab/tree/notebooks/index.ipynb \
		$$([ "$$(id -u)" != 0 ] || echo --allow-root)

bench: $(READY)
	$(BIN)/python -m benchmarks

# The second install adds gvlib itself, and whatever only this platform needs. Compiling on
# all cores is quicker than pip's on one; some packages hold files that are not meant to compile.
$(READY): pyproject.toml requirements.txt
	@$(BIN)/python -c '$(HAS_WHEELS)' 2>/dev/null || $(or $(PYTHON),false) -c '$(HAS_WHEELS)' || { \
		echo "The pinned packages need CPython 3.11 to 3.14, and have no wheels for an Intel Mac." \
			"Name such a Python with: make PYTHON=..., or see docs/install.md for pip and conda" >&2; \
		exit 1; }
	@$(BIN)/python -c 'import pip; $(HAS_WHEELS)' 2>/dev/null || $(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --no-compile --no-deps --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable '$(EXTRAS)'
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests/' .venv/lib gvlib || true
	touch $@

test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	sed -n '/^dependencies/,/^dask/s/.*"\(.*\)>=\(.*\)".*/\1==\2/p' pyproject.toml > build/oldest/list
	build/oldest/bin/python -m pip install --quiet --constraint build/oldest/list \
		--editable '.[dask]' hypothesis mpmath networkx pytest
	build/oldest/bin/python -m pytest $(TESTS)

pins:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/python -m pip install --quiet hatchling '$(EXTRAS)'
	echo '# The versions that `make` installs. `make pins` rewrites this file.' > build/pins/list
	build/pins/bin/python -m pip list --format freeze \
		--exclude gvlib --exclude pip --exclude setuptools >> build/pins/list
	mv build/pins/list requirements.txt
