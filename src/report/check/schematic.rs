//! Draws a few paths through a chip from left to right, a row for each.

use std::collections::{BTreeSet, HashMap};

use crate::netlist::Net;
use crate::report::draw::style::{GREY, INK, PALE, Style, VERMILION, WHITE};
use crate::report::draw::{Anchor, Canvas, Figure, Font, Rect};
use crate::report::formatting::count;

/// With more boxes in a row than this, chains of gates are summed up in one.
const COLUMNS: usize = 7;
const BOX_HEIGHT: f64 = 32.0;
const MIN_BOX_WIDTH: f64 = 56.0;
const MAX_BOX_WIDTH: f64 = 190.0;
/// Between columns, for the wires.
const GAP: f64 = 20.0;
const MAX_GAP: f64 = 44.0;
const LINE: f64 = 12.5;
const TITLE: f64 = 26.0;
const WIRE: Style = Style::line(VERMILION).wide(1.6);

/// What a box stands for. Paths that name the same one share it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum BlockKey {
    Net(Net),
    Endpoint(usize),
    /// An endpoint that the register of another one feeds.
    Reader(usize),
}

#[derive(Clone, Default)]
pub struct SchematicBlock {
    pub title: String,
    pub subtitle: String,
    /// Lines under the box.
    pub sides: Vec<String>,
    pub is_marked: bool,
}

#[derive(Clone, Default)]
pub struct PathSchematic {
    blocks: Vec<SchematicBlock>,
    known: HashMap<BlockKey, usize>,
    /// Indices of blocks. Together they close no loop.
    paths: Vec<Vec<usize>>,
}

/// Where a block goes.
#[derive(Clone, Copy)]
struct BlockPosition {
    row: usize,
    column: usize,
}

impl SchematicBlock {
    pub fn plain(title: &str, subtitle: &str) -> SchematicBlock {
        SchematicBlock {
            title: title.into(),
            subtitle: subtitle.into(),
            ..SchematicBlock::default()
        }
    }

    fn width(&self) -> f64 {
        let small = self.sides.iter().chain([&self.subtitle]).map(|it| Font::SMALL.width(it));
        let widest = small.fold(Font::TICK.width(&self.title), f64::max);
        (widest + 10.0).clamp(MIN_BOX_WIDTH, MAX_BOX_WIDTH)
    }

    fn height(&self) -> f64 {
        BOX_HEIGHT + LINE * (self.sides.len() + 1) as f64
    }

    fn draw(&self, canvas: &mut Canvas, rect: Rect) {
        canvas.fill(rect, if self.is_marked { VERMILION.tint(0.15) } else { WHITE });
        canvas.outline(rect, Style::line(if self.is_marked { VERMILION } else { INK }).wide(1.0));
        let (x, y) = rect.centre();
        let mut line = |y: f64, text: &str, font: Font| {
            canvas.text((x, y), &font.fitted(text, rect.width - 4.0), font.centred())
        };
        line(if self.subtitle.is_empty() { y } else { y - 7.0 }, &self.title, Font::TICK);
        line(y + 7.0, &self.subtitle, Font::SMALL.coloured(GREY));
        for (index, side) in self.sides.iter().enumerate() {
            line(rect.bottom() + LINE * (index as f64 + 0.8), side, Font::SMALL);
        }
    }
}

/// The widths, with the widest cut down until all fit in `room`.
fn fitted(mut widths: Vec<f64>, room: f64) -> Vec<f64> {
    let mut cap = MAX_BOX_WIDTH;
    while widths.iter().sum::<f64>() > room && cap > LINE {
        cap -= 1.0;
        for width in &mut widths {
            *width = width.min(cap);
        }
    }
    widths
}

impl PathSchematic {
    /// A node that is there already keeps its block. A path goes on in the row that ends at its start.
    pub fn add(&mut self, path: Vec<(BlockKey, SchematicBlock)>) {
        let mut index = |(node, block): (BlockKey, SchematicBlock)| {
            *self.known.entry(node).or_insert_with(|| {
                self.blocks.push(block);
                self.blocks.len() - 1
            })
        };
        let path: Vec<usize> = path.into_iter().map(&mut index).collect();
        match self.paths.iter_mut().find(|earlier| earlier.last() == path.first()) {
            Some(earlier) => earlier.extend(&path[1..]),
            None => self.paths.push(path),
        }
    }

    fn wires(&self) -> BTreeSet<[usize; 2]> {
        self.paths.iter().flat_map(|path| path.windows(2)).map(|pair| [pair[0], pair[1]]).collect()
    }

