//! The widths and outlines of DejaVu Sans, which is compiled in.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId, OutlineBuilder};

use super::style::{Colour, INK};
use crate::report::formatting::{printable, shortened};

static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the font is sound"));

/// Which part of a text lies at its position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Font {
    pub size: f64,
    pub colour: Colour,
    pub anchor: Anchor,
    /// Whether it reads from the bottom up.
    pub upright: bool,
}

impl Font {
    pub const TITLE: Font = Font::sized(13.0);
    pub const LABEL: Font = Font::sized(12.0);
    pub const TICK: Font = Font::sized(11.0);
    pub const SMALL: Font = Font::sized(10.0);

    const fn sized(size: f64) -> Font {
        Font { size, colour: INK, anchor: Anchor::Start, upright: false }
    }

    pub const fn at(self, anchor: Anchor) -> Font {
        Font { anchor, ..self }
    }

    pub const fn centred(self) -> Font {
        self.at(Anchor::Middle)
    }

    pub const fn coloured(self, colour: Colour) -> Font {
        Font { colour, ..self }
    }

    pub const fn upright(self) -> Font {
        Font { upright: true, ..self }
    }

    /// Pixels for each unit of the outlines.
    pub fn scale(self) -> f64 {
        self.size / f64::from(FACE.units_per_em())
    }

    pub fn width(self, text: &str) -> f64 {
        glyphs(text).iter().map(|glyph| glyph.advance).sum::<f64>() * self.scale()
    }

    /// `text`, shortened until it is no wider than `room`.
    pub fn fitted(self, text: &str, room: f64) -> String {
        // No letter is narrower than a quarter of the size.
        let most = text.chars().count().min((4.0 * room / self.size) as usize);
        let mut tries = (1..=most).rev().map(|length| shortened(text, length));
        tries.find(|short| self.width(short) <= room).unwrap_or_default()
    }
}

pub struct Glyph {
    pub id: u16,
    /// In the units of the outlines.
    pub advance: f64,
}

pub fn glyphs(text: &str) -> Vec<Glyph> {
    let glyph = |symbol: char| {
        let GlyphId(id) = FACE.glyph_index(symbol).unwrap_or_default();
        Glyph { id, advance: FACE.glyph_hor_advance(GlyphId(id)).unwrap_or(0).into() }
    };
    printable(text).chars().map(glyph).collect()
}

/// A glyph as SVG path data, with y upwards.
pub fn outline(glyph: u16) -> String {
    let mut path = PathData { text: String::new() };
    FACE.outline_glyph(GlyphId(glyph), &mut path);
    path.text
}

struct PathData {
    text: String,
}

impl PathData {
    fn push(&mut self, command: char, numbers: &[f32]) {
        let numbers: Vec<String> = numbers.iter().map(|number| format!("{number:.0}")).collect();
        self.text += &format!("{command}{}", numbers.join(" "));
    }
}

impl OutlineBuilder for PathData {
    fn move_to(&mut self, x: f32, y: f32) {
        self.push('M', &[x, y]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.push('L', &[x, y]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.push('Q', &[x1, y1, x, y]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.push('C', &[x1, y1, x2, y2, x, y]);
    }

    fn close(&mut self) {
        self.push('Z', &[]);
    }
}
