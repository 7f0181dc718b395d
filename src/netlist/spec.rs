//! What a circuit is meant to compute, and on which ternary inputs.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Net, Netlist};
use crate::logic::Encoding;

/// How a sorter's words encode numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// Inputs are valid strings, and outputs follow their order.
    Gray,
    /// Inputs have at most one M a word, and outputs are the closure of integer sorting.
    Binary,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Spec {
    /// `channels` words of `bits` bits come out in ascending order.
    Sort { code: Code, bits: usize, channels: usize },
    /// The closure of the circuit's own Boolean function, on inputs with at most `max_m` Ms.
    Closure { max_m: usize },
    /// The same for each output, on the inputs that the assumptions allow for it.
    Constrained(Arc<ProofAssumptions>),
}

impl Spec {
    /// Of a netlist that `as_sorter` has accepted.
    pub fn of_gray_sorter(sorter: &Netlist) -> Spec {
        let bits = sorter.inputs[0].nets.len();
        Spec::Sort { code: Code::Gray, bits, channels: sorter.inputs.len() }
    }
}

/// The nets of a bus, leading bit first, and the code that they carry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    pub name: String,
    pub encoding: Encoding,
    pub nets: Vec<Net>,
}

/// A code that outputs must keep to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Requirement {
    pub word: Word,
    /// Its bits, as indices into [`Netlist::output_nets`].
    pub outputs: Vec<usize>,
}

/// What is assumed of a netlist's inputs, and required of its outputs beyond having no hazard.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProofAssumptions {
    /// The most Ms at once. Those in `words` do not count: each word may have its own.
    pub max_m: usize,
    /// For each input.
    pub ties: Vec<Option<bool>>,
    /// No two share an input, and each has a word that fits the ties.
    pub words: Vec<Word>,
    pub required: Vec<Requirement>,
    /// For each input, its class: inputs of one class are alike to every output.
    pub classes: Vec<usize>,
    /// For each output, an index into `exposures`.
    pub exposure_of: Vec<usize>,
    /// Each says for every class whether its inputs may be M.
    pub exposures: Vec<Vec<bool>>,
    /// The outputs that no proof on this netlist settles, as an M reaches them past a cut.
    pub blind: BTreeSet<usize>,
}

impl ProofAssumptions {
    /// Any `max_m` inputs may be M, for every output.
    pub fn any(netlist: &Netlist, max_m: usize) -> ProofAssumptions {
        ProofAssumptions {
            max_m,
            ties: vec![None; netlist.input_count()],
            words: Vec::new(),
            required: Vec::new(),
            classes: vec![0; netlist.input_count()],
            exposure_of: vec![0; netlist.output_nets().len()],
            exposures: vec![vec![true]],
            blind: BTreeSet::new(),
        }
    }

    /// Whether `input` may be M as far as `output` is concerned.
    pub fn may_be_m(&self, output: usize, input: Net) -> bool {
        self.ties[input].is_none() && self.exposures[self.exposure_of[output]][self.classes[input]]
    }
}
