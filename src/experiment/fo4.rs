//! How fast a technology is under given conditions. Every time in a deck is a multiple of it, so a
//! slow corner gets slower edges and longer to settle.

use super::evidence::Doubt;
use super::pvt::Pvt;
use crate::engine::Engine;
use crate::spice::{Analysis, Conditions, Job, Timebase, Trace, Wave};
use crate::tech::Fidelity;

/// Observation windows, tried in turn: from a fast process to deep subthreshold.
const WINDOWS_S: [f64; 6] = [4e-10, 6e-9, 1e-7, 1.5e-6, 2.5e-5, 4e-4];
/// The first two stages shape the edge, and the last two are timed.
const STAGES: usize = 4;

/// An input edge, rail to rail: about 20 ps on PTM HP, as from a lightly loaded gate.
pub const EDGE_FO4: f64 = 1.5;

/// The sharpest edge is rounded down to a multiple of this, so that tiny changes do not alter every deck.
const SHARPEST_STEP_FO4: f64 = 0.025;

/// Where the inverter is this many times slower than nominal, the supply is near the threshold.
const SLUGGISH: f64 = 5.0;
/// There, stacked gates take half as many inverter delays again, so circuits get this much more time.
const PATIENCE: f64 = 1.75;

#[derive(Clone, Copy, Debug)]
pub struct Fo4 {
    /// The delay of the weakest inverter when it drives four of its kind.
    pub delay_s: f64,
    /// That inverter's input capacitance.
    pub pin_f: f64,
    /// That capacitance for each square metre of its gates.
    pub gate_f_m2: f64,
    /// The sharpest edge that an M is taken to have, rail to rail, in `delay_s`: the steepest slope
    /// that any inverter of the library gives without a load.
    pub sharpest_fo4: f64,
    /// How many times the usual allowance a circuit gets to come to rest.
    pub patience: f64,
}

impl Fo4 {
    pub fn edge_s(self) -> f64 {
        EDGE_FO4 * self.delay_s
    }

    pub fn sharpest_s(self) -> f64 {
        self.sharpest_fo4 * self.delay_s
    }

    /// When stimuli begin.
    pub fn start_s(self) -> f64 {
        self.delay_s
    }

    /// When the first edge passes half the supply.
    pub fn origin_s(self) -> f64 {
        self.start_s() + self.edge_s() / 2.0
    }

    /// The delay by which the time allowed for coming to rest is counted.
    pub fn patience_s(self) -> f64 {
        self.patience * self.delay_s
    }

    /// Where the inverter is far slower than at the `nominal` condition, the supply is near the
    /// threshold, and stacked transistors are slower still. Waiting for them is cheaper than a second run.
    pub fn beside(self, nominal: Fo4) -> Fo4 {
        if self.delay_s > SLUGGISH * nominal.delay_s {
            Fo4 { patience: PATIENCE, ..self }
        } else {
            self
        }
    }

    /// The step limit keeps delays within 1 % of those at a tenth of it.
    pub fn timebase(self, stop_s: f64) -> Timebase {
        Timebase { max_step_s: self.delay_s / 3.0, stop_s }
    }

    /// Measures one condition.
    pub fn of(engine: &Engine, pvt: Pvt) -> Result<Fo4, Doubt> {
        Fo4::measure(engine, &[pvt]).remove(0)
    }

    pub fn measure(engine: &Engine, pvts: &[Pvt]) -> Vec<Result<Fo4, Doubt>> {
        let mut fo4s = vec![Ok(None); pvts.len()];
        for window_s in WINDOWS_S {
            let mut open: Vec<usize> =
                (0..pvts.len()).filter(|&at| matches!(fo4s[at], Ok(None))).collect();
            if pvts.len() > 1 {
                open = fast_enough(engine, pvts, open, window_s);
            }
            let found = engine.run(
                "speed",
                &open,
                |&at| timed_chain(pvts[at], window_s),
                |&at, _, trace| read(pvts[at], window_s, trace),
            );
            for (at, fo4) in open.into_iter().zip(found) {
                fo4s[at] = fo4;
            }
        }
        let stuck = |pvt: &Pvt| {
            let window_s = WINDOWS_S[WINDOWS_S.len() - 1];
            let cause = format!(
                "a chain of inverters does not switch within {} ms; check --vdd, --length and \
                 --model",
                window_s * 1e3
            );
            Doubt::with_deck(cause, &timed_chain(*pvt, window_s))
        };
        let timed = fo4s.into_iter().zip(pvts).map(|(fo4, pvt)| fo4?.ok_or_else(|| stuck(pvt)));
        sharpen(engine, pvts, timed.collect())
    }
}

fn ramp_s(window_s: f64) -> f64 {
    window_s / 100.0
}

/// Of a sweep's conditions, many are far too slow for a window. A rough run rules those out of `open`
/// at a tenth of the cost. It lasts twice as long, so that its errors rule out no other.
fn fast_enough(engine: &Engine, pvts: &[Pvt], open: Vec<usize>, window_s: f64) -> Vec<usize> {
    let time = Timebase { max_step_s: window_s / 10.0, stop_s: 2.0 * window_s };
    let switched = engine.run(
        "speed",
        &open,
        |&at| chain(pvts[at], window_s, Fidelity::Tuned, time),
        |&at, _, trace| crossing_s(pvts[at].conditions, trace, STAGES).is_some(),
    );
    let results = open.into_iter().zip(switched);
    results.filter(|(_, switched)| !matches!(switched, Ok(false))).map(|(at, _)| at).collect()
}

