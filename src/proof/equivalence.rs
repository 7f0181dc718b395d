//! Whether two chips have the same ports and registers, and the same Boolean function between them.

use std::collections::{BTreeSet, HashMap};

use batsat::Lit;

use super::formula::FormulaAlgebra;
use super::problem::Problem;
use super::sat::{Sat, SatAnswer};
use crate::logic::{Algebra, Rails, Trit};
use crate::netlist::{Body, Chip, Instance, InstanceId, Net};

/// Unit propagations, about a minute's worth.
const BUDGET: u64 = 300_000_000;

/// For each source and endpoint of the second chip, that of the first.
pub struct Correspondence {
    pub sources: Vec<Net>,
    pub endpoints: Vec<usize>,
}

/// Identifies a source or an endpoint without the name of its instance, which may have to change
/// with the format.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct BoundaryKey<'a> {
    /// `None` for a port.
    cell: Option<CutCell<'a>>,
    /// Its own name, which for a pin is that within its cell.
    name: &'a str,
}

/// A cell at which the chip is cut.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct CutCell<'a> {
    /// Its place among all such cells.
    place: usize,
    master: &'a str,
}

struct BoundaryKeys<'a> {
    sources: Vec<BoundaryKey<'a>>,
    endpoints: Vec<BoundaryKey<'a>>,
}

impl BoundaryKeys<'_> {
    fn of<'a>(chip: &'a Chip) -> BoundaryKeys<'a> {
        let is_cut = |&id: &InstanceId| {
            !matches!(chip.instances[id].master.body, Body::Logic(_) | Body::Physical)
        };
        let places: HashMap<InstanceId, usize> =
            chip.instances.indices().filter(is_cut).zip(0..).collect();
        let key = |instance: Option<InstanceId>, name: &'a str| -> BoundaryKey<'a> {
            let Some(id) = instance else { return BoundaryKey { cell: None, name } };
            let Instance { name: owner, master, .. } = &chip.instances[id];
            let pin = name.strip_prefix(owner).filter(|rest| rest.starts_with('/'));
            let cell = CutCell { place: places[&id], master: &master.name };
            BoundaryKey { cell: Some(cell), name: pin.unwrap_or(name) }
        };
        BoundaryKeys {
            sources: chip.sources.iter().map(|it| key(it.instance, &it.name)).collect(),
            endpoints: chip.endpoints.iter().map(|it| key(it.instance, &it.name)).collect(),
        }
    }
}

/// For each key of `second`, its place in `first`. Both must hold the same keys.
fn pair<'a>(first: &[BoundaryKey<'a>], second: &[BoundaryKey<'a>]) -> Result<Vec<usize>, String> {
    let mut places: HashMap<BoundaryKey, usize> = first.iter().copied().zip(0..).collect();
    let place = |key: &BoundaryKey<'a>| {
        places.remove(key).ok_or_else(|| format!("`{}` is not in the original", key.name))
    };
    let paired: Vec<usize> = second.iter().map(place).collect::<Result<_, _>>()?;
    if paired.len() != first.len() {
        return Err("a port or a register of the original is missing".into());
    }
    Ok(paired)
}

impl Correspondence {
    pub fn new(first: &Chip, second: &Chip) -> Result<Correspondence, String> {
        let first = BoundaryKeys::of(first);
        let second = BoundaryKeys::of(second);
        Ok(Correspondence {
            sources: pair(&first.sources, &second.sources)?.into_iter().map(Net::new).collect(),
            endpoints: pair(&first.endpoints, &second.endpoints)?,
        })
    }

    /// Proves it on every stable input, whatever is assumed. The error names an endpoint that is
    /// not proved.
    pub fn prove_equal(&self, first: &Chip, second: &Chip) -> Result<(), String> {
        let mut sat = Sat::resolving(&vec![Trit::M; self.sources.len()], BUDGET);
        let input = sat.input();
        let mut old: Vec<Lit> = input.iter().map(|rails| rails.may_be_one).collect();
        let mut namesakes: HashMap<&str, Lit> = HashMap::new();
        for gate in &first.logic.gates {
            let value =
                first.logic.kinds[gate.kind].value_in(&mut sat, |pin| old[gate.inputs[pin]]);
            namesakes.extend(gate.name.as_deref().map(|name| (name, value)));
            old.push(value);
        }
        let mut new: Vec<Lit> = self.sources.iter().map(|&net| old[net]).collect();
        for gate in &second.logic.gates {
            let value =
                second.logic.kinds[gate.kind].value_in(&mut sat, |pin| new[gate.inputs[pin]]);
            // Once a net is proved equal to its namesake, unchanged gates after it need no proof.
            let namesake = gate.name.as_deref().and_then(|name| namesakes.get(name).copied());
            let is_equal =
                |&other: &Lit| matches!(compare(&mut sat, value, other), SatAnswer::Impossible);
            new.push(namesake.filter(is_equal).unwrap_or(value));
        }
        for (endpoint, &original) in second.endpoints.iter().zip(&self.endpoints) {
            let name = &endpoint.name;
            match compare(&mut sat, new[endpoint.net], old[first.endpoints[original].net]) {
                SatAnswer::Impossible => {}
                SatAnswer::Found(_) => return Err(format!("`{name}` has another function")),
                SatAnswer::OutOfBudget => {
                    return Err(format!("SAT could not compare `{name}` in its budget"));
                }
            }
        }
        Ok(())
    }

    /// Those among `endpoints` of the first chip that are not proved to be stable in the second
    /// wherever they are in the first, however many sources are M.
    pub fn less_stable(
        &self,
        first: &Problem,
        second: &Chip,
        endpoints: &BTreeSet<usize>,
    ) -> BTreeSet<usize> {
        let mut sat = Sat::resolving(&[], BUDGET);
        let source = |tie: &Option<bool>| {
            let may_be_one = tie.map_or(sat.variable(), |value| sat.constant(value));
            let is_m = tie.map_or(sat.variable(), |_| sat.constant(false));
            Rails { may_be_zero: sat.or(!may_be_one, is_m), may_be_one }
        };
        let input: Vec<Rails<Lit>> = first.constraints.ties.iter().map(source).collect();
        let old = first.chip.logic.evaluate_in(&mut sat, &input);
        let input: Vec<Rails<Lit>> = self.sources.iter().map(|&net| input[net]).collect();
        let new = second.logic.evaluate_in(&mut sat, &input);
        let mut unproved = BTreeSet::new();
        for (endpoint, &original) in second.endpoints.iter().zip(&self.endpoints) {
            if endpoints.contains(&original) {
                let old = old[first.chip.endpoints[original].net];
                let new = new[endpoint.net];
                let gains_zero = sat.and(new.may_be_zero, !old.may_be_zero);
                let gains_one = sat.and(new.may_be_one, !old.may_be_one);
                let gains = sat.or(gains_zero, gains_one);
                if !matches!(sat.find(&[gains]), SatAnswer::Impossible) {
                    unproved.insert(original);
                }
            }
        }
        unproved
    }
}

/// Looks for an input on which the two differ.
fn compare(sat: &mut Sat, a: Lit, b: Lit) -> SatAnswer {
    if a == b {
        return SatAnswer::Impossible;
    }
    let differ = sat.xor(a, b);
    sat.find(&[differ])
}
