# Formatting and static checks of all Rust and Python code. C and C++ build with -Werror.

.PHONY: lint
lint: $(BUILD)/venv/linters
	$(CARGO) fmt --check --all
	$(CARGO) clippy --locked --workspace --all-targets -- -D warnings
	$(CARGO) clippy --locked --features c-library -- -D warnings
	$(<D)/bin/ruff check
	$(<D)/bin/ruff format --check
	cd benches && $(abspath $(<D))/bin/mypy --strict .

$(BUILD)/venv/linters: $(BUILD)/venv/installed
	$(@D)/bin/pip install --quiet --disable-pip-version-check 'mypy<3' 'ruff<1'
	@touch $@
