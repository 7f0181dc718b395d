//! How a flip-flop resolves: against the offset of its data, in time, and across conditions.

use super::waves::{shade_bands, voltage_axis};
use crate::experiment::flip_flop::metastability::Metastability;
use crate::experiment::flip_flop::mtbf::{Characterisation, MtbfSurvey};
use crate::experiment::flip_flop::resolution::{LatchStage, Resolution};
use crate::report::draw::style::{BLUE, GREY, MarkerShape, ORANGE, PALETTE, SHAPES, SKY, Style};
use crate::report::draw::{Axis, Figure, Rect, ValueRange, extent};
use crate::report::formatting::si;
use crate::spice::Conditions;

const LATCHES: [LatchStage; 2] = [LatchStage::Master, LatchStage::Slave];
/// Gaps below this share of the supply are rounding.
const LEAST_GAP: f64 = 1e-10;

fn style(resolution: &Resolution) -> Style {
    if resolution.rising { Style::line(BLUE) } else { Style::line(ORANGE) }
}

fn direction(resolution: &Resolution) -> &'static str {
    if resolution.rising { "rising data" } else { "falling data" }
}

/// An axis of decimal logarithms, labelled as powers of ten.
pub fn powers(label: &str, low: f64, high: f64) -> Axis {
    let mut axis = Axis::linear(label, "", low, high).whole();
    for tick in &mut axis.ticks {
        tick.label = power(tick.value);
    }
    axis
}

fn power(exponent: f64) -> String {
    let raised = |symbol: char| {
        symbol
            .to_digit(10)
            .and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize))
            .unwrap_or('⁻')
    };
    format!("10{}", (exponent.round() as i64).to_string().chars().map(raised).collect::<String>())
}

/// A column for the master and one for the slave.
pub fn resolution(point: &Characterisation) -> Option<Figure> {
    let of = |latch: LatchStage| point.resolutions.iter().filter(|it| it.latch == latch).collect();
    let columns: Vec<Vec<&Resolution>> =
        LATCHES.map(of).into_iter().filter(|it: &Vec<_>| !it.is_empty()).collect();
    if columns.is_empty() {
        return None;
    }
    let mut figure = Figure::new();
    for (column, slot) in columns.iter().zip(figure.slots(columns.len(), 270.0)) {
        against_offset(&mut figure, slot, column);
    }
    figure.legend();
    figure.slots(1, 8.0);
    let end_s = |column: &[&Resolution]| {
        column.iter().flat_map(|it| &it.sides).map(|it| it.output.end_s()).fold(0.0, f64::max)
    };
    for (column, slot) in columns.iter().zip(figure.slots(columns.len(), 160.0)) {
        outputs(&mut figure, slot, column, end_s(column), point.pvt.conditions);
    }
    for (column, slot) in columns.iter().zip(figure.slots(columns.len(), 200.0)) {
        gaps(&mut figure, slot, column, end_s(column), point.pvt.conditions);
    }
    Some(figure)
}

fn titled(name: &str, taus_s: impl Iterator<Item = Option<f64>>) -> String {
    let taus_s: Option<Vec<f64>> = taus_s.collect();
    match taus_s.and_then(extent) {
        Some(taus_s) => format!("{name}: τ = {}", si(taus_s.high, "s")),
        None => format!("{name}: not straight"),
    }
}

