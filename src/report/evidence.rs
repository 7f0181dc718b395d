//! What every command says about its verdict: the margin, the witnesses and the doubts.

use serde_json::{Value, json};

use super::files::{Bundle, DeckLink};
use super::formatting::{count, grouped, si, si_round};
use super::table::Table;
use crate::experiment::evidence::{Doubt, Evidence, Layer, Verdict, Witness};

/// A terminal shows so many witnesses and so many doubts.
const ON_TERMINAL: usize = 3;

pub struct SavedWitness<'a> {
    pub witness: &'a Witness,
    pub deck: Option<DeckLink>,
}

pub struct SavedDoubt<'a> {
    pub doubt: &'a Doubt,
    pub deck: Option<DeckLink>,
}

/// Evidence whose decks have been saved.
pub struct SavedEvidence<'a> {
    pub witnesses: Vec<SavedWitness<'a>>,
    pub doubts: Vec<SavedDoubt<'a>>,
}

impl<'a> SavedEvidence<'a> {
    pub fn new(bundle: &mut Bundle, evidence: &'a Evidence) -> SavedEvidence<'a> {
        SavedEvidence::named(bundle, evidence, usize::MAX, |_| "witness".into(), "doubt")
    }

    /// Only the first witness and the first doubt, with `prefix` before the names of their decks.
    pub fn firsts(bundle: &mut Bundle, prefix: &str, evidence: &'a Evidence) -> SavedEvidence<'a> {
        SavedEvidence::named(
            bundle,
            evidence,
            1,
            |_| format!("{prefix}witness"),
            &format!("{prefix}doubt"),
        )
    }

    /// At `most` so many of each, with these stems for their decks.
    pub fn named(
        bundle: &mut Bundle,
        evidence: &'a Evidence,
        most: usize,
        witness_stem: impl Fn(&Witness) -> String,
        doubt_stem: &str,
    ) -> SavedEvidence<'a> {
        let mut save = |stem: &str, deck: &Option<String>| Some(bundle.deck(stem, deck.as_ref()?));
        let mut saved = SavedEvidence { witnesses: Vec::new(), doubts: Vec::new() };
        for witness in evidence.witnesses.iter().take(most) {
            let deck = save(&witness_stem(witness), &witness.deck);
            saved.witnesses.push(SavedWitness { witness, deck });
        }
        for doubt in evidence.doubts.iter().take(most) {
            saved.doubts.push(SavedDoubt { doubt, deck: save(doubt_stem, &doubt.deck) });
        }
        saved
    }

    /// What the first witness says, or else the first doubt.
    pub fn first_cause(&self) -> Option<String> {
        match self.witnesses.first() {
            Some(first) => Some(sentence(first.witness)),
            None => Some(self.doubts.first()?.doubt.cause.clone()),
        }
    }

    /// The deck that shows [`SavedEvidence::first_cause`].
    pub fn first_deck(&self) -> Option<&DeckLink> {
        match self.witnesses.first() {
            Some(first) => first.deck.as_ref(),
            None => self.doubts.first()?.deck.as_ref(),
        }
    }

    /// The keys `witness`, `witnesses` and `doubts`.
    pub fn json(&self) -> Value {
        let witness = |SavedWitness { witness, deck }: &SavedWitness| {
            json!({
                "input": witness.input,
                "deck": deck,
                "layer": witness.layer.to_string(),
                "subject": witness.subject,
                "gate": witness.gate,
                "cause": witness.cause,
                "reproduced": witness.reproduced,
                "deviation_v": witness.deviation_v,
            })
        };
        let witnesses: Vec<Value> = self.witnesses.iter().map(witness).collect();
        let doubts = self
            .doubts
            .iter()
            .map(|SavedDoubt { doubt, deck }| json!({ "cause": doubt.cause, "deck": deck }));
        json!({
            "witness": witnesses.first(),
            "witnesses": witnesses,
            "doubts": doubts.collect::<Value>(),
        })
    }

    /// Every witness and doubt, for a report.
    pub fn table(&self) -> Table {
        let mut table = Table::default();
        for SavedWitness { witness, deck } in &self.witnesses {
            let text = format!("{}; {}", sentence(witness), reproduction(witness));
            table.fact("Witness", text, deck.as_ref());
        }
        for SavedDoubt { doubt, deck } in &self.doubts {
            table.fact("Doubt", &doubt.cause, deck.as_ref());
        }
        table
    }

    /// The first few, for a terminal, after an empty line.
    pub fn text(&self) -> String {
        self.text_after(0)
    }

    /// The same without the first `skipped` witnesses.
    pub fn text_after(&self, skipped: usize) -> String {
        let witnesses = &self.witnesses[skipped..];
        let mut table = Table::default();
        let more = |table: &mut Table, all: usize, noun: &str| {
            if all > ON_TERMINAL {
                table.fact("", format!("({} in the report)", count(all - ON_TERMINAL, noun)), None);
            }
        };
        for SavedWitness { witness, deck } in witnesses.iter().take(ON_TERMINAL) {
            let path = deck.as_ref().map(|deck| format!(": {}", deck.shown)).unwrap_or_default();
            table.fact("Witness", sentence(witness), None);
            table.fact("", reproduction(witness) + &path, None);
        }
        more(&mut table, witnesses.len(), "more violation");
        for SavedDoubt { doubt, deck } in self.doubts.iter().take(ON_TERMINAL) {
            table.fact("Doubt", &doubt.cause, None);
            if let Some(deck) = deck {
                table.fact("", &deck.shown, None);
            }
        }
        more(&mut table, self.doubts.len(), "more doubt");
        if table.is_empty() { String::new() } else { format!("\n{}", table.text()) }
    }
}

pub fn sentence(witness: &Witness) -> String {
    match witness.layer {
        // Its cause names the pins already.
        Layer::Cell => witness.cause.clone(),
        _ if witness.cause.ends_with(&witness.input) => witness.cause.clone(),
        _ => format!("on {}, {}", witness.input, witness.cause),
    }
}

fn reproduction(witness: &Witness) -> String {
    match (witness.reproduced, witness.deviation_v) {
        (true, Some(off_v)) => format!("reproduced in ngspice, {} from the rail", si(off_v, "V")),
        (true, None) => "reproduced in ngspice".into(),
        (false, Some(off_v)) => {
            format!("not reproduced in ngspice, where it moved only {}", si(off_v, "V"))
        }
        (false, None) => "found in logic, and not reproduced in ngspice".into(),
    }
}

/// Such as `9 contained, 1 violated`.
pub fn tally(verdicts: impl Iterator<Item = Verdict> + Clone) -> String {
    let mut parts: Vec<String> = Vec::new();
    for verdict in [Verdict::Contained, Verdict::Violated, Verdict::Inconclusive] {
        let number = verdicts.clone().filter(|&each| each == verdict).count();
        if number > 0 {
            parts.push(format!("{} {verdict}", grouped(number)));
        }
    }
    parts.join(", ")
}

/// The verdict with its margin, worded so that a positive margin never passes for containment.
pub fn headline(verdict: Verdict, margin_v: Option<f64>, band_v: f64) -> String {
    let Some(margin_v) = margin_v else { return verdict.to_string() };
    let margin = si(margin_v, "V");
    let band = si_round(band_v, "V");
    if verdict == Verdict::Contained || margin_v < 0.0 {
        format!("{verdict}, margin {margin} of a {band} band")
    } else {
        format!("{verdict}, although what was simulated kept a margin of {margin}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_margin_does_not_soften_a_verdict() {
        assert_eq!(
            [Verdict::Contained, Verdict::Inconclusive].map(|v| headline(v, Some(0.15), 0.2)),
            [
                "contained, margin 150 mV of a 200 mV band",
                "inconclusive, although what was simulated kept a margin of 150 mV"
            ]
        );
    }
}
