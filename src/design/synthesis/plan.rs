//! Turns a logic graph and a choice for each node into sized cells and inverter trees.
//!
//! It works from the outputs back, so each node knows which polarities its readers want and
//! how much they load it. A node is one cell, its *root*, and those of these inverters that
//! something reads:
//!
//! ```text
//! root ─┬─▷o─ near ┄┐
//!       └─▷o─ fork ┄┴─▷o─ far ─▷o─ far, complemented
//! ```

use super::cells::{
    INVERTER, MAX_PINS, NARROW, OUTPUT_FF, PIN_FF, Palette, StageFamily, StageShape, WIRE_FF,
};
use super::fusion;
use super::graph::{Form, LogicGraph, LogicSignal};
use super::stage::{Slot, Stage, StageRole};

/// The nets of one node: near and far in both polarities, and the fork.
pub const TAPS: usize = 5;
const FAR: usize = 2;
const FORK: usize = 4;

/// The loads for each unit of strength that a cell may be asked to carry before it is doubled.
pub const LOAD_LIMITS_FF: [f32; 4] = [f32::INFINITY, 10.0, 6.0, 3.0];

/// Inverters stronger than the library's are built as several, of up to this strength in all.
const MAX_INVERTER_STRENGTH: u8 = 64;

/// What the search decides about one node. The default is the first form, as small as can be.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct NodeChoice {
    pub form: usize,
    /// The root computes the other polarity than by default: the one that all readers want, or the
    /// true one if they differ.
    pub flipped: bool,
    /// For each polarity, its readers take the far tap.
    pub far: [bool; 2],
    /// The far taps hang on the fork and not on the near inverter.
    pub forked: bool,
    /// For each tap, an index into [`LOAD_LIMITS_FF`].
    pub load_limit: [u8; TAPS],
    /// A root of two pairs is narrower than X1.
    pub narrow: bool,
}

/// What reads a slot.
#[derive(Clone, Copy, Default)]
struct SlotLoad {
    total_ff: f32,
    /// The one pin that does, if nothing else.
    only: Option<StagePin>,
}

#[derive(Clone, Copy)]
struct StagePin {
    stage: usize,
    pin: usize,
}

#[derive(Clone, Copy)]
pub struct InputLoad {
    pub slot: Slot,
    pub load_ff: f32,
}

/// The search tries many thousand plans, so this keeps its buffers and is redone in place.
pub struct StagePlan<'a> {
    pub graph: &'a LogicGraph,
    results: &'a [LogicSignal],
    pub palette: Palette,
    pub choices: Vec<NodeChoice>,
    /// From the outputs back.
    pub stages: Vec<Stage>,
    /// The slot of each result.
    pub outputs: Vec<Slot>,
    pub inputs: Vec<InputLoad>,
    loads: Vec<SlotLoad>,
    /// One bit for each node that is read but has no stages yet.
    wanted: Vec<u64>,
}

