//! The mean time between the failures of a synchroniser, from measurements of its flip-flop.

use std::f64::consts::LN_10;

use super::register::Register;
use super::resolution::{Latch, Resolution};
use crate::engine::Engine;
use crate::experiment::both;
use crate::experiment::evidence::{Doubt, Evidence};
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::tech::FlipFlop;

/// The data rate as a share of the clock, unless one is given.
pub const ACTIVITY: f64 = 0.1;
pub const MAX_STAGES: usize = 16;
/// At smaller offsets than ten to the minus this, in fan-out-of-four delays, rounding decides.
pub const MAX_DEPTH: usize = 13;
const DEFAULT_CLOCK_HZ: f64 = 1e9;

#[derive(Clone, Copy, Debug)]
pub struct Synchroniser {
    pub clock_hz: f64,
    pub data_hz: f64,
    pub stages: usize,
}

/// One latch and direction of data, with a fit that is sound.
#[derive(Clone, Copy, Debug)]
pub struct Constants {
    pub latch: Latch,
    pub tau_s: f64,
    /// The range of data times for which the line puts the output later than its usual delay.
    pub window_s: f64,
    /// That of the master, which has the first half of each cycle.
    master_tau_s: f64,
}

/// A flip-flop under one condition, with all four measurements sound.
#[derive(Clone, Debug)]
pub struct Metastability {
    /// From the clock to the output, the slower direction.
    pub delay_s: f64,
    /// At the balance, the earlier direction.
    pub setup_s: f64,
    pub constants: Vec<Constants>,
}

/// What was measured under one condition.
pub struct Characterisation<'a> {
    pub pvt: Pvt<'a>,
    pub flip_flop: FlipFlop<'a>,
    pub register: Option<Register<'a>>,
    /// Masters before slaves, and rising data before falling.
    pub resolutions: Vec<Resolution>,
    pub metastability: Option<Metastability>,
    pub evidence: Evidence,
}

impl<'a> Characterisation<'a> {
    pub fn run(
        engine: &Engine,
        pvt: Pvt<'a>,
        flip_flop: FlipFlop<'a>,
        max_depth: usize,
    ) -> Characterisation<'a> {
        let mut evidence = Evidence::default();
        let register = evidence
            .admit(Fo4::of(engine, pvt).and_then(|fo4| Register::new(engine, pvt, fo4, flip_flop)));
        let mut resolutions = Vec::new();
        if let Some(register) = &register {
            let direction = |rising: bool| {
                let master = Resolution::measure(engine, register, rising, None, max_depth);
                let sound = master.as_ref().ok().filter(|master| master.flaw().is_none());
                let slave = sound
                    .map(|it| Resolution::measure(engine, register, rising, Some(it), max_depth));
                [Some(master), slave]
            };
            let (rising, falling) = both(|| direction(true), || direction(false));
            let all = rising.into_iter().zip(falling).flat_map(<[_; 2]>::from).flatten();
            resolutions = evidence.admit_all(all.collect());
        }
        for resolution in &resolutions {
            if let Some(flaw) = resolution.flaw() {
                let cause =
                    format!("{}: {flaw}; --depth allows smaller offsets", resolution.name());
                evidence.doubt(Doubt { cause, deck: Some(resolution.sides[1].deck.clone()) });
            }
        }
        evidence.note(pvt.tech.notes([flip_flop.cell]));
        let sound = register.as_ref().filter(|_| evidence.doubts.is_empty());
        let metastability = sound.map(|it| Metastability::new(it.delay_s(), &resolutions));
        Characterisation { pvt, flip_flop, register, resolutions, metastability, evidence }
    }
}

