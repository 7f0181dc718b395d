//! This build beside a released one: the time, and whether the gain cost any evidence.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::Bench;
use super::process::{ResourceUsage, measure};
use crate::input::read_text;

/// Names the released binary. `make bench` builds it.
const RELEASED_VARIABLE: &str = "MCSPICE_RELEASED";
const COPIES: usize = 10;
/// Pairs of about 400 gates and ten times as many.
const SORTERS: [&str; 2] = ["run --design date17 --bits 7", "run --design date17 --bits 38"];
const C432S: [&str; 2] = ["run --netlist c432.blif", "run --netlist copies.blif"];
/// The same for multiplexed buses, whose enable lines come near the band.
const BUSES: [&str; 2] = ["run --netlist buses-4.v", "run --netlist buses-40.v"];
const BUS_BITS: usize = 7;
const CAMPAIGNS: [&str; 2] = ["run --bits 16 --channels 10 --network depth", "sweep --bits 8"];

/// What one run from an empty cache took and found.
struct Timed {
    usage: ResourceUsage,
    summary: Value,
    /// By output, or by point of a sweep.
    delays_ps: BTreeMap<String, f64>,
}

impl Timed {
    /// Reads what a run left in the folder `out`.
    fn read(usage: ResourceUsage, out: &Path) -> io::Result<Timed> {
        let summary: Value = std::fs::read_to_string(out.join("summary.json"))?.parse()?;
        // A run that gave up early would pass for a fast one.
        if summary["verdict"] == "inconclusive" {
            return Err(io::Error::other("a run was inconclusive"));
        }
        let points = summary["points"].as_array().into_iter().flatten().enumerate();
        let mut delays_ps: BTreeMap<String, f64> = points
            .filter_map(|(index, point)| Some((index.to_string(), point["delay_ps"].as_f64()?)))
            .chain(
                summary["delay"]["measured_ps"].as_f64().map(|delay_ps| (String::new(), delay_ps)),
            )
            .collect();
        if let Ok(table) = csv::Reader::from_path(out.join("delay.csv")) {
            for row in table.into_deserialize::<BTreeMap<String, String>>() {
                let row = row?;
                delays_ps
                    .extend(row["measured_ps"].parse().ok().map(|it| (row["output"].clone(), it)));
            }
        }
        Ok(Timed { usage, summary, delays_ps })
    }

    /// The most that a margin grew. One that only one of the runs has counts as without end.
    fn grown_v(&self, old: &Timed) -> f64 {
        let grown = self.margins_v().into_iter().zip(old.margins_v()).map(|pair| match pair {
            (Some(new_v), Some(old_v)) => new_v - old_v,
            (None, None) => f64::MIN,
            _ => f64::INFINITY,
        });
        grown.fold(f64::MIN, f64::max)
    }

    /// The least share that is left of a delay. One that is missing counts as zero.
    fn delay_share(&self, old: &Timed) -> f64 {
        let share =
            |(name, old_ps): (&String, &f64)| self.delays_ps.get(name).unwrap_or(&0.0) / old_ps;
        old.delays_ps.iter().map(share).fold(f64::MAX, f64::min)
    }

    /// That of a run, or those of a sweep's points.
    fn margins_v(&self) -> Vec<Option<f64>> {
        let parts = self.summary["points"]
            .as_array()
            .map_or(std::slice::from_ref(&self.summary), Vec::as_slice);
        parts.iter().map(|part| part["margin_v"].as_f64()).collect()
    }
}

/// A model with so many renamed copies of the ports and gates of `blif`.
fn copies(blif: &str) -> String {
    let joined = blif.replace("\\\n", " ");
    let kept = joined
        .lines()
        .filter(|line| !["#", ".model", ".end"].iter().any(|it| line.starts_with(it)));
    let copy = |copy: usize| {
        kept.clone().map(move |line| match line.split_once(' ').filter(|_| line.starts_with('.')) {
            Some((card, names)) => {
                let names = names.split_whitespace().map(|name| format!(" c{copy}_{name}"));
                format!("{card}{}\n", names.collect::<String>())
            }
            None => format!("{line}\n"),
        })
    };
    format!(".model copies\n{}.end\n", (0..COPIES).flat_map(copy).collect::<String>())
}

/// So many buses, each with a select and an enable line of its own.
fn buses(count: usize) -> String {
    let [last, last_bit] = [count - 1, count * BUS_BITS - 1];
    let mut text = format!(
        "module buses(s, en_n, a, b, y);\ninput [{last}:0] s, en_n;\nwire [{last}:0] en;\n\
         input [{last_bit}:0] a, b;\nwire [{last_bit}:0] m;\noutput [{last_bit}:0] y;\n"
    );
    for bus in 0..count {
        text += &format!("INV_X1 e{bus}(.A(en_n[{bus}]), .ZN(en[{bus}]));\n");
        for bit in bus * BUS_BITS..(bus + 1) * BUS_BITS {
            text += &format!(
                "MUX2_X1 m{bit}(.A(a[{bit}]), .B(b[{bit}]), .S(s[{bus}]), .Z(m[{bit}]));\n\
                 NAND2_X1 g{bit}(.A1(en[{bus}]), .A2(m[{bit}]), .ZN(y[{bit}]));\n"
            );
        }
    }
    text + "endmodule\n"
}

