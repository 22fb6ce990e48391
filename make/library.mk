# The library, and what a C or C++ program in this tree needs to build against it.

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
LIBRARY_DIR := $(abspath $(or $(CARGO_TARGET_DIR),target)/release)

ifeq ($(shell uname -s),Darwin)
SHARED := librcadmm.dylib
SONAME := librcadmm.$(MAJOR).dylib
else
SHARED := librcadmm.so
SONAME := $(SHARED).$(MAJOR)
endif

CFLAGS ?= -O2
CXXFLAGS ?= -O2
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Werror
COMPILE_C = $(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude
COMPILE_CXX = $(CXX) -std=c++17 $(WARNINGS) $(CXXFLAGS) -Iinclude
LINK_RCADMM = -L$(LIBRARY_DIR) -Wl,-rpath,$(LIBRARY_DIR) -lrcadmm -lm

.PHONY: library
library:
	$(CARGO) build --locked --release --features c-library
	@test -L $(LIBRARY_DIR)/$(SONAME) || ln -s $(SHARED) $(LIBRARY_DIR)/$(SONAME)
