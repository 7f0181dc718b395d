//! The paths of a hazard from its sources to its endpoint, with the value on every pin.

use super::facts::Described;
use crate::logic::{Function, Trit};
use crate::netlist::Chip;
use crate::proof::{Branch, Step};
use crate::report::draw::style::{GREY, INK, PALE, Style, VERMILION, WHITE};
use crate::report::draw::{Anchor, Canvas, Figure, Font, Point, Rect};
use crate::report::formatting::count;

/// Boxes from the sources to the endpoint. Longer chains are summed up in one.
const COLUMNS: usize = 8;
const BOX_HEIGHT: f64 = 32.0;
const MAX_BOX_WIDTH: f64 = 150.0;
/// Between columns, for the wires.
const GAP: f64 = 18.0;
const LINE: f64 = 12.5;
const TITLE: f64 = 26.0;
const WIRE: Style = Style::line(VERMILION).wide(1.6);

#[derive(Clone, PartialEq)]
struct Block {
    title: String,
    subtitle: String,
    /// Its stable pins, each with its net and value.
    sides: Vec<String>,
}

fn gate(chip: &Chip, step: &Step) -> Block {
    let kind = chip.logic.kind_of(step.gate);
    let pins = kind.pins.iter().zip(&chip.logic.gates[step.gate].inputs).zip(&step.pins);
    let side = |((pin, &net), trit)| format!("{pin}: {} = {trit}", chip.net_name(net));
    Block {
        title: kind.name.rsplit("__").next().unwrap_or("").into(),
        subtitle: chip.gate_name(step.gate),
        sides: pins.filter(|it| *it.1 != Trit::M).map(side).collect(),
    }
}

/// At `most` so many blocks, without buffers. The last gates stay, as they are nearest the fault.
fn chain(chip: &Chip, steps: &[Step], most: usize) -> Vec<Block> {
    let buffer = Function::new(1, |x| x[0]);
    let steps: Vec<&Step> =
        steps.iter().filter(|step| chip.logic.kind_of(step.gate).function != buffer).collect();
    let hidden = if steps.len() > most { steps.len() - most + 1 } else { 0 };
    let summary = (hidden > 0).then(|| Block {
        title: count(hidden, "gate"),
        subtitle: "not drawn".into(),
        sides: Vec::new(),
    });
    summary.into_iter().chain(steps[hidden..].iter().map(|step| gate(chip, step))).collect()
}

fn draw(canvas: &mut Canvas, rect: Rect, block: &Block, is_marked: bool) {
    canvas.fill(rect, if is_marked { VERMILION.tint(0.15) } else { WHITE });
    canvas.outline(rect, Style::line(if is_marked { VERMILION } else { INK }).wide(1.0));
    let (x, y) = rect.centre();
    let mut line = |y: f64, text: &str, font: Font, room: f64| {
        canvas.text((x, y), &font.fitted(text, room), font.centred())
    };
    line(y - 7.0, &block.title, Font::TICK, rect.width - 4.0);
    line(y + 7.0, &block.subtitle, Font::SMALL.coloured(GREY), rect.width - 4.0);
    for (index, side) in block.sides.iter().enumerate() {
        line(
            rect.bottom() + LINE * (index as f64 + 0.8),
            side,
            Font::SMALL,
            rect.width + GAP / 2.0,
        );
    }
}

/// It turns in the gap before `to`, or in the one after `from` if it `forks`.
fn wire(canvas: &mut Canvas, from: Point, to: Point, forks: bool) {
    let x = if forks { from.0 + GAP / 3.0 } else { to.0 - GAP / 2.0 };
    canvas.line(&[from, (x, from.1), (x, to.1), to], WIRE);
}

