//! The part of a netlist that feeds some nets, numbered on its own so that it evaluates quickly.

use batsat::Lit;
use rustc_hash::FxHashMap;

use super::formula::FormulaAlgebra;
use super::sat::{Sat, SatAnswer};
use super::shape::m_positions;
use super::{LANES, MAX_M};
use crate::logic::{Algebra, Lanes, Rails, Trit, resolve};
use crate::netlist::{GateId, Kind, Net, Netlist, Word};

/// Propagations for asking whether very many resolutions agree.
const AGREEMENT_BUDGET: u64 = 3_000_000;

/// Its *nodes* are numbered from 0: the sources, and then one for each gate.
pub(super) struct Cone<'a> {
    pub sources: Vec<Net>,
    pub gates: Vec<ConeGate<'a>>,
    pub roots: Vec<usize>,
}

pub(super) struct ConeGate<'a> {
    pub id: GateId,
    /// The node that it drives.
    pub node: usize,
    pub kind: &'a Kind,
    /// The node on each of its pins.
    pub pins: Vec<usize>,
}

/// The paths from a node to the roots.
#[derive(Clone, Copy, Default)]
pub(super) struct PathsToRoots {
    /// It saturates, as only none, one and several are told apart.
    pub count: u8,
    /// Whether a rise of the node may make a root fall, and whether it may make one rise.
    may_invert: bool,
    may_follow: bool,
}

/// What the resolutions of an input make of a node.
pub(super) enum Agreement {
    On(bool),
    /// This resolution gives another value than the one that reads every M as 0.
    Dissent(Vec<Trit>),
    Unknown,
}

impl PathsToRoots {
    /// Whether paths of opposite sense reconverge, which a static hazard needs.
    ///
    /// If no such source is M, ternary evaluation is exact. Sources of one sense can all be pushed
    /// to the rail that favours either value, and the rest, which have one path each, choose
    /// freely.
    pub fn reconverges_inverted(self) -> bool {
        self.count > 1 && self.may_invert && self.may_follow
    }
}

/// A lane for each resolution of an input of up to [`MAX_M`] Ms. Further Ms repeat their choices.
pub(super) fn resolutions(input: &[Trit]) -> Vec<u64> {
    let choices = |m: usize| (0..LANES).map(|lane| (lane as u64 >> (m % MAX_M) & 1) << lane).sum();
    let mut lanes: Vec<u64> = input.iter().map(|&trit| Lanes.constant(trit == Trit::One)).collect();
    for (m, at) in m_positions(input).enumerate() {
        lanes[at] = choices(m);
    }
    lanes
}

impl<'a> Cone<'a> {
    /// A coded word is taken whole, even if only some of it feeds `roots`.
    pub fn new(netlist: &'a Netlist, roots: &[Net], words: &[Word]) -> Cone<'a> {
        let mut nets = netlist.fanin(roots, |_| false);
        let feeds_roots =
            |word: &&Word| word.nets.iter().any(|net| nets.binary_search(net).is_ok());
        let coded: Vec<Net> =
            words.iter().filter(feeds_roots).flat_map(|word| &word.nets).copied().collect();
        nets.extend(coded);
        nets.sort_unstable();
        nets.dedup();
        let nodes: FxHashMap<Net, usize> = nets.iter().copied().zip(0..).collect();
        let mut cone = Cone {
            sources: Vec::new(),
            gates: Vec::new(),
            roots: roots.iter().map(|net| nodes[net]).collect(),
        };
        for net in nets {
            let Some(id) = netlist.driver(net) else {
                cone.sources.push(net);
                continue;
            };
            let pins = netlist.gates[id].inputs.iter().map(|input| nodes[input]).collect();
            cone.gates.push(ConeGate { id, node: nodes[&net], kind: netlist.kind_of(id), pins });
        }
        cone
    }

    pub fn len(&self) -> usize {
        self.sources.len() + self.gates.len()
    }

    pub fn gate(&self, node: usize) -> Option<&ConeGate<'a>> {
        self.gates.get(node.checked_sub(self.sources.len())?)
    }

