//! The whole experiment on one circuit.

use std::time::Instant;

use super::area::Area;
use super::cells::{
    CellUsage, Contract, Weakness, contracts, excuse_unfit, unopposed_note, weakest,
};
use super::containment::noise::{NetNoise, Reachable, quick_note};
use super::containment::{
    Containment, ControlExperiment, MEASURED, Observation, Trial, Worst, exhaustive, hazard, plan,
};
use super::estimate::Estimate;
use super::evidence::{Evidence, Layer, Witness};
use super::fo4::Fo4;
use super::pvt::Pvt;
use super::recording::Recording;
use super::subject::{LogicLayer, Subject};
use super::testbench::Testbench;
use super::timing::delay::Delay;
use super::timing::energy::Energy;
use super::timing::with_m::WithM;
use super::timing::{GateModel, characterise};
use super::{Effort, Extent, both};
use crate::engine::Engine;
use crate::input::InputError;
use crate::logic::Trit;
use crate::proof::LogicCheck;

/// Seeded inputs on which the slice of an assembled network is pulsed, at quick and other efforts.
const NETWORK_TRIALS: [usize; 2] = [1, 4];

/// Parts are missing where a simulation failed, which the evidence then says.
pub struct Run<'a> {
    pub subject: &'a Subject,
    pub pvt: Pvt<'a>,
    pub effort: Effort,
    pub seed: u64,
    pub simulator: String,
    pub logic: LogicLayer,
    pub area: Area,
    pub contracts: Vec<Contract>,
    pub fo4: Option<Fo4>,
    /// What the sweep and the edges saw of the control, if both caught it.
    pub control: Option<[Observation; 2]>,
    /// Of the circuit, or of a network's comparator.
    pub containment: Containment,
    /// The trials on an assembled network.
    pub assembled: Option<Containment>,
    /// The waveforms of the first logical hazard.
    hazard: Option<Recording>,
    pub delay: Option<Delay>,
    /// For a single circuit whose logic contains.
    pub with_m: Option<WithM>,
    pub energy: Option<Energy>,
    pub evidence: Evidence,
}

/// Layer 3.
#[derive(Default)]
struct CircuitLayer {
    control: Option<[Observation; 2]>,
    hazard: Option<Recording>,
    containment: Containment,
    assembled: Option<Containment>,
}

#[derive(Default)]
struct TimingResults {
    delay: Option<Delay>,
    with_m: Option<WithM>,
    energy: Option<Energy>,
}

/// A run whose inputs have been accepted.
pub struct RunPlan<'a> {
    subject: &'a Subject,
    pvt: Pvt<'a>,
    control: ControlExperiment,
    extent: Extent,
}

