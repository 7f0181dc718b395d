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

/// Its *nodes* are the sources, and then one for each gate.
pub(super) struct Cone<'a> {
    pub sources: Vec<Net>,
    pub gates: Vec<ConeGate<'a>>,
    pub roots: Vec<usize>,
}

pub(super) struct ConeGate<'a> {
    pub id: GateId,
    pub kind: &'a Kind,
    pub pins: Vec<usize>,
}

/// How a node reaches the roots.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach {
    pub paths: u8,
    /// Whether its rise may make a root fall, and rise.
    senses: [bool; 2],
}

/// What the resolutions of an input make of a node.
pub(super) enum Agreement {
    On(bool),
    /// This one gives another value than that of all zeros.
    Dissent(Vec<Trit>),
    Unknown,
}

impl Reach {
    /// Whether it meets itself again in the opposite sense.
    ///
    /// With no such source M, ternary evaluation is exact. Sources of one sense can all be pushed
    /// to the rail that favours either value, and the rest, which have one path each, choose freely.
    pub fn is_suspect(self) -> bool {
        self.paths > 1 && self.senses == [true; 2]
    }
}

/// A lane for each resolution of an input of up to [`MAX_M`] Ms. Further Ms repeat their choices.
pub(super) fn resolutions(input: &[Trit]) -> Vec<u64> {
    let choice = |m: usize| (0..LANES).map(|lane| (lane as u64 >> (m % MAX_M) & 1) << lane).sum();
    let mut ms = 0..;
    let lanes = |trit: &Trit| match trit.stable() {
        Some(value) => Lanes.constant(value),
        None => ms.next().map_or(0, choice),
    };
    input.iter().map(lanes).collect()
}

impl<'a> Cone<'a> {
    /// A promised word comes in whole, even if only some of it feeds `roots`.
    pub fn new(netlist: &'a Netlist, roots: &[Net], words: &[Word]) -> Cone<'a> {
        let mut nodes: FxHashMap<Net, usize> = FxHashMap::default();
        let mut ahead = roots.to_vec();
        while let Some(net) = ahead.pop() {
            if nodes.insert(net, 0).is_none() {
                ahead.extend(
                    netlist.driver(net).iter().flat_map(|&gate| &netlist.gates[gate].inputs),
                );
            }
        }
        for word in words {
            if word.nets.iter().any(|net| nodes.contains_key(net)) {
                nodes.extend(word.nets.iter().map(|&net| (net, 0)));
            }
        }
        let mut sources: Vec<Net> = nodes.keys().copied().collect();
        sources.sort_unstable();
        nodes.extend(sources.iter().copied().zip(0..));
        let driven =
            sources.split_off(sources.partition_point(|&net| netlist.driver(net).is_none()));
        let gates = driven.into_iter().filter_map(|net| netlist.driver(net)).map(|id| {
            let pins = netlist.gates[id].inputs.iter().map(|net| nodes[net]).collect();
            ConeGate { id, kind: netlist.kind_of(id), pins }
        });
        Cone {
            gates: gates.collect(),
            roots: roots.iter().map(|net| nodes[net]).collect(),
            sources,
        }
    }

    pub fn len(&self) -> usize {
        self.sources.len() + self.gates.len()
    }

    pub fn gate(&self, node: usize) -> Option<&ConeGate<'a>> {
        self.gates.get(node.checked_sub(self.sources.len())?)
    }

    /// Each gate with its node, the roots first.
    pub fn backwards(&self) -> impl Iterator<Item = (usize, &ConeGate<'a>)> {
        (self.sources.len()..self.len()).zip(&self.gates).rev()
    }

    pub fn reach(&self) -> Vec<Reach> {
        let mut reach = vec![Reach::default(); self.len()];
        self.roots.iter().for_each(|&root| reach[root] = Reach { paths: 1, senses: [false, true] });
        for (node, gate) in self.backwards() {
            let Reach { paths, senses: [falls, rises] } = reach[node];
            for (pin, &from) in gate.pins.iter().enumerate() {
                let [inverts, follows] = gate.kind.senses(pin);
                let before = &mut reach[from];
                before.paths = before.paths.saturating_add(paths);
                before.senses[0] |= follows && falls || inverts && rises;
                before.senses[1] |= follows && rises || inverts && falls;
            }
        }
        reach
    }

    /// Every node, with each gate as the closure of its function.
    pub fn ternary<A: Algebra>(
        &self,
        algebra: &mut A,
        input: &[Rails<A::Bit>],
    ) -> Vec<Rails<A::Bit>> {
        let mut values = Vec::with_capacity(self.len());
        values.extend_from_slice(input);
        for gate in &self.gates {
            // Deriving one rail from the other spares a solver the proof that they are opposite.
            let pin = |pin: usize| values[gate.pins[pin]];
            let value = if (0..gate.pins.len())
                .map(pin)
                .all(|it| algebra.not(it.may_be_one) == it.may_be_zero)
            {
                let bit = gate.kind.value_in(algebra, |at| pin(at).may_be_one);
                algebra.stable(bit)
            } else {
                gate.kind.closure_in(algebra, pin)
            };
            values.push(value);
        }
        values
    }

    pub fn boolean<A: Algebra>(&self, algebra: &mut A, mut values: Vec<A::Bit>) -> Vec<A::Bit> {
        values.reserve(self.gates.len());
        for gate in &self.gates {
            values.push(gate.kind.value_in(algebra, |pin| values[gate.pins[pin]]));
        }
        values
    }

    pub fn trits(&self, input: &[Trit]) -> Vec<Trit> {
        self.ternary(&mut Lanes, &Rails::pack(&[input.to_vec()]))
            .iter()
            .map(|it| it.lane(0))
            .collect()
    }

    /// `lanes` are the nodes on [`resolutions`] of `input`.
    pub fn agreement(&self, input: &[Trit], lanes: &[u64], node: usize) -> Agreement {
        let value = lanes[node] & 1 == 1;
        let others = lanes[node] ^ Lanes.constant(value);
        if others != 0 {
            let lane = others.trailing_zeros();
            return Agreement::Dissent(resolve(input, |m| lane >> (m % MAX_M) & 1 == 1));
        } else if m_positions(input).count() <= MAX_M {
            return Agreement::On(value);
        }
        let (mut sat, unknown) = Sat::resolving(input, AGREEMENT_BUDGET);
        let bits: Vec<Lit> = unknown.iter().map(|it| it.may_be_one).collect();
        let bit = self.boolean(&mut sat, bits)[node];
        match sat.find(&[if value { !bit } else { bit }]) {
            SatAnswer::Found(resolution) => Agreement::Dissent(resolution),
            SatAnswer::Impossible => Agreement::On(value),
            SatAnswer::OutOfBudget => Agreement::Unknown,
        }
    }
}
