//! Measures τ and the window of one latch of a flip-flop, for one direction of the data.

use std::fmt;

use super::balance::{Balance, BalanceSearch, SetupAttempt};
use super::fit::{AGREEMENT, DECADES, Fit, FitSample, STRAIGHT};
use super::register::{Clocking, DATA, OUTPUT, WorkingFlipFlop};
use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::spice::{Deck, Job, Measure, Wave};
use crate::tech::Fidelity;

/// Offsets are powers of ten times the fan-out-of-four delay. The first fit ends at this one: for
/// the master, and for the slave, which the data reaches through the gain of the master.
const FIRST_DEPTHS: [usize; 2] = [7, 9];
/// From here on a further decade may bend the fit by rounding, so none is skipped.
const NOISY_DEPTH: usize = 11;
/// The balance is found to this share of the least offset.
const PRECISION: f64 = 0.1;
/// The divergence is timed between these shares of the supply.
const DIVERGENCE: [f64; 2] = [1e-5, 3e-3];
/// The data is tried this far on either side of the clock, in delays of the flip-flop. Behind a scan
/// multiplexer, the set-up time is longer than that delay.
const REACHES: [f64; 3] = [0.6, 1.5, 4.0];
/// The latch has resolved when its loop stays this share of the supply from the middle.
const RESOLVED: f64 = 0.25;
/// While the slave is measured, the master has so many of its τ before the clock returns.
const HANDOVER_TAUS: f64 = 7.0;
/// But no more than so many delays of the flip-flop, by when all else in it is at rest. Each τ of the
/// master uses up digits that a sluggish slave needs.
const HANDOVER_DELAYS: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LatchStage {
    /// It hangs while the clock stays at its active level.
    Master,
    /// It hangs if the clock returns just as the master resolves.
    Slave,
}

impl fmt::Display for LatchStage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == LatchStage::Master { "master" } else { "slave" })
    }
}

/// The runs on one side of the balance.
pub struct BalanceSide {
    pub captured: bool,
    /// In descending order of offset.
    pub samples: Vec<FitSample>,
    pub fit: Fit,
    /// The most by which the output settles later than the latch, in the fitted runs.
    lag_s: f64,
    /// The output of the deepest run, and its deck.
    pub output: Wave,
    pub deck: String,
}

/// The measurement of one latch, which [`Resolution::flaw`] may reject. Times run from the clock's edge.
pub struct Resolution {
    pub latch: LatchStage,
    pub rising: bool,
    /// How long the data comes before the clock at the balance.
    pub setup_s: f64,
    pub clocking: Clocking,
    pub sides: [BalanceSide; 2],
    /// The offsets that were fitted.
    pub fitted_s: [f64; 2],
    /// How far apart the loop is in the two closest runs, and the τ that this gives.
    pub gap: Wave,
    pub divergence_tau_s: Option<f64>,
}

impl WorkingFlipFlop<'_> {
    /// Rounded up, so that the clock keeps its place among the time steps.
    fn whole_s(&self, time_s: f64) -> f64 {
        (time_s / self.fo4.delay_s).ceil() * self.fo4.delay_s
    }

    /// The clock that makes the master hang, or the slave if the `master` has been measured.
    fn clocking(&self, reach_s: f64, master: Option<&Resolution>) -> Clocking {
        let Some(master) = master else {
            return Clocking { edge_s: reach_s + self.fo4.delay_s, width_s: None };
        };
        let longest_s = HANDOVER_DELAYS * self.delay_s();
        let width_s = (HANDOVER_TAUS * master.tau_s()).clamp(self.delay_s(), longest_s);
        Clocking { width_s: Some(self.whole_s(width_s)), ..master.clocking }
    }

    /// By when it is at rest if the data is far from the balance.
    pub fn at_rest_s(&self, clocking: Clocking) -> f64 {
        clocking.edge_s
            + clocking.width_s.unwrap_or(clocking.edge_s)
            + self.whole_s(3.0 * self.delay_s())
    }

    /// The flip-flop alone, with its load.
    fn alone(&self, rising: bool, clocking: Clocking, setup_s: f64, stop_s: f64) -> Job {
        let mut deck = self.pvt.deck(Fidelity::Exact);
        self.clock(&mut deck, clocking);
        self.change(&mut deck, rising, clocking.edge_s - setup_s);
        let instance = self.holding(&mut deck, DATA, !rising, OUTPUT, !rising);
        deck.capacitor(OUTPUT, self.load_f);
        self.finish(deck, stop_s, [vec![OUTPUT.into()], self.inner_nodes(&instance)].concat())
    }
}

/// Measures one latch, with the data ever closer to the balance.
struct ResolutionLadder<'a> {
    register: &'a WorkingFlipFlop<'a>,
    rising: bool,
    clocking: Clocking,
    balance: Balance<'a>,
}

