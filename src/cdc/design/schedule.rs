//! The order in which a change ripples through gates, clock pins, reset pins and open latches.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::registers::Register;
use crate::netlist::{Chip, Net};

pub enum ScheduleEntry {
    Gate(Net),
    Register(Net),
    Loop(Loop),
}

/// Nets that all follow each other without a clock edge between. Its registers read the pins at
/// which it is cut as if they themselves had not changed yet, and see the rest one step later.
pub struct Loop {
    /// In the order of their numbers: the registers, and then the gates.
    pub nets: Vec<Net>,
    pub cut: LoopCut,
    pub entries: Vec<ScheduleEntry>,
}

/// A loop is cut at its reset pins and the data pins of its latches. Only what is still a loop then
/// is cut at its clock pins too.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LoopCut {
    Nowhere,
    Levels,
    Clocks,
}

struct Scheduler<'a> {
    chip: &'a Chip,
    registers: &'a [Option<Register<'a>>],
}

/// Ports have no entry, as they come first.
pub fn schedule(chip: &Chip, registers: &[Option<Register>]) -> Vec<ScheduleEntry> {
    let is_scheduled = |net: &Net| registers.get(net.index()).is_none_or(Option::is_some);
    let nets: Vec<Net> = Net::first(chip.logic.net_count()).filter(is_scheduled).collect();
    Scheduler { chip, registers }.order(&nets, LoopCut::Nowhere)
}

impl Scheduler<'_> {
    /// The nets that `net` follows at once, but for those at which loops are `cut`.
    fn causes(&self, net: Net, cut: LoopCut) -> Vec<Net> {
        let Some(Some(register)) = self.registers.get(net.index()) else {
            return self.chip.logic.inputs_of(net).to_vec();
        };
        let mut causes = Vec::new();
        if cut < LoopCut::Clocks {
            causes.extend(register.clock.nets());
        }
        if cut < LoopCut::Levels {
            causes.extend(register.unclocked_nets());
        }
        causes
    }

    fn order(&self, nets: &[Net], cut: LoopCut) -> Vec<ScheduleEntry> {
        let mut graph: DiGraph<Net, ()> = DiGraph::default();
        let nodes: FxHashMap<Net, NodeIndex> =
            nets.iter().map(|&net| (net, graph.add_node(net))).collect();
        for net in nets {
            for cause in self.causes(*net, cut).iter().filter_map(|cause| nodes.get(cause)) {
                graph.add_edge(nodes[net], *cause, ());
            }
        }
        // The components come with the causes first.
        let entry = |component: Vec<NodeIndex>| {
            let mut nets: Vec<Net> = component.iter().map(|&node| graph[node]).collect();
            nets.sort_unstable();
            match nets[..] {
                [net] if self.chip.logic.driver(net).is_some() => ScheduleEntry::Gate(net),
                [net] if !graph.contains_edge(component[0], component[0]) => {
                    ScheduleEntry::Register(net)
                }
                _ => {
                    let cut =
                        if cut == LoopCut::Nowhere { LoopCut::Levels } else { LoopCut::Clocks };
                    ScheduleEntry::Loop(Loop { entries: self.order(&nets, cut), nets, cut })
                }
            }
        };
        kosaraju_scc(&graph).into_iter().map(entry).collect()
    }
}
