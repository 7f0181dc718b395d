//! The check at each point of a sweep. All points go through each stage together, so that a
//! Slurm cluster gets a few large batches.

use std::cmp::Ordering;

use super::SweepCampaign;
use super::twins::Injections;
use crate::engine::Engine;
use crate::experiment::cells::{
    CellClaim, CellCondition, Contract, Findings, InstanceTest, Specimen, Weakness, contracts,
    examine, test_instances, unopposed_note,
};
use crate::experiment::containment::noise::{Noise, Reachable};
use crate::experiment::containment::{self, BenchTrial, Observation, Trial, observe};
use crate::experiment::evidence::{Evidence, Verdict};
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::experiment::testbench::Testbench;
use crate::experiment::timing::GateModel;
use crate::experiment::timing::propagation::{Propagation, Shortcuts, measure};
use crate::experiment::timing::search::SlowCandidate;
use crate::experiment::variation::Variation;
use crate::spice::Conditions;

/// One condition, and under mismatch one sample.
#[derive(Clone, Debug)]
pub struct SweepPoint {
    pub corner: String,
    pub conditions: Conditions,
    pub sample: Option<usize>,
    /// The worst cell under the band contract, without its deck.
    pub cell: Option<Weakness>,
    /// The furthest that a stable net moved. Not measured where a cell already fails.
    pub circuit_v: Option<f64>,
    pub delay_s: Option<f64>,
    /// Only a replayed sample keeps any.
    pub decks: Vec<NamedDeck>,
    pub evidence: Evidence,
}

#[derive(Clone, Debug)]
pub struct NamedDeck {
    pub name: &'static str,
    pub text: String,
}

impl SweepPoint {
    pub fn untried(pvt: Pvt) -> SweepPoint {
        SweepPoint {
            corner: pvt.tech.corner_label.clone(),
            conditions: pvt.conditions,
            sample: None,
            cell: None,
            circuit_v: None,
            delay_s: None,
            decks: Vec::new(),
            evidence: Evidence::default(),
        }
    }

    /// How much of the band is left. `None` where the point is inconclusive.
    pub fn margin_v(&self) -> Option<f64> {
        let worst_v =
            self.cell.iter().map(|cell| cell.deviation_v).chain(self.circuit_v).reduce(f64::max)?;
        if self.evidence.verdict() == Verdict::Inconclusive {
            return None;
        }
        Some(self.conditions.margin_v(worst_v))
    }

    /// Worst first.
    pub fn severity(&self, other: &SweepPoint) -> Ordering {
        let [own_v, other_v] = [self, other].map(|point| point.margin_v().unwrap_or(f64::MAX));
        other.evidence.verdict().cmp(&self.evidence.verdict()).then(own_v.total_cmp(&other_v))
    }

    fn admit(&mut self, pvt: Pvt, findings: &Findings) {
        for doubt in &findings.doubts {
            self.evidence.doubt(doubt.clone());
        }
        if let Some(worst) = findings.worst() {
            self.weigh(pvt, worst.clone());
        }
    }

    fn weigh(&mut self, pvt: Pvt, weakness: Weakness) {
        if self.cell.as_ref().is_none_or(|known| weakness.deviation_v > known.deviation_v) {
            // Only the worst cell of a point is its witness.
            self.evidence.witnesses = weakness.witness(pvt).into_iter().collect();
            self.cell = Some(Weakness { deck: String::new(), ..weakness });
        }
    }
}

/// What the nominal condition chose for every point to repeat.
pub struct PointPlan<'a> {
    pub nominal: Option<Fo4>,
    pub injections: Injections,
    pub delay: Option<TimedTransitions<'a>>,
}

/// The transitions that are timed at every point, and the model that found them.
pub struct TimedTransitions<'a> {
    pub model: &'a GateModel<'a>,
    pub candidates: Vec<SlowCandidate>,
}

/// The testbench of the point at `index`.
#[derive(Clone, Copy)]
struct PointBench<'a> {
    index: usize,
    bench: Testbench<'a>,
}

/// The worst trial of a point, and the trial that confirms it.
struct DueConfirmation<'a> {
    at: PointBench<'a>,
    screened: Observation,
    trial: Trial,
}

