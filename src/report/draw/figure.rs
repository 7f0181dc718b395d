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

/// An entry of a legend, and its offset in the line.
type LegendEntry = (f64, String, Style);

pub struct Figure {
    pub canvas: Canvas,
    /// The entries of the next legend.
    keys: Vec<(String, Style)>,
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
        if !label.is_empty() && self.keys.iter().all(|key| key.0 != label) {
            self.keys.push((label.into(), style));
        }
    }

    /// Draws the entries since the last legend.
    pub fn legend(&mut self) {
        let mut lines: Vec<(f64, Vec<LegendEntry>)> = Vec::new();
        for (label, style) in std::mem::take(&mut self.keys) {
            let label: String = Font::TICK.fitted(&label, Figure::ROOM - SAMPLE - GAP);
            let width = SAMPLE + Font::TICK.width(&label) + GAP;
            match lines.last_mut().filter(|line| line.0 + width <= Figure::ROOM) {
                Some((used, entries)) => {
                    entries.push((*used, label, style));
                    *used += width;
                }
                None => lines.push((width, vec![(0.0, label, style)])),
            }
        }
        for (used, entries) in lines {
            let y = self.row::<1>(LINE)[0].centre().1;
            for (offset, label, style) in entries {
                let x = (WIDTH - used + GAP) / 2.0 + offset;
                self.canvas.line(&[(x, y), (x + SAMPLE - 6.0, y)], style);
                self.canvas.mark((x + SAMPLE / 2.0 - 3.0, y), style);
                self.canvas.text((x + SAMPLE, y), &label, Font::TICK);
            }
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
