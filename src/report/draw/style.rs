//! Colours, lines and markers. The colours are those of Okabe and Ito, and viridis.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub [u8; 3]);

pub const BLUE: Colour = Colour([0, 114, 178]);
pub const ORANGE: Colour = Colour([230, 159, 0]);
pub const GREEN: Colour = Colour([0, 158, 115]);
pub const PURPLE: Colour = Colour([204, 121, 167]);
pub const SKY: Colour = Colour([86, 180, 233]);
/// Kept for violations.
pub const VERMILION: Colour = Colour([213, 94, 0]);
pub const INK: Colour = Colour([30, 30, 30]);
pub const GREY: Colour = Colour([105, 105, 105]);
pub const PALE: Colour = Colour([230, 230, 230]);
pub const WHITE: Colour = Colour([255, 255, 255]);

pub const PALETTE: [Colour; 6] = [BLUE, ORANGE, GREEN, PURPLE, SKY, GREY];
pub const SHAPES: [MarkerShape; 5] = [
    MarkerShape::Circle,
    MarkerShape::Square,
    MarkerShape::Triangle,
    MarkerShape::Diamond,
    MarkerShape::Wedge,
];

impl Colour {
    pub fn viridis(share: f64) -> Colour {
        Colour(colorous::VIRIDIS.eval_continuous(share.clamp(0.0, 1.0)).as_array())
    }

    /// So much of the colour, and the rest white.
    pub fn tint(self, share: f64) -> Colour {
        Colour(self.0.map(|level| (255.0 - share * f64::from(255 - level)) as u8))
    }

    /// The colour of text on this one, by the luma of Rec. 601.
    pub fn contrast(self) -> Colour {
        let [red, green, blue] = self.0.map(f64::from);
        if 0.299 * red + 0.587 * green + 0.114 * blue > 128.0 { INK } else { WHITE }
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Colour([red, green, blue]) = self;
        write!(f, "#{red:02x}{green:02x}{blue:02x}")
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MarkerShape {
    Circle,
    Square,
    Triangle,
    Diamond,
    /// A triangle on its tip.
    Wedge,
    Bar,
    /// Only in a legend, for an area.
    Patch,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub colour: Colour,
    /// Zero for no line.
    pub width: f64,
    /// As SVG's `stroke-dasharray`.
    pub dash: Option<&'static str>,
    pub shape: Option<MarkerShape>,
    pub hollow: bool,
}

impl Style {
    pub const fn line(colour: Colour) -> Style {
        Style { colour, width: 1.6, dash: None, shape: None, hollow: false }
    }

    pub const fn marks(colour: Colour, shape: MarkerShape) -> Style {
        Style::line(colour).wide(0.0).marked(shape)
    }

    pub const fn patch(colour: Colour) -> Style {
        Style::marks(colour, MarkerShape::Patch)
    }

    pub const fn wide(self, width: f64) -> Style {
        Style { width, ..self }
    }

    pub const fn dashed(self) -> Style {
        Style { dash: Some("5 3"), ..self }
    }

    pub const fn dotted(self) -> Style {
        Style { dash: Some("1.5 2.5"), ..self }
    }

    pub const fn marked(self, shape: MarkerShape) -> Style {
        Style { shape: Some(shape), ..self }
    }

    pub const fn hollow(self, hollow: bool) -> Style {
        Style { hollow, ..self }
    }
}
