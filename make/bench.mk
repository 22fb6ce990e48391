# The speed and quality benchmarks. Run them with nothing else running.

PARTS ?= peers real no-settings ratings threads iteration scaling netflix release dense robust
DATA := $(or $(RCADMM_DATA),../shared/data)
YARDSTICK ?= ../shared/tools/yardstick.c
# A folder with the library of release 1.0, for the parts `release` and `ratings`.
BASELINE ?= $(BUILD)/baseline/target/release

.PHONY: bench bench-quality
bench: $(BUILD)/speed/large $(BUILD)/speed/phantom $(BUILD)/venv/cmfrec \
    $(if $(wildcard $(YARDSTICK)),$(BUILD)/speed/yardstick) \
    $(if $(filter release ratings,$(PARTS)),$(BASELINE)/$(SONAME))
	$(BENCH_PYTHON) -u -m speed --build $(BUILD)/speed --data "$(DATA)" --baseline "$(BASELINE)" $(PARTS)

$(BUILD)/baseline/target/release/$(SONAME):
	mkdir -p $(BUILD)/baseline
	git archive 730f8bb | tar -x -C $(BUILD)/baseline
	env -u CARGO_TARGET_DIR $(MAKE) -C $(BUILD)/baseline library

# CASES picks those whose names contain one of its words. MASK=1, 2, ... hides other cells.
bench-quality: command $(BUILD)/venv/fill-peers
	RCADMM_COMMAND="$(LIBRARY_DIR)/rcadmm$(EXE)" \
	  $(BENCH_PYTHON) -u -m fills --data "$(DATA)" --mask $(or $(MASK),0) $(CASES)
	$(BENCH_PYTHON) -u -m structured --data "$(DATA)" --mask $(or $(MASK),0) $(CASES)
	$(CARGO) bench --locked --features c-library --bench quality -- $(CASES)

$(BUILD)/speed/%: benches/speed/%.c c_examples/common.h include/rcadmm.h | library
	@mkdir -p $(@D)
	$(COMPILE_C) $< -o $@ $(LINK_RCADMM)

$(BUILD)/speed/yardstick: $(YARDSTICK)
	@mkdir -p $(@D)
	$(CC) -O3 -march=haswell -ffp-contract=fast $< -o $@

$(BUILD)/venv/fill-peers: benches/fills/requirements.txt $(BUILD)/venv/testers
	$(VENV_INSTALL) --requirement $<
	@touch $@

# cmfrec is compiled for this processor, and uses SciPy's BLAS.
$(BUILD)/venv/cmfrec: benches/speed/requirements.txt $(BUILD)/venv/installed
	$(@D)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	$(@D)/bin/pip install --quiet --disable-pip-version-check --no-build-isolation cmfrec
	@touch $@
