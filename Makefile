# The README lists the targets. Each file in make/ adds those of one topic.

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PHONY: all test test-rust header clean

CARGO ?= cargo
BUILD ?= build

include make/library.mk
include $(filter-out make/library.mk,$(sort $(wildcard make/*.mk)))

all: library

test: test-rust test-c

test-rust:
	$(CARGO) test --locked

# Rewrites what is generated from the source: the header, and the tables of docs/options.md.
header:
	RCADMM_REGENERATE=1 $(CARGO) test --locked --test header --test solver -- header manual

clean:
	$(CARGO) clean
	rm -rf $(BUILD)
