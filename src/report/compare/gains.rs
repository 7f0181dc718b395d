//! What the paper's circuit saves over its predecessors, beside what the paper says that it saves.

use serde_json::{Value, json};

use super::published::Published;
use super::row::DesignRow;
use crate::design::{Design, Objective};
use crate::experiment::subject::Recipe;
use crate::report::formatting::{MISSING, grouped_by, or_missing};
use crate::report::table::Table;

/// The circuit that the paper's abstract measures its gains against.
const CLAIMED: Recipe = Recipe {
    design: Design::Date17,
    bits: 16,
    prefix: None,
    channels: 10,
    objective: Objective::Depth,
};

/// Shares of the predecessor's figures.
#[derive(Clone, Copy)]
struct Saving {
    area: f64,
    delay: Option<f64>,
}

pub struct Gain {
    over: Recipe,
    measured: Option<Saving>,
    quoted: Option<Saving>,
}

impl Gain {
    /// One for each predecessor that stands beside `paper`, and with those the abstract's claim.
    pub fn all(rows: &[DesignRow]) -> Vec<Gain> {
        let mut gains = Vec::new();
        for alike in grouped_by(rows, DesignRow::shape) {
            let Some(paper) = alike.iter().find(|row| row.is_the_papers()) else { continue };
            gains.extend(alike.iter().filter(|row| row.is_reconstructed()).map(|earlier| {
                let area = 1.0 - paper.area_um2 / earlier.area_um2;
                let delay = paper.delay_s.zip(earlier.delay_s).map(|(new, old)| 1.0 - new / old);
                Gain::new(earlier.recipe, Some(Saving { area, delay }))
            }));
        }
        if !gains.is_empty() && gains.iter().all(|gain| gain.over != CLAIMED) {
            gains.push(Gain::new(CLAIMED, None));
        }
        gains
    }

    fn new(over: Recipe, measured: Option<Saving>) -> Gain {
        let paper = Published::of(Recipe { design: Design::Paper, ..over });
        let quoted = paper.zip(Published::of(over)).map(|(new, old)| Saving {
            area: 1.0 - new.area_um2 / old.area_um2,
            delay: Some(1.0 - new.delay_ps / old.delay_ps),
        });
        Gain { over, measured, quoted }
    }

    pub fn record(&self) -> Value {
        json!({
            "over": self.over.design.to_string(),
            "reconstructed": true,
            "bits": self.over.bits,
            "channels": self.over.channels,
            "network": self.over.objective.to_string(),
            "area_saved": self.measured.map(|saving| saving.area),
            "delay_saved": self.measured.and_then(|saving| saving.delay),
            "quoted_area_saved": self.quoted.map(|saving| saving.area),
            "quoted_delay_saved": self.quoted.and_then(|saving| saving.delay),
        })
    }

    pub fn table(gains: &[Gain]) -> Table {
        let share = |share: f64| format!("{:.2} %", 100.0 * share);
        let line = |gain: &Gain| {
            let [[area, delay], [quoted_area, quoted_delay]] =
                [gain.measured, gain.quoted].map(|saving| match saving {
                    Some(Saving { area, delay }) => [share(area), or_missing(delay, share)],
                    None => [MISSING.into(), MISSING.into()],
                });
            let sorter = super::row::sorter(gain.over);
            let bits = gain.over.bits.to_string();
            [sorter, bits, super::row::design(gain.over), area, delay, quoted_area, quoted_delay]
        };
        Table::new(&[
            "Sorter",
            ">Bits",
            "paper saves, over",
            ">Area",
            ">Delay",
            ">Area†",
            ">Delay†",
        ])
        .with(gains.iter().map(line))
    }

    /// Says which row is the claim, and how to measure it if that was not done.
    pub fn note(gains: &[Gain]) -> Option<String> {
        let Recipe { bits, channels, objective, .. } = CLAIMED;
        let claim = gains.iter().find(|gain| gain.over == CLAIMED)?;
        let options =
            format!(" To measure them: --bits {bits} --channels {channels} --network {objective}");
        Some(format!(
            "The paper's abstract claims the gains at {channels} channels of {bits} bits.{}",
            if claim.measured.is_some() { "" } else { &options }
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_claim_follows_from_the_published_table() {
        let text = Gain::table(&[Gain::new(CLAIMED, None)]).text();
        assert!(text.contains("71.58 %") && text.contains("48.46 %"), "{text}");
    }
}
