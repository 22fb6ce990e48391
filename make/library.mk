# The library, and what a C or C++ program in this tree needs to build against it.

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))

# Rust's target triple, if not that of its toolchain: x86_64-apple-darwin for an Intel MATLAB, say.
RUST_TARGET ?=
RELEASE := $(or $(CARGO_TARGET_DIR),target)$(addprefix /,$(RUST_TARGET))/release
LIBRARY_DIR := $(abspath $(RELEASE))
CARGO_RELEASE = --locked --release --features c-library $(addprefix --target=,$(RUST_TARGET))
OWN_PROFILE := profile.release.package.rcadmm
CHECKED := $(addprefix --config $(OWN_PROFILE).,opt-level=0 debug-assertions=true overflow-checks=true)

# As CMake names it. On Windows, make is that of MSYS2, with Rust's GNU toolchain.
ifeq ($(RUST_TARGET),)
SYSTEM := $(if $(filter Windows_NT,$(OS)),Windows,$(shell uname -s))
MACHINE := $(shell uname -m)
else
named = $(if $(findstring -$(1),$(RUST_TARGET)),$(2))
SYSTEM := $(or $(call named,linux,Linux),$(call named,darwin,Darwin),$(call named,freebsd,FreeBSD),\
  $(call named,windows-gnu,Windows),\
  $(error RUST_TARGET is $(RUST_TARGET); make serves Linux, macOS, FreeBSD and MinGW, so use CMake))
MACHINE := $(firstword $(subst -, ,$(RUST_TARGET)))
endif

ifeq ($(SYSTEM),Windows)
SHARED := rcadmm.dll
SONAME := $(SHARED)
EXE := .exe
# Windows has no run path.
export PATH := $(LIBRARY_DIR):$(PATH)
else ifeq ($(SYSTEM),Darwin)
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

define build-library
$(CARGO) build $(CARGO_RELEASE)
@test -L $(RELEASE)/$(SONAME) || test $(SONAME) = $(SHARED) || ln -sf $(SHARED) $(RELEASE)/$(SONAME)
@touch $(LIBRARY_STAMP)
endef

LIBRARY_STAMP := $(RELEASE)/c-library.stamp
LIBRARY_FILES := $(RELEASE)/$(SHARED) $(RELEASE)/librcadmm.a

.PHONY: library
library:
	$(build-library)

# Like `library`, but leaves cargo alone while all is up to date: under sudo there may be none. It
# depends on the library too, which a plain `cargo build` overwrites with one that has no SONAME.
$(LIBRARY_STAMP): $(LIBRARY_FILES) Cargo.toml Cargo.lock build.rs $(shell find src backend -name '*.rs') \
    backend/Cargo.toml
	@$(CARGO) --version > /dev/null 2>&1 || { \
	  echo 'error: the library is out of date, and cargo does not run. Run `make` first.' >&2; exit 1; }
	$(build-library)

$(LIBRARY_FILES):