fn timed_chain(pvt: Pvt, window_s: f64) -> Job {
    chain(
        pvt,
        window_s,
        Fidelity::Exact,
        Timebase { max_step_s: window_s / 400.0, stop_s: window_s },
    )
}

/// Inverters in a row, each loaded by three more.
fn chain(pvt: Pvt, window_s: f64, fidelity: Fidelity, time: Timebase) -> Job {
    let inverter = pvt.tech.library.inverter().expect("a library without one is refused");
    let mut deck = pvt.deck(fidelity);
    deck.drive(
        "s0",
        &Wave::steps(0.0, ramp_s(window_s), [(ramp_s(window_s), pvt.conditions.vdd_v)]),
    );
    for stage in 0..=STAGES {
        deck.place(inverter, &[format!("s{stage}"), format!("s{}", stage + 1)], None);
        for load in 0..3 {
            deck.place(inverter, &[format!("s{stage}"), format!("l{stage}_{load}")], None);
        }
    }
    deck.finish(
        Analysis::Transient(time),
        vec![format!("s{}", STAGES - 2), format!("s{STAGES}"), "vs0#branch".into()],
    )
}

fn crossing_s(conditions: Conditions, trace: &Trace, stage: usize) -> Option<f64> {
    trace.wave(&format!("s{stage}")).crossings(conditions.vdd_v / 2.0).next_back()
}

fn read(pvt: Pvt, window_s: f64, trace: &Trace) -> Option<Fo4> {
    let conditions = pvt.conditions;
    let crossing = |stage: usize| crossing_s(conditions, trace, stage);
    let early_s = crossing(STAGES - 2)?;
    let late_s = crossing(STAGES)?;
    let charge = -trace.wave("vs0#branch").integral(ramp_s(window_s), late_s);
    // Two digits, so that decks read well and tiny changes do not alter every one of them.
    let rounded =
        |value: f64| format!("{value:.1e}").parse().ok().filter(|&value: &f64| value > 0.0);
    let pin_f = rounded(charge / conditions.vdd_v / 4.0)?;
    Some(Fo4 {
        delay_s: rounded((late_s - early_s) / 2.0)?,
        pin_f,
        gate_f_m2: pin_f / pvt.tech.library.inverter()?.gate_area_m2(0),
        sharpest_fo4: EDGE_FO4,
        patience: 1.0,
    })
}

/// Measures the sharpest edge at each condition that has a speed.
fn sharpen(
    engine: &Engine,
    pvts: &[Pvt],
    mut fo4s: Vec<Result<Fo4, Doubt>>,
) -> Vec<Result<Fo4, Doubt>> {
    let timed: Vec<(usize, Fo4)> =
        (0..pvts.len()).filter_map(|at| Some((at, *fo4s[at].as_ref().ok()?))).collect();
    let slopes = engine.run(
        "speed",
        &timed,
        |&(at, fo4)| unloaded_inverters(pvts[at], fo4),
        |&(at, _), _, trace| shortest_edge_s(pvts[at].conditions, trace),
    );
    for ((at, fo4), edge_s) in timed.into_iter().zip(slopes) {
        let sharpened = |edge_s: f64| {
            let steps = (edge_s / fo4.delay_s / SHARPEST_STEP_FO4).floor().max(1.0);
            Fo4 { sharpest_fo4: (steps * SHARPEST_STEP_FO4).min(EDGE_FO4), ..fo4 }
        };
        fo4s[at] = edge_s.map(sharpened).map_err(Doubt::from);
    }
    fo4s
}

/// Each inverter of the library, with no load, behind another of its kind.
fn unloaded_inverters(pvt: Pvt, fo4: Fo4) -> Job {
    let phase_s = 3.0 * fo4.delay_s;
    let mut deck = pvt.deck(Fidelity::Tuned);
    let pulse = [(fo4.delay_s / 4.0, pvt.conditions.vdd_v), (phase_s, 0.0)];
    deck.drive("s", &Wave::steps(0.0, fo4.delay_s / 4.0, pulse));
    let mut watch: Vec<String> = Vec::new();
    for (index, inverter) in pvt.tech.library.inverters().enumerate() {
        let [middle, output] = ["m", "y"].map(|stem| format!("{stem}{index}"));
        deck.place(inverter, &["s".into(), middle.clone()], None);
        deck.place(inverter, &[middle, output.clone()], None);
        watch.push(output);
    }
    let time = Timebase { max_step_s: fo4.delay_s / 20.0, stop_s: 2.0 * phase_s };
    deck.finish(Analysis::Transient(time), watch)
}

/// Rail to rail, at the slope between 30 % and 70 % of the supply.
fn shortest_edge_s(conditions: Conditions, trace: &Trace) -> f64 {
    let mut shortest_s = f64::INFINITY;
    for name in &trace.names {
        let wave = trace.wave(name);
        let [low, high] = [0.3, 0.7].map(|share: f64| wave.crossings(share * conditions.vdd_v));
        for (low_s, high_s) in low.zip(high) {
            shortest_s = shortest_s.min((high_s - low_s).abs() / 0.4);
        }
    }
    shortest_s
}
