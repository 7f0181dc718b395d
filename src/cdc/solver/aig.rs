//! A sequential and-inverter graph, the form in which model checkers take a circuit.

use std::ops::Not;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::logic::Algebra;

/// A node or its complement, numbered as in the AIGER format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bit(u32);

/// What an input stands for. It guides random simulation, and means nothing to a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputKind {
    Clock,
    /// The level of any other port.
    Level,
    /// It is 1 while a reset is released.
    Release,
    /// A decision that holds for one frame.
    Choice,
}

#[derive(Clone, Copy)]
enum AigNode {
    False,
    Input(usize),
    /// It starts at 0, and then takes this value of the frame before.
    Latch(Bit),
    And(Bit, Bit),
}

pub struct Aig {
    nodes: Vec<AigNode>,
    conjunctions: FxHashMap<[Bit; 2], Bit>,
    pub inputs: Vec<InputKind>,
}

/// All that some bits depend on, through time, with the nodes numbered anew: the constant, the
/// inputs, the latches, and then the AND gates in order.
pub struct SequentialCone {
    /// Indices among the inputs of the whole graph.
    pub inputs: Vec<usize>,
    /// The next value of each.
    pub latches: Vec<Bit>,
    pub ands: Vec<[Bit; 2]>,
    pub outputs: Vec<Bit>,
}

impl Bit {
    pub const FALSE: Bit = Bit(0);
    pub const TRUE: Bit = Bit(1);

    fn on(node: usize) -> Bit {
        Bit(2 * node as u32)
    }

    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn inverted_if(self, inverts: bool) -> Bit {
        Bit(self.0 ^ u32::from(inverts))
    }
}

impl From<bool> for Bit {
    fn from(value: bool) -> Bit {
        Bit(value.into())
    }
}

impl Not for Bit {
    type Output = Bit;
    fn not(self) -> Bit {
        self.inverted_if(true)
    }
}

impl Algebra for Aig {
    type Bit = Bit;

    fn constant(&mut self, value: bool) -> Bit {
        value.into()
    }

    fn not(&mut self, a: Bit) -> Bit {
        !a
    }

    fn and(&mut self, a: Bit, b: Bit) -> Bit {
        let low = a.min(b);
        let high = a.max(b);
        if low == Bit::FALSE || low == !high {
            return Bit::FALSE;
        }
        if low == Bit::TRUE || low == high {
            return high;
        }
        *self.conjunctions.entry([low, high]).or_insert_with(|| {
            self.nodes.push(AigNode::And(low, high));
            Bit::on(self.nodes.len() - 1)
        })
    }
}

impl Aig {
    pub fn new() -> Aig {
        Aig { nodes: vec![AigNode::False], conjunctions: FxHashMap::default(), inputs: Vec::new() }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    fn push(&mut self, node: AigNode) -> Bit {
        self.nodes.push(node);
        Bit::on(self.nodes.len() - 1)
    }

    pub fn input(&mut self, kind: InputKind) -> Bit {
        self.inputs.push(kind);
        self.push(AigNode::Input(self.inputs.len() - 1))
    }

    /// It keeps its `initial` value until [`Aig::connect`] gives it another.
    pub fn latch(&mut self, initial: bool) -> Bit {
        self.push(AigNode::Latch(Bit::FALSE)).inverted_if(initial)
    }

    pub fn connect(&mut self, latch: Bit, next: Bit) {
        assert!(
            matches!(self.nodes[latch.node()], AigNode::Latch(_)),
            "only a latch has a next value"
        );
        self.nodes[latch.node()] = AigNode::Latch(next.inverted_if(latch.is_inverted()));
    }

    /// What `bit` was one frame ago.
    pub fn delayed(&mut self, bit: Bit) -> Bit {
        self.flag(bit, Bit::FALSE)
    }

    /// Holds from the frame after `set` on, for as long as `keep` does.
    pub fn flag(&mut self, set: Bit, keep: Bit) -> Bit {
        if set == Bit::FALSE {
            return Bit::FALSE;
        }
        let flag = self.latch(false);
        self.connect_flag(flag, set, keep);
        flag
    }

    pub fn connect_flag(&mut self, flag: Bit, set: Bit, keep: Bit) {
        let kept = self.and(flag, keep);
        let next = self.or(set, kept);
        self.connect(flag, next);
    }

    /// The AND of the bits.
    pub fn every(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        bits.into_iter().fold(Bit::TRUE, |all, bit| self.and(all, bit))
    }

    /// The OR of the bits.
    pub fn some(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        !self.every(bits.into_iter().map(Bit::not))
    }

    pub fn at_least_two(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        let mut one = Bit::FALSE;
        let mut two = Bit::FALSE;
        for bit in bits {
            let second = self.and(one, bit);
            two = self.or(two, second);
            one = self.or(one, bit);
        }
        two
    }

    pub fn mux(&mut self, select: Bit, when_set: Bit, when_clear: Bit) -> Bit {
        if when_set == when_clear {
            return when_set;
        }
        let set = self.and(select, when_set);
        let clear = self.and(!select, when_clear);
        self.or(set, clear)
    }

    pub fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        self.mux(a, !b, b)
    }

