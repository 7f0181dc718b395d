//! `check` on small crossings, on routed chips beside Yosys reading them, and on a large multiplier.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use serde_json::Value;

use crate::bench::{Bench, print_ratio, print_row, read_sample, samples_folder};
use crate::process::{ResourceUsage, measure};

const COPIES: usize = 10;
const SKY130_LIBERTY: &str =
    "pdk/sky130A/libs.ref/sky130_fd_sc_hd/lib/sky130_fd_sc_hd__tt_025C_1v80.lib.gz";

/// The texts that `check` is given.
struct ChipFiles {
    netlist: String,
    sdc: String,
    liberty: String,
}

/// One run of `check`, with the findings of its summary.
struct CheckRun {
    usage: ResourceUsage,
    findings: Vec<Value>,
}

struct TimedCase {
    name: String,
    wall_s: f64,
}

impl ChipFiles {
    fn sample(samples: &Path, netlist: &str, sdc: &str) -> io::Result<ChipFiles> {
        Ok(ChipFiles {
            netlist: read_sample(&samples.join("netlists").join(netlist))?,
            sdc: read_sample(&samples.join("netlists").join(sdc))?,
            liberty: read_sample(&samples.join(SKY130_LIBERTY))?,
        })
    }

    fn housekeeping(samples: &Path) -> io::Result<ChipFiles> {
        ChipFiles::sample(samples, "caravel/housekeeping.v.gz", "caravel/housekeeping.sdc")
    }

    fn check(&self, bench: &Bench) -> io::Result<CheckRun> {
        bench.write("chip.v", &self.netlist)?;
        bench.write("chip.sdc", &self.sdc)?;
        bench.write("cells.lib", &self.liberty)?;
        let usage = bench.time("check --netlist chip.v --sdc chip.sdc --liberty cells.lib")?;
        let findings = serde_json::from_value(bench.summary()?["findings"].take())?;
        Ok(CheckRun { usage, findings })
    }

    fn check_beside_yosys(&self, bench: &Bench, name: &str) -> io::Result<CheckRun> {
        let checked = self.check(bench)?;
        let mut yosys = bench.command("yosys", "-q -p");
        yosys.arg("read_liberty -lib cells.lib; read_verilog chip.v");
        let reading_s = measure(&mut yosys)?.require_success("yosys")?.wall_s;
        let base = "Yosys reading it and its Liberty file";
        print_ratio(&format!("`check` on `{name}`"), &checked.usage, base, reading_s);
        Ok(checked)
    }
}

impl CheckRun {
    fn undecided(&self) -> usize {
        self.findings.iter().filter(|finding| finding["reachable"] != true).count()
    }

    /// A check that gave up would look like a fast one, so a row says how much it left undecided.
    fn print_undecided(&self) {
        let measured = format!("{} of {} undecided", self.undecided(), self.findings.len());
        print_row("Its findings", &measured);
    }

    fn has_reached(&self, rule: &str, source: &str) -> bool {
        self.findings.iter().any(|finding| {
            let mut sources = finding["sources"].as_array().into_iter().flatten();
            finding["rule"] == rule
                && finding["reachable"] == true
                && sources.any(|name| name == source)
        })
    }
}

/// Copies of `housekeeping` under other names, in a module that shares its inputs among them.
fn copies(netlist: &str) -> String {
    let statements = netlist.lines().filter_map(|line| line.trim().strip_suffix(';'));
    let is_port =
        |statement: &&str| statement.starts_with("input ") || statement.starts_with("output ");
    let declarations: Vec<&str> = statements.filter(is_port).collect();
    let mut modules = String::new();
    let mut ports = Vec::new();
    let mut instances = String::new();
    for copy in 0..COPIES {
        modules += &netlist.replacen("module housekeeping", &format!("module copy{copy}"), 1);
        let mut pins = Vec::new();
        for declaration in &declarations {
            let name = declaration.rsplit(' ').next().unwrap_or_default();
            let is_input = declaration.starts_with("input ");
            let suffix = if is_input || copy == 0 { String::new() } else { format!("_{copy}") };
            if copy == 0 || !is_input {
                ports.push(format!("{declaration}{suffix}"));
            }
            pins.push(format!(".{name}({name}{suffix})"));
        }
        instances += &format!("copy{copy} u{copy} ({});\n", pins.join(", "));
    }
    format!("{modules}module copies ({});\n{instances}endmodule\n", ports.join(", "))
}