impl Resolution {
    /// Measures the master, or the slave if the `master` is given. It goes deeper until the fit is
    /// sound or the offsets are 10^-`max_depth` fan-out-of-four delays.
    pub fn measure(
        engine: &Engine,
        register: &WorkingFlipFlop,
        rising: bool,
        master: Option<&Resolution>,
        max_depth: usize,
    ) -> Result<Resolution, Doubt> {
        let fo4_s = register.fo4.delay_s;
        let vdd_v = register.pvt.conditions.vdd_v;
        let nodes = register.inner_nodes(&Deck::instance(0));
        for reach in REACHES {
            let reach_s = register.whole_s(reach * register.delay_s());
            let clocking = register.clocking(reach_s, master);
            let setups_s = match master {
                None => [-reach_s, reach_s],
                Some(master) => {
                    // The slave's balance lies where the master resolves as the clock returns.
                    let width_s = clocking.width_s.expect("the clock returns for the slave");
                    let near_s = master.late_s(width_s + register.delay_s() / 2.0)
                        * (reach / REACHES[0]).powi(4);
                    [-1.0, 1.0].map(|sign| master.setup_s + sign * near_s.min(reach_s))
                }
            };
            let plan = |setup_s, stop_s| register.alone(rising, clocking, setup_s, stop_s);
            let search = BalanceSearch { engine, plan: &plan, nodes: &nodes, vdd_v, fo4_s };
            if let Some(balance) = Balance::new(search, setups_s, register.at_rest_s(clocking))? {
                let first_depth = FIRST_DEPTHS[usize::from(master.is_some())].min(max_depth);
                return ResolutionLadder { register, rising, clocking, balance }
                    .descend(first_depth, max_depth);
            }
        }
        Err(Doubt::new("the flip-flop ends alike whether its data comes early or late"))
    }

    fn fits(&self) -> impl Iterator<Item = &Fit> {
        self.sides.iter().map(|side| &side.fit)
    }

    /// The greater τ of the two sides.
    pub fn tau_s(&self) -> f64 {
        self.fits().map(|fit| fit.tau_s).fold(0.0, f64::max)
    }

    pub fn bend(&self) -> f64 {
        self.fits().map(|fit| fit.bend).fold(0.0, f64::max)
    }

    /// How wide the range of data times is for which latch or output is later than `time_s`.
    pub fn late_s(&self, time_s: f64) -> f64 {
        self.sides.iter().map(|side| side.fit.offset_s(time_s - side.lag_s)).sum()
    }

    pub fn name(&self) -> String {
        format!("{}, {} data", self.latch, if self.rising { "rising" } else { "falling" })
    }

    /// Why its figures must not be used.
    pub fn flaw(&self) -> Option<String> {
        let off = self.divergence_tau_s.map(|tau_s| (tau_s / self.tau_s() - 1.0).abs());
        let cause = match off {
            _ if self.bend() > STRAIGHT => format!(
                "its slope varies by {:.0} % from decade to decade, and {:.0} % is allowed",
                100.0 * self.bend(),
                100.0 * STRAIGHT
            ),
            None => "no two runs stay close enough to confirm it by their divergence".into(),
            Some(off) if off > AGREEMENT => {
                format!("the divergence of two runs gives a τ that is {:.0} % off", 100.0 * off)
            }
            Some(_) => return None,
        };
        Some(format!(
            "τ cannot be trusted, as the fit of resolution time against data offset is not \
             yet straight at {:.0e} s: {cause}",
            self.fitted_s[1]
        ))
    }
}

