//! Each net's estimated noise beside what was measured.

use super::LIMIT;
use crate::experiment::containment::noise::{NetNoise, NoiseStatus};
use crate::netlist::Netlist;
use crate::report::draw::style::{BLUE, INK, MarkerShape, ORANGE, PURPLE, Style};
use crate::report::draw::{Axis, Figure, Panel, Position};
use crate::spice::Conditions;

/// So many nets are named.
const NAMED: usize = 16;
/// Of more nets than this, the overview draws only so many estimates, evenly spread.
const DRAWN: usize = 400;

const MEASURED: Style = Style::marks(INK, MarkerShape::Diamond);

/// A net, and where it lies on the axis of nets.
struct PlacedNoise<'a> {
    at: f64,
    noise: &'a NetNoise,
}

/// The nets at `first`, `first + 1` and so on.
fn placed<'a>(first: u32, nets: impl IntoIterator<Item = &'a NetNoise>) -> Vec<PlacedNoise<'a>> {
    (first..).zip(nets).map(|(at, noise)| PlacedNoise { at: at.into(), noise }).collect()
}

/// `nets` have the highest estimate first.
pub fn figure(nets: &[NetNoise], netlist: &Netlist, conditions: Conditions) -> Figure {
    // An estimate says nothing more beyond the supply, and is drawn on the edge.
    let all_v = nets.iter().flat_map(|it| [it.estimate_v, it.measured_v.unwrap_or(0.0)]);
    let all_v = all_v.map(|volts| volts.min(conditions.vdd_v)).chain([conditions.band_v()]);
    let volts = Axis::from_zero("Distance from the rail", "V", all_v);
    let mut figure = Figure::new();
    let [left, right] = figure.row(Panel::SPARE_HEIGHT + 15.0 * NAMED as f64);

    let room = 0.5 + 0.03 * nets.len() as f64;
    let ranks =
        Axis::linear("Nets, by their estimate", "", 1.0 - room, nets.len() as f64 + room).whole();
    let mut panel = figure.panel(left, "Noise on every net", ranks, volts.clone());
    panel.horizontal("edge of the band", LIMIT, conditions.band_v());
    let ranked = placed(1, nets);
    draw(&mut panel, &ranked, nets.len().div_ceil(DRAWN), |rank, volts| (rank, volts));
    drop(panel);

    let mut worst: Vec<&NetNoise> = nets.iter().collect();
    worst.sort_by(|a, b| b.measured_v.unwrap_or(0.0).total_cmp(&a.measured_v.unwrap_or(0.0)));
    worst.truncate(NAMED);
    let mut names =
        Axis::categories("", worst.iter().map(|it| netlist.net_name(it.net))).reversed();
    names.ruled = true;
    let mut panel = figure.panel(right, "The noisiest nets", volts, names);
    panel.vertical("edge of the band", LIMIT, conditions.band_v());
    let rows = placed(0, worst);
    draw(&mut panel, &rows, 1, |row, volts| (volts, row));
    drop(panel);
    figure
}

fn draw(panel: &mut Panel, nets: &[PlacedNoise], stride: usize, place: fn(f64, f64) -> Position) {
    for (status, label, colour) in [
        (NoiseStatus::Cleared, "estimate: cleared", BLUE),
        (NoiseStatus::Simulated, "estimate: simulated", ORANGE),
        (NoiseStatus::Open, "estimate: left open", PURPLE),
    ] {
        let own = nets.iter().filter(|net| net.noise.status == status).step_by(stride);
        let points = own.map(|net| place(net.at, net.noise.estimate_v));
        panel.series(label, Style::marks(colour, MarkerShape::Circle), points);
    }
    let measured = nets.iter().filter_map(|net| Some(place(net.at, net.noise.measured_v?)));
    panel.series("measured in ngspice", MEASURED, measured);
}
