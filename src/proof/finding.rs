//! Boils a failing input down to what a designer needs: the Ms, the side inputs that matter, the
//! gate where the paths meet, and the way there.

use std::collections::VecDeque;

use batsat::Lit;

use super::cone::{Agreement, Cone, ConeGate, resolutions};
use super::formula::FormulaAlgebra;
use super::sat::{Sat, SatAnswer};
use super::shape::m_positions;
use super::space::{Freedom, InputSpace};
use super::{LANES, MAX_M};
use crate::logic::{Algebra, Encoding, Lanes, Rails, Trit};
use crate::netlist::{GateId, Net};

/// SAT weeds out the last needless side inputs in a formula of up to so many nodes, with so many
/// propagations.
const MAX_WEEDED_NODES: usize = 12_000;
const WEEDING_BUDGET: u64 = 200_000;

/// What the roots of a cone must do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ConeClaim {
    /// The one root is stable wherever its resolutions agree.
    Steady,
    Coded(Encoding),
}

#[derive(Clone, Debug)]
pub struct HazardFinding {
    /// A failing value for every source that feeds the endpoint, or shares a word with one.
    pub input: Vec<(Net, Trit)>,
    /// With these stable sources and the ties, the Ms give the same failure whatever the rest are.
    pub sides: Vec<(Net, bool)>,
    /// Whether that was shown to need each of them.
    pub is_minimal: bool,
    /// What the endpoint gives, or each bit of the word.
    pub got: Vec<Trit>,
    /// What it must give. `None` for a word that leaves its code.
    pub due: Option<Trit>,
    /// A gate whose resolutions agree although those of none of its M pins do.
    pub origin: Option<GateId>,
    pub paths: HazardPaths,
}

/// The shortest ways of the M, each from its start.
#[derive(Clone, Debug, Default)]
pub struct HazardPaths {
    /// One to each M pin of the origin.
    pub branches: Vec<Branch>,
    /// From the origin on to the endpoint.
    pub trunk: Vec<PathStep>,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub source: Net,
    pub steps: Vec<PathStep>,
}

#[derive(Clone, Debug)]
pub struct PathStep {
    pub gate: GateId,
    pub pins: Vec<Trit>,
}

impl ConeClaim {
    /// For [`ConeClaim::Steady`], only whether the root is M.
    pub fn is_broken<A: Algebra>(
        self,
        algebra: &mut A,
        cone: &Cone,
        input: &[Rails<A::Bit>],
    ) -> A::Bit {
        let values = cone.ternary(algebra, input);
        let roots: Vec<_> = cone.roots.iter().map(|&root| values[root]).collect();
        match self {
            ConeClaim::Steady => algebra.is(roots[0], Trit::M),
            ConeClaim::Coded(encoding) => {
                let kept = encoding.admits(algebra, &roots);
                algebra.not(kept)
            }
        }
    }
}

impl HazardFinding {
    pub(super) fn new(
        cone: &Cone,
        space: &InputSpace,
        claim: ConeClaim,
        input: Vec<Trit>,
    ) -> HazardFinding {
        let input = fewest_ms(cone, space, claim, input);
        let values = cone.trits(&input);
        let lanes = cone.boolean(&mut Lanes, resolutions(&input));
        let due = (claim == ConeClaim::Steady).then(|| lanes[cone.roots[0]] & 1 == 1);
        let failure =
            FailingInput { cone, space, input: &input, values: &values, lanes: &lanes, due };
        let (sides, is_minimal) = failure.sides();
        let origin = due.map(|_| failure.origin());
        HazardFinding {
            sides: sides.into_iter().map(|at| (cone.sources[at], input[at] == Trit::One)).collect(),
            is_minimal,
            got: cone.roots.iter().map(|&root| values[root]).collect(),
            due: due.map(Trit::from),
            origin: origin.and_then(|node| Some(cone.gate(node)?.id)),
            paths: origin.map(|node| failure.paths(node)).unwrap_or_default(),
            input: cone.sources.iter().copied().zip(input.iter().copied()).collect(),
        }
    }

    /// Such as `load=0 far=M keep=1`, with at `most` so many side inputs.
    pub fn condition(&self, most: usize, name: impl Fn(Net) -> String) -> String {
        let sides = self.sides.iter().take(most).map(|&(net, value)| (net, Trit::from(value)));
        let mut shown: Vec<_> = self.sources().map(|net| (net, Trit::M)).chain(sides).collect();
        shown.sort_unstable();
        let mut words: Vec<_> =
            shown.iter().map(|&(net, trit)| format!("{}={trit}", name(net))).collect();
        words.extend(
            (self.sides.len() > most).then(|| format!("and {} more", self.sides.len() - most)),
        );
        if words.is_empty() { "any input".into() } else { words.join(" ") }
    }

