//! The formulas behind `gray-tuned`: the paper's automaton as a comparator, and plain multiplexers.

use super::Prefix;
use super::binary::steering_lengths;
use super::containing::{self, StartingStage};
use super::synthesis::{LogicGraph, LogicSignal};

/// The `[min, max]` of each bit.
pub fn sort(
    graph: &mut LogicGraph,
    g: &[LogicSignal],
    h: &[LogicSignal],
    prefix: Prefix,
) -> Vec<[LogicSignal; 2]> {
    let bits = g.len();
    let states = containing::states(graph, g, h, prefix);

    graph.part = "output";
    let first = [graph.and(g[0], h[0]), graph.or(g[0], h[0])];
    let rest = (1..bits).map(|bit| {
        // Either bit of the state tells the order once the words differ, and till then any will do.
        let after = steering_lengths(bit, bits).into_iter().map(|length| states[length - 1]);
        let selects: Vec<LogicSignal> = after.flat_map(|state| [state.p, state.q]).collect();
        let mut alternatives = [[g[bit], h[bit]], [h[bit], g[bit]]].map(|[one, zero]| {
            let muxes = selects.iter().flat_map(|&select| graph.multiplexers(select, one, zero));
            muxes.collect::<Vec<LogicSignal>>()
        });
        // The containing stage needs an earlier state, which can pay. The last bit does without,
        // so that this is an ordinary sorter at every width.
        if bit + 1 < bits {
            let early =
                containing::out(graph, states[bit - 1], g[bit], h[bit], StartingStage::Separate);
            for (definitions, stage) in alternatives.iter_mut().zip(early) {
                definitions.push(stage);
            }
        }
        graph.siblings(alternatives)
    });
    std::iter::once(first).chain(rest).collect()
}
