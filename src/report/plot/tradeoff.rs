//! Containment against synchronisers: what each costs, and what a hanging bit does.

use super::colour_of;
use super::waves::{shade_bands, voltage_axis};
use crate::experiment::flip_flop::tradeoff::{Clocked, MAX_LOG_MTBF, Rung, TradeoffComparison};
use crate::experiment::flip_flop::upset::{Upset, greatest};
use crate::experiment::subject::Subject;
use crate::logic::Trit;
use crate::report::draw::style::{BLUE, GREEN, GREY, INK, ORANGE, SKY, Style, VERMILION};
use crate::report::draw::{Axis, Figure, Panel, Position};
use crate::report::formatting::{YEAR_S, count, hertz};
use crate::spice::Conditions;

/// The ticks of the MTBF, in seconds.
const SPANS: [(f64, &str); 5] =
    [(1e-6, "1 µs"), (1.0, "1 s"), (3600.0, "1 h"), (YEAR_S, "1 y"), (1e6 * YEAR_S, "10⁶ y")];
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

/// A row for each clock.
pub fn costs(comparison: &TradeoffComparison) -> Figure {
    let ticks = SPANS.into_iter().map(|(span_s, name)| (span_s.log10(), name.into())).collect();
    let x = Axis { ticks, ..Axis::linear("MTBF asked for", "", MIN_LOG_MTBF, MAX_LOG_MTBF) };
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

/// A column for each sorter: the register, the outputs, and how wrong they are.
pub fn upsets(upsets: [&Upset; 2], titles: [String; 2], conditions: Conditions) -> Figure {
    let times_s = |upset: &Upset| upset.recording.time_s.clone().unwrap_or_default();
    let end_s = times_s(upsets[0]).last().copied().unwrap_or(0.0);
    let x = Axis::linear("Time from the clock", "s", -0.05 * end_s, end_s);
    let trace = |upset: &Upset, values: &[f64]| -> Vec<Position> {
        times_s(upset).into_iter().zip(values.iter().copied()).filter(|it| it.0 >= x.low).collect()
    };
    let shade = |panel: &mut Panel, upset: &Upset, [low, high]: [f64; 2]| {
        panel.area(
            "the bit hangs",
            ORANGE.tint(0.16),
            (upset.hangs_s.start, low),
            (upset.hangs_s.end, high),
        );
    };
    let bare = Axis { label: String::new(), ..x.clone() };
    let gap_v = [false, true].map(|it| conditions.edge_v(it));
    let mut figure = Figure::new();
    for ((upset, title), slot) in upsets.iter().zip(&titles).zip(figure.row::<2>(150.0)) {
        let mut panel =
            figure.panel(slot, title, bare.clone(), voltage_axis("Register", conditions));
        shade_bands(&mut panel, conditions);
        shade(&mut panel, upset, gap_v);
        panel.series("clock", Style::line(GREY).wide(1.1).dotted(), trace(upset, &upset.clock_v));
        for bit in &upset.recording.stimuli {
            panel.series("late bit", Style::line(INK), trace(upset, &bit.volts));
        }
    }
    for (upset, slot) in upsets.iter().zip(figure.row::<2>(160.0)) {
        let mut panel = figure.panel(slot, "", bare.clone(), voltage_axis("Outputs", conditions));
        shade_bands(&mut panel, conditions);
        shade(&mut panel, upset, gap_v);
        for signal in &upset.recording.outputs {
            // An output may still have to arrive, but not leave again.
            let strays = |value| {
                let inside = signal.volts.iter().map(|&it| conditions.in_band(it, value));
                inside.skip_while(|&it| !it).any(|it| !it)
            };
            let (label, style) = match signal.demanded.stable() {
                None => ("output that may be M", Style::line(colour_of(Trit::M))),
                Some(value) if strays(value) => {
                    ("must be stable, and is not", Style::line(VERMILION).wide(2.0))
                }
                Some(_) => ("stable output", Style::line(BLUE).wide(1.2)),
            };
            panel.series(label, style, trace(upset, &signal.volts));
        }
    }
    figure.legend();
    figure.slots(1, 8.0);
    let most = upsets.iter().map(|it| greatest(&it.errors)).fold(2.0, f64::max);
    for (upset, slot) in upsets.iter().zip(figure.row::<2>(180.0)) {
        // On a scale of doublings, with a floor for no error.
        let height = |counts: f64| if counts < 1.0 { -1.5 } else { counts.log2() };
        let powers = (0..=most.log2().ceil() as i32).rev().step_by(1 + most.log2() as usize / 5);
        let mut counts: Vec<f64> =
            powers.filter(|&it| it > 1).map(|it| 2_f64.powi(it)).chain([1.0, 0.0]).collect();
        counts.reverse();
        let ticks = counts.into_iter().map(|it| (height(it), it.to_string())).collect();
        let y =
            Axis { ticks, ..Axis::linear("Error (counts)", "", -2.0, most.log2().ceil() + 0.7) };
        let title = format!("Off by {}", count(greatest(&upset.errors) as usize, "count"));
        let mut panel = figure.panel(slot, &title, x.clone(), y);
        let range = [panel.y.low, panel.y.high];
        let from_s = upset.hangs_s.start;
        let to_s = upset.hangs_s.end;
        panel.area("", ORANGE.tint(0.16), (from_s, range[0]), (to_s, range[1]));
        for (label, style, errors) in [
            ("if a level between the bands is read the worse way", Style::line(INK), &upset.errors),
            (
                "if read against half the supply",
                Style::line(GREEN).wide(1.3).dashed(),
                &upset.sharp_errors,
            ),
        ] {
            let heights: Vec<f64> = errors.iter().map(|&counts| height(counts)).collect();
            panel.series(label, style, trace(upset, &heights));
        }
    }
    figure
}
