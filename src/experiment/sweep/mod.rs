//! Where containment ends: supply, temperature, corners and mismatch.
//!
//! Each point gets the band contract of the cells, the control, every situation by injection, the noise
//! on every net, and the transitions that were slowest at the nominal condition. Of a network, the
//! comparator is swept.

mod limit;
mod point;
mod statistics;
pub(super) mod twins;

use std::collections::BTreeSet;
use std::ops::Range;

pub use limit::{RESOLUTION_V, SupplyLimit};
pub use point::{NamedDeck, SweepPoint};
pub use statistics::{CONFIDENCE, Spread, Statistics};

use super::Effort;
use super::cells::{CellUsage, InstanceTest};
use super::containment::noise::{NoiseScope, quick_note};
use super::containment::{ControlExperiment, FEW_MEASURED_VICTIMS, Trial, hazard, plan};
use super::estimate::Estimate;
use super::evidence::{Evidence, Verdict};
use super::fo4::Fo4;
use super::pvt::Pvt;
use super::subject::{LogicLayer, Subject};
use super::testbench::Testbench;
use super::timing::delay::Delay;
use super::timing::{GateModel, characterise};
use super::variation::Variation;
use crate::engine::Engine;
use crate::input::InputError;
use point::{PointPlan, TimedTransitions};
use twins::{Injections, Twins};

/// Points that are planned and run together; bounds the memory of a campaign.
const BATCH: usize = 500;
/// Transitions timed at each point.
const TRANSITIONS: usize = 2;
/// So many failing samples keep their decks. Any other can be replayed.
const SAMPLE_DECKS: usize = 20;

#[derive(Clone, Debug)]
pub struct MonteCarlo {
    pub samples: Range<usize>,
    pub coefficient_vm: f64,
    /// Whether to save each sample's decks.
    pub replay: bool,
}

pub struct SweepCampaign<'a> {
    pub subject: &'a Subject,
    pub nominal: Pvt<'a>,
    /// A row for each process corner and temperature, in descending order of supply.
    pub rows: Vec<Vec<Pvt<'a>>>,
    pub monte_carlo: Option<MonteCarlo>,
    pub effort: Effort,
    pub seed: u64,
    pub logic: LogicLayer,
    usages: Vec<CellUsage>,
    control: ControlExperiment,
}

pub struct Sweep<'a> {
    pub campaign: &'a SweepCampaign<'a>,
    pub simulator: String,
    /// Row by row, and under mismatch sample by sample within each condition.
    pub points: Vec<SweepPoint>,
    /// One for each row, without mismatch.
    pub limits: Vec<SupplyLimit>,
    /// One for each condition, under mismatch.
    pub statistics: Vec<Statistics>,
    /// What holds at every point alike: logical hazards, and failures at the nominal condition.
    /// Each point's evidence has it too, without the decks.
    pub evidence: Evidence,
}

