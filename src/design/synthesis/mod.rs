//! A small technology mapper, sizer and bufferer. It serves all tuned designs alike.

mod cells;
mod formula;
mod fusion;
mod mapping;
mod search;
mod stage;
#[cfg(test)]
mod tests;
mod timing;

use std::collections::HashMap;

use crate::netlist::{Builder, Net};
pub use cells::Palette;
pub use formula::{LogicGraph, LogicSignal};
use mapping::{Mapping, TAPS};
use stage::{Slot, Stage, StageRole};

/// The search's effort for each output bit, which is where its gains flatten.
const STEPS_PER_RESULT: usize = 1000;
/// Each step costs time in proportion to the circuit, so this keeps the widest to seconds.
const MAX_STEPS: usize = 48_000;

/// Adds cells for the `results` of `formula` to `builder`, which has the same inputs, and returns
/// their nets. It seeks the least `area × delay^delay_weight`.
pub fn synthesize(
    builder: &mut Builder,
    formula: &LogicGraph,
    results: &[LogicSignal],
    palette: Palette,
    delay_weight: f32,
) -> Vec<Net> {
    let mut mapping = Mapping::new(formula, results, palette);
    search::anneal(&mut mapping, delay_weight, MAX_STEPS.min(STEPS_PER_RESULT * results.len()));
    build(builder, &mapping)
}

fn build(builder: &mut Builder, mapping: &Mapping) -> Vec<Net> {
    // A slot has several nets where one inverter is too weak. Its readers take them in turn.
    let mut nets: HashMap<Slot, Vec<Net>> =
        mapping.inputs.iter().map(|&(slot, _)| (slot, vec![Net::new(slot / TAPS)])).collect();
    let mut first_stages: HashMap<Slot, &Stage> = HashMap::new();
    for stage in mapping.stages.iter().rev() {
        let strength = stage.strength.min(stage.family.max_strength);
        let size = if stage.width < 1.0 { "0P5".into() } else { strength.to_string() };
        let (name, pins) = match stage.role {
            StageRole::Whole => (format!("{}_X{size}", stage.family.name), stage.pins().to_vec()),
            StageRole::Second { cell, first } => {
                (cell.into(), fusion::inputs(first_stages[&first], stage))
            }
            StageRole::First => {
                first_stages.insert(stage.output, stage);
                continue;
            }
        };
        builder.part = mapping.formula.nodes[stage.output / TAPS].part;
        for _ in 0..stage.strength / strength {
            let inputs: Vec<Net> = pins.iter().map(|&slot| next_net(&mut nets, slot)).collect();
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