impl Bench {
    /// Writes c432 and its copies, if there are samples.
    fn has_c432(&self) -> io::Result<bool> {
        let Some(samples) = std::env::var_os("MCSPICE_SAMPLES").map(PathBuf::from) else {
            return Ok(false);
        };
        let read = |name: &str| read_text(&samples.join(name)).map_err(io::Error::other);
        let blif = read("netlists/c432.abc.blif")?;
        std::fs::write(self.folder.path().join("c432.v"), read("netlists/c432.abc.v")?)?;
        std::fs::write(self.folder.path().join("copies.blif"), copies(&blif))?;
        std::fs::write(self.folder.path().join("c432.blif"), blif).map(|()| true)
    }

    fn timed(&self, program: &Path, arguments: &str) -> io::Result<Timed> {
        let cache = self.folder.path().join("cache");
        let out = self.folder.path().join("out");
        // Missing the first time.
        let _ = [&cache, &out].map(std::fs::remove_dir_all);
        let mut command = Command::new(program);
        command.args(arguments.split(' ')).args(["--cache-dir", "cache", "--out", "out"]);
        Timed::read(measure(command.current_dir(&self.folder))?, &out)
            .map_err(|error| io::Error::other(format!("`{arguments}`: {error}")))
    }

    /// How far `--dry-run` is from the time that a run took.
    fn forecast(&self, arguments: &str, wall_s: f64) -> io::Result<String> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(arguments.split(' ')).args(["--dry-run", "--json"]).current_dir(&self.folder);
        let estimate: Value = serde_json::from_slice(&command.output()?.stdout)?;
        let estimated_s = estimate["estimated_s"].as_f64().unwrap_or(f64::NAN);
        Ok(format!("`--dry-run` says {:.2}× that", estimated_s / wall_s))
    }

    pub fn release(&mut self) -> io::Result<()> {
        let c432 = self.has_c432()?.then_some("run --netlist c432.v");
        self.beside_release(["run --bits 8"].into_iter().chain(c432))
    }

    pub fn campaigns(&mut self) -> io::Result<()> {
        self.beside_release(CAMPAIGNS.into_iter())
    }

    fn beside_release(&mut self, jobs: impl Iterator<Item = &'static str>) -> io::Result<()> {
        let Some(released) = std::env::var_os(RELEASED_VARIABLE).map(PathBuf::from) else {
            self.row("The release", format!("skipped, as {RELEASED_VARIABLE} names no binary"));
            return Ok(());
        };
        let released = released.canonicalize()?;
        let own = std::env::current_exe()?;
        for arguments in jobs {
            // A shared machine's speed drifts, so a short job runs just before and just after.
            let before = (!CAMPAIGNS.contains(&arguments))
                .then(|| self.timed(&own, arguments))
                .transpose()?;
            let old = self.timed(&released, arguments)?;
            let new = self.timed(&own, arguments)?;
            let wall_s = (before.as_ref().unwrap_or(&new).usage.wall_s + new.usage.wall_s) / 2.0;
            let measured = format!(
                "{wall_s:.1} s, {:.1}× faster than the release ({:.1} s); margins at most {:+.1} mV, delays at \
                 least {:+.1} %; {}",
                old.usage.wall_s / wall_s,
                old.usage.wall_s,
                1e3 * new.grown_v(&old),
                100.0 * (new.delay_share(&old) - 1.0),
                self.forecast(arguments, wall_s)?
            );
            self.row(&format!("`{arguments}`"), measured);
        }
        Ok(())
    }

    pub fn scaling(&mut self) -> io::Result<()> {
        let own = std::env::current_exe()?;
        for count in [4, 4 * COPIES] {
            std::fs::write(self.folder.path().join(format!("buses-{count}.v")), buses(count))?;
        }
        for [few, many] in [BUSES, SORTERS].into_iter().chain(self.has_c432()?.then_some(C432S)) {
            let [before, large, after] = [few, many, few].map(|it| self.timed(&own, it));
            let before = before?;
            let large = large?;
            let small_s = (before.usage.wall_s + after?.usage.wall_s) / 2.0;
            let ResourceUsage { wall_s, peak_mb, .. } = large.usage;
            let measured = format!(
                "{wall_s:.1} s for {} gates, {:.1}× the time of `{few}` ({small_s:.1} s for {}); {peak_mb:.0} MB; {}",
                large.summary["circuit"]["gates"],
                wall_s / small_s,
                before.summary["circuit"]["gates"],
                self.forecast(many, wall_s)?
            );
            self.row(&format!("`{many}`"), measured);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(summary: &str, delays: &str) -> io::Result<Timed> {
        let out = tempfile::TempDir::new().unwrap();
        std::fs::write(out.path().join("summary.json"), summary).unwrap();
        std::fs::write(out.path().join("delay.csv"), format!("output,measured_ps\n{delays}"))
            .unwrap();
        Timed::read(ResourceUsage::default(), out.path())
    }

    #[test]
    fn lost_evidence_shows() {
        let old = read(r#"{"margin_v": 0.125}"#, "x,100\ny,200\nz,\n").unwrap();
        let new = read(r#"{"margin_v": 0.25}"#, "x,150\ny,150\n").unwrap();
        assert_eq!((new.grown_v(&old), new.delay_share(&old)), (0.125, 0.75));
        let bare = read("{}", "x,100\n").unwrap();
        assert_eq!((bare.grown_v(&old), bare.delay_share(&old)), (f64::INFINITY, 0.0));
        let [old, new] = [(0.25, 100), (0.5, 50)].map(|(margin_v, delay_ps)| {
            let last = format!(r#"{{"margin_v": {margin_v}, "delay_ps": {delay_ps}}}"#);
            read(&format!(r#"{{"points": [{{}}, {last}]}}"#), "").unwrap()
        });
        assert_eq!((new.grown_v(&old), new.delay_share(&old)), (0.25, 0.5));
        assert!(read(r#"{"verdict": "inconclusive"}"#, "").is_err());
    }
}
