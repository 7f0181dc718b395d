//! The tables of a comparison.

use serde_json::{Value, json};

use super::published::{MISPRINT, PREDECESSOR, Published, SOURCE};
use super::row::DesignRow;
use crate::design::Design;
use crate::experiment::area::UTILISATION;
use crate::report::formatting::{
    MISSING, grouped, grouped_by, or_missing, percent, seconds, si, volts,
};
use crate::report::table::Table;

fn tenths(value: f64) -> String {
    format!("{value:.1}")
}

/// Measured figures, and beside them the quoted ones.
pub fn main(rows: &[DesignRow]) -> Table {
    let mut table = Table::new(&[
        "Sorter",
        ">Bits",
        "Design",
        ">Gates",
        ">Transistors",
        ">Area µm²",
        ">Delay ps",
        ">Energy fJ",
        "Verdict",
        ">Gates†",
        ">Area†",
        ">Delay†",
    ]);
    for shape in grouped_by(rows, DesignRow::shape) {
        let mut add = |design: String, measured: [String; 6], quoted: Option<&Published>| {
            let lead = [shape[0].sorter(), shape[0].recipe.bits.to_string(), design];
            let quoted = [
                or_missing(quoted, |quoted| grouped(quoted.gates)),
                or_missing(quoted, |quoted| tenths(quoted.area_um2)),
                or_missing(quoted, |quoted| quoted.delay_ps.to_string()),
            ];
            table.row([&lead[..], &measured, &quoted].concat(), None);
        };
        for row in &shape {
            let measured = [
                grouped(row.run.area.total.gates),
                grouped(row.run.area.total.transistors),
                tenths(row.area_um2),
                or_missing(row.delay_s, |delay_s| tenths(delay_s * 1e12)),
                or_missing(row.energy_fj(), tenths),
                row.verdict.to_string(),
            ];
            add(row.design(), measured, row.published);
        }
        let simulated = shape.iter().any(|row| row.recipe.design == Design::Date17);
        if simulated {
            continue;
        }
        for quoted in Published::beside(shape[0].recipe).filter(|it| it.design == PREDECESSOR) {
            let measured = [MISSING, MISSING, MISSING, MISSING, MISSING, "quoted only"];
            add(quoted.design.clone(), measured.map(String::from), Some(quoted));
        }
    }
    table
}

/// What goes under the main table wherever it is shown.
pub fn notes(rows: &[DesignRow]) -> Vec<String> {
    let mut notes = vec![
        format!("† Quoted from {SOURCE}. These are different quantities:"),
        format!(
            "floor area in µm² at {} utilisation, and static timing in ps with another library.",
            percent(UTILISATION)
        ),
    ];
    let misprinted = rows.iter().any(|row| row.published.is_some_and(Published::is_misprinted));
    if misprinted {
        notes.push(MISPRINT.into());
    }
    notes
}

pub fn details(rows: &[DesignRow]) -> Table {
    let placed = format!(">µm² at {}", percent(UTILISATION));
    let mut table =
        Table::new(&["Circuit", ">Margin", ">Depth", ">Estimate", ">Input load", &placed]);
    for row in rows {
        let delay = row.run.delay.as_ref();
        let cells = [
            row.run.subject.name.clone(),
            volts(row.run.margin_v()),
            or_missing(delay, |delay| delay.depth.to_string()),
            seconds(delay.map(|delay| delay.bound_s)),
            or_missing(delay, |delay| si(delay.input_load_f, "F")),
            tenths(row.run.area.placed_um2()),
        ];
        table.row(cells, row.deck.as_ref());
    }
    table
}

/// What a tuned design is set against.
fn baselines(design: Design) -> &'static [Design] {
    match design {
        Design::Fast => &[Design::Paper, Design::Binary, Design::GrayTuned],
        Design::Compact => &[Design::Paper, Design::Binary],
        Design::Fused => &[Design::Paper, Design::Binary, Design::BinaryFused],
        Design::GrayTuned => &[Design::Binary],
        _ => &[],
    }
}

/// A tuned design against a baseline of the same shape and choice of prefix tree.
pub struct Ratio<'a> {
    row: &'a DesignRow<'a>,
    base: &'a DesignRow<'a>,
}

impl<'a> Ratio<'a> {
    pub fn all(rows: &'a [DesignRow]) -> Vec<Ratio<'a>> {
        let paired = |Ratio { row, base }: &Ratio| {
            baselines(row.recipe.design).contains(&base.recipe.design)
        };
        let mut ratios = Vec::new();
        for alike in grouped_by(rows, |row| (row.shape(), row.recipe.prefix)) {
            for &row in &alike {
                ratios.extend(alike.iter().map(|&base| Ratio { row, base }).filter(paired));
            }
        }
        ratios
    }

    /// The one respect in which the two differ, if they are tuned alike.
    fn price_of(&self) -> Option<&'static str> {
        match (self.row.recipe.design, self.base.recipe.design) {
            (Design::GrayTuned, Design::Binary) => Some("Gray code"),
            (Design::Fast, Design::GrayTuned) => Some("containment"),
            _ => None,
        }
    }

    /// Of area, delay and energy.
    fn values(&self) -> [Option<f64>; 3] {
        let of =
            |figure: fn(&DesignRow) -> Option<f64>| Some(figure(self.row)? / figure(self.base)?);
        [of(|row| Some(row.area_um2)), of(|row| row.delay_s), of(|row| row.energy_fj())]
    }

    pub fn record(&self) -> Value {
        let [area, delay, energy] = self.values();
        json!({
            "name": self.row.run.subject.name,
            "against": self.base.run.subject.name,
            "price_of": self.price_of(),
            "area_ratio": area,
            "delay_ratio": delay,
            "energy_ratio": energy,
        })
    }

    pub fn table(ratios: &[Ratio]) -> Table {
        let line = |ratio: &Ratio| {
            let [area, delay, energy] =
                ratio.values().map(|value| or_missing(value, |value| format!("{value:.2}×")));
            let mut pair = format!("{} against {}", ratio.row.design(), ratio.base.design());
            pair.extend(ratio.price_of().map(|what| format!(": the price of {what}")));
            [ratio.row.sorter(), ratio.row.recipe.bits.to_string(), pair, area, delay, energy]
        };
        Table::new(&["Sorter", ">Bits", "Ratio", ">Area", ">Delay", ">Energy"])
            .with(ratios.iter().map(line))
    }
}
