//! A picture of the clock domains, a lane for each, and an arrow for each crossing between two.

use std::cmp::Reverse;

use crate::proof::Crossing;
use crate::report::draw::style::{BLUE, Colour, GREY, MarkerShape, PALE, Style, VERMILION};
use crate::report::draw::{Canvas, Font, Rect};
use crate::report::formatting::{count, grouped};

/// It stands beside the findings on a laptop's screen.
const WIDTH: f64 = 420.0;
const MARGIN: f64 = 6.0;
const MAX_CROSSINGS: usize = 10;
const MAX_NAME_WIDTH: f64 = 150.0;
const MAX_ARROW_PITCH: f64 = 70.0;
const LANE_PITCH: f64 = 40.0;
const LANE_HEIGHT: f64 = 18.0;
const LINE: f64 = 16.0;

fn lane_middle(lane: usize) -> f64 {
    MARGIN + LANE_HEIGHT / 2.0 + LANE_PITCH * lane as f64
}

/// In the order in which the crossings name them.
fn domains<'a>(crossings: &[&'a Crossing]) -> Vec<&'a str> {
    let mut domains: Vec<&str> = Vec::new();
    for name in crossings.iter().flat_map(|crossing| [&crossing.from, &crossing.to]) {
        if !domains.contains(&name.as_str()) {
            domains.push(name);
        }
    }
    domains
}

/// At `x`, from the middle of one lane to that of another.
fn arrow(canvas: &mut Canvas, x: f64, from: f64, to: f64, colour: Colour) {
    // A path that is not timed may stay within its domain.
    let start = if from == to { from + LANE_HEIGHT } else { from };
    let head = if to > start { MarkerShape::Wedge } else { MarkerShape::Triangle };
    canvas.line(&[(x, start), (x, to)], Style::line(colour).wide(2.0));
    canvas.mark((x, start), Style::marks(colour, MarkerShape::Circle).hollow(true));
    canvas.mark((x, to), Style::marks(colour, head));
}

/// As SVG. Those that fail come first, and then the widest.
pub fn picture(crossings: &[Crossing]) -> String {
    let mut shown: Vec<&Crossing> = crossings.iter().collect();
    shown.sort_by_key(|it| Reverse((it.failing, it.endpoints)));
    shown.truncate(MAX_CROSSINGS);
    let domains = domains(&shown);
    let widths = domains.iter().map(|name| Font::TICK.width(name));
    let name_width = widths.fold(Font::SMALL.width("endpoints"), f64::max).min(MAX_NAME_WIDTH);
    let lane_of = |name: &str| domains.iter().take_while(|it| **it != name).count();

    let mut canvas = Canvas::default();
    for (lane, name) in domains.iter().enumerate() {
        let y = lane_middle(lane);
        canvas.fill(
            Rect { x: 0.0, y: y - LANE_HEIGHT / 2.0, width: WIDTH, height: LANE_HEIGHT },
            PALE,
        );
        canvas.text((MARGIN, y), &Font::TICK.fitted(name, name_width), Font::TICK);
    }
    let counts = lane_middle(domains.len().saturating_sub(1)) + LANE_HEIGHT + MARGIN;
    canvas.text((MARGIN, counts), "endpoints", Font::SMALL.coloured(GREY));
    canvas.text((MARGIN, counts + LINE), "failing", Font::SMALL.coloured(GREY));
    let left = name_width + 2.0 * MARGIN;
    let pitch = ((WIDTH - left) / shown.len() as f64).min(MAX_ARROW_PITCH);
    for (column, crossing) in shown.iter().enumerate() {
        let x = left + pitch * (column as f64 + 0.5);
        let colour = if crossing.failing > 0 { VERMILION } else { BLUE };
        let from = lane_middle(lane_of(&crossing.from));
        let to = lane_middle(lane_of(&crossing.to));
        arrow(&mut canvas, x, from, to, colour);
        let font = Font::SMALL.centred();
        canvas.text((x, counts), &grouped(crossing.endpoints), font);
        canvas.text((x, counts + LINE), &grouped(crossing.failing), font.coloured(colour));
    }
    let mut height = counts + 2.0 * LINE;
    if crossings.len() > shown.len() {
        let rest = format!(
            "The table below has {}.",
            count(crossings.len() - shown.len(), "more crossing")
        );
        canvas.text((MARGIN, height), &rest, Font::SMALL.coloured(GREY));
        height += LINE;
    }
    canvas.svg(WIDTH, height)
}