pub fn schematic(described: Described) -> Option<Figure> {
    let (chip, paths) = (described.chip(), &described.finding.paths);
    let (first, (origin, after)) = (paths.branches.first()?, paths.trunk.split_first()?);
    let source = |branch: &Branch| Block {
        title: chip.net_name(branch.source),
        subtitle: "M".into(),
        sides: Vec::new(),
    };
    let is_shared = |at: &usize| {
        paths
            .branches
            .iter()
            .all(|it| it.steps.get(*at).map(|step| step.gate) == Some(first.steps[*at].gate))
    };
    let has_stem =
        paths.branches.len() > 1 && paths.branches.iter().all(|it| it.source == first.source);
    let shared = (0..first.steps.len()).take_while(|at| has_stem && is_shared(at)).count();
    let stem: Vec<Block> = if has_stem {
        [vec![source(first)], chain(chip, &first.steps[..shared], 1)].concat()
    } else {
        Vec::new()
    };
    let end = Block {
        title: described.entry.name(chip).into(),
        subtitle: format!("M, not {}", described.finding.due?),
        sides: Vec::new(),
    };
    let trunk = [vec![gate(chip, origin)], chain(chip, after, 1), vec![end]].concat();
    let room = COLUMNS - trunk.len() - stem.len().max(1);
    let row = |it: &Branch| {
        [Vec::from_iter((!has_stem).then(|| source(it))), chain(chip, &it.steps[shared..], room)]
            .concat()
    };
    let rows: Vec<Vec<Block>> = paths.branches.iter().map(row).collect();

    let middle = rows.iter().map(Vec::len).max().unwrap_or(0);
    let columns = (stem.len() + middle + trunk.len()) as f64;
    let width = (Figure::ROOM / columns - GAP).min(MAX_BOX_WIDTH);
    let depth = |blocks: &[Block]| {
        BOX_HEIGHT + LINE * (1 + blocks.iter().map(|it| it.sides.len()).max().unwrap_or(0)) as f64
    };
    let pitch = rows.iter().map(|row| depth(row)).fold(0.0, f64::max);
    let centre = pitch * (rows.len() - 1) as f64 / 2.0;
    let mut figure = Figure::new();
    let [title] = figure.row(TITLE);
    let [area] =
        figure.row((pitch * rows.len() as f64).max(centre + depth(&stem).max(depth(&trunk))));
    let canvas = &mut figure.canvas;
    canvas.line(&[(title.x, title.y), (title.right(), title.y)], Style::line(PALE));
    let condition = Font::TICK.fitted(&described.condition(6), title.width);
    canvas.text((title.x, title.centre().1), &condition, Font::TICK.at(Anchor::Start));
    let left = area.centre().0 - (columns * (width + GAP) - GAP) / 2.0;
    let rect = |column: usize, y: f64| Rect {
        x: left + column as f64 * (width + GAP),
        y: area.y + y,
        width,
        height: BOX_HEIGHT,
    };
    let place =
        |canvas: &mut Canvas, blocks: &[Block], column: usize, y: f64, mut from: Option<Point>| {
            for (index, block) in blocks.iter().enumerate() {
                let rect = rect(column + index, y);
                from.into_iter()
                    .for_each(|from| wire(canvas, from, (rect.x, rect.centre().1), true));
                draw(canvas, rect, block, column + index == stem.len() + middle);
                from = Some((rect.right(), rect.centre().1));
            }
            from
        };
    let (fork, meeting) =
        (place(canvas, &stem, 0, centre, None), rect(stem.len() + middle, centre));
    for (index, row) in rows.iter().enumerate() {
        let y = pitch * index as f64;
        let mut from = place(canvas, row, stem.len(), y, fork)?;
        if row.is_empty() && middle > 0 {
            let bypass = (from.0 + GAP, rect(0, y).centre().1);
            wire(canvas, from, bypass, true);
            from = bypass;
        }
        wire(
            canvas,
            from,
            (meeting.x, meeting.y + BOX_HEIGHT * (index + 1) as f64 / (rows.len() + 1) as f64),
            false,
        );
    }
    place(canvas, &trunk, stem.len() + middle, centre, None);
    Some(figure)
}
