//! Searches for a witness on a pattern that is not driven: at DC, and under edges from fast to slow.
//!
//! Two hazards can mask each other until both M pins sit in their own narrow windows. So the DC search
//! climbs: it sweeps each pin through the points at which some net strayed most from its due value.

use super::pulse::{Move, PinLag, PulseTest};
use super::specimen::deck_node;
use super::{CellClaim, Findings, sampling};
use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::fo4::EDGE_FO4;
use crate::logic::Trit;
use crate::spice::{Conditions, ScanLine, Trace};
use crate::tech::{MAX_CELL_INPUTS, Structure};

/// From the sharpest edge, for which 0 stands, to one at which only hysteresis still tells rising from falling.
const EDGES_FO4: [f64; 5] = [0.0, EDGE_FO4, 15.0, 150.0, 1e5];
/// By how much one of two M pins lags. An unopposed pattern has no race to line up, and gets the first two.
const SKEWS_FO4: [f64; 6] = [0.0, 1.5, 0.5, 3.0, 6.0, 12.0];
/// The widths of the short pulses on a racing pattern.
const RUNTS_FO4: [f64; 4] = [0.1, 1.0, 2.0, 4.0];
/// The most points that a round climbs from.
const LEADS: usize = 4;

/// The furthest that a net strayed from its due value, and the pin voltages there.
struct StrayPeak {
    deviation_v: f64,
    pins_v: Vec<f64>,
}

/// The DC search of one case.
#[derive(Default)]
struct Climb {
    /// The peaks of the output, of all exposed nets together, and of each of them.
    peaks: Vec<StrayPeak>,
    swept: Vec<ScanLine>,
}

/// The search for a witness against one claim.
struct WitnessSearch<'a> {
    case: &'a CellClaim<'a>,
    climb: Climb,
    findings: Findings,
}

/// Most races show at the table's worst point or under edges, which cost far less than the climb.
pub fn run(engine: &Engine, cases: &[&CellClaim]) -> Vec<Findings> {
    let mut searches: Vec<WitnessSearch> = cases
        .iter()
        .map(|case| WitnessSearch { case, climb: Climb::default(), findings: Findings::default() })
        .collect();
    measure_at(engine, &mut searches, |search| search.case.lead_v.clone());
    // With several Ms, edges come again with the others where the climb has put them.
    let ms = |search: &WitnessSearch| m_pins(search.case).len();
    measure_edges(engine, &mut searches, |search| {
        ms(search) == 1 || search.case.claim.structure() == Structure::Racing
    });
    climb(engine, &mut searches);
    // With feedback a sweep depends on its past, so a figure counts only as its own deck gives it.
    measure_at(engine, &mut searches, |search| Some(search.climb.peaks.first()?.pins_v.clone()));
    measure_edges(engine, &mut searches, |search| ms(search) > 1);
    searches.into_iter().map(WitnessSearch::conclude).collect()
}

impl WitnessSearch<'_> {
    fn conditions(&self) -> Conditions {
        self.case.specimen.pvt.conditions
    }

    fn doubt(&mut self, doubt: Doubt) {
        self.findings.doubts.push(doubt.about(&self.case.describe()));
    }

    fn conclude(mut self) -> Findings {
        let strayed =
            self.climb.peaks.first().is_some_and(|it| self.conditions().violates(it.deviation_v));
        if strayed && !self.findings.is_violated() {
            self.doubt(Doubt::new(
                "it leaves its band in a DC sweep, but not when that point is simulated alone",
            ));
        }
        self.findings
    }
}

/// What the search at an index is to try next.
struct DueStep<T> {
    at: usize,
    step: T,
}

/// The searches without a witness for which `next` has something to try.
fn open<T>(
    searches: &[WitnessSearch],
    next: impl Fn(&WitnessSearch) -> Option<T>,
) -> Vec<DueStep<T>> {
    let unsettled =
        searches.iter().enumerate().filter(|(_, search)| !search.findings.is_violated());
    unsettled.filter_map(|(at, search)| Some(DueStep { at, step: next(search)? })).collect()
}

fn measure_at(
    engine: &Engine,
    searches: &mut [WitnessSearch],
    pins_v: fn(&WitnessSearch) -> Option<Vec<f64>>,
) {
    let due = open(searches, pins_v);
    let results = engine.run(
        "cell search",
        &due,
        |due| searches[due.at].case.specimen.point(&due.step),
        |DueStep { at, .. }, job, trace| {
            let case = searches[*at].case;
            case.specimen.weakness(
                case.claim.output,
                &case.claim.pattern,
                peaks(case, trace)[0].deviation_v,
                job,
            )
        },
    );
    for (DueStep { at, .. }, result) in due.into_iter().zip(results) {
        let conditions = searches[at].conditions();
        let search = &mut searches[at];
        match result {
            Ok(weakness) => search.findings.weigh_dc(weakness, conditions),
            Err(failure) => search.doubt(failure.into()),
        }
    }
}

