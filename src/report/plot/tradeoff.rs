//! Containment against synchronisers: what each costs, and what a hanging bit does.

use super::colour_of;
use super::waves::{shade_bands, voltage_axis};
use crate::experiment::flip_flop::tradeoff::{Clocked, MAX_LOG_MTBF, Rung, TradeoffComparison};
use crate::experiment::flip_flop::upset::{Upset, greatest};
use crate::experiment::subject::Subject;
use crate::logic::Trit;
use crate::report::draw::style::{BLUE, GREEN, GREY, INK, ORANGE, SKY, Style, VERMILION};
use crate::report::draw::{Axis, Figure, Panel, Position, Rect, Tick};
use crate::report::formatting::{YEAR_S, count, hertz};
use crate::spice::Conditions;

/// For the sorters in the order of the plan, when their results must end stable.
const STABLE: [Style; 3] =
    [Style::line(SKY).wide(5.0), Style::line(ORANGE).wide(2.8), Style::line(GREEN).wide(1.2)];
const CONTAINING: Style = Style::line(BLUE).wide(2.0);
/// The MTBF that is asked for starts at this power of ten, in seconds.
const MIN_LOG_MTBF: f64 = -7.0;

pub fn design(subject: &Subject) -> String {
    subject.recipe.map_or(subject.name.clone(), |recipe| recipe.design.to_string())
}

/// A step for each rung, which serves every MTBF up to its own.
fn staircase(rungs: &[Rung], height: fn(&Rung) -> f64) -> Vec<Position> {
    let mut from = MIN_LOG_MTBF;
    let mut points = Vec::new();
    for rung in rungs {
        let to = rung.log_mtbf.min(MAX_LOG_MTBF);
        if to > from {
            points.extend([(from, height(rung)), (to, height(rung))]);
            from = to;
        }
    }
    points
}

fn stairs(
    panel: &mut Panel,
    comparison: &TradeoffComparison,
    clocked: &Clocked,
    of: fn(&Rung) -> f64,
) {
    for (index, sorter) in comparison.sorters.iter().enumerate() {
        let name = design(sorter.subject);
        let label = match index {
            0 => format!("{name}, then waiting"),
            _ => format!("waiting, then {name}"),
        };
        panel.series(&label, STABLE[index], staircase(&clocked.rungs[index], of));
    }
    let label = format!("{}, which passes the M on", design(comparison.sorters[0].subject));
    panel.horizontal(&label, CONTAINING, of(&clocked.rungs[0][0]));
}

/// Of decimal logarithms of seconds.
fn mtbf_axis() -> Axis {
    let tick = |span_s: f64, label: &str| Tick { value: span_s.log10(), label: label.into() };
    let ticks = vec![
        tick(1e-6, "1 µs"),
        tick(1.0, "1 s"),
        tick(3600.0, "1 h"),
        tick(YEAR_S, "1 y"),
        tick(1e6 * YEAR_S, "10⁶ y"),
    ];
    Axis { ticks, ..Axis::linear("MTBF asked for", "", MIN_LOG_MTBF, MAX_LOG_MTBF) }
}

/// A row for each clock.
pub fn costs(comparison: &TradeoffComparison) -> Figure {
    let x = mtbf_axis();
    let mut figure = Figure::new();
    for clocked in &comparison.clocks {
        let heights = |of: fn(&Rung) -> f64| {
            let points = clocked.rungs.iter().flat_map(move |rungs| staircase(rungs, of));
            points.map(|(_, height)| 1.08 * height)
        };
        let clock = hertz(clocked.clock_hz);
        let [left, right] = figure.row(250.0);
        let y = Axis::from_zero("Until the result is taken", "s", heights(|it| it.taken_s));
        let mut panel = figure.panel(left, &format!("Latency at {clock}"), x.clone(), y);
        stairs(&mut panel, comparison, clocked, |rung| rung.taken_s);
        let [containing, ordinary @ ..] = &comparison.sorters;
        panel.horizontal("", CONTAINING.wide(1.1).dashed(), containing.latency_s());
        for (sorter, style) in ordinary.iter().zip(&STABLE[1..]) {
            let corners = [MIN_LOG_MTBF, clocked.log_unsettled_s.max(MIN_LOG_MTBF), MAX_LOG_MTBF];
            let wait_s = |at: f64| sorter.latency_s() + comparison.least_wait_s(clocked, at);
            panel.series("", style.wide(1.1).dashed(), corners.map(|at| (at, wait_s(at))));
        }
        drop(panel);
        let y = Axis::from_zero("Flip-flops and sorter (µm²)", "", heights(|it| it.area_um2));
        let mut panel = figure.panel(right, &format!("Area at {clock}"), x.clone(), y);
        stairs(&mut panel, comparison, clocked, |rung| rung.area_um2);
    }
    figure.key("without rounding to cycles", Style::line(GREY).wide(1.1).dashed());
    figure
}

/// The column of one sorter in [`upsets`].
struct UpsetColumn<'a> {
    upset: &'a Upset,
    time: &'a Axis,
    conditions: Conditions,
}

