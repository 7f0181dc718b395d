//! Shapes and text, written as SVG.

use std::collections::BTreeSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use resvg::tiny_skia::{IntSize, Pixmap};

use super::font::{self, Anchor, Font, Glyph};
use super::style::{Colour, MarkerShape, Style, WHITE};
use crate::report::formatting::markup;

/// A line may stray this far from its points, which cannot be seen and keeps files small.
const TOLERANCE: f64 = 0.08;
/// Half the height of a capital, as a share of the font's size.
pub const HALF_CAP: f64 = 0.365;

/// `(x, y)`: a pair, since Plotters takes points so.
pub type Position = (f64, f64);

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn between((from_x, from_y): Position, (to_x, to_y): Position) -> Rect {
        let width = (from_x - to_x).abs();
        let height = (from_y - to_y).abs();
        Rect { x: from_x.min(to_x), y: from_y.min(to_y), width, height }
    }

    pub fn right(self) -> f64 {
        self.x + self.width
    }

    pub fn bottom(self) -> f64 {
        self.y + self.height
    }

    pub fn centre_x(self) -> f64 {
        self.x + self.width / 2.0
    }

    pub fn centre_y(self) -> f64 {
        self.y + self.height / 2.0
    }

    pub fn centre(self) -> Position {
        (self.centre_x(), self.centre_y())
    }

    pub fn inset(self, by: f64) -> Rect {
        Rect::between((self.x + by, self.y + by), (self.right() - by, self.bottom() - by))
    }

    fn attributes(self) -> String {
        let Rect { x, y, width, height } = self;
        format!(r#"x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}""#)
    }
}

#[derive(Default)]
pub struct Canvas {
    elements: Vec<String>,
    glyphs: BTreeSet<u16>,
}

impl Canvas {
    /// Many nets lie on the same rail, so an element like the one before is dropped.
    fn push(&mut self, element: String) {
        if self.elements.last() != Some(&element) {
            self.elements.push(element);
        }
    }

    pub fn fill(&mut self, rect: Rect, colour: Colour) {
        self.push(format!(r#"<rect {} fill="{colour}"/>"#, rect.attributes()));
    }

    pub fn outline(&mut self, rect: Rect, style: Style) {
        self.push(format!("<rect {} {}/>", rect.attributes(), stroke(style)));
    }

    pub fn line(&mut self, points: &[Position], style: Style) {
        if style.width > 0.0 && points.len() > 1 {
            let pairs: Vec<String> =
                simplified(points).iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
            self.push(format!(r#"<path d="M{}" {}/>"#, pairs.join(" "), stroke(style)));
        }
    }

    pub fn mark(&mut self, (x, y): Position, style: Style) {
        let Some(shape) = style.shape else { return };
        let path = match shape {
            MarkerShape::Circle => "m-3.2 0a3.2 3.2 0 0 0 6.4 0a3.2 3.2 0 0 0-6.4 0z",
            MarkerShape::Square => "m-2.9-2.9h5.8v5.8h-5.8z",
            MarkerShape::Triangle => "m0-4.2l3.8 6.8h-7.6z",
            MarkerShape::Wedge => "m0 4.2l3.8-6.8h-7.6z",
            MarkerShape::Diamond => "m0-4l4 4-4 4-4-4z",
            MarkerShape::Bar => "m-7 0h14",
            MarkerShape::Patch => "m-7-4.5h14v9h-14z",
        };
        let edge = style.colour;
        let fill = if style.hollow { WHITE } else { style.colour };
        self.push(format!(
            r#"<path d="M{x:.1} {y:.1}{path}" fill="{fill}" stroke="{edge}" stroke-width="1.3"/>"#
        ));
    }

    /// One line of text, centred on the position from top to bottom.
    pub fn text(&mut self, (x, y): Position, text: &str, font: Font) {
        let scale = font.scale();
        let mut along = match font.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => -font.width(text) / scale / 2.0,
            Anchor::End => -font.width(text) / scale,
        };
        let mut uses = String::new();
        for Glyph { id, advance } in font::glyphs(text) {
            self.glyphs.insert(id);
            uses += &format!(r##"<use xlink:href="#g{id}" x="{along:.0}"/>"##);
            along += advance;
        }
        let drop = HALF_CAP * font.size;
        let matrix = if font.upright {
            format!("0 -{scale:.6} -{scale:.6} 0 {:.1} {y:.1}", x + drop)
        } else {
            format!("{scale:.6} 0 0 -{scale:.6} {x:.1} {:.1}", y + drop)
        };
        let label = markup(text);
        let colour = font.colour;
        self.push(format!(
            r#"<g aria-label="{label}" fill="{colour}" transform="matrix({matrix})">{uses}</g>"#
        ));
    }

    /// Stretches pixels over `rect`, row by row from the bottom.
    pub fn raster(&mut self, rect: Rect, columns: usize, pixels: &[Colour]) {
        let top_down = pixels.chunks(columns).rev().flatten();
        let bytes = top_down.flat_map(|&Colour([red, green, blue])| [red, green, blue, u8::MAX]);
        let png = IntSize::from_wh(columns as u32, (pixels.len() / columns) as u32)
            .and_then(|size| Pixmap::from_vec(bytes.collect(), size)?.encode_png().ok())
            .expect("the pixels fill whole rows");
        let place = rect.attributes();
        let sharp = r#"preserveAspectRatio="none" image-rendering="optimizeSpeed""#;
        let data = BASE64_STANDARD.encode(png);
        self.push(format!(r#"<image {place} {sharp} xlink:href="data:image/png;base64,{data}"/>"#));
    }

    pub fn svg(self, width: f64, height: f64) -> String {
        let glyph = |&id: &u16| format!("<path id=\"g{id}\" d=\"{}\"/>\n", font::outline(id));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" \
             xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" stroke-linejoin=\"round\">\n<defs>\n{}</defs>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"{WHITE}\"/>\n{}\n</svg>\n",
            self.glyphs.iter().map(glyph).collect::<String>(),
            self.elements.join("\n")
        )
    }
}

fn stroke(style: Style) -> String {
    let dash = style.dash.map(|dash| format!(r#" stroke-dasharray="{dash}""#)).unwrap_or_default();
    format!(r#"fill="none" stroke="{}" stroke-width="{}"{dash}"#, style.colour, style.width)
}

/// The method of Douglas and Peucker. Distances are to segments, so no spike is lost.
fn simplified(points: &[Position]) -> Vec<Position> {
    let mut kept = vec![points[0]];
    let mut spans = vec![(0, points.len() - 1)];
    while let Some((first, last)) = spans.pop() {
        let off =
            (first + 1..last).map(|at| (at, distance(points[at], points[first], points[last])));
        match off.max_by(|(_, a), (_, b)| a.total_cmp(b)) {
            Some((at, distance)) if distance > TOLERANCE => spans.extend([(at, last), (first, at)]),
            _ => kept.push(points[last]),
        }
    }
    kept
}

/// From a point to the segment between two others.
fn distance((x, y): Position, (from_x, from_y): Position, (to_x, to_y): Position) -> f64 {
    let x = x - from_x;
    let y = y - from_y;
    let dx = to_x - from_x;
    let dy = to_y - from_y;
    let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(1e-12)).clamp(0.0, 1.0);
    (x - along * dx).hypot(y - along * dy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_glitch_of_no_width_survives_simplification() {
        let glitch = [(0.0, 0.0), (2.0, 0.0), (5.0, 0.0), (5.0, 90.0), (5.0, 0.0), (9.0, 0.0)];
        assert_eq!(simplified(&glitch), [&glitch[..1], &glitch[2..]].concat());
    }
}
