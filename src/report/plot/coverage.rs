//! What the circuit layer reached: how deep, and over which inputs.

use std::collections::BTreeMap;

use super::FLOOR_V;
use crate::experiment::containment::exhaustive::Exhaustive;
use crate::experiment::containment::{Drive, Held};
use crate::report::draw::style::{
    BLUE, Colour, INK, MarkerShape, ORANGE, PALE, SKY, Style, VERMILION,
};
use crate::report::draw::{Axis, Figure, Panel, Position, Rect, ValueRange, extent};
use crate::spice::Conditions;

/// The side of the map of pairs: a pixel for each at 8 bits.
const MAP: usize = 511;
/// Up to so many violations, each also gets a dot, since one pixel is easy to miss.
const MARKED: usize = 2_000;

/// A layer of the stacked bars.
struct DriveLayer {
    label: &'static str,
    drive: Option<Drive>,
    colour: Colour,
}

const DRIVES: [DriveLayer; 3] = [
    DriveLayer { label: "driven from the input", drive: Some(Drive::Input), colour: BLUE },
    DriveLayer { label: "driven by injection", drive: Some(Drive::Injection), colour: ORANGE },
    DriveLayer { label: "not driven", drive: None, colour: INK },
];

pub fn depth(situations: &[Held], windows_v: &BTreeMap<usize, Vec<f64>>) -> Figure {
    let mut counts: BTreeMap<usize, [f64; 3]> = BTreeMap::new();
    for held in situations {
        let layer = DRIVES.iter().position(|layer| layer.drive == held.drive);
        counts.entry(held.depth).or_default()[layer.expect("each drive has one")] += 1.0;
    }
    let deepest = counts.keys().chain(windows_v.keys()).copied().max().unwrap_or(0);
    let x = Axis::linear("Gates that the M has passed", "", -0.7, deepest as f64 + 0.7).whole();
    let y = Axis::from_zero("Situations", "", counts.values().map(|row| row.iter().sum())).whole();
    let mut figure = Figure::new();
    let slots = figure.slots(1 + usize::from(!windows_v.is_empty()), 280.0);
    let mut panel = figure.panel(slots[0], "How M was held at each gate", x.clone(), y);
    for (depth, row) in counts {
        let at = depth as f64;
        let mut base = 0.0;
        for (DriveLayer { label, colour, .. }, count) in DRIVES.into_iter().zip(row) {
            panel.area(label, colour, (at - 0.4, base), (at + 0.4, base + count));
            base += count;
        }
    }
    drop(panel);
    if let Some(&slot) = slots.get(1) {
        let y = Axis::log("Input window", "V", windows_v.values().flatten().copied());
        let mut panel = figure.panel(slot, "Input range that keeps a net at M", x, y);
        for (&depth, widths_v) in windows_v {
            let ends = [0, widths_v.len() - 1].map(|at| (depth as f64, widths_v[at]));
            panel.series("range of windows", Style::line(SKY.tint(0.6)).wide(4.0), ends);
        }
        let narrowest = windows_v.iter().map(|(&depth, widths_v)| (depth as f64, widths_v[0]));
        panel.series(
            "narrowest",
            Style::line(INK).wide(1.0).marked(MarkerShape::Circle),
            narrowest,
        );
    }
    figure
}

/// Where there are more inputs than pixels, a pixel shows the worst of its block.
fn pooled(deviations_v: &[f32], side: usize, block: usize, band_v: f64) -> Vec<f64> {
    let columns = side.div_ceil(block);
    let rank = |off_v: f64| {
        if off_v.is_nan() { band_v } else { off_v }
    };
    let mut pixels = vec![0.0; columns * columns];
    for (index, off_v) in deviations_v.iter().map(|&off_v| f64::from(off_v)).enumerate() {
        let pixel = &mut pixels[index / side / block * columns + index % side / block];
        if rank(off_v) > rank(*pixel) {
            *pixel = off_v;
        }
    }
    pixels
}

pub fn pairs(all: &Exhaustive, conditions: Conditions) -> Figure {
    let band_v = conditions.band_v();
    let side = all.side.unwrap_or((all.deviations_v.len() as f64).sqrt().ceil() as usize);
    let block = side.div_ceil(MAP + 1);
    let columns = side.div_ceil(block);
    let pixels = pooled(&all.deviations_v, side, block, band_v);
    let seen =
        pixels.iter().filter(|&&off_v| off_v > 0.0).map(|off_v| off_v.max(FLOOR_V).min(band_v));
    let ValueRange { low: low_v, high: high_v } =
        extent(seen).unwrap_or(ValueRange { low: FLOOR_V, high: band_v });
    let decades_v =
        [low_v.log10().floor(), high_v.log10().ceil()].map(|power| 10_f64.powf(power).min(band_v));
    let scale = Axis::log("Worst distance of a stable net from its rail", "V", decades_v);
    let mut figure = Figure::new();
    let mut colour = |&off_v: &f64| {
        let (label, colour) = match off_v {
            _ if off_v.is_nan() => ("simulation failed", INK),
            _ if conditions.violates(off_v) => ("violation: out of band", VERMILION),
            0.0 => ("no M, or no stable net in the slice", PALE),
            _ => ("", Colour::viridis(scale.share(off_v))),
        };
        figure.key(label, Style::patch(colour));
        colour
    };
    let colours: Vec<Colour> = pixels.iter().map(&mut colour).collect();
    let [x, y] = match all.side {
        Some(_) => [
            "Rank of in1 among the valid strings".into(),
            "Rank of in0 among the valid strings".into(),
        ],
        None => [
            format!("Number of the input, modulo {side}"),
            format!("Number of the input, over {side}"),
        ],
    }
    .map(|name: String| Axis::linear(&name, "", -0.5, (columns * block) as f64 - 0.5).whole());
    let [strip] = figure.row(MAP as f64 + Panel::SPARE_HEIGHT);
    let width = MAP as f64 + Panel::SPARE_WIDTH;
    let slot = Rect { x: ((Figure::ROOM - width) / 2.0 - 20.0).round(), width, ..strip };
    let mut panel = figure.panel(slot, "Every input, through its slices", x, y);
    let frame = panel.frame;
    panel.canvas().raster(frame, columns, &colours);
    let centre = |pixel: usize| (pixel as f64 + 0.5) * block as f64 - 0.5;
    let violated = (0..pixels.len()).filter(|&at| conditions.violates(pixels[at]));
    let violated: Vec<Position> =
        violated.map(|at| (centre(at % columns), centre(at / columns))).collect();
    if violated.len() <= MARKED {
        panel.series("violation, enlarged", Style::marks(VERMILION, MarkerShape::Circle), violated);
    }
    drop(panel);
    figure.colour_bar(&scale);
    figure
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pixel_hides_neither_a_violation_nor_a_failure() {
        let grid = [0.5, f32::NAN, 0.125, 0.0, 0.0, f32::NAN, 0.0, 0.125, 0.0];
        assert_eq!(format!("{:?}", pooled(&grid, 3, 2, 0.2)), "[0.5, NaN, 0.125, 0.0]");
    }
}
