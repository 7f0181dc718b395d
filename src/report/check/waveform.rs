//! The steps of a trace that lead up to its finding, a row for each signal.

use std::ops::Range;

use super::replay::{Phase, TraceView, WaveformRow};
use crate::logic::Trit;
use crate::report::draw::style::{BLUE, GREY, ORANGE, PALE, Style, VERMILION};
use crate::report::draw::{Anchor, Canvas, Figure, Font, Position, Rect};

const MAX_STEPS: usize = 20;
const MAX_SIGNALS: usize = 16;
const ROW_HEIGHT: f64 = 24.0;
const WAVE_HEIGHT: f64 = 14.0;
const MAX_NAME_WIDTH: f64 = 220.0;
const MAX_STEP_WIDTH: f64 = 90.0;
/// Where each phase begins and the last one ends, as a share of the step.
const BOUNDS: [f64; 4] = [0.0, 0.2, 0.5, 1.0];
const UNKNOWN: Style = Style::patch(VERMILION);

struct Timeline {
    steps: Range<usize>,
    left: f64,
    step_width: f64,
}

impl Timeline {
    fn x(&self, step: usize, share: f64) -> f64 {
        self.left + ((step - self.steps.start) as f64 + share) * self.step_width
    }
}

fn wave(
    canvas: &mut Canvas,
    replay: &TraceView,
    signal: &WaveformRow,
    timeline: &Timeline,
    middle: f64,
) {
    let high = middle - WAVE_HEIGHT / 2.0;
    let low = middle + WAVE_HEIGHT / 2.0;
    let mut points: Vec<Position> = Vec::new();
    for step in timeline.steps.clone() {
        for (phase, bounds) in Phase::ALL.into_iter().zip(BOUNDS.windows(2)) {
            let from = timeline.x(step, bounds[0]);
            let to = timeline.x(step, bounds[1]);
            match replay.value(signal.net, step, phase) {
                Trit::One => points.extend([(from, high), (to, high)]),
                Trit::Zero => points.extend([(from, low), (to, low)]),
                Trit::M => {
                    canvas.line(&std::mem::take(&mut points), Style::line(BLUE));
                    // The overlap hides the seam to the next one.
                    canvas.fill(Rect::between((from, high), (to + 0.6, low)), UNKNOWN.colour);
                }
            }
        }
    }
    canvas.line(&points, Style::line(BLUE));
}

pub fn waveform(replay: &TraceView) -> Figure {
    let trace = replay.trace;
    let end = trace.steps.len().min(trace.critical + MAX_STEPS / 4);
    let steps = end.saturating_sub(MAX_STEPS)..end;
    let mut signals: Vec<&WaveformRow> = replay.shown.iter().collect();
    if signals.len() > MAX_SIGNALS {
        signals.drain(MAX_SIGNALS / 2..signals.len() - MAX_SIGNALS / 2);
    }
    let font = Font::TICK.at(Anchor::End);
    let widest = signals.iter().map(|it| font.width(&it.name)).fold(font.width("step"), f64::max);
    let name_width = widest.min(MAX_NAME_WIDTH);

    let mut figure = Figure::new();
    let [area] = figure.row(ROW_HEIGHT * (signals.len() + 1) as f64);
    let left = area.x + name_width + 10.0;
    let step_width = ((area.right() - left) / steps.len() as f64).min(MAX_STEP_WIDTH);
    let timeline = Timeline { steps, left, step_width };
    let canvas = &mut figure.canvas;
    let column = |step: usize| Rect { x: timeline.x(step, 0.0), width: step_width, ..area };
    let critical = Style::patch(ORANGE.tint(0.22));
    canvas.fill(column(trace.critical), critical.colour);
    let middle = |row: usize| area.y + ROW_HEIGHT * (row as f64 + 0.5);
    canvas.text((area.x + name_width, middle(0)), "step", font.coloured(GREY));
    for step in timeline.steps.clone() {
        let Rect { x, .. } = column(step);
        canvas.line(&[(x, area.y), (x, area.bottom())], Style::line(PALE).wide(1.0));
        let number = Font::SMALL.centred().coloured(GREY);
        canvas.text((timeline.x(step, 0.5), middle(0)), &step.to_string(), number);
    }
    for (row, signal) in (1..).zip(signals) {
        canvas.text(
            (area.x + name_width, middle(row)),
            &font.fitted(&signal.name, name_width),
            font,
        );
        wave(canvas, replay, signal, &timeline, middle(row));
    }
    figure.key("the step that goes wrong", critical);
    figure.key("pulsing or metastable", UNKNOWN);
    figure
}
