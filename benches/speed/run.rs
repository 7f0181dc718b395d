//! `run` and `sweep` on the paper's sorter.

use std::io;

use crate::bench::{Bench, print_ratio, print_row};
use crate::plain::PlainDecks;
use crate::process::ResourceUsage;

const EIGHT_BITS: &str = "run --bits 8";
const SIXTEEN_BITS: &str = "run --bits 16";
/// Valid pairs of 8 bits.
const PAIRS: f64 = 261_121.0;

/// Times a run from an empty cache. These circuits all contain.
fn contained(bench: &Bench, arguments: &str) -> io::Result<ResourceUsage> {
    bench.time_cold(arguments)?.require_success(arguments)
}

/// A shared machine's speed drifts, so `base` runs just before and just after.
fn beside(bench: &Bench, arguments: &str, base: &str) -> io::Result<()> {
    let before = contained(bench, base)?;
    let usage = contained(bench, arguments)?;
    let after = contained(bench, base)?;
    let base_s = (before.wall_s + after.wall_s) / 2.0;
    print_ratio(&format!("`{arguments}`"), &usage, &format!("`{base}`"), base_s);
    Ok(())
}

pub fn against_plain_decks(bench: &Bench) -> io::Result<()> {
    let first = contained(bench, EIGHT_BITS)?;
    let cached = bench.time(EIGHT_BITS)?;
    let plain = PlainDecks::new(bench, "--bits 8")?;
    let mut plain_s = 0.0;
    for class in plain.classes()? {
        let class_s = plain.class_time_s(&class)?;
        let measured = format!("{class_s:.0} s for {} decks", class.decks.len());
        print_row(&format!("Plain {}", class.name), &measured);
        plain_s += class_s;
    }
    print_ratio(&format!("`{EIGHT_BITS}`"), &first, "plain ngspice", plain_s);
    print_row("Its forecast", &bench.forecast(EIGHT_BITS, first.wall_s)?);
    print_ratio("The same again, from the cache", &cached, "the first run", first.wall_s);

    let cpu_s = first.own_cpu_s + first.workers_cpu_s;
    let percent = 100.0 * first.workers_cpu_s / cpu_s;
    let measured = format!("{percent:.0} %, with {:.2} cores busy", cpu_s / first.wall_s);
    print_row("CPU time in the ngspice workers", &measured);
    Ok(())
}

pub fn quick(bench: &Bench) -> io::Result<()> {
    beside(bench, "run --bits 8 --effort quick", EIGHT_BITS)
}

pub fn exhaustive(bench: &Bench) -> io::Result<()> {
    let arguments = "run --bits 8 --effort exhaustive";
    let plain = PlainDecks::new(bench, "--bits 8")?;
    let point_s = plain.time_s(&plain.operating_point("01011001 010M1000"))?;
    let usage = contained(bench, arguments)?;
    let base = "one plain operating point for each input";
    print_ratio(&format!("`{arguments}`"), &usage, base, PAIRS * point_s);
    Ok(())
}

pub fn wide(bench: &Bench) -> io::Result<()> {
    beside(bench, SIXTEEN_BITS, EIGHT_BITS)
}

pub fn network(bench: &Bench) -> io::Result<()> {
    beside(bench, "run --bits 16 --channels 10 --network depth", SIXTEEN_BITS)
}

pub fn samples(bench: &Bench) -> io::Result<()> {
    let few = contained(bench, "sweep --bits 2 --samples 100")?;
    let many = contained(bench, "sweep --bits 2 --samples 1000")?;
    print_ratio("`sweep --bits 2 --samples 1000`", &many, "100 samples", few.wall_s);
    let measured = format!(
        "{:.0} MB, against {:.0} MB for 100 samples",
        many.worker_peak_mb, few.worker_peak_mb
    );
    print_row("Its largest worker", &measured);
    Ok(())
}
