//! Measures the timing tables of cells in ngspice: every pin, under every state of the others
//! that lets it switch the output.

use super::tables::{CellTiming, LookupTable, TimingArc};
use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::experiment::settling::run_until_settled;
use crate::experiment::testbench::terminals;
use crate::netlist::{Kind, Pin};
use crate::spice::{Analysis, Conditions, Job, Trace, Wave};
use crate::tech::Fidelity;

/// Slew is the time between these shares of the supply.
pub const SLEW_LEVELS: [f64; 2] = [0.2, 0.8];
/// Input ramps, rail to rail, in fan-out-of-four delays.
const RAMPS_FO4: [f64; 3] = [0.8, 2.5, 8.0];
/// Loads in inverter inputs. Delay is close to linear in the load, so tables extrapolate well.
const LOADS: [f64; 3] = [0.5, 3.0, 12.0];
/// The time after each ramp, in fan-out-of-four delays.
const SETTLE_FO4: f64 = 10.0;

/// The slew of a linear ramp.
pub fn slew_of_ramp(ramp_s: f64) -> f64 {
    ramp_s * (SLEW_LEVELS[1] - SLEW_LEVELS[0])
}

/// A pin, and a row of the truth table on which raising it changes the output.
#[derive(Clone, Copy)]
struct SensitisedPin {
    pin: Pin,
    row: usize,
}

/// One deck: an arc at one ramp, with a copy of the cell for each load.
struct ArcDeck<'a> {
    kind: &'a Kind,
    pin: Pin,
    row: usize,
    ramp_s: f64,
}

struct EdgeReading {
    delay_s: f64,
    slew_s: f64,
}

/// What one deck measured.
struct ArcReading {
    /// For a falling and for a rising output, one at each load.
    edges: [Vec<EdgeReading>; 2],
    /// The pin's capacitance.
    pin_f: f64,
}

/// The timing of each kind. Constants have none.
pub fn characterise(
    engine: &Engine,
    pvt: Pvt,
    fo4: Fo4,
    kinds: &[Kind],
) -> Result<Vec<CellTiming>, Doubt> {
    let mut tests: Vec<ArcDeck> = Vec::new();
    for kind in kinds {
        for SensitisedPin { pin, row } in sensitised(kind) {
            tests.extend(RAMPS_FO4.map(|ramp| ArcDeck {
                kind,
                pin,
                row,
                ramp_s: ramp * fo4.delay_s,
            }));
        }
    }
    let phase_s = |test: &ArcDeck, stretch: f64| test.ramp_s + stretch * SETTLE_FO4 * fo4.delay_s;
    let plan = |test: &ArcDeck, stretch: f64| test.job(pvt, fo4, phase_s(test, stretch));
    let read = |test: &ArcDeck, stretch: f64, _: &Job, trace: &Trace| {
        test.read(pvt.conditions, fo4.start_s(), phase_s(test, stretch), trace)
    };
    let results = run_until_settled(engine, "cell timing", &tests, plan, read);
    let stuck = |test: &ArcDeck| {
        Doubt::new(format!(
            "{} does not follow its pin {}",
            test.kind.name, test.kind.pins[test.pin]
        ))
    };
    let mut readings: Vec<ArcReading> = Vec::new();
    for (result, test) in results.into_iter().zip(&tests) {
        readings.push(result?.ok_or_else(|| stuck(test))?);
    }
    let mut by_arc = readings.chunks(RAMPS_FO4.len());
    Ok(kinds.iter().map(|kind| assemble(kind, fo4, &mut by_arc)).collect())
}

/// The timing arcs of a kind.
fn sensitised(kind: &Kind) -> Vec<SensitisedPin> {
    let mut arcs: Vec<SensitisedPin> = Vec::new();
    for pin in Pin::first(kind.pins.len()) {
        for row in 0..1 << kind.pins.len() {
            if kind.function.at(row) != kind.function.at(row | pin.mask()) {
                arcs.push(SensitisedPin { pin, row });
            }
        }
    }
    arcs
}

