//! Boils a failing input down to what a designer needs: the Ms, the side inputs that matter, the
//! gate where the paths reconverge, and those paths.

use std::collections::VecDeque;

use batsat::Lit;

use super::cone::{Agreement, Cone, ConeGate, resolutions};
use super::formula::FormulaAlgebra;
use super::sat::{Sat, SatAnswer};
use super::shape::{m_positions, resolved_at};
use super::space::{Freedom, InputSpace};
use super::{LANES, MAX_M};
use crate::logic::{Algebra, Encoding, Lanes, Rails, Trit};
use crate::netlist::{GateId, Net};

/// SAT prunes the last needless side inputs, in a formula of up to so many nodes and with so many
/// propagations.
const MAX_PRUNED_NODES: usize = 12_000;
const PRUNING_BUDGET: u64 = 200_000;

/// What the roots of a cone must do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ConeClaim {
    /// The one root is stable wherever its resolutions agree.
    HazardFree,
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

/// The shortest paths of the M, each listed from its start.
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
    /// For [`ConeClaim::HazardFree`], only whether the root is M.
    pub fn is_broken<A: Algebra>(
        self,
        algebra: &mut A,
        cone: &Cone,
        input: &[Rails<A::Bit>],
    ) -> A::Bit {
        let values = cone.ternary(algebra, input);
        let roots: Vec<_> = cone.roots.iter().map(|&root| values[root]).collect();
        match self {
            ConeClaim::HazardFree => algebra.is(roots[0], Trit::M),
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
        let due = (claim == ConeClaim::HazardFree).then(|| lanes[cone.roots[0]] & 1 == 1);
        let failure =
            FailingInput { cone, space, input: &input, values: &values, lanes: &lanes, due };
        let SideInputs { places, is_minimal } = failure.sides();
        let origin = due.map(|_| failure.origin());
        HazardFinding {
            sides: places
                .into_iter()
                .map(|at| (cone.sources[at], input[at] == Trit::One))
                .collect(),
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
        if self.sides.len() > most {
            words.push(format!("and {} more", self.sides.len() - most));
        }
        if words.is_empty() { "any input".into() } else { words.join(" ") }
    }

    /// The sources that are M.
    pub fn sources(&self) -> impl Iterator<Item = Net> {
        self.input.iter().filter(|(_, trit)| *trit == Trit::M).map(|&(net, _)| net)
    }
}

/// Resolves one M after another, for as long as the claim stays broken. Resolutions that agreed
/// before still do.
fn fewest_ms(cone: &Cone, space: &InputSpace, claim: ConeClaim, mut input: Vec<Trit>) -> Vec<Trit> {
    // A hazard needs an M. A word can leave its code without one.
    let least_ms = usize::from(claim == ConeClaim::HazardFree);
    while m_positions(&input).count() > least_ms {
        let Some(simpler) = with_one_m_less(cone, space, claim, &input) else { break };
        input = simpler;
    }
    input
}

/// The first input that resolves one M of `input`, is allowed, and still breaks the claim.
fn with_one_m_less(
    cone: &Cone,
    space: &InputSpace,
    claim: ConeClaim,
    input: &[Trit],
) -> Option<Vec<Trit>> {
    let places: Vec<usize> = m_positions(input).collect();
    for places in places.chunks(LANES / 2) {
        let mut batch: Vec<Vec<Trit>> =
            places.iter().flat_map(|&at| resolved_at(input, at)).collect();
        let packed = Rails::pack(&batch);
        let lanes = space.admits(&mut Lanes, &packed) & claim.is_broken(&mut Lanes, cone, &packed);
        let first = lanes.trailing_zeros() as usize;
        if first < batch.len() {
            return Some(batch.swap_remove(first));
        }
    }
    None
}

/// The stable sources that a failure needs.
struct SideInputs {
    /// Among the sources of the cone.
    places: Vec<usize>,
    /// Whether each was shown to be needed.
    is_minimal: bool,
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
        if self.due.is_none() {
            return Some(0);
        }
        let ms = m_positions(self.input).count();
        if ms <= MAX_M { Some(1 << ms) } else { None }
    }

    /// The places of the sources that are stable and not tied.
    fn free_places(&self) -> impl Iterator<Item = usize> {
        let is_free =
            |&at: &usize| self.input[at] != Trit::M && self.space.freedoms[at].tie().is_none();
        (0..self.input.len()).filter(is_free)
    }

    fn sides(&self) -> SideInputs {
        let Some(resolutions) = self.resolution_count() else {
            let paths = self.cone.paths_to_roots();
            let places: Vec<usize> = self.free_places().filter(|&at| paths[at].count > 0).collect();
            return SideInputs { is_minimal: places.is_empty(), places };
        };
        let is_justifying = self.justified(resolutions);
        let places: Vec<usize> = self.free_places().filter(|&at| is_justifying[at]).collect();
        let doubtful = self.flippable(&places, resolutions);
        if doubtful.is_empty() || (resolutions + 1) * self.cone.len() > MAX_PRUNED_NODES {
            return SideInputs { places, is_minimal: doubtful.is_empty() };
        }
        self.prune(places, doubtful, resolutions)
    }

    /// Those of `places` whose flip alone leaves the failure as it is. The others are surely
    /// needed.
    fn flippable(&self, places: &[usize], resolutions: usize) -> Vec<usize> {
        let mut flippable = Vec::new();
        for chunk in places.chunks(LANES) {
            let mut packed = Rails::pack(&[self.input.to_vec()]);
            for (lane, &at) in chunk.iter().enumerate() {
                packed[at].may_be_zero ^= 1 << lane;
                packed[at].may_be_one ^= 1 << lane;
            }
            let lanes = self.persists(&mut Lanes, &packed, resolutions);
            for (lane, &at) in chunk.iter().enumerate() {
                if lanes >> lane & 1 == 1 {
                    flippable.push(at);
                }
            }
        }
        flippable
    }

    /// Drops from `places` each of the `doubtful` without which SAT proves that the failure
    /// persists.
    fn prune(
        &self,
        mut places: Vec<usize>,
        mut doubtful: Vec<usize>,
        resolutions: usize,
    ) -> SideInputs {
        // Only the places that are surely needed keep their value.
        let mut open = self.input.to_vec();
        for at in self.free_places() {
            if places.binary_search(&at).is_err() || doubtful.contains(&at) {
                open[at] = Trit::M;
            }
        }
        let mut sat = Sat::resolving(&open, PRUNING_BUDGET);
        let mut unknown = sat.input();
        let truth = sat.constant(true);
        for at in m_positions(self.input) {
            unknown[at] = Rails { may_be_zero: truth, may_be_one: truth };
        }
        let failure_ends = !self.persists(&mut sat, &unknown, resolutions);
        let keeps_value = |&at: &usize| match self.input[at] {
            Trit::One => unknown[at].may_be_one,
            _ => unknown[at].may_be_zero,
        };
        let mut is_minimal = true;
        for at in doubtful.clone() {
            let others = doubtful.iter().filter(|&&other| other != at);
            let conditions: Vec<Lit> = others.map(keeps_value).chain([failure_ends]).collect();
            match sat.find(&conditions) {
                SatAnswer::Impossible => {
                    doubtful.retain(|&other| other != at);
                    places.retain(|&other| other != at);
                }
                SatAnswer::Found(_) => {}
                SatAnswer::OutOfBudget => is_minimal = false,
            }
        }
        SideInputs { places, is_minimal }
    }

    /// Whether `input`, which has the same Ms, fails in the same way.
    fn persists<A: Algebra>(
        &self,
        algebra: &mut A,
        input: &[Rails<A::Bit>],
        resolutions: usize,
    ) -> A::Bit {
        let values = self.cone.ternary(algebra, input);
        let mut conditions: Vec<A::Bit> = Vec::new();
        for &root in &self.cone.roots {
            conditions.push(algebra.is(values[root], self.values[root]));
        }
        for lane in 0..resolutions {
            let mut bits: Vec<_> = input.iter().map(|it| it.may_be_one).collect();
            for at in m_positions(self.input) {
                bits[at] = algebra.constant(self.lanes[at] >> lane & 1 == 1);
            }
            let root = self.cone.boolean(algebra, bits)[self.cone.roots[0]];
            conditions.push(if self.due == Some(true) { root } else { algebra.not(root) });
        }
        algebra.all(conditions)
    }

    /// For each node, whether the values of the roots rest on it. Going back, it keeps only the
    /// pins that decide each gate.
    fn justified(&self, resolutions: usize) -> Vec<bool> {
        let mut needed = vec![false; self.values.len()];
        for &root in &self.cone.roots {
            needed[root] = true;
        }
        for gate in self.cone.gates.iter().rev() {
            if !needed[gate.node] {
                continue;
            }
            let is_given = |from: usize| {
                self.space.freedoms.get(from).is_some_and(|it| matches!(it, Freedom::Tied(_)))
            };
            let mut spare = 0;
            for (pin, &from) in gate.pins.iter().enumerate() {
                if !needed[from]
                    && !is_given(from)
                    && self.can_spare(gate, spare | 1 << pin, resolutions)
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
    fn can_spare(&self, gate: &ConeGate, spare: usize, resolutions: usize) -> bool {
        let mask = |holds: &dyn Fn(usize) -> bool| -> usize {
            gate.pins.iter().enumerate().map(|(pin, &from)| usize::from(holds(from)) << pin).sum()
        };
        let ones = mask(&|from| self.values[from] == Trit::One) & !spare;
        let ms = mask(&|from| self.values[from] == Trit::M);
        let function = gate.kind.function;
        if self.values[gate.node] != Trit::M {
            return function.over(ones, ms | spare) != Trit::M;
        }
        if ms & spare != 0 {
            return false;
        }
        let mut spare_values = (0..=spare).filter(|row| row & !spare == 0);
        let stays_m = spare_values.all(|row| function.over(ones | row, ms) == Trit::M);
        let keeps_value = |lane: usize| {
            let ones = mask(&|from| self.lanes[from] >> lane & 1 == 1) & !spare;
            function.over(ones, spare) != Trit::M
        };
        stays_m && (0..resolutions).all(keeps_value)
    }

    /// The node where the hazard arises. It goes back from the root for as long as an M pin has a
    /// hazard too, which is to say that its resolutions agree.
    fn origin(&self) -> usize {
        let has_hazard = |&pin: &usize| {
            matches!(self.cone.agreement(self.input, self.lanes, pin), Agreement::On(_))
        };
        let mut node = self.cone.roots[0];
        while let Some(earlier) = self.m_pins(node).find(has_hazard) {
            node = earlier;
        }
        node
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
