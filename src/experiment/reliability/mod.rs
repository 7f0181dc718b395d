//! `mtbf --netlist`: how often the synchronisers of a whole chip fail.

pub mod assessment;
mod hop;
pub mod links;

use std::f64::consts::LN_10;

use super::evidence::{Doubt, Evidence, Verdict};
use super::flip_flop::small_signal::{SmallSignalTest, taus_s};
use super::fo4::Fo4;
use super::pvt::Pvt;
use crate::engine::Engine;
use crate::netlist::{InstanceId, Notes, some_of};
use crate::tech::FlipFlop;
use assessment::{Assessment, Assessor};

/// To rank conditions, in fan-out-of-four delays: what delay and set-up take of a cycle, and the
/// period where none is known.
const OVERHEAD_FO4: f64 = 6.0;
const USUAL_PERIOD_FO4: f64 = 50.0;
/// The quick τ of another flip-flop must be smaller by this share to count.
const WORTH_A_CHANGE: f64 = 0.02;

/// Another flip-flop in the weakest link.
pub struct Replacement {
    pub cell: String,
    /// The inputs of the present one that it lacks.
    pub lacks: Vec<String>,
    pub tau_s: f64,
    /// Its MTBF, with the window and the delay of the present one.
    pub log_mtbf: f64,
}

pub struct Reliability<'a> {
    pub assessor: Assessor<'a>,
    /// The worst first.
    pub assessments: Vec<Assessment<'a>>,
    /// The best of the library, and then the best with all the present inputs. `None` if they could
    /// not be ranked.
    pub replacements: Option<Vec<Replacement>>,
    pub goal: ReliabilityGoal,
    pub simulator: String,
    pub evidence: Evidence,
}

#[derive(Clone, Debug, Default)]
pub struct ReliabilityGoal {
    /// The decimal logarithm of the least MTBF that passes, in seconds.
    pub log_min_mtbf: Option<f64>,
    /// Why the total may not be the chip's, in full sentences. Each denies a pass.
    pub gaps: Vec<String>,
}

/// A condition whose speed has been measured.
#[derive(Clone, Copy)]
struct TimedPvt<'a> {
    pvt: Pvt<'a>,
    fo4: Fo4,
}

impl Assessor<'_> {
    /// The distinct cells of the first stages.
    fn first_stages<'p>(&'p self, pvt: Pvt<'p>) -> Vec<FlipFlop<'p>> {
        let hops = self.links.iter().filter_map(|link| link.hops.as_ref().ok()?.first());
        let mut registers: Vec<InstanceId> = hops.map(|hop| hop.launcher).collect();
        let cell = |&register: &InstanceId| &self.wiring.chip.instances[register].master.name;
        registers.sort_by_key(cell);
        registers.dedup_by_key(|register| cell(register));
        registers.into_iter().filter_map(|it| self.flip_flop(pvt.tech, it).ok()).collect()
    }

    /// For each kind of first stage, the condition that leaves it the fewest τ. All, if that cannot
    /// be told.
    fn slowest(&self, engine: &Engine, conditions: &[TimedPvt]) -> Vec<usize> {
        let all = || (0..conditions.len()).collect();
        if conditions.len() < 2 {
            return all();
        }
        let fastest_hz = self.links.iter().filter_map(|link| link.clock_hz).reduce(f64::max);
        let period_s = fastest_hz.map_or(USUAL_PERIOD_FO4 * conditions[0].fo4.delay_s, f64::recip);
        let mut gains: Vec<Vec<f64>> = Vec::new();
        for &TimedPvt { pvt, fo4 } in conditions {
            let cells = self.first_stages(pvt).into_iter();
            let tests: Vec<_> = cells.map(|it| SmallSignalTest::new(pvt, fo4, it)).collect();
            let gain = |tau_s: Option<f64>| Some((period_s - OVERHEAD_FO4 * fo4.delay_s) / tau_s?);
            match taus_s(engine, &tests).into_iter().map(gain).collect() {
                Some(own) => gains.push(own),
                None => return all(),
            }
        }
        let least = |cell: usize| {
            (0..gains.len()).min_by(|&a, &b| gains[a][cell].total_cmp(&gains[b][cell]))
        };
        let mut slowest: Vec<usize> = (0..gains[0].len()).filter_map(least).collect();
        slowest.sort_unstable();
        slowest.dedup();
        if slowest.is_empty() { vec![0] } else { slowest }
    }

    fn notes(&self, pvt: Pvt) -> Notes {
        let mut notes = self.wiring.notes(pvt.tech);
        let links = || self.links.iter();
        notes.list(
            "The data rate of these synchronisers is unknown, so a change in every cycle was \
             assumed",
            links().filter(|link| link.data_hz.is_none()).map(|link| &link.name),
            "--data-rate gives it.",
        );
        let hops = links().flat_map(|link| &link.hops).flatten();
        let undrawn = hops.filter(|hop| !hop.has_launcher(self.wiring, pvt));
        let stand_in = undrawn.filter_map(|it| self.flip_flop(pvt.tech, it.launcher).ok()).next();
        if let Some(flip_flop) = stand_in {
            let name = &flip_flop.cell.name;
            notes.say(format!("{name} stands in for the registers that have no transistors."));
        }
        notes.say(
            "The MTBF is extrapolated from the measured τ and window. It assumes that data \
             changes are spread evenly in time and arrive on the data pin, and that the clock \
             has a duty cycle of 50 %, sharp edges, and no skew or jitter. Transistor \
             mismatch is not simulated.",
        );
        notes
    }
}

