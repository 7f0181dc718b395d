//! How much work an experiment will be, without simulating anything.
//!
//! Time goes into evaluating transistors, so each kind of job costs a constant for each of them.
//! The constants are from one core of a server, and hold to about a factor of three.

use std::ops::{Add, Mul};

use super::Effort;
use super::circuit::Circuit;
use super::containment::{Stimulus, Trial};
use super::pvt::Pvt;
use super::timing::delay;
use crate::netlist::GateId;

/// Seconds for each transistor.
const BISECTION_S: f64 = 3e-3;
const INJECTION_S: f64 = 2e-4;
const EDGE_S: f64 = 1e-3;
const TRANSITION_S: f64 = 4e-4;
const CONTRACT_S: f64 = 4e-2;
const CHARACTERISATION_S: f64 = 3e-2;
const INSTANCE_S: f64 = 1e-3;
/// Loading a deck.
const JOB_S: f64 = 5e-3;
/// The speed measurement and the control.
const CALIBRATION: Estimate = Estimate { jobs: 3, cpu_s: 0.5 };
/// Runs without shortcuts cost this many times those with.
const CONFIRMATION: usize = 10;

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub jobs: usize,
    pub cpu_s: f64,
}

impl Add for Estimate {
    type Output = Estimate;
    fn add(self, other: Estimate) -> Estimate {
        Estimate { jobs: self.jobs + other.jobs, cpu_s: self.cpu_s + other.cpu_s }
    }
}

impl Mul<usize> for Estimate {
    type Output = Estimate;
    fn mul(self, times: usize) -> Estimate {
        Estimate { jobs: self.jobs * times, cpu_s: self.cpu_s * times as f64 }
    }
}

fn transistors(pvt: Pvt, circuit: &Circuit, gates: &[GateId]) -> f64 {
    gates.iter().map(|&gate| pvt.cell_of(circuit.netlist.kind_of(gate)).transistors() as f64).sum()
}

/// How long a transient lasts, against one of a circuit that is 12 gates deep.
fn length(circuit: &Circuit) -> f64 {
    (circuit.netlist.depths().into_iter().max().unwrap_or(0) + 8) as f64 / 20.0
}

/// The transistors of one cell of each kind, and the number of kinds.
fn kinds(pvt: Pvt, circuit: &Circuit) -> (f64, usize) {
    let real = || circuit.netlist.kinds.iter().filter(|kind| !kind.pins.is_empty());
    (real().map(|kind| pvt.cell_of(kind).transistors() as f64).sum(), real().count())
}

impl Estimate {
    fn of(jobs: usize, cpu_s: f64) -> Estimate {
        Estimate { jobs, cpu_s: cpu_s + jobs as f64 * JOB_S }
    }

    pub fn trials(pvt: Pvt, circuit: &Circuit, trials: &[Trial]) -> Estimate {
        let length = length(circuit);
        let cost_s = |trial: &Trial| {
            let each_s = match trial.stimulus {
                Stimulus::Sweep { .. } | Stimulus::Ramp { .. } => BISECTION_S,
                Stimulus::Inject { .. } => INJECTION_S,
                Stimulus::InjectedEdges => EDGE_S / 2.0,
                _ => EDGE_S * length * trial.driven.len().min(2) as f64,
            };
            each_s * transistors(pvt, circuit, &trial.gates)
        };
        Estimate::of(trials.len(), trials.iter().map(cost_s).sum())
    }

    /// What each condition needs first: the cells' contracts, the speed and the control.
    pub fn calibration(pvt: Pvt, circuit: &Circuit) -> Estimate {
        let (transistors, kinds) = kinds(pvt, circuit);
        CALIBRATION + Estimate::of(2 * kinds, CONTRACT_S * transistors)
    }

    pub fn instances(pvt: Pvt, circuit: &Circuit, jobs: usize) -> Estimate {
        Estimate::of(jobs, INSTANCE_S * transistors(pvt, circuit, &circuit.cells()))
    }

    pub fn transition(pvt: Pvt, circuit: &Circuit) -> Estimate {
        let stages = circuit.netlist.gates.last().map_or(1, |gate| gate.block + 1);
        Estimate::of(
            stages,
            TRANSITION_S * length(circuit) * transistors(pvt, circuit, &circuit.cells()),
        )
    }

    /// Cell timing, screening and the confirmation.
    pub fn timing(pvt: Pvt, circuit: &Circuit, effort: Effort) -> Estimate {
        let (transistors, kinds) = kinds(pvt, circuit);
        let one = Estimate::transition(pvt, circuit);
        let confirmation = Estimate { cpu_s: (one * CONFIRMATION).cpu_s, ..one };
        Estimate::of(6 * kinds, CHARACTERISATION_S * transistors)
            + one * delay::candidates(circuit, effort)
            + confirmation
    }
}
