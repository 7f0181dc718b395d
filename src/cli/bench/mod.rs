//! `make bench`: mcspice beside plain decks in `ngspice -b`, beside its release, and beside itself.

mod check;
mod process;
mod release;

use std::io;
use std::path::Path;
use std::process::Command;

use clap::{Parser, ValueEnum};
use tempfile::TempDir;

use super::args::{self, BenchRow, Cli, RunArgs};
use super::commands::DEFAULT_SHAPE;
use super::progress::Bar;
use crate::experiment::plain::{self, CostClass};
use crate::experiment::run::RunPlan;
use crate::input::InputError;
use process::{ResourceUsage, measure};

/// Valid pairs of 8 bits.
const PAIRS: f64 = 261_121.0;

struct Bench {
    folder: TempDir,
    table: String,
}

/// Rows that need no 8-bit run before them.
type BenchPart = fn(&mut Bench) -> io::Result<()>;

pub fn bench(rows: &[BenchRow]) -> Result<String, InputError> {
    let failed = |error: io::Error| {
        InputError::new(
            format!("the benchmark failed: {error}"),
            "it needs Linux, and ngspice and Yosys on the PATH",
        )
    };
    let mut bench = Bench {
        folder: TempDir::new().map_err(failed)?,
        table: "| Work | Measured |\n|---|---|\n".into(),
    };
    let rows = if rows.is_empty() { BenchRow::value_variants() } else { rows };
    let apart: [(BenchRow, BenchPart); 4] = [
        (BenchRow::Check, Bench::check),
        (BenchRow::Release, Bench::release),
        (BenchRow::Campaigns, Bench::campaigns),
        (BenchRow::Scaling, Bench::scaling),
    ];
    for (_, part) in apart.iter().filter(|part| rows.contains(&part.0)) {
        part(&mut bench).map_err(failed)?;
    }
    if rows.iter().all(|row| apart.iter().any(|part| part.0 == *row)) {
        return Ok(bench.table);
    }
    let first = bench.cold("run --bits 8").map_err(failed)?;
    let again = bench.mcspice("run --bits 8").map_err(failed)?;
    let (classes, point) = plain_decks(bench.folder.path())?;
    bench.headline(&first, &again, &classes).map_err(failed)?;
    bench.others(rows, &first, &point).map_err(failed)?;
    Ok(bench.table)
}

/// The plain equivalents of the cached 8-bit run, and a plain operating point.
fn plain_decks(folder: &Path) -> Result<(Vec<CostClass>, String), InputError> {
    let args::Command::Run(mut args) = Cli::parse_from(["mcspice", "run"]).command else {
        unreachable!("parsed as run")
    };
    args.setting.engine.cache_dir = Some(folder.join("cache"));
    let RunArgs { circuit, setting, work, .. } = args;
    let tech = setting.load()?;
    let bar = Bar::new();
    let corner = setting.pvt(&tech)?;
    let subject = circuit.subject(&tech, DEFAULT_SHAPE)?;
    let engine = setting.engine.start(&bar)?;
    let run = RunPlan::new(&subject, corner, work.extent(&setting.engine))?.run(&engine, &|_| {});
    plain::equivalents(&run).ok_or_else(|| {
        InputError::new("the 8-bit run did not finish", "run it on its own to see why")
    })
}

impl Bench {
    fn mcspice(&self, arguments: &str) -> io::Result<ResourceUsage> {
        let mut command = Command::new(std::env::current_exe()?);
        let usage = measure(
            command
                .args(arguments.split(' '))
                .args(["--cache-dir", "cache"])
                .current_dir(&self.folder),
        )?;
        // A run that gave up early would pass for a fast one.
        if usage.succeeded {
            Ok(usage)
        } else {
            Err(io::Error::other(format!("`{arguments}` was not contained: {}", usage.remark)))
        }
    }

    fn cold(&self, arguments: &str) -> io::Result<ResourceUsage> {
        // Missing the first time.
        let _ = std::fs::remove_dir_all(self.folder.path().join("cache"));
        self.mcspice(arguments)
    }

    /// The time of a plain deck, if as many ran at once as there are cores, each on one thread.
    fn ngspice_s(&self, deck: &str) -> io::Result<f64> {
        std::fs::write(self.folder.path().join(".spiceinit"), "set num_threads=1\n")?;
        std::fs::write(self.folder.path().join("plain.sp"), deck)?;
        let usage =
            measure(Command::new("ngspice").args(["-b", "plain.sp"]).current_dir(&self.folder))?;
        Ok(usage.own_cpu_s / std::thread::available_parallelism()?.get() as f64)
    }