/// τ can differ tenfold between conditions, so the user must know which were open.
fn slowest_note(pvts: &[Pvt]) -> String {
    let each = pvts.iter().map(|Pvt { tech, conditions }| {
        format!("{} at {} V and {} °C", tech.corner_label, conditions.vdd_v, conditions.temp_c)
    });
    format!(
        "The MTBF is for the slowest of these conditions: {}. It depends steeply on the \
         condition; --corner, --vdd and --temp give those of your chip.",
        some_of(each)
    )
}

fn replacements(engine: &Engine, assessment: &Assessment) -> Option<Vec<Replacement>> {
    let weakest = assessment.ranked().first()?.rated;
    let pvt = assessment.pvt;
    let fo4 = assessment.fo4;
    let limit = weakest.limit;
    let own = assessment.measured[weakest.measured].flip_flop;
    let mut others = pvt.tech.library.flip_flops_within(&own.cell.inputs);
    others.retain(|other| other.edge == own.edge && other.cell.name != own.cell.name);
    let all = [own].into_iter().chain(others.iter().copied());
    let test = |flip_flop| SmallSignalTest { pvt, fo4, flip_flop, expected_tau_s: limit.tau_s };
    let tests: Vec<SmallSignalTest> = all.map(test).collect();
    let taus_s = taus_s(engine, &tests);
    let own_tau_s = taus_s[0]?;
    let replacement = |(other, tau_s): (&FlipFlop, &Option<f64>)| {
        let share = (*tau_s)? / own_tau_s;
        if share >= 1.0 - WORTH_A_CHANGE {
            return None;
        }
        let lacking = own.cell.inputs.iter().filter(|pin| !other.cell.inputs.contains(pin));
        let gained = limit.settling_s / limit.tau_s * (1.0 / share - 1.0);
        Some(Replacement {
            cell: other.cell.name.clone(),
            lacks: lacking.cloned().collect(),
            tau_s: share * limit.tau_s,
            log_mtbf: limit.log_mtbf + gained / LN_10,
        })
    };
    let mut better: Vec<Replacement> =
        others.iter().zip(&taus_s[1..]).filter_map(replacement).collect();
    better.sort_by(|a, b| a.tau_s.total_cmp(&b.tau_s));
    let drop_in = better.iter().position(|it| it.lacks.is_empty());
    let kept = better.into_iter().enumerate().filter(|(at, _)| *at == 0 || Some(*at) == drop_in);
    Some(kept.map(|(_, replacement)| replacement).collect())
}

impl<'a> Reliability<'a> {
    /// Of each list of `conditions`, only the slowest is measured.
    pub fn run(
        engine: &Engine,
        assessor: Assessor<'a>,
        conditions: &[Vec<Pvt<'a>>],
        mut goal: ReliabilityGoal,
    ) -> Reliability<'a> {
        let mut evidence = Evidence::default();
        let mut assessments = Vec::new();
        let measured = if assessor.links.is_empty() { &[] } else { conditions };
        for pvts in measured {
            let mut timed: Vec<TimedPvt> = Vec::new();
            for &pvt in pvts {
                if let Some(fo4) = evidence.admit(Fo4::of(engine, pvt)) {
                    timed.push(TimedPvt { pvt, fo4 });
                }
            }
            if pvts.len() > 1 {
                evidence.say(slowest_note(pvts));
            }
            for at in assessor.slowest(engine, &timed) {
                assessments.push(assessor.assess(engine, timed[at].pvt, timed[at].fo4));
            }
        }
        let rank = |it: &Assessment| it.log_mtbf().unwrap_or(f64::MIN);
        assessments.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        for it in &assessments {
            evidence.merge(it.evidence.clone());
        }
        let mut unclocked = Notes::default();
        unclocked.list(
            "No clock period is known for these synchronisers, so one was assumed",
            assessor.links.iter().filter(|link| link.clock_hz.is_none()).map(|link| &link.name),
            "Give --sdc or --clock.",
        );
        goal.gaps.extend(unclocked.sentences());
        if assessor.links.is_empty() {
            evidence.doubt(Doubt::new(
                "no synchroniser was found; name asynchronous inputs with --async",
            ));
        } else {
            evidence.note(assessor.notes(conditions[0][0]).sentences());
        }
        if goal.log_min_mtbf.is_some() {
            for gap in &goal.gaps {
                evidence.doubt(Doubt::new(gap));
            }
        } else {
            evidence.note(goal.gaps.clone());
        }
        let replacements = assessments.first().and_then(|worst| replacements(engine, worst));
        evidence.note(engine.warnings());
        let simulator = engine.simulator.clone();
        Reliability { assessor, assessments, replacements, goal, simulator, evidence }
    }

    /// The chip's MTBF under the worst condition, if every synchroniser has a figure under every one.
    pub fn log_mtbf(&self) -> Option<f64> {
        self.assessments.first()?.log_mtbf()
    }

    /// Violated if the synchronisers that have a figure miss the goal on their own. One whose clock was
    /// assumed does not count towards that.
    pub fn verdict(&self) -> Verdict {
        let misses = |assessment: &Assessment| {
            let ranked = assessment.ranked();
            let clocked =
                ranked.iter().filter(|it| self.assessor.links[it.link].clock_hz.is_some());
            let total = assessment::log_total(clocked.map(|it| it.rated.limit.log_mtbf));
            total.zip(self.goal.log_min_mtbf).is_some_and(|(total, least)| total < least)
        };
        if self.assessments.iter().any(misses) {
            Verdict::Violated
        } else {
            self.evidence.verdict()
        }
    }
}