fn against_offset(figure: &mut Figure, slot: Rect, column: &[&Resolution]) {
    let samples = || column.iter().flat_map(|it| &it.sides).flat_map(|side| &side.samples);
    let offsets = extent(samples().map(|it| it.offset_s.log10()));
    let ValueRange { low, high } = offsets.unwrap_or(ValueRange { low: -20.0, high: -10.0 });
    let x = powers("Offset of the data from the balance (s)", low - 0.4, high + 0.4);
    let y = Axis::from_zero(
        "Resolution time",
        "s",
        samples().map(|it| it.time_s.max(it.output_s.unwrap_or(0.0))),
    );
    let name = if column[0].latch == LatchStage::Master { "Master" } else { "Slave" };
    let title = titled(name, column.iter().map(|it| it.flaw().is_none().then(|| it.tau_s())));
    figure.key("rising data", Style::marks(BLUE, MarkerShape::Circle));
    figure.key("falling data", Style::marks(ORANGE, MarkerShape::Diamond));
    figure.key("hollow: missed", Style::marks(GREY, MarkerShape::Circle).hollow(true));
    let mut panel = figure.panel(slot, &title, x, y);
    let ValueRange { low: from, high: to } =
        extent(column.iter().flat_map(|it| it.fitted_s).map(f64::log10)).unwrap_or_default();
    panel.area("fitted", SKY.tint(0.14), (from, panel.y.low), (to, panel.y.high));
    for (resolution, side) in
        column.iter().flat_map(|it| it.sides.iter().map(move |side| (it, side)))
    {
        let colour = style(resolution).colour;
        let outputs =
            side.samples.iter().filter_map(|it| Some((it.offset_s.log10(), it.output_s?)));
        panel.series("clock to output", Style::line(GREY).wide(0.9).dotted(), outputs);
        let fit = side.fit;
        if fit.tau_s > 0.0 {
            let ends =
                [fit.offset_s(panel.y.high).log10().max(low), fit.offset_s(0.0).log10().min(high)];
            let line = ends.map(|at| (at, fit.time_s(10_f64.powf(at))));
            panel.series("", Style::line(colour).wide(1.0), line);
        }
        let shape = if resolution.rising { MarkerShape::Circle } else { MarkerShape::Diamond };

        panel.series(
            "",
            Style::marks(colour, shape).hollow(!side.captured),
            side.samples.iter().map(|it| (it.offset_s.log10(), it.time_s)),
        );
    }
}

fn outputs(
    figure: &mut Figure,
    slot: Rect,
    column: &[&Resolution],
    end_s: f64,
    conditions: Conditions,
) {
    let x = Axis::linear("Time", "s", 0.0, end_s);
    let y = voltage_axis("Output", conditions);
    let x = Axis { label: String::new(), ..x };
    let mut panel = figure.panel(slot, "Closest to the balance", x, y);
    shade_bands(&mut panel, conditions);
    for resolution in column {
        if let Some(width_s) = resolution.clocking.width_s {
            panel.vertical("the clock returns", Style::line(GREY).wide(1.0).dotted(), width_s);
        }
        for side in &resolution.sides {
            let shown = side.output.pairs().filter(|(at_s, _)| (0.0..=end_s).contains(at_s));
            if side.captured {
                panel.series(direction(resolution), style(resolution), shown);
            } else {
                panel.series("", style(resolution).dashed(), shown);
            }
        }
    }
    panel.figure.key("missed", Style::line(GREY).dashed());
}

fn gaps(
    figure: &mut Figure,
    slot: Rect,
    column: &[&Resolution],
    end_s: f64,
    conditions: Conditions,
) {
    let x = Axis::linear("Time from the clock's edge", "s", 0.0, end_s);
    let y = Axis::log("Gap in the loop", "V", [LEAST_GAP * conditions.vdd_v, conditions.vdd_v]);
    let title = titled("Two runs diverge", column.iter().map(|it| it.divergence_tau_s));
    let mut panel = figure.panel(slot, &title, x, y);
    for resolution in column {
        let shown = resolution.gap.pairs().filter(|(at_s, _)| (0.0..=end_s).contains(at_s));
        panel.series("", style(resolution), shown);
    }
}

/// What lies along the x axis of [`conditions`].
#[derive(Clone, Copy)]
enum VariedCondition {
    Supply,
    Temperature,
    Corner,
}

/// A figure that was measured under one condition.
struct ConditionValue {
    /// The name of its line, which is empty for a marker alone.
    line: String,
    x: f64,
    y: f64,
}

