//! Cells of two stages, in which the first feeds only the second.
//!
//! They save the column between two cells and a wire, and the first stage, which drives one pin,
//! can be narrow. Each computes the closure of its stages or, as `MUXI2` does on equal data,
//! something sharper. So fusing adds no hazard.

use super::cells::StageShape;
use super::stage::{Slot, Stage};

/// The cell that the stages make, if there is one, where `first` alone drives `pin` of `second`.
pub fn cell(first: &Stage, second: &Stage, pin: usize) -> Option<&'static str> {
    let other_pair = &second.inputs[if pin < 2 { 2..4 } else { 0..2 }];
    let name = match (first.family.name, second.family.name, second.strength) {
        ("NAND2", "INV", 1) => "AND2_X1",
        ("NAND2", "INV", 2) => "AND2_X2",
        ("NOR2", "INV", 1) => "OR2_X1",
        ("NOR2", "INV", 2) => "OR2_X2",
        ("AOI22", "INV", 1) => "AO22_X1",
        ("AOI22", "INV", 2) => "AO22_X2",
        ("OAI22", "INV", 1) => "OA22_X1",
        ("OAI22", "INV", 2) => "OA22_X2",
        // These two are sized for an output's load, and the model takes them for X1.
        ("AOI21", "AOI21", 1) if pin == 0 => "SELAO_X0P5",
        ("OAI21", "OAI21", 1) if pin == 0 => "SELOA_X0P5",
        ("INV", "AOI22" | "OAI22", 1) if other_pair.contains(&first.inputs[0]) => {
            if second.width < 1.0 { "MUXI2_X0P5" } else { "MUXI2_X1" }
        }
        _ => return None,
    };
    (first.strength == 1).then_some(name)
}

/// What the pins of the cell read.
pub fn inputs(first: &Stage, second: &Stage) -> Vec<Slot> {
    if first.family.shape != StageShape::One {
        return [first.pins(), &second.pins()[1..]].concat();
    }
    let select = first.inputs[0];
    let (pairs, _) = second.inputs.as_chunks();
    let inverted = usize::from(pairs[1].contains(&first.output));
    let beside = |[a, b]: [Slot; 2], slot: Slot| if a == slot { b } else { a };
    let data = [beside(pairs[inverted], first.output), beside(pairs[1 - inverted], select)];
    // A product passes its data while its select is 1, and a sum while it is 0.
    match second.family.name {
        "AOI22" => vec![data[0], data[1], select],
        _ => vec![data[1], data[0], select],
    }
}