impl Metastability {
    fn new(delay_s: f64, resolutions: &[Resolution]) -> Metastability {
        let constants = |(own, master): (&Resolution, &Resolution)| {
            let (tau_s, master_tau_s) = (own.tau_s(), master.tau_s());
            // The slave's window leaves out the time that the master had, and its gain in that time.
            let width_s = own.clocking.width_s.unwrap_or(0.0);
            let window_s = own.late_s(width_s + delay_s) * (width_s / master_tau_s).exp();
            Constants { latch: own.latch, tau_s, window_s, master_tau_s }
        };
        Metastability {
            delay_s,
            setup_s: resolutions.iter().map(|it| it.setup_s).fold(f64::MIN, f64::max),
            constants: resolutions
                .iter()
                .zip(resolutions[..2].iter().cycle())
                .map(constants)
                .collect(),
        }
    }

    /// What a cycle leaves for resolving, after the delay of one stage and the set-up of the next.
    pub fn slack_s(&self, clock_hz: f64) -> f64 {
        1.0 / clock_hz - self.delay_s - self.setup_s
    }

    /// Why a clock that leaves no slack gives no MTBF.
    pub fn hurried(&self) -> Doubt {
        Doubt::new(format!(
            "the flip-flop needs {:.0} ps for delay and set-up, more than a period; lower --clock",
            (self.delay_s + self.setup_s) * 1e12
        ))
    }

    pub fn slave_tau_s(&self) -> f64 {
        self.constants
            .iter()
            .filter(|it| it.latch == Latch::Slave)
            .map(|it| it.tau_s)
            .fold(0.0, f64::max)
    }

    /// The master's, for the direction with the greater window.
    pub fn master(&self) -> &Constants {
        let masters = self.constants.iter().filter(|it| it.latch == Latch::Master);
        masters.max_by(|a, b| a.window_s.total_cmp(&b.window_s)).expect("there are two")
    }

    /// The decimal logarithm of the MTBF in seconds. `None` if the clock is too fast to work, and
    /// for the slave of a single stage, whose output is used before the slave closes.
    pub fn log_mtbf(&self, constants: &Constants, synchroniser: Synchroniser) -> Option<f64> {
        let Synchroniser { clock_hz, data_hz, stages } = synchroniser;
        let slack_s = Some(self.slack_s(clock_hz)).filter(|&slack_s| slack_s >= 0.0)?;
        if constants.latch == Latch::Slave && stages == 1 {
            return None;
        }
        let slave_s = slack_s - 0.5 / clock_hz;
        let slave_tau_s = if slave_s < 0.0 {
            constants.tau_s.max(constants.master_tau_s)
        } else {
            constants.tau_s
        };
        let gain = 0.5 / clock_hz / constants.master_tau_s + slave_s / slave_tau_s;
        // A late output must hit the window of the next stage, and its lateness spreads over τ.
        let passed_on =
            stages.saturating_sub(2) as f64 * (constants.window_s / constants.tau_s).ln();
        let entered = (constants.window_s * clock_hz * data_hz).ln();
        Some(((stages - 1) as f64 * gain - passed_on - entered) / LN_10)
    }

    /// The least of the four, and whose it is.
    pub fn worst(&self, synchroniser: Synchroniser) -> Option<(f64, &Constants)> {
        let each =
            self.constants.iter().filter_map(|it| Some((self.log_mtbf(it, synchroniser)?, it)));
        each.min_by(|a, b| a.0.total_cmp(&b.0))
    }
}

/// The `mtbf` command.
pub struct Survey<'a> {
    pub points: Vec<Characterisation<'a>>,
    pub synchroniser: Synchroniser,
    pub simulator: String,
    pub evidence: Evidence,
}

/// What the user said of the synchroniser.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub clock_hz: Option<f64>,
    pub data_hz: Option<f64>,
    pub stages: usize,
    pub max_depth: usize,
}

