//! Decides for one net whether it has a hazard, or for one word whether it keeps to its code.
//!
//! Only the net's cone counts. Its structure settles most, random inputs find most hazards, and
//! SAT does the rest.

use batsat::Lit;
use fastrand::Rng;

use super::cone::{Agreement, Cone};
use super::finding::{ConeClaim, HazardFinding};
use super::formula::{FormulaAlgebra, count_ms, resolution};
use super::sat::{Sat, SatAnswer};
use super::shape::m_positions;
use super::space::{Freedom, InputSpace};
use super::{LANES, MAX_M};
use crate::logic::{Algebra, Lanes, Rails, Trit};
use crate::netlist::{Net, Netlist, ProofAssumptions, Word};

/// Unit propagations, some seconds' worth for one question and a minute's for all. Once those are
/// spent, each further question still gets a little.
const QUESTION_BUDGET: u64 = 30_000_000;
const TOTAL_BUDGET: u64 = 300_000_000;
const LEAST_BUDGET: u64 = 500_000;
/// The most nodes in a formula, over all copies of the cone.
const MAX_FORMULA_NODES: usize = 600_000;
/// The copies that a formula starts with: one in three values, and two resolutions. That of a joint
/// hazard has two more.
const CONE_COPIES: usize = 3;
const JOINT_CONE_COPIES: usize = CONE_COPIES + 2;
/// The most resolutions in a formula. [`MAX_M`] Ms have half as many.
const MAX_RESOLUTIONS: usize = 128;
/// The share of ones in each round of random inputs. Sparse ones make for simple witnesses.
const DENSITIES: [f32; 4] = [0.15, 0.5, 0.85, 0.5];
/// A cone earns another round of random inputs with so many gates, as SAT on it costs more.
const GATES_A_ROUND: usize = 100;
const MAX_ROUNDS: usize = 32;

#[derive(Clone, Debug)]
pub enum Decision {
    Proved,
    Fails(Box<HazardFinding>),
    /// The solver ran out of its budget.
    Undecided,
}

#[derive(Clone, Debug)]
pub struct ProverReply {
    /// The sources that feed the net and may be M.
    pub exposed: Vec<Net>,
    pub decision: Decision,
}

pub struct Prover<'a> {
    netlist: &'a Netlist,
    assumptions: &'a ProofAssumptions,
    /// Unit propagations left.
    pub budget: u64,
    pub least_budget: u64,
    /// How many rounds of random inputs may go before SAT.
    pub max_rounds: usize,
}

