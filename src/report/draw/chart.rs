//! Sets Plotters up on a frame: its coordinates, grid, ticks and labels.

use plotters::coord::cartesian::Cartesian2d;
use plotters::prelude::{ChartBuilder, ChartContext, TextStyle};

use super::axis::{Axis, Tick};
use super::backend::{Pen, area, fine};
use super::canvas::{Canvas, Rect};
use super::font::Font;
use super::style::{INK, PALE, Style};

pub const FRAME: Style = Style::line(INK).wide(0.8);
const GRID: Style = Style::line(PALE).wide(0.6);
pub const TICK: f64 = 4.0;
/// From the frame to the foot of the name of the x axis.
const BELOW: f64 = 34.5;
/// How far that name may reach beyond the frame.
const OVERHANG: f64 = 16.0;

pub const INFALLIBLE: &str = "the canvas takes everything";

pub type Chart<'a> = ChartContext<'a, Pen<'a>, Cartesian2d<&'a Axis, &'a Axis>>;

/// A chart on `frame`, with room for labels to its left and below it.
pub fn chart<'a>(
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

pub fn widest(axis: &Axis) -> f64 {
    axis.ticks.iter().map(|tick| Font::TICK.width(&tick.label)).fold(0.0, f64::max)
}

/// Keeps every n-th tick, with n so large that labels of `size` keep apart along `length`.
fn spaced(axis: &Axis, length: f64, size: f64) -> Axis {
    let at = |tick: &Tick| axis.share(tick.value) * length;
    let gaps = axis.ticks.windows(2).map(|pair| (at(&pair[1]) - at(&pair[0])).abs());
    let stride = (size / gaps.fold(f64::MAX, f64::min)).ceil().max(1.0) as usize;
    Axis { ticks: axis.ticks.iter().step_by(stride).cloned().collect(), ..axis.clone() }
}

/// The grid, the ticks and the names of the axes.
pub fn axes(canvas: &mut Canvas, frame: Rect, x: &Axis, y: &Axis) {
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
        .x_desc(Font::LABEL.fitted(&x.label, frame.width + 2.0 * OVERHANG))
        .y_desc(&y.label)
        .draw()
        .expect(INFALLIBLE);
}