fn measure_edges(
    engine: &Engine,
    searches: &mut [WitnessSearch],
    wanted: impl Fn(&WitnessSearch) -> bool,
) {
    for edge_fo4 in EDGES_FO4 {
        let is_due = |search: &WitnessSearch| {
            !search.findings.is_violated() && wanted(search) && !m_pins(search.case).is_empty()
        };
        let due: Vec<usize> = (0..searches.len()).filter(|&at| is_due(&searches[at])).collect();
        let pulses: Vec<PulseTest> =
            due.iter().map(|&at| pulse(searches[at].case, &searches[at].climb, edge_fo4)).collect();
        for (at, result) in due.into_iter().zip(PulseTest::run(engine, &pulses)) {
            let conditions = searches[at].conditions();
            let search = &mut searches[at];
            search.findings.admit_edges(result, search.case.claim.output, conditions);
        }
    }
}

fn m_pins(case: &CellClaim) -> Vec<usize> {
    (0..case.claim.pattern.len()).filter(|&pin| case.claim.pattern[pin] == Trit::M).collect()
}

/// A round places one more pin, so a case gets as many as it has M pins, after the first.
fn climb(engine: &Engine, searches: &mut [WitnessSearch]) {
    for round in 0..=MAX_CELL_INPUTS {
        let due = open(searches, |search| {
            // A sweep that failed is on record, and gives nothing to climb from.
            let goes_on =
                round == 0 || round <= m_pins(search.case).len() && !search.climb.peaks.is_empty();
            if !goes_on {
                return None;
            }
            let lines = search.climb.next_lines(search.case, round);
            if lines.is_empty() { None } else { Some(lines) }
        });
        let results = engine.run(
            "cell search",
            &due,
            |due| searches[due.at].case.specimen.scan(&[], due.step.clone(), true),
            |due, _, trace| peaks(searches[due.at].case, trace),
        );
        for (DueStep { at, step: lines }, result) in due.into_iter().zip(results) {
            let climb = &mut searches[at].climb;
            climb.swept.extend(lines);
            match result {
                Ok(peaks) if climb.peaks.is_empty() => climb.peaks = peaks,
                Ok(peaks) => {
                    for (old, new) in climb.peaks.iter_mut().zip(peaks) {
                        if new.deviation_v > old.deviation_v {
                            *old = new;
                        }
                    }
                }
                Err(failure) => searches[at].doubt(failure.into()),
            }
        }
    }
}

impl Climb {
    fn next_lines(&self, case: &CellClaim, round: usize) -> Vec<ScanLine> {
        let pattern = &case.claim.pattern;
        let conditions = case.specimen.pvt.conditions;
        let mut candidates = Vec::new();
        let mut leads: Vec<&StrayPeak> = self.peaks.iter().collect();
        if round == 0 {
            candidates = sampling::independent(pattern, conditions);
            candidates.extend(case.lead_v.clone().map(ScanLine::point));
        } else if conditions.violates(leads[0].deviation_v) {
            leads.clear();
        } else {
            leads[2..].sort_by(|a, b| b.deviation_v.total_cmp(&a.deviation_v));
        }
        for StrayPeak { pins_v, .. } in leads.into_iter().take(LEADS) {
            candidates.extend(
                (0..pattern.len()).map(|pin| sampling::through(pins_v, pin, pattern, conditions)),
            );
        }
        let mut fresh = Vec::new();
        for line in candidates {
            if !self.swept.contains(&line) && !fresh.contains(&line) {
                fresh.push(line);
            }
        }
        fresh
    }
}

