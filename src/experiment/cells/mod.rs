//! Layer 2: the band contract of each cell.
//!
//! Wherever the closure of a cell's function is stable, its output must stay in band while the
//! stable pins are anywhere in theirs and the M pins anywhere at all. Cells are small, so every
//! deck here uses the unmodified models.

mod audit;
mod instances;
mod lines;
mod pulse;
mod table;

use std::collections::BTreeSet;

pub use audit::{Audit, Finding};
pub use instances::{InstanceTest, test_instances};
pub use table::{CellTable, Entry};

use super::circuit::Circuit;
use super::evidence::{Layer, Witness};
use super::pace::Corner;
use crate::logic::{Trit, spell};
use crate::netlist::{GateId, Kind};
use crate::proof::Coverage;
use crate::spice::Deck;
use crate::tech::Fidelity;

/// ngspice stops at the first small Newton step, which at its default tolerance is now and then
/// not a solution. On a single cell a far tighter one costs next to nothing.
const TIGHTER: f64 = 1e3;

/// A kind of gate, and the input patterns that its circuit can present to it.
#[derive(Clone, Debug)]
pub struct Duty {
    pub kind: Kind,
    pub gates: Vec<GateId>,
    /// Those with a stable closure. Every Boolean pattern counts as presented.
    pub patterns: BTreeSet<Vec<Trit>>,
}

impl Duty {
    pub fn all(circuit: &Circuit, coverage: &Coverage) -> Vec<Duty> {
        let mut duties: Vec<Duty> = circuit.netlist.kinds.iter().map(Duty::boolean).collect();
        for gate in circuit.cells() {
            duties[circuit.netlist.gates[gate].kind].gates.push(gate);
        }
        for situation in coverage.inputs.iter().flat_map(|probe| &probe.situations) {
            let duty: &mut Duty = &mut duties[circuit.netlist.gates[situation.gate].kind];
            if duty.kind.function.closure(&situation.pattern) != Trit::M {
                duty.patterns.insert(situation.pattern.clone());
            }
        }
        duties.retain(|duty| !duty.gates.is_empty());
        duties
    }

    fn boolean(kind: &Kind) -> Duty {
        let patterns = kind.function.patterns().filter(|pattern| !pattern.contains(&Trit::M));
        Duty { kind: kind.clone(), gates: Vec::new(), patterns: patterns.collect() }
    }
}

/// The worst that a cell did on some pattern.
#[derive(Clone, Debug)]
pub struct Weakness {
    pub cell: String,
    /// Such as `A1=0 A2=M`.
    pub pins: String,
    pub pattern: Vec<Trit>,
    pub deviation_v: f64,
    pub deck: String,
}

impl Weakness {
    /// A witness, if it left the band.
    pub fn witness(&self, corner: Corner) -> Option<Witness> {
        let Weakness { cell, pins, deviation_v, .. }: &Weakness = self;
        (*deviation_v > corner.conditions.band_v()).then(|| Witness {
            layer: Layer::Cell,
            input: spell(&self.pattern),
            subject: cell.clone(),
            gate: None,
            cause: format!(
                "with {pins}, the output of {cell} can be {:.0} mV from its rail",
                deviation_v * 1e3
            ),
            reproduced: true,
            deviation_v: Some(*deviation_v),
            deck: Some(self.deck.clone()),
        })
    }
}

fn dc_deck(corner: Corner) -> Deck {
    let mut deck: Deck = corner.deck(Fidelity::Exact);
    deck.tighten(TIGHTER);
    deck
}

fn pin_node(pin: usize) -> String {
    format!("p{pin}")
}

fn output_node(output: usize) -> String {
    format!("y{output}")
}

fn assignment(kind: &Kind, pattern: &[Trit]) -> String {
    let pins: Vec<String> =
        kind.pins.iter().zip(pattern).map(|(pin, trit)| format!("{pin}={trit}")).collect();
    pins.join(" ")
}