impl<'a> Prover<'a> {
    pub fn new(netlist: &'a Netlist, assumptions: &'a ProofAssumptions) -> Prover<'a> {
        Prover {
            netlist,
            assumptions,
            budget: TOTAL_BUDGET,
            least_budget: LEAST_BUDGET,
            max_rounds: MAX_ROUNDS,
        }
    }

    /// Whether `net` can be M although all resolutions agree on it. The ties, the coded words and
    /// the bound on Ms are assumed, and `may_be_m` says which sources may be M.
    pub fn hazard(&mut self, net: Net, may_be_m: impl Fn(Net) -> bool) -> ProverReply {
        let cone = Cone::new(self.netlist, &[net], &self.assumptions.words);
        let mut space = InputSpace::new(self.assumptions, &cone.sources, &may_be_m);
        let paths = cone.paths_to_roots();
        let feeding = || {
            (0..cone.sources.len())
                .filter(|&at| space.freedoms[at] == Freedom::MayBeM && paths[at].count > 0)
        };
        let exposed = feeding().map(|at| cone.sources[at]).collect();
        let suspects: Vec<Net> = feeding()
            .filter(|&at| paths[at].reconverges_inverted())
            .map(|at| cone.sources[at])
            .collect();
        if suspects.is_empty() {
            return ProverReply { exposed, decision: Decision::Proved };
        }
        if space.most_ms() == 1 {
            // A lone M makes a hazard only on a suspect.
            let is_suspect = |net: Net| suspects.binary_search(&net).is_ok();
            space = InputSpace::new(self.assumptions, &cone.sources, is_suspect);
        }
        let mut decision = self.decide(&cone, &space, ConeClaim::HazardFree);
        if matches!(decision, Decision::Undecided) && space.most_ms() == 1 && suspects.len() > 1 {
            decision = self.decide_for_each(&cone, &suspects);
        }
        ProverReply { exposed, decision }
    }

    /// Decides with the M on each of the `suspects` in turn. With the M in a known place, the
    /// copies of the cone share all that it does not feed, so each formula is far easier.
    fn decide_for_each(&mut self, cone: &Cone, suspects: &[Net]) -> Decision {
        for &suspect in suspects {
            let space = InputSpace::new(self.assumptions, &cone.sources, |net| net == suspect);
            let decision = self.decide(cone, &space, ConeClaim::HazardFree);
            if !matches!(decision, Decision::Proved) {
                return decision;
            }
        }
        Decision::Proved
    }

    /// As [`Prover::hazard`], for hazards of several Ms that need an M on a source that `is_new`.
    /// Such a hazard ends when all the new sources are read as 0, and also when they are read as 1.
    pub fn joint_hazard(
        &mut self,
        net: Net,
        may_be_m: impl Fn(Net) -> bool,
        is_new: impl Fn(Net) -> bool,
    ) -> Decision {
        let cone = Cone::new(self.netlist, &[net], &self.assumptions.words);
        let space = InputSpace::new(self.assumptions, &cone.sources, may_be_m);
        if space.most_ms() < 2 {
            return Decision::Proved;
        }
        if JOINT_CONE_COPIES * cone.len() > MAX_FORMULA_NODES {
            return Decision::Undecided;
        }
        let mut sat = Sat::within(&space, self.allowance());
        let input = sat.input();
        let mut broken = ConeClaim::HazardFree.is_broken(&mut sat, &cone, &input);
        for value in [false, true] {
            let mut resolved = input.clone();
            for (rails, &source) in resolved.iter_mut().zip(&cone.sources) {
                if is_new(source) {
                    let bit = resolved_as(&mut sat, *rails, value);
                    *rails = sat.stable(bit);
                }
            }
            let is_allowed = space.admits(&mut sat, &resolved);
            let is_m = ConeClaim::HazardFree.is_broken(&mut sat, &cone, &resolved);
            let persists = sat.and(is_allowed, is_m);
            broken = sat.and(broken, !persists);
        }
        let answer = refine(&mut sat, &cone, &input, space.most_ms(), broken);
        self.budget = self.budget.saturating_sub(sat.spent());
        decision(&cone, &space, ConeClaim::HazardFree, answer)
    }

    /// Whether `word` can be anything but a string of its code.
    pub fn code(&mut self, word: &Word, may_be_m: impl Fn(Net) -> bool) -> ProverReply {
        let cone = Cone::new(self.netlist, &word.nets, &self.assumptions.words);
        let space = InputSpace::new(self.assumptions, &cone.sources, may_be_m);
        let places = (0..cone.sources.len()).filter(|&at| space.freedoms[at] == Freedom::MayBeM);
        let exposed = places.map(|at| cone.sources[at]).collect();
        let decision = self.decide(&cone, &space, ConeClaim::Coded(word.encoding));
        ProverReply { exposed, decision }
    }

    fn decide(&mut self, cone: &Cone, space: &InputSpace, claim: ConeClaim) -> Decision {
        let answer = match self.sample(cone, space, claim) {
            Some(input) => SatAnswer::Found(input),
            None => self.solve(cone, space, claim),
        };
        decision(cone, space, claim, answer)
    }

    /// Unit propagations for the next question.
    fn allowance(&self) -> u64 {
        QUESTION_BUDGET.min(self.budget).max(self.least_budget)
    }

    /// Looks among random inputs for one that breaks the claim.
    fn sample(&self, cone: &Cone, space: &InputSpace, claim: ConeClaim) -> Option<Vec<Trit>> {
        let mut rng = Rng::with_seed(0);
        let rounds = (2 + cone.gates.len() / GATES_A_ROUND).min(self.max_rounds);
        let needs_agreement = claim == ConeClaim::HazardFree;
        for ones in DENSITIES.into_iter().cycle().take(rounds) {
            let mut batch: Vec<Vec<Trit>> =
                (0..LANES).map(|_| space.draw(&mut rng, 1, ones)).collect();
            let packed = Rails::pack(&batch);
            let mut lanes = claim.is_broken(&mut Lanes, cone, &packed);
            if lanes != 0 && needs_agreement {
                // Two resolutions rule out most inputs on which the root is rightly M.
                let [low, high] = [false, true].map(|value| {
                    let bits = packed.iter().map(|&rails| resolved_as(&mut Lanes, rails, value));
                    cone.boolean(&mut Lanes, bits.collect())[cone.roots[0]]
                });
                lanes &= !(low ^ high);
            }
            if lanes == 0 {
                continue;
            }
            let input = batch.swap_remove(lanes.trailing_zeros() as usize);
            if !needs_agreement || matches!(cone.root_agreement(&input), Agreement::On(_)) {
                return Some(input);
            }
        }
        None
    }

    fn solve(&mut self, cone: &Cone, space: &InputSpace, claim: ConeClaim) -> SatAnswer {
        if CONE_COPIES * cone.len() > MAX_FORMULA_NODES {
            return SatAnswer::OutOfBudget;
        }
        let mut sat = Sat::within(space, self.allowance());
        let input = sat.input();
        let broken = claim.is_broken(&mut sat, cone, &input);
        let answer = match claim {
            ConeClaim::HazardFree => refine(&mut sat, cone, &input, space.most_ms(), broken),
            ConeClaim::Coded(_) => sat.find(&[broken]),
        };
        self.budget = self.budget.saturating_sub(sat.spent());
        answer
    }
}