impl<'a> SweepCampaign<'a> {
    pub fn new(
        subject: &'a Subject,
        nominal: Pvt<'a>,
        rows: Vec<Vec<Pvt<'a>>>,
        monte_carlo: Option<MonteCarlo>,
        effort: Effort,
        seed: u64,
    ) -> Result<SweepCampaign<'a>, InputError> {
        let control = ControlExperiment::new(nominal.tech)?;
        let logic = subject.logic(seed);
        let usages = CellUsage::all(subject.unit(), &logic.coverage);
        Ok(SweepCampaign {
            subject,
            nominal,
            rows,
            monte_carlo,
            effort,
            seed,
            logic,
            usages,
            control,
        })
    }

    fn scope(&self) -> NoiseScope {
        NoiseScope::new(self.effort, FEW_MEASURED_VICTIMS)
    }

    fn is_replay(&self) -> bool {
        self.monte_carlo.as_ref().is_some_and(|monte_carlo| monte_carlo.replay)
    }

    fn samples(&self) -> Vec<Option<Variation>> {
        let Some(MonteCarlo { samples, coefficient_vm, .. }) = self.monte_carlo.clone() else {
            return vec![None];
        };
        samples.map(|sample| Some(Variation { seed: self.seed, sample, coefficient_vm })).collect()
    }

    /// Under mismatch no two gates are alike.
    fn injections(&self) -> Injections {
        let unit = self.subject.unit();
        let covering = &self.logic.coverage.inputs;
        let all = plan::remainder(unit, covering, &BTreeSet::new(), Trial::injection);
        if self.monte_carlo.is_some() {
            Injections { trials: all, twins: Twins::new() }
        } else {
            twins::distinct(unit, &all)
        }
    }

    /// The work of the grid, were every point to pass, with nothing cached.
    pub fn estimate(&self, fo4: Fo4) -> Estimate {
        let bench =
            Testbench { pvt: self.nominal, fo4, circuit: self.subject.unit(), variation: None };
        let conditions: usize = self.rows.iter().map(Vec::len).sum();
        let sample = Testbench { variation: self.samples()[0], ..bench };
        let mut point = Estimate::trials(&bench, &self.injections().trials)
            + Estimate::noise(&sample, &self.logic.coverage, FEW_MEASURED_VICTIMS)
            + Estimate::transition(&bench) * TRANSITIONS;
        if self.monte_carlo.is_some() {
            point = point + Estimate::instances(&bench, InstanceTest::count(&self.usages));
        }
        let nominal = Estimate::hazards(&bench, &self.logic.check.examples)
            + Estimate::delay(&bench, Effort::Quick);
        Estimate::logic(0.0)
            + nominal
            + (Estimate::preliminaries(&bench) + point * self.samples().len()) * conditions
    }

    pub fn run(&'a self, engine: &Engine) -> Sweep<'a> {
        let unit = self.subject.unit();
        let mut evidence = self.logic.reservations(self.subject);
        let fo4 = evidence.admit(Fo4::of(engine, self.nominal));
        let kinds = &unit.netlist.kinds;
        let cells =
            fo4.and_then(|fo4| evidence.admit(characterise(engine, self.nominal, fo4, kinds)));
        let model = fo4
            .zip(cells.as_ref())
            .map(|(fo4, cells)| GateModel::new(unit, self.nominal.tech.loads, fo4, cells));
        let point_plan = self.plan_points(engine, fo4, model.as_ref(), &mut evidence);

        let mut shared = evidence.clone();
        shared.witnesses.truncate(1);
        shared.drop_decks();
        let check =
            |point_plan: Option<&PointPlan>, pvts: &[Pvt], samples: &[Option<Variation>]| {
                let mut points = point::check(engine, self, point_plan, pvts, samples);
                for point in &mut points {
                    point.evidence.merge(shared.clone());
                }
                points
            };
        let mut points = self.check_grid(|pvts, samples| check(Some(&point_plan), pvts, samples));
        let mut limits: Vec<SupplyLimit> = Vec::new();
        let mut statistics: Vec<Statistics> = Vec::new();
        if self.monte_carlo.is_some() {
            statistics = points.chunks(self.samples().len()).map(Statistics::of).collect();
        } else {
            let untimed = PointPlan { delay: None, ..point_plan };
            let cells_alone = |pvts: &[Pvt]| check(None, pvts, &[None]);
            let in_full = |pvts: &[Pvt]| check(Some(&untimed), pvts, &[None]);
            limits = limit::find(&self.rows, &points, cells_alone, in_full);
        }
        self.gather_notes(engine, &mut points, &mut evidence);
        let simulator = engine.simulator.clone();
        Sweep { campaign: self, simulator, points, limits, statistics, evidence }
    }

    /// Reproduces the hazards at the nominal condition, and finds the transitions that are worth timing.
    fn plan_points<'b>(
        &self,
        engine: &Engine,
        fo4: Option<Fo4>,
        model: Option<&'b GateModel<'b>>,
        evidence: &mut Evidence,
    ) -> PointPlan<'b> {
        let unit = self.subject.unit();
        let mismatches = &self.logic.check.examples;
        let mut point_plan = PointPlan { nominal: fo4, injections: self.injections(), delay: None };
        let Some(fo4) = fo4 else {
            let witness = mismatches.first().map(|first| hazard::logic_witness(unit, first));
            evidence.witnesses.extend(witness);
            return point_plan;
        };
        let bench = Testbench { pvt: self.nominal, fo4, circuit: unit, variation: None };
        hazard::reproduce(engine, bench, mismatches, evidence);
        if let Some(model) = model {
            let delay = Delay::run(engine, bench, model, Effort::Quick, self.seed, evidence);
            let slowest = delay.screened.into_iter().take(TRANSITIONS);
            let candidates = slowest.map(|screened| screened.candidate).collect();
            point_plan.delay = Some(TimedTransitions { model, candidates });
        }
        point_plan
    }

    /// Checks every condition with every sample, a batch at a time.
    fn check_grid(
        &self,
        check: impl Fn(&[Pvt], &[Option<Variation>]) -> Vec<SweepPoint>,
    ) -> Vec<SweepPoint> {
        let samples = self.samples();
        let mut points: Vec<SweepPoint> = Vec::new();
        let mut failed: usize = 0;
        for pvts in self.rows.concat().chunks((BATCH / samples.len()).max(1)) {
            for mut point in samples.chunks(BATCH).flat_map(|samples| check(pvts, samples)) {
                if point.sample.is_some() && point.evidence.verdict() != Verdict::Contained {
                    failed += 1;
                }
                if failed > SAMPLE_DECKS {
                    point.evidence.drop_decks();
                }
                points.push(point);
            }
        }
        points
    }

    /// Moves the notes of the points to the sweep's own, so that each is said once.
    fn gather_notes(&self, engine: &Engine, points: &mut [SweepPoint], evidence: &mut Evidence) {
        evidence.note(quick_note(self.effort));
        evidence.note(self.subject.notes.clone());
        if points.iter().all(|point| point.evidence.verdict() != Verdict::Contained) {
            evidence.note(super::cells::unfit_note(engine, self.nominal));
        }
        for row in &self.rows {
            evidence.note(row[0].notes(engine, &self.subject.unit().netlist.kinds));
        }
        for point in points {
            evidence.note(point.evidence.notes.drain(..));
        }
    }
}

impl Sweep<'_> {
    /// The worst of all points.
    pub fn verdict(&self) -> Verdict {
        self.points
            .iter()
            .map(|point| point.evidence.verdict())
            .max()
            .unwrap_or(Verdict::Inconclusive)
    }

    /// The row that needs the highest supply, which is then the lowest that serves them all.
    pub fn limit(&self) -> Option<&SupplyLimit> {
        let need =
            |limit: &SupplyLimit| (limit.lowest_v.unwrap_or(f64::MAX), limit.failure.is_some());
        self.limits
            .iter()
            .max_by(|a, b| need(a).partial_cmp(&need(b)).unwrap_or(std::cmp::Ordering::Equal))
    }
}
