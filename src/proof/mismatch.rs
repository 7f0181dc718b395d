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

/// The least is the worst: a wrong value before a hazard, and then few Ms before many.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct MismatchRank {
    is_only_hazard: bool,
    m_count: usize,
}

/// Mismatches of one group are so alike that few of them are kept.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct MismatchGroup {
    rank: MismatchRank,
    m_places: Vec<usize>,
}

struct RankedMismatch {
    rank: MismatchRank,
    mismatch: Mismatch,
}

/// The running result of a comparison.
pub(super) struct MismatchTally<'a> {
    netlist: &'a Netlist,
    spec: &'a Spec,
    outputs: Vec<Net>,
    pub inputs: u64,
    pub mismatches: u64,
    /// The first few mismatching inputs of each group.
    kept: BTreeMap<MismatchGroup, Vec<Vec<Trit>>>,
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
                let m_places: Vec<usize> = m_positions(&input).collect();
                let rank = MismatchRank {
                    is_only_hazard: wrong >> lane & 1 == 0,
                    m_count: m_places.len(),
                };
                let kept = self.kept.entry(MismatchGroup { rank, m_places }).or_default();
                if kept.len() < MAX_EXAMPLES {
                    kept.push(input);
                }
            }
        }
    }

    /// The worst mismatches, taking turns between origins and between placings of the Ms.
    pub fn examples(&self) -> Vec<Mismatch> {
        let mut rest = self.traced();
        let mut examples: Vec<Mismatch> = Vec::new();
        while examples.len() < MAX_EXAMPLES {
            let order = |&at: &usize| (rest[at].rank, repeats(&examples, &rest[at].mismatch));
            let Some(best) = (0..rest.len()).min_by_key(order) else { break };
            examples.push(rest.remove(best).mismatch);
        }
        examples
    }

    /// Explains the worst of the kept inputs. Within a rank, the groups take turns.
    fn traced(&self) -> Vec<RankedMismatch> {
        let mut queue = Vec::new();
        for (group, inputs) in &self.kept {
            for (turn, input) in inputs.iter().enumerate() {
                queue.push((group.rank, turn, input));
            }
        }
        queue.sort_by_key(|&(rank, turn, _)| (rank, turn));
        queue.truncate(MAX_TRACED);
        let mut traced = Vec::new();
        for (rank, _, input) in queue {
            traced.push(RankedMismatch { rank, mismatch: self.explain(input) });
        }
        traced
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

/// How often the `examples` have the origin of `new`, or its placing of the Ms.
fn repeats(examples: &[Mismatch], new: &Mismatch) -> usize {
    let has_same_origin = |old: &&Mismatch| old.origin == new.origin;
    let has_same_places = |old: &&Mismatch| m_positions(&old.input).eq(m_positions(&new.input));
    examples.iter().filter(has_same_origin).count()
        + examples.iter().filter(has_same_places).count()
}

/// See [`Mismatch::origin`].
fn origin(netlist: &Netlist, input: &[Trit], values: &[Trit], output: Net) -> Option<GateId> {
    if m_positions(input).count() > MAX_M {
        return None;
    }
    let hazard_free = closure_of_nets(netlist, input);
    let mut feeds_output = vec![false; values.len()];
    feeds_output[output] = true;
    let mut first = None;
    for (index, gate) in netlist.gates.iter_enumerated().rev() {
        let net = netlist.net_of(index);
        if feeds_output[net] && values[net] == Trit::M {
            for &source in &gate.inputs {
                feeds_output[source] = true;
            }
            if hazard_free[net] != Trit::M {
                first = Some(index);
            }
        }
    }
    first
}
