//! The figures that the paper prints. They are quoted, and never mixed with measured ones.

use std::sync::LazyLock;

use clap::ValueEnum;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::design::{Design, Network, Objective, Prefix};
use crate::experiment::subject::Recipe;

pub const SOURCE: &str = "Bund, Lenzen and Medina, DATE 2018 (arXiv:1801.07549)";
/// The paper's point of comparison, which is shown even where it was not simulated.
pub const PREDECESSOR: &str = "date17";
pub const MISPRINT: &str = "The area of binary at 4 channels of 16 bits is printed as 530.67, \
    though five comparators come to about 758.";

#[derive(Debug, Deserialize)]
pub struct Published {
    pub design: String,
    channels: usize,
    network: String,
    bits: usize,
    pub gates: usize,
    pub area_um2: f64,
    pub delay_ps: f64,
}

static ALL: LazyLock<Vec<Published>> = LazyLock::new(|| {
    let text = include_bytes!("published.csv");
    let reader: csv::Reader<&[u8]> =
        csv::ReaderBuilder::new().comment(Some(b'#')).from_reader(text);
    reader.into_deserialize().collect::<Result<_, _>>().expect("the table is well formed")
});

impl Published {
    /// Those of every design with the width and the network of `recipe`.
    pub fn beside(recipe: Recipe) -> impl Iterator<Item = &'static Published> {
        let pairs = move |objective: Objective| Network::new(recipe.channels, objective).pairs;
        ALL.iter().filter(move |row| {
            (row.bits, row.channels) == (recipe.bits, recipe.channels)
                && Objective::from_str(&row.network, true).map(pairs) == Ok(pairs(recipe.objective))
        })
    }

    /// Another prefix tree makes another circuit than the published one.
    pub fn of(recipe: Recipe) -> Option<&'static Published> {
        let is_published_tree = recipe.prefix.is_none()
            || (recipe.design == Design::Paper && recipe.prefix == Some(Prefix::Paper));
        if !is_published_tree {
            return None;
        }
        Published::beside(recipe).find(|row| row.design == recipe.design.to_string())
    }

    pub fn is_misprinted(&self) -> bool {
        (self.design.as_str(), self.channels, self.bits) == ("binary", 4, 16)
    }

    pub fn record(&self) -> Value {
        json!({
            "design": self.design,
            "bits": self.bits,
            "channels": self.channels,
            "network": self.network,
            "gates": self.gates,
            "placed_area_um2": self.area_um2,
            "static_delay_ps": self.delay_ps,
            "quoted_from": SOURCE,
            "note": self.is_misprinted().then_some(MISPRINT),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::area::Area;
    use crate::experiment::pvt::Pvt;
    use crate::experiment::subject::Subject;
    use crate::spice::Conditions;
    use crate::tech::{Choice, Technology};

    #[test]
    fn date17_has_all_its_published_gate_counts_and_areas() {
        let tech = Technology::load(&Choice::default()).unwrap();
        let pvt =
            Pvt { tech: &tech, conditions: Conditions { vdd_v: 1.0, temp_c: 27.0, band: 0.2 } };
        let rows: Vec<_> = ALL.iter().filter(|row| row.design == PREDECESSOR).collect();
        assert_eq!(rows.len(), 4 + 16);
        for row @ &Published { bits, channels, .. } in rows {
            let objective = Objective::from_str(&row.network, true).unwrap();
            let recipe = Recipe { design: Design::Date17, bits, prefix: None, channels, objective };
            let area = Area::of(pvt, &Subject::generate(&tech, recipe).unwrap().circuit);
            assert_eq!(area.total.gates, row.gates, "{row:?}");
            assert!((area.placed_um2() / row.area_um2 - 1.0).abs() < 0.005, "{row:?}");
        }
    }

    #[test]
    fn a_figure_is_quoted_only_for_the_circuit_that_it_is_about() {
        let gates = |design, channels, objective, prefix| {
            Published::of(Recipe { design, bits: 16, prefix, channels, objective })
                .map(|row| row.gates)
        };
        assert_eq!(gates(Design::Paper, 2, Objective::Depth, None), Some(407));
        assert_eq!(gates(Design::Paper, 10, Objective::Size, None), Some(29 * 407));
        assert_eq!(gates(Design::Paper, 10, Objective::Depth, None), Some(31 * 407));
        assert_eq!(gates(Design::Paper, 2, Objective::Size, Some(Prefix::Ripple)), None);
        assert_eq!(gates(Design::Fast, 2, Objective::Size, None), None);
    }
}
