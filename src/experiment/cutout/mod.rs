//! The part of a chip that one transition passes through, as it is in silicon: the registers that
//! launch it, the gates on its paths, every pin that those drive, and their wires.

mod build;
mod passive;
pub mod wiring;

use crate::experiment::fo4::Fo4;
use crate::experiment::pattern::to_trits;
use crate::experiment::pvt::Pvt;
use crate::experiment::testbench::WatchedDeck;
use crate::logic::Trit;
use crate::netlist::{Chip, Net, Notes, TerminalId};
use crate::spice::{Deck, Trace, Wave};
use crate::tech::{Fidelity, Technology};
use passive::Passives;
use wiring::Wiring;

/// In fan-out-of-four delays: the quiet time before the first edge, in which preset nodes relax, and
/// the time allowed for a register and for a gate.
const LEAD_FO4: f64 = 2.0;
pub const REGISTER_FO4: f64 = 6.0;
const GATE_FO4: f64 = 2.0;
/// At rest, no node moves by this share of the supply in a fan-out-of-four delay.
const AT_REST: f64 = 0.005;

/// Sources that change, while the others hold still.
#[derive(Clone, Debug, PartialEq)]
pub struct Excitation {
    /// The value of every source of the chip before the change.
    pub before: Vec<bool>,
    /// The sources that change, first those whose timing matters most.
    pub moving: Vec<Net>,
    /// The outputs of latches that pass on what reaches them, and so launch nothing.
    pub passing: Vec<Net>,
    /// Whether it is a step of the chip, in which the clock of each moving register has an edge.
    pub is_step: bool,
}

/// What a cutout is taken from.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub wiring: &'a Wiring<'a>,
    pub tech: &'a Technology,
    pub fo4: Fo4,
    /// Whether to take only the gates on the paths, between ideal sources and with the usual wires.
    pub is_bare: bool,
}

/// The values of all nets.
pub struct Phases {
    pub before: Vec<Trit>,
    /// With M for what may change.
    pub during: Vec<Trit>,
    pub after: Vec<Trit>,
}

/// A pin through which a change reaches a cell.
#[derive(Clone, Debug)]
pub struct Feed {
    pub pin: String,
    pub node: String,
    /// Its place among the live nets. `None` for the edge that clocks a register.
    pub net: Option<usize>,
}

/// A net that may change, and that feeds the target.
#[derive(Clone, Debug)]
pub struct LiveNet {
    pub net: Net,
    /// The deck's node at its driver.
    pub node: String,
    pub before: bool,
    pub after: bool,
    /// `None` for an ideal source.
    pub driver: Option<TerminalId>,
    pub feeds: Vec<Feed>,
    /// Whether the logic allows it more edges than are due.
    pub may_pulse: bool,
    /// How many gates lie before it at most.
    depth: usize,
}

/// The level at which a node starts.
#[derive(Clone, Debug, PartialEq)]
struct NodeLevel {
    node: String,
    is_high: bool,
}

/// A cell in the deck.
#[derive(Clone, Debug)]
pub struct PlacedCell {
    pub name: String,
    /// Inputs, then outputs.
    pub nodes: Vec<String>,
    /// The level at which each inner node starts, by its label.
    pub levels: Vec<(String, bool)>,
    pub holds_state: bool,
}

/// An ideal edge: on a port, or on the pin that makes a register change.
#[derive(Clone, Debug)]
struct IdealEdge {
    source: Net,
    node: String,
    to: bool,
}

/// It holds its cells by name, so one cutout serves every corner.
pub struct Cutout {
    /// Each after those that feed it. The last is the target.
    pub nets: Vec<LiveNet>,
    /// Where the target is read.
    pub pin_node: String,
    /// The cells that drive live nets, and those that only load them.
    drivers: Vec<PlacedCell>,
    loads: Vec<PlacedCell>,
    edges: Vec<IdealEdge>,
    passives: Passives,
    /// Where the nodes between the cells start.
    guesses: Vec<NodeLevel>,
    /// Whether live nets clock some of its registers. Those stay if their edge is swallowed.
    pub clocks_itself: bool,
    /// What stands in for something that could not be had.
    pub notes: Notes,
}

impl Excitation {
    /// A change of the `moving` sources alone, from a state that need not be reachable.
    pub fn of(before: Vec<bool>, moving: Vec<Net>) -> Excitation {
        Excitation { before, moving, passing: Vec::new(), is_step: false }
    }

    pub fn reversed(&self) -> Excitation {
        let mut reversed = Excitation { is_step: false, ..self.clone() };
        for &net in &self.moving {
            reversed.before[net] = !self.before[net];
        }
        reversed
    }

