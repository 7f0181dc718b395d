# Each target first installs the Debian packages that it lacks.

.PHONY: run test bench reference

run:
	@scripts/need build
	cargo run --release --locked -- run --bits 8

test:
	@scripts/need build test
	cargo test --locked

# ROWS picks among quick, exhaustive, wide, network, samples and check; the default is all.
# The rows of check need the folder that MCSPICE_SAMPLES names.
bench:
	@scripts/need build test bench
	cargo run --release --locked -- internal bench $(ROWS)

reference:
	@scripts/need build
	cargo run --release --locked -- run --bits 4 --name reference
