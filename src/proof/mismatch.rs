//! Compares a netlist with its specification on given inputs, and explains the differences.

use std::collections::BTreeMap;

use super::expected::{closure_of_nets, expected};
use super::formula::{FormulaAlgebra, demands, resolution_count};
use super::shape::{InputShape, m_positions};
use super::{LANES, MAX_M};
use crate::logic::{Lanes, Rails, Trit};
use crate::netlist::{GateId, Net, Netlist, Spec, Word};

/// As many examples as a reader will look at.
const MAX_EXAMPLES: usize = 32;
/// How many mismatches are traced to their origin, to choose varied examples among them.
const MAX_TRACED: usize = 8 * MAX_EXAMPLES;

/// One output bit that differs from the specification.
#[derive(Clone, Debug)]
pub struct Mismatch {
    pub input: Vec<Trit>,
    /// Index into [`Netlist::output_nets`].
    pub output: usize,
    pub expected: Trit,
    pub got: Trit,
    /// For a hazard on an input with at most [`MAX_M`] Ms: the first gate that feeds its M to
    /// the output although all resolutions agree on the gate's value.
    pub origin: Option<GateId>,
    /// Set if it is no hazard, but this word that leaves its code.
    pub word: Option<Word>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CheckMethod {
    Enumerated,
    Sat,
    Sampled,
    /// SAT ran out of its budget, and no mismatch was found.
    Undecided,
}

#[derive(Clone, Debug)]
pub struct LogicCheck {
    pub method: CheckMethod,
    /// All inputs after enumeration or a proof; otherwise the distinct inputs evaluated.
    pub inputs_checked: f64,
    /// Inputs on which some output bit differs.
    pub mismatches: u64,
    /// Whether `mismatches` is exact, and not a lower bound.
    pub complete: bool,
    /// One for each of a few inputs: wrong stable values first, then by the fewest Ms.
    pub examples: Vec<Mismatch>,
}

impl LogicCheck {
    pub fn is_proved(&self) -> bool {
        self.mismatches == 0 && matches!(self.method, CheckMethod::Enumerated | CheckMethod::Sat)
    }

    pub(super) fn new(method: CheckMethod, tally: &MismatchTally) -> LogicCheck {
        LogicCheck {
            method,
            inputs_checked: tally.inputs as f64,
            mismatches: tally.mismatches,
            complete: method == CheckMethod::Enumerated,
            examples: tally.examples(),
        }
    }
}

/// Whether a mismatch is only a hazard, and how many Ms it takes. The least is the worst.
type Severity = (bool, usize);

/// The running result of a comparison.
pub(super) struct MismatchTally<'a> {
    netlist: &'a Netlist,
    spec: &'a Spec,
    outputs: Vec<Net>,
    pub inputs: u64,
    pub mismatches: u64,
    /// The first few mismatching inputs for each severity and placing of the Ms.
    kept: BTreeMap<(Severity, Vec<usize>), Vec<Vec<Trit>>>,
}

impl<'a> MismatchTally<'a> {
    pub fn new(netlist: &'a Netlist, spec: &'a Spec) -> MismatchTally<'a> {
        let outputs = netlist.output_nets();
        MismatchTally { netlist, spec, outputs, inputs: 0, mismatches: 0, kept: BTreeMap::new() }
    }

    pub fn compare(&mut self, mut inputs: impl Iterator<Item = Vec<Trit>>) {
        loop {
            let batch: Vec<Vec<Trit>> = inputs.by_ref().take(LANES).collect();
            if batch.is_empty() {
                return;
            }
            self.compare_batch(batch);
        }
    }

    fn compare_batch(&mut self, batch: Vec<Vec<Trit>>) {
        let netlist = self.netlist;
        let spec = self.spec;
        let packed = Rails::pack(&batch);
        let values = netlist.evaluate_in(&mut Lanes, &packed);
        let wanted = if resolution_count(InputShape::of(netlist, spec)).is_some() {
            demands(&mut Lanes, netlist, spec, &packed)
        } else {
            let each = batch.iter().map(|input| expected(netlist, spec, input));
            Rails::pack(&each.collect::<Vec<Vec<Trit>>>())
        };
        assert_eq!(wanted.len(), self.outputs.len(), "the specification fits the ports");
        let mut wrong = 0;
        let mut hazard = 0;
        for (&net, wanted) in self.outputs.iter().zip(wanted) {
            wrong |= Lanes.exceeds(wanted, values[net]);
            hazard |= Lanes.exceeds(values[net], wanted);
        }
        self.inputs += batch.len() as u64;
        for (lane, input) in batch.into_iter().enumerate() {
            if (wrong | hazard) >> lane & 1 == 1 {
                self.mismatches += 1;
                let places: Vec<usize> = m_positions(&input).collect();
                let severity = (wrong >> lane & 1 == 0, places.len());
                let kept = self.kept.entry((severity, places)).or_default();
                if kept.len() < MAX_EXAMPLES {
                    kept.push(input);
                }
            }
        }
    }

    /// The worst mismatches, taking turns between origins and between placings of the Ms.
    pub fn examples(&self) -> Vec<Mismatch> {
        let mut queue = Vec::new();
        for ((severity, _), inputs) in &self.kept {
            queue
                .extend(inputs.iter().enumerate().map(|(nth, input)| (*severity, nth, &input[..])));
        }
        queue.sort_by_key(|&(severity, nth, _)| (severity, nth));
        let traced = queue.iter().take(MAX_TRACED);
        let mut rest: Vec<(Severity, Mismatch)> =
            traced.map(|&(severity, _, input)| (severity, self.explain(input))).collect();
        let mut examples: Vec<Mismatch> = Vec::new();
        while examples.len() < MAX_EXAMPLES {
            let repeats = |new: &Mismatch| {
                let same_origin = examples.iter().filter(|old| old.origin == new.origin);
                let same_places = examples
                    .iter()
                    .filter(|old| m_positions(&old.input).eq(m_positions(&new.input)));
                same_origin.count() + same_places.count()
            };
            let best = (0..rest.len()).min_by_key(|&at| (rest[at].0, repeats(&rest[at].1)));
            let Some(best) = best else { break };
            examples.push(rest.remove(best).1);
        }
        examples
    }

    /// Evaluates `input` afresh, one trit at a time, and picks its worst output.
    fn explain(&self, input: &[Trit]) -> Mismatch {
        let values = self.netlist.evaluate(input);
        let wanted = expected(self.netlist, self.spec, input);
        let got = |output: usize| values[self.outputs[output]];
        let output = (0..wanted.len())
            .filter(|&output| got(output) != wanted[output])
            .min_by_key(|&output| got(output) == Trit::M)
            .expect("both evaluations agree that the input mismatches");
        let origin = origin(self.netlist, input, &values, self.outputs[output]);
        Mismatch {
            input: input.into(),
            output,
            expected: wanted[output],
            got: got(output),
            origin,
            word: None,
        }
    }
}

fn origin(netlist: &Netlist, input: &[Trit], values: &[Trit], output: Net) -> Option<GateId> {
    if m_positions(input).count() > MAX_M {
        return None;
    }
    let ideal = closure_of_nets(netlist, input);
    let mut feeds_output = vec![false; values.len()];
    feeds_output[output] = true;
    let mut first = None;
    for (index, gate) in netlist.gates.iter_enumerated().rev() {
        let net = netlist.net_of(index);
        if feeds_output[net] && values[net] == Trit::M {
            gate.inputs.iter().for_each(|&source| feeds_output[source] = true);
            if ideal[net] != Trit::M {
                first = Some(index);
            }
        }
    }
    first
}
