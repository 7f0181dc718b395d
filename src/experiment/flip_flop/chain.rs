//! Measures the hand-over from one stage to the next on a real chain.
//!
//! No formula gives it. A hanging output creeps past the next stage's threshold, and what that
//! makes of it depends on where the output hangs, and on its load.

use super::metastability::{Handover, LateRanges, Metastability};
use super::register::{DATA, WorkingFlipFlop};
use crate::engine::Engine;
use crate::experiment::both;
use crate::experiment::evidence::Doubt;
use crate::spice::{Job, Trace};
use crate::tech::Fidelity;

/// The measured cycle gives each latch so many of its τ, or else fewer. With more, two stages leave a
/// range of data times that an `f64` cannot resolve.
const SETTLING_TAUS: [f64; 2] = [5.0, 3.5];
/// An output is watched for so many τ after it is due. It is later still in 2 % of the late cases.
const WATCHED_TAUS: f64 = 4.0;
/// The search ends when the range is known to this share of its width.
const PRECISION: f64 = 0.25;
/// The second stage's range is sought within so many widths of the first one's.
const NEAR: f64 = 8.0;
/// Halving would reach the last digit in so many runs.
const MAX_RUNS: usize = 80;

#[derive(Clone, Copy, PartialEq)]
enum CaptureOutcome {
    Missed,
    Late,
    Captured,
}

/// Set-up times of the first stage.
#[derive(Clone, Copy)]
struct Setups {
    from_s: f64,
    to_s: f64,
}

impl Setups {
    fn width_s(self) -> f64 {
        self.to_s - self.from_s
    }

    fn middle_s(self) -> f64 {
        (self.from_s + self.to_s) / 2.0
    }
}

/// `stages` flip-flops, of which the last is watched, and one more as its load.
#[derive(Clone, Copy)]
struct Chain<'a> {
    engine: &'a Engine<'a>,
    register: &'a WorkingFlipFlop<'a>,
    metastability: &'a Metastability,
    /// Between two stages.
    wire_f: f64,
    period_s: f64,
    rising: bool,
    stages: usize,
}

fn output(stage: usize) -> String {
    format!("q{stage}")
}

fn slower_tau_s(metastability: &Metastability) -> f64 {
    metastability.master().tau_s.max(metastability.slave_tau_s())
}

