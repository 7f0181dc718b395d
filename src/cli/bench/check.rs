//! `check` on small crossings, on routed chips beside Yosys reading them, and on a large multiplier.

use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

use super::Bench;
use super::process::{ResourceUsage, measure};
use crate::input::read_text;

const COPIES: usize = 10;
const LIBERTY: &str =
    "pdk/sky130A/libs.ref/sky130_fd_sc_hd/lib/sky130_fd_sc_hd__tt_025C_1v80.lib.gz";

/// The text of `housekeeping` so many times under other names, in a module that shares out its inputs.
fn copies(text: &str) -> String {
    let mut modules = String::new();
    let mut ports = Vec::new();
    let mut instances = String::new();
    for copy in 0..COPIES {
        modules += &text.replacen("module housekeeping", &format!("module copy{copy}"), 1);
        let mut pins = Vec::new();
        for line in text.lines().map(str::trim).filter_map(|line| line.strip_suffix(';')) {
            let is_input = line.starts_with("input ");
            let name = line.rsplit(' ').next().unwrap_or("");
            if is_input || line.starts_with("output ") {
                let suffix = if is_input || copy == 0 { String::new() } else { format!("_{copy}") };
                ports.extend((copy == 0 || !is_input).then(|| format!("{line}{suffix}")));
                pins.push(format!(".{name}({name}{suffix})"));
            }
        }
        instances += &format!("copy{copy} u{copy} ({});\n", pins.join(", "));
    }
    format!("{modules}module copies ({});\n{instances}endmodule\n", ports.join(", "))
}

/// One run of `check`, with the findings of its summary.
struct CheckRun {
    usage: ResourceUsage,
    findings: Vec<Value>,
}

impl CheckRun {
    fn undecided(&self) -> usize {
        self.findings.iter().filter(|finding| finding["reachable"] != true).count()
    }

    fn has_reached(&self, rule: &str, source: &str) -> bool {
        self.findings.iter().any(|finding| {
            let mut sources = finding["sources"].as_array().into_iter().flatten();
            finding["rule"] == rule
                && finding["reachable"] == true
                && sources.any(|it| it == source)
        })
    }
}

impl Bench {
    fn check_command(&self, netlist: &Path) -> io::Result<Command> {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .args(["check", "--out", "check", "--netlist"])
            .arg(netlist)
            .current_dir(&self.folder);
        Ok(command)
    }

    /// A check that gave up would pass for a fast one, so the row says how much it left undecided.
    fn check_chip(&self, stem: &str, liberty: &str) -> io::Result<CheckRun> {
        let path = self.folder.path().join("check/summary.json");
        // Missing the first time.
        let _ = std::fs::remove_file(&path);
        let mut command = self.check_command(Path::new(&format!("{stem}.v")))?;
        let usage = measure(command.args(["--liberty", liberty, "--sdc", &format!("{stem}.sdc")]))?;
        let summary: Value =
            std::fs::read_to_string(path).unwrap_or_default().parse().unwrap_or_default();
        match summary["findings"].as_array() {
            Some(findings) => Ok(CheckRun { usage, findings: findings.clone() }),
            None => Err(io::Error::other(format!("`check` gave no verdict: {}", usage.remark))),
        }
    }

    fn count_causes(&mut self, name: &str, checked: &CheckRun) {
        let all = checked.findings.len();
        let undecided = checked.undecided();
        self.row(&format!("Causes in {name}"), format!("{undecided} of {all} undecided"));
    }

    /// The small designs of the tests, each with its constraints.
    fn crossings(&mut self) -> io::Result<()> {
        let cases = Path::new("tests/cases/crossings").canonicalize()?;
        let liberty = cases.join("cells.lib").display().to_string();
        let mut times: Vec<(f64, String)> = Vec::new();
        for entry in cases.read_dir()? {
            let case = entry?.path();
            if !case.is_dir() {
                continue;
            }
            std::fs::copy(case.join("netlist.v"), self.folder.path().join("case.v"))?;
            std::fs::copy(case.join("design.sdc"), self.folder.path().join("case.sdc"))?;
            let checked = self.check_chip("case", &liberty)?;
            let name = case.file_name().unwrap_or_default().display().to_string();
            if checked.undecided() > 0 {
                return Err(io::Error::other(format!("`check` left a cause of {name} undecided")));
            }
            times.push((checked.usage.wall_s, name));
        }
        times.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let (median_s, _) = &times[times.len() / 2];
        let (slowest_s, slowest) = &times[times.len() - 1];
        let measured = format!("median {median_s:.2} s; the slowest, {slowest}, {slowest_s:.1} s");
        self.row(&format!("`check` on {} small crossings", times.len()), measured);
        Ok(())
    }

