//! The figures of a sweep.

use super::by_condition;
use crate::experiment::evidence::Verdict;
use crate::experiment::sweep::{Sweep, SweepPoint};
use crate::report::draw::style::{
    BLUE, Colour, GREY, MarkerShape, PALE, PALETTE, SHAPES, SKY, Style,
};
use crate::report::draw::style::{VERMILION, WHITE};
use crate::report::draw::{Anchor, Axis, Figure, Font, Panel, Rect, ValueRange, extent};
use crate::report::formatting::{figure, volts};
use crate::report::provenance::condition;

const ROW: f64 = 24.0;
/// More rows share this height.
const MAX_HEIGHT: f64 = 900.0;
/// Right of the shmoo, for the lowest supplies.
const ASIDE: f64 = 64.0;
/// Up to so many corners and temperatures, the legend names them.
const NAMED: usize = 12;
const DISTRIBUTIONS: usize = 4;

fn worst(points: &[SweepPoint]) -> &SweepPoint {
    points.iter().min_by(|a, b| a.severity(b)).expect("a condition has a point")
}

/// For each corner and temperature, its conditions in ascending order of supply.
fn rows<'a>(sweep: &'a Sweep) -> Vec<Vec<&'a [SweepPoint]>> {
    let conditions: Vec<&[SweepPoint]> = by_condition(sweep).collect();
    let rows = conditions.chunks(sweep.campaign.rows[0].len());
    rows.map(|row| row.iter().rev().copied().collect()).collect()
}

pub fn shmoo(sweep: &Sweep) -> Figure {
    let rows = rows(sweep);
    let supplies = rows[0].iter().map(|points| points[0].conditions.vdd_v.to_string());
    let names =
        rows.iter().map(|row| format!("{}, {} °C", row[0][0].corner, row[0][0].conditions.temp_c));
    let x = Axis::categories("Supply (V)", supplies);
    let y = Axis::categories("", names).reversed();
    let mut figure = Figure::new();
    let [strip] = figure.row(Panel::SPARE_HEIGHT + (ROW * rows.len() as f64).min(MAX_HEIGHT));
    let slot = Rect { width: strip.width - ASIDE, ..strip };
    let mut panel = figure.panel(slot, "Containment margin (mV)", x, y);
    for (row, conditions) in (0..).map(f64::from).zip(&rows) {
        for (column, points) in (0..).map(f64::from).zip(conditions) {
            let corners = [-0.5, 0.5].map(|half| panel.place((column + half, row + half)));
            tile(panel.figure, Rect::between(corners[0], corners[1]), worst(points));
        }
    }
    let font = Font::TICK.at(Anchor::End);
    if !sweep.limits.is_empty() && panel.frame.height > font.size * rows.len() as f64 {
        let top = panel.frame.y - 12.0;
        panel.canvas().text((strip.right() - 8.0, top), "Lowest", font);
        for (row, limit) in (0..).map(f64::from).zip(&sweep.limits) {
            let (_, y) = panel.place((0.0, row));
            panel.canvas().text((strip.right() - 8.0, y), &super::facts::lowest(limit), font);
        }
    }
    drop(panel);
    figure.colour_bar(&Axis::linear("Margin (% of the band)", "", 0.0, 100.0));
    figure
}

/// A failure differs from a margin in its sign as well as its colour.
fn tile(target: &mut Figure, rect: Rect, point: &SweepPoint) {
    let margin_v = point.margin_v().unwrap_or(0.0);
    let (key, text, colour) = match point.evidence.verdict() {
        Verdict::Contained => {
            ("", figure(margin_v * 1e3), Colour::viridis(margin_v / point.conditions.band_v()))
        }
        Verdict::Violated => ("✗ violated", "✗".into(), VERMILION),
        Verdict::Inconclusive => ("? inconclusive", "?".into(), PALE),
    };
    target.key(key, Style::patch(colour));
    target.canvas.fill(rect, colour);
    let font = Font::TICK.centred().coloured(colour.contrast());
    if font.width(&text) < rect.width && font.size < rect.height {
        target.canvas.outline(rect, Style::line(WHITE).wide(1.0));
        target.canvas.text(rect.centre(), &text, font);
    }
}

