# The Python environment of the benchmarks, and the paper's experiments.

PYTHON ?= python3
VENV := $(BUILD)/venv/installed
BENCH_PYTHON = RCADMM_LIBRARY=$(LIBRARY_DIR)/$(SHARED) PYTHONPATH=benches OPENBLAS_NUM_THREADS=1 \
	$(BUILD)/venv/bin/python

$(VENV): benches/requirements.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

# QUICK=1 runs a sample and leaves docs/ alone. METHODS=auto takes the others from the last run.
METHODS ?= niht nn-admm admm auto
PAPER_BUILD := $(BUILD)/paper$(if $(QUICK),-quick)

.PHONY: paper
paper: library $(VENV)
	nice -n 19 env $(BENCH_PYTHON) -u -m paper docs/paper.md $(if $(QUICK),$(PAPER_BUILD),docs) \
		$(PAPER_BUILD)/results $(if $(QUICK),--quick) --methods $(METHODS)
