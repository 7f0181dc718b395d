//! Which registers have values that reconverge, after any number of cycles.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Reversed};

use crate::cdc::design::ClockedDesign;
use crate::netlist::{InstanceId, Net};

/// Values reconverge in a gate, a register or a macro, and in a port, all of whose bits count as
/// one.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum ReconvergencePoint<'a> {
    Cell(InstanceId),
    Port(&'a str),
}

/// An edge for each step that a value can take. The first nodes are the nets.
fn data_flow(design: &ClockedDesign) -> DiGraph<(), ()> {
    let chip = design.chip;
    let node = |net: Net| NodeIndex::new(net.index());
    let mut graph = DiGraph::default();
    for _ in 0..chip.logic.net_count() {
        graph.add_node(());
    }
    for (id, gate) in chip.logic.gates.iter_enumerated() {
        graph.extend_with_edges(
            gate.inputs.iter().map(|&input| (node(input), node(chip.logic.net_of(id)))),
        );
    }
    let mut places: BTreeMap<ReconvergencePoint, NodeIndex> = BTreeMap::new();
    for endpoint in &chip.endpoints {
        let bus = endpoint.name.split('[').next().unwrap_or_default();
        let place =
            endpoint.instance.map_or(ReconvergencePoint::Port(bus), ReconvergencePoint::Cell);
        let place = *places.entry(place).or_insert_with(|| {
            let place = graph.add_node(());
            let outputs = endpoint.instance.iter().flat_map(|&it| design.outputs_of(it));
            let passing = outputs.filter(|&&output| !design.is_constant(output));
            graph.extend_with_edges(passing.map(|&output| (place, node(output))));
            place
        });
        graph.add_edge(node(endpoint.net), place, ());
    }
    graph
}

/// Two of the `members` reconverge exactly if they share one of these sets. Each set is the members
/// that feed one sink of the data flow.
pub fn reconvergent_sets(
    design: &ClockedDesign,
    members: &BTreeSet<Net>,
) -> BTreeSet<BTreeSet<Net>> {
    let graph = data_flow(design);
    let components = kosaraju_scc(&graph);
    let mut component_of = vec![0; graph.node_count()];
    for (at, component) in components.iter().enumerate() {
        for node in component {
            component_of[node.index()] = at;
        }
    }
    let mut sets = BTreeSet::new();
    let backwards = Reversed(&graph);
    let mut search = Dfs::empty(backwards);
    for (at, component) in components.iter().enumerate() {
        let mut next = component.iter().flat_map(|&node| graph.neighbors(node));
        if next.any(|node| component_of[node.index()] != at) {
            continue;
        }
        search.reset(backwards);
        search.move_to(component[0]);
        let before = std::iter::from_fn(|| search.next(backwards));
        let nets = before.map(|node| Net::new(node.index()));
        sets.insert(nets.filter(|net| members.contains(net)).collect());
    }
    sets
}
