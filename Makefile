# The README lists the targets. Each file in make/ adds those of one topic.

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: all test test-rust test-checked header clean

CARGO ?= cargo
BUILD ?= build

include make/library.mk
include $(filter-out make/library.mk,$(sort $(wildcard make/*.mk)))

all: library

test: test-rust test-c

# All share the library's build of the dependencies. The unit tests compile the crate again anyway,
# so they get overflow checks. The others call the library as it is shipped.
test-rust: | library
	$(CARGO) test $(CARGO_RELEASE) $(CHECKED) --lib
	$(CARGO) test $(CARGO_RELEASE) --test '*'
	$(CARGO) test $(CARGO_RELEASE) --doc

# Those others with overflow checks too, on two threads, and without the C library's allocator. It
# replaces the library, which the next target builds again.
test-checked:
	RCADMM_TEST_THREADS=2 $(CARGO) test --locked --release $(CHECKED) \
	  --config $(OWN_PROFILE).opt-level=2 --test '*'

# Rewrites what is generated from the source: the header, and the tables of docs/options.md.
header:
	RCADMM_REGENERATE=1 $(CARGO) test $(CARGO_RELEASE) --test header --test solver -- header manual
	RCADMM_REGENERATE=1 $(CARGO) test $(CARGO_RELEASE) $(CHECKED) --lib -- manual

clean:
	$(CARGO) clean
	rm -rf $(BUILD)
