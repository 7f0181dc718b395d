//! Containment against synchronisers: the latency and area that each needs for a given MTBF.

use std::f64::consts::LN_10;

use super::mtbf::{ACTIVITY, Characterisation, MAX_DEPTH, MAX_STAGES, Metastability, Synchroniser};
use super::register::Register;
use super::registered::{Latency, Registered};
use super::upset::{Step, Upset, greatest};
use crate::engine::Engine;
use crate::experiment::area::Area;
use crate::experiment::evidence::{Doubt, Evidence, Layer, Witness};
use crate::experiment::pvt::Pvt;
use crate::experiment::subject::Subject;
use crate::experiment::testbench::Testbench;
use crate::experiment::timing::delay::Delay;
use crate::experiment::timing::with_m::WithM;
use crate::experiment::timing::{GateModel, characterise};
use crate::experiment::{Effort, both};
use crate::tech::FlipFlop;

/// The MTBF that is asked for runs up to this power of ten, in seconds: 300 million years.
pub const MAX_LOG_MTBF: f64 = 16.0;
/// So many of the slowest transitions from ideal sources are repeated behind the register.
const REPEATED: usize = 3;
/// Each of the two words steps at the data rate, one bit at a time.
const WORDS: f64 = 2.0;

pub struct Plan<'a> {
    pub pvt: Pvt<'a>,
    pub flip_flop: FlipFlop<'a>,
    /// The containing sorter, the binary one, and the ordinary one for Gray code.
    pub subjects: &'a [Subject; 3],
    pub clock_hz: Option<f64>,
    pub data_hz: Option<f64>,
    pub seed: u64,
}

/// A sorter behind one register.
pub struct Sorter<'a> {
    pub subject: &'a Subject,
    pub area_um2: f64,
    /// Between stable inputs, from ideal sources.
    pub delay_s: f64,
    pub behind: Latency,
    /// By how much an undecided input makes its stable outputs later. Zero if it does not contain.
    pub with_m_s: f64,
}

/// A register of so many stages.
#[derive(Clone, Copy, Debug)]
pub struct Rung {
    pub stages: usize,
    /// The decimal logarithm of the seconds between its failures.
    pub log_mtbf: f64,
    /// What it adds to one stage.
    pub wait_s: f64,
    pub area_um2: f64,
}

pub struct Comparison<'a> {
    /// As in the plan.
    pub sorters: [Sorter<'a>; 3],
    pub clock_hz: f64,
    pub data_hz: f64,
    /// From one stage on, until the MTBF is past any need.
    pub rungs: Vec<Rung>,
    /// That of the faster latch.
    pub tau_s: f64,
}

pub struct Tradeoff<'a> {
    pub flip_flop: Characterisation<'a>,
    pub subjects: &'a [Subject; 3],
    pub comparison: Option<Comparison<'a>>,
    /// As in the plan. The two for Gray code get the same step.
    pub upsets: Option<[Upset; 3]>,
    pub simulator: String,
    pub evidence: Evidence,
}

impl Sorter<'_> {
    /// From the clock's edge until the outputs that can be valid are.
    pub fn latency_s(&self) -> f64 {
        self.behind.latency_s + self.with_m_s
    }
}

impl Comparison<'_> {
    /// The least wait that gives an MTBF: one register that is free to hold for any time, with no
    /// further stage and no rounding to cycles. No synchroniser of this flip-flop does better.
    pub fn least_wait_s(&self, log_mtbf: f64) -> f64 {
        (self.tau_s * LN_10 * (log_mtbf - self.rungs[0].log_mtbf)).max(0.0)
    }

    /// The MTBF up to which `other` is the faster, with the least wait. `None` if it never is.
    pub fn break_even(&self, other: &Sorter) -> Option<f64> {
        let lead_s = self.sorters[0].latency_s() - other.latency_s();
        (lead_s > 0.0).then(|| self.rungs[0].log_mtbf + lead_s / self.tau_s / LN_10)
    }
}

