//! The whole experiment on one circuit.

use std::time::Instant;

use super::area::Area;
use super::cells::{
    CellCondition, CellUsage, Contract, Weakness, contracts, excuse_unfit, unopposed_note, weakest,
};
use super::containment::noise::{NetNoise, Reachable, quick_note};
use super::containment::{
    Containment, ControlExperiment, Observation, Trial, Worst, exhaustive, hazard,
    measured_victims, plan,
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

/// Seeded inputs on which an assembled network gets edges. Quick effort takes one.
const NETWORK_TRIALS: usize = 4;

const FAIL_FAST_NOTE: &str =
    "--fail-fast stopped at the first violation, and there may be worse ones.";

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
    /// The circuit layer's results for the circuit, or for a network's comparator.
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

/// What the circuit layer gives.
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

#[derive(Default)]
struct SimulatedLayers {
    circuit: CircuitLayer,
    timing: TimingResults,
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
            Estimate::noise(&unit, &logic.coverage, measured_victims(effort)),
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
        let count = if self.extent.effort == Effort::Quick { 1 } else { NETWORK_TRIALS };
        plan::assembled(&self.subject.circuit, self.extent.seed, count)
    }

    pub fn run(&self, engine: &Engine, listener: MilestoneListener) -> Run<'a> {
        let RunPlan { subject, pvt, extent: Extent { effort, seed, .. }, .. } = *self;
        let check = subject.check(seed);
        let unit = subject.unit();
        let mut evidence = Evidence::default();
        let first = check.examples.iter().take(hazard::MAX_REPRODUCED);
        let hazards: Vec<Witness> = first.map(|it| hazard::logic_witness(unit, it)).collect();
        listener(Milestone::Logic(&check, &hazards));
        let logic = subject.covered(check, seed);
        let fo4 = evidence.admit(Fo4::of(engine, pvt));
        let usages = CellUsage::all(unit, &logic.coverage);
        let contracts = contracts(engine, &[CellCondition { pvt, fo4 }], &usages).remove(0);
        for contract in &contracts {
            evidence.merge(contract.findings.evidence(pvt));
        }
        listener(Milestone::Cells(&contracts));
        let mut timing_evidence = Evidence::default();
        let layers = match fo4 {
            Some(fo4) => {
                let bench = Testbench { pvt, fo4, circuit: &subject.circuit, variation: None };
                self.simulate(engine, bench, &logic, &mut evidence, &mut timing_evidence, listener)
            }
            None => {
                evidence.witnesses.extend(hazards.into_iter().take(1));
                SimulatedLayers::default()
            }
        };
        if self.stops(&evidence) {
            evidence.say(FAIL_FAST_NOTE);
        }
        evidence.note(quick_note(effort));
        evidence.merge(timing_evidence);
        evidence.merge(logic.reservations(subject));
        evidence.note(subject.notes.clone());
        excuse_unfit(engine, pvt, &contracts, &mut evidence);
        evidence.note(pvt.notes(engine, &subject.circuit.netlist.kinds));
        evidence.note(unopposed_note(&contracts));
        Run {
            subject,
            pvt,
            effort,
            seed,
            simulator: engine.simulator.clone(),
            logic,
            area: Area::of(pvt, &subject.circuit),
            contracts,
            fo4,
            control: layers.circuit.control,
            containment: layers.circuit.containment,
            assembled: layers.circuit.assembled,
            hazard: layers.circuit.hazard,
            delay: layers.timing.delay,
            with_m: layers.timing.with_m,
            energy: layers.timing.energy,
            evidence,
        }
    }

    /// Containment and timing run side by side, so that the stages of one fill the gaps of the other.
    /// Each has its own evidence, which keeps the order of notes and doubts the same in every run.
    fn simulate(
        &self,
        engine: &Engine,
        bench: Testbench,
        logic: &LogicLayer,
        evidence: &mut Evidence,
        timing_evidence: &mut Evidence,
        listener: MilestoneListener,
    ) -> SimulatedLayers {
        let mut time = || self.time(engine, bench, logic, timing_evidence, listener);
        if self.extent.fail_fast {
            let circuit = self.contain(engine, bench, logic, evidence, listener);
            let timing = if self.stops(evidence) { TimingResults::default() } else { time() };
            return SimulatedLayers { circuit, timing };
        }
        let (circuit, timing) =
            both(|| self.contain(engine, bench, logic, evidence, listener), time);
        SimulatedLayers { circuit, timing }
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
        listener: MilestoneListener,
    ) -> CircuitLayer {
        let unit = Testbench { circuit: self.subject.unit(), ..whole };
        let control = evidence.admit_all(self.control.check(engine, &[unit])).pop();
        let earlier = evidence.witnesses.len();
        let most = if self.extent.fail_fast { 1 } else { hazard::MAX_REPRODUCED };
        let mismatches = &logic.check.examples[..logic.check.examples.len().min(most)];
        let hazard = hazard::reproduce(engine, unit, mismatches, evidence);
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
        listener(Milestone::Circuit(&containment));
        let mut assembled = None;
        if self.subject.network.is_some() && !self.stops(evidence) {
            let reachable = Reachable::new(unit.circuit, &logic.coverage);
            let effort = self.extent.effort;
            let trials = self.assembled();
            assembled =
                Some(Containment::assembled(engine, whole, &reachable, effort, &trials, evidence));
        }
        CircuitLayer { control, hazard, containment, assembled }
    }

    fn time(
        &self,
        engine: &Engine,
        bench: Testbench,
        logic: &LogicLayer,
        evidence: &mut Evidence,
        listener: MilestoneListener,
    ) -> TimingResults {
        let cells = characterise(engine, bench.pvt, bench.fo4, &bench.circuit.netlist.kinds);
        let Some(cells) = evidence.admit(cells) else { return TimingResults::default() };
        let model = GateModel::new(bench.circuit, bench.pvt.tech.loads, bench.fo4, &cells);
        let Extent { effort, seed, .. } = self.extent;
        let delays = || {
            let delay = Delay::run(engine, bench, &model, effort, seed, evidence);
            listener(Milestone::Delay(&delay));
            let mut with_m = None;
            if logic.check.is_proved() && self.subject.network.is_none() {
                with_m = WithM::run(engine, bench, &model, &delay, effort, seed, evidence);
            }
            TimingResults { delay: Some(delay), with_m, energy: None }
        };
        // The energy is one long job, which at the end would leave the other workers idle.
        let (energy, delays) = both(|| Energy::run(engine, bench, &model, seed), delays);
        TimingResults { energy: evidence.admit(energy), ..delays }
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
