//! Delay and area against width, and against each other.

use super::row::DesignRow;
use crate::design::Design;
use crate::experiment::evidence::Verdict;
use crate::report::draw::style::{Colour, GREY, INK, MarkerShape, PALETTE, SHAPES, Style};
use crate::report::draw::{Axis, Figure, Panel, Position, Rect};
use crate::report::formatting::{count, grouped_by};

const MODEL: Style = Style::line(INK).wide(1.0).dashed();
const PANELS_A_PAGE: usize = 6;
/// For the designs that the palette does not reach: Paul Tol's wine, olive, rose and indigo.
const MORE_COLOURS: [Colour; 4] =
    [Colour([136, 34, 85]), Colour([153, 153, 51]), Colour([204, 102, 119]), Colour([51, 34, 136])];

/// A colour for each design, the same in every comparison, and a marker for each prefix tree too.
fn style(row: &DesignRow) -> Style {
    let design = row.recipe.design as usize;
    let tree = row.recipe.prefix.map_or(design, |prefix| prefix as usize);
    let colours = [&PALETTE[..], &MORE_COLOURS].concat();
    Style::line(colours[design % colours.len()]).marked(SHAPES[tree % SHAPES.len()])
}

/// Only a circuit that was found to contain gets a solid marker.
fn mark(panel: &mut Panel, row: &DesignRow, point: Option<Position>) {
    let hollow = row.verdict != Verdict::Contained;
    panel.series("", style(row).wide(0.0).hollow(hollow), point);
}

/// Fixes the order of the legend. A design that never contains is hollow there too.
fn keys(figure: &mut Figure, rows: &[&DesignRow], width: f64) {
    for design in grouped_by(rows.iter().copied(), DesignRow::design) {
        let hollow = design.iter().all(|row| row.verdict != Verdict::Contained);
        figure.key(&design[0].design(), style(design[0]).wide(width).hollow(hollow));
    }
    for (verdict, label) in [
        (Verdict::Violated, "hollow: not containing"),
        (Verdict::Inconclusive, "hollow: inconclusive"),
    ] {
        if rows.iter().any(|row| row.verdict == verdict) {
            figure.key(label, Style::marks(GREY, MarkerShape::Circle).hollow(true));
        }
    }
}

/// The paper's first figure: its circuit beside the earlier ones, where there are any.
pub fn predecessors(rows: &[DesignRow]) -> Vec<Figure> {
    let shown = rows.iter().filter(|row| row.is_the_papers() || row.is_reconstructed());
    let mut networks = grouped_by(shown, DesignRow::sorter);
    networks.retain(|rows| rows.iter().any(|row| row.is_reconstructed()));
    let page = |networks: &[Vec<&DesignRow>]| {
        let mut figure = Figure::new();
        keys(&mut figure, &networks.concat(), 1.6);
        for rows in networks {
            let widths = Widths::new(rows);
            let [left, middle, right] = figure.row(270.0);
            let y = Axis::log("Cell area (µm²)", "", rows.iter().map(|row| row.area_um2));
            widths.panel(&mut figure, left, "Area", y, |row| Some(row.area_um2));
            let y = Axis::from_zero("Delay", "s", rows.iter().filter_map(|row| row.delay_s));
            widths.panel(&mut figure, middle, "Delay", y, |row| row.delay_s);
            let gates = |row: &DesignRow| row.run.area.total.gates as f64;
            let y = Axis::log("Gates", "", rows.iter().map(|row| gates(row)));
            widths.panel(&mut figure, right, "Gates", y, |row| Some(gates(row)));
        }
        figure
    };
    networks.chunks(PANELS_A_PAGE / 2).map(page).collect()
}

/// The rows of one network: for each design, a line over the widths.
struct Widths<'r, 'a> {
    designs: Vec<Vec<&'r DesignRow<'a>>>,
    x: Axis,
}