    fn row(&mut self, work: &str, measured: String) {
        eprintln!("{work}: {measured}");
        self.table += &format!("| {work} | {measured} |\n");
    }

    fn headline(
        &mut self,
        first: &ResourceUsage,
        again: &ResourceUsage,
        classes: &[CostClass],
    ) -> io::Result<()> {
        let mut plain_s: f64 = 0.0;
        for CostClass { name, count, sample } in classes {
            let sample_s =
                sample.iter().map(|deck| self.ngspice_s(deck)).sum::<io::Result<f64>>()?;
            let class_s = sample_s / sample.len() as f64 * *count as f64;
            self.row(
                &format!("Plain {name}"),
                format!("{class_s:.0} s for {count} decks, from a sample of {}", sample.len()),
            );
            plain_s += class_s;
        }
        let cpu_s = first.own_cpu_s + first.workers_cpu_s;
        self.row(
            "`run --bits 8`",
            format!("{:.1} s, {:.0}× faster than plain", first.wall_s, plain_s / first.wall_s),
        );
        self.row(
            "The same again, cached",
            format!("{:.2} s, {:.0}× faster", again.wall_s, first.wall_s / again.wall_s),
        );
        let share = 100.0 * first.workers_cpu_s / cpu_s;
        self.row(
            "CPU time in the ngspice workers",
            format!("{share:.0} %, with {:.2} cores busy", cpu_s / first.wall_s),
        );
        self.row("Largest process", format!("{:.0} MB", first.peak_mb));
        Ok(())
    }

    fn ratio(&mut self, arguments: &str, usage: &ResourceUsage, base_s: f64, base: &str) {
        let ResourceUsage { wall_s, peak_mb, .. } = *usage;
        let ratio = if wall_s < base_s / 10.0 {
            format!("{:.0}× faster than", base_s / wall_s)
        } else {
            format!("{:.2}× the time of", wall_s / base_s)
        };
        self.row(
            &format!("`{arguments}`"),
            format!("{wall_s:.1} s, {ratio} {base} ({base_s:.1} s); {peak_mb:.0} MB"),
        );
    }

    fn against(&mut self, arguments: &str, base_s: f64, base: &str) -> io::Result<()> {
        let usage = self.cold(arguments)?;
        self.ratio(arguments, &usage, base_s, base);
        Ok(())
    }

    /// A shared machine's speed drifts, so 8 bits run just before and just after 16.
    fn wide(&mut self) -> io::Result<f64> {
        let before = self.cold("run --bits 8")?;
        let wide = self.cold("run --bits 16")?;
        let after = self.cold("run --bits 8")?;
        self.ratio("run --bits 16", &wide, (before.wall_s + after.wall_s) / 2.0, "8 bits");
        Ok(wide.wall_s)
    }

    fn others(&mut self, rows: &[BenchRow], first: &ResourceUsage, point: &str) -> io::Result<()> {
        if rows.contains(&BenchRow::Quick) {
            self.against("run --bits 8 --effort quick", first.wall_s, "standard effort")?;
        }
        if rows.contains(&BenchRow::Exhaustive) {
            let plain_s = PAIRS * self.ngspice_s(point)?;
            self.against(
                "run --bits 8 --effort exhaustive",
                plain_s,
                "one plain operating point a pair",
            )?;
        }
        if rows.contains(&BenchRow::Wide) || rows.contains(&BenchRow::Network) {
            let wide_s = self.wide()?;
            if rows.contains(&BenchRow::Network) {
                self.against(
                    "run --bits 16 --channels 10 --network depth",
                    wide_s,
                    "one comparator",
                )?;
            }
        }
        if rows.contains(&BenchRow::Samples) {
            let few = self.cold("sweep --bits 2 --samples 100")?;
            let many = self.cold("sweep --bits 2 --samples 1000")?;
            self.row(
                "`sweep --bits 2 --samples 1000`",
                format!(
                    "{:.1} s, {:.1}× the time of 100 samples",
                    many.wall_s,
                    many.wall_s / few.wall_s
                ),
            );
            let peak = |sizes: &[f64]| sizes.iter().copied().fold(0.0, f64::max);
            let jobs = many.remark.split(' ').next().unwrap_or_default();
            self.row(
                &format!("A worker over its {jobs} jobs"),
                format!(
                    "{:.0} MB, against {:.0} MB for 100 samples",
                    peak(&many.worker_mb),
                    peak(&few.worker_mb)
                ),
            );
        }
        Ok(())
    }
}
