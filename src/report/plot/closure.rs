//! Each cell's measured output over its input voltages, under its ternary table.

use super::colour_of;
use crate::experiment::cells::CellTable;
use crate::logic::{Trit, spell};
use crate::report::closure::{name, worst_v};
use crate::report::draw::style::{BLUE, Colour, GREY, INK, PALE, Style, VERMILION, WHITE};
use crate::report::draw::{Anchor, Axis, Canvas, Figure, Font, Position, Rect};
use crate::spice::Conditions;

/// In the order of their voltages, so that a table lies as its map does.
const LEVELS: [Trit; 3] = [Trit::Zero, Trit::M, Trit::One];
/// Beyond so many tables, the worst of each function stands for the others.
const ALL_UP_TO: usize = 9;
/// A page ends once it is this high.
const PAGE_HEIGHT: f64 = 760.0;
const TITLE: f64 = 24.0;
const TABLE_ROW: f64 = 14.0;
/// Left of a map, for its labels.
const GUTTER: f64 = 36.0;
const TINT: f64 = 0.25;
const FACET_GAP: f64 = 7.0;

/// How the cells of some number of inputs are laid out.
#[derive(Clone, Copy, PartialEq)]
struct GridLayout {
    in_a_row: usize,
    /// Maps of the first two pins, one for each pattern of the others. None for a table only.
    facets: usize,
}

impl GridLayout {
    fn of(table: &CellTable) -> GridLayout {
        match table.kind.pins.len() {
            ..=2 => GridLayout { in_a_row: 4, facets: 1 },
            3 => GridLayout { in_a_row: 2, facets: 3 },
            4 => GridLayout { in_a_row: 1, facets: 9 },
            _ => GridLayout { in_a_row: 1, facets: 0 },
        }
    }

    fn side(self) -> f64 {
        ((Figure::ROOM / self.in_a_row as f64 - GUTTER - 8.0) / self.facets as f64 - FACET_GAP)
            .floor()
    }

    /// Above the tables: the title, and the levels of the further pins.
    fn head(self) -> f64 {
        TITLE + if self.facets > 1 { TABLE_ROW } else { 0.0 }
    }

    fn height(self, table: &CellTable) -> f64 {
        match self.facets {
            0 => TITLE + TABLE_ROW * (table.entries.len() as f64 / 27.0 + 3.0),
            _ => self.head() + 4.0 * TABLE_ROW + self.side() + 42.0,
        }
    }
}

/// The tables to draw, by number of inputs.
fn chosen<'a>(tables: &[&'a CellTable]) -> Vec<&'a CellTable> {
    let mut chosen: Vec<&CellTable> = Vec::new();
    for &table in tables {
        if tables.len() <= ALL_UP_TO {
            chosen.push(table);
            continue;
        }
        match chosen.iter_mut().find(|known| known.kind.function == table.kind.function) {
            Some(known) if worst_v(table) > worst_v(known) => *known = table,
            Some(_) => {}
            None => chosen.push(table),
        }
    }
    chosen.sort_by_key(|table| table.kind.pins.len());
    chosen
}

pub fn pages(tables: &[&CellTable], conditions: Conditions) -> Vec<Figure> {
    let chosen = chosen(tables);
    let kinds = chosen.chunk_by(|a, b| GridLayout::of(a) == GridLayout::of(b));
    let mut pages = Vec::new();
    let mut used = f64::MAX;
    for row in kinds.flat_map(|alike| alike.chunks(GridLayout::of(alike[0]).in_a_row)) {
        let layout = GridLayout::of(row[0]);
        let height = layout.height(row[0]);
        if used > PAGE_HEIGHT {
            pages.push(page());
            used = 0.0;
        }
        used += height;
        let figure = pages.last_mut().expect("one was just added");
        for (table, mut slot) in row.iter().zip(figure.slots(layout.in_a_row, height)) {
            slot.x += slot.width * (layout.in_a_row - row.len()) as f64 / 2.0;
            let title = Font::TITLE.fitted(&name(&table.kind), slot.width - GUTTER);
            figure.canvas.text((slot.x + GUTTER, slot.y + TITLE / 2.0), &title, Font::TITLE);
            for index in 0..layout.facets {
                facet(figure, slot, table, index, conditions);
            }
            if layout.facets == 0 {
                matrix(figure, slot, table);
            }
        }
    }
    for figure in &mut pages {
        figure.colour_bar(&Axis::linear("Measured output", "V", 0.0, conditions.vdd_v));
    }
    pages
}

