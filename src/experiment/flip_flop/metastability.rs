//! From the constants of a flip-flop to the time between the failures of a synchroniser.
//!
//! A stage is late for a narrow range of data times. The first stage's range is its window, shrunk
//! by the gain of its cycle. Each further stage passes on only a share of what reaches it.

use std::f64::consts::LN_10;

use super::resolution::{LatchStage, Resolution};
use crate::experiment::evidence::Doubt;

/// The ranges of a real chain count so many times: that of its first stage, and the share that each
/// further one passes on. They are good to a quarter, and are carried over to other periods.
const CHAIN_MARGIN: f64 = 2.4;
const HANDOVER_MARGIN: f64 = 1.25;

#[derive(Clone, Copy, Debug)]
pub struct SynchroniserSpec {
    pub clock_hz: f64,
    pub data_hz: f64,
    pub stages: usize,
}

/// One cycle of one stage.
#[derive(Clone, Copy, Debug)]
pub struct Cycle {
    pub period_s: f64,
    /// By how much the output may be later than usual.
    pub settling_s: f64,
}

/// One latch and direction of data, with a fit that is sound.
#[derive(Clone, Copy, Debug)]
pub struct LatchConstants {
    pub latch: LatchStage,
    pub rising: bool,
    pub tau_s: f64,
    /// The range of data times for which the line puts the output later than its usual delay.
    pub window_s: f64,
    /// The τ of the master, which has the first half of each cycle.
    master_tau_s: f64,
}

/// The ranges of data times that make the stages of a real chain late.
#[derive(Clone, Copy, Debug)]
pub struct LateRanges {
    pub first_s: f64,
    pub second_s: f64,
}

/// What a real chain shows.
#[derive(Clone, Copy, Debug)]
pub struct Handover {
    pub period_s: f64,
    /// For falling data, and rising.
    pub ranges: [LateRanges; 2],
}

impl LateRanges {
    /// The share of the data times that make one stage late which make the next one late too.
    pub fn share(self) -> f64 {
        self.second_s / self.first_s
    }
}

/// A flip-flop under one condition, with all four measurements sound.
#[derive(Clone, Debug)]
pub struct Metastability {
    /// From the clock to the output, the slower direction.
    pub delay_s: f64,
    /// The set-up time at the balance, in the direction that needs more.
    pub setup_s: f64,
    pub constants: Vec<LatchConstants>,
    /// Without it, a late output is taken to reach the next stage as a sharp edge, which is the
    /// worst case.
    pub handover: Option<Handover>,
}

/// An MTBF, with the τ and the window that give it in the textbook's formula:
/// e^(settling / τ) / (window · clock · data rate).
#[derive(Clone, Copy, Debug)]
pub struct MtbfFigure {
    /// The decimal logarithm of the MTBF in seconds.
    pub log_mtbf: f64,
    /// The latch and direction that fail most often.
    pub constants: LatchConstants,
    /// The settling time of all stages together.
    pub settling_s: f64,
    pub tau_s: f64,
    pub window_s: f64,
}

impl LatchConstants {
    /// The τ over a whole cycle, of which each latch has one half.
    pub fn cycle_tau_s(&self) -> f64 {
        2.0 / (1.0 / self.tau_s + 1.0 / self.master_tau_s)
    }

    /// The logarithm of the factor by which a cycle shrinks the window.
    fn gain(&self, cycle: Cycle) -> f64 {
        let master_s = cycle.period_s / 2.0;
        let slave_s = cycle.settling_s - master_s;
        let slave_tau_s =
            if slave_s < 0.0 { self.tau_s.max(self.master_tau_s) } else { self.tau_s };
        master_s / self.master_tau_s + slave_s / slave_tau_s
    }

    /// The logarithm of the range of data times, in seconds, that make a first stage late.
    pub fn ln_late_s(&self, cycle: Cycle) -> f64 {
        self.window_s.ln() - self.gain(cycle)
    }
}

impl MtbfFigure {
    /// `ln_late_s` is that of the last stage, and `events_hz2` the clock times the data rate.
    pub fn new(
        constants: LatchConstants,
        ln_late_s: f64,
        settling_s: f64,
        events_hz2: f64,
    ) -> MtbfFigure {
        let tau_s = constants.cycle_tau_s();
        MtbfFigure {
            log_mtbf: -(ln_late_s + events_hz2.ln()) / LN_10,
            constants,
            settling_s,
            tau_s,
            window_s: (ln_late_s + settling_s / tau_s).exp(),
        }
    }

    pub fn least(limits: impl IntoIterator<Item = MtbfFigure>) -> Option<MtbfFigure> {
        limits.into_iter().min_by(|a, b| a.log_mtbf.total_cmp(&b.log_mtbf))
    }
}

impl Metastability {
    /// `resolutions` are those of the masters, and then of the slaves in the same order.
    pub fn new(delay_s: f64, resolutions: &[Resolution]) -> Metastability {
        let constants = |(own, master): (&Resolution, &Resolution)| {
            let tau_s = own.tau_s();
            let master_tau_s = master.tau_s();
            // The slave's window leaves out the time that the master had, and its gain in that time.
            let width_s = own.clocking.width_s.unwrap_or(0.0);
            let window_s = own.late_s(width_s + delay_s) * (width_s / master_tau_s).exp();
            LatchConstants { latch: own.latch, rising: own.rising, tau_s, window_s, master_tau_s }
        };
        let masters = resolutions[..2].iter().cycle();
        Metastability {
            delay_s,
            setup_s: resolutions.iter().map(|it| it.setup_s).fold(f64::MIN, f64::max),
            constants: resolutions.iter().zip(masters).map(constants).collect(),
            handover: None,
        }
    }

