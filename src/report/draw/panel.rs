//! One pair of axes, on which data are drawn in their own units.

use plotters::prelude::{Color, LineSeries, RGBColor, Rectangle};

use super::axis::Axis;
use super::canvas::{Canvas, Position, Rect};
use super::chart::{Chart, FRAME, INFALLIBLE, TICK, axes, chart, widest};
use super::figure::Figure;
use super::font::Font;
use super::style::{Colour, Style, WHITE};

/// The room around a frame. Long tick labels take more on the left.
const TOP: f64 = 24.0;
const RIGHT: f64 = 16.0;
const BOTTOM: f64 = 44.0;
const LEFT: f64 = 76.0;

pub struct Panel<'a> {
    pub figure: &'a mut Figure,
    pub frame: Rect,
    pub x: Axis,
    pub y: Axis,
}

impl Figure {
    /// Axes and their labels, which fill `slot`.
    pub fn panel(&mut self, slot: Rect, title: &str, x: Axis, mut y: Axis) -> Panel<'_> {
        for tick in &mut y.ticks {
            tick.label = Font::TICK.fitted(&tick.label, slot.width * 0.4);
        }
        let label_width = if y.label.is_empty() { 12.0 } else { 30.0 };
        let left = slot.x + LEFT.max(widest(&y) + label_width).round();
        let top = slot.y + if title.is_empty() { 4.0 } else { TOP };
        let bottom = slot.bottom() - if x.label.is_empty() { TOP } else { BOTTOM };
        let frame = Rect::between((left, top), (slot.right() - RIGHT, bottom));
        let canvas = &mut self.canvas;
        let title = Font::TITLE.fitted(title, frame.width + RIGHT);
        canvas.text((frame.x, frame.y - 12.0), &title, Font::TITLE);
        axes(canvas, frame, &x, &y);
        Panel { figure: self, frame, x, y }
    }
}

impl Panel<'_> {
    /// What a slot needs beyond its frame.
    pub const SPARE_WIDTH: f64 = LEFT + RIGHT;
    pub const SPARE_HEIGHT: f64 = TOP + BOTTOM;

    fn chart(&mut self, dash: Option<&'static str>) -> Chart<'_> {
        chart(&mut self.figure.canvas, self.frame, 0.0, 0.0, [&self.x, &self.y], dash)
    }

    pub fn canvas(&mut self) -> &mut Canvas {
        &mut self.figure.canvas
    }

    pub fn place(&self, (x, y): Position) -> Position {
        let frame = self.frame;
        (frame.x + self.x.share(x) * frame.width, frame.bottom() - self.y.share(y) * frame.height)
    }

    /// A line, markers or both, and an entry in the legend.
    pub fn series(&mut self, label: &str, style: Style, data: impl IntoIterator<Item = Position>) {
        let points: Vec<Position> =
            data.into_iter().filter(|(x, y)| !x.is_nan() && !y.is_nan()).collect();
        if !points.is_empty() {
            self.figure.key(label, style);
        }
        let line = LineSeries::new(points.iter().copied(), style);
        self.chart(style.dash).draw_series(line).expect(INFALLIBLE);
        for point in points {
            let at = self.place(point);
            self.canvas().mark(at, style);
        }
    }

    pub fn horizontal(&mut self, label: &str, style: Style, y: f64) {
        self.series(label, style, [(self.x.low, y), (self.x.high, y)]);
    }

    pub fn vertical(&mut self, label: &str, style: Style, x: f64) {
        self.series(label, style, [(x, self.y.low), (x, self.y.high)]);
    }

    /// Fills the rectangle between two corners.
    pub fn area(&mut self, label: &str, colour: Colour, from: Position, to: Position) {
        let rect = Rect::between(self.place(from), self.place(to));
        if rect.width > 0.0 && rect.height > 0.0 {
            self.figure.key(label, Style::patch(colour));
            let patch = Rectangle::new([from, to], RGBColor::from(colour).filled());
            self.chart(None).draw_series([patch]).expect(INFALLIBLE);
        }
    }

    /// Boxed text beside a point, kept inside the frame.
    pub fn badge(&mut self, at: Position, text: &str, colour: Colour) {
        let room = self.frame.inset(1.0);
        let text = Font::SMALL.fitted(text, room.width * 0.45);
        let width = Font::SMALL.width(&text) + 7.0;
        let height = 14.0;
        let (x, y) = self.place(at);
        let x = if x + width + TICK < room.right() { x + TICK } else { x - TICK - width };
        let y = (y - height / 2.0).min(room.bottom() - height).max(room.y);
        let rect = Rect { x, y, width, height };
        self.canvas().fill(rect, WHITE);
        self.canvas().outline(rect, Style::line(colour).wide(1.0));
        self.canvas().text(rect.centre(), &text, Font::SMALL.centred());
    }
}

/// The frame comes last, so that no area covers it.
impl Drop for Panel<'_> {
    fn drop(&mut self) {
        self.figure.canvas.outline(self.frame, FRAME);
    }
}
