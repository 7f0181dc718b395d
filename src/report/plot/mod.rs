//! The figures.

pub mod closure;
pub mod cost;
pub mod coverage;
pub mod margin;
pub mod noise;
pub mod pulse;
pub mod resolution;
pub mod tradeoff;
pub mod waves;
pub mod with_m;

use super::draw::style::{BLUE, Colour, GREEN, PURPLE, Style, VERMILION};
use crate::logic::Trit;

/// Log axes of deviation end here. Smaller ones are below the simulator's tolerance.
const FLOOR_V: f64 = 1e-6;
/// Where a band ends.
const LIMIT: Style = Style::line(VERMILION).wide(1.1).dashed();

fn colour_of(trit: Trit) -> Colour {
    match trit {
        Trit::Zero => BLUE,
        Trit::One => GREEN,
        Trit::M => PURPLE,
    }
}