/// A colour for each corner, and a marker for each temperature.
pub fn delay(sweep: &Sweep) -> Figure {
    let x = Axis::around("Supply (V)", "", sweep.points.iter().map(|point| point.conditions.vdd_v));
    let y = Axis::log("Delay", "s", sweep.points.iter().filter_map(|point| point.delay_s));
    let mut figure = Figure::new();
    let [slot] = figure.row(380.0);
    let mut panel = figure.panel(slot, "Delay against supply", x, y);
    let mean = |points: &&[SweepPoint]| {
        let delays_s: Vec<f64> = points.iter().filter_map(|point| point.delay_s).collect();
        let mean_s = delays_s.iter().sum::<f64>() / delays_s.len() as f64;
        (!delays_s.is_empty()).then_some((points[0].conditions.vdd_v, mean_s))
    };
    let fails = |points: &&[SweepPoint]| worst(points).evidence.verdict() != Verdict::Contained;
    let rows = rows(sweep);
    let mut temperatures = Vec::new();
    for (corner, rows) in rows.chunk_by(|a, b| a[0][0].corner == b[0][0].corner).enumerate() {
        let colour = PALETTE[corner % PALETTE.len()];
        panel.figure.key(&rows[0][0][0].corner, Style::line(colour));
        for (row, &shape) in rows.iter().zip(SHAPES.iter().cycle()) {
            panel.series("", Style::line(colour).wide(1.1), row.iter().filter_map(mean));
            for points in row {
                panel.series("", Style::marks(colour, shape).hollow(fails(points)), mean(points));
            }
            temperatures
                .push((format!("{} °C", row[0][0].conditions.temp_c), Style::marks(GREY, shape)));
        }
    }
    drop(panel);
    for (label, style) in temperatures.into_iter().take(NAMED) {
        figure.key(&label, style);
    }
    if rows.iter().flatten().any(|points| fails(points) && mean(points).is_some()) {
        figure.key("hollow: not contained", Style::marks(GREY, MarkerShape::Circle).hollow(true));
    }
    figure
}

pub fn distribution(sweep: &Sweep) -> Figure {
    let mut conditions: Vec<&[SweepPoint]> = by_condition(sweep).collect();
    conditions.sort_by(|a, b| worst(a).severity(worst(b)));
    let mut figure = Figure::new();
    for points in conditions.into_iter().take(DISTRIBUTIONS) {
        let [left, right] = figure.row(230.0);
        let margins_v: Vec<f64> = points.iter().filter_map(SweepPoint::margin_v).collect();
        let delays_s: Vec<f64> = points.iter().filter_map(|point| point.delay_s).collect();
        let title = condition(&points[0].corner, points[0].conditions);
        let name = format!("Margin of a {} band", volts(Some(points[0].conditions.band_v())));
        Histogram::of(&margins_v).draw(&mut figure, left, &title, &name, "V", BLUE);
        Histogram::of(&delays_s).draw(&mut figure, right, &title, "Delay", "s", SKY);
    }
    figure
}

#[derive(Debug, PartialEq)]
struct HistogramBin {
    /// It begins so many widths from zero.
    number: f64,
    count: f64,
}

/// Zero is always the edge of a bin.
#[derive(Debug, PartialEq)]
struct Histogram {
    width: f64,
    bins: Vec<HistogramBin>,
}

impl Histogram {
    fn of(values: &[f64]) -> Histogram {
        let ValueRange { low, high } = extent(values.iter().copied()).unwrap_or_default();
        let bins = (2.0 * (values.len() as f64).cbrt()).ceil().max(6.0);
        let width = ((high - low) / bins).max(high.abs() * 1e-4).max(f64::MIN_POSITIVE);
        let mut numbers: Vec<f64> = values.iter().map(|value| (value / width).floor()).collect();
        numbers.sort_by(f64::total_cmp);
        let bin = |alike: &[f64]| HistogramBin { number: alike[0], count: alike.len() as f64 };
        Histogram { width, bins: numbers.chunk_by(|a, b| a == b).map(bin).collect() }
    }

    fn draw(
        self,
        figure: &mut Figure,
        slot: Rect,
        title: &str,
        name: &str,
        unit: &str,
        colour: Colour,
    ) {
        let Histogram { width, bins } = self;
        let edges = bins.iter().flat_map(|bin| [bin.number * width, (bin.number + 1.0) * width]);
        let x = Axis::around(name, unit, edges);
        let y = Axis::from_zero("Samples", "", bins.iter().map(|bin| bin.count)).whole();
        let mut panel = figure.panel(slot, title, x, y);
        for HistogramBin { number, count } in bins {
            let from = ((number + 0.03) * width, 0.0);
            let to = ((number + 0.97) * width, count);
            if number < 0.0 {
                panel.area("out of band", VERMILION, from, to);
            } else {
                panel.area("", colour, from, to);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_bin_mixes_violations_with_margins() {
        let bin = |number, count| HistogramBin { number, count };
        let bins = vec![bin(-1.0, 1.0), bin(0.0, 2.0), bin(5.0, 1.0)];
        assert_eq!(Histogram::of(&[-0.25, 0.25, 0.5, 5.75]), Histogram { width: 1.0, bins });
    }
}