/// What is known while a run is still under way.
pub enum Milestone<'a> {
    /// With the first hazards.
    Logic(&'a LogicCheck, &'a [Witness]),
    Cells(&'a [Contract]),
    Circuit(&'a Containment),
    Delay(&'a Delay),
}

pub type MilestoneListener<'a> = &'a (dyn Fn(Milestone) + Sync);

impl<'a> RunPlan<'a> {
    pub fn new(
        subject: &'a Subject,
        pvt: Pvt<'a>,
        extent: Extent,
    ) -> Result<RunPlan<'a>, InputError> {
        if extent.effort == Effort::Exhaustive {
            exhaustive::check_size(subject.unit())?;
        }
        Ok(RunPlan { subject, pvt, control: ControlExperiment::new(pvt.tech)?, extent })
    }

    /// The work, with nothing cached. Later stages depend on results, so it is not exact.
    pub fn estimate(&self, fo4: Fo4) -> Estimate {
        let RunPlan { subject, pvt, extent: Extent { effort, seed, .. }, .. } = *self;
        let started = Instant::now();
        let logic = subject.logic(seed);
        let total = Estimate::logic(started.elapsed().as_secs_f64());
        let whole = Testbench { pvt, fo4, circuit: &subject.circuit, variation: None };
        let unit = Testbench { circuit: subject.unit(), ..whole };
        let mut parts = vec![
            Estimate::preliminaries(&unit),
            Estimate::hazards(&unit, &logic.check.examples),
            Estimate::containment(&unit, &logic.coverage.inputs, effort),
            Estimate::noise(&unit, &logic.coverage, MEASURED[usize::from(effort != Effort::Quick)]),
            Estimate::delay(&whole, effort),
            Estimate::energy(&whole),
        ];
        if effort == Effort::Exhaustive {
            parts.push(Estimate::trials(&unit, &exhaustive::trials(unit.circuit)));
        }
        if subject.network.is_some() {
            parts.push(Estimate::trials(&whole, &self.assembled()));
        } else if logic.check.is_proved() {
            parts.push(Estimate::with_m(&whole));
        }
        total + parts.into_iter().sum()
    }

    /// The trials on an assembled network.
    fn assembled(&self) -> Vec<Trial> {
        let count = NETWORK_TRIALS[usize::from(self.extent.effort != Effort::Quick)];
        plan::assembled(&self.subject.circuit, self.extent.seed, count)
    }

    pub fn run(&self, engine: &Engine, tell: MilestoneListener) -> Run<'a> {
        let RunPlan { subject, pvt, extent: Extent { effort, seed, fail_fast }, .. } = *self;
        let check = subject.check(seed);
        let unit = subject.unit();
        let mut evidence = Evidence::default();
        let first = check.examples.iter().take(hazard::HUNTED);
        let hazards: Vec<Witness> = first.map(|it| hazard::logic_witness(unit, it)).collect();
        tell(Milestone::Logic(&check, &hazards));
        let logic = subject.covered(check, seed);
        let fo4 = evidence.admit(Fo4::of(engine, pvt));
        let contracts =
            contracts(engine, &[(pvt, fo4)], &CellUsage::all(unit, &logic.coverage)).remove(0);
        contracts.iter().for_each(|contract| evidence.merge(contract.findings.evidence(pvt)));
        tell(Milestone::Cells(&contracts));
        let mut timed = Evidence::default();
        let bench =
            fo4.map(|fo4| Testbench { pvt, fo4, circuit: &subject.circuit, variation: None });
        let contain = |bench, evidence: &mut _| self.contain(engine, bench, &logic, evidence, tell);
        let mut time = |bench| self.time(engine, bench, &logic, &mut timed, tell);
        let (layer, TimingResults { delay, with_m, energy }) = match bench {
            Some(bench) if fail_fast => {
                let layer = contain(bench, &mut evidence);
                (layer, if self.stops(&evidence) { TimingResults::default() } else { time(bench) })
            }
            // Timing runs beside containment, so that the stages of one fill the gaps of the other.
            Some(bench) => both(|| contain(bench, &mut evidence), || time(bench)),
            None => {
                evidence.witnesses.extend(hazards.into_iter().take(1));
                Default::default()
            }
        };
        evidence.note(self.stops(&evidence).then(|| {
            "--fail-fast stopped at the first violation, and there may be worse ones.".into()
        }));
        evidence.note(quick_note(effort));
        evidence.merge(timed);
        evidence.merge(logic.reservations(subject));
        evidence.note(subject.notes.clone());
        excuse_unfit(engine, pvt, &contracts, &mut evidence);
        evidence.note(pvt.notes(engine, &subject.circuit.netlist.kinds));
        evidence.note(unopposed_note(&contracts));
        let CircuitLayer { control, hazard, containment, assembled } = layer;
        let simulator = engine.simulator.clone();
        let area = Area::of(pvt, &subject.circuit);
        Run {
            subject,
            pvt,
            effort,
            seed,
            simulator,
            logic,
            area,
            contracts,
            fo4,
            control,
            containment,
            assembled,
            hazard,
            delay,
            with_m,
            energy,
            evidence,
        }
    }

    fn stops(&self, evidence: &Evidence) -> bool {
        self.extent.fail_fast && !evidence.witnesses.is_empty()
    }

    fn contain(
        &self,
        engine: &Engine,
        whole: Testbench,
        logic: &LogicLayer,
        evidence: &mut Evidence,
        tell: MilestoneListener,
    ) -> CircuitLayer {
        let unit = Testbench { circuit: self.subject.unit(), ..whole };
        let control = evidence.admit_all(self.control.check(engine, &[unit])).pop();
        let earlier = evidence.witnesses.len();
        let hunted =
            logic.check.examples.len().min(if self.extent.fail_fast { 1 } else { hazard::HUNTED });
        let hazard = hazard::hunt(engine, unit, &logic.check.examples[..hunted], evidence);
        if self.stops(evidence) {
            return CircuitLayer { control, hazard, ..CircuitLayer::default() };
        }
        let clearest = evidence.witnesses.get(earlier).map(|witness| witness.input.clone());
        let inputs = logic.check.examples.iter().map(|mismatch| mismatch.input.as_slice());
        let featured = inputs
            .filter(|input| input.contains(&Trit::M))
            .find(|input| Some(unit.circuit.netlist.spell_input(input)) == clearest);
        let containment =
            Containment::run(engine, unit, &logic.coverage, self.extent, featured, evidence);
        tell(Milestone::Circuit(&containment));
        let assembled = (self.subject.network.is_some() && !self.stops(evidence)).then(|| {
            let reachable = Reachable::new(unit.circuit, &logic.coverage);
            let effort = self.extent.effort;
            Containment::assembled(engine, whole, &reachable, effort, &self.assembled(), evidence)
        });
        CircuitLayer { control, hazard, containment, assembled }
    }

    fn time(
        &self,
        engine: &Engine,
        bench: Testbench,
        logic: &LogicLayer,
        evidence: &mut Evidence,
        tell: MilestoneListener,
    ) -> TimingResults {
        let cells = characterise(engine, bench.pvt, bench.fo4, &bench.circuit.netlist.kinds);
        let Some(cells) = evidence.admit(cells) else { return TimingResults::default() };
        let model = GateModel::new(bench.circuit, bench.pvt.tech.loads, bench.fo4, &cells);
        let Extent { effort, seed, .. } = self.extent;
        let delays = || {
            let delay = Delay::run(engine, bench, &model, effort, seed, evidence);
            tell(Milestone::Delay(&delay));
            let applies = logic.check.is_proved() && self.subject.network.is_none();
            let with_m =
                applies.then(|| WithM::run(engine, bench, &model, &delay, effort, seed, evidence));
            (delay, with_m.flatten())
        };
        // The energy is one long job, which at the end would leave the other workers idle.
        let (energy, (delay, with_m)) = both(|| Energy::run(engine, bench, &model, seed), delays);
        TimingResults { delay: Some(delay), with_m, energy: evidence.admit(energy) }
    }
}

