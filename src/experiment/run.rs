//! The whole experiment on one circuit.

use std::collections::BTreeSet;

use super::area::Area;
use super::cells::{Contract, Usage, Weakness, contracts, unopposed_note};
use super::containment::{
    self, Containment, Control, Observation, Trial, Worst, exhaustive, hazard, plan,
};
use super::estimate::Estimate;
use super::evidence::{Evidence, Layer};
use super::fo4::{Fo4, Pvt};
use super::recording::Recording;
use super::subject::{Logic, Subject};
use super::testbench::Testbench;
use super::timing::delay::Delay;
use super::timing::energy::Energy;
use super::timing::{GateModel, characterise};
use super::{Effort, both};
use crate::engine::Engine;
use crate::input::InputError;
use crate::logic::Trit;

/// Seeded inputs on which the slice of an assembled network is pulsed, at quick and other efforts.
const NETWORK_TRIALS: [usize; 2] = [1, 4];

/// Parts are missing where a simulation failed, which the evidence then says.
pub struct Run<'a> {
    pub subject: &'a Subject,
    pub pvt: Pvt<'a>,
    pub effort: Effort,
    pub seed: u64,
    pub simulator: String,
    pub logic: Logic,
    pub area: Area,
    pub contracts: Vec<Contract>,
    pub fo4: Option<Fo4>,
    /// What the sweep and the edges saw of the control, if both caught it.
    pub control: Option<[Observation; 2]>,
    /// Of the circuit, or of a network's comparator.
    pub containment: Containment,
    /// The trials on an assembled network.
    pub assembled: Option<Containment>,
    /// The waveforms of the first witness that has any.
    pub violation: Option<Recording>,
    pub delay: Option<Delay>,
    pub energy: Option<Energy>,
    pub evidence: Evidence,
}

/// A run whose inputs have been accepted.
pub struct Plan<'a> {
    subject: &'a Subject,
    pvt: Pvt<'a>,
    control: Control,
    effort: Effort,
    seed: u64,
}

