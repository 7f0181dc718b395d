//! The decks behind the figures of a run.

use crate::experiment::run::Run;
use crate::report::evidence::SavedEvidence;
use crate::report::files::{Bundle, DeckLink};

pub struct Decks<'a> {
    pub delay: Option<DeckLink>,
    pub with_m: Option<DeckLink>,
    pub containment: Option<DeckLink>,
    pub sweep: Option<DeckLink>,
    pub current: Option<DeckLink>,
    pub energy: Option<DeckLink>,
    /// Under the sweep, and under edges.
    pub control: [Option<DeckLink>; 2],
    pub cell: Option<DeckLink>,
    pub evidence: SavedEvidence<'a>,
}

impl<'a> Decks<'a> {
    pub fn save(bundle: &mut Bundle, run: &'a Run) -> Decks<'a> {
        let evidence = SavedEvidence::new(bundle, &run.evidence);
        let mut save = |stem: &str, deck: Option<&String>| Some(bundle.deck(stem, deck?));
        let showcase = run.containment.showcase.as_ref();
        let control = |index: usize| {
            let seen = &run.control.as_ref()?[index];
            Some(&seen.record.as_ref()?.deck)
        };
        Decks {
            delay: save("delay", super::slowest(run).map(|slowest| &slowest.deck)),
            with_m: save("delay-with-m", run.with_m.as_ref().map(|with_m| &with_m.deck)),
            containment: save("containment", run.worst().and_then(|worst| worst.deck.as_ref())),
            sweep: save("sweep", showcase.map(|showcase| &showcase.deck)),
            current: save("current", showcase.map(|showcase| &showcase.current_deck)),
            energy: save("energy", run.energy.as_ref().map(|energy| &energy.deck)),
            control: [save("control-sweep", control(0)), save("control", control(1))],
            cell: save("cell", run.weakest().map(|weakness| &weakness.deck)),
            evidence,
        }
    }
}
