//! A graph of ANDs, ORs and NOTs, in which a signal may have several definitions.
//!
//! Every [`Form`] reads each operand once, so the closure of its cell is exactly the ternary value
//! of the ANDs and ORs that it covers. The choice of a form therefore neither adds nor
//! removes a hazard.

use std::collections::HashMap;
use std::ops::Not;

use super::cells::{MAX_PINS, StageShape};

/// A node's value or its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LogicSignal {
    pub(super) node: usize,
    pub(super) negated: bool,
}

impl Not for LogicSignal {
    type Output = LogicSignal;

    fn not(self) -> LogicSignal {
        LogicSignal { negated: !self.negated, ..self }
    }
}

/// One way to compute a node with a single cell: as the AND of ORs that `shape` describes.
#[derive(Clone, Copy)]
pub(super) struct Form {
    pub shape: StageShape,
    /// Entries past the shape's pins mean nothing.
    pub operands: [LogicSignal; MAX_PINS],
    /// Whether that AND is the node's complement.
    pub negated: bool,
}

pub(super) struct LogicNode {
    /// The search starts from the first. An input has none.
    pub forms: Vec<Form>,
    pub part: &'static str,
    /// A node whose forms mirror this one's, so that a change to one often suits both.
    pub sibling: Option<usize>,
    /// The operands of a plain AND, which a reader's cell may absorb.
    factors: Option<[LogicSignal; 2]>,
}

pub struct LogicGraph {
    /// In topological order, from the inputs.
    pub(super) nodes: Vec<LogicNode>,
    ands: HashMap<[LogicSignal; 2], LogicSignal>,
    /// The part of the circuit that new nodes belong to.
    pub part: &'static str,
}

impl LogicGraph {
    pub fn new() -> LogicGraph {
        LogicGraph { nodes: Vec::new(), ands: HashMap::new(), part: "input" }
    }

    fn push(&mut self, forms: Vec<Form>, factors: Option<[LogicSignal; 2]>) -> LogicSignal {
        self.nodes.push(LogicNode { forms, part: self.part, sibling: None, factors });
        LogicSignal { node: self.nodes.len() - 1, negated: false }
    }

    /// The next input. All inputs come before any other node.
    pub fn input(&mut self) -> LogicSignal {
        self.push(Vec::new(), None)
    }

    pub fn and(&mut self, a: LogicSignal, b: LogicSignal) -> LogicSignal {
        let factors = [a.min(b), a.max(b)];
        if let Some(&known) = self.ands.get(&factors) {
            return known;
        }
        let signal = self.push(self.forms_of_and(a, b), Some(factors));
        self.ands.insert(factors, signal);
        signal
    }

    pub fn or(&mut self, a: LogicSignal, b: LogicSignal) -> LogicSignal {
        !self.and(!a, !b)
    }

    /// `a·b + c`
    pub fn and_or(&mut self, [a, b]: [LogicSignal; 2], c: LogicSignal) -> LogicSignal {
        let product = self.and(a, b);
        self.or(product, c)
    }

    /// `a·b + c·d`
    pub fn sum_of_products(
        &mut self,
        first: [LogicSignal; 2],
        [c, d]: [LogicSignal; 2],
    ) -> LogicSignal {
        let second = self.and(c, d);
        self.and_or(first, second)
    }

    /// `(a + b)·(c + d)`
    pub fn product_of_sums(
        &mut self,
        first: [LogicSignal; 2],
        second: [LogicSignal; 2],
    ) -> LogicSignal {
        !self.sum_of_products(first.map(Not::not), second.map(Not::not))
    }

    /// Both ways to write a plain multiplexer. Either may give M whenever `select` is M.
    pub fn multiplexers(
        &mut self,
        select: LogicSignal,
        one: LogicSignal,
        zero: LogicSignal,
    ) -> [LogicSignal; 2] {
        [
            self.sum_of_products([select, one], [!select, zero]),
            self.product_of_sums([!select, one], [select, zero]),
        ]
    }

    /// A signal that may be computed as any of `definitions`, none of which is an input.
    pub fn any_of(&mut self, definitions: &[LogicSignal]) -> LogicSignal {
        let forms = definitions.iter().flat_map(|signal| {
            let forms = self.nodes[signal.node].forms.iter();
            forms.map(|&form| Form { negated: form.negated != signal.negated, ..form })
        });
        self.push(forms.collect(), None)
    }

    /// Two signals like [`LogicGraph::any_of`], whose lists of definitions mirror each other.
    pub fn siblings(&mut self, definitions: [Vec<LogicSignal>; 2]) -> [LogicSignal; 2] {
        let [a, b] = definitions.map(|list| self.any_of(&list));
        self.nodes[a.node].sibling = Some(b.node);
        self.nodes[b.node].sibling = Some(a.node);
        [a, b]
    }

    /// Every cell that computes `a·b`, the one that absorbs most first.
    fn forms_of_and(&self, a: LogicSignal, b: LogicSignal) -> Vec<Form> {
        let factors = |of: LogicSignal| self.nodes[of.node].factors.filter(|_| !of.negated);
        let terms = |of: LogicSignal| factors(!of).map(|both| both.map(Not::not));
        let form = |shape: StageShape, operands| Form { shape, operands, negated: false };
        let mut forms = Vec::new();
        if let Some(([w, x], [y, z])) = terms(a).zip(terms(b)) {
            forms.push(form(StageShape::TwoPairs, [w, x, y, z]));
        }
        for (kept, absorbed) in [(b, a), (a, b)] {
            if let Some([x, y]) = terms(absorbed) {
                forms.push(form(StageShape::OneAndPair, [kept, x, y, y]));
            }
            if let Some([x, y]) = factors(absorbed) {
                forms.push(form(StageShape::Three, [kept, x, y, y]));
            }
        }
        forms.push(form(StageShape::Two, [a, b, b, b]));
        forms
    }
}
