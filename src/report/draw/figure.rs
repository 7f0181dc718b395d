//! A figure grows downwards: rows of panels, then legends, which so never cover data.

use super::axis::Axis;
use super::canvas::{Canvas, Rect};
use super::chart::axes;
use super::font::Font;
use super::style::{Colour, GREY, INK, Style};

/// Across a page of two columns, this makes labels about eight points high.
pub const WIDTH: f64 = 760.0;
const MARGIN: f64 = 8.0;
const LINE: f64 = 17.0;
/// The room for a legend's sample, and the gap after its label.
const SAMPLE: f64 = 28.0;
const GAP: f64 = 16.0;
const COLOUR_STEPS: usize = 128;

struct LegendEntry {
    label: String,
    style: Style,
}

impl LegendEntry {
    fn width(&self) -> f64 {
        SAMPLE + Font::TICK.width(&self.label) + GAP
    }
}

struct LegendLine {
    entries: Vec<LegendEntry>,
    width: f64,
}

pub struct Figure {
    pub canvas: Canvas,
    /// The entries of the next legend.
    keys: Vec<LegendEntry>,
    bottom: f64,
}

impl Figure {
    pub const ROOM: f64 = WIDTH - 2.0 * MARGIN;

    pub fn new() -> Figure {
        Figure { canvas: Canvas::default(), keys: Vec::new(), bottom: MARGIN }
    }

    /// Takes a strip of the whole width, in `count` equal slots.
    pub fn slots(&mut self, count: usize, height: f64) -> Vec<Rect> {
        let y = self.bottom;
        let width = Figure::ROOM / count as f64;
        self.bottom += height;
        (0..count).map(|slot| Rect { x: MARGIN + slot as f64 * width, y, width, height }).collect()
    }

    pub fn row<const N: usize>(&mut self, height: f64) -> [Rect; N] {
        self.slots(N, height).try_into().expect("as many as were asked for")
    }

    /// Adds an entry to the next legend, unless the label is empty or there already.
    pub fn key(&mut self, label: &str, style: Style) {
        if !label.is_empty() && self.keys.iter().all(|key| key.label != label) {
            self.keys.push(LegendEntry { label: label.into(), style });
        }
    }

    /// Draws the entries since the last legend.
    pub fn legend(&mut self) {
        let mut lines: Vec<LegendLine> = Vec::new();
        for mut entry in std::mem::take(&mut self.keys) {
            entry.label = Font::TICK.fitted(&entry.label, Figure::ROOM - SAMPLE - GAP);
            let width = entry.width();
            match lines.last_mut() {
                Some(line) if line.width + width <= Figure::ROOM => {
                    line.entries.push(entry);
                    line.width += width;
                }
                _ => lines.push(LegendLine { entries: vec![entry], width }),
            }
        }
        for line in &lines {
            self.legend_line(line);
        }
    }

    fn legend_line(&mut self, line: &LegendLine) {
        let [slot] = self.row(LINE);
        let y = slot.centre_y();
        let left = (WIDTH - line.width + GAP) / 2.0;
        let mut offset = 0.0;
        for entry in &line.entries {
            let x = left + offset;
            self.canvas.line(&[(x, y), (x + SAMPLE - 6.0, y)], entry.style);
            self.canvas.mark((x + SAMPLE / 2.0 - 3.0, y), entry.style);
            self.canvas.text((x + SAMPLE, y), &entry.label, Font::TICK);
            offset += entry.width();
        }
    }

    /// The scale of a map in viridis.
    pub fn colour_bar(&mut self, axis: &Axis) {
        let [slot] = self.row(58.0);
        let bar = Rect { x: WIDTH / 4.0, y: slot.y + 6.0, width: WIDTH / 2.0, height: 10.0 };
        let share = |step: usize| step as f64 / (COLOUR_STEPS - 1) as f64;
        let colours: Vec<Colour> = (0..COLOUR_STEPS).map(share).map(Colour::viridis).collect();
        self.canvas.raster(bar, COLOUR_STEPS, &colours);
        self.canvas.outline(bar, Style::line(INK).wide(0.8));
        let unruled = Axis { ruled: false, ..axis.clone() };
        axes(&mut self.canvas, bar, &unruled, &Axis::categories("", []));
    }

    /// The SVG, with any legend that is still due.
    pub fn finish(mut self, footer: &str) -> String {
        self.legend();
        let font = Font::SMALL.centred().coloured(GREY);
        let [slot] = self.row(LINE + 4.0);
        let (x, y) = slot.centre();
        self.canvas.text((x, y + 3.0), &font.fitted(footer, Figure::ROOM), font);
        self.canvas.svg(WIDTH, (self.bottom + MARGIN / 2.0).ceil())
    }
}
