//! Containment against synchronisers: the latency and area that each needs for a given MTBF.

use std::f64::consts::LN_10;

use super::metastability::{Metastability, SynchroniserSpec};
use super::mtbf::{ACTIVITY, Characterisation, MAX_DEPTH, MAX_STAGES, usual_clock_hz};
use super::register::WorkingFlipFlop;
use super::registered::{Latency, Registered};
use super::upset::{CountStep, Upset, greatest};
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

pub struct TradeoffPlan<'a> {
    pub pvt: Pvt<'a>,
    pub flip_flop: FlipFlop<'a>,
    /// The containing sorter, the binary one, and the ordinary one for Gray code.
    pub subjects: &'a [Subject; 3],
    pub clock_hz: Option<f64>,
    pub data_hz: Option<f64>,
    pub seed: u64,
}

/// A sorter behind one register.
pub struct RegisteredSorter<'a> {
    pub subject: &'a Subject,
    pub area_um2: f64,
    /// Between stable inputs, from ideal sources.
    pub delay_s: f64,
    pub behind: Latency,
    /// By how much an undecided input makes its stable outputs later. Zero if it does not contain.
    pub with_m_s: f64,
}

/// A sorter and so many registers, whose result a further register takes as a stable word.
///
/// An ordinary sorter comes after them all, and a containing one after the first. Either way, one
/// cycle holds the sorter, and what that leaves of it is time to settle.
#[derive(Clone, Copy, Debug)]
pub struct Rung {
    pub stages: usize,
    /// The decimal logarithm of the seconds between two results that are not stable in time.
    pub log_mtbf: f64,
    /// From the sampling edge until the result appears, if no bit hangs.
    pub latency_s: f64,
    /// From the sampling edge until the edge that takes the result.
    pub taken_s: f64,
    /// The area of sorter and registers together.
    pub area_um2: f64,
}

/// Each sorter with each number of stages, at one clock.
pub struct Clocked {
    pub clock_hz: f64,
    pub data_hz: f64,
    /// For each sorter: from one stage on, until the MTBF is past any need.
    pub rungs: [Vec<Rung>; 3],
    /// The decimal logarithm of the seconds between two late outputs of the first register.
    pub log_unsettled_s: f64,
}

pub struct TradeoffComparison<'a> {
    /// In the order of the plan's subjects.
    pub sorters: [RegisteredSorter<'a>; 3],
    /// At the user's clock or a usual one, and then at the fastest if that is another.
    pub clocks: Vec<Clocked>,
    /// The τ of the faster latch.
    pub tau_s: f64,
}

pub struct Tradeoff<'a> {
    pub flip_flop: Characterisation<'a>,
    pub subjects: &'a [Subject; 3],
    pub comparison: Option<TradeoffComparison<'a>>,
    /// In the order of the plan's subjects.
    pub upsets: Option<[Upset; 3]>,
    pub simulator: String,
    pub evidence: Evidence,
}

impl RegisteredSorter<'_> {
    /// From the clock's edge until the outputs that can be valid are.
    pub fn latency_s(&self) -> f64 {
        self.behind.latency_s + self.with_m_s
    }
}

impl Clocked {
    /// The fewest stages with which a sorter, by its place in the plan, reaches an MTBF.
    pub fn reaching(&self, sorter: usize, log_mtbf: f64) -> Option<&Rung> {
        self.rungs[sorter].iter().find(|rung| rung.log_mtbf >= log_mtbf)
    }
}

impl TradeoffComparison<'_> {
    /// The least wait that gives an MTBF: one register that is free to hold for any time, with no
    /// further stage and no rounding to cycles. No synchroniser of this flip-flop does better.
    pub fn least_wait_s(&self, clocked: &Clocked, log_mtbf: f64) -> f64 {
        (self.tau_s * LN_10 * (log_mtbf - clocked.log_unsettled_s)).max(0.0)
    }

    /// The MTBF up to which `other` is the faster, with the least wait. `None` if it never is.
    pub fn break_even(&self, clocked: &Clocked, other: &RegisteredSorter) -> Option<f64> {
        let lead_s = self.sorters[0].latency_s() - other.latency_s();
        if lead_s > 0.0 {
            Some(clocked.log_unsettled_s + lead_s / self.tau_s / LN_10)
        } else {
            None
        }
    }
}