    /// Puts one box in the place of each unbranched chain of more than `most` unmarked gates.
    fn abridged(mut self, most: usize) -> PathSchematic {
        let wires = self.wires();
        let is_link: Vec<bool> = (0..self.blocks.len())
            .map(|at| {
                let ends = [0, 1].map(|end| wires.iter().filter(|wire| wire[end] == at).count());
                ends == [1, 1] && !self.blocks[at].is_marked
            })
            .collect();
        for path in &mut self.paths {
            let mut shorter = Vec::new();
            for chain in path.chunk_by(|&a, &b| is_link[a] && is_link[b]) {
                if chain.len() > most {
                    self.blocks[chain[0]] =
                        SchematicBlock::plain(&count(chain.len(), "gate"), "not drawn");
                    shorter.push(chain[0]);
                } else {
                    shorter.extend(chain);
                }
            }
            *path = shorter;
        }
        self
    }

    /// A block is in the row of the first path that has it, and right of all that feeds it.
    fn slots(&self) -> HashMap<usize, BlockPosition> {
        let mut slots: HashMap<usize, BlockPosition> = HashMap::new();
        for (row, path) in self.paths.iter().enumerate() {
            for &block in path {
                slots.entry(block).or_insert(BlockPosition { row, column: 0 });
            }
        }
        let wires = self.wires();
        for _ in 0..slots.len() {
            for [from, to] in &wires {
                let least = slots[from].column + 1;
                slots.entry(*to).and_modify(|slot| slot.column = slot.column.max(least));
            }
        }
        slots
    }

    fn columns(&self) -> usize {
        self.slots().values().map(|slot| slot.column + 1).max().unwrap_or(0)
    }

    pub fn draw(self, title: &str) -> Option<Figure> {
        let versions = [COLUMNS, 3, 2].map(|most| self.clone().abridged(most));
        let fitting = versions.into_iter().find(|it| it.columns() <= COLUMNS);
        let schematic = fitting.unwrap_or_else(|| self.abridged(1));
        if schematic.paths.is_empty() {
            return None;
        }
        Some(schematic.figure(title))
    }

    fn figure(&self, title: &str) -> Figure {
        let slots = self.slots();
        let mut widths = vec![0.0; self.columns()];
        let mut heights = vec![2.0 * LINE; self.paths.len()];
        for (&at, slot) in &slots {
            widths[slot.column] = self.blocks[at].width().max(widths[slot.column]);
            heights[slot.row] = self.blocks[at].height().max(heights[slot.row]);
        }
        let gaps = (widths.len() - 1) as f64;
        let widths = fitted(widths, Figure::ROOM - GAP * gaps);
        let spare = Figure::ROOM - widths.iter().sum::<f64>();
        let gap = (spare / gaps).min(MAX_GAP);

        let mut figure = Figure::new();
        let [head] = figure.row(TITLE);
        let [area] = figure.row(heights.iter().sum());
        let canvas = &mut figure.canvas;
        canvas.line(&[(head.x, head.y), (head.right(), head.y)], Style::line(PALE));
        canvas.text(
            (head.x, head.centre_y()),
            &Font::TICK.fitted(title, head.width),
            Font::TICK.at(Anchor::Start),
        );
        let left = area.x + (spare - gap * gaps) / 2.0;
        let top = |row: usize| area.y + heights[..row].iter().sum::<f64>();
        let rect = |at: usize| {
            let BlockPosition { row, column } = slots[&at];
            let x = left + widths[..column].iter().sum::<f64>() + gap * column as f64;
            Rect { x, y: top(row), width: widths[column], height: BOX_HEIGHT }
        };
        self.draw_wires(canvas, &rect, |row| top(row) + BOX_HEIGHT / 2.0);
        for at in BTreeSet::from_iter(slots.keys().copied()) {
            self.blocks[at].draw(canvas, rect(at));
        }
        figure
    }

    /// A wire runs along the row of the first path that has it, where no other path has a box.
    fn draw_wires(
        &self,
        canvas: &mut Canvas,
        rect: &dyn Fn(usize) -> Rect,
        middle: impl Fn(usize) -> f64,
    ) {
        let wires = self.wires();
        let mut drawn: BTreeSet<[usize; 2]> = BTreeSet::new();
        for (row, path) in self.paths.iter().enumerate() {
            for pair in path.windows(2) {
                let feeding = |wires: &BTreeSet<[usize; 2]>| {
                    wires.iter().filter(|[_, to]| *to == pair[1]).count()
                };
                let pin = feeding(&drawn);
                let pins = feeding(&wires);
                if !drawn.insert([pair[0], pair[1]]) {
                    continue;
                }
                let from = rect(pair[0]);
                let to = rect(pair[1]);
                let start = from.centre_y();
                let end = to.y + BOX_HEIGHT * (pin + 1) as f64 / (pins + 1) as f64;
                let level = middle(row);
                let fork = from.right() + GAP / 4.0;
                let join = to.x - GAP * 0.6 + GAP * 0.5 * pin as f64 / pins as f64;
                let points = [
                    (from.right(), start),
                    (fork, start),
                    (fork, level),
                    (join, level),
                    (join, end),
                    (to.x, end),
                ];
                canvas.line(&points, WIRE);
            }
        }
    }
}