impl<'a> StagePlan<'a> {
    pub fn new(
        graph: &'a LogicGraph,
        results: &'a [LogicSignal],
        palette: Palette,
    ) -> StagePlan<'a> {
        let nodes = graph.nodes.len();
        StagePlan {
            graph,
            results,
            palette,
            choices: vec![NodeChoice::default(); nodes],
            stages: Vec::new(),
            outputs: Vec::new(),
            inputs: Vec::new(),
            loads: vec![SlotLoad::default(); nodes * TAPS],
            wanted: vec![0; nodes.div_ceil(64)],
        }
    }

    /// Brings the stages up to date with the choices.
    pub fn update(&mut self) {
        self.stages.clear();
        self.outputs.clear();
        self.inputs.clear();
        for &result in self.results {
            let slot = self.tap(result);
            self.loads[slot].total_ff += OUTPUT_FF;
            self.outputs.push(slot);
        }
        for word in (0..self.wanted.len()).rev() {
            while let Some(bit) = self.wanted[word].checked_ilog2() {
                self.wanted[word] ^= 1 << bit;
                self.plan_node(word * 64 + bit as usize);
            }
        }
    }

    /// Asks for `signal`, and returns where to read it.
    fn tap(&mut self, signal: LogicSignal) -> Slot {
        self.wanted[signal.node / 64] |= 1 << (signal.node % 64);
        let polarity = usize::from(signal.negated);
        let far = self.choices[signal.node].far[polarity];
        signal.node * TAPS + FAR * usize::from(far) + polarity
    }

    fn plan_node(&mut self, node: usize) {
        let first = node * TAPS;
        let choice = self.choices[node];
        let form = self.graph.nodes[node].forms.get(choice.form);
        let read = |near: Slot| self.loads[near].total_ff + self.loads[near + FAR].total_ff > 0.0;
        let negated = form.is_some() && read(first) == choice.flipped;
        let (root, near) = if negated { (first + 1, first) } else { (first, first + 1) };

        self.invert(root + FAR, near + FAR);
        self.invert(if choice.forked { first + FORK } else { near }, root + FAR);
        self.invert(root, first + FORK);
        self.invert(root, near);
        match form {
            Some(form) => self.compute(form, negated, root),
            None => {
                let load_ff = std::mem::take(&mut self.loads[root]).total_ff;
                self.inputs.push(InputLoad { slot: root, load_ff });
            }
        }
    }

    fn invert(&mut self, input: Slot, output: Slot) {
        if self.loads[output].total_ff > 0.0 {
            self.place(&INVERTER, [input; MAX_PINS], output, MAX_INVERTER_STRENGTH);
        }
    }

    /// Drives `output` with the node that `form` computes, or with its complement.
    fn compute(&mut self, form: &Form, negated: bool, output: Slot) {
        let dual = negated == form.negated;
        let family = StageFamily::of(form.shape, dual);
        let mut inputs = [0; MAX_PINS];
        for (pin, &operand) in form.operands[..family.pins()].iter().enumerate() {
            inputs[pin] = self.tap(if dual { !operand } else { operand });
        }
        self.place(family, inputs, output, family.max_strength);
    }

    /// Sizes a cell for the load on `output`, and passes its own load on.
    fn place(
        &mut self,
        family: &'static StageFamily,
        inputs: [Slot; MAX_PINS],
        output: Slot,
        max: u8,
    ) {
        let SlotLoad { total_ff: load_ff, only } = std::mem::take(&mut self.loads[output]);
        let choice = &self.choices[output / TAPS];
        let load_limit = choice.load_limit[output % TAPS];
        let mut strength: u8 = 1;
        while strength < max
            && load_ff > LOAD_LIMITS_FF[usize::from(load_limit)] * f32::from(strength)
        {
            strength *= 2;
        }
        let narrow = choice.narrow && strength == 1 && family.shape == StageShape::TwoPairs;
        let width = if narrow { NARROW } else { f32::from(strength) };
        let mut stage =
            Stage { family, strength, inputs, output, load_ff, width, role: StageRole::Whole };
        if self.palette == Palette::Fused
            && let Some(reader) = only
        {
            self.fuse(&mut stage, reader);
        }
        for (pin, &input) in stage.pins().iter().enumerate() {
            let load = &mut self.loads[input];
            load.only =
                (load.total_ff == 0.0).then_some(StagePin { stage: self.stages.len(), pin });
            load.total_ff += PIN_FF * stage.width + WIRE_FF;
        }
        self.stages.push(stage);
    }

    /// Makes `first` part of its only reader's cell, if there is such a cell.
    fn fuse(&mut self, first: &mut Stage, reader: StagePin) {
        let second = &mut self.stages[reader.stage];
        if second.role == StageRole::Whole
            && let Some(cell) = fusion::cell(first, second, reader.pin)
        {
            second.role = StageRole::Second { cell, first: first.output };
            first.role = StageRole::First;
            first.width = NARROW.max(second.width / 2.0);
            first.load_ff -= WIRE_FF;
        }
    }

    pub fn columns(&self) -> usize {
        let columns = |stage: &Stage| {
            stage.family.columns(stage.strength) - usize::from(stage.role == StageRole::First)
        };
        self.stages.iter().map(columns).sum()
    }
}
