//! A cell on its own while its M pins move.

use super::sampling;
use super::specimen::{Specimen, Weakness, deck_node};
use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::fo4::Fo4;
use crate::experiment::settling::{is_hidden_node_at_rest, run_until_settled};
use crate::logic::Trit;
use crate::spice::{Analysis, Job, Trace, Wave};
use crate::tech::Fidelity;

/// The time after each edge, in fan-out-of-four delays: enough for three loaded stages.
const REST_FO4: f64 = 10.5;
/// A slow edge gets at least so many time steps, and a rest of ten.
const STEPS_AN_EDGE: f64 = 40.0;
/// The last part of a rest, in which the cell must stand still.
const STILL: f64 = 1.0 / 7.0;

/// For each output that must be stable, how far it moved.
pub type Outputs = Vec<Option<Weakness>>;

/// One edge on any of the pins.
#[derive(Clone, Debug, PartialEq)]
pub struct Move {
    pub pins_v: Vec<f64>,
    pub lag: Option<PinLag>,
    /// The time until the next move, where that does not wait for the cell to come to rest.
    pub stay_fo4: Option<f64>,
}

/// A pin that starts late.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PinLag {
    pub pin: usize,
    pub lag_fo4: f64,
}

impl Move {
    pub fn to(pins_v: Vec<f64>) -> Move {
        Move { pins_v, lag: None, stay_fo4: None }
    }
}

pub struct PulseTest<'a> {
    pub specimen: Specimen<'a>,
    pub fo4: Fo4,
    pub pattern: Vec<Trit>,
    pub edge_fo4: f64,
    /// The first is where the pins start.
    pub moves: Vec<Move>,
}

impl<'a> PulseTest<'a> {
    /// For each pattern whose Ms the cell must mask: under the sharpest edges they rise together and
    /// fall together, and from the other rail fall and rise.
    pub fn all(specimen: &Specimen<'a>, fo4: Fo4) -> Vec<PulseTest<'a>> {
        let pulses = |pattern: Vec<Trit>| {
            let rests_v = sampling::resolutions(&pattern, specimen.pvt.conditions);
            let last = rests_v.len() - 1;
            [[0, last, 0], [last, 0, last]].map(|order| PulseTest {
                specimen: specimen.clone(),
                fo4,
                pattern: pattern.clone(),
                edge_fo4: fo4.sharpest_fo4,
                moves: order.map(|at| Move::to(rests_v[at].clone())).into(),
            })
        };
        sampling::masked(specimen.cell).into_iter().flat_map(pulses).collect()
    }

    pub fn run(engine: &Engine, pulses: &[PulseTest]) -> Vec<Result<Outputs, Doubt>> {
        let results =
            run_until_settled(engine, "cell edges", pulses, PulseTest::job, PulseTest::judge);
        let conclude = |(result, pulse): (Result<Option<Outputs>, _>, &PulseTest)| {
            let unsettled = || Doubt::new("it does not come to rest after an edge");
            let outputs =
                result.map_err(Doubt::from).and_then(|outputs| outputs.ok_or_else(unsettled));
            outputs.map_err(|doubt| doubt.about(&pulse.specimen.name))
        };
        results.into_iter().zip(pulses).map(conclude).collect()
    }

    fn rest_fo4(&self, stretch: f64) -> f64 {
        stretch * REST_FO4.max(10.0 * self.edge_fo4 / STEPS_AN_EDGE)
    }

    /// When each move is over, and the next begins.
    fn ends_s(&self, stretch: f64) -> Vec<f64> {
        let mut ends_s = vec![self.fo4.start_s()];
        for next in &self.moves[1..] {
            let moving_fo4 = next.lag.map_or(0.0, |lag| lag.lag_fo4) + self.edge_fo4;
            let span_fo4 = moving_fo4 + next.stay_fo4.unwrap_or(self.rest_fo4(stretch));
            ends_s.push(ends_s[ends_s.len() - 1] + span_fo4 * self.fo4.delay_s);
        }
        ends_s
    }

    fn job(&self, stretch: f64) -> Job {
        let ends_s = self.ends_s(stretch);
        let edge_s = self.edge_fo4 * self.fo4.delay_s;
        let mut deck = self.specimen.pvt.deck(Fidelity::Exact);
        self.specimen.place(&mut deck);
        for (pin, node) in self.specimen.pins().iter().enumerate() {
            let steps = self.moves[1..].iter().zip(&ends_s).map(|(next, begin_s)| {
                let lag_fo4 = next.lag.filter(|lag| lag.pin == pin).map_or(0.0, |lag| lag.lag_fo4);
                (begin_s + lag_fo4 * self.fo4.delay_s, next.pins_v[pin])
            });
            match (self.pattern[pin], self.moves[0].pins_v[pin]) {
                (Trit::M, start_v) => deck.drive(node, &Wave::steps(start_v, edge_s, steps)),
                (_, volts) => deck.hold(node, volts),
            }
        }
        let mut watch = self.specimen.outputs();
        for node in &watch {
            deck.capacitor(node, self.specimen.pvt.tech.loads.output_f());
        }
        watch.extend(self.specimen.cell.hidden_nodes().iter().map(|label| deck_node(label)));
        let mut time = self.fo4.timebase(ends_s[ends_s.len() - 1]);
        if edge_s / STEPS_AN_EDGE > time.max_step_s {
            time.max_step_s = edge_s / STEPS_AN_EDGE;
            deck.quasi_static();
        }
        deck.finish(Analysis::Transient(time), watch)
    }

    /// `None` if it needs more time, unless it already shows a violation.
    fn judge(&self, stretch: f64, job: &Job, trace: &Trace) -> Option<Outputs> {
        let PulseTest { specimen, pattern, .. } = self;
        let conditions = specimen.pvt.conditions;
        let weakness = |output: usize| {
            let value = specimen.cell.outputs[output].function.closure(pattern).stable()?;
            let deviations_v =
                trace.columns[output].iter().map(|&v| conditions.deviation_v(v, value));
            Some(specimen.weakness(output, pattern, deviations_v.fold(0.0, f64::max), job))
        };
        let outputs: Outputs = (0..specimen.cell.outputs.len()).map(weakness).collect();
        let all_violated = outputs.iter().flatten().all(|it| conditions.violates(it.deviation_v));
        if all_violated || self.settled(stretch, trace) { Some(outputs) } else { None }
    }

    /// Whether the hidden nodes are at rest after each move that waits for that.
    fn settled(&self, stretch: f64, trace: &Trace) -> bool {
        let cell = self.specimen.cell;
        let conditions = self.specimen.pvt.conditions;
        let hidden = cell.hidden_nodes();
        let still_s = STILL * self.rest_fo4(stretch) * self.fo4.delay_s;
        let rests = self.moves.iter().zip(self.ends_s(stretch)).skip(1);
        rests.filter(|(last, _)| last.stay_fo4.is_none()).all(|(last, end_s)| {
            let on_rail =
                |volts: &f64| [false, true].into_iter().find(|&it| conditions.rail_v(it) == *volts);
            let pattern: Vec<Trit> =
                last.pins_v.iter().map(|v| on_rail(v).map_or(Trit::M, Trit::from)).collect();
            hidden.iter().all(|label| {
                let volts = &trace.column(&deck_node(label))[trace.rows_before(end_s, still_s)];
                is_hidden_node_at_rest(conditions, cell, label, &pattern, volts)
            })
        })
    }
}