    /// The sources that are M.
    pub fn sources(&self) -> impl Iterator<Item = Net> {
        self.input.iter().filter(|it| it.1 == Trit::M).map(|it| it.0)
    }
}

/// Resolves Ms while the claim stays broken. Resolutions that agreed still do.
fn fewest_ms(cone: &Cone, space: &InputSpace, claim: ConeClaim, mut input: Vec<Trit>) -> Vec<Trit> {
    while m_positions(&input).count() > usize::from(claim == ConeClaim::Steady) {
        let changes: Vec<_> =
            m_positions(&input).flat_map(|at| [(at, Trit::Zero), (at, Trit::One)]).collect();
        let change = changes.chunks(LANES).find_map(|changes| {
            let batch: Vec<_> = changes
                .iter()
                .map(|&(at, trit)| [&input[..at], &[trit], &input[at + 1..]].concat())
                .collect();
            let packed = Rails::pack(&batch);
            let lanes =
                space.admits(&mut Lanes, &packed) & claim.is_broken(&mut Lanes, cone, &packed);
            changes.get(lanes.trailing_zeros() as usize).copied()
        });
        let Some((at, trit)) = change else { break };
        input[at] = trit;
    }
    input
}

struct FailingInput<'a> {
    cone: &'a Cone<'a>,
    space: &'a InputSpace,
    input: &'a [Trit],
    /// Of each node: its trit, and its value in each of the [`resolutions`].
    values: &'a [Trit],
    lanes: &'a [u64],
    due: Option<bool>,
}

