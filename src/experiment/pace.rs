//! How fast this machine simulates a technology, from a few small decks.

use std::time::Instant;

use super::containment::{ControlExperiment, Stimulus, Trial, observe_on};
use super::estimate::Estimate;
use super::fo4::Fo4;
use super::pvt::Pvt;
use super::testbench::Testbench;
use crate::engine::Engine;

/// Each worker runs the short deck and the long one so often, which takes about a second in all.
const REPEATS: usize = 32;

#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// The technology's own speed, from which the length of each transient follows.
    pub fo4: Fo4,
    /// The time to load one deck.
    pub job_s: f64,
    /// The time for one unit of [`Estimate::work`].
    pub work_s: f64,
}

impl Pace {
    /// The pace of PTM HP on one core of a server.
    pub const TYPICAL: Pace = Pace {
        fo4: Fo4 {
            delay_s: 13e-12,
            pin_f: 1.6e-15,
            gate_f_m2: 0.034,
            sharpest_fo4: 0.25,
            patience: 1.0,
        },
        job_s: 4e-3,
        work_s: 2e-5,
    };

    /// Times the control on all `workers` of an engine without a cache, since they slow each other down.
    /// `None` if it cannot be simulated.
    pub fn measure(engine: &Engine, workers: usize, pvt: Pvt) -> Option<Pace> {
        let fo4 = Fo4::of(engine, pvt).ok()?;
        let control = ControlExperiment::new(pvt.tech).ok()?;
        let bench = Testbench { pvt, fo4, circuit: &control.circuit, variation: None };
        let long = Trial::on_slice(bench.circuit, &ControlExperiment::INPUT, Stimulus::Oscillation);
        let short = Trial::injection(bench.circuit, &ControlExperiment::INPUT, &long.gates[..1]);
        let each_s = |trial: &Trial, repeats: usize| {
            let started = Instant::now();
            let seen = observe_on(engine, "pace", bench, &vec![trial.clone(); repeats * workers]);
            seen.iter().all(Result::is_ok).then(|| started.elapsed().as_secs_f64() / repeats as f64)
        };
        // The first round starts the workers.
        each_s(&long, 1)?;
        let job_s = each_s(&short, REPEATS)?;
        let long_s = each_s(&long, REPEATS)?;
        let work = Estimate::trials(&bench, &[long]).work;
        Some(Pace { fo4, job_s, work_s: (long_s - job_s).max(0.0) / work })
    }

    pub fn cpu_s(&self, estimate: Estimate) -> f64 {
        estimate.own_s + estimate.jobs as f64 * self.job_s + estimate.work * self.work_s
    }

    pub fn wall_s(&self, estimate: Estimate, workers: usize) -> f64 {
        let shared_s = (self.cpu_s(estimate) - estimate.own_s) / workers as f64;
        estimate.own_s + shared_s.max(estimate.chain * self.work_s)
    }
}