impl Run<'_> {
    /// The waveforms of the first witness that has any.
    pub fn violation(&self) -> Option<&Recording> {
        let assembled = self.assembled.as_ref().and_then(|part| part.violation.as_ref());
        self.hazard.as_ref().or(self.containment.violation.as_ref()).or(assembled)
    }

    /// The furthest that a stable net of the circuit moved, and where.
    pub fn worst(&self) -> Option<&Worst> {
        let parts = [Some(&self.containment), self.assembled.as_ref()].into_iter().flatten();
        parts
            .filter_map(|part| part.worst.as_ref())
            .max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))
    }

    /// The noise on each net of the whole circuit, the highest estimate first.
    pub fn nets(&self) -> &[NetNoise] {
        match self.subject.network {
            Some(_) => self.assembled.as_ref().map_or(&[], |assembled| &assembled.nets),
            None => &self.containment.nets,
        }
    }

    /// The worst cell under the band contract.
    pub fn weakest(&self) -> Option<&Weakness> {
        weakest(&self.contracts)
    }

    /// The furthest that a stable net of the circuit moved, in any trial or witness.
    pub fn worst_deviation_v(&self) -> Option<f64> {
        let in_circuit =
            self.evidence.witnesses.iter().filter(|witness| witness.layer != Layer::Cell);
        let seen = in_circuit
            .filter_map(|witness| witness.deviation_v)
            .chain(self.worst().map(|worst| worst.deviation_v));
        seen.reduce(f64::max)
    }

    /// How much of the band the worst of cells and circuit left unused. Negative if one left it.
    pub fn margin_v(&self) -> Option<f64> {
        let both = self
            .worst_deviation_v()
            .into_iter()
            .chain(self.weakest().map(|weakness| weakness.deviation_v));
        both.reduce(f64::max).map(|deviation_v| self.pvt.conditions.margin_v(deviation_v))
    }
}