fn decision(cone: &Cone, space: &InputSpace, claim: ConeClaim, answer: SatAnswer) -> Decision {
    match answer {
        SatAnswer::Found(input) => {
            Decision::Fails(Box::new(HazardFinding::new(cone, space, claim, input)))
        }
        SatAnswer::Impossible => Decision::Proved,
        SatAnswer::OutOfBudget => Decision::Undecided,
    }
}

/// The value of a trit if an M is read as `value`.
fn resolved_as<A: Algebra>(algebra: &mut A, rails: Rails<A::Bit>, value: bool) -> A::Bit {
    if value { rails.may_be_one } else { algebra.not(rails.may_be_zero) }
}

/// Looks for an input that makes the root M while a few resolutions agree. If another resolution of
/// that input disagrees, it is added to the few, and the search goes on. So an input that is found
/// is a hazard, and no hazard is lost.
fn refine(
    sat: &mut Sat,
    cone: &Cone,
    input: &[Rails<Lit>],
    most_ms: usize,
    is_m: Lit,
) -> SatAnswer {
    // Few Ms are resolved by their order among the Ms, which soon covers every resolution. Many are
    // resolved by their places.
    let ranks = if most_ms <= MAX_M { most_ms } else { 2 };
    let counts = count_ms(sat, input, ranks);
    let root = |sat: &mut Sat, bits: Vec<Lit>| cone.boolean(sat, bits)[cone.roots[0]];
    let by_order = |sat: &mut Sat, choices: usize| {
        let bits = resolution(sat, input, &counts, ranks, choices);
        root(sat, bits)
    };
    let zeros = by_order(sat, 0);
    let mut conditions = vec![is_m];
    let mut newest = vec![by_order(sat, usize::MAX)];
    if most_ms > 1 {
        newest.extend([by_order(sat, 1), by_order(sat, !1)]);
    }
    loop {
        conditions.extend(newest.into_iter().map(|bit| !sat.xor(bit, zeros)));
        let found = match sat.find(&conditions) {
            SatAnswer::Found(found) => found,
            other => return other,
        };
        let is_full =
            conditions.len() > MAX_RESOLUTIONS || conditions.len() * cone.len() > MAX_FORMULA_NODES;
        let dissent = match cone.root_agreement(&found) {
            Agreement::On(_) => return SatAnswer::Found(found),
            Agreement::Dissent(dissent) if !is_full => dissent,
            _ => return SatAnswer::OutOfBudget,
        };
        let dissenting_root = if most_ms <= MAX_M {
            let ones = m_positions(&found).enumerate().filter(|&(_, at)| dissent[at] == Trit::One);
            by_order(sat, ones.map(|(m, _)| 1 << m).sum())
        } else {
            let bit =
                |(&rails, &trit): (&Rails<Lit>, &Trit)| resolved_as(sat, rails, trit == Trit::One);
            let bits: Vec<Lit> = input.iter().zip(&dissent).map(bit).collect();
            root(sat, bits)
        };
        newest = vec![dissenting_root];
    }
}
