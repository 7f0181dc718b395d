//! Lists the inputs of a goal, each as heavy as it can be made.

use std::collections::BTreeSet;
use std::ops::Range;

use batsat::Lit;

use super::encoding::{EncodedGoal, EncodedTerm};
use super::{TermRole, WorstInput};
use crate::logic::{Algebra, Trit};
use crate::proof::formula::FormulaAlgebra;
use crate::proof::sat::{Sat, SatAnswer};

/// What the solver found.
struct SatSolution {
    found: WorstInput,
    /// Of each term.
    weights: Vec<u32>,
    /// The patterns, paths, delays and pin values that hold.
    features: BTreeSet<Lit>,
}

/// What an input must have that the earlier ones did not.
#[derive(Clone, Copy)]
pub enum Novelty {
    /// Against each of them, some term is heavier.
    Weight,
    /// A heavy pattern of a term.
    Pattern,
    /// A net that the M comes through.
    Path,
    /// A pattern of the gate that shapes an aggressor's edge.
    Edge,
    /// Against each of them, some aggressor is delayed in another way.
    Delay,
    /// Against each of them, some pin of a summed term's gate has another value.
    Variant,
}

/// The budget is spent, or the list is full.
struct SearchCutShort;

pub struct WorstInputSearch {
    formula: EncodedGoal,
    pub listed: Vec<WorstInput>,
    is_heavier: Lit,
    is_delayed_otherwise: Lit,
    is_variant: Lit,
    /// The features of the inputs with one M, and of those with several.
    seen: [BTreeSet<Lit>; 2],
}

impl WorstInputSearch {
    pub fn new(mut formula: EncodedGoal) -> WorstInputSearch {
        let always = formula.sat.constant(true);
        let is_delayed_otherwise = formula.sat.any(formula.timing.delays.clone());
        let seen = [BTreeSet::new(), BTreeSet::new()];
        WorstInputSearch {
            formula,
            listed: Vec::new(),
            is_heavier: always,
            is_delayed_otherwise,
            is_variant: always,
            seen,
        }
    }

    /// Whether no further input has one of the `novelties`. Inputs with one M get a list of their
    /// own: further Ms add weight, but they can also slow an edge or mask it.
    pub fn list(&mut self, novelties: &[Novelty], limits: [usize; 2]) -> bool {
        let mut is_complete = true;
        for (class, limit) in limits.into_iter().enumerate() {
            let limit = self.listed.len() + limit;
            is_complete &= novelties.iter().all(|&it| self.list_all(it, class, limit).is_ok());
        }
        is_complete
    }

    fn list_all(
        &mut self,
        novelty: Novelty,
        class: usize,
        limit: usize,
    ) -> Result<(), SearchCutShort> {
        loop {
            let preferences = self.preferences(novelty, class);
            let is_new = self.formula.sat.any(preferences.iter().copied());
            let mut kept = vec![self.formula.counts, self.formula.classes[class], is_new];
            let Some(mut best) = self.solve(&kept)? else { return Ok(()) };
            if self.listed.len() == limit {
                return Err(SearchCutShort);
            }
            self.satisfy_most(&preferences, &mut kept, &mut best)?;
            self.maximise(0..self.formula.terms.len(), &mut kept, &mut best)?;
            self.drop_needless_ms(&mut kept, &mut best)?;
            self.record(class, best);
        }
    }

    /// Conditions of which one must hold, and as many as possible should.
    fn preferences(&mut self, novelty: Novelty, class: usize) -> Vec<Lit> {
        let EncodedGoal { sat, patterns, paths, timing, .. } = &mut self.formula;
        match novelty {
            Novelty::Weight => vec![self.is_heavier],
            Novelty::Pattern => unseen(sat, patterns, &self.seen[class..=class]),
            Novelty::Path => unseen(sat, std::slice::from_ref(paths), &self.seen),
            Novelty::Edge => unseen(sat, &timing.drivers, &self.seen),
            Novelty::Variant => vec![self.is_variant],
            Novelty::Delay => vec![self.is_delayed_otherwise],
        }
    }

    fn record(&mut self, class: usize, solution: SatSolution) {
        let exceeds = self.exceeds(&solution);
        let EncodedGoal { sat, timing, pin_values, .. } = &mut self.formula;
        let [is_delayed_otherwise, is_variant] = [&timing.delays, &*pin_values].map(|features| {
            sat.any(features.iter().copied().filter(|it| !solution.features.contains(it)))
        });
        self.is_variant = sat.and(self.is_variant, is_variant);
        self.is_heavier = sat.and(self.is_heavier, exceeds);
        self.is_delayed_otherwise = sat.and(self.is_delayed_otherwise, is_delayed_otherwise);
        self.seen[class].extend(solution.features);
        self.listed.push(solution.found);
    }