impl<'a> Plan<'a> {
    pub fn new(
        subject: &'a Subject,
        pvt: Pvt<'a>,
        effort: Effort,
        seed: u64,
    ) -> Result<Plan<'a>, InputError> {
        if effort == Effort::Exhaustive {
            exhaustive::check_size(subject.unit())?;
        }
        Ok(Plan { subject, pvt, control: Control::new(pvt.tech)?, effort, seed })
    }

    /// The work, with nothing cached. Later stages depend on results, so it is not exact.
    pub fn estimate(&self) -> Estimate {
        let (pvt, unit) = (self.pvt, self.subject.unit());
        let probes = self.subject.logic(self.seed).coverage.inputs;
        let (some, none) = (containment::bisected(&probes, self.effort), BTreeSet::new());
        let mut trials = [
            some.iter().map(|probe| plan::bisection(unit, probe)).collect(),
            plan::edges(unit, some),
            plan::injections(unit, &probes, &none, Trial::injection),
            plan::injections(unit, &probes[some.len()..], &none, Trial::injected_edges),
        ]
        .concat();
        if self.effort == Effort::Exhaustive {
            trials.extend(exhaustive::trials(unit));
        }
        Estimate::pvt(pvt, unit)
            + Estimate::trials(pvt, unit, &trials)
            + Estimate::timing(pvt, &self.subject.circuit, self.effort)
    }

    pub fn run(&self, engine: &Engine) -> Run<'a> {
        let Plan { subject, pvt, effort, seed, .. } = *self;
        let mut run = Run {
            subject,
            pvt,
            effort,
            seed,
            simulator: engine.simulator.clone(),
            logic: subject.logic(seed),
            area: Area::of(pvt, &subject.circuit),
            contracts: Vec::new(),
            fo4: None,
            control: None,
            containment: Containment::default(),
            assembled: None,
            violation: None,
            delay: None,
            energy: None,
            evidence: Evidence::default(),
        };
        let usages = Usage::all(subject.unit(), &run.logic.coverage);
        run.fo4 = run.evidence.admit_all(Fo4::measure(engine, &[pvt])).pop();
        run.contracts = contracts(engine, &[(pvt, run.fo4)], &usages).remove(0);
        run.contracts.iter().for_each(|it| run.evidence.merge(it.findings.evidence(pvt)));
        match run.fo4 {
            Some(fo4) => self.in_circuit(
                engine,
                &mut run,
                Testbench { pvt, fo4, circuit: subject.unit(), mismatch: None },
            ),
            None => {
                let first = run
                    .logic
                    .check
                    .examples
                    .first()
                    .map(|mismatch| hazard::logic_witness(subject.unit(), mismatch));
                run.evidence.witnesses.extend(first);
            }
        }
        run.evidence.merge(run.logic.reservations(subject));
        run.evidence.note(pvt.notes(engine, &subject.circuit.netlist.kinds));
        run.evidence.note(unopposed_note(&run.contracts));
        run
    }

    /// Timing runs beside containment, so that the stages of one fill the gaps of the other.
    fn in_circuit(&self, engine: &Engine, run: &mut Run, unit: Testbench) {
        let whole = Testbench { circuit: &self.subject.circuit, ..unit };
        let ((), (delay, energy, evidence)) =
            both(|| self.contain(engine, run, unit, whole), || self.time(engine, whole));
        (run.delay, run.energy) = (delay, energy);
        run.evidence.merge(evidence);
    }

    fn contain(&self, engine: &Engine, run: &mut Run, unit: Testbench, whole: Testbench) {
        run.control = run.evidence.admit_all(self.control.check(engine, &[unit])).pop();
        let (hazards, recording) = hazard::hunt(engine, unit, &run.logic.check.examples);
        let spelt = |input: &&[Trit]| {
            hazards
                .witnesses
                .first()
                .is_some_and(|first| first.input == unit.circuit.netlist.spell_input(input))
        };
        let inputs = run.logic.check.examples.iter().map(|mismatch| mismatch.input.as_slice());
        let featured = inputs.filter(|input| input.contains(&Trit::M)).find(spelt);
        run.containment =
            Containment::run(engine, unit, &run.logic.coverage, self.effort, self.seed, featured);
        if self.subject.network.is_some() {
            let count = NETWORK_TRIALS[usize::from(self.effort != Effort::Quick)];
            run.assembled = Some(Containment::sample(
                engine,
                whole,
                &plan::assembled(whole.circuit, self.seed, count),
            ));
        }
        run.violation = recording;
        run.evidence.merge(hazards);
        for part in [Some(&mut run.containment), run.assembled.as_mut()].into_iter().flatten() {
            run.violation = run.violation.take().or(part.violation.take());
            run.evidence.merge(std::mem::take(&mut part.evidence));
        }
    }

    fn time(&self, engine: &Engine, bench: Testbench) -> (Option<Delay>, Option<Energy>, Evidence) {
        let mut evidence = Evidence::default();
        let circuit = bench.circuit;
        let cells =
            evidence.admit(characterise(engine, bench.pvt, bench.fo4, &circuit.netlist.kinds));
        let Some(cells) = cells else { return (None, None, evidence) };
        let model = GateModel::new(circuit, bench.fo4, &cells);
        let energy = evidence.admit(Energy::run(engine, bench, &model, self.seed));
        (
            Some(Delay::run(engine, bench, &model, self.effort, self.seed, &mut evidence)),
            energy,
            evidence,
        )
    }
}

impl Run<'_> {
    /// The furthest that a stable net of the circuit moved, and where.
    pub fn worst(&self) -> Option<&Worst> {
        let parts = [Some(&self.containment), self.assembled.as_ref()].into_iter().flatten();
        parts
            .filter_map(|part| part.worst.as_ref())
            .max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))
    }

    /// The worst cell under the band contract.
    pub fn weakest(&self) -> Option<&Weakness> {
        self.contracts
            .iter()
            .filter_map(|contract| contract.findings.worst())
            .max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))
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
        both.reduce(f64::max).map(|deviation_v| self.pvt.conditions.band_v() - deviation_v)
    }
}
