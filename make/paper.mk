# The Python environment of the benchmarks, and the paper's experiments.

PYTHON ?= python3
VENV := $(BUILD)/venv/installed
BENCH_PYTHON = RCADMM_LIBRARY=$(LIBRARY_DIR)/$(SHARED) PYTHONPATH=benches OPENBLAS_NUM_THREADS=1 \
	$(BUILD)/venv/bin/python

$(VENV): benches/requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