impl UpsetColumn<'_> {
    fn trace(&self, values: &[f64]) -> Vec<Position> {
        let times_s = self.upset.recording.time_s.iter().flatten().copied();
        times_s.zip(values.iter().copied()).filter(|&(at_s, _)| at_s >= self.time.low).collect()
    }

    fn shade_hang(&self, panel: &mut Panel, label: &str, [low, high]: [f64; 2]) {
        let hangs_s = &self.upset.hangs_s;
        panel.area(label, ORANGE.tint(0.16), (hangs_s.start, low), (hangs_s.end, high));
    }

    /// A panel of voltage, with the bands.
    fn banded<'f>(&self, figure: &'f mut Figure, slot: Rect, title: &str, name: &str) -> Panel<'f> {
        let x = Axis { label: String::new(), ..self.time.clone() };
        let mut panel = figure.panel(slot, title, x, voltage_axis(name, self.conditions));
        shade_bands(&mut panel, self.conditions);
        let gap_v = [false, true].map(|value| self.conditions.edge_v(value));
        self.shade_hang(&mut panel, "the bit hangs", gap_v);
        panel
    }

    fn register(&self, figure: &mut Figure, slot: Rect, title: &str) {
        let mut panel = self.banded(figure, slot, title, "Register");
        let clock = Style::line(GREY).wide(1.1).dotted();
        panel.series("clock", clock, self.trace(&self.upset.clock_v));
        for bit in &self.upset.recording.stimuli {
            panel.series("late bit", Style::line(INK), self.trace(&bit.volts));
        }
    }

    fn outputs(&self, figure: &mut Figure, slot: Rect) {
        let mut panel = self.banded(figure, slot, "", "Outputs");
        for signal in &self.upset.recording.outputs {
            // An output may still have to arrive, but not leave again.
            let strays = |value| {
                let in_band = signal.volts.iter().map(|&it| self.conditions.in_band(it, value));
                in_band.skip_while(|&is_in| !is_in).any(|is_in| !is_in)
            };
            let (label, style) = match signal.demanded.stable() {
                None => ("output that may be M", Style::line(colour_of(Trit::M))),
                Some(value) if strays(value) => {
                    ("must be stable, and is not", Style::line(VERMILION).wide(2.0))
                }
                Some(_) => ("stable output", Style::line(BLUE).wide(1.2)),
            };
            panel.series(label, style, self.trace(&signal.volts));
        }
    }

    fn errors(&self, figure: &mut Figure, slot: Rect, y: Axis) {
        let upset = self.upset;
        let title = format!("Off by {}", count(greatest(&upset.errors) as usize, "count"));
        let range = [y.low, y.high];
        let mut panel = figure.panel(slot, &title, self.time.clone(), y);
        self.shade_hang(&mut panel, "", range);
        let mut series = |label: &str, style: Style, errors: &[f64]| {
            let heights: Vec<f64> = errors.iter().copied().map(error_height).collect();
            panel.series(label, style, self.trace(&heights));
        };
        let label = "if a level between the bands is read the worse way";
        series(label, Style::line(INK), &upset.errors);
        let sharp = Style::line(GREEN).wide(1.3).dashed();
        series("if read against half the supply", sharp, &upset.sharp_errors);
    }
}

/// On a scale of doublings, with a floor for no error.
fn error_height(counts: f64) -> f64 {
    if counts < 1.0 { -1.5 } else { counts.log2() }
}

/// Up to an error of `most` counts.
fn error_axis(most: f64) -> Axis {
    let top = most.log2().ceil();
    let powers = (2..=top as i32).rev().step_by(1 + most.log2() as usize / 5);
    let mut counts: Vec<f64> = powers.map(|power| 2_f64.powi(power)).chain([1.0, 0.0]).collect();
    counts.reverse();
    let tick = |counts: f64| Tick { value: error_height(counts), label: counts.to_string() };
    let ticks = counts.into_iter().map(tick).collect();
    Axis { ticks, ..Axis::linear("Error (counts)", "", -2.0, top + 0.7) }
}

/// A column for each sorter: the register, the outputs, and how wrong they are.
pub fn upsets(upsets: [&Upset; 2], titles: [String; 2], conditions: Conditions) -> Figure {
    let times_s = upsets[0].recording.time_s.as_deref().unwrap_or_default();
    let end_s = times_s.last().copied().unwrap_or(0.0);
    let time = Axis::linear("Time from the clock", "s", -0.05 * end_s, end_s);
    let columns = upsets.map(|upset| UpsetColumn { upset, time: &time, conditions });
    let mut figure = Figure::new();
    for ((column, title), slot) in columns.iter().zip(&titles).zip(figure.row::<2>(150.0)) {
        column.register(&mut figure, slot, title);
    }
    for (column, slot) in columns.iter().zip(figure.row::<2>(160.0)) {
        column.outputs(&mut figure, slot);
    }
    figure.legend();
    figure.slots(1, 8.0);
    let most = upsets.iter().map(|upset| greatest(&upset.errors)).fold(2.0, f64::max);
    for (column, slot) in columns.iter().zip(figure.row::<2>(180.0)) {
        column.errors(&mut figure, slot, error_axis(most));
    }
    figure
}