fn page() -> Figure {
    let mut figure = Figure::new();
    for value in LEVELS {
        figure.key(&format!("closure {value}"), Style::patch(colour_of(value).tint(TINT)));
    }
    figure
}

/// The `index`-th pattern of so many pins, the last changing fastest.
fn pattern(index: usize, pins: usize) -> Vec<Trit> {
    (0..pins as u32).rev().map(|place| LEVELS[index / 3_usize.pow(place) % 3]).collect()
}

/// One box of a ternary table.
fn entry(figure: &mut Figure, rect: Rect, table: &CellTable, pattern: &[Trit]) {
    let entry =
        table.entries.iter().find(|entry| entry.pattern == pattern).expect("one for each pattern");
    let (text, colour) = if entry.fails() {
        figure.key("✗ the output leaves its band", Style::patch(VERMILION));
        (format!("{}✗", entry.closure), VERMILION)
    } else {
        (entry.closure.to_string(), colour_of(entry.closure).tint(TINT))
    };
    figure.canvas.fill(rect.inset(0.5), colour);
    figure.canvas.text(rect.centre(), &text, Font::SMALL.centred().coloured(colour.contrast()));
}

/// The table and the map of the first two pins, for one pattern of the others.
fn facet(figure: &mut Figure, slot: Rect, table: &CellTable, index: usize, conditions: Conditions) {
    let layout = GridLayout::of(table);
    let pins = &table.kind.pins;
    let side = layout.side();
    let planar = pins.len().min(2);
    let others = pattern(index, pins.len() - planar);
    let x = slot.x + GUTTER + index as f64 * (side + FACET_GAP);
    let y = slot.y + layout.head();
    let grey = Font::SMALL.centred().coloured(GREY);
    let levels = pins[planar..].iter().zip(&others).map(|(pin, trit)| format!("{pin}={trit}"));
    let levels = Font::SMALL.fitted(&levels.collect::<Vec<String>>().join(" "), side + 2.0);
    figure.canvas.text((x + side / 2.0, y - TABLE_ROW / 2.0), &levels, Font::SMALL.centred());
    for (column, first) in (0..).map(f64::from).zip(LEVELS) {
        let head = Rect { x: x + column * side / 3.0, y, width: side / 3.0, height: TABLE_ROW };
        figure.canvas.text(head.centre(), &first.to_string(), grey);
        for (row, second) in (1..).map(f64::from).zip(LEVELS.into_iter().rev()).take(2 * planar - 1)
        {
            let rect = Rect { y: y + row * TABLE_ROW, ..head };
            entry(figure, rect, table, &[&[first, second][..planar], &others].concat());
            if planar == 2 && index == 0 && column == 0.0 {
                figure.canvas.text((x - 9.0, rect.centre_y()), &second.to_string(), grey);
            }
        }
    }
    let frame = Rect { x, y: y + 4.0 * TABLE_ROW + 8.0, width: side, height: side };
    map(&mut figure.canvas, frame, table, &others, conditions);
    label(&mut figure.canvas, frame, table, index == 0, conditions.vdd_v);
}

