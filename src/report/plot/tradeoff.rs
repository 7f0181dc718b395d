//! Containment against synchronisers: what each costs, and what a hanging bit does.

use super::colour_of;
use super::waves::{shade_bands, voltage_axis};
use crate::experiment::flip_flop::tradeoff::{Comparison, MAX_LOG_MTBF, Rung, Sorter};
use crate::experiment::flip_flop::upset::{Upset, greatest};
use crate::experiment::subject::Subject;
use crate::logic::Trit;
use crate::report::draw::style::{BLUE, GREEN, GREY, INK, ORANGE, Style, VERMILION};
use crate::report::draw::{Anchor, Axis, Figure, Font, Panel, Point};
use crate::report::formatting::{YEAR_S, count};
use crate::spice::Conditions;

/// The ticks of the MTBF, in seconds.
const SPANS: [(f64, &str); 5] =
    [(1e-6, "1 µs"), (1.0, "1 s"), (3600.0, "1 h"), (YEAR_S, "1 y"), (1e6 * YEAR_S, "10⁶ y")];
/// For the binary sorter and the ordinary one for Gray code.
const ORDINARY: [Style; 2] = [Style::line(ORANGE).wide(3.2), Style::line(GREEN).wide(1.4)];

pub fn design(subject: &Subject) -> String {
    subject.recipe.map_or(subject.name.clone(), |recipe| recipe.design.to_string())
}

/// A step for each rung, which serves every MTBF up to its own.
fn staircase(rungs: &[Rung], low: f64, height: impl Fn(&Rung) -> f64) -> Vec<Point> {
    let starts = [low].into_iter().chain(rungs.iter().map(|rung| rung.log_mtbf));
    let steps = starts.zip(rungs).map(|(start, it)| [start, it.log_mtbf].map(|x| (x, height(it))));
    steps.flatten().collect()
}

pub fn costs(comparison: &Comparison) -> Figure {
    let Comparison { sorters: [containing, ordinary @ ..], rungs, .. } = comparison;
    let low = (rungs[0].log_mtbf - 2.5).min(MAX_LOG_MTBF - 10.0);
    let ticks = SPANS.into_iter().map(|(span_s, name)| (span_s.log10(), name.into()));
    let ticks = ticks.filter(|tick| tick.0 > low).collect();
    let x = Axis { ticks, ..Axis::linear("MTBF asked for", "", low, MAX_LOG_MTBF) };
    let latency_s = |sorter: &Sorter, rung: &Rung| sorter.latency_s() + rung.wait_s;
    let area_um2 = |sorter: &Sorter, rung: &Rung| sorter.area_um2 + rung.area_um2;
    let most = |of: &dyn Fn(&Sorter, &Rung) -> f64| {
        comparison.sorters.each_ref().map(|sorter| 1.04 * of(sorter, &rungs[rungs.len() - 1]))
    };
    let draw = |panel: &mut Panel, of: &dyn Fn(&Sorter, &Rung) -> f64| {
        let label = format!("containing: register, {}", design(containing.subject));
        panel.figure.key(&label, Style::line(BLUE).wide(2.6));
        for (sorter, style) in ordinary.iter().zip(ORDINARY) {
            let label = format!("synchroniser, {}", design(sorter.subject));
            panel.series(&label, style, staircase(rungs, low, |rung| of(sorter, rung)));
        }
        panel.horizontal("", Style::line(BLUE).wide(2.6), of(containing, &rungs[0]));
        let highest = comparison.sorters.iter().map(|it| of(it, &rungs[0])).fold(0.0, f64::max);
        let (x, y) = panel.place((MAX_LOG_MTBF, highest));
        let font = Font::SMALL.at(Anchor::End).coloured(BLUE);
        panel.canvas().text((x - 5.0, y - 10.0), "containment passes the M on", font);
        let corner = (panel.frame.x + 6.0, panel.frame.y + 11.0);
        panel.canvas().text(corner, "numbers: flip-flops in series", Font::SMALL.coloured(GREY));
        for pair in rungs.windows(2) {
            let top = ordinary.iter().map(|sorter| of(sorter, &pair[1])).fold(0.0, f64::max);
            let [from, to] = [&pair[0], &pair[1]].map(|rung| panel.place((rung.log_mtbf, top)));
            let (text, font) = (pair[1].stages.to_string(), Font::SMALL.centred().coloured(GREY));
            if font.width(&text) + 2.0 < to.0 - from.0 {
                panel.canvas().text(((from.0 + to.0) / 2.0, to.1 - 9.0), &text, font);
            }
        }
    };
    let mut figure = Figure::new();
    let [left, right] = figure.row(310.0);
    let y = Axis::from_zero("Clock to sorted output", "s", most(&latency_s));
    let mut panel = figure.panel(left, "Latency", x.clone(), y);
    draw(&mut panel, &latency_s);
    for (sorter, style) in ordinary.iter().zip(ORDINARY) {
        let corners = [rungs[0].log_mtbf, MAX_LOG_MTBF];
        let line = corners.map(|at| (at, sorter.latency_s() + comparison.least_wait_s(at)));
        panel.series("", style.wide(1.1).dashed(), line);
    }
    drop(panel);
    figure.key(
        "best case: one register that holds as long as needed",
        Style::line(GREY).wide(1.1).dashed(),
    );
    let y = Axis::from_zero("Flip-flops and sorter (µm²)", "", most(&area_um2));
    let mut panel = figure.panel(right, "Area", x, y);
    draw(&mut panel, &area_um2);
    for (sorter, style) in ordinary.iter().zip(ORDINARY) {
        panel.horizontal("", style.wide(1.1).dashed(), area_um2(sorter, &rungs[0]));
    }
    drop(panel);
    figure
}

/// A column for each sorter: the register, the outputs, and how wrong they are.
pub fn upsets(upsets: &[Upset; 3], titles: [String; 3], conditions: Conditions) -> Figure {
    let times_s = |upset: &Upset| upset.recording.time_s.clone().unwrap_or_default();
    let end_s = times_s(&upsets[0]).last().copied().unwrap_or(0.0);
    let x = Axis::linear("Time from the clock", "s", -0.05 * end_s, end_s);
    let trace = |upset: &Upset, values: &[f64]| -> Vec<Point> {
        times_s(upset).into_iter().zip(values.iter().copied()).filter(|it| it.0 >= x.low).collect()
    };
    let shade = |panel: &mut Panel, upset: &Upset, [low, high]: [f64; 2]| {
        panel.area(
            "the bit hangs",
            ORANGE.tint(0.16),
            (upset.hangs_s.0, low),
            (upset.hangs_s.1, high),
        );
    };
    let (bare, gap_v) =
        (Axis { label: String::new(), ..x.clone() }, [false, true].map(|it| conditions.edge_v(it)));
    let mut figure = Figure::new();
    for ((upset, title), slot) in upsets.iter().zip(&titles).zip(figure.row::<3>(150.0)) {
        let mut panel =
            figure.panel(slot, title, bare.clone(), voltage_axis("Register", conditions));
        shade_bands(&mut panel, conditions);
        shade(&mut panel, upset, gap_v);
        panel.series("clock", Style::line(GREY).wide(1.1).dotted(), trace(upset, &upset.clock_v));
        for bit in &upset.recording.stimuli {
            panel.series("late bit", Style::line(INK), trace(upset, &bit.volts));
        }
    }
    for (upset, slot) in upsets.iter().zip(figure.row::<3>(160.0)) {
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
    for (upset, slot) in upsets.iter().zip(figure.row::<3>(180.0)) {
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
        let (from_s, to_s) = upset.hangs_s;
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
