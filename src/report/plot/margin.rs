//! How near each cell comes to the edge of its band.

use super::{FLOOR_V, LIMIT};
use crate::experiment::cells::Contract;
use crate::report::closure::name;
use crate::report::draw::style::{BLUE, MarkerShape, ORANGE, Style};
use crate::report::draw::{Axis, Figure, Panel};
use crate::spice::Conditions;

const CELLS_A_PAGE: usize = 56;

/// Worst first.
pub fn pages(contracts: &[Contract], conditions: Conditions) -> Vec<Figure> {
    let worst =
        |contract: &Contract| contract.findings.worst().map_or(0.0, |worst| worst.deviation_v);
    let mut sorted: Vec<&Contract> = contracts.iter().collect();
    sorted.sort_by(|a, b| worst(b).total_cmp(&worst(a)));
    let all = contracts
        .iter()
        .flat_map(|contract| contract.findings.dc.iter().chain(&contract.findings.edges));
    let range_v = all.map(|weakness| weakness.deviation_v.max(FLOOR_V)).chain([conditions.vdd_v]);
    let x = Axis::log("Worst distance of a stable output from its rail", "V", range_v);
    let page = |contracts: &[&Contract]| {
        let mut figure = Figure::new();
        let [slot] = figure.row(Panel::SPARE_HEIGHT + 15.0 * contracts.len() as f64);
        let mut y = Axis::categories("", contracts.iter().map(|each| name(&each.kind))).reversed();
        y.ruled = true;
        let mut panel = figure.panel(slot, "Margin of each cell", x.clone(), y);
        panel.vertical("edge of the band", LIMIT, conditions.band_v());
        for (row, contract) in (0..).map(f64::from).zip(contracts) {
            let kinds = [
                (
                    "at DC, stable pins anywhere in band",
                    BLUE,
                    MarkerShape::Circle,
                    &contract.findings.dc,
                ),
                ("under edges", ORANGE, MarkerShape::Diamond, &contract.findings.edges),
            ];
            for (label, colour, shape, weakness) in kinds {
                let point = weakness.iter().map(|weakness| (weakness.deviation_v, row));
                panel.series(label, Style::marks(colour, shape), point);
            }
        }
        drop(panel);
        figure
    };
    sorted.chunks(CELLS_A_PAGE).map(page).collect()
}