    pub fn cone(&self, outputs: &[Bit]) -> SequentialCone {
        let nodes = self.support(outputs, true, usize::MAX).expect("there is no limit");
        self.cone_of(outputs, nodes, true)
    }

    /// `None` past `max_nodes`.
    pub fn cone_size(&self, output: Bit, max_nodes: usize) -> Option<usize> {
        self.support(&[output], true, max_nodes).map(|nodes| nodes.len())
    }

    /// What `output` depends on within one frame. The next value of its latches is left at 0.
    /// `None` past `max_nodes`.
    pub fn frame_cone(&self, output: Bit, max_nodes: usize) -> Option<SequentialCone> {
        Some(self.cone_of(&[output], self.support(&[output], false, max_nodes)?, false))
    }

    /// The nodes that the outputs depend on, but for the constant.
    fn support(
        &self,
        outputs: &[Bit],
        is_through_time: bool,
        max_nodes: usize,
    ) -> Option<Vec<usize>> {
        let mut is_seen = FixedBitSet::with_capacity(self.nodes.len());
        is_seen.insert(0);
        let mut nodes = Vec::new();
        let mut ahead: Vec<Bit> = outputs.to_vec();
        while let Some(bit) = ahead.pop() {
            if is_seen.put(bit.node()) {
                continue;
            }
            if nodes.len() == max_nodes {
                return None;
            }
            nodes.push(bit.node());
            match self.nodes[bit.node()] {
                AigNode::Latch(next) if is_through_time => ahead.push(next),
                AigNode::And(a, b) => ahead.extend([a, b]),
                _ => {}
            }
        }
        Some(nodes)
    }

    fn cone_of(
        &self,
        outputs: &[Bit],
        mut order: Vec<usize>,
        is_through_time: bool,
    ) -> SequentialCone {
        order.sort_unstable();
        order.sort_by_key(|&node| match self.nodes[node] {
            AigNode::False | AigNode::Input(_) => 0,
            AigNode::Latch(_) => 1,
            AigNode::And(..) => 2,
        });
        let mut renamed: FxHashMap<usize, Bit> = FxHashMap::default();
        renamed.insert(0, Bit::FALSE);
        renamed.extend(order.iter().zip(1..).map(|(&node, number)| (node, Bit::on(number))));
        let rename = |bit: Bit| renamed[&bit.node()].inverted_if(bit.is_inverted());
        let outputs = outputs.iter().copied().map(rename).collect();
        let mut cone =
            SequentialCone { inputs: Vec::new(), latches: Vec::new(), ands: Vec::new(), outputs };
        for node in order {
            match self.nodes[node] {
                AigNode::False => {}
                AigNode::Input(index) => cone.inputs.push(index),
                AigNode::Latch(next) if is_through_time => cone.latches.push(rename(next)),
                AigNode::Latch(_) => cone.latches.push(Bit::FALSE),
                AigNode::And(a, b) => cone.ands.push([rename(a), rename(b)]),
            }
        }
        cone
    }
}

impl SequentialCone {
    pub fn first_latch(&self) -> usize {
        1 + self.inputs.len()
    }

    pub fn first_and(&self) -> usize {
        self.first_latch() + self.latches.len()
    }

    pub fn node_count(&self) -> usize {
        self.first_and() + self.ands.len()
    }

    /// The same with one output, which holds if any of these does.
    pub fn with_any_output(mut self) -> SequentialCone {
        let mut outputs = std::mem::take(&mut self.outputs).into_iter();
        let mut any = outputs.next().unwrap_or(Bit::FALSE);
        for output in outputs {
            self.ands.push([!any, !output]);
            any = !Bit::on(self.node_count() - 1);
        }
        SequentialCone { outputs: vec![any], ..self }
    }

    /// In the binary AIGER format (Biere, 2007).
    pub fn aiger(&self) -> Vec<u8> {
        let mut text = format!(
            "aig {} {} {} {} {}\n",
            self.node_count() - 1,
            self.inputs.len(),
            self.latches.len(),
            self.outputs.len(),
            self.ands.len()
        );
        for Bit(number) in self.latches.iter().chain(&self.outputs) {
            text += &format!("{number}\n");
        }
        let mut bytes = text.into_bytes();
        for (node, &[a, b]) in (self.first_and()..).zip(&self.ands) {
            let [Bit(own), Bit(high), Bit(low)] = [Bit::on(node), a.max(b), a.min(b)];
            for mut difference in [own - high, high - low] {
                while difference >= 0x80 {
                    bytes.push(difference as u8 | 0x80);
                    difference >>= 7;
                }
                bytes.push(difference as u8);
            }
        }
        bytes
    }
}
