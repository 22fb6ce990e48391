# The tests of the Julia package.

JULIA ?= julia
README ?= README.md

# The first depot takes the compiled package, and the empty one stands for Julia's own.
.PHONY: test-julia
test-julia: $(BUILD)/c_examples/demo | library
	JULIA_DEPOT_PATH="$(abspath $(BUILD))/julia:" RCADMM_LIBRARY="$(LIBRARY_DIR)/$(SHARED)" \
	  RCADMM_DEMO="$(abspath $<)" RCADMM_README="$(abspath $(README))" \
	  $(JULIA) --startup-file=no --project=bindings/julia bindings/julia/test/runtests.jl
