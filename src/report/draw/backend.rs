//! Lets plotters draw on the canvas.
//!
//! Its own SVG backend rounds to whole pixels and leaves text to the reader's fonts.

use std::convert::Infallible;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::prelude::{Color, DrawingArea, IntoDrawingArea, RGBColor, ShapeStyle, TextStyle};
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
    FontTransform,
};

use super::axis::Axis;
use super::canvas::{Canvas, HALF_CAP, Position, Rect};
use super::font::{Anchor, Font};
use super::style::{Colour, Style};

/// Plotters' coordinates are whole numbers, so it gets this many to a pixel.
const FINE: f64 = 10.0;
/// A figure has no set height; this is more than any needs.
const EXTENT: u32 = 1 << 24;

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

pub struct Pen<'a> {
    canvas: &'a mut Canvas,
    /// Plotters' styles have no dashes.
    dash: Option<&'static str>,
}

pub fn fine(length: f64) -> i32 {
    (length * FINE).round() as i32
}

/// The part of the canvas within `rect`.
pub fn area<'a>(
    canvas: &'a mut Canvas,
    rect: Rect,
    dash: Option<&'static str>,
) -> DrawingArea<Pen<'a>, Shift> {
    let size = (fine(rect.width) + 1, fine(rect.height) + 1);
    Pen { canvas, dash }.into_drawing_area().shrink((fine(rect.x), fine(rect.y)), size)
}

impl From<Colour> for RGBColor {
    fn from(Colour([red, green, blue]): Colour) -> RGBColor {
        RGBColor(red, green, blue)
    }
}

impl From<Style> for ShapeStyle {
    fn from(style: Style) -> ShapeStyle {
        ShapeStyle::from(RGBColor::from(style.colour)).stroke_width(fine(style.width) as u32)
    }
}

impl From<Font> for TextStyle<'static> {
    fn from(font: Font) -> TextStyle<'static> {
        let color = RGBColor::from(font.colour).to_backend_color();
        TextStyle { color, ..("sans-serif", font.size * FINE).into() }
    }
}

fn point((x, y): BackendCoord) -> Position {
    (f64::from(x) / FINE, f64::from(y) / FINE)
}

fn colour(color: BackendColor) -> Colour {
    Colour(color.rgb.into())
}

impl Pen<'_> {
    fn style(&self, style: &impl BackendStyle) -> Style {
        let width = f64::from(style.stroke_width()) / FINE;
        Style { dash: self.dash, ..Style::line(colour(style.color())).wide(width) }
    }
}

impl DrawingBackend for Pen<'_> {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        (EXTENT, EXTENT)
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, color: BackendColor) -> Drawn {
        self.draw_rect((x, y), (x + 1, y + 1), &color, true)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> Drawn {
        self.draw_path([from, to], style)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Drawn {
        let points: Vec<Position> = path.into_iter().map(point).collect();
        self.canvas.line(&points, self.style(style));
        Ok(())
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
        fill: bool,
    ) -> Drawn {
        let rect = Rect::between(point(from), point(to));
        if fill {
            self.canvas.fill(rect, colour(style.color()));
        } else {
            self.canvas.outline(rect, self.style(style));
        }
        Ok(())
    }

    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, at: BackendCoord) -> Drawn {
        let font = Font {
            size: style.size() / FINE,
            colour: colour(style.color()),
            anchor: match style.anchor().h_pos {
                HPos::Left => Anchor::Start,
                HPos::Center => Anchor::Middle,
                HPos::Right => Anchor::End,
            },
            upright: matches!(style.transform(), FontTransform::Rotate270),
        };
        let shift = match style.anchor().v_pos {
            VPos::Top => HALF_CAP * font.size,
            VPos::Center => 0.0,
            VPos::Bottom => -HALF_CAP * font.size,
        };
        let (x, y) = point(at);
        self.canvas.text(if font.upright { (x + shift, y) } else { (x, y + shift) }, text, font);
        Ok(())
    }
}

impl Ranged for &Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.share(*value) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        // Plotters asks a second time for minor ticks, of which there are none.
        if hint.weight().allow_light_points() {
            return Vec::new();
        }
        self.ticks.iter().map(|tick| tick.value).collect()
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.low..self.high
    }

    fn axis_pixel_range(&self, (from, to): (i32, i32)) -> std::ops::Range<i32> {
        from.min(to)..from.max(to)
    }
}

impl ValueFormatter<f64> for &Axis {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.value == *value);
        tick.map(|tick| tick.label.clone()).unwrap_or_default()
    }
}
