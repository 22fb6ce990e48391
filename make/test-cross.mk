# Tests on other processors and systems, by emulation from x86-64 Linux: see docs/install.md.

# A file for sh, which names a rustc that has its own source, and each target's linker and runner.
CROSS_ENV ?= $(BUILD)/cross/tools/env.sh
CROSS_SETUP ?= ../shared/tools/cross-from-debian

# RUSTC_BOOTSTRAP is for -Zbuild-std, since Debian has no standard library for Windows or macOS.
CROSS = . $(abspath $(CROSS_ENV)) && \
  export RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=$(abspath $(BUILD))/cross/target &&
MINGW := x86_64-w64-mingw32

# An emulator is slow, so the programs that repeat themselves do so less.
EMULATED := RCADMM_TEST_REPEATS=1 RCADMM_TEST_SEQUENCES=2 RCADMM_TEST_PATIENCE=1200
# Most of the time of these cases goes to the test's own dense products, and qemu makes it minutes.
UNDER_QEMU := $(EMULATED) RCADMM_TEST_SKIP='of factor callback,on factor callback'
EMULATED_UNIT_TESTS ?= linalg::kernel linalg::team memory::
EMULATED_SOLVER_TESTS ?= cases:: transcription:: single_precision complex_entries every_operator_works \
  --skip a_vast
# qemu ignores a cap on the address space.
QEMU_C_TESTS := $(filter-out memory_cap,$(C_TESTS))

CROSS_TESTS := test-nehalem test-aarch64 test-windows check-macos-msvc
.PHONY: test-cross $(CROSS_TESTS) test-emulated test-races
test-cross: $(CROSS_TESTS)

$(CROSS_ENV):
	bash $(CROSS_SETUP) $(@D)

# Without AVX2, our kernels are the portable ones and faer's product allocates.
test-nehalem: $(C_TEST_DIR)/allocation $(CROSS_ENV)
	$(call run_each,$<,$(UNDER_QEMU) qemu-x86_64 -cpu Nehalem)

test-aarch64: $(CROSS_ENV)
	$(CROSS) $(UNDER_QEMU) $(MAKE) test-emulated RUST_TARGET=aarch64-unknown-linux-gnu \
	  BUILD=$(BUILD)/cross/aarch64 CC=aarch64-linux-gnu-gcc CXX=aarch64-linux-gnu-g++ \
	  RUNNER="$$CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER" C_TESTS='$(QEMU_C_TESTS)'

test-windows: $(CROSS_ENV)
	$(CROSS) $(EMULATED) WINEPATH="$$CARGO_TARGET_DIR/x86_64-pc-windows-gnu/release;/usr/$(MINGW)/lib" \
	  $(MAKE) test-emulated RUST_TARGET=x86_64-pc-windows-gnu CARGO='$(CARGO) -Zbuild-std' \
	  BUILD=$(BUILD)/cross/windows CC=$(MINGW)-gcc CXX=$(MINGW)-g++ RUNNER=wine

test-emulated: test-c-programs
	$(CARGO) test $(CARGO_RELEASE) $(CHECKED) --lib -- $(EMULATED_UNIT_TESTS)
	$(CARGO) test $(CARGO_RELEASE) --test solver -- $(EMULATED_SOLVER_TESTS)

# The loop fails if cargo would strip a dylib for macOS: Cargo.toml says why it must not.
check-macos-msvc: $(CROSS_ENV)
	$(CROSS) $(CARGO) check -Zbuild-std=std $(CARGO_RELEASE) \
	  --target aarch64-apple-darwin --target x86_64-pc-windows-msvc
	for profile in release dev; do \
	  RUSTC_BOOTSTRAP=1 $(CARGO) build --locked -Zunstable-options --unit-graph --profile $$profile \
	    --target aarch64-apple-darwin | $(PYTHON) tests/cross/unstripped.py || exit; \
	done

# ThreadSanitizer needs the standard library instrumented too, and so its source. Debian's rustc has
# that, but not the sanitizer's runtime, which comes from rustup's.
HOST := x86_64-unknown-linux-gnu
TSAN_RUNTIME = $(wildcard $(shell rustc --print sysroot)/lib/rustlib/$(HOST)/lib/*_rt.tsan.a)
RACES := $(BUILD)/cross/target/$(HOST)/debug/races

test-races: $(CROSS_ENV)
	$(if $(TSAN_RUNTIME),,$(error this rustc has no ThreadSanitizer; rustup's has))
	$(CROSS) RUSTFLAGS='-Zsanitizer=thread -Zexternal-clangrt' $(CARGO) rustc --locked -Zbuild-std=std \
	  --target $(HOST) --package rcadmm-races --config 'profile.dev.package."*".opt-level=0' \
	  -- -Zpre-link-arg=-Wl,--whole-archive,$(TSAN_RUNTIME),--no-whole-archive
	$(RACES)
	$(RACES) race 2>&1 | grep 'ThreadSanitizer: data race'
