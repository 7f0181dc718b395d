//! A small technology mapper, sizer and bufferer. It serves `binary`, `fast` and `compact` alike.

mod cells;
mod formula;
mod mapping;
mod search;
#[cfg(test)]
mod tests;
mod timing;

use std::collections::HashMap;

use crate::netlist::{Builder, Net};
pub use formula::{Formula, Signal};
use mapping::{Mapping, Slot, TAPS};

/// The search's effort for each output bit, which is where its gains flatten.
const STEPS_PER_RESULT: usize = 1000;
/// Each step costs time in proportion to the circuit, so this keeps the widest to seconds.
const MAX_STEPS: usize = 48_000;

/// Adds cells for the `results` of `formula` to `builder`, which has the same inputs, and returns
/// their nets. It seeks the least `area × delay^delay_weight`.
pub fn synthesize(
    builder: &mut Builder,
    formula: &Formula,
    results: &[Signal],
    delay_weight: f32,
) -> Vec<Net> {
    let mut mapping = Mapping::new(formula, results);
    search::anneal(&mut mapping, delay_weight, MAX_STEPS.min(STEPS_PER_RESULT * results.len()));
    build(builder, &mapping)
}

fn build(builder: &mut Builder, mapping: &Mapping) -> Vec<Net> {
    // A slot has several nets where one inverter is too weak. Its readers take them in turn.
    let mut nets: HashMap<Slot, Vec<Net>> =
        mapping.inputs.iter().map(|&(slot, _)| (slot, vec![Net::new(slot / TAPS)])).collect();
    for stage in mapping.stages.iter().rev() {
        builder.part = mapping.formula.nodes[stage.output / TAPS].part;
        let strength = stage.strength.min(stage.family.max_strength);
        let name = format!("{}_X{strength}", stage.family.name);
        for _ in 0..stage.strength / strength {
            let pins = stage.inputs[..stage.family.pins()].iter();
            let inputs: Vec<Net> = pins.map(|&slot| next_net(&mut nets, slot)).collect();
            nets.entry(stage.output).or_default().push(builder.cell(&name, &inputs));
        }
    }
    mapping.outputs.iter().map(|&slot| next_net(&mut nets, slot)).collect()
}

fn next_net(nets: &mut HashMap<Slot, Vec<Net>>, slot: Slot) -> Net {
    let copies = nets.get_mut(&slot).expect("stages are in topological order");
    copies.rotate_left(1);
    copies[0]
}