impl<'r, 'a> Widths<'r, 'a> {
    fn new(rows: &[&'r DesignRow<'a>]) -> Widths<'r, 'a> {
        let mut rows = rows.to_vec();
        rows.sort_by_key(|row| row.recipe.bits);
        let mut widths: Vec<f64> = rows.iter().map(|row| row.recipe.bits as f64).collect();
        widths.dedup();
        let x = Axis::log("Word width B (bits)", "", widths.clone()).ticked(widths);
        Widths { designs: grouped_by(rows, DesignRow::design), x }
    }

    fn panel<'f>(
        &self,
        figure: &'f mut Figure,
        slot: Rect,
        quantity: &str,
        y: Axis,
        value: impl Fn(&DesignRow) -> Option<f64>,
    ) -> Panel<'f> {
        let title = format!("{quantity} of the {}", self.designs[0][0].sorter());
        let mut panel = figure.panel(slot, &title, self.x.clone(), y);
        let point = |row: &DesignRow| Some((row.recipe.bits as f64, value(row)?));
        for design in &self.designs {
            let line = Style::line(style(design[0]).colour);
            panel.series("", line, design.iter().filter_map(|row| point(row)));
            for row in design {
                mark(&mut panel, row, point(row));
            }
        }
        panel
    }
}

pub fn scaling(rows: &[DesignRow]) -> Vec<Figure> {
    let networks = grouped_by(rows, DesignRow::sorter);
    let page = |networks: &[Vec<&DesignRow>]| {
        let mut figure = Figure::new();
        keys(&mut figure, &networks.concat(), 1.6);
        for rows in networks {
            against_width(&mut figure, rows);
        }
        figure
    };
    networks.chunks(PANELS_A_PAGE / 2).map(page).collect()
}

fn against_width(figure: &mut Figure, rows: &[&DesignRow]) {
    let widths = Widths::new(rows);
    let paper = widths.designs.iter().find(|design| design[0].recipe.design == Design::Paper);
    let reference = paper.unwrap_or(&widths.designs[0]);
    let ends = [reference[0], reference[reference.len() - 1]];
    let [left, right] = figure.row(290.0);
    let y = Axis::from_zero("Delay", "s", rows.iter().filter_map(|row| row.delay_s));
    let mut panel = widths.panel(figure, left, "Delay", y, |row| row.delay_s);
    if reference.len() > 1 {
        // On this axis, a + b·log B is the straight line between two points.
        let label = "a + b·log B, as a guide";
        let points = ends.iter().filter_map(|row| Some((row.recipe.bits as f64, row.delay_s?)));
        panel.series(label, MODEL, points);
    }
    drop(panel);
    let y = Axis::log("Cell area (µm²)", "", rows.iter().map(|row| row.area_um2));
    let mut panel = widths.panel(figure, right, "Area", y, |row| Some(row.area_um2));
    if reference.len() > 1 {
        let label = "c·B, as a guide";
        let linear = ends
            .map(|row| row.recipe.bits as f64)
            .map(|bits| (bits, ends[1].area_um2 * bits / ends[1].recipe.bits as f64));
        panel.series(label, MODEL.dotted(), linear);
    }
}

/// The corners of the staircase that no point lies below or left of.
fn front(mut points: Vec<Position>) -> Vec<Position> {
    points.sort_by(|(ax, ay), (bx, by)| ax.total_cmp(bx).then(ay.total_cmp(by)));
    let mut stairs: Vec<Position> = Vec::new();
    let mut level = f64::MAX;
    for (x, y) in points {
        if y < level {
            stairs.extend([(x, level), (x, y)]);
            level = y;
        }
    }
    if !stairs.is_empty() {
        stairs.push((f64::MAX, level));
    }
    stairs
}

pub fn pareto(rows: &[DesignRow]) -> Vec<Figure> {
    let shapes = grouped_by(rows, DesignRow::shape);
    let point = |row: &DesignRow| Some((row.delay_s?, row.area_um2));
    let page = |shapes: &[Vec<&DesignRow>]| {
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
                for row in rows {
                    mark(&mut panel, row, point(row));
                }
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
