//! Runs one job on libngspice, and distrusts the result.
//!
//! The library's return codes do not report failure: after a bad deck it serves the previous
//! circuit or plot. So each job starts from nothing, and each analysis must print no error, report
//! a clean status, and reach its last point.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::ffi::Libngspice;
use super::warning::{self, Warnings};
use super::{JobOutcome, Solution};
use crate::spice::{Analysis, Job, Scan, ScanLine, Timebase, Trace};

/// Source stepping has no limit of its own, and can creep on by microvolts for hours. Counting its
/// steps, unlike timing them, ends that at the same place on every machine.
const MAX_SOURCE_STEPS: usize = 2000;

/// Each BSIM version skips its parameter check for the model that it checked last. This circuit
/// goes before each job, so that a job's warnings do not depend on the job before.
const FORGET_MODELS: &str = "forget
r1 a 0 1
m1 0 0 0 0 z1
m2 0 0 0 0 z2
m3 0 0 0 0 z3
m4 0 0 0 0 z4
m5 0 0 0 0 z5
.model z1 nmos level=54 version=4.5
.model z2 nmos level=54 version=4.6
.model z3 nmos level=54 version=4.7
.model z4 nmos level=54 version=4.8
.model z5 nmos level=49 version=3.3.0
.options noinit
.end
";

/// One transient of a bisection.
struct BisectionRun {
    /// The DC value of the source.
    setting: f64,
    ends_high: bool,
    trace: Trace,
}

pub struct Simulator {
    library: Libngspice,
    /// Of the job at hand.
    warnings: Warnings,
    pub version: String,
}

impl Simulator {
    /// An analysis cannot be stopped, so `give_up` gets the cause if one stalls.
    pub fn start(give_up: impl Fn(String) + Send + Sync + 'static) -> Result<Simulator, String> {
        let steps = AtomicUsize::new(0);
        let mut library = Libngspice::load(move |line| {
            if line.contains("Starting source stepping")
                || line.starts_with("stdout Doing analysis")
            {
                steps.store(0, Ordering::Relaxed);
            } else if line.contains("Supplies reduced to")
                && steps.fetch_add(1, Ordering::Relaxed) == MAX_SOURCE_STEPS
            {
                give_up(format!("no operating point after {MAX_SOURCE_STEPS} source steps"));
            }
        })?;
        // One process a core beats threads. Without `optran`, a failed operating point falls
        // back to a transient that can report a wrong one as success.
        library.command("set num_threads=1");
        library.command("optran 1 1 1 0 0 0");
        let banner = library.command("version");
        let mut words = banner.iter().flat_map(|line| line.split_whitespace());
        let version =
            words.find(|word| word.starts_with("ngspice-")).ok_or("it reports no version")?;
        Ok(Simulator { version: version.into(), library, warnings: Warnings::new() })
    }

    pub fn simulate(&mut self, job: &Job) -> JobOutcome {
        self.clear();
        self.library.circuit(FORGET_MODELS);
        self.library.command("op");
        self.clear();
        let trace = self.solve(job)?;
        Ok(Solution { trace, warnings: std::mem::take(&mut self.warnings) })
    }

    fn clear(&mut self) {
        self.library.command("destroy all");
        self.library.command("remcirc");
        self.warnings.clear();
    }

    fn command(&mut self, command: &str) -> Result<(), String> {
        self.warnings.extend(warning::read(&self.library.command(command))?);
        Ok(())
    }

    fn solve(&mut self, job: &Job) -> Result<Trace, String> {
        let saves: String = job.watch.iter().map(|name| format!(".save {name}\n")).collect();
        let printed = self.library.circuit(&format!("mcspice\n{}{saves}.end\n", job.cards()));
        self.warnings = warning::read(&printed)?;
        match &job.analysis {
            Analysis::Scan(scan) => scan.run(&job.watch, |line| self.sweep(scan, line, &job.watch)),
            Analysis::Transient(time) => self.transient(*time, &job.watch),
            Analysis::Balance { time, source, threshold_v, halvings } => {
                self.balance(*time, source, *threshold_v, *halvings, &job.watch)
            }
        }
    }

    fn sweep(&mut self, scan: &Scan, line: &ScanLine, watch: &[String]) -> Result<Trace, String> {
        // In rounding noise, gmin and source stepping would only fail too, and slowly.
        let stepping = format!("option gminsteps={0} srcsteps={0}", u8::from(!line.is_in_noise()));
        for command in scan.alterations(line).into_iter().chain([stepping]) {
            self.command(&command)?;
        }
        let trace = self.analyse(&line.command(), "v-sweep", line.steps as f64, watch)?;
        if trace.axis.len() != line.steps + 1 {
            return Err(format!(
                "the sweep gave {} of {} points",
                trace.axis.len(),
                line.steps + 1
            ));
        }
        Ok(trace)
    }

    fn transient(&mut self, time: Timebase, watch: &[String]) -> Result<Trace, String> {
        self.analyse(&time.command(), "time", time.stop_s, watch)
    }

    fn balance(
        &mut self,
        time: Timebase,
        source: &str,
        threshold_v: f64,
        halvings: usize,
        watch: &[String],
    ) -> Result<Trace, String> {
        let mut attempt = |setting: f64| -> Result<BisectionRun, String> {
            self.command(&format!("alter {source} dc = {setting:e}"))?;
            let trace = self.transient(time, watch)?;
            let ends_high = trace.columns[0][trace.axis.len() - 1] > threshold_v;
            Ok(BisectionRun { setting, ends_high, trace })
        };
        let mut lower = attempt(-1.0)?;
        let mut upper = attempt(1.0)?;
        if lower.ends_high == upper.ends_high {
            return Err("the latch falls the same way at both ends of its range".into());
        }
        for _ in 0..halvings {
            let middle = attempt((lower.setting + upper.setting) / 2.0)?;
            if middle.ends_high == upper.ends_high {
                upper = middle;
            } else {
                lower = middle;
            }
        }
        let mut both = lower.trace;
        both.axis.extend(upper.trace.axis);
        for (column, more) in both.columns.iter_mut().zip(upper.trace.columns) {
            column.extend(more);
        }
        Ok(both)
    }

    fn analyse(
        &mut self,
        command: &str,
        axis: &str,
        end: f64,
        watch: &[String],
    ) -> Result<Trace, String> {
        self.library.command("destroy all");
        self.command(command)?;
        if self.library.command("echo $sim_status") != ["stdout 0"] {
            return Err("the analysis did not converge".into());
        }
        let axis = self.library.vector(axis).unwrap_or_default();
        // The command carries seven digits of the end.
        if !axis.last().is_some_and(|last| (last - end).abs() <= 1e-6 * end) {
            return Err("the analysis stopped before its end".into());
        }
        let mut column = |name: &String| {
            let sound = |values: &Vec<f64>| {
                values.len() == axis.len() && values.iter().all(|v| v.is_finite())
            };
            self.library.vector(name).filter(sound).ok_or_else(|| format!("no values for {name}"))
        };
        let columns = watch.iter().map(&mut column).collect::<Result<_, _>>()?;
        Ok(Trace { axis, names: watch.to_vec(), columns })
    }
}
