# The C examples, and the demo.

EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(filter-out %_mpi.c,$(wildcard c_examples/*.c)))

.PHONY: demo examples
examples: $(EXAMPLES)

$(BUILD)/c_examples/%: c_examples/%.c c_examples/common.h include/rcadmm.h | library
	@mkdir -p $(@D)
	$(COMPILE_C) $< -o $@ $(LINK_RCADMM)

demo: $(BUILD)/c_examples/demo
	@$< $(if $(FILE),"$(FILE)" "$(or $(RANK),0)" $(if $(OUT),"$(OUT)"))

.PHONY: test-examples
test-examples: $(EXAMPLES)
	MAKE="$(MAKE)" sh c_examples/test.sh $(BUILD)/c_examples
