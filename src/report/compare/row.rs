//! One measured circuit of a comparison.

use serde_json::{Value, json};

use super::published::Published;
use crate::design::{Design, Objective, Prefix};
use crate::experiment::evidence::Verdict;
use crate::experiment::run::Run;
use crate::experiment::subject::Recipe;
use crate::report::data::{joined, picoseconds};
use crate::report::evidence::SavedEvidence;
use crate::report::files::{Bundle, DeckLink};
use crate::report::run::{slowest, summary};

/// Rows of the same shape sort the same words with the same network.
#[derive(PartialEq)]
pub struct NetworkShape {
    channels: usize,
    objective: Objective,
    bits: usize,
}

pub struct DesignRow<'a> {
    pub run: &'a Run<'a>,
    pub recipe: Recipe,
    pub delay_s: Option<f64>,
    pub area_um2: f64,
    pub verdict: Verdict,
    pub published: Option<&'static Published>,
    pub deck: Option<DeckLink>,
    pub evidence: SavedEvidence<'a>,
}

impl<'a> DesignRow<'a> {
    /// Saves the decks of the delay, and of the first witness and doubt.
    pub fn new(bundle: &mut Bundle, run: &'a Run) -> DesignRow<'a> {
        let recipe = run.subject.recipe.expect("only generated circuits are compared");
        let name = &run.subject.name;
        DesignRow {
            run,
            recipe,
            delay_s: slowest(run).map(|slowest| slowest.delay_s),
            area_um2: run.area.total.area_um2,
            verdict: run.evidence.verdict(),
            published: Published::of(recipe),
            deck: slowest(run).map(|slowest| bundle.deck(&format!("{name}-delay"), &slowest.deck)),
            evidence: SavedEvidence::firsts(bundle, &format!("{name}-"), &run.evidence),
        }
    }

    pub fn shape(&self) -> NetworkShape {
        let Recipe { channels, objective, bits, .. } = self.recipe;
        NetworkShape { channels, objective, bits }
    }

    pub fn design(&self) -> String {
        design(self.recipe)
    }

    pub fn sorter(&self) -> String {
        sorter(self.recipe)
    }

    /// Whether this is the published circuit, with its own prefix tree.
    pub fn is_the_papers(&self) -> bool {
        self.recipe.design == Design::Paper
            && self.recipe.prefix.is_none_or(|it| it == Prefix::Paper)
    }

    pub fn is_reconstructed(&self) -> bool {
        self.recipe.design.reconstruction().is_some()
    }

    pub fn energy_fj(&self) -> Option<f64> {
        self.run.energy.as_ref().map(|energy| energy.per_transition_j * 1e15)
    }

    fn measured(&self) -> Value {
        let run = self.run;
        let delay = self.run.delay.as_ref();
        let figures = json!({
            "gates": run.area.total.gates,
            "transistors": run.area.total.transistors,
            "area_um2": self.area_um2,
            "placed_area_um2": run.area.placed_um2(),
            "delay_ps": picoseconds(self.delay_s),
            "bound_ps": picoseconds(delay.map(|delay| delay.bound_s)),
            "depth": delay.map(|delay| delay.depth),
            "input_load_ff": delay.map(|delay| delay.input_load_f * 1e15),
            "energy_fj": self.energy_fj(),
            "margin_v": run.margin_v(),
            "area_source": run.area.source.to_string(),
            "verdict": self.verdict.to_string(),
            "delay_deck": self.deck,
        });
        joined([summary::identity(run.subject), figures])
    }

    pub fn json(&self) -> Value {
        let mut evidence = self.evidence.json();
        let rest = json!({
            "published": self.published.map(Published::record),
            "witness": evidence["witness"].take(),
            "doubt": evidence["doubts"].get(0),
        });
        joined([self.measured(), rest])
    }

    pub fn record(&self) -> Value {
        let quoted = json!({
            "quoted_gates": self.published.map(|quoted| quoted.gates),
            "quoted_placed_area_um2": self.published.map(|quoted| quoted.area_um2),
            "quoted_static_delay_ps": self.published.map(|quoted| quoted.delay_ps),
        });
        joined([self.measured(), quoted])
    }
}

/// With the prefix tree, if one was chosen.
pub fn design(Recipe { design, prefix, .. }: Recipe) -> String {
    design.marked(prefix.map_or(design.to_string(), |prefix| format!("{design}/{prefix}")))
}

/// Such as `2-sort` or `10-sort, size`.
pub fn sorter(recipe: Recipe) -> String {
    match recipe.channels {
        2 => "2-sort".into(),
        channels => format!("{channels}-sort, {}", recipe.objective),
    }
}