/// The small designs of the tests, each with its constraints.
fn small_crossings(bench: &Bench) -> io::Result<()> {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/crossings");
    let mut timed: Vec<TimedCase> = Vec::new();
    for entry in cases.read_dir()? {
        let case = entry?.path();
        if !case.is_dir() {
            continue;
        }
        let name = case.file_name().unwrap_or_default().display().to_string();
        let files = ChipFiles {
            netlist: read_sample(&case.join("netlist.v"))?,
            sdc: read_sample(&case.join("design.sdc"))?,
            liberty: read_sample(&cases.join("cells.lib"))?,
        };
        let checked = files.check(bench)?;
        if checked.undecided() > 0 {
            return Err(io::Error::other(format!("`check` left a finding of {name} undecided")));
        }
        timed.push(TimedCase { name, wall_s: checked.usage.wall_s });
    }
    timed.sort_by(|a, b| a.wall_s.total_cmp(&b.wall_s));
    let median_s = timed[timed.len() / 2].wall_s;
    let TimedCase { name, wall_s } = &timed[timed.len() - 1];
    let measured = format!("median {median_s:.2} s; the slowest, {name}, {wall_s:.1} s");
    print_row(&format!("`check` on {} small crossings", timed.len()), &measured);
    Ok(())
}

fn multiplier(bench: &Bench, samples: &Path) -> io::Result<()> {
    bench.write("multiplier.v", &read_sample(&samples.join("netlists/epfl/multiplier.v.gz"))?)?;
    // Its lowest output is one gate, so this is the time to read it.
    let reading_s = bench.time("check --netlist multiplier.v --endpoint f[0]")?.wall_s;

    let mut command = bench.mcspice("check --netlist multiplier.v");
    let started = Instant::now();
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
    let mut lines = BufReader::new(child.stderr.take().expect("it is piped")).lines();
    let first = lines.next().transpose()?.unwrap_or_default();
    let first_s = started.elapsed().as_secs_f64();
    if child.wait()?.code() != Some(1) || first.is_empty() {
        return Err(io::Error::other(format!("the multiplier showed no hazard: {first}")));
    }
    let all_s = started.elapsed().as_secs_f64();
    let measured = format!(
        "first hazard in {first_s:.2} s, {:.1}× the time to read it; all outputs in {all_s:.1} s",
        first_s / reading_s
    );
    print_row("`check` on the EPFL multiplier", &measured);
    Ok(())
}

fn print_skipped() {
    print_row("`check` on chips", "skipped, as MCSPICE_SAMPLES names no folder of samples");
}

pub fn against_yosys(bench: &Bench) -> io::Result<()> {
    small_crossings(bench)?;
    let Some(samples) = samples_folder() else {
        print_skipped();
        return Ok(());
    };
    let checked = ChipFiles::housekeeping(&samples)?.check_beside_yosys(bench, "housekeeping")?;
    if !checked.has_reached("glitch", "wbbd_busy") {
        return Err(io::Error::other("the clock glitch of `wbbd_busy` was not reached"));
    }
    checked.print_undecided();
    let ibex = ChipFiles::sample(&samples, "ibex/ibex_sky130hd.v.gz", "ibex/constraint.sdc")?;
    ibex.check_beside_yosys(bench, "ibex_core")?.usage.require_success("check on Ibex")?;
    multiplier(bench, &samples)
}

pub fn ten_copies(bench: &Bench) -> io::Result<()> {
    let Some(samples) = samples_folder() else {
        print_skipped();
        return Ok(());
    };
    let one = ChipFiles::housekeeping(&samples)?;
    let one_s = one.check(bench)?.usage.wall_s;
    let sdc = one.sdc.replace("get_pins {", "get_pins {*/");
    let ten = ChipFiles {
        netlist: copies(&one.netlist),
        sdc: sdc + "\nset_output_delay 1 -clock wb_clk_i [all_outputs]\n",
        liberty: one.liberty,
    };
    let checked = ten.check(bench)?;
    print_ratio("`check` on ten copies of `housekeeping`", &checked.usage, "one", one_s);
    checked.print_undecided();
    Ok(())
}