    fn solve(&mut self, conditions: &[Lit]) -> Result<Option<SatSolution>, SearchCutShort> {
        let input = match self.formula.sat.find(conditions) {
            SatAnswer::Found(input) => input,
            SatAnswer::Impossible => return Ok(None),
            SatAnswer::OutOfBudget => return Err(SearchCutShort),
        };
        let holds = |literal: Lit| self.formula.sat.holds(literal);
        let ms = input.iter().zip(&self.formula.inputs).filter(|(trit, _)| **trit == Trit::M);
        let start: Vec<bool> = ms.map(|(_, signal)| holds(signal.before)).collect();
        let weight = |term: &EncodedTerm| {
            let reached = term.at_least.iter().rfind(|(_, is_reached)| holds(**is_reached));
            reached.map_or(0, |(&weight, _)| weight)
        };
        let EncodedGoal { patterns, paths, timing, pin_values, .. } = &self.formula;
        let groups =
            patterns.iter().chain(&timing.drivers).chain([paths, &timing.delays, pin_values]);
        Ok(Some(SatSolution {
            weights: self.formula.terms.iter().map(weight).collect(),
            features: groups.flatten().copied().filter(|&feature| holds(feature)).collect(),
            found: WorstInput { input, start },
        }))
    }

    /// Adds `more` to the conditions that are `kept`, if an input allows it. That input is then the
    /// `best`.
    fn attempt(
        &mut self,
        kept: &mut Vec<Lit>,
        more: &[Lit],
        best: &mut SatSolution,
    ) -> Result<bool, SearchCutShort> {
        let Some(better) = self.solve(&[kept, more].concat())? else { return Ok(false) };
        *best = better;
        kept.extend(more);
        Ok(true)
    }

    /// Keeps as many of the `preferences` as go together, the earlier ones first.
    fn satisfy_most(
        &mut self,
        preferences: &[Lit],
        kept: &mut Vec<Lit>,
        best: &mut SatSolution,
    ) -> Result<(), SearchCutShort> {
        if !self.attempt(kept, preferences, best)? && preferences.len() > 1 {
            let (first, second) = preferences.split_at(preferences.len() / 2);
            self.satisfy_most(first, kept, best)?;
            self.satisfy_most(second, kept, best)?;
        }
        Ok(())
    }

    /// Makes each of these terms as heavy as the earlier ones allow. On a wide bus, most reach
    /// their top together.
    fn maximise(
        &mut self,
        terms: Range<usize>,
        kept: &mut Vec<Lit>,
        best: &mut SatSolution,
    ) -> Result<(), SearchCutShort> {
        if terms.len() == 1 {
            return self.maximise_term(terms.start, kept, best);
        }
        let tops: Vec<Lit> =
            self.formula.terms[terms.clone()].iter().filter_map(EncodedTerm::top).collect();
        if !self.attempt(kept, &tops, best)? {
            let middle = terms.start.midpoint(terms.end);
            self.maximise(terms.start..middle, kept, best)?;
            self.maximise(middle..terms.end, kept, best)?;
        }
        Ok(())
    }

    /// Fewer Ms on shorter paths make a smaller deck, and sharper edges.
    fn drop_needless_ms(
        &mut self,
        kept: &mut Vec<Lit>,
        best: &mut SatSolution,
    ) -> Result<(), SearchCutShort> {
        let mut preferences: Vec<Lit> = Vec::new();
        for (signal, &trit) in self.formula.inputs.iter().zip(&best.found.input) {
            let is_stable = !self.formula.sat.is(signal.ternary, Trit::M);
            if trit == Trit::M { preferences.push(is_stable) } else { kept.push(is_stable) }
        }
        preferences.extend(self.formula.paths.iter().map(|&is_on_path| !is_on_path));
        self.satisfy_most(&preferences, kept, best)
    }

    /// Raises the weight of one term for as long as an input allows it.
    fn maximise_term(
        &mut self,
        term: usize,
        kept: &mut Vec<Lit>,
        best: &mut SatSolution,
    ) -> Result<(), SearchCutShort> {
        loop {
            let weight = best.weights[term];
            let at_least = &self.formula.terms[term].at_least;
            kept.extend(at_least.get(&weight));
            let Some((_, &higher)) = at_least.range(weight + 1..).next() else { return Ok(()) };
            if !self.attempt(kept, &[higher], best)? {
                return Ok(());
            }
        }
    }

    /// Whether some term weighs noticeably more than in `solution`.
    fn exceeds(&mut self, solution: &SatSolution) -> Lit {
        let terms = self.formula.terms.iter().zip(&solution.weights);
        let compared = terms.filter(|(term, _)| term.role != TermRole::TieBreak);
        let higher = compared.filter_map(|(term, weight)| {
            let (_, &is_heavier) = term.at_least.range(weight + term.tolerance + 1..).next()?;
            Some(is_heavier)
        });
        self.formula.sat.any(higher)
    }
}

/// For each of the `groups`, whether one of its members holds that was not `seen` yet.
fn unseen(sat: &mut Sat, groups: &[Vec<Lit>], seen: &[BTreeSet<Lit>]) -> Vec<Lit> {
    let never = sat.constant(false);
    let is_new = |feature: &Lit| seen.iter().all(|seen| !seen.contains(feature));
    let preferences = groups.iter().map(|group| sat.any(group.iter().copied().filter(is_new)));
    preferences.filter(|&preference| preference != never).collect()
}