impl VariedCondition {
    fn of(points: &[Characterisation]) -> VariedCondition {
        let first = points[0].pvt.conditions;
        if points.iter().any(|point| point.pvt.conditions.vdd_v != first.vdd_v) {
            VariedCondition::Supply
        } else if points.iter().any(|point| point.pvt.conditions.temp_c != first.temp_c) {
            VariedCondition::Temperature
        } else {
            VariedCondition::Corner
        }
    }

    fn axis(self, points: &[Characterisation]) -> Axis {
        let pvts = points.iter().map(|point| point.pvt);
        match self {
            VariedCondition::Supply => {
                Axis::around("Supply (V)", "", pvts.map(|pvt| pvt.conditions.vdd_v))
            }
            VariedCondition::Temperature => {
                Axis::around("Temperature (°C)", "", pvts.map(|pvt| pvt.conditions.temp_c))
            }
            VariedCondition::Corner => {
                Axis::categories("Corner", pvts.map(|pvt| pvt.tech.corner_label.clone()))
            }
        }
    }

    /// Of the points that have `figure`.
    fn values(
        self,
        points: &[Characterisation],
        figure: impl Fn(&Metastability) -> Option<f64>,
    ) -> Vec<ConditionValue> {
        let mut values = Vec::new();
        for (index, point) in points.iter().enumerate() {
            let Some(y) = point.metastability.as_ref().and_then(&figure) else { continue };
            let corner = &point.pvt.tech.corner_label;
            let Conditions { vdd_v, temp_c, .. } = point.pvt.conditions;
            values.push(match self {
                VariedCondition::Supply => {
                    ConditionValue { line: format!("{corner}, {temp_c} °C"), x: vdd_v, y }
                }
                VariedCondition::Temperature => {
                    ConditionValue { line: format!("{corner}, {vdd_v} V"), x: temp_c, y }
                }
                VariedCondition::Corner => {
                    ConditionValue { line: String::new(), x: index as f64, y }
                }
            });
        }
        values
    }
}

fn lines(values: &[ConditionValue]) -> impl Iterator<Item = &[ConditionValue]> {
    values.chunk_by(|a, b| a.line == b.line)
}

/// τ and the MTBF against the supply, or the temperature or corner if only those vary.
pub fn conditions(survey: &MtbfSurvey) -> Option<Figure> {
    let points = &survey.points;
    if points.len() < 2 {
        return None;
    }
    let varied = VariedCondition::of(points);
    let x = varied.axis(points);
    let taus_s = varied.values(points, |it| Some(it.master().tau_s));
    let log_mtbfs = varied.values(points, |it| Some(it.worst(survey.synchroniser)?.log_mtbf));
    let ValueRange { low, high } = extent(log_mtbfs.iter().map(|value| value.y))?;
    let pad = 1.0 + 0.05 * (high - low);
    let tau_axis = Axis::log("τ", "s", taus_s.iter().map(|value| value.y));
    let panels = [
        ("Time constant of the master", tau_axis, &taus_s),
        ("Mean time between failures", powers("MTBF (s)", low - pad, high + pad), &log_mtbfs),
    ];
    let mut figure = Figure::new();
    for ((title, y, values), slot) in panels.into_iter().zip(figure.row::<2>(280.0)) {
        let mut panel = figure.panel(slot, title, x.clone(), y);
        for line in lines(values) {
            let name = &line[0].line;
            // A line has the same style in both panels.
            let index = lines(&taus_s).position(|other| other[0].line == *name).unwrap_or(0);
            let style =
                Style::line(PALETTE[index % PALETTE.len()]).marked(SHAPES[index % SHAPES.len()]);
            let style = if name.is_empty() { style.wide(0.0) } else { style };
            panel.series(name, style, line.iter().map(|value| (value.x, value.y)));
        }
    }
    Some(figure)
}
