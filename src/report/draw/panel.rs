//! One pair of axes, on which data are drawn in their own units.

use plotters::coord::cartesian::Cartesian2d;
use plotters::prelude::{
    ChartBuilder, ChartContext, Color, LineSeries, RGBColor, Rectangle, TextStyle,
};

use super::axis::Axis;
use super::backend::{Pen, area, fine};
use super::canvas::{Canvas, Point, Rect};
use super::figure::Figure;
use super::font::Font;
use super::style::{Colour, INK, PALE, Style, WHITE};

const FRAME: Style = Style::line(INK).wide(0.8);
const GRID: Style = Style::line(PALE).wide(0.6);
const TICK: f64 = 4.0;
/// From the frame to the foot of the name of the x axis.
const BELOW: f64 = 34.5;
/// The room around a frame. Long tick labels take more on the left.
const TOP: f64 = 24.0;
const RIGHT: f64 = 16.0;
const BOTTOM: f64 = 44.0;
const LEFT: f64 = 76.0;

const INFALLIBLE: &str = "the canvas takes everything";

type Chart<'a> = ChartContext<'a, Pen<'a>, Cartesian2d<&'a Axis, &'a Axis>>;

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
        let named = if y.label.is_empty() { 12.0 } else { 30.0 };
        let frame = Rect::between(
            (
                slot.x + LEFT.max(widest(&y) + named).round(),
                slot.y + if title.is_empty() { 4.0 } else { TOP },
            ),
            (slot.right() - RIGHT, slot.bottom() - if x.label.is_empty() { TOP } else { BOTTOM }),
        );
        let canvas = &mut figure.canvas;
        let title = Font::TITLE.fitted(title, frame.width + RIGHT);
        canvas.text((frame.x, frame.y - 12.0), &title, Font::TITLE);
        axes(canvas, frame, &x, &y);
        Panel { figure, frame, x, y }
    }

    fn chart(&mut self, dash: Option<&'static str>) -> Chart<'_> {
        chart(&mut self.figure.canvas, self.frame, 0.0, 0.0, [&self.x, &self.y], dash)
    }

    pub fn canvas(&mut self) -> &mut Canvas {
        &mut self.figure.canvas
    }

    pub fn place(&self, (x, y): Point) -> Point {
        let frame = self.frame;
        (frame.x + self.x.share(x) * frame.width, frame.bottom() - self.y.share(y) * frame.height)
    }

    /// A line, markers or both, and an entry in the legend.
    pub fn series(&mut self, label: &str, style: Style, data: impl IntoIterator<Item = Point>) {
        let points: Vec<Point> =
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
    pub fn area(&mut self, label: &str, colour: Colour, from: Point, to: Point) {
        let rect = Rect::between(self.place(from), self.place(to));
        if rect.width > 0.0 && rect.height > 0.0 {
            self.figure.key(label, Style::patch(colour));
            let patch = Rectangle::new([from, to], RGBColor::from(colour).filled());
            self.chart(None).draw_series([patch]).expect(INFALLIBLE);
        }
    }

    /// Boxed text beside a point, kept inside the frame.
    pub fn badge(&mut self, at: Point, text: &str, colour: Colour) {
        let room = self.frame.inset(1.0);
        let text = Font::SMALL.fitted(text, room.width * 0.45);
        let (width, height) = (Font::SMALL.width(&text) + 7.0, 14.0);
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

/// A chart on `frame`, with room for labels to its left and below it.
fn chart<'a>(
    canvas: &'a mut Canvas,
    frame: Rect,
    left: f64,
    below: f64,
    [x, y]: [&'a Axis; 2],
    dash: Option<&'static str>,
) -> Chart<'a> {
    let whole = Rect::between((frame.x - left, frame.y), (frame.right(), frame.bottom() + below));
    ChartBuilder::on(&area(canvas, whole, dash))
        .y_label_area_size(fine(left))
        .x_label_area_size(fine(below))
        .build_cartesian_2d(x, y)
        .expect(INFALLIBLE)
}

fn widest(axis: &Axis) -> f64 {
    axis.ticks.iter().map(|tick| Font::TICK.width(&tick.1)).fold(0.0, f64::max)
}

/// Keeps every n-th tick, with n so large that labels of `size` keep apart along `length`.
fn spaced(axis: &Axis, length: f64, size: f64) -> Axis {
    let at = |tick: &(f64, String)| axis.share(tick.0) * length;
    let gaps = axis.ticks.windows(2).map(|pair| (at(&pair[1]) - at(&pair[0])).abs());
    let stride = (size / gaps.fold(f64::MAX, f64::min)).ceil().max(1.0) as usize;
    Axis { ticks: axis.ticks.iter().step_by(stride).cloned().collect(), ..axis.clone() }
}

/// The grid, the ticks and the names of the axes.
pub(super) fn axes(canvas: &mut Canvas, frame: Rect, x: &Axis, y: &Axis) {
    let x = spaced(x, frame.width, widest(x) + 4.0);
    let y = spaced(y, frame.height, Font::TICK.size + 1.0);
    let mut chart = chart(canvas, frame, widest(&y) + 25.0, BELOW, [&x, &y], None);
    let mut mesh = chart.configure_mesh();
    if !x.ruled {
        mesh.disable_x_mesh();
    }
    if !y.ruled {
        mesh.disable_y_mesh();
    }
    mesh.bold_line_style(GRID)
        .axis_style(FRAME)
        .set_all_tick_mark_size(fine(TICK))
        .label_style(TextStyle::from(Font::TICK))
        .axis_desc_style(TextStyle::from(Font::LABEL))
        .x_desc(Font::LABEL.fitted(&x.label, frame.width + 2.0 * RIGHT))
        .y_desc(&y.label)
        .draw()
        .expect(INFALLIBLE);
}
