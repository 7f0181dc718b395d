//! Lines up peaks. Each edge of each M has come alone, which showed how far it moves the victim and how
//! long that takes. From this follow the skews and bursts at which the peaks meet. Pure.

use crate::experiment::containment::{EdgeSchedule, InputEdge, Observation, Stimulus, VictimPeak};
use crate::experiment::testbench::Testbench;

/// Peaks that meet can move a net by more than their sum, up to about this factor.
pub const NONLINEAR: f64 = 1.25;
/// In fan-out-of-four delays, how far every other M is shifted from where the peaks should coincide.
const SKEWS_FO4: [f64; 5] = [-1.0, -0.5, 0.0, 0.5, 1.0];
/// Further shifts where the peaks could leave the band, as two Ms that reconverge in a gate make runts.
const FINE_SKEWS_FO4: [f64; 8] = [-2.0, -1.5, -0.75, -0.25, 0.25, 0.75, 1.5, 2.0];
/// The shifts of the falling edges of a burst.
const WIDTHS_FO4: [f64; 5] = [-0.6, -0.3, 0.0, 0.3, 0.6];
/// A peak under this share of the highest gets no edge in a burst.
const SLIGHT: f64 = 0.15;

fn highest(
    seen: &Observation,
    is_upward: bool,
    is_wanted: impl Fn(&InputEdge) -> bool,
) -> Option<&VictimPeak> {
    let wanted = seen.peaks.iter().filter(|it| it.is_upward == is_upward && is_wanted(&it.edge));
    wanted.max_by(|a, b| a.height_v.total_cmp(&b.height_v))
}

fn sum_v(peaks: &[&VictimPeak]) -> f64 {
    peaks.iter().map(|peak| peak.height_v).sum()
}

/// A peak for each M, in the direction in which they add up to most.
fn best_set(seen: &Observation, is_wanted: impl Fn(usize, &InputEdge) -> bool) -> Vec<&VictimPeak> {
    let [down, up]: [Vec<&VictimPeak>; 2] = [false, true].map(|is_upward| {
        let ms = 0..seen.trial.driven.len();
        ms.filter_map(|m| highest(seen, is_upward, |edge| is_wanted(m, edge))).collect()
    });
    if sum_v(&down) > sum_v(&up) { down } else { up }
}

/// The noise if the highest peaks of all Ms came at once.
pub fn sum_of_peaks_v(seen: &Observation) -> f64 {
    sum_v(&best_set(seen, |m, edge| edge.m == m))
}

/// Several Ms at once, the same way and against each other.
pub fn skewed(bench: &Testbench, seen: &Observation) -> Vec<EdgeSchedule> {
    let Stimulus::SharpEdges(EdgeSchedule { start, .. }) = &seen.trial.stimulus else {
        return Vec::new();
    };
    let worst = best_set(seen, |m, edge| edge.m == m);
    let worst: Vec<bool> = worst.iter().map(|peak| peak.edge.levels[peak.edge.m]).collect();
    let fine_fo4: &[f64] =
        if could_violate(bench, sum_of_peaks_v(seen)) { &FINE_SKEWS_FO4 } else { &[] };
    let opposed: Vec<bool> = (0..start.len()).map(|m| worst[m] ^ (m % 2 == 1)).collect();
    let mut schedules: Vec<EdgeSchedule> = Vec::new();
    for start in [worst, opposed] {
        let out_and_back =
            [false, true].map(|is_back| best_set(seen, |m, edge| edge.is(m, start[m] ^ is_back)));
        for &skew_fo4 in SKEWS_FO4.iter().chain(fine_fo4) {
            let time_fo4 =
                |peak: &&VictimPeak| (peak.edge.m % 2) as f64 * skew_fo4 - peak.after_fo4;
            let times_fo4 = out_and_back.each_ref().map(|it| it.iter().map(time_fo4).collect());
            schedules.push(EdgeSchedule::together(&start, times_fo4));
        }
        schedules.push(EdgeSchedule::together(&start, [(); 2].map(|()| vec![0.0; start.len()])));
    }
    schedules
}

/// Bursts of edges that are timed so that all their peaks meet, if those could leave the band: of each
/// M, and of all together. On a linear circuit, no waveform between the rails does more.
pub fn bursts(bench: &Testbench, seen: &Observation) -> Vec<EdgeSchedule> {
    let mut schedules: Vec<EdgeSchedule> = Vec::new();
    for is_upward in [false, true] {
        let of_m =
            |m: usize| [false, true].map(|from| peaks_of_edge(seen, is_upward, m, from)).concat();
        let mut sets: Vec<Vec<&VictimPeak>> = (0..seen.trial.driven.len()).map(of_m).collect();
        if sets.len() > 1 {
            sets.push(sets.concat());
        }
        for peaks in sets.iter().filter(|peaks| could_violate(bench, sum_v(peaks))) {
            schedules.extend(WIDTHS_FO4.map(|offset_fo4| burst(bench, peaks, offset_fo4)));
        }
    }
    schedules
}

fn could_violate(bench: &Testbench, sum_v: f64) -> bool {
    bench.conditions().violates(NONLINEAR * sum_v)
}

/// The peaks of the step in which this edge did most, but for the slight ones.
fn peaks_of_edge(seen: &Observation, is_upward: bool, m: usize, from: bool) -> Vec<&VictimPeak> {
    let Some(top) = highest(seen, is_upward, |edge| edge.is(m, from)) else { return Vec::new() };
    let own = seen.peaks.iter().filter(|it| it.is_upward == is_upward && it.edge == top.edge);
    own.filter(|peak| peak.height_v > SLIGHT * seen.deviation_v()).collect()
}

/// An edge for each of the `peaks`, as much earlier as that takes to come. Falling ones get the offset.
fn burst(bench: &Testbench, peaks: &[&VictimPeak], offset_fo4: f64) -> EdgeSchedule {
    let from = |peak: &VictimPeak| peak.edge.levels[peak.edge.m];
    let due_fo4 = |peak: &VictimPeak| f64::from(from(peak)) * offset_fo4 - peak.after_fo4;
    let mut ordered: Vec<&VictimPeak> = peaks.to_vec();
    ordered.sort_by(|a, b| due_fo4(a).total_cmp(&due_fo4(b)));
    // One edge must be over before the next begins.
    let gap_fo4 = 1.1 * bench.fo4.sharpest_fo4;
    let mut start: Vec<bool> = ordered[0].edge.levels.clone();
    let mut times_fo4: Vec<Vec<f64>> = vec![Vec::new(); start.len()];
    for peak in ordered {
        let m = peak.edge.m;
        let due_fo4 = due_fo4(peak);
        let times_fo4 = &mut times_fo4[m];
        let Some(&last_fo4) = times_fo4.last() else {
            start[m] = from(peak);
            times_fo4.push(due_fo4);
            continue;
        };
        let mut earliest_fo4 = last_fo4 + gap_fo4;
        // Between two edges the same way, the M has to return.
        if start[m] ^ (times_fo4.len() % 2 == 1) != from(peak) {
            let return_fo4 = last_fo4.midpoint(due_fo4).max(earliest_fo4);
            times_fo4.push(return_fo4);
            earliest_fo4 = return_fo4 + gap_fo4;
        }
        times_fo4.push(due_fo4.max(earliest_fo4));
    }
    EdgeSchedule::burst(start, times_fo4)
}
