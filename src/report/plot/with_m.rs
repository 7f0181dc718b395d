//! The delay with an M present, beside that between stable inputs.

use super::colour_of;
use super::waves::{shade_bands, voltage_axis};
use crate::experiment::recording::RecordedSignal;
use crate::experiment::timing::delay::Delay;
use crate::experiment::timing::with_m::{Motion, WithM};
use crate::logic::Trit;
use crate::report::draw::style::{BLUE, GREY, INK, MarkerShape, ORANGE, Style};
use crate::report::draw::{Axis, Figure, Position, Rect};
use crate::report::formatting::si;
use crate::spice::Conditions;

pub fn figure(with_m: &WithM, stable: &Delay, conditions: Conditions) -> Figure {
    let mut figure = Figure::new();
    let [left, right] = figure.row(290.0);
    trials(&mut figure, left, with_m, stable);
    transition(&mut figure, right, with_m, conditions);
    figure
}

fn trials(figure: &mut Figure, slot: Rect, with_m: &WithM, stable: &Delay) {
    let column = |motion: Motion| if matches!(motion, Motion::Held { .. }) { 1.0 } else { 2.0 };
    let stables = stable.screened.iter().map(|it| (0.0, it.delay_s));
    let others = with_m.screened.iter().map(|it| (column(it.motion), it.delay_s));
    let points: Vec<Position> =
        stables.chain(others).filter(|&(_, delay_s)| delay_s > 0.0).collect();
    let x = Axis::categories("Inputs", ["stable", "M held", "M swings"].map(String::from));
    let y = Axis::from_zero(
        "Delay",
        "s",
        points.iter().map(|&(_, delay_s)| delay_s).chain([stable.bound_s, with_m.delay_s]),
    );
    let mut panel = figure.panel(slot, "Simulated transitions", x, y);
    panel.horizontal("static estimate", Style::line(ORANGE).wide(1.1).dashed(), stable.bound_s);
    // Spread sideways, so that equal delays stay apart.
    let shift = |index: usize| 0.07 * ((index % 5) as f64 - 2.0);
    let spread =
        points.iter().enumerate().map(|(index, &(x, delay_s))| (x + shift(index), delay_s));
    panel.series("screened", Style::marks(GREY, MarkerShape::Circle).hollow(true), spread);
    let slowest = stable.slowest.iter().map(|it| (0.3, it.delay_s));
    let confirmed = slowest.chain([(column(with_m.motion) + 0.3, with_m.delay_s)]);
    panel.series("confirmed", Style::marks(BLUE, MarkerShape::Diamond), confirmed);
}

fn transition(figure: &mut Figure, slot: Rect, with_m: &WithM, conditions: Conditions) {
    let recording = &with_m.recording;
    let time_s = recording.time_s.as_deref().unwrap_or_default();
    let [first_s, last_s] = [time_s.first(), time_s.last()].map(|it| it.copied().unwrap_or(0.0));
    let x = Axis::linear("Time", "s", first_s, last_s);
    let title = format!("Slowest with an M: {}", si(with_m.delay_s, "s"));
    let mut panel = figure.panel(slot, &title, x, voltage_axis("Voltage", conditions));
    shade_bands(&mut panel, conditions);
    let mut draw = |label: &str, style: Style, signal: &RecordedSignal| {
        panel.series(label, style, time_s.iter().copied().zip(signal.volts.iter().copied()));
    };
    let faint = Style::line(colour_of(Trit::M)).wide(0.9);
    for net in &recording.inner {
        draw("nets that may be M", faint, net);
    }
    for net in &recording.stimuli {
        draw(&format!("{}, {}", net.name, with_m.motion), Style::line(INK).wide(2.2), net);
    }
    for net in &recording.outputs {
        draw(&net.name, Style::line(BLUE).wide(2.2), net);
    }
    let crossing = [(with_m.delay_s, conditions.vdd_v / 2.0)];
    panel.series("", Style::marks(INK, MarkerShape::Circle).hollow(true), crossing);
}
