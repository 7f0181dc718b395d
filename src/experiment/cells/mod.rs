//! Layer 2: the band contract of each cell.
//!
//! Wherever the closure of a cell's function is stable, its output must stay in band while the
//! stable pins are anywhere in theirs and the M pins anywhere at all. Sampling cannot show that, so
//! the cell's structure decides what settles a pattern; see [`claim`]. Cells are small, so every
//! deck here uses the unmodified models.

mod audit;
mod claim;
mod contract;
mod fitness;
mod instances;
mod pulse;
mod sampling;
mod search;
mod specimen;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

pub use audit::Audit;
pub use claim::{CellClaim, Claim, examine};
pub use contract::{CellCondition, Contract, Findings, claims, contracts, unopposed_note, weakest};
pub use fitness::{excuse_unfit, unfit_note};
pub use instances::{InstanceTest, test_instances};
pub use specimen::{Specimen, Weakness};
pub use table::{CellTable, PatternResult};

use super::circuit::Circuit;
use crate::logic::Trit;
use crate::netlist::{GateId, Kind};
use crate::proof::Coverage;

/// A kind of gate, and the input patterns that its circuit can present to it.
#[derive(Clone, Debug)]
pub struct CellUsage {
    pub kind: Kind,
    pub gates: Vec<GateId>,
    /// Only the patterns with a stable closure.
    pub patterns: BTreeSet<Vec<Trit>>,
}

impl CellUsage {
    /// The usages on any input. Every Boolean pattern counts as presented.
    pub fn all(circuit: &Circuit, coverage: &Coverage) -> Vec<CellUsage> {
        let situations = coverage.inputs.iter().flat_map(|input| &input.situations);
        let presented = situations.map(|situation| (situation.gate, situation.pattern.clone()));
        CellUsage::gather(circuit, |pattern| !pattern.contains(&Trit::M), presented)
    }

    /// The usages on this one input.
    pub fn on_input(circuit: &Circuit, input: &[Trit]) -> Vec<CellUsage> {
        let values = circuit.netlist.evaluate(input);
        let presented =
            circuit.cells().into_iter().map(|gate| (gate, circuit.pattern(gate, &values)));
        CellUsage::gather(circuit, |_| false, presented)
    }

    /// A kind outside any circuit, with the stable patterns that `counts` picks.
    fn new(kind: &Kind, counts: fn(&[Trit]) -> bool) -> CellUsage {
        let stable = kind.function.patterns().filter(|it| kind.function.closure(it) != Trit::M);
        let patterns = stable.filter(|pattern| counts(pattern)).collect();
        CellUsage { kind: kind.clone(), gates: Vec::new(), patterns }
    }

    fn gather(
        circuit: &Circuit,
        counts: fn(&[Trit]) -> bool,
        presented: impl Iterator<Item = (GateId, Vec<Trit>)>,
    ) -> Vec<CellUsage> {
        let kinds = circuit.netlist.kinds.iter();
        let mut usages: Vec<CellUsage> = kinds.map(|kind| CellUsage::new(kind, counts)).collect();
        for gate in circuit.cells() {
            usages[circuit.netlist.gates[gate].kind].gates.push(gate);
        }
        for (gate, pattern) in presented {
            let usage = &mut usages[circuit.netlist.gates[gate].kind];
            if usage.kind.function.closure(&pattern) != Trit::M {
                usage.patterns.insert(pattern);
            }
        }
        usages.retain(|usage| !usage.gates.is_empty());
        usages
    }
}

/// Those of `patterns` that no other includes.
fn widest<'a>(patterns: impl Iterator<Item = &'a Vec<Trit>> + Clone) -> Vec<&'a Vec<Trit>> {
    let includes = |wide: &[Trit], narrow: &[Trit]| {
        wide != narrow && wide.iter().zip(narrow).all(|(a, &b)| a.covers(b))
    };
    let is_widest = |pattern: &&Vec<Trit>| !patterns.clone().any(|other| includes(other, pattern));
    patterns.clone().filter(is_widest).collect()
}
