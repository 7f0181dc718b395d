//! How far one gate that sees an M can move one stable net, alone and under the sharpest edges.

use crate::experiment::testbench::{Testbench, terminals};
use crate::logic::{Trit, resolve};
use crate::spice::{Analysis, Deck, Job, Trace, Wave};
use crate::tech::Fidelity;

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

impl Coupling {
    pub fn job(&self, bench: &Testbench) -> Job {
        let (conditions, load_f) = (bench.conditions(), self.load_af as f64 * 1e-18);
        let mut deck = bench.pvt.deck(Fidelity::Tuned);
        let pattern = &self.aggressor.pattern;
        let mut pins: Vec<String> = (0..pattern.len()).map(|pin| format!("a{pin}")).collect();
        let mut output = VICTIM;
        if let Some((pin, driver)) = &self.through {
            let nodes: Vec<String> =
                (0..driver.pattern.len()).map(|pin| format!("d{pin}")).collect();
            for (node, trit) in nodes.iter().zip(&driver.pattern) {
                let mid_v = conditions.vdd_v / 2.0;
                deck.hold(node, trit.stable().map_or(mid_v, |value| conditions.rail_v(value)));
            }
            place(bench, &mut deck, driver, nodes, VICTIM);
            // Unloaded, the output switches fastest, and so couples back most.
            (pins[*pin], output) = (VICTIM.into(), "unloaded");
        }
        let corners = tour(pattern.iter().filter(|&&trit| trit == Trit::M).count());
        let dwell_s = (DWELL_FO4 + load_f / bench.fo4.pin_f / 2.0) * bench.fo4.delay_s;
        let time_s = |step: usize| bench.fo4.start_s() + step as f64 * dwell_s;
        let start = State { pattern: resolve(pattern, |_| false), ..self.aggressor };
        let steps: Vec<Vec<Trit>> =
            corners.iter().map(|corner| resolve(pattern, |m| corner >> m & 1 == 1)).collect();
        for (pin, node) in pins.iter().enumerate().filter(|pair| pair.1 != VICTIM) {
            let level_v = |pattern: &Vec<Trit>| conditions.rail_v(pattern[pin] == Trit::One);
            let levels = (0..).map(time_s).zip(steps.iter().map(level_v));
            deck.drive(
                node,
                &Wave::steps(level_v(&start.pattern), EDGE_FO4 * bench.fo4.delay_s, levels),
            );
        }
        place(bench, &mut deck, &start, pins, output);
        deck.capacitor(VICTIM, load_f);
        deck.guess(VICTIM, self.value);
        bench.screen(&mut deck);
        let time = bench.fo4.timebase(time_s(steps.len()));
        deck.finish(Analysis::Transient(time), vec![VICTIM.into()])
    }

    pub fn deviation_v(&self, bench: &Testbench, trace: &Trace) -> f64 {
        let deviation_v = |&volts: &f64| bench.conditions().deviation_v(volts, self.value);
        trace.column(VICTIM).iter().map(deviation_v).fold(0.0, f64::max)
    }
}

/// Places a gate that starts at rest.
fn place<'a>(
    bench: &Testbench<'a>,
    deck: &mut Deck<'a>,
    state: &State,
    pins: Vec<String>,
    output: &str,
) {
    let kind = &bench.circuit.netlist.kinds[state.kind];
    let cell = bench.pvt.cell_of(kind);
    let instance = deck.place(cell, &terminals(cell, kind, pins.into_iter(), output), None);
    for (label, value) in cell.node_values(&state.pattern) {
        deck.guess(&format!("{instance}.{label}"), value);
    }
}

/// A walk from corner 0 of `count` M pins, one bit a pin, on which one, two or all of them flip from every corner.
fn tour(count: usize) -> Vec<usize> {
    let mut walk: Vec<usize> = Vec::new();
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
            let walk = [vec![0], super::tour(count)].concat();
            assert_eq!(walk.windows(2).collect::<BTreeSet<_>>().len(), steps);
        }
    }
}