/// Checks every corner with every one of `samples`; samples change fastest. Without a `plan`,
/// only the cells and the control.
pub fn check(
    engine: &Engine,
    campaign: &SweepCampaign,
    plan: Option<&PointPlan>,
    pvts: &[Pvt],
    samples: &[Option<Variation>],
) -> Vec<SweepPoint> {
    let bare =
        |pvt, fo4: Fo4| Testbench { pvt, fo4, circuit: campaign.subject.unit(), variation: None };
    let fo4s = Fo4::measure(engine, pvts);
    let timed: Vec<_> = pvts
        .iter()
        .zip(&fo4s)
        .map(|(&pvt, fo4)| CellCondition { pvt, fo4: fo4.clone().ok() })
        .collect();
    let contracts = contracts(engine, &timed, &campaign.usages);
    let controlled: Vec<Testbench> =
        timed.iter().filter_map(|it| Some(bare(it.pvt, it.fo4?))).collect();
    let mut controls = campaign.control.check(engine, &controlled).into_iter();
    let mut points = Vec::new();
    let mut benches = Vec::new();
    for ((&pvt, nominal), fo4) in pvts.iter().zip(&contracts).zip(fo4s) {
        let mut point = SweepPoint::untried(pvt);
        let fo4 = point.evidence.admit(fo4);
        if fo4.is_some()
            && let Some(control) = controls.next()
        {
            point.evidence.admit(control);
        }
        for contract in nominal {
            point.admit(pvt, &contract.findings);
        }
        point.evidence.note(unopposed_note(nominal));
        for &variation in samples {
            let point = SweepPoint { sample: variation.map(|drawn| drawn.sample), ..point.clone() };
            if let Some(fo4) = fo4 {
                let bench = Testbench { variation, ..bare(pvt, fo4) };
                benches.push(PointBench { index: points.len(), bench });
            }
            points.push(point);
        }
    }
    instances(engine, campaign, &benches, &mut points);
    claims(engine, campaign, &benches, |index| &contracts[index / samples.len()], &mut points);
    let Some(plan) = plan else { return points };
    for PointBench { bench, .. } in &mut benches {
        bench.fo4 = plan.nominal.map_or(bench.fo4, |nominal| bench.fo4.beside(nominal));
    }
    let unviolated: Vec<PointBench> = benches
        .iter()
        .copied()
        .filter(|at| points[at.index].evidence.witnesses.is_empty())
        .collect();
    circuits(engine, campaign, plan, &unviolated, &mut points);
    // A circuit whose cells fail may never settle, but a distribution needs all its samples.
    let timed = if campaign.monte_carlo.is_some() { &benches } else { &unviolated };
    delays(engine, campaign, plan, timed, &mut points);
    points
}

fn instances(
    engine: &Engine,
    campaign: &SweepCampaign,
    benches: &[PointBench],
    points: &mut [SweepPoint],
) {
    let mut owners: Vec<PointBench> = Vec::new();
    let mut tests: Vec<InstanceTest> = Vec::new();
    for &at in benches.iter().filter(|at| at.bench.variation.is_some()) {
        for test in InstanceTest::all(at.bench, &campaign.usages) {
            owners.push(at);
            tests.push(test);
        }
    }
    for (PointBench { index, bench }, result) in
        owners.into_iter().zip(test_instances(engine, &tests))
    {
        if let Some(weakness) = points[index].evidence.admit(result) {
            points[index].weigh(bench.pvt, weakness);
        }
    }
}

/// Settles each claim again for each gate, with that gate's own transistors.
fn claims<'a>(
    engine: &Engine,
    campaign: &SweepCampaign,
    benches: &[PointBench],
    nominal: impl Fn(usize) -> &'a [Contract],
    points: &mut [SweepPoint],
) {
    let mut owners = Vec::new();
    let mut cases = Vec::new();
    for PointBench { index, bench } in benches.iter().filter(|at| at.bench.variation.is_some()) {
        for (usage, contract) in campaign.usages.iter().zip(nominal(*index)) {
            for claim in &contract.claims {
                for &gate in &usage.gates {
                    let specimen = Specimen::of_gate(bench, gate);
                    owners.push(*index);
                    cases.push(CellClaim { specimen, fo4: bench.fo4, claim, lead_v: None });
                }
            }
        }
    }
    for ((index, case), findings) in owners.into_iter().zip(&cases).zip(examine(engine, &cases)) {
        points[index].admit(case.specimen.pvt, &findings);
    }
}

