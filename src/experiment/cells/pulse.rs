//! A cell on its own under edges: the M pins of a pattern rise together, then fall together.

use super::{Weakness, assignment, lines, output_node, pin_node};
use crate::engine::{Engine, Failure};
use crate::experiment::circuit::OUTPUT_LOAD_F;
use crate::experiment::evidence::Doubt;
use crate::experiment::pace::{Corner, Pace, until_settled};
use crate::logic::{Trit, resolve};
use crate::spice::{Analysis, Conditions, Deck, Job, Measure, Trace, Wave};
use crate::tech::{Cell, Fidelity};

/// The time after each edge, in fan-out-of-four delays: enough for three loaded stages.
const PHASE_FO4: f64 = 12.0;

/// For each output that must be stable, how far it moved.
pub type Outputs = Vec<Option<Weakness>>;

pub struct Pulse<'a> {
    corner: Corner<'a>,
    pace: Pace,
    pub cell: &'a Cell,
    pattern: Vec<Trit>,
}

impl<'a> Pulse<'a> {
    /// One for each pattern whose Ms the cell must mask.
    pub fn all(corner: Corner<'a>, pace: Pace, cell: &'a Cell) -> impl Iterator<Item = Pulse<'a>> {
        lines::masked(cell).into_iter().map(move |pattern| Pulse { corner, pace, cell, pattern })
    }

    pub fn run(engine: &Engine, pulses: &[Pulse]) -> Vec<Result<Outputs, Doubt>> {
        let round = |pulses: &[&Pulse], stretch: f64| -> Vec<Result<Option<Outputs>, Failure>> {
            engine.run(
                "edges",
                pulses,
                |pulse| pulse.job(stretch),
                |pulse, job, trace| {
                    let outputs =
                        (0..pulse.cell.outputs.len()).map(|at| pulse.judge(at, job, trace));
                    pulse.settled(stretch, trace).then(|| outputs.collect())
                },
            )
        };
        let results = until_settled(pulses, round, |result| !matches!(result, Ok(None)));
        let restless = |pulse: &Pulse| -> Doubt {
            Doubt::new(format!("{} does not come to rest after an edge", pulse.cell.name))
        };
        results
            .into_iter()
            .zip(pulses)
            .map(|(result, pulse)| result?.ok_or_else(|| restless(pulse)))
            .collect()
    }

    /// When the pins rise, when they fall, and the end.
    fn times_s(&self, stretch: f64) -> [f64; 3] {
        [0.0, 1.0, 2.0]
            .map(|phase| self.pace.start_s() + phase * (stretch * PHASE_FO4 * self.pace.fo4_s))
    }

    fn job(&self, stretch: f64) -> Job {
        let conditions: Conditions = self.corner.conditions;
        let [rise_s, fall_s, end_s]: [f64; 3] = self.times_s(stretch);
        let mut watch: Vec<String> = (0..self.cell.outputs.len()).map(output_node).collect();
        let nodes: Vec<String> =
            (0..self.pattern.len()).map(pin_node).chain(watch.iter().cloned()).collect();
        let mut deck: Deck = self.corner.deck(Fidelity::Exact);
        let instance: String = deck.place(self.cell, &nodes, None);
        let wave: Wave =
            Wave::steps(0.0, self.pace.edge_s(), [(rise_s, conditions.vdd_v), (fall_s, 0.0)]);
        for (node, trit) in nodes.iter().zip(&self.pattern) {
            match trit.stable() {
                Some(value) => deck.hold(node, conditions.rail_v(value)),
                None => deck.drive(node, &wave),
            }
        }
        watch.iter().for_each(|node| deck.capacitor(node, OUTPUT_LOAD_F));
        watch.extend(self.cell.hidden_nodes().iter().map(|node| format!("{instance}.{node}")));
        deck.finish(Analysis::Transient(self.pace.timebase(end_s)), watch)
    }

    /// An edge that comes before the inner nodes are at rest would hide their glitch.
    fn settled(&self, stretch: f64, trace: &Trace) -> bool {
        let [_, fall_s, end_s]: [f64; 3] = self.times_s(stretch);
        let inner: &[Vec<f64>] = &trace.columns[self.cell.outputs.len()..];
        self.cell.hidden_nodes().iter().zip(inner).all(|(node, volts)| {
            [(fall_s, true), (end_s, false)].into_iter().all(|(time_s, level)| {
                let volts: &[f64] = &volts[trace.rows_before(time_s, self.pace.edge_s())];
                let value: Option<bool> =
                    self.cell.node_value(node, &resolve(&self.pattern, |_| level));
                value.is_none_or(|value| self.corner.conditions.inner_at_rest(volts, value))
            })
        })
    }

    fn judge(&self, output: usize, job: &Job, trace: &Trace) -> Option<Weakness> {
        let Pulse { corner, cell, pattern, .. }: &Pulse = self;
        let value: bool = cell.outputs[output].function.closure(pattern).stable()?;
        let deviations =
            trace.columns[output].iter().map(|&volts| corner.conditions.deviation_v(volts, value));
        let pins: String = assignment(&cell.outputs[output], pattern);
        let measure: Measure = Measure::Deviation {
            node: output_node(output),
            rail_v: corner.conditions.rail_v(value),
        };
        let notes: [String; 2] =
            [format!("{} under edges for {pins}", cell.name), corner.describe()];
        Some(Weakness {
            cell: cell.name.clone(),
            pins: format!("{pins} under edges"),
            pattern: pattern.clone(),
            deviation_v: deviations.fold(0.0, f64::max),
            deck: job.standalone(&notes, Some(&measure)),
        })
    }
}
