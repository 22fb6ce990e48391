# The MATLAB package, built and tested with Octave.

OCTAVE ?= octave-cli
README ?= README.md
RUN_OCTAVE = $(OCTAVE) --norc --no-history --quiet
MATLAB_GATEWAY := $(BUILD)/matlab/+rcadmm/+internal/gateway.mex
MATLAB_FUNCTIONS := $(patsubst bindings/%,$(BUILD)/%,\
  $(wildcard bindings/matlab/+rcadmm/*.m bindings/matlab/+rcadmm/+internal/*.m))

.PHONY: matlab test-matlab
matlab: $(MATLAB_GATEWAY) $(MATLAB_FUNCTIONS)

$(MATLAB_GATEWAY): bindings/matlab/build_rcadmm.m $(wildcard bindings/matlab/mex/*) \
    include/rcadmm.h | library
	CXXFLAGS="$(WARNINGS) $(CXXFLAGS)" $(RUN_OCTAVE) --path bindings/matlab \
	  --eval "build_rcadmm('library', '$(LIBRARY_DIR)', 'output', '$(BUILD)/matlab');"

# The build script copies these too; this rule spares a compilation when only they have changed.
$(BUILD)/matlab/%.m: bindings/matlab/%.m | $(MATLAB_GATEWAY)
	@cp $< $@

# SUITES="complete host" runs only those.
test-matlab: matlab $(BUILD)/c_examples/demo
	RCADMM_PACKAGE="$(abspath $(BUILD))/matlab" RCADMM_LIBRARY_DIR="$(LIBRARY_DIR)" \
	  RCADMM_README="$(README)" RCADMM_DEMO="$(BUILD)/c_examples/demo" \
	  $(RUN_OCTAVE) --path bindings/matlab/tests --eval "run_tests $(SUITES)"
