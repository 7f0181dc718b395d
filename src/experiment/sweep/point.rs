//! The check at each point of a sweep. All points go through each stage together, so that a
//! cluster gets a few large batches.

use std::cmp::Ordering;

use super::SweepCampaign;
use super::twins::Twins;
use crate::engine::Engine;
use crate::experiment::cells::{
    CellClaim, Contract, Findings, InstanceTest, Specimen, Weakness, contracts, examine,
    test_instances, unopposed_note,
};
use crate::experiment::containment::noise::{Noise, Reachable};
use crate::experiment::containment::{self, Trial, observe};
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
    /// Of a replayed sample.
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
        (self.evidence.verdict() != Verdict::Inconclusive)
            .then_some(self.conditions.margin_v(worst_v))
    }

    /// Worst first.
    pub fn severity(&self, other: &SweepPoint) -> Ordering {
        let [own_v, other_v] = [self, other].map(|point| point.margin_v().unwrap_or(f64::MAX));
        other.evidence.verdict().cmp(&self.evidence.verdict()).then(own_v.total_cmp(&other_v))
    }

    fn admit(&mut self, pvt: Pvt, findings: &Findings) {
        findings.doubts.iter().for_each(|doubt| self.evidence.doubt(doubt.clone()));
        findings.worst().into_iter().for_each(|worst| self.weigh(pvt, worst.clone()));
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
pub struct Routine<'a> {
    pub nominal: Option<Fo4>,
    pub trials: Vec<Trial>,
    pub twins: Twins,
    pub delay: Option<(&'a GateModel<'a>, Vec<SlowCandidate>)>,
}

/// Checks every corner with every one of `samples`; samples change fastest. Without a `routine`,
/// only the cells and the control.
pub fn check(
    engine: &Engine,
    campaign: &SweepCampaign,
    routine: Option<&Routine>,
    pvts: &[Pvt],
    samples: &[Option<Variation>],
) -> Vec<SweepPoint> {
    let bare =
        |pvt, fo4: Fo4| Testbench { pvt, fo4, circuit: campaign.subject.unit(), variation: None };
    let fo4s = Fo4::measure(engine, pvts);
    let timed: Vec<_> = pvts.iter().zip(&fo4s).map(|(&it, fo4)| (it, fo4.clone().ok())).collect();
    let contracts = contracts(engine, &timed, &campaign.usages);
    let paced: Vec<Testbench> = pvts
        .iter()
        .zip(&fo4s)
        .filter_map(|(&pvt, fo4)| Some(bare(pvt, *fo4.as_ref().ok()?)))
        .collect();
    let mut controls = campaign.control.check(engine, &paced).into_iter();
    let mut points = Vec::new();
    let mut benches = Vec::new();
    for ((&pvt, nominal), fo4) in pvts.iter().zip(&contracts).zip(fo4s) {
        let mut point = SweepPoint::untried(pvt);
        let fo4 = point.evidence.admit(fo4);
        if let Some(control) = fo4.and_then(|_| controls.next()) {
            point.evidence.admit(control);
        }
        nominal.iter().for_each(|contract| point.admit(pvt, &contract.findings));
        point.evidence.note(unopposed_note(nominal));
        for &variation in samples {
            let point = SweepPoint { sample: variation.map(|drawn| drawn.sample), ..point.clone() };
            benches
                .extend(fo4.map(|fo4| (points.len(), Testbench { variation, ..bare(pvt, fo4) })));
            points.push(point);
        }
    }
    instances(engine, campaign, &benches, &mut points);
    claims(engine, campaign, &benches, |index| &contracts[index / samples.len()], &mut points);
    let Some(routine) = routine else { return points };
    for (_, bench) in &mut benches {
        bench.fo4 = routine.nominal.map_or(bench.fo4, |nominal| bench.fo4.beside(nominal));
    }
    let standing: Vec<(usize, Testbench)> = benches
        .iter()
        .copied()
        .filter(|pair| points[pair.0].evidence.witnesses.is_empty())
        .collect();
    circuits(engine, campaign, routine, &standing, &mut points);
    // A circuit whose cells fail may never settle, but a distribution needs all its samples.
    let timed = if campaign.monte_carlo.is_some() { &benches } else { &standing };
    delays(engine, campaign, routine, timed, &mut points);
    points
}

fn instances(
    engine: &Engine,
    campaign: &SweepCampaign,
    benches: &[(usize, Testbench)],
    points: &mut [SweepPoint],
) {
    let drawn = benches.iter().filter(|pair| pair.1.variation.is_some());
    let (owners, tests): (Vec<&(usize, Testbench)>, Vec<InstanceTest>) = drawn
        .flat_map(|pair| InstanceTest::all(pair.1, &campaign.usages).map(move |test| (pair, test)))
        .unzip();
    for (&(index, bench), result) in owners.into_iter().zip(test_instances(engine, &tests)) {
        if let Some(weakness) = points[index].evidence.admit(result) {
            points[index].weigh(bench.pvt, weakness);
        }
    }
}