impl Chain<'_> {
    /// The balance lies within so long from the clock.
    fn reach_s(&self) -> f64 {
        self.metastability.setup_s.abs() + self.metastability.delay_s
    }

    fn edge_s(&self) -> f64 {
        self.reach_s() + self.register.fo4.edge_s()
    }

    /// When the next stage needs the watched output.
    fn due_s(&self) -> f64 {
        self.edge_s() + self.stages as f64 * self.period_s - self.metastability.setup_s
    }

    fn job(&self, setup_s: f64) -> Job {
        let register = self.register;
        let mut deck = register.pvt.deck(Fidelity::Exact);
        register.pulses(&mut deck, self.edge_s(), self.period_s, self.stages);
        register.change(&mut deck, self.rising, self.edge_s() - setup_s);
        let mut data = DATA.to_string();
        let mut level = !self.rising;
        for stage in 1..=self.stages + 1 {
            register.holding(&mut deck, &data, level, &output(stage), level);
            deck.capacitor(&output(stage), self.wire_f);
            data = output(stage);
            level = register.shows(level);
        }
        let stop_s = self.due_s() + WATCHED_TAUS * slower_tau_s(self.metastability);
        register.finish(deck, stop_s, vec![output(self.stages)])
    }

    fn judge(&self, trace: &Trace) -> CaptureOutcome {
        let conditions = self.register.pvt.conditions;
        let wave = trace.wave(&output(self.stages));
        let later = wave.pairs().filter(|(at_s, _)| *at_s > self.due_s());
        let mut watched_v = vec![wave.at(self.due_s())];
        watched_v.extend(later.map(|(_, volts)| volts));
        let stays = |level: bool| watched_v.iter().all(|&volts| conditions.in_band(volts, level));
        let new = (0..self.stages).fold(self.rising, |level, _| self.register.shows(level));
        if stays(new) {
            CaptureOutcome::Captured
        } else if stays(!new) {
            CaptureOutcome::Missed
        } else {
            CaptureOutcome::Late
        }
    }

    fn outcome(&self, setup_s: f64) -> Result<CaptureOutcome, Doubt> {
        let plan = |_: &()| self.job(setup_s);
        Ok(self.engine.run("chain", &[()], plan, |_, _, trace| self.judge(trace)).remove(0)?)
    }

    fn brackets(&self, range: Setups) -> Result<bool, Doubt> {
        Ok(self.outcome(range.from_s)? == CaptureOutcome::Missed
            && self.outcome(range.to_s)? == CaptureOutcome::Captured)
    }

    /// The data times that make the watched output late, a little too wide. `near` is a guess.
    fn late(&self, near: Option<Setups>) -> Result<Setups, Doubt> {
        let all = Setups { from_s: -self.reach_s(), to_s: self.reach_s() };
        let mut outer = match near {
            Some(near) if self.brackets(near)? => near,
            _ if self.brackets(all)? => all,
            _ => {
                return Err(Doubt::new(
                    "a chain of these flip-flops does not pass its data on; lower --clock",
                ));
            }
        };
        let mut inner: Option<Setups> = None;
        for _ in 0..MAX_RUNS {
            let gap = match inner {
                None => outer,
                Some(late) if outer.width_s() <= (1.0 + PRECISION) * late.width_s() => {
                    return Ok(outer);
                }
                Some(late) if late.from_s - outer.from_s > outer.to_s - late.to_s => {
                    Setups { from_s: outer.from_s, to_s: late.from_s }
                }
                Some(late) => Setups { from_s: late.to_s, to_s: outer.to_s },
            };
            let next_s = gap.middle_s();
            match self.outcome(next_s)? {
                CaptureOutcome::Missed => outer.from_s = next_s,
                CaptureOutcome::Captured => outer.to_s = next_s,
                CaptureOutcome::Late => {
                    let known = inner.unwrap_or(Setups { from_s: next_s, to_s: next_s });
                    let from_s = known.from_s.min(next_s);
                    let to_s = known.to_s.max(next_s);
                    inner = Some(Setups { from_s, to_s });
                }
            }
            if inner.is_some_and(|late| late.from_s < outer.from_s || late.to_s > outer.to_s) {
                break;
            }
        }
        Err(Doubt::new(
            "the data arrival times that make a chain's output late do not form one range",
        ))
    }

    fn ranges(self) -> Result<LateRanges, Doubt> {
        let first = Chain { stages: 1, ..self }.late(None)?;
        let reach_s = NEAR * first.width_s();
        let near = Setups { from_s: first.from_s - reach_s, to_s: first.to_s + reach_s };
        let second = Chain { stages: 2, ..self }.late(Some(near))?;
        Ok(LateRanges { first_s: first.width_s(), second_s: second.width_s() })
    }
}

/// At `clock_hz`, or at a faster clock if that one is too slow to resolve.
pub fn handover(
    engine: &Engine,
    register: &WorkingFlipFlop,
    metastability: &Metastability,
    wire_f: f64,
    clock_hz: f64,
) -> Result<Handover, Doubt> {
    let measure = |taus: f64| {
        let settling_s = taus * (metastability.master().tau_s + metastability.slave_tau_s());
        let period_s =
            (metastability.delay_s + metastability.setup_s + settling_s).min(1.0 / clock_hz);
        let chain =
            |rising| Chain { engine, register, metastability, wire_f, period_s, rising, stages: 1 };
        let (falling, rising) = both(|| chain(false).ranges(), || chain(true).ranges());
        Ok(Handover { period_s, ranges: [falling?, rising?] })
    };
    measure(SETTLING_TAUS[0]).or_else(|_: Doubt| measure(SETTLING_TAUS[1]))
}