/// A net is exposed if every resolution gives it one value, and yet nothing drives it there.
fn peaks(case: &CellClaim, trace: &Trace) -> Vec<StrayPeak> {
    let claim = case.claim;
    let conditions = case.specimen.pvt.conditions;
    let exposed =
        claim.nets.iter().filter(|net| net.due.is_some() && net.structure != Structure::Driven);
    let mut strays_v: Vec<Vec<f64>> = [&claim.nets[claim.output]]
        .into_iter()
        .chain(exposed)
        .map(|net| {
            let volts = trace.column(&deck_node(&net.label)).iter();
            volts.map(|&volts| conditions.deviation_v(volts, net.due == Some(true))).collect()
        })
        .collect();
    let sum = |row: usize| strays_v.iter().map(|column| column[row]).sum();
    strays_v.insert(1, (0..trace.axis.len()).map(sum).collect());
    let peak = |column: &Vec<f64>| {
        let row = (0..column.len()).max_by(|&a, &b| column[a].total_cmp(&column[b])).unwrap_or(0);
        StrayPeak {
            deviation_v: column[row],
            pins_v: trace.row(row)[..claim.pattern.len()].to_vec(),
        }
    };
    strays_v.iter().map(peak).collect()
}

/// Each M pin rises and falls on its own, with the others on every rail and where DC was worst.
/// Fast edges also come in pairs, together and against each other.
fn pulse<'a>(case: &CellClaim<'a>, climb: &Climb, edge_fo4: f64) -> PulseTest<'a> {
    let pattern = &case.claim.pattern;
    let conditions = case.specimen.pvt.conditions;
    let ms = m_pins(case);
    let racing = case.claim.structure() == Structure::Racing;
    let mut rests_v = sampling::resolutions(pattern, conditions);
    let mut worst_v = rests_v[0].clone();
    if let Some(StrayPeak { pins_v, .. }) = climb.peaks.get(1) {
        for &pin in &ms {
            worst_v[pin] = pins_v[pin];
        }
    }
    rests_v.push(worst_v.clone());
    let with = |pins_v: &[f64], levels: &[(usize, bool)]| {
        let mut pins_v = pins_v.to_vec();
        for &(pin, high) in levels.iter() {
            pins_v[pin] = conditions.rail_v(high);
        }
        Move::to(pins_v)
    };
    let mut moves = Vec::new();
    for &pin in &ms {
        let mut starts = Vec::new();
        for rest_v in &rests_v {
            let [low, high] = [false, true].map(|high| with(rest_v, &[(pin, high)]));
            if !starts.contains(&low) {
                starts.push(low.clone());
                moves.extend([low.clone(), high, low]);
            }
        }
        let runts_fo4: &[f64] = if racing && edge_fo4 <= EDGE_FO4 { &RUNTS_FO4 } else { &[] };
        for &width_fo4 in runts_fo4 {
            for high in [false, true] {
                let rest = with(&worst_v, &[(pin, !high)]);
                let runt = Move { stay_fo4: Some(width_fo4), ..with(&worst_v, &[(pin, high)]) };
                moves.extend([rest.clone(), runt, rest]);
            }
        }
    }
    let pairs = ms.iter().flat_map(|&first| ms.iter().map(move |&second| (first, second)));
    for (first, second) in pairs.filter(|(first, second)| first != second && edge_fo4 <= EDGE_FO4) {
        for opposed in [false, true] {
            let end = |high: bool| with(&worst_v, &[(first, high), (second, high != opposed)]);
            moves.push(end(false));
            let count = if racing { SKEWS_FO4.len() } else { 2 };
            // Without skew, the order of the two pins makes no difference.
            for &lag_fo4 in &SKEWS_FO4[usize::from(first > second)..count] {
                let lag = Some(PinLag { pin: second, lag_fo4 });
                moves.extend([true, false].map(|high| Move { lag, ..end(high) }));
            }
        }
    }
    moves.dedup();
    PulseTest {
        specimen: case.specimen.clone(),
        fo4: case.fo4,
        pattern: pattern.clone(),
        edge_fo4: edge_fo4.max(case.fo4.sharpest_fo4),
        moves,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::cells::{Claim, Specimen};
    use crate::experiment::pace::Pace;
    use crate::experiment::tests::Lab;

    #[test]
    fn a_peak_that_only_a_sweep_shows_is_a_doubt() {
        let lab = Lab::new();
        let claim = Claim { output: 0, pattern: vec![Trit::One], nets: Vec::new() };
        let specimen =
            Specimen::nominal(lab.pvt(), &lab.tech.library.inverter().unwrap().outputs[0]);
        let case = CellClaim { specimen, fo4: Pace::TYPICAL.fo4, claim: &claim, lead_v: None };
        for (peak_v, doubts) in [(0.19, 0), (0.21, 1)] {
            let climb = Climb {
                peaks: vec![StrayPeak { deviation_v: peak_v, pins_v: vec![1.0] }],
                swept: Vec::new(),
            };
            let findings =
                WitnessSearch { case: &case, climb, findings: Findings::default() }.conclude();
            assert_eq!(findings.doubts.len(), doubts);
        }
    }
}
