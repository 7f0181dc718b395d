//! How far one gate that sees an M can move one stable net, alone and under the sharpest edges.

use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::fo4::until_settled;
use crate::experiment::testbench::{Testbench, terminals};
use crate::logic::{Trit, resolve};
use crate::spice::{Analysis, Deck, Job, Trace, Wave};
use crate::tech::{Cell, Fidelity};

/// From rail to rail: what a strong driver gives a light load.
const EDGE_FO4: f64 = 0.4;
/// From one edge to the next, without the time that the load adds.
const DWELL_FO4: f64 = 5.0;

const VICTIM: &str = "victim";

/// A kind of gate, by its index in the netlist, and the values on its pins.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct State {
    pub kind: usize,
    pub pattern: Vec<Trit>,
}

/// It names no gate or net, so all that are alike share one simulation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Coupling {
    /// Its M pins get the edges.
    pub aggressor: State,
    /// The aggressor's pin that the net is on, and the net's driver, whose M pins sit at mid-rail. Without
    /// them the net is the aggressor's output.
    pub through: Option<(usize, State)>,
    pub value: bool,
    /// On the net, beside these gates.
    pub load_af: u64,
}

/// How far each moves its net. That is without end for a cell that does not come to rest in time, since
/// its strongest edge may be yet to come.
pub fn measure(
    engine: &Engine,
    bench: &Testbench,
    couplings: &[Coupling],
) -> Vec<Result<f64, Doubt>> {
    let round = |couplings: &[&Coupling], stretch: f64| {
        engine.run(
            "scouts",
            couplings,
            |it| it.job(bench, stretch),
            |it, _, trace| it.deviation_v(bench, stretch, trace),
        )
    };
    let results = until_settled(couplings, round, |result| !matches!(result, Ok(None)));
    results.into_iter().map(|result| Ok(result?.unwrap_or(f64::INFINITY))).collect()
}

impl State {
    fn cell<'a>(&self, bench: &Testbench<'a>) -> &'a Cell {
        bench.pvt.cell_of(&bench.circuit.netlist.kinds[self.kind])
    }

    /// Its pins, named after `prefix`, and then its outputs.
    fn nodes(&self, bench: &Testbench, prefix: &str, output: &str) -> Vec<String> {
        let pins = (0..self.pattern.len()).map(|pin| format!("{prefix}{pin}"));
        terminals(self.cell(bench), &bench.circuit.netlist.kinds[self.kind], pins, output)
    }

    /// Places the gate, at rest.
    fn place<'a>(&self, bench: &Testbench<'a>, deck: &mut Deck<'a>, nodes: &[String]) {
        let instance = deck.place(self.cell(bench), nodes, None);
        for (label, value) in self.cell(bench).node_values(&self.pattern) {
            deck.guess(&format!("{instance}.{label}"), value);
        }
    }
}

impl Coupling {
    /// The aggressor's.
    fn nodes(&self, bench: &Testbench) -> Vec<String> {
        let Some((pin, _)) = self.through else { return self.aggressor.nodes(bench, "a", VICTIM) };
        // Unloaded, the output switches fastest, and so couples back most.
        let mut nodes = self.aggressor.nodes(bench, "a", "unloaded");
        nodes[pin] = VICTIM.into();
        nodes
    }

    fn load_f(&self) -> f64 {
        self.load_af as f64 * 1e-18
    }

    /// The patterns that the aggressor takes in turn, each with the time until which it lasts.
    fn rests(&self, bench: &Testbench, stretch: f64) -> Vec<(f64, Vec<Trit>)> {
        let (fo4, pattern) = (bench.fo4, &self.aggressor.pattern);
        let dwell_s = stretch * (DWELL_FO4 + self.load_f() / fo4.pin_f / 2.0) * fo4.delay_s;
        let corners = tour(pattern.iter().filter(|&&trit| trit == Trit::M).count());
        let rest = |(step, corner): (usize, usize)| {
            (fo4.start_s() + step as f64 * dwell_s, resolve(pattern, |m| corner >> m & 1 == 1))
        };
        corners.into_iter().enumerate().map(rest).collect()
    }