impl ResolutionLadder<'_> {
    fn descend(&mut self, mut depth: usize, max_depth: usize) -> Result<Resolution, Doubt> {
        let mut resolution = self.fit(depth)?;
        while resolution.flaw().is_some() && depth < max_depth {
            depth = max_depth.min(depth + if depth < NOISY_DEPTH { 2 } else { 1 });
            resolution = self.fit(depth)?;
        }
        Ok(resolution)
    }

    fn fit(&mut self, depth: usize) -> Result<Resolution, Doubt> {
        let fo4_s = self.register.fo4.delay_s;
        let offsets_s: Vec<f64> = (depth - DECADES..=depth)
            .rev()
            .map(|power| fo4_s / 10_f64.powi(power as i32))
            .collect();
        self.balance.narrow(PRECISION * offsets_s[0], f64::INFINITY)?;
        let setup_s = self.balance.setup_s();
        let node = self
            .balance
            .loop_node()
            .ok_or_else(|| Doubt::new("no inner node of the flip-flop becomes metastable"))?;
        let [missed, captured] = [false, true].map(|it| self.side(it, node, setup_s, &offsets_s));
        let [first, second] = self.balance.sides().map(|attempt| attempt.trace.wave(node));
        let shared =
            first.points.iter().zip(&second.points).take_while(|(a, b)| a.time_s == b.time_s);
        let gap = Wave::new(
            shared.map(|(a, b)| (a.time_s - self.clocking.edge_s, (a.volts - b.volts).abs())),
        );
        Ok(Resolution {
            latch: if self.clocking.width_s.is_some() {
                LatchStage::Slave
            } else {
                LatchStage::Master
            },
            rising: self.rising,
            setup_s,
            clocking: self.clocking,
            sides: [missed?, captured?],
            fitted_s: [offsets_s[DECADES], offsets_s[0]],
            divergence_tau_s: divergence(&gap, self.register.pvt.conditions.vdd_v),
            gap,
        })
    }

    /// The inner edge of the band in which the output ends.
    fn level_v(&self, captured: bool) -> f64 {
        self.register.pvt.conditions.edge_v(self.register.shows(captured == self.rising))
    }

    /// From the clock until the output stays in its band, if it ever was outside.
    fn output_s(&self, attempt: &SetupAttempt) -> Option<f64> {
        let output = attempt.trace.wave(OUTPUT);
        Some(output.crossings(self.level_v(attempt.captured)).next_back()? - self.clocking.edge_s)
    }

    fn sample(&self, attempt: &SetupAttempt, node: &str, balance_s: f64) -> FitSample {
        let wave = attempt.trace.wave(node);
        let vdd_v = self.register.pvt.conditions.vdd_v;
        let level_v = vdd_v * (0.5 + RESOLVED.copysign(wave.at(wave.end_s()) - vdd_v / 2.0));
        let time_s = wave.crossings(level_v).next_back().map(|at_s| at_s - self.clocking.edge_s);
        FitSample {
            offset_s: (attempt.setup_s - balance_s).abs(),
            time_s: time_s.unwrap_or(0.0).max(0.0),
            output_s: self.output_s(attempt),
        }
    }

    /// `offsets_s` ascend.
    fn side(
        &mut self,
        captured: bool,
        node: &str,
        setup_s: f64,
        offsets_s: &[f64],
    ) -> Result<BalanceSide, Doubt> {
        let mut rest_s = self.balance.sides()[usize::from(captured)].rest_s;
        let first = self.balance.attempts.len();
        let fo4_s = self.register.fo4.delay_s;
        for &offset_s in offsets_s {
            let signed_s = if captured { offset_s } else { -offset_s };
            // Each resolves sooner than the one before.
            let attempt = self.balance.attempt(setup_s + signed_s, rest_s - 4.0 * fo4_s)?;
            if attempt.captured != captured {
                let cause = format!(
                    "τ could not be fitted: with the data {offset_s:.0e} s from the \
                     metastable point, the simulator's rounding decides the outcome"
                );
                return Err(Doubt::new(cause));
            }
            rest_s = attempt.rest_s;
        }
        let attempts = &self.balance.attempts;
        let deepest = &attempts[first];
        let sample = |it| self.sample(it, node, setup_s);
        let rungs: Vec<FitSample> = attempts[first..].iter().map(sample).collect();
        let lags_s = rungs.iter().filter_map(|rung| Some(rung.output_s? - rung.time_s));
        let own = attempts.iter().filter(|attempt| attempt.captured == captured).map(sample);
        let mut samples: Vec<FitSample> =
            own.filter(|it| it.offset_s > 0.9 * offsets_s[0] && it.time_s > 0.0).collect();
        samples.sort_by(|a, b| b.offset_s.total_cmp(&a.offset_s));
        let mut output = deepest.trace.wave(OUTPUT);
        let deck = self.deck(deepest, setup_s, output.end_s());
        for point in &mut output.points {
            point.time_s -= self.clocking.edge_s;
        }
        let lag_s = lags_s.fold(0.0, f64::max);
        Ok(BalanceSide { captured, samples, fit: Fit::new(&rungs), lag_s, output, deck })
    }

    fn deck(&self, attempt: &SetupAttempt, balance_s: f64, stop_s: f64) -> String {
        let register = self.register;
        let start_s = self.clocking.edge_s;
        let title = format!(
            "{}: the data comes {:.1e} s from the balance, and is {}.",
            register.flip_flop.cell.name,
            (attempt.setup_s - balance_s).abs(),
            if attempt.captured { "captured" } else { "missed" }
        );
        let notes = [
            title,
            register.pvt.describe(),
            "The balance holds for these time steps and this version of ngspice only.".into(),
        ];
        let level_v = self.level_v(attempt.captured);
        let measure = Measure::Delay { start_s, node: OUTPUT.into(), level_v };
        let job = register.alone(self.rising, self.clocking, attempt.setup_s, stop_s);
        job.standalone(&notes, self.output_s(attempt).map(|_| &measure))
    }
}

/// The time constant with which a small gap last grows.
pub fn divergence(gap: &Wave, vdd_v: f64) -> Option<f64> {
    let log = Wave::new(gap.pairs().map(|(at_s, volts)| (at_s, (volts / vdd_v + 1e-30).ln())));
    let late_s = log.crossings(DIVERGENCE[1].ln()).next()?;
    let early_s = log.crossings(DIVERGENCE[0].ln()).rfind(|&at_s| at_s < late_s)?;
    Some((late_s - early_s) / (DIVERGENCE[1] / DIVERGENCE[0]).ln())
}