impl<'a> TradeoffPlan<'a> {
    pub fn run(&self, engine: &Engine) -> Tradeoff<'a> {
        let loads = self.pvt.tech.loads;
        let mut flip_flop =
            Characterisation::run(engine, self.pvt, self.flip_flop, loads.output_f(), MAX_DEPTH);
        let mut evidence = Evidence::default();
        let mut comparison = None;
        let mut upsets = None;
        if let (Some(register), Some(metastability)) =
            (&flip_flop.register, &flip_flop.metastability)
        {
            let sorters =
                [0, 1, 2].map(|index| self.sorter(engine, register, index, &mut evidence));
            if let [Some(containing), Some(binary), Some(ordinary)] = sorters {
                let sorters = [containing, binary, ordinary];
                upsets = evidence.admit(self.upsets(engine, &flip_flop, register, &sorters));
                if let Some(clocks_hz) = evidence.admit(self.clocks_hz(metastability, &sorters)) {
                    let fastest_hz = clocks_hz.iter().copied().fold(0.0, f64::max);
                    flip_flop.chain(engine, loads.wire_f(), fastest_hz);
                    let chained = flip_flop.metastability.as_ref();
                    comparison = chained
                        .map(|metastability| self.compare(metastability, sorters, &clocks_hz));
                }
            }
        }
        evidence.merge(flip_flop.evidence.clone());
        evidence
            .witnesses
            .extend(upsets.as_ref().and_then(|[containing, ..]| self.witness(containing)));
        let kinds = self.subjects.iter().flat_map(|subject| &subject.circuit.netlist.kinds);
        evidence.note(self.pvt.notes(engine, kinds));
        let simulator = engine.simulator.clone();
        Tradeoff { flip_flop, subjects: self.subjects, comparison, upsets, simulator, evidence }
    }

    fn bench(&self, register: &WorkingFlipFlop, subject: &'a Subject) -> Testbench<'a> {
        Testbench { pvt: self.pvt, fo4: register.fo4, circuit: &subject.circuit, variation: None }
    }

    fn sorter(
        &self,
        engine: &Engine,
        register: &WorkingFlipFlop,
        index: usize,
        evidence: &mut Evidence,
    ) -> Option<RegisteredSorter<'a>> {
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
        let mut with_m = None;
        if index == 0 {
            with_m =
                WithM::run(engine, bench, &model, &delay, Effort::Standard, self.seed, evidence);
        }
        let with_m_s = with_m.map_or(0.0, |with_m| (with_m.delay_s - delay_s).max(0.0));
        let area_um2 = Area::of(self.pvt, bench.circuit).total.area_um2;
        Some(RegisteredSorter { subject, area_um2, delay_s, behind, with_m_s })
    }

    /// Each sorter for Gray code gets the step that harms it most.
    fn upsets(
        &self,
        engine: &Engine,
        flip_flop: &Characterisation,
        register: &WorkingFlipFlop,
        [containing, binary, ordinary]: &[RegisteredSorter<'a>; 3],
    ) -> Result<[Upset; 3], Doubt> {
        let slave = &flip_flop.resolutions[2];
        let worst = |sorter: &RegisteredSorter<'a>, also: Option<&CountStep>| {
            let bench = self.bench(register, sorter.subject);
            CountStep::worst(engine, &bench, &slave.sides[1].output, also, self.seed)
        };
        let ordinary_step = worst(ordinary, None)?;
        let containing_step = worst(containing, Some(&ordinary_step))?;
        let delay_s = containing.delay_s.max(ordinary.delay_s).max(binary.delay_s);
        let upset = |sorter: &RegisteredSorter<'a>, step: &CountStep| {
            let registered = Registered { register, bench: self.bench(register, sorter.subject) };
            Upset::run(engine, registered, step, slave, delay_s)
                .map_err(|doubt| doubt.about(&sorter.subject.name))
        };
        let ((contained, carried), spread) = both(
            || (upset(containing, &containing_step), upset(binary, &ordinary_step.carry())),
            || upset(ordinary, &ordinary_step),
        );
        Ok([contained?, carried?, spread?])
    }

    fn witness(&self, upset: &Upset) -> Option<Witness> {
        let counts = greatest(&upset.errors);
        if counts <= 1.0 {
            return None;
        }
        Some(Witness {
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

    /// The user's clock or a usual one, and the fastest, to two digits, at which each sorter fits a cycle.
    fn clocks_hz(
        &self,
        metastability: &Metastability,
        sorters: &[RegisteredSorter; 3],
    ) -> Result<Vec<f64>, Doubt> {
        let slowest_s =
            sorters.iter().map(RegisteredSorter::latency_s).fold(metastability.delay_s, f64::max);
        let needed_s = slowest_s + metastability.setup_s.max(0.0);
        let digit_hz = 10_f64.powf((1.0 / needed_s).log10().floor() - 1.0);
        let fastest_hz = (1.0 / needed_s / digit_hz).floor() * digit_hz;
        match self.clock_hz.unwrap_or(usual_clock_hz(needed_s)) {
            clock_hz if clock_hz * needed_s > 1.0 => Err(Doubt::new(format!(
                "flip-flop and sorter need {:.0} ps, more than a period; lower --clock",
                needed_s * 1e12
            ))),
            clock_hz if clock_hz >= fastest_hz => Ok(vec![clock_hz]),
            clock_hz => Ok(vec![clock_hz, fastest_hz]),
        }
    }

    fn rungs(
        &self,
        metastability: &Metastability,
        sorter: &RegisteredSorter,
        one: SynchroniserSpec,
    ) -> Vec<Rung> {
        let period_s = 1.0 / one.clock_hz;
        let left_s = period_s - sorter.latency_s() - metastability.setup_s;
        let bits = sorter.subject.circuit.netlist.input_count();
        let comes_first = std::ptr::eq(sorter.subject, &self.subjects[0]);
        let mut rungs: Vec<Rung> = Vec::new();
        for stages in 1..=MAX_STAGES {
            let last_s =
                if comes_first && stages > 1 { metastability.delay_s } else { sorter.latency_s() };
            let log_mtbf =
                metastability.worst_with_logic(SynchroniserSpec { stages, ..one }, left_s).log_mtbf;
            rungs.push(Rung {
                stages,
                log_mtbf,
                latency_s: (stages - 1) as f64 * period_s + last_s,
                taken_s: stages as f64 * period_s,
                area_um2: sorter.area_um2 + (stages * bits) as f64 * self.flip_flop.cell.area_um2,
            });
            if stages > 1 && log_mtbf >= MAX_LOG_MTBF {
                break;
            }
        }
        rungs
    }

    fn compare(
        &self,
        metastability: &Metastability,
        sorters: [RegisteredSorter<'a>; 3],
        clocks_hz: &[f64],
    ) -> TradeoffComparison<'a> {
        let clocked = |&clock_hz: &f64| {
            let data_hz = self.data_hz.unwrap_or(ACTIVITY * clock_hz);
            let one = SynchroniserSpec { clock_hz, data_hz: WORDS * data_hz, stages: 1 };
            Clocked {
                clock_hz,
                data_hz,
                rungs: sorters.each_ref().map(|sorter| self.rungs(metastability, sorter, one)),
                log_unsettled_s: -(metastability.master().window_s * clock_hz * one.data_hz)
                    .log10(),
            }
        };
        let clocks = clocks_hz.iter().map(clocked).collect();
        let tau_s = metastability.constants.iter().map(|it| it.tau_s).fold(f64::MAX, f64::min);
        TradeoffComparison { sorters, clocks, tau_s }
    }
}