    fn job(&self, bench: &Testbench, stretch: f64) -> Job {
        let (conditions, nodes, rests) =
            (bench.conditions(), self.nodes(bench), self.rests(bench, stretch));
        let level_v = |trit: Trit| {
            trit.stable().map_or(conditions.vdd_v / 2.0, |value| conditions.rail_v(value))
        };
        let mut deck = bench.pvt.deck(Fidelity::Tuned);
        let start = State { pattern: rests[0].1.clone(), ..self.aggressor };
        start.place(bench, &mut deck, &nodes);
        let (pins, outputs) = nodes.split_at(start.pattern.len());
        for (pin, node) in pins.iter().enumerate().filter(|pair| pair.1 != VICTIM) {
            let steps = rests.windows(2).map(|pair| (pair[0].0, level_v(pair[1].1[pin])));
            deck.drive(
                node,
                &Wave::steps(level_v(start.pattern[pin]), EDGE_FO4 * bench.fo4.delay_s, steps),
            );
        }
        if let Some((_, driver)) = &self.through {
            let nodes = driver.nodes(bench, "d", VICTIM);
            driver.place(bench, &mut deck, &nodes);
            nodes
                .iter()
                .zip(&driver.pattern)
                .for_each(|(node, &trit)| deck.hold(node, level_v(trit)));
        }
        deck.capacitor(VICTIM, self.load_f());
        deck.guess(VICTIM, self.value);
        bench.screen(&mut deck);
        let mut watch: Vec<String> =
            start.cell(bench).hidden_nodes().iter().map(|label| inner(label)).collect();
        watch.extend(outputs.iter().cloned().chain(self.through.as_ref().map(|_| VICTIM.into())));
        deck.finish(Analysis::Transient(bench.fo4.timebase(rests[rests.len() - 1].0)), watch)
    }

    /// `None` if an edge came before the aggressor was at rest.
    fn deviation_v(&self, bench: &Testbench, stretch: f64, trace: &Trace) -> Option<f64> {
        let (conditions, cell, nodes) =
            (bench.conditions(), self.aggressor.cell(bench), self.nodes(bench));
        let hidden = cell.hidden_nodes();
        let is_at_rest = |(time_s, pattern): &(f64, Vec<Trit>)| {
            let volts =
                |node: &str| &trace.column(node)[trace.rows_before(*time_s, bench.fo4.edge_s())];
            let mut outputs = cell.outputs.iter().zip(&nodes[pattern.len()..]);
            outputs.all(|(kind, node)| {
                let value = kind.function.closure(pattern) == Trit::One;
                volts(node).iter().all(|&it| conditions.in_band(it, value))
            }) && hidden.iter().all(|label| {
                cell.node_value(label, pattern)
                    .is_none_or(|value| conditions.inner_at_rest(volts(&inner(label)), value))
            })
        };
        let deviations_v =
            trace.column(VICTIM).iter().map(|&volts| conditions.deviation_v(volts, self.value));
        self.rests(bench, stretch)[1..]
            .iter()
            .all(is_at_rest)
            .then(|| deviations_v.fold(0.0, f64::max))
    }
}

/// A node inside the aggressor, which is placed first.
fn inner(label: &str) -> String {
    format!("{}.{label}", Deck::instance(0))
}

/// A walk from corner 0 of `count` M pins, one bit a pin, on which one, two or all of them flip from every corner.
fn tour(count: usize) -> Vec<usize> {
    let mut walk: Vec<usize> = vec![0];
    let flips =
        (1_usize..1 << count).filter(|flip| [1, 2, count].contains(&(flip.count_ones() as usize)));
    for corner in 0..1 << count {
        let others: Vec<usize> =
            flips.clone().map(|flip| corner ^ flip).filter(|&other| other > corner).collect();
        if corner > 0 && !others.is_empty() {
            walk.push(corner);
        }
        walk.extend(others.into_iter().flat_map(|other| [other, corner]));
    }
    walk
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    #[test]
    fn a_tour_of_up_to_three_pins_takes_every_step() {
        for (count, steps) in [(1, 2), (2, 12), (3, 56)] {
            let walk = super::tour(count);
            assert_eq!(walk.windows(2).collect::<BTreeSet<_>>().len(), steps);
        }
    }
}