impl FailingInput<'_> {
    /// How many resolutions must keep agreeing, if they are few enough to list.
    fn resolution_count(&self) -> Option<usize> {
        let ms = m_positions(self.input).count();
        if self.due.is_none() { Some(0) } else { (ms <= MAX_M).then(|| 1 << ms) }
    }

    /// The places of the side inputs, and whether each is known to be needed.
    fn sides(&self) -> (Vec<usize>, bool) {
        let is_free =
            |&at: &usize| self.input[at] != Trit::M && self.space.freedoms[at].tie().is_none();
        let free = (0..self.input.len()).filter(is_free);
        let Some(resolutions) = self.resolution_count() else {
            let reach = self.cone.reach();
            let feeding: Vec<_> = free.filter(|&at| reach[at].paths > 0).collect();
            return (feeding.clone(), feeding.is_empty());
        };
        let needed = self.justified(resolutions);
        let mut sides: Vec<usize> = free.filter(|&at| needed[at]).collect();
        // One whose flip alone ends the failure is surely needed.
        let mut doubtful = Vec::new();
        for chunk in sides.chunks(LANES) {
            let mut packed = Rails::pack(&[self.input.to_vec()]);
            for (lane, &at) in chunk.iter().enumerate() {
                packed[at].may_be_zero ^= 1 << lane;
                packed[at].may_be_one ^= 1 << lane;
            }
            let lanes = self.persists(&mut Lanes, &packed, resolutions);
            doubtful.extend(
                chunk.iter().enumerate().filter(|(lane, _)| lanes >> lane & 1 == 1).map(|it| *it.1),
            );
        }
        if doubtful.is_empty() || (resolutions + 1) * self.cone.len() > MAX_WEEDED_NODES {
            return (sides, doubtful.is_empty());
        }
        let mut open = self.input.to_vec();
        for at in
            (0..open.len()).filter(is_free).filter(|&at| !needed[at] || doubtful.contains(&at))
        {
            open[at] = Trit::M;
        }
        let (mut sat, mut unknown) = Sat::resolving(&open, WEEDING_BUDGET);
        let truth = sat.constant(true);
        m_positions(self.input)
            .for_each(|at| unknown[at] = Rails { may_be_zero: truth, may_be_one: truth });
        let ends = !self.persists(&mut sat, &unknown, resolutions);
        let holds = |&at: &usize| {
            if self.input[at] == Trit::One {
                unknown[at].may_be_one
            } else {
                unknown[at].may_be_zero
            }
        };
        let mut is_minimal = true;
        for at in doubtful.clone() {
            let conditions: Vec<Lit> =
                doubtful.iter().filter(|&&other| other != at).map(holds).chain([ends]).collect();
            match sat.find(&conditions) {
                SatAnswer::Impossible => [&mut doubtful, &mut sides]
                    .into_iter()
                    .for_each(|list| list.retain(|&it| it != at)),
                SatAnswer::Found(_) => {}
                SatAnswer::OutOfBudget => is_minimal = false,
            }
        }
        (sides, is_minimal)
    }

    /// Whether `input`, which has the same Ms, fails in the same way.
    fn persists<A: Algebra>(
        &self,
        algebra: &mut A,
        input: &[Rails<A::Bit>],
        resolutions: usize,
    ) -> A::Bit {
        let values = self.cone.ternary(algebra, input);
        let mut conditions: Vec<_> = self
            .cone
            .roots
            .iter()
            .map(|&root| algebra.is(values[root], self.values[root]))
            .collect();
        for lane in 0..resolutions {
            let mut bits: Vec<_> = input.iter().map(|it| it.may_be_one).collect();
            m_positions(self.input)
                .for_each(|at| bits[at] = algebra.constant(self.lanes[at] >> lane & 1 == 1));
            let root = self.cone.boolean(algebra, bits)[self.cone.roots[0]];
            conditions.push(if self.due == Some(true) { root } else { algebra.not(root) });
        }
        algebra.all(conditions)
    }

    /// The nodes that fix the roots, going back through the pins that fix each gate.
    fn justified(&self, resolutions: usize) -> Vec<bool> {
        let mut needed = vec![false; self.values.len()];
        self.cone.roots.iter().for_each(|&root| needed[root] = true);
        for (node, gate) in self.cone.backwards() {
            if !needed[node] {
                continue;
            }
            let is_given = |from: usize| {
                self.space.freedoms.get(from).is_some_and(|it| matches!(it, Freedom::Tied(_)))
            };
            let mut spare = 0;
            for (pin, &from) in gate.pins.iter().enumerate() {
                if !needed[from]
                    && !is_given(from)
                    && self.can_spare(gate, node, spare | 1 << pin, resolutions)
                {
                    spare |= 1 << pin;
                } else {
                    needed[from] = true;
                }
            }
        }
        needed
    }

    /// Whether a gate gives the same, in three values and in each resolution, whatever the pins of
    /// the mask `spare` are.
    fn can_spare(&self, gate: &ConeGate, node: usize, spare: usize, resolutions: usize) -> bool {
        let mask = |holds: &dyn Fn(usize) -> bool| -> usize {
            gate.pins.iter().enumerate().map(|(pin, &from)| usize::from(holds(from)) << pin).sum()
        };
        let ones = mask(&|from| self.values[from] == Trit::One) & !spare;
        let ms = mask(&|from| self.values[from] == Trit::M);
        let function = gate.kind.function;
        if self.values[node] != Trit::M {
            return function.over(ones, ms | spare) != Trit::M;
        }
        let stays = |lane: usize| {
            function.over(mask(&|from| self.lanes[from] >> lane & 1 == 1) & !spare, spare)
                != Trit::M
        };
        ms & spare == 0
            && (0..=spare)
                .filter(|row| row & !spare == 0)
                .all(|row| function.over(ones | row, ms) == Trit::M)
            && (0..resolutions).all(stays)
    }

    /// Goes back from the root for as long as an M pin has agreeing resolutions too.
    fn origin(&self) -> usize {
        let agrees = |&from: &usize| {
            self.values[from] == Trit::M
                && matches!(self.cone.agreement(self.input, self.lanes, from), Agreement::On(_))
        };
        let earlier = |&node: &usize| self.cone.gate(node)?.pins.iter().copied().find(agrees);
        std::iter::successors(Some(self.cone.roots[0]), earlier)
            .last()
            .unwrap_or(self.cone.roots[0])
    }

    fn paths(&self, origin: usize) -> HazardPaths {
        let step = |gate: &ConeGate| PathStep {
            gate: gate.id,
            pins: gate.pins.iter().map(|&from| self.values[from]).collect(),
        };
        let steps = |nodes: &[usize]| {
            nodes.iter().filter_map(|&node| self.cone.gate(node)).map(step).collect()
        };
        let branch = |pin: usize| {
            let nodes = self.shortest(pin, |node| node < self.input.len());
            Some(Branch { source: self.cone.sources[*nodes.first()?], steps: steps(&nodes) })
        };
        let trunk = steps(&self.shortest(self.cone.roots[0], |node| node == origin));
        HazardPaths { branches: self.m_pins(origin).filter_map(branch).collect(), trunk }
    }

    fn m_pins(&self, node: usize) -> impl Iterator<Item = usize> {
        let pins = self.cone.gate(node).into_iter().flat_map(|gate| gate.pins.iter().copied());
        pins.filter(|&from| self.values[from] == Trit::M)
    }

    /// The fewest M nodes that lead back from `start` to a goal.
    fn shortest(&self, start: usize, is_goal: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut later = vec![None; self.values.len()];
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            if is_goal(node) {
                return std::iter::successors(Some(node), |&node| later[node]).collect();
            }
            for from in self.m_pins(node) {
                if later[from].is_none() {
                    later[from] = Some(node);
                    queue.push_back(from);
                }
            }
        }
        Vec::new()
    }
}
