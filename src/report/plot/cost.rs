//! The delay and the area of one circuit.

use super::waves::{shade_bands, voltage_axis};
use crate::experiment::area::{Area, AreaTally};
use crate::experiment::recording::RecordedSignal;
use crate::experiment::timing::delay::{Delay, OutputDelay, Slowest};
use crate::report::draw::style::{BLUE, Colour, GREY, INK, MarkerShape, ORANGE, SKY, Style};
use crate::report::draw::{Axis, Figure, Font, Panel, Rect};
use crate::report::formatting::{count, figure, si};
use crate::spice::Conditions;

const BAR_PITCH: f64 = 24.0;

pub fn delay(delay: &Delay, conditions: Conditions) -> Figure {
    let mut figure = Figure::new();
    let slots = figure.slots(1 + usize::from(delay.slowest.is_some()), 290.0);
    by_depth(&mut figure, slots[0], delay);
    if let Some(slowest) = &delay.slowest {
        transition(&mut figure, slots[1], slowest, conditions);
    }
    figure
}

fn by_depth(figure: &mut Figure, slot: Rect, delay: &Delay) {
    let x = Axis::from_zero("Logical depth (gates)", "", [delay.depth as f64]).whole();
    let measured_s = delay.outputs.iter().filter_map(|output| output.measured_s);
    let y = Axis::from_zero("Delay", "s", measured_s.chain([delay.bound_s]));
    let mut panel = figure.panel(slot, "Each output", x, y);
    let model = delay.slowest.iter().flat_map(|it| [(0.0, 0.0), (delay.depth as f64, it.delay_s)]);
    panel.series("equal delay for every gate", Style::line(GREY).wide(1.0).dotted(), model);
    let mut series = |label: &str, style: Style, time_s: fn(&OutputDelay) -> Option<f64>| {
        let point = |output: &OutputDelay| Some((output.depth as f64, time_s(output)?));
        panel.series(label, style, delay.outputs.iter().filter_map(point));
    };
    series("static estimate", Style::marks(ORANGE, MarkerShape::Bar), |at| Some(at.bound_s));
    series("measured in ngspice", Style::marks(BLUE, MarkerShape::Circle), |at| at.measured_s);
}

fn transition(figure: &mut Figure, slot: Rect, slowest: &Slowest, conditions: Conditions) {
    let recording = &slowest.recording;
    let time_s = recording.time_s.as_deref().unwrap_or_default();
    let first_s = time_s.first().copied().unwrap_or(0.0);
    let last_s = time_s.last().copied().unwrap_or(0.0);
    let x = Axis::linear("Time", "s", first_s, last_s.min(1.4 * slowest.delay_s - first_s));
    let end_s = x.high;
    let title = format!("Slowest transition: {}", si(slowest.delay_s, "s"));
    let mut panel = figure.panel(slot, &title, x, voltage_axis("Voltage", conditions));
    shade_bands(&mut panel, conditions);
    let mut draw = |label: &str, style: Style, signal: &RecordedSignal| {
        let points = time_s.iter().copied().zip(signal.volts.iter().copied());
        panel.series(label, style, points.take_while(|&(at_s, _)| at_s <= end_s));
    };
    for net in &recording.inner {
        draw("nets on the path", Style::line(SKY).wide(0.9), net);
    }
    for (signals, colour) in [(&recording.stimuli, INK), (&recording.outputs, BLUE)] {
        for net in signals {
            draw(&net.name, Style::line(colour).wide(2.2), net);
        }
    }
    let crossings = [0.0, slowest.delay_s].map(|at_s| (at_s, conditions.vdd_v / 2.0));
    let span = Style::line(INK).wide(1.0).dashed().marked(MarkerShape::Circle).hollow(true);
    panel.series("50 % to 50 %", span, crossings);
}

pub fn area(area: &Area) -> Figure {
    let mut figure = Figure::new();
    let rows = area.by_part.len().max(area.by_cell.len()).max(2);
    let [left, right] = figure.row(Panel::SPARE_HEIGHT + BAR_PITCH * rows as f64);
    let title = format!("By part: {:.1} µm² in all", area.total.area_um2);
    bars(&mut figure, left, &title, &area.by_part, BLUE);
    bars(&mut figure, right, "By cell", &area.by_cell, SKY);
    figure
}

fn bars(target: &mut Figure, slot: Rect, title: &str, tallies: &[AreaTally], colour: Colour) {
    let mut sorted: Vec<&AreaTally> = tallies.iter().collect();
    sorted.sort_by(|a, b| b.area_um2.total_cmp(&a.area_um2));
    let x = Axis::from_zero("Cell area (µm²)", "", sorted.iter().map(|tally| tally.area_um2));
    let y = Axis::categories("", sorted.iter().map(|tally| tally.name.clone())).reversed();
    let mut panel = target.panel(slot, title, x, y);
    let half = (0.4 * BAR_PITCH * sorted.len() as f64 / panel.frame.height).max(0.25);
    for (row, tally) in (0..).map(f64::from).zip(sorted) {
        panel.area("", colour, (0.0, row - half), (tally.area_um2, row + half));
        let text = format!("{} µm², {}", figure(tally.area_um2), count(tally.gates, "gate"));
        let (x, y) = panel.place((tally.area_um2, row));
        let width = Font::SMALL.width(&text) + 5.0;
        if x + width < panel.frame.right() {
            panel.canvas().text((x + 4.0, y), &text, Font::SMALL);
        } else {
            panel.canvas().text((x - width, y), &text, Font::SMALL.coloured(colour.contrast()));
        }
    }
}
