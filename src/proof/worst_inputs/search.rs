//! Lists the inputs of a goal, each as heavy as it can be made.

use std::collections::BTreeSet;
use std::ops::Range;

use batsat::Lit;

use super::encoding::{Encoded, EncodedTerm};
use super::{TermRole, WorstInput};
use crate::logic::{Algebra, Trit};
use crate::proof::formula::FormulaAlgebra;
use crate::proof::sat::{Sat, SatAnswer};

/// What the solver found.
struct SatSolution {
    found: WorstInput,
    /// Of each ladder.
    weights: Vec<u32>,
    /// The patterns, paths, delays and pin values that hold.
    sights: BTreeSet<Lit>,
}

/// What an input must bring that the earlier ones did not.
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

/// Its methods give `None` once the budget is spent.
pub struct WorstInputSearch {
    formula: Encoded,
    pub listed: Vec<WorstInput>,
    is_heavier: Lit,
    is_delayed_otherwise: Lit,
    is_variant: Lit,
    /// The sights of the inputs with one M, and of those with several.
    seen: [BTreeSet<Lit>; 2],
}

impl WorstInputSearch {
    pub fn new(mut formula: Encoded) -> WorstInputSearch {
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

    /// Whether no further input has one of the `novelties`. Inputs with one M get a list of their own:
    /// further Ms add weight, but they can also slow an edge or mask it.
    pub fn list(&mut self, novelties: &[Novelty], limits: [usize; 2]) -> bool {
        let mut is_complete = true;
        for (class, limit) in limits.into_iter().enumerate() {
            let limit = self.listed.len() + limit;
            is_complete &= novelties.iter().all(|&it| self.list_all(it, class, limit).is_some());
        }
        is_complete
    }

    fn list_all(&mut self, novelty: Novelty, class: usize, limit: usize) -> Option<()> {
        loop {
            let wishes = self.wishes(novelty, class);
            let is_new = self.formula.sat.any(wishes.iter().copied());
            let mut kept = vec![self.formula.counts, self.formula.classes[class], is_new];
            let Some(mut best) = self.solve(&kept)? else { return Some(()) };
            if self.listed.len() == limit {
                return None;
            }
            self.grant(&wishes, &mut kept, &mut best)?;
            self.maximise(0..self.formula.ladders.len(), &mut kept, &mut best)?;
            self.drop_needless_ms(&mut kept, &mut best)?;
            self.record(class, best);
        }
    }

    /// One of them must hold, and as many as can be should.
    fn wishes(&mut self, novelty: Novelty, class: usize) -> Vec<Lit> {
        let Encoded { sat, patterns, paths, timing, .. } = &mut self.formula;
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
        let Encoded { sat, timing, pin_values, .. } = &mut self.formula;
        let [is_delayed_otherwise, is_variant] = [&timing.delays, &*pin_values].map(|sights| {
            sat.any(sights.iter().copied().filter(|it| !solution.sights.contains(it)))
        });
        self.is_variant = sat.and(self.is_variant, is_variant);
        self.is_heavier = sat.and(self.is_heavier, exceeds);
        self.is_delayed_otherwise = sat.and(self.is_delayed_otherwise, is_delayed_otherwise);
        self.seen[class].extend(solution.sights);
        self.listed.push(solution.found);
    }

    fn solve(&mut self, conditions: &[Lit]) -> Option<Option<SatSolution>> {
        let input = match self.formula.sat.find(conditions) {
            SatAnswer::Found(input) => input,
            SatAnswer::Impossible => return Some(None),
            SatAnswer::OutOfBudget => return None,
        };
        let holds = |literal: Lit| self.formula.sat.holds(literal);
        let ms = input.iter().zip(&self.formula.inputs).filter(|(trit, _)| **trit == Trit::M);
        let start: Vec<bool> = ms.map(|(_, signal)| holds(signal.before)).collect();
        let weight = |ladder: &EncodedTerm| {
            let reached = ladder.rungs.iter().rfind(|(_, rung)| holds(**rung));
            reached.map_or(0, |(&weight, _)| weight)
        };
        let Encoded { patterns, paths, timing, pin_values, .. } = &self.formula;
        let groups =
            patterns.iter().chain(&timing.drivers).chain([paths, &timing.delays, pin_values]);
        Some(Some(SatSolution {
            weights: self.formula.ladders.iter().map(weight).collect(),
            sights: groups.flatten().copied().filter(|&sight| holds(sight)).collect(),
            found: WorstInput { input, start },
        }))
    }

    /// Adds `more` to what is `kept`, if an input allows it.
    fn attempt(
        &mut self,
        kept: &mut Vec<Lit>,
        more: &[Lit],
        best: &mut SatSolution,
    ) -> Option<bool> {
        let Some(better) = self.solve(&[kept, more].concat())? else { return Some(false) };
        *best = better;
        kept.extend(more);
        Some(true)
    }

    /// As many of the `wishes` as go together, the earlier ones first.
    fn grant(&mut self, wishes: &[Lit], kept: &mut Vec<Lit>, best: &mut SatSolution) -> Option<()> {
        if !self.attempt(kept, wishes, best)? && wishes.len() > 1 {
            let (first, second) = wishes.split_at(wishes.len() / 2);
            self.grant(first, kept, best)?;
            self.grant(second, kept, best)?;
        }
        Some(())
    }

    /// Makes each of these terms as heavy as the earlier ones allow. On a wide bus, most reach their
    /// top together.
    fn maximise(
        &mut self,
        terms: Range<usize>,
        kept: &mut Vec<Lit>,
        best: &mut SatSolution,
    ) -> Option<()> {
        if terms.len() == 1 {
            return self.climb(terms.start, kept, best);
        }
        let tops: Vec<Lit> =
            self.formula.ladders[terms.clone()].iter().filter_map(EncodedTerm::top).collect();
        if !self.attempt(kept, &tops, best)? {
            let middle = terms.start.midpoint(terms.end);
            self.maximise(terms.start..middle, kept, best)?;
            self.maximise(middle..terms.end, kept, best)?;
        }
        Some(())
    }

    /// Fewer Ms on shorter paths make a smaller deck, and sharper edges.
    fn drop_needless_ms(&mut self, kept: &mut Vec<Lit>, best: &mut SatSolution) -> Option<()> {
        let mut wishes: Vec<Lit> = Vec::new();
        for (signal, &trit) in self.formula.inputs.iter().zip(&best.found.input) {
            let is_stable = !self.formula.sat.is(signal.ternary, Trit::M);
            if trit == Trit::M { wishes.push(is_stable) } else { kept.push(is_stable) }
        }
        wishes.extend(self.formula.paths.iter().map(|&is_on_path| !is_on_path));
        self.grant(&wishes, kept, best)
    }

    fn climb(&mut self, ladder: usize, kept: &mut Vec<Lit>, best: &mut SatSolution) -> Option<()> {
        loop {
            let weight = best.weights[ladder];
            let rungs = &self.formula.ladders[ladder].rungs;
            kept.extend(rungs.get(&weight));
            let Some((_, &higher)) = rungs.range(weight + 1..).next() else { return Some(()) };
            if !self.attempt(kept, &[higher], best)? {
                return Some(());
            }
        }
    }

    /// Whether some term weighs noticeably more than in `solution`.
    fn exceeds(&mut self, solution: &SatSolution) -> Lit {
        let terms = self.formula.ladders.iter().zip(&solution.weights);
        let compared = terms.filter(|(ladder, _)| ladder.role != TermRole::TieBreak);
        let higher = compared.filter_map(|(ladder, weight)| {
            ladder.rungs.range(weight + ladder.tolerance + 1..).next().map(|(_, &rung)| rung)
        });
        self.formula.sat.any(higher)
    }
}

/// For each of the `groups`, whether one of its members holds that was not `seen` yet.
fn unseen(sat: &mut Sat, groups: &[Vec<Lit>], seen: &[BTreeSet<Lit>]) -> Vec<Lit> {
    let never = sat.constant(false);
    let is_new = |sight: &Lit| seen.iter().all(|seen| !seen.contains(sight));
    let wishes = groups.iter().map(|group| sat.any(group.iter().copied().filter(is_new)));
    wishes.filter(|&wish| wish != never).collect()
}
