# Needs Python 3.11+ and Rust. Everything else is installed into .venv on first use.
PYTHON ?= python3
BIN := .venv/bin
IN_VENV := PATH="$(abspath $(BIN)):$$PATH"
export PIP_DISABLE_PIP_VERSION_CHECK := 1
SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find src -name '*.rs')

# Two targets run at a time, since each has long stretches on one core. Cargo and pytest count the
# cores themselves, so they are not told of this limit.
MAKEFLAGS += --jobs=2
unexport MAKEFLAGS MFLAGS
# `make clean test` must not do both at once.
ifneq ($(filter clean,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif

# One worker for each core, so BLAS needs no threads of its own.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses=auto --dist=worksteal
CARGO := PYO3_PYTHON="$(abspath $(BIN)/python)" cargo --quiet

.PHONY: run test test-python test-rust test-quick test-install lint lint-python lint-rust
.PHONY: docs bench notebooks store-notebooks wheels clean

run: .venv/built
	$(BIN)/csicodebook select $(ARGS)

# The build starts first because it takes longest. Rust's own checks run beside it.
test: .venv/built test-rust lint-rust test-python lint-python docs

# These two share cargo's lock, so side by side one of them would only wait.
ifneq ($(filter test,$(MAKECMDGOALS)),)
lint-rust: | test-rust
endif

test-python: .venv/built .venv/with-dev
	$(PYTEST)

# The unit tests run the kernels hard, so they need optimising. The examples in the documentation
# link to a second copy of the crate and are tiny, so that copy is not optimised.
test-rust:
	cargo --quiet test --lib
	cargo --quiet test --doc --config profile.dev.package.csicodebook.opt-level=0

QUICK_TESTS := python tests/release tests/codebooks tests/select/test_select_reference.py \
	tests/feedback/test_feedback_printed.py tests/feedback/test_feedback_nr.py \
	tests/type2/test_type2_codebooks.py tests/package/test_package_imports.py \
	tests/package/test_package_surface.py

# For the edit loop. ARGS adds the tests of the part that you are changing.
test-quick: .venv/up-to-date .venv/with-dev
	$(BIN)/ruff check
	$(PYTEST) --exitfirst --failed-first $(QUICK_TESTS) $(ARGS)

test-install:
	$(PYTHON) tests/install/check_install.py

lint: lint-rust lint-python

lint-rust: | $(BIN)/maturin
	cargo fmt --check
	$(CARGO) clippy --all-targets --all-features -- -D warnings
	RUSTDOCFLAGS='-D warnings -D missing_docs' \
		$(CARGO) doc --no-deps --all-features --document-private-items

lint-python: .venv/built .venv/with-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest csicodebook._core --mypy-config-file pyproject.toml

# From nothing each time, since Sphinx repeats no warning about a page that it has cached.
docs: .venv/built .venv/with-dev
	rm -rf site jupyter_execute
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . site
	@echo "The manual is in site/index.html."

bench: .venv/built .venv/with-dev
	for script in benches/bench_*.py; do $(BIN)/python $$script || exit 1; done
	cargo bench --bench kernel_peak

# Served from the top folder, so that their links to docs/ work.
notebooks: .venv/built .venv/with-notebooks
	$(BIN)/jupyter lab --LabApp.default_url=/lab/tree/notebooks/0-primer.ipynb $(ARGS)

store-notebooks: .venv/built .venv/with-dev
	$(BIN)/python tests/notebooks/notebook_runner.py $(ARGS)

# Zig links against glibc 2.17, whichever version this machine has.
wheels: .venv/wheel-tools
	rm -rf dist
	$(IN_VENV) maturin build --release --locked --strip --zig --compatibility manylinux2014 --out dist
	$(BIN)/auditwheel show dist/*.whl
	$(BIN)/maturin sdist --out dist

clean:
	rm -rf .venv target dist site jupyter_execute docs/api python/csicodebook/*.so

$(BIN)/maturin:
	@echo "Setting up .venv."
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet 'maturin>=1.16,<2'

.venv/wheel-tools: | $(BIN)/maturin
	$(BIN)/pip install --quiet ziglang auditwheel
	@touch $@

# The libraries that the package itself needs, and then those of an extra.
.venv/dependencies: pyproject.toml | $(BIN)/maturin
	@$(BIN)/python .ci/requirements.py > $@.txt
	@$(BIN)/pip install --quiet --requirement $@.txt
	@touch $@

.PRECIOUS: .venv/with-%
.venv/with-%: .venv/dependencies
	@echo "Installing the extra '$*'."
	@$(BIN)/python .ci/requirements.py $* > $@.txt
	@$(BIN)/pip install --quiet --requirement $@.txt
	@touch $@

INSTALL = $(IN_VENV) python .ci/with_progress.py $(1) \
	pip install --quiet --no-deps --no-build-isolation --editable .

# The core as it is in a wheel.
.venv/built: $(SOURCES) .venv/dependencies
	@$(call INSTALL,"Compiling the Rust core. This usually takes 3 to 5 minutes the first time.")
	@touch $@ .venv/up-to-date

# Any core that matches the source. After an edit only the changed parts are compiled again.
.venv/up-to-date: $(SOURCES) .venv/dependencies
	@rm -f .venv/built
	@CARGO_INCREMENTAL=1 $(call INSTALL,"Compiling what has changed in the Rust core.")
	@touch $@