    pub fn phases(&self, chip: &Chip) -> Phases {
        let before = to_trits(&self.before);
        let mut during = before.clone();
        let mut after = before.clone();
        for &net in &self.moving {
            after[net] = (!self.before[net]).into();
        }
        for &net in self.moving.iter().chain(&self.passing) {
            during[net] = Trit::M;
        }
        let [before, during, after] = [before, during, after].map(|it| chip.logic.evaluate(&it));
        Phases { before, during, after }
    }
}

impl PlacedCell {
    /// Returns its inner nodes.
    pub fn place<'a>(&self, deck: &mut Deck<'a>, pvt: Pvt<'a>) -> Vec<String> {
        let cell = pvt.tech.library.drawn(&self.name).expect("every corner has the same cells");
        let instance = deck.place(cell, &self.nodes, None);
        for (label, high) in &self.levels {
            if self.holds_state {
                deck.preset(&format!("{instance}.{label}"), *high)
            } else {
                deck.guess(&format!("{instance}.{label}"), *high)
            }
        }
        cell.stage_nodes().iter().map(|label| format!("{instance}.{label}")).collect()
    }
}

/// An edge that passes half the supply at `middle_s`.
pub fn ideal_edge(pvt: Pvt, fo4: Fo4, to: bool, middle_s: f64) -> Wave {
    let [from_v, to_v] = [!to, to].map(|level| pvt.conditions.rail_v(level));
    Wave::steps(from_v, fo4.edge_s(), [(middle_s - fo4.edge_s() / 2.0, to_v)])
}

/// Whether nothing is still on its way at the end, in the watched cells or between them.
pub fn is_at_rest(trace: &Trace, pvt: Pvt, fo4: Fo4) -> bool {
    let end_s = trace.axis.last().copied().unwrap_or(0.0);
    let rows = trace.rows_before(end_s, fo4.delay_s);
    trace.columns.iter().all(|column| {
        let last = &column[rows.clone()];
        last.iter().all(|volts| (volts - last[0]).abs() < AT_REST * pvt.conditions.vdd_v)
    })
}

impl Cutout {
    pub fn target(&self) -> &LiveNet {
        self.nets.last().expect("the target is live")
    }

    /// The sources that move and reach the target, in the order of the excitation.
    pub fn sources(&self) -> Vec<Net> {
        self.edges.iter().map(|edge| edge.source).collect()
    }

    /// Whether an ideal edge stands for a port, or for anything else that is no register.
    pub fn has_free_edge(&self) -> bool {
        self.nets.iter().any(|net| net.driver.is_none())
    }

    pub fn cell_names(&self) -> impl Iterator<Item = &str> {
        self.drivers.iter().chain(&self.loads).map(|cell| &*cell.name)
    }

    /// When the earliest edge passes half the supply.
    pub fn start_s(fo4: Fo4) -> f64 {
        LEAD_FO4 * fo4.delay_s + fo4.edge_s() / 2.0
    }

    /// A generous estimate of the time from an edge to the target.
    pub fn transit_s(&self, fo4: Fo4) -> f64 {
        let passes = if self.clocks_itself { 2.0 } else { 1.0 };
        passes * (REGISTER_FO4 + GATE_FO4 * self.target().depth as f64) * fo4.delay_s
    }

    /// The circuit, with each source `late_s` after the start, and the nodes to watch.
    pub fn deck<'a>(
        &self,
        pvt: Pvt<'a>,
        fo4: Fo4,
        fidelity: Fidelity,
        late_s: impl Fn(Net) -> f64,
    ) -> WatchedDeck<'a> {
        let mut deck = pvt.deck(fidelity);
        let mut watch = vec![self.pin_node.clone()];
        for net in &self.nets {
            watch.push(net.node.clone());
            watch.extend(net.feeds.iter().map(|feed| feed.node.clone()));
        }
        for edge in &self.edges {
            let middle_s = Cutout::start_s(fo4) + late_s(edge.source);
            deck.drive(&edge.node, &ideal_edge(pvt, fo4, edge.to, middle_s));
        }
        for driver in &self.drivers {
            watch.extend(driver.place(&mut deck, pvt));
        }
        for load in &self.loads {
            load.place(&mut deck, pvt);
        }
        self.passives.place(&mut deck);
        for NodeLevel { node, is_high } in &self.guesses {
            deck.guess(node, *is_high);
        }
        watch.sort();
        watch.dedup();
        WatchedDeck { deck, watch }
    }

    /// What the deck calls each live net, for its head.
    pub fn legend(&self, chip: &Chip) -> Vec<String> {
        let line = |net: &LiveNet| format!("{} is {}.", net.node, chip.net_name(net.net));
        self.nets.iter().map(line).collect()
    }
}
