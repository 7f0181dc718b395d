//! Delay and area against width, and against each other.

use super::row::{Row, grouped_by};
use crate::design::Design;
use crate::experiment::evidence::Verdict;
use crate::report::draw::style::{GREY, INK, PALETTE, SHAPES, Shape, Style};
use crate::report::draw::{Axis, Figure, Panel, Point};
use crate::report::formatting::count;

const MODEL: Style = Style::line(INK).wide(1.0).dashed();
const PANELS_A_PAGE: usize = 6;

/// A colour for each design, the same in every comparison, and a marker for each prefix tree too.
fn style(row: &Row) -> Style {
    let design = row.recipe.design as usize;
    let tree = row.recipe.prefix.map_or(design, |prefix| prefix as usize);
    Style::line(PALETTE[design % PALETTE.len()]).marked(SHAPES[tree % SHAPES.len()])
}

/// Only a circuit that was found to contain gets a solid marker.
fn mark(panel: &mut Panel, row: &Row, point: Option<Point>) {
    let hollow = row.verdict != Verdict::Contained;
    panel.series("", style(row).wide(0.0).hollow(hollow), point);
}

/// Fixes the order of the legend. A design that never contains is hollow there too.
fn keys(figure: &mut Figure, rows: &[&Row], width: f64) {
    for design in grouped_by(rows.iter().copied(), Row::design) {
        let hollow = design.iter().all(|row| row.verdict != Verdict::Contained);
        figure.key(&design[0].design(), style(design[0]).wide(width).hollow(hollow));
    }
    for (verdict, label) in [
        (Verdict::Violated, "hollow: not containing"),
        (Verdict::Inconclusive, "hollow: inconclusive"),
    ] {
        if rows.iter().any(|row| row.verdict == verdict) {
            figure.key(label, Style::marks(GREY, Shape::Circle).hollow(true));
        }
    }
}

pub fn scaling(rows: &[Row]) -> Vec<Figure> {
    let networks = grouped_by(rows, Row::sorter);
    let page = |networks: &[Vec<&Row>]| {
        let mut figure = Figure::new();
        keys(&mut figure, &networks.concat(), 1.6);
        networks.iter().for_each(|rows| against_width(&mut figure, rows));
        figure
    };
    networks.chunks(PANELS_A_PAGE / 2).map(page).collect()
}

fn against_width(figure: &mut Figure, rows: &[&Row]) {
    let mut rows = rows.to_vec();
    rows.sort_by_key(|row| row.recipe.bits);
    let mut widths: Vec<f64> = rows.iter().map(|row| row.recipe.bits as f64).collect();
    widths.dedup();
    let x = Axis::log("Word width B (bits)", "", widths.clone()).ticked(widths);
    let designs = grouped_by(rows.iter().copied(), Row::design);
    let paper = designs.iter().find(|design| design[0].recipe.design == Design::Paper);
    let reference = paper.unwrap_or(&designs[0]);
    let [left, right] = figure.row(290.0);
    let delay = |row: &Row| Some((row.recipe.bits as f64, row.delay_s?));
    let area = |row: &Row| Some((row.recipe.bits as f64, row.area_um2));
    let draw = |panel: &mut Panel, point: &dyn Fn(&Row) -> Option<Point>| {
        for design in &designs {
            let line = Style::line(style(design[0]).colour);
            panel.series("", line, design.iter().filter_map(|row| point(row)));
            design.iter().for_each(|row| mark(panel, row, point(row)));
        }
    };
    let y = Axis::from_zero("Delay", "s", rows.iter().filter_map(|row| row.delay_s));
    let mut panel = figure.panel(left, &format!("Delay of the {}", rows[0].sorter()), x.clone(), y);
    draw(&mut panel, &delay);
    // On this axis, a + b·log B is the straight line between two points.
    let ends = [reference[0], reference[reference.len() - 1]];
    if reference.len() > 1 {
        let label = format!("O(log B), through the ends of {}", ends[0].design());
        panel.series(&label, MODEL, ends.into_iter().filter_map(delay));
    }
    drop(panel);
    let linear = ends
        .map(|row| row.recipe.bits as f64)
        .map(|bits| (bits, ends[1].area_um2 * bits / ends[1].recipe.bits as f64));
    let y = Axis::log("Cell area (µm²)", "", rows.iter().map(|row| row.area_um2));
    let mut panel = figure.panel(right, &format!("Area of the {}", rows[0].sorter()), x, y);
    draw(&mut panel, &area);
    if reference.len() > 1 {
        panel.series(
            &format!("O(B), through the widest {}", ends[0].design()),
            MODEL.dotted(),
            linear,
        );
    }
}

/// The corners of the staircase that no point lies below or left of.
fn front(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let mut stairs: Vec<Point> = Vec::new();
    for (x, y) in points {
        let level: f64 = stairs.last().map_or(f64::MAX, |last| last.1);
        if y < level {
            stairs.extend([(x, level), (x, y)]);
        }
    }
    stairs.extend(stairs.last().map(|last| (f64::MAX, last.1)));
    stairs
}

pub fn pareto(rows: &[Row]) -> Vec<Figure> {
    let shapes = grouped_by(rows, Row::shape);
    let point = |row: &Row| Some((row.delay_s?, row.area_um2));
    let page = |shapes: &[Vec<&Row>]| {
        let mut figure = Figure::new();
        keys(&mut figure, &shapes.concat(), 0.0);
        for pair in shapes.chunks(2) {
            for (rows, slot) in pair.iter().zip(figure.slots(shapes.len().min(2), 260.0)) {
                let x = Axis::from_zero("Delay", "s", rows.iter().filter_map(|row| row.delay_s));
                let y = Axis::from_zero("Cell area (µm²)", "", rows.iter().map(|row| row.area_um2));
                let title = format!("{}, {}", rows[0].sorter(), count(rows[0].recipe.bits, "bit"));
                let mut panel = figure.panel(slot, &title, x, y);
                let containing = rows.iter().filter(|row| row.verdict == Verdict::Contained);
                let stairs = front(containing.filter_map(|row| point(row)).collect());
                panel.series("Pareto front of the containing designs", MODEL, stairs);
                rows.iter().for_each(|row| mark(&mut panel, row, point(row)));
            }
        }
        figure
    };
    shapes.chunks(PANELS_A_PAGE).map(page).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_front_leaves_out_what_is_beaten() {
        let stairs = front(vec![(3.0, 1.0), (2.0, 6.0), (1.0, 7.0), (1.0, 5.0)]);
        assert_eq!(stairs, [(1.0, f64::MAX), (1.0, 5.0), (3.0, 5.0), (3.0, 1.0), (f64::MAX, 1.0)]);
    }
}