    /// For each node.
    pub fn paths_to_roots(&self) -> Vec<PathsToRoots> {
        let mut paths = vec![PathsToRoots::default(); self.len()];
        for &root in &self.roots {
            paths[root] = PathsToRoots { count: 1, may_invert: false, may_follow: true };
        }
        for gate in self.gates.iter().rev() {
            let onward = paths[gate.node];
            for (pin, &from) in gate.pins.iter().enumerate() {
                let [inverts, follows] = gate.kind.senses(pin);
                let own = &mut paths[from];
                own.count = own.count.saturating_add(onward.count);
                own.may_invert |= follows && onward.may_invert || inverts && onward.may_follow;
                own.may_follow |= follows && onward.may_follow || inverts && onward.may_invert;
            }
        }
        paths
    }

    /// Every node, with each gate as [`Kind::closure_in`] gives it. It is [`Netlist::evaluate_in`]
    /// on the cone alone, with a smaller formula for a gate whose pins are known to be stable.
    pub fn ternary<A: Algebra>(
        &self,
        algebra: &mut A,
        input: &[Rails<A::Bit>],
    ) -> Vec<Rails<A::Bit>> {
        let mut values = Vec::with_capacity(self.len());
        values.extend_from_slice(input);
        for gate in &self.gates {
            let pin = |pin: usize| values[gate.pins[pin]];
            let is_stable =
                |rails: Rails<A::Bit>| algebra.not(rails.may_be_one) == rails.may_be_zero;
            let are_pins_stable = (0..gate.pins.len()).map(pin).all(is_stable);
            let value = if are_pins_stable {
                // Deriving one rail from the other spares a solver the proof that they are
                // opposite.
                let bit = gate.kind.value_in(algebra, |at| pin(at).may_be_one);
                algebra.stable(bit)
            } else {
                gate.kind.closure_in(algebra, pin)
            };
            values.push(value);
        }
        values
    }

    /// Every node, given a stable value for each source.
    pub fn boolean<A: Algebra>(&self, algebra: &mut A, mut values: Vec<A::Bit>) -> Vec<A::Bit> {
        values.reserve(self.gates.len());
        for gate in &self.gates {
            values.push(gate.kind.value_in(algebra, |pin| values[gate.pins[pin]]));
        }
        values
    }

    /// [`Cone::ternary`] on one input.
    pub fn trits(&self, input: &[Trit]) -> Vec<Trit> {
        let values = self.ternary(&mut Lanes, &Rails::pack(&[input.to_vec()]));
        values.iter().map(|rails| rails.lane(0)).collect()
    }

    /// [`Cone::agreement`] on the first root.
    pub fn root_agreement(&self, input: &[Trit]) -> Agreement {
        let lanes = self.boolean(&mut Lanes, resolutions(input));
        self.agreement(input, &lanes, self.roots[0])
    }

    /// Whether all resolutions of `input` give `node` one value. `lanes` are the values of the
    /// nodes on [`resolutions`] of `input`.
    pub fn agreement(&self, input: &[Trit], lanes: &[u64], node: usize) -> Agreement {
        let value = lanes[node] & 1 == 1;
        let others = lanes[node] ^ Lanes.constant(value);
        if others != 0 {
            let lane = others.trailing_zeros();
            return Agreement::Dissent(resolve(input, |m| lane >> (m % MAX_M) & 1 == 1));
        }
        if m_positions(input).count() <= MAX_M {
            return Agreement::On(value);
        }
        let mut sat = Sat::resolving(input, AGREEMENT_BUDGET);
        let unknown = sat.input();
        let bits: Vec<Lit> = unknown.iter().map(|it| it.may_be_one).collect();
        let bit = self.boolean(&mut sat, bits)[node];
        match sat.find(&[if value { !bit } else { bit }]) {
            SatAnswer::Found(resolution) => Agreement::Dissent(resolution),
            SatAnswer::Impossible => Agreement::On(value),
            SatAnswer::OutOfBudget => Agreement::Unknown,
        }
    }
}
