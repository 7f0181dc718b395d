//! One pair of axes, on which data are drawn in their own units.

use super::axis::Axis;
use super::canvas::{Canvas, Point, Rect};
use super::figure::Figure;
use super::font::{Anchor, Font};
use super::style::{Colour, INK, PALE, Style, WHITE};

const FRAME: Style = Style::line(INK).wide(0.8);
const GRID: Style = Style::line(PALE).wide(0.6);
const TICK: f64 = 4.0;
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

impl<'a> Panel<'a> {
    /// What a slot needs beyond its frame, across and down.
    pub const SURROUND: Point = (LEFT + RIGHT, TOP + BOTTOM);

    pub(super) fn new(
        figure: &'a mut Figure,
        slot: Rect,
        title: &str,
        x: Axis,
        mut y: Axis,
    ) -> Self {
        y.ticks.iter_mut().for_each(|tick| tick.1 = Font::TICK.fitted(&tick.1, slot.width * 0.4));
        let widest: f64 = y.ticks.iter().map(|tick| Font::TICK.width(&tick.1)).fold(0.0, f64::max);
        let named: f64 = if y.label.is_empty() { 12.0 } else { 30.0 };
        let frame: Rect = Rect::between(
            (
                slot.x + LEFT.max(widest + named).round(),
                slot.y + if title.is_empty() { 4.0 } else { TOP },
            ),
            (slot.right() - RIGHT, slot.bottom() - if x.label.is_empty() { TOP } else { BOTTOM }),
        );
        let canvas: &mut Canvas = &mut figure.canvas;
        let title: String = Font::TITLE.fitted(title, frame.width + RIGHT);
        canvas.text((frame.x, frame.y - 12.0), &title, Font::TITLE);
        label_below(canvas, frame, &x);
        label_beside(canvas, frame, &y, widest);
        let [columns, rows]: [Vec<f64>; 2] = [&x, &y]
            .map(|axis| axis.ticks.iter().filter(|_| axis.ruled).map(|tick| tick.0).collect());
        let mut panel: Panel = Panel { figure, frame, x, y };
        columns.into_iter().for_each(|at| panel.vertical("", GRID, at));
        rows.into_iter().for_each(|at| panel.horizontal("", GRID, at));
        panel
    }

    pub fn canvas(&mut self) -> &mut Canvas {
        &mut self.figure.canvas
    }

    pub fn place(&self, (x, y): Point) -> Point {
        let frame: Rect = self.frame;
        (frame.x + self.x.share(x) * frame.width, frame.bottom() - self.y.share(y) * frame.height)
    }

    /// A line, markers or both, and an entry in the legend.
    pub fn series(&mut self, label: &str, style: Style, data: impl IntoIterator<Item = Point>) {
        let known = data.into_iter().filter(|(x, y)| !x.is_nan() && !y.is_nan());
        let points: Vec<Point> = known.map(|point| self.place(point)).collect();
        if !points.is_empty() {
            self.figure.key(label, style);
        }
        self.canvas().line(&points, style);
        points.into_iter().for_each(|point| self.canvas().mark(point, style));
    }

    pub fn horizontal(&mut self, label: &str, style: Style, y: f64) {
        self.series(label, style, [(self.x.low, y), (self.x.high, y)]);
    }

    pub fn vertical(&mut self, label: &str, style: Style, x: f64) {
        self.series(label, style, [(x, self.y.low), (x, self.y.high)]);
    }

    /// Fills the rectangle between two corners.
    pub fn area(&mut self, label: &str, colour: Colour, from: Point, to: Point) {
        let rect: Rect = Rect::between(self.place(from), self.place(to));
        if rect.width > 0.0 && rect.height > 0.0 {
            self.figure.key(label, Style::patch(colour));
            self.canvas().fill(rect, colour);
        }
    }

    /// Boxed text beside a point, kept inside the frame.
    pub fn badge(&mut self, at: Point, text: &str, colour: Colour) {
        let room: Rect = self.frame.inset(1.0);
        let text: String = Font::SMALL.fitted(text, room.width * 0.45);
        let (width, height): (f64, f64) = (Font::SMALL.width(&text) + 7.0, 14.0);
        let (x, y): Point = self.place(at);
        let x: f64 = if x + width + TICK < room.right() { x + TICK } else { x - TICK - width };
        let y: f64 = (y - height / 2.0).min(room.bottom() - height).max(room.y);
        let rect: Rect = Rect { x, y, width, height };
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

/// Every n-th tick, with n so large that labels of `size` keep apart along `length`.
fn spaced(axis: &Axis, length: f64, size: f64) -> impl Iterator<Item = (f64, &str)> {
    let at = move |tick: &(f64, String)| -> f64 { axis.share(tick.0) * length };
    let gaps = axis.ticks.windows(2).map(|pair| (at(&pair[1]) - at(&pair[0])).abs());
    let stride: usize = (size / gaps.fold(f64::MAX, f64::min)).ceil().max(1.0) as usize;
    axis.ticks.iter().step_by(stride).map(move |tick| (at(tick), tick.1.as_str()))
}

pub(super) fn label_below(canvas: &mut Canvas, frame: Rect, axis: &Axis) {
    let widest: f64 = axis.ticks.iter().map(|tick| Font::TICK.width(&tick.1)).fold(0.0, f64::max);
    for (along, text) in spaced(axis, frame.width, widest + 4.0) {
        let (x, y): Point = (frame.x + along, frame.bottom());
        canvas.line(&[(x, y), (x, y + TICK)], FRAME);
        canvas.text((x, y + 13.0), text, Font::TICK.centred());
    }
    let label: String = Font::LABEL.fitted(&axis.label, frame.width + 2.0 * RIGHT);
    canvas.text((frame.centre().0, frame.bottom() + 30.0), &label, Font::LABEL.centred());
}

fn label_beside(canvas: &mut Canvas, frame: Rect, axis: &Axis, widest: f64) {
    for (along, text) in spaced(axis, frame.height, Font::TICK.size + 1.0) {
        let (x, y): Point = (frame.x, frame.bottom() - along);
        canvas.line(&[(x - TICK, y), (x, y)], FRAME);
        canvas.text((x - TICK - 3.0, y), text, Font::TICK.at(Anchor::End));
    }
    let at: Point = (frame.x - widest - 20.0, frame.centre().1);
    canvas.text(at, &axis.label, Font::LABEL.centred().upright());
}