    /// What a cycle leaves for resolving, after the delay of one stage and the set-up of the next.
    pub fn slack_s(&self, clock_hz: f64) -> f64 {
        1.0 / clock_hz - self.delay_s - self.setup_s
    }

    /// The cycle of a stage which drives the next one directly.
    pub fn cycle(&self, clock_hz: f64) -> Cycle {
        Cycle { period_s: 1.0 / clock_hz, settling_s: self.slack_s(clock_hz) }
    }

    /// Why a clock that leaves no slack gives no MTBF.
    pub fn no_slack_doubt(&self) -> Doubt {
        Doubt::new(format!(
            "the flip-flop needs {:.0} ps for delay and set-up, more than a period; lower --clock",
            (self.delay_s + self.setup_s) * 1e12
        ))
    }

    pub fn slave_tau_s(&self) -> f64 {
        let slaves = self.constants.iter().filter(|it| it.latch == LatchStage::Slave);
        slaves.map(|it| it.tau_s).fold(0.0, f64::max)
    }

    /// The master's constants, for the direction with the greater window.
    pub fn master(&self) -> &LatchConstants {
        let masters = self.constants.iter().filter(|it| it.latch == LatchStage::Master);
        masters.max_by(|a, b| a.window_s.total_cmp(&b.window_s)).expect("there are two")
    }

    /// The logarithm of the share of late inputs that a further stage passes on.
    pub fn ln_passed(&self, constants: &LatchConstants, cycle: Cycle) -> f64 {
        let Some(handover) = self.handover else {
            // A sharp edge must hit this stage's range, and its lateness spreads over τ.
            return constants.ln_late_s(cycle) - constants.tau_s.ln();
        };
        let share = HANDOVER_MARGIN * handover.ranges[usize::from(constants.rising)].share();
        let measured = self.cycle(1.0 / handover.period_s);
        share.ln() + constants.gain(measured) - constants.gain(cycle)
    }

    /// As [`LatchConstants::ln_late_s`], for the first stage of a longer chain.
    pub fn ln_entered_s(&self, constants: &LatchConstants, cycle: Cycle) -> f64 {
        let Some(handover) = self.handover else { return constants.ln_late_s(cycle) };
        let first_s = CHAIN_MARGIN * handover.ranges[usize::from(constants.rising)].first_s;
        let measured = self.cycle(1.0 / handover.period_s);
        first_s.ln() + constants.gain(measured) - constants.gain(cycle)
    }

    /// How often stage `stages` of a chain is later than usual by more than `settling_s`.
    fn late(
        &self,
        constants: LatchConstants,
        chain: SynchroniserSpec,
        settling_s: f64,
    ) -> MtbfFigure {
        let whole = self.cycle(chain.clock_hz);
        let last = Cycle { settling_s, ..whole };
        let ln_late_s = match chain.stages {
            1 => constants.ln_late_s(last),
            stages => {
                let between = (stages - 2) as f64 * self.ln_passed(&constants, whole);
                self.ln_entered_s(&constants, whole) + between + self.ln_passed(&constants, last)
            }
        };
        let total_s = (chain.stages - 1) as f64 * whole.settling_s + settling_s;
        MtbfFigure::new(constants, ln_late_s, total_s, chain.clock_hz * chain.data_hz)
    }

    /// The MTBF that one latch and direction allow.
    ///
    /// A synchroniser fails when its last stage's input is not settled in time. A single stage fails
    /// whenever its output is late, which is before its slave closes. `None` for that slave, and if
    /// the clock is too fast to work.
    pub fn limit(
        &self,
        constants: &LatchConstants,
        synchroniser: SynchroniserSpec,
    ) -> Option<MtbfFigure> {
        let slack_s = self.slack_s(synchroniser.clock_hz);
        match synchroniser.stages {
            _ if slack_s < 0.0 => None,
            1 if constants.latch == LatchStage::Slave => None,
            1 => Some(self.late(*constants, synchroniser, 0.0)),
            stages => {
                let settled = SynchroniserSpec { stages: stages - 1, ..synchroniser };
                Some(self.late(*constants, settled, slack_s))
            }
        }
    }

    /// The least MTBF of both latches and both directions of the data.
    pub fn worst(&self, synchroniser: SynchroniserSpec) -> Option<MtbfFigure> {
        MtbfFigure::least(self.constants.iter().filter_map(|it| self.limit(it, synchroniser)))
    }

    /// The least MTBF of a chain of stages of which one feeds logic that leaves only `settling_s` of its cycle.
    pub fn worst_with_logic(&self, stages: SynchroniserSpec, settling_s: f64) -> MtbfFigure {
        let each = self.constants.iter().map(|&it| self.late(it, stages, settling_s));
        MtbfFigure::least(each).expect("there are four")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flip_flop(slave_tau_s: f64) -> Metastability {
        let constants = |(latch, tau_s)| LatchConstants {
            latch,
            rising: true,
            tau_s,
            window_s: 50e-12,
            master_tau_s: 25e-12,
        };
        let both = [(LatchStage::Master, 25e-12), (LatchStage::Slave, slave_tau_s)];
        let constants = both.map(constants).into();
        Metastability { delay_s: 200e-12, setup_s: 50e-12, constants, handover: None }
    }

    #[test]
    fn the_mtbf_is_that_of_the_textbook_and_a_slow_slave_limits_it() {
        let mtbf_s = |slave_tau_s: f64, clock_hz: f64, stages: usize| {
            let synchroniser = SynchroniserSpec { clock_hz, data_hz: 1e8, stages };
            flip_flop(slave_tau_s).worst(synchroniser).map(|it| 10_f64.powf(it.log_mtbf))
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