/// Takes the readings of each of the kind's arcs from `by_arc`.
fn assemble<'a>(
    kind: &Kind,
    fo4: Fo4,
    by_arc: impl Iterator<Item = &'a [ArcReading]>,
) -> CellTiming {
    let mut timing = CellTiming::default();
    let mut samples_f = vec![Vec::new(); kind.pins.len()];
    for (SensitisedPin { pin, row }, readings) in sensitised(kind).into_iter().zip(by_arc) {
        let tables = |pick: fn(&EdgeReading) -> f64| {
            [0, 1].map(|direction| LookupTable {
                slews_s: RAMPS_FO4.map(|ramp| slew_of_ramp(ramp * fo4.delay_s)).into(),
                loads_f: LOADS.map(|load| load * fo4.pin_f).into(),
                values_s: readings
                    .iter()
                    .map(|reading| reading.edges[direction].iter().map(pick).collect())
                    .collect(),
            })
        };
        timing.arcs.push(TimingArc {
            pin,
            row,
            inverts: kind.function.at(row),
            delay: tables(|edge| edge.delay_s),
            slew: tables(|edge| edge.slew_s),
        });
        samples_f[pin].extend(readings.iter().map(|reading| reading.pin_f));
    }
    timing.pins_f = samples_f
        .iter()
        .map(|samples| samples.iter().sum::<f64>() / samples.len().max(1) as f64)
        .collect();
    timing
}

impl ArcDeck<'_> {
    fn job(&self, pvt: Pvt, fo4: Fo4, phase_s: f64) -> Job {
        let cell = pvt.cell_of(self.kind);
        let mut deck = pvt.deck(Fidelity::Tuned);
        let pins: Vec<String> = (0..cell.inputs.len()).map(|pin| format!("p{pin}")).collect();
        for (pin, node) in pins.iter().enumerate().filter(|(pin, _)| *pin != self.pin) {
            deck.hold(node, pvt.conditions.rail_v(self.row >> pin & 1 == 1));
        }
        let pulse = [(fo4.start_s(), pvt.conditions.vdd_v), (fo4.start_s() + phase_s, 0.0)];
        deck.drive(&pins[self.pin], &Wave::steps(0.0, self.ramp_s, pulse));
        let mut watch: Vec<String> = (0..LOADS.len()).map(|load| format!("y{load}")).collect();
        for (node, load) in watch.iter().zip(LOADS) {
            deck.place(cell, &terminals(cell, self.kind, pins.iter().cloned(), node), None);
            deck.capacitor(node, load * fo4.pin_f);
        }
        watch.push(format!("v{}#branch", pins[self.pin]));
        deck.finish(Analysis::Transient(fo4.timebase(fo4.start_s() + 2.0 * phase_s)), watch)
    }

    fn read(
        &self,
        conditions: Conditions,
        start_s: f64,
        phase_s: f64,
        trace: &Trace,
    ) -> Option<ArcReading> {
        let edge = |load: usize, rising: bool| {
            let begin_s = start_s + f64::from(rising == self.kind.function.at(self.row)) * phase_s;
            let wave = trace.wave(&trace.names[load]);
            let crossing = |share: f64| {
                wave.crossings(share * conditions.vdd_v)
                    .rfind(|time_s| (begin_s..begin_s + phase_s).contains(time_s))
            };
            let arrived = conditions.deviation_v(wave.at(begin_s + phase_s), rising)
                < SLEW_LEVELS[0] * conditions.vdd_v / 2.0;
            let slew_s = (crossing(SLEW_LEVELS[1])? - crossing(SLEW_LEVELS[0])?).abs();
            let delay_s = crossing(0.5)? - begin_s - self.ramp_s / 2.0;
            arrived.then_some(EdgeReading { delay_s, slew_s })
        };
        let edges = |rising: bool| -> Option<Vec<EdgeReading>> {
            (0..LOADS.len()).map(|load| edge(load, rising)).collect()
        };
        let charge = -trace.wave(&trace.names[LOADS.len()]).integral(start_s, start_s + phase_s);
        let pin_f = charge / conditions.vdd_v / LOADS.len() as f64;
        Some(ArcReading { edges: [edges(false)?, edges(true)?], pin_f })
    }
}