    fn check_beside_yosys(&mut self, stem: &str, name: &str) -> io::Result<CheckRun> {
        let script = format!("read_liberty -lib cells.lib; read_verilog {stem}.v");
        let mut command = Command::new("yosys");
        let yosys = measure(command.args(["-q", "-p", &script]).current_dir(&self.folder))?;
        if !yosys.succeeded {
            return Err(io::Error::other(format!("Yosys could not read {name}: {}", yosys.remark)));
        }
        let checked = self.check_chip(stem, "cells.lib")?;
        let base = "Yosys reading it and its Liberty file";
        self.ratio(&format!("check` on `{name}"), &checked.usage, yosys.wall_s, base);
        Ok(checked)
    }

    pub fn check(&mut self) -> io::Result<()> {
        self.crossings()?;
        let Some(samples) = std::env::var_os("MCSPICE_SAMPLES").map(PathBuf::from) else {
            self.row(
                "`check` on chips",
                "skipped, as MCSPICE_SAMPLES names no folder of samples".into(),
            );
            return Ok(());
        };
        let samples = samples.canonicalize()?;
        let folder = self.folder.path().to_owned();
        let read = |name: &str| read_text(&samples.join(name)).map_err(io::Error::other);
        let chip = read("netlists/caravel/housekeeping.v.gz")?;
        let sdc = read("netlists/caravel/housekeeping.sdc")?;
        let all_sdc = sdc.replace("get_pins {", "get_pins {*/")
            + "\nset_output_delay 1 -clock wb_clk_i [all_outputs]\n";
        for (name, text) in [
            ("all.v", copies(&chip)),
            ("all.sdc", all_sdc),
            ("one.v", chip),
            ("one.sdc", sdc),
            ("ibex.v", read("netlists/ibex/ibex_sky130hd.v.gz")?),
            ("ibex.sdc", read("netlists/ibex/constraint.sdc")?),
            ("cells.lib", read(LIBERTY)?),
        ] {
            std::fs::write(folder.join(name), text)?;
        }
        let one = self.check_beside_yosys("one", "housekeeping")?;
        if !one.has_reached("glitch", "wbbd_busy") {
            return Err(io::Error::other("the clock glitch of `wbbd_busy` was not reached"));
        }
        self.count_causes("`housekeeping`", &one);
        let all = self.check_chip("all", "cells.lib")?;
        self.ratio("check` on ten copies of `housekeeping", &all.usage, one.usage.wall_s, "one");
        self.count_causes("the ten copies", &all);
        if !self.check_beside_yosys("ibex", "ibex_core")?.usage.succeeded {
            return Err(io::Error::other("Ibex did not pass under its own constraints"));
        }
        self.multiplier(&samples.join("netlists/epfl/multiplier.v.gz"))
    }

    fn multiplier(&mut self, netlist: &Path) -> io::Result<()> {
        // Its lowest output is one gate, so this is the time to read it.
        let started = Instant::now();
        self.check_command(netlist)?.args(["--endpoint", "f[0]"]).output()?;
        let reading_s = started.elapsed().as_secs_f64();
        let started = Instant::now();
        let mut child =
            self.check_command(netlist)?.stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
        let mut lines = BufReader::new(child.stderr.take().expect("it is piped")).lines();
        let first = lines.next().transpose()?.unwrap_or_default();
        let first_s = started.elapsed().as_secs_f64();
        if child.wait()?.code() != Some(1) || first.is_empty() {
            return Err(io::Error::other(format!("the multiplier showed no hazard: {first}")));
        }
        let ratio = first_s / reading_s;
        let all_s = started.elapsed().as_secs_f64();
        let measured = format!(
            "first hazard in {first_s:.2} s, {ratio:.1}× the time to read it; all 128 outputs in {all_s:.1} s"
        );
        self.row("`check` on the EPFL multiplier", measured);
        Ok(())
    }
}
