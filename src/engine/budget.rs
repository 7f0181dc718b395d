//! When to stop waiting for a job's first attempt.

use std::collections::HashMap;
use std::time::Duration;

use crate::spice::{Analysis, Job};

/// A job that takes this long has stalled. The figures are generous, because a retry gives
/// slightly other numbers, and those should not depend on the machine.
const BASE_S: f64 = 10.0;
/// Added for each element and analysis, and for each element and point of one.
const ELEMENT_S: f64 = 0.1;
const ELEMENT_POINT_S: f64 = 2e-4;
/// What zooms may multiply a scan's points by.
const ZOOMS: f64 = 16.0;

/// The processor time that a job's first attempt may take.
pub fn first_attempt(job: &Job) -> Duration {
    let analysis_s = |points: f64| ELEMENT_S + ELEMENT_POINT_S * points;
    let element_s = match &job.analysis {
        Analysis::Scan(scan) => {
            let points: usize = scan.lines.iter().map(|line| line.steps + 1).sum();
            analysis_s(points as f64 * if scan.refinement.is_some() { ZOOMS } else { 1.0 })
        }
        Analysis::Transient(time) => analysis_s(time.stop_s / time.max_step_s),
        Analysis::Balance { time, halvings, .. } => {
            (halvings + 2) as f64 * analysis_s(time.stop_s / time.max_step_s)
        }
    };
    Duration::try_from_secs_f64(BASE_S + elements(&job.circuit) as f64 * element_s)
        .unwrap_or(Duration::MAX)
}

/// How many elements a generated circuit has once its subcircuits are expanded.
fn elements(circuit: &str) -> usize {
    let mut sizes = HashMap::new();
    let mut scope = "";
    for line in circuit.lines() {
        let mut words = line.split_whitespace();
        let added = match words.next().unwrap_or_default() {
            ".subckt" => {
                scope = words.next().unwrap_or_default();
                0
            }
            ".ends" => {
                scope = "";
                0
            }
            name if name.starts_with('x') => {
                words.last().and_then(|cell| sizes.get(cell).copied()).unwrap_or(1)
            }
            name => usize::from(name.starts_with(char::is_alphabetic)),
        };
        *sizes.entry(scope).or_default() += added;
    }
    sizes.get("").copied().unwrap_or(0)
}

/// The processor time that a process has had, which other load on the machine does not add to.
/// Only Linux tells.
pub fn processor_time(pid: u32) -> Option<Duration> {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    // User and system time are fields 14 and 15, in hundredths of a second; field 2 is the name.
    let (_, after_name) = stat.rsplit_once(')')?;
    let fields = after_name.split_whitespace().skip(11).take(2);
    let ticks: Option<u64> = fields.map(|field| field.parse::<u64>().ok()).sum();
    Some(Duration::from_millis(10 * ticks?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spice::Timebase;

    #[test]
    fn a_gate_gets_seconds_and_a_large_circuit_minutes() {
        let job = |gates: usize| Job {
            circuit: format!(
                ".model n nmos\n+ k1=1\n.subckt c a\nm0 a\nm1 a\n.ends\nv a 0 1\n{}",
                "x a c\n".repeat(gates)
            ),
            analysis: Analysis::Transient(Timebase { max_step_s: 1e-12, stop_s: 1e-9 }),
            watch: Vec::new(),
        };
        assert_eq!(elements(&job(5).circuit), 11);
        assert!(first_attempt(&job(1)).as_secs() < 15);
        assert!(first_attempt(&job(1000)).as_secs() > 300);
    }
}
