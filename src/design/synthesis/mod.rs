//! Logic synthesis for the tuned designs: it chooses their structure, sizes and buffers.
//!
//! It is part of generating a design. It reads no library, but a fixed delay model, so that a
//! design is the same circuit in every technology. Like any netlist, the result then goes through
//! the technology mapper of `tech`, which changes no structure.

mod cells;
mod fusion;
mod graph;
mod plan;
mod search;
mod stage;
#[cfg(test)]
mod tests;
mod timing;

use std::collections::HashMap;

use crate::netlist::{Builder, Net};
pub use cells::Palette;
pub use graph::{LogicGraph, LogicSignal};
use plan::{StagePlan, TAPS};
use stage::{Slot, Stage, StageRole};

/// The search's effort for each output bit, which is where its gains flatten.
const STEPS_PER_RESULT: usize = 1000;
/// Each step costs time in proportion to the circuit, so this keeps the widest to seconds.
const MAX_STEPS: usize = 48_000;

/// Adds cells for the `results` of `graph` to `builder`, which has the same inputs, and returns
/// their nets. It seeks the least `area × delay^delay_weight`.
pub fn synthesize(
    builder: &mut Builder,
    graph: &LogicGraph,
    results: &[LogicSignal],
    palette: Palette,
    delay_weight: f32,
) -> Vec<Net> {
    let mut plan = StagePlan::new(graph, results, palette);
    search::anneal(&mut plan, delay_weight, MAX_STEPS.min(STEPS_PER_RESULT * results.len()));
    build(builder, &plan)
}

fn build(builder: &mut Builder, plan: &StagePlan) -> Vec<Net> {
    // A slot has several nets where one inverter is too weak. Its readers take them in turn.
    let mut nets: HashMap<Slot, Vec<Net>> =
        plan.inputs.iter().map(|input| (input.slot, vec![Net::new(input.slot / TAPS)])).collect();
    let mut first_stages: HashMap<Slot, &Stage> = HashMap::new();
    for stage in plan.stages.iter().rev() {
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
        builder.part = plan.graph.nodes[stage.output / TAPS].part;
        for _ in 0..stage.strength / strength {
            let inputs: Vec<Net> = pins.iter().map(|&slot| next_net(&mut nets, slot)).collect();
            nets.entry(stage.output).or_default().push(builder.cell(&name, &inputs));
        }
    }
    plan.outputs.iter().map(|&slot| next_net(&mut nets, slot)).collect()
}

fn next_net(nets: &mut HashMap<Slot, Vec<Net>>, slot: Slot) -> Net {
    let copies = nets.get_mut(&slot).expect("stages are in topological order");
    copies.rotate_left(1);
    copies[0]
}