/// The injections and the noise analysis at each point.
fn circuits(
    engine: &Engine,
    campaign: &SweepCampaign,
    plan: &PointPlan,
    benches: &[PointBench],
    points: &mut [SweepPoint],
) {
    let Injections { trials, twins } = &plan.injections;
    let testbenches: Vec<Testbench> = benches.iter().map(|at| at.bench).collect();
    let injections = BenchTrial::each_on_each(&testbenches, trials);
    let mut results = observe(engine, "circuit", &injections).into_iter();
    let reachable = Reachable::new(campaign.subject.unit(), &campaign.logic.coverage);
    let noises = Noise::run(engine, &testbenches, &reachable, campaign.scope());
    let mut due: Vec<DueConfirmation> = Vec::new();
    for (&at, noise) in benches.iter().zip(noises) {
        let point = &mut points[at.index];
        let injected = results.by_ref().take(trials.len()).collect();
        let mut seen = point.evidence.admit_all(injected);
        let reached = containment::reached(at.bench.circuit, &seen);
        seen.extend(noise.observations);
        point.evidence.merge(noise.evidence);
        let situations = campaign.logic.coverage.inputs.iter().flat_map(|entry| &entry.situations);
        let undriven = situations.filter(|&it| !reached.contains(twins.get(it).unwrap_or(it)));
        point.evidence.doubts.extend(containment::undriven(undriven.count()));
        let Some(&worst) = containment::ranked(seen.iter()).first() else { continue };
        point.circuit_v = Some(worst.deviation_v());
        if containment::is_near_band(&at.bench, worst) || campaign.is_replay() {
            let trial = worst.confirmation(&at.bench);
            due.push(DueConfirmation { at, screened: worst.clone(), trial });
        }
    }
    confirm(engine, campaign, &due, points);
}

fn confirm(
    engine: &Engine,
    campaign: &SweepCampaign,
    due: &[DueConfirmation],
    points: &mut [SweepPoint],
) {
    let trials: Vec<BenchTrial> =
        due.iter().map(|it| BenchTrial { bench: it.at.bench, trial: &it.trial }).collect();
    let results = observe(engine, "confirmation", &trials);
    for (DueConfirmation { at, screened, .. }, result) in due.iter().zip(results) {
        let point = &mut points[at.index];
        let Some(confirmed) = point.evidence.admit(result) else { continue };
        let verified = containment::verify(&at.bench, screened, &confirmed);
        let witness = point.evidence.admit(verified).flatten();
        point.evidence.witnesses.extend(witness);
        point.circuit_v = Some(confirmed.deviation_v().max(screened.deviation_v()));
        if let Some(record) = confirmed.record
            && campaign.is_replay()
        {
            point.decks.push(NamedDeck { name: "containment", text: record.deck });
        }
    }
}

fn delays(
    engine: &Engine,
    campaign: &SweepCampaign,
    plan: &PointPlan,
    benches: &[PointBench],
    points: &mut [SweepPoint],
) {
    let Some(TimedTransitions { model, candidates }) = &plan.delay else { return };
    // Times the first `count` transitions at each point. Each result comes with its point's index.
    let time = |stage: &str, shortcuts: Shortcuts<'static>, count: usize| {
        let mut owners: Vec<usize> = Vec::new();
        let mut propagations: Vec<Propagation> = Vec::new();
        for &PointBench { index, bench } in benches {
            for candidate in candidates.iter().take(count) {
                owners.push(index);
                propagations.push(Propagation { bench, model, candidate, others: &[], shortcuts });
            }
        }
        owners.into_iter().zip(measure(engine, stage, &propagations))
    };
    for (index, result) in time("delay", Shortcuts::All, candidates.len()) {
        let point = &mut points[index];
        if let Some(delay_s) = point.evidence.admit(result).and_then(|arrival| arrival.delay_s) {
            point.delay_s = Some(point.delay_s.map_or(delay_s, |known_s| known_s.max(delay_s)));
        }
    }
    if !campaign.is_replay() {
        return;
    }
    for (index, result) in time("replay", Shortcuts::Off, 1) {
        let point = &mut points[index];
        if let Some(record) = point.evidence.admit(result).and_then(|arrival| arrival.record) {
            point.decks.push(NamedDeck { name: "delay", text: record.deck });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::{Design, Objective};
    use crate::experiment::Effort;
    use crate::experiment::subject::{Recipe, Subject};
    use crate::experiment::tests::Lab;

    #[test]
    fn a_situation_is_driven_only_if_its_twin_is() {
        let lab = Lab::new();
        let recipe = Recipe {
            design: Design::Paper,
            bits: 2,
            prefix: None,
            channels: 2,
            objective: Objective::Size,
        };
        let subject = Subject::generate(&lab.tech, recipe).unwrap();
        let campaign =
            SweepCampaign::new(&subject, lab.pvt(), Vec::new(), None, Effort::Quick, 1).unwrap();
        let Injections { trials, twins } = campaign.injections();
        assert!(!twins.is_empty());
        let doubts = |trials| {
            let plan = PointPlan {
                nominal: None,
                injections: Injections { trials, twins: twins.clone() },
                delay: None,
            };
            check(&lab.engine, &campaign, Some(&plan), &[lab.pvt()], &[None])
                .remove(0)
                .evidence
                .doubts
        };
        assert!(doubts(trials).is_empty());
        let all: usize = campaign.logic.coverage.inputs.iter().map(|it| it.situations.len()).sum();
        assert!(doubts(Vec::new())[0].cause.starts_with(&format!("in {all} situations")));
    }
}