/// Settles each claim again for each gate, with that gate's own transistors.
fn claims<'a>(
    engine: &Engine,
    campaign: &SweepCampaign,
    benches: &[(usize, Testbench)],
    nominal: impl Fn(usize) -> &'a [Contract],
    points: &mut [SweepPoint],
) {
    let mut owners = Vec::new();
    let mut cases = Vec::new();
    for (index, bench) in benches.iter().filter(|pair| pair.1.variation.is_some()) {
        for (usage, contract) in campaign.usages.iter().zip(nominal(*index)) {
            for (claim, &gate) in contract
                .claims
                .iter()
                .flat_map(|claim| usage.gates.iter().map(move |gate| (claim, gate)))
            {
                owners.push(*index);
                cases.push(CellClaim {
                    specimen: Specimen::of_gate(bench, gate),
                    fo4: bench.fo4,
                    claim,
                    lead_v: None,
                });
            }
        }
    }
    for ((index, case), findings) in owners.into_iter().zip(&cases).zip(examine(engine, &cases)) {
        points[index].admit(case.specimen.pvt, &findings);
    }
}

fn circuits(
    engine: &Engine,
    campaign: &SweepCampaign,
    routine: &Routine,
    benches: &[(usize, Testbench)],
    points: &mut [SweepPoint],
) {
    let trials: Vec<(Testbench, &Trial)> = benches
        .iter()
        .flat_map(|pair| routine.trials.iter().map(|trial| (pair.1, trial)))
        .collect();
    let mut results = observe(engine, "circuit", &trials).into_iter();
    let mut suspects = Vec::new();
    let reachable = Reachable::new(campaign.subject.unit(), &campaign.logic.coverage);
    let bare: Vec<Testbench> = benches.iter().map(|&(_, bench)| bench).collect();
    let noises = Noise::run(engine, &bare, &reachable, campaign.scope());
    for (&(index, bench), noise) in benches.iter().zip(noises) {
        let point = &mut points[index];
        let injected = results.by_ref().take(routine.trials.len()).collect();
        let mut seen = point.evidence.admit_all(injected);
        let reached = containment::reached(bench.circuit, &seen);
        seen.extend(noise.observations);
        point.evidence.merge(noise.evidence);
        let situations = campaign.logic.coverage.inputs.iter().flat_map(|entry| &entry.situations);
        point.evidence.doubts.extend(containment::undriven(
            situations.filter(|&it| !reached.contains(routine.twins.get(it).unwrap_or(it))).count(),
        ));
        let Some(&worst) = containment::ranked(seen.iter()).first() else { continue };
        point.circuit_v = Some(worst.deviation_v());
        if containment::is_near_band(&bench, worst) || campaign.is_replay() {
            suspects.push((index, bench, worst.clone(), worst.confirmation(&bench)));
        }
    }
    let trials: Vec<(Testbench, &Trial)> =
        suspects.iter().map(|suspect| (suspect.1, &suspect.3)).collect();
    for ((index, bench, screened, _), result) in
        suspects.iter().zip(observe(engine, "confirmation", &trials))
    {
        let point = &mut points[*index];
        let Some(confirmed) = point.evidence.admit(result) else { continue };
        let witness =
            point.evidence.admit(containment::verify(bench, screened, &confirmed)).flatten();
        point.evidence.witnesses.extend(witness);
        point.circuit_v = Some(confirmed.deviation_v().max(screened.deviation_v()));
        point.decks.extend(
            confirmed
                .record
                .filter(|_| campaign.is_replay())
                .map(|record| NamedDeck { name: "containment", text: record.deck }),
        );
    }
}

fn delays(
    engine: &Engine,
    campaign: &SweepCampaign,
    routine: &Routine,
    benches: &[(usize, Testbench)],
    points: &mut [SweepPoint],
) {
    let Some((model, candidates)) = &routine.delay else { return };
    let propagations =
        |shortcuts: Shortcuts<'static>, count: usize| -> (Vec<usize>, Vec<Propagation>) {
            let each = |&(index, bench): &(usize, _)| {
                candidates.iter().take(count).map(move |candidate| {
                    (index, Propagation { bench, model, candidate, others: &[], shortcuts })
                })
            };
            benches.iter().flat_map(each).unzip()
        };
    let (owners, screened) = propagations(Shortcuts::All, candidates.len());
    for (index, result) in owners.into_iter().zip(measure(engine, "delay", &screened)) {
        let arrival = points[index].evidence.admit(result);
        points[index].delay_s = points[index]
            .delay_s
            .into_iter()
            .chain(arrival.and_then(|arrival| arrival.delay_s))
            .reduce(f64::max);
    }
    let (owners, saved) = propagations(Shortcuts::Off, usize::from(campaign.is_replay()));
    for (index, result) in owners.into_iter().zip(measure(engine, "replay", &saved)) {
        let arrival = points[index].evidence.admit(result);
        points[index].decks.extend(
            arrival
                .and_then(|arrival| arrival.record)
                .map(|record| NamedDeck { name: "delay", text: record.0 }),
        );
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
        let (trials, twins) = campaign.injections();
        assert!(!twins.is_empty());
        let doubts = |trials| {
            let routine = Routine { nominal: None, trials, twins: twins.clone(), delay: None };
            check(&lab.engine, &campaign, Some(&routine), &[lab.pvt()], &[None])
                .remove(0)
                .evidence
                .doubts
        };
        assert!(doubts(trials).is_empty());
        let all: usize = campaign.logic.coverage.inputs.iter().map(|it| it.situations.len()).sum();
        assert!(doubts(Vec::new())[0].cause.starts_with(&format!("in {all} situations")));
    }
}
