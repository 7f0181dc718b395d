//! Runs one job on libngspice, and distrusts the result.
//!
//! The library's return codes do not report failure: after a bad deck it serves the previous
//! circuit or plot. So each job starts from nothing, and each analysis must print no error, report
//! a clean status, and reach its last point.

use super::Outcome;
use super::ffi::Library;
use crate::spice::{Analysis, Job, Line, Scan, Timebase, Trace};

/// Words that mark a line on ngspice's standard error as fatal. The rest are notes on the way to
/// convergence, such as gmin stepping. A misspelt model parameter only warns, but changes physics.
const FATAL: [&str; 9] = [
    "error",
    "fatal",
    "abort",
    "too small",
    "unrecognized",
    "unknown",
    "undefined",
    "no such",
    "could not",
];

pub struct Simulator {
    library: Library,
    pub version: String,
}

impl Simulator {
    pub fn start() -> Result<Simulator, String> {
        let mut library: Library = Library::load()?;
        // One process a core beats threads. Without `optran`, a failed operating point falls
        // back to a transient that can report a wrong one as success.
        library.command("set num_threads=1");
        library.command("optran 1 1 1 0 0 0");
        let banner: Vec<String> = library.command("version");
        let mut words = banner.iter().flat_map(|line| line.split_whitespace());
        let version: &str =
            words.find(|word| word.starts_with("ngspice-")).ok_or("it reports no version")?;
        Ok(Simulator { version: version.into(), library })
    }

    pub fn simulate(&mut self, job: &Job) -> Outcome {
        self.library.command("destroy all");
        self.library.command("remcirc");
        let saves: String = job.watch.iter().map(|name| format!(".save {name}\n")).collect();
        check(self.library.circuit(&format!("mcspice\n{}{saves}.end\n", job.cards())))?;
        match &job.analysis {
            Analysis::Scan(scan) => scan.run(&job.watch, |line| self.sweep(scan, line, &job.watch)),
            Analysis::Transient(time) => self.transient(*time, &job.watch),
            Analysis::Balance { time, source, threshold_v, halvings } => {
                self.balance(*time, source, *threshold_v, *halvings, &job.watch)
            }
        }
    }

    fn sweep(&mut self, scan: &Scan, line: &Line, watch: &[String]) -> Outcome {
        // In rounding noise, gmin and source stepping would only fail too, and slowly.
        let stepping: String =
            format!("option gminsteps={0} srcsteps={0}", u8::from(!line.is_in_noise()));
        for command in scan.alterations(line).into_iter().chain([stepping]) {
            check(self.library.command(&command))?;
        }
        let trace: Trace = self.analyse(&line.command(), "v-sweep", line.steps as f64, watch)?;
        if trace.axis.len() != line.steps + 1 {
            return Err(format!(
                "the sweep gave {} of {} points",
                trace.axis.len(),
                line.steps + 1
            ));
        }
        Ok(trace)
    }

    fn transient(&mut self, time: Timebase, watch: &[String]) -> Outcome {
        self.analyse(&time.command(), "time", time.stop_s, watch)
    }

    fn balance(
        &mut self,
        time: Timebase,
        source: &str,
        threshold_v: f64,
        halvings: usize,
        watch: &[String],
    ) -> Outcome {
        let mut attempt = |setting: f64| -> Result<(f64, bool, Trace), String> {
            check(self.library.command(&format!("alter {source} dc = {setting:e}")))?;
            let trace: Trace = self.transient(time, watch)?;
            Ok((setting, trace.columns[0][trace.axis.len() - 1] > threshold_v, trace))
        };
        let mut sides: [(f64, bool, Trace); 2] = [attempt(-1.0)?, attempt(1.0)?];
        if sides[0].1 == sides[1].1 {
            return Err("the latch falls the same way at both ends of its range".into());
        }
        for _ in 0..halvings {
            let middle: (f64, bool, Trace) = attempt((sides[0].0 + sides[1].0) / 2.0)?;
            let side: usize = usize::from(middle.1 == sides[1].1);
            sides[side] = middle;
        }
        let [(_, _, mut both), (_, _, second)]: [(f64, bool, Trace); 2] = sides;
        both.axis.extend(second.axis);
        both.columns.iter_mut().zip(second.columns).for_each(|(column, more)| column.extend(more));
        Ok(both)
    }

    fn analyse(&mut self, command: &str, axis: &str, end: f64, watch: &[String]) -> Outcome {
        self.library.command("destroy all");
        check(self.library.command(command))?;
        if self.library.command("echo $sim_status") != ["stdout 0"] {
            return Err("the analysis did not converge".into());
        }
        let axis: Vec<f64> = self.library.vector(axis).unwrap_or_default();
        // The command carries seven digits of the end.
        if !axis.last().is_some_and(|last| (last - end).abs() <= 1e-6 * end) {
            return Err("the analysis stopped before its end".into());
        }
        let mut column = |name: &String| -> Result<Vec<f64>, String> {
            let sound = |values: &Vec<f64>| -> bool {
                values.len() == axis.len() && values.iter().all(|v| v.is_finite())
            };
            self.library.vector(name).filter(sound).ok_or_else(|| format!("no values for {name}"))
        };
        let columns: Vec<Vec<f64>> = watch.iter().map(&mut column).collect::<Result<_, _>>()?;
        Ok(Trace { axis, names: watch.to_vec(), columns })
    }
}

fn check(printed: Vec<String>) -> Result<(), String> {
    let complaints: Vec<&str> =
        printed.iter().filter_map(|line| line.strip_prefix("stderr ")).map(str::trim).collect();
    let fatal =
        |line: &&str| -> bool { FATAL.iter().any(|word| line.to_lowercase().contains(word)) };
    match complaints.iter().position(fatal) {
        Some(first) => {
            Err(complaints[first..].iter().take(3).copied().collect::<Vec<&str>>().join("; "))
        }
        None => Ok(()),
    }
}