impl<'a> Survey<'a> {
    /// Each search is a chain of simulations, so `workers` conditions are taken at a time.
    pub fn run(
        engine: &Engine,
        subjects: &[(Pvt<'a>, FlipFlop<'a>)],
        request: Request,
        workers: usize,
    ) -> Survey<'a> {
        let mut points = Vec::new();
        for batch in subjects.chunks(workers) {
            std::thread::scope(|scope| {
                let start = |&(pvt, flip_flop): &(Pvt<'a>, FlipFlop<'a>)| {
                    scope.spawn(move || {
                        Characterisation::run(engine, pvt, flip_flop, request.max_depth)
                    })
                };
                let running: Vec<_> = batch.iter().map(start).collect();
                for thread in running {
                    points.push(thread.join().unwrap_or_else(|it| std::panic::resume_unwind(it)));
                }
            });
        }
        let clock_hz = request.clock_hz.unwrap_or_else(|| default_clock_hz(&points));
        let data_hz = request.data_hz.unwrap_or(ACTIVITY * clock_hz);
        let mut evidence = Evidence::default();
        for point in &points {
            let Pvt { tech, conditions } = point.pvt;
            let place =
                format!("{}, {} V, {} °C", tech.corner_label, conditions.vdd_v, conditions.temp_c);
            let hurried = point
                .metastability
                .iter()
                .filter(|it| it.slack_s(clock_hz) < 0.0)
                .map(Metastability::hurried);
            for doubt in point.evidence.doubts.iter().cloned().chain(hurried) {
                evidence.doubt(doubt.about(&place));
            }
            evidence.note(point.evidence.notes.clone());
        }
        evidence.note(engine.warnings());
        let synchroniser = Synchroniser { clock_hz, data_hz, stages: request.stages };
        Survey { points, synchroniser, simulator: engine.simulator.clone(), evidence }
    }

    /// The condition with the least MTBF, if all gave one.
    pub fn worst(&self) -> Option<&Characterisation<'a>> {
        let rate = |point: &Characterisation| {
            Some(point.metastability.as_ref()?.worst(self.synchroniser)?.0)
        };
        let rates: Vec<f64> = self.points.iter().map(rate).collect::<Option<_>>()?;
        self.points.iter().zip(rates).min_by(|a, b| a.1.total_cmp(&b.1)).map(|it| it.0)
    }
}

/// 1 GHz, or the first of 500, 200, 100 MHz and so on that leaves half of each period for resolving.
fn default_clock_hz(points: &[Characterisation]) -> f64 {
    let mut clocks_hz = (0..12).flat_map(|decade| {
        [1.0, 2.0, 5.0].map(|divisor| DEFAULT_CLOCK_HZ / divisor / 10_f64.powi(decade))
    });
    let suits = |&clock_hz: &f64| {
        points
            .iter()
            .flat_map(|it| &it.metastability)
            .all(|it| it.slack_s(clock_hz) > 0.5 / clock_hz)
    };
    clocks_hz.find(suits).unwrap_or(DEFAULT_CLOCK_HZ)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flip_flop(slave_tau_s: f64) -> Metastability {
        let constants =
            |(latch, tau_s)| Constants { latch, tau_s, window_s: 50e-12, master_tau_s: 25e-12 };
        let both = [(Latch::Master, 25e-12), (Latch::Slave, slave_tau_s)];
        Metastability { delay_s: 200e-12, setup_s: 50e-12, constants: both.map(constants).into() }
    }

    #[test]
    fn the_mtbf_is_that_of_the_textbook_and_a_slow_slave_limits_it() {
        let mtbf_s = |slave_tau_s: f64, clock_hz: f64, stages: usize| {
            let synchroniser = Synchroniser { clock_hz, data_hz: 1e8, stages };
            flip_flop(slave_tau_s).worst(synchroniser).map(|it| 10_f64.powf(it.0))
        };
        // The window is hit 5e6 times a second, and a cycle leaves 750 ps, or 30 τ.
        for (slave_tau_s, stages, expected_s) in [
            (25e-12, 1, 2e-7),
            (25e-12, 2, 30_f64.exp() / 5e6),
            (10e-12, 2, 30_f64.exp() / 5e6),
            (50e-12, 2, 25_f64.exp() / 5e6),
            (25e-12, 3, 60_f64.exp() / 1e7),
        ] {
            assert!((mtbf_s(slave_tau_s, 1e9, stages).unwrap() / expected_s - 1.0).abs() < 1e-9);
        }
        assert_eq!(mtbf_s(25e-12, 5e9, 2), None);
    }
}
