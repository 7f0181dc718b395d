# Each target first installs the Debian packages that it lacks.

.PHONY: run test wheel bench reference

MATURIN = target/maturin/bin/maturin

run:
	@scripts/need build
	cargo run --release --locked -- run --bits 8

# Many tests wait for a child process, so two for each core keep the cores busy.
test:
	@scripts/need build test
	RUST_TEST_THREADS=$$((2 * $$(getconf _NPROCESSORS_ONLN))) cargo test --locked

# Leaves one wheel in target/wheels, for `pip install` on machines without Rust.
wheel: $(MATURIN)
	@scripts/need build
	rm -rf target/wheels
	$(MATURIN) build --release --out target/wheels

$(MATURIN):
	@scripts/need wheel
	python3 -m venv target/maturin
	target/maturin/bin/pip install --quiet --disable-pip-version-check 'maturin>=1.9,<2'

# ROWS picks among plain, quick, exhaustive, wide, network, samples, scaling, check and copies; the
# default is all. The rows on other people's netlists need the folder that MCSPICE_SAMPLES names.
bench:
	@scripts/need build test bench
	cargo bench --locked --bench speed -- $(ROWS)

reference:
	@scripts/need build
	cargo run --release --locked -- run --bits 4 --name reference
