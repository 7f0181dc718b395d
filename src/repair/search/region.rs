//! All that some sources compute among themselves, as a circuit of its own. A repair works on one
//! such region at a time, so its cost does not grow with the rest of the chip.

use super::graph::{Graph, Literal, Root, RootedGraph};
use super::limits::SignalLimits;
use super::space::RepairSpace;

/// The sources that feed `literal`, with the rest of their buses, in order.
pub fn support(circuit: &RootedGraph, space: &RepairSpace, literal: Literal) -> Vec<usize> {
    let mut readers = circuit.graph.readers([literal]);
    for bus in &space.buses {
        if bus.sources.iter().any(|&source| readers[source + 1] > 0) {
            for &source in &bus.sources {
                readers[source + 1] = 1;
            }
        }
    }
    (0..circuit.graph.sources).filter(|&source| readers[source + 1] > 0).collect()
}

/// The region of `sources`. Its first roots are the `targets` among those of `whole`, and the
/// others are what else is read from outside. It tracks every node of `whole`.
pub fn extract(whole: &RootedGraph, sources: &[usize], targets: &[usize]) -> RootedGraph {
    let mut graph = Graph::new(sources.len());
    let mut tracked = vec![None; whole.live];
    tracked[0] = Some(Literal::FALSE);
    for (at, &source) in sources.iter().enumerate() {
        tracked[source + 1] = Some(Literal::source(at));
    }
    let exposures = whole.exposures();
    // For each node that is read from outside the region, the exposures of those readers.
    let mut outside = vec![None; whole.live];
    let inside = |tracked: &[Option<Literal>], literal: Literal| {
        Some(tracked[literal.node()]?.inverted_if(literal.is_inverted()))
    };
    for node in whole.gates() {
        let pins = whole.graph.pins[node];
        if let [Some(a), Some(b)] = pins.map(|pin| inside(&tracked, pin)) {
            tracked[node] = Some(graph.gate([a, b], whole.graph.is_new[node]));
        } else {
            for pin in pins {
                *outside[pin.node()].get_or_insert(0) |= exposures[node];
            }
        }
    }
    for (_, root) in whole.roots.iter().enumerate().filter(|(at, _)| !targets.contains(at)) {
        *outside[root.literal.node()].get_or_insert(0) |= root.exposures;
    }
    let latest = SignalLimits::of_levels(whole).latest;
    let others = whole.gates().filter_map(|node| {
        Some(Root { literal: Literal::of(node), exposures: outside[node]?, latest: latest[node] })
    });
    let roots = targets.iter().map(|&target| whole.roots[target]).chain(others);
    let roots =
        roots.filter_map(|root| Some(Root { literal: inside(&tracked, root.literal)?, ..root }));
    RootedGraph { roots: roots.collect(), live: graph.len(), graph, tracked }
}

/// `whole` with the region of `sources` replaced by `region`.
pub fn paste(whole: &mut RootedGraph, sources: &[usize], region: &RootedGraph) -> RootedGraph {
    let mut moved = vec![Literal::FALSE];
    moved.extend(sources.iter().map(|&source| Literal::source(source)));
    for node in region.gates() {
        let pins = region.graph.pins[node].map(|pin| pin.under(&moved));
        moved.push(whole.graph.gate(pins, region.graph.is_new[node]));
    }
    let mut images: Vec<Literal> = (0..whole.live).map(Literal::of).collect();
    for node in whole.gates() {
        let pins = whole.graph.pins[node].map(|pin| pin.under(&images));
        if let Some(literal) = region.tracked[node] {
            images[node] = literal.under(&moved);
        } else if pins != whole.graph.pins[node] {
            images[node] = whole.graph.gate(pins, whole.graph.is_new[node]);
        }
    }
    whole.under(&images)
}