/// Further pins lie on a rail, or for M at the level of the grid next to mid-rail.
fn map(
    canvas: &mut Canvas,
    frame: Rect,
    table: &CellTable,
    others: &[Trit],
    conditions: Conditions,
) {
    let levels = table.map_levels;
    let vdd_v = conditions.vdd_v;
    let at = |x: f64, y: f64| (frame.x + x * frame.width, frame.bottom() - y * frame.height);
    let edges = [conditions.band, 1.0 - conditions.band];
    if table.kind.pins.len() == 1 {
        canvas.fill(frame, PALE);
        canvas.fill(Rect::between(at(0.0, edges[0]), at(1.0, edges[1])), WHITE);
        let point =
            |(step, volts): (usize, &f64)| at(step as f64 / (levels - 1) as f64, volts / vdd_v);
        canvas.line(
            &table.map_v.iter().enumerate().map(point).collect::<Vec<Position>>(),
            Style::line(BLUE),
        );
    } else {
        let level =
            |trit: &Trit| trit.stable().map_or(levels / 2, |high| usize::from(high) * (levels - 1));
        let plane = others.iter().rev().fold(0, |plane, trit| plane * levels + level(trit));
        let volts = &table.map_v[plane * levels * levels..][..levels * levels];
        // The outer levels lie on the frame, so they get one pixel where the others get two.
        let steps: Vec<usize> = (1..2 * levels - 1).map(|half| half / 2).collect();
        let row =
            |&row: &usize| steps.iter().map(move |column| volts[row * levels + column] / vdd_v);
        let pixels: Vec<Colour> = steps.iter().flat_map(row).map(Colour::viridis).collect();
        canvas.raster(frame, steps.len(), &pixels);
        for edge in edges {
            let style = Style::line(GREY.tint(0.7)).wide(0.7).dashed();
            canvas.line(&[at(edge, 0.0), at(edge, 1.0)], style);
            canvas.line(&[at(0.0, edge), at(1.0, edge)], style);
        }
    }
    canvas.outline(frame, Style::line(INK).wide(0.8));
}

fn label(canvas: &mut Canvas, frame: Rect, table: &CellTable, leftmost: bool, vdd_v: f64) {
    let font = Font::SMALL;
    let top = vdd_v.to_string();
    let named = |pin: &str| font.fitted(&format!("{pin} (V)"), frame.width);
    let below = frame.bottom() + 8.0;
    canvas.text((frame.x, below), "0", font);
    canvas.text((frame.right() - 2.0, below), &top, font.at(Anchor::End));
    canvas.text((frame.centre_x(), below + 9.0), &named(&table.kind.pins[0]), font.centred());
    if leftmost {
        let pin = table.kind.pins.get(1).unwrap_or(&table.kind.output);
        canvas.text((frame.x - 4.0, frame.bottom() - 4.0), "0", font.at(Anchor::End));
        canvas.text((frame.x - 4.0, frame.y + 4.0), &top, font.at(Anchor::End));
        canvas.text((frame.x - 16.0, frame.centre_y()), &named(pin), font.centred().upright());
    }
}

/// The table alone: the first three pins across, and the others down.
fn matrix(figure: &mut Figure, slot: Rect, table: &CellTable) {
    let (across, down) = table.kind.pins.split_at(3);
    let grey = Font::SMALL.centred().coloured(GREY);
    let pins = format!("across: {}; down: {}", across.join(" "), down.join(" "));
    let at = (slot.right(), slot.y + TITLE / 2.0);
    figure.canvas.text(at, &grey.fitted(&pins, slot.width / 2.0), grey.at(Anchor::End));
    let width = (slot.width - GUTTER) / 27.0;
    for index in 0..table.entries.len() {
        let row = index / 27;
        let column = index % 27;
        let x = slot.x + GUTTER + column as f64 * width;
        let y = slot.y + TITLE + (row + 1) as f64 * TABLE_ROW;
        let rect = Rect { x, y, width, height: TABLE_ROW };
        let parts = [pattern(column, 3), pattern(row, down.len())];
        entry(figure, rect, table, &parts.concat());
        if row == 0 {
            figure.canvas.text((rect.centre_x(), y - TABLE_ROW / 2.0), &spell(&parts[0]), grey);
        }
        if column == 0 {
            figure.canvas.text((x - 4.0, rect.centre_y()), &spell(&parts[1]), grey.at(Anchor::End));
        }
    }
}