impl<'a> Plan<'a> {
    pub fn run(&self, engine: &Engine) -> Tradeoff<'a> {
        let flip_flop = Characterisation::run(engine, self.pvt, self.flip_flop, MAX_DEPTH);
        let mut evidence = flip_flop.evidence.clone();
        let (mut comparison, mut upsets) = (None, None);
        if let (Some(register), Some(sound)) = (&flip_flop.register, &flip_flop.metastability) {
            let sorters =
                [0, 1, 2].map(|index| self.sorter(engine, register, index, &mut evidence));
            if let [Some(containing), Some(binary), Some(ordinary)] = sorters {
                let sorters = [containing, binary, ordinary];
                upsets = evidence.admit(self.upsets(engine, &flip_flop, register, &sorters));
                comparison = evidence.admit(self.compare(sound, sorters));
            }
        }
        evidence
            .witnesses
            .extend(upsets.as_ref().and_then(|[containing, ..]| self.witness(containing)));
        let kinds = self.subjects.iter().flat_map(|subject| &subject.circuit.netlist.kinds);
        evidence.note(self.pvt.notes(engine, kinds));
        let simulator = engine.simulator.clone();
        Tradeoff { flip_flop, subjects: self.subjects, comparison, upsets, simulator, evidence }
    }

    fn bench(&self, register: &Register, subject: &'a Subject) -> Testbench<'a> {
        Testbench { pvt: self.pvt, fo4: register.fo4, circuit: &subject.circuit, variation: None }
    }

    fn sorter(
        &self,
        engine: &Engine,
        register: &Register,
        index: usize,
        evidence: &mut Evidence,
    ) -> Option<Sorter<'a>> {
        let subject = &self.subjects[index];
        let bench = self.bench(register, subject);
        let kinds = &subject.circuit.netlist.kinds;
        let cells = evidence.admit(characterise(engine, self.pvt, bench.fo4, kinds))?;
        let model = GateModel::new(bench.circuit, self.pvt.tech.loads, bench.fo4, &cells);
        let delay = Delay::run(engine, bench, &model, Effort::Quick, self.seed, evidence);
        let slowest: Vec<_> =
            delay.screened.iter().take(REPEATED).map(|it| &it.candidate).collect();
        let behind = evidence.admit(Registered { register, bench }.latency(engine, &slowest))?;
        let delay_s = delay.slowest.as_ref().map_or(delay.bound_s, |slowest| slowest.delay_s);
        let with_m = (index == 0).then(|| {
            WithM::run(engine, bench, &model, &delay, Effort::Standard, self.seed, evidence)
        });
        let with_m_s = with_m.flatten().map_or(0.0, |it| (it.delay_s - delay_s).max(0.0));
        let area_um2 = Area::of(self.pvt, bench.circuit).total.area_um2;
        Some(Sorter { subject, area_um2, delay_s, behind, with_m_s })
    }

    /// The step in Gray code is the one that harms the ordinary sorter most.
    fn upsets(
        &self,
        engine: &Engine,
        flip_flop: &Characterisation,
        register: &Register,
        [containing, binary, ordinary]: &[Sorter<'a>; 3],
    ) -> Result<[Upset; 3], Doubt> {
        let slave = &flip_flop.resolutions[2];
        let bench = self.bench(register, ordinary.subject);
        let step = Step::worst(engine, &bench, &slave.sides[1].output, self.seed)?;
        let delay_s = containing.delay_s.max(ordinary.delay_s).max(binary.delay_s);
        let upset = |sorter: &Sorter<'a>, step: &Step| {
            let registered = Registered { register, bench: self.bench(register, sorter.subject) };
            Upset::run(engine, registered, step, slave, delay_s)
                .map_err(|doubt| doubt.about(&sorter.subject.name))
        };
        let (first, second) = both(
            || (upset(containing, &step), upset(ordinary, &step)),
            || upset(binary, &step.carry()),
        );
        Ok([first.0?, second?, first.1?])
    }

    fn witness(&self, upset: &Upset) -> Option<Witness> {
        let counts = greatest(&upset.errors);
        (counts > 1.0).then(|| Witness {
            layer: Layer::Circuit,
            input: upset.recording.input.clone(),
            subject: self.subjects[0].name.clone(),
            gate: None,
            cause: format!("a sorted word is off by up to {counts} counts while the bit hangs"),
            reproduced: true,
            deviation_v: None,
            deck: Some(upset.deck.clone()),
        })
    }

    fn compare(
        &self,
        sound: &Metastability,
        sorters: [Sorter<'a>; 3],
    ) -> Result<Comparison<'a>, Doubt> {
        // The fastest clock, to two digits, at which every sorter fits in a cycle.
        let slowest_s = sorters.iter().map(Sorter::latency_s).fold(0.0, f64::max);
        let fastest_hz = 1.0 / (slowest_s + sound.setup_s.max(0.0));
        let digit_hz = 10_f64.powf(fastest_hz.log10().floor() - 1.0);
        let clock_hz = self.clock_hz.unwrap_or((fastest_hz / digit_hz).floor() * digit_hz);
        let data_hz = self.data_hz.unwrap_or(ACTIVITY * clock_hz);
        let bits = self.subjects[0].circuit.netlist.input_count();
        let mut rungs: Vec<Rung> = Vec::new();
        for stages in 1..=MAX_STAGES {
            let synchroniser = Synchroniser { clock_hz, data_hz: WORDS * data_hz, stages };
            rungs.push(Rung {
                stages,
                log_mtbf: sound.worst(synchroniser).ok_or_else(|| sound.hurried())?.0,
                wait_s: (stages - 1) as f64 / clock_hz,
                area_um2: (stages * bits) as f64 * self.flip_flop.cell.area_um2,
            });
            if rungs[stages - 1].log_mtbf >= MAX_LOG_MTBF {
                break;
            }
        }
        let tau_s = sound.constants.iter().map(|it| it.tau_s).fold(f64::MAX, f64::min);
        Ok(Comparison { sorters, clock_hz, data_hz, rungs, tau_s })
    }
}
