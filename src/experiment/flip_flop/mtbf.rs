//! The mean time between the failures of a synchroniser, from measurements of its flip-flop.

use super::chain;
use super::metastability::{Metastability, MtbfFigure, SynchroniserSpec};
use super::register::WorkingFlipFlop;
use super::resolution::Resolution;
use super::small_signal::{SmallSignalTest, taus_s};
use crate::engine::Engine;
use crate::experiment::both;
use crate::experiment::evidence::{Doubt, Evidence};
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::tech::FlipFlop;

/// The data rate as a share of the clock, unless one is given.
pub const ACTIVITY: f64 = 0.1;
pub const MAX_STAGES: usize = 16;
/// At smaller offsets than ten to the minus this, in fan-out-of-four delays, rounding decides.
pub const MAX_DEPTH: usize = 13;
const DEFAULT_CLOCK_HZ: f64 = 1e9;

/// What was measured under one condition.
pub struct Characterisation<'a> {
    pub pvt: Pvt<'a>,
    pub flip_flop: FlipFlop<'a>,
    pub register: Option<WorkingFlipFlop<'a>>,
    /// Masters before slaves, and rising data before falling.
    pub resolutions: Vec<Resolution>,
    pub metastability: Option<Metastability>,
    pub evidence: Evidence,
}

fn is_sound(measured: &Result<Resolution, Doubt>) -> bool {
    measured.as_ref().is_ok_and(|resolution| resolution.flaw().is_none())
}

/// The master, and the slave if that was sound.
fn latches(
    engine: &Engine,
    register: &WorkingFlipFlop,
    rising: bool,
    max_depth: usize,
) -> [Option<Result<Resolution, Doubt>>; 2] {
    let master = Resolution::measure(engine, register, rising, None, max_depth);
    let slave = match &master {
        Ok(master) if master.flaw().is_none() => {
            Some(Resolution::measure(engine, register, rising, Some(master), max_depth))
        }
        _ => None,
    };
    [Some(master), slave]
}

impl<'a> Characterisation<'a> {
    pub fn run(
        engine: &Engine,
        pvt: Pvt<'a>,
        flip_flop: FlipFlop<'a>,
        load_f: f64,
        max_depth: usize,
    ) -> Characterisation<'a> {
        let mut evidence = Evidence::default();
        let register = |fo4| WorkingFlipFlop::new(engine, pvt, fo4, flip_flop, load_f);
        let register = evidence.admit(Fo4::of(engine, pvt).and_then(register));
        let mut resolutions = Vec::new();
        if let Some(register) = &register {
            let quick_tau_s =
                taus_s(engine, &[SmallSignalTest::new(pvt, register.fo4, flip_flop)])[0];
            let coarse = quick_tau_s.and_then(|tau_s| register.with_longer_steps(tau_s));
            let direction = |rising: bool| {
                if let Some(coarse) = &coarse {
                    let measured = latches(engine, coarse, rising, max_depth);
                    if measured.iter().flatten().all(is_sound) {
                        return measured;
                    }
                }
                latches(engine, register, rising, max_depth)
            };
            let (rising, falling) = both(|| direction(true), || direction(false));
            let all = rising.into_iter().zip(falling).flat_map(<[_; 2]>::from).flatten();
            resolutions = evidence.admit_all(all.collect());
        }
        for resolution in &resolutions {
            if let Some(flaw) = resolution.flaw() {
                let cause = format!(
                    "{}: {flaw}; a greater --depth brings the data closer to the \
                         metastable point",
                    resolution.name()
                );
                evidence.doubt(Doubt { cause, deck: Some(resolution.sides[1].deck.clone()) });
            }
        }
        evidence.note(pvt.tech.notes([flip_flop.cell]));
        let mut metastability = None;
        if let Some(register) = &register
            && evidence.doubts.is_empty()
        {
            metastability = Some(Metastability::new(register.delay_s(), &resolutions));
        }
        Characterisation { pvt, flip_flop, register, resolutions, metastability, evidence }
    }

    /// Adds the hand-over between stages that `wire_f` joins. Where a chain cannot be measured, the
    /// worst case stays in its place.
    pub fn chain(&mut self, engine: &Engine, wire_f: f64, clock_hz: f64) {
        let (Some(register), Some(metastability)) = (&self.register, &mut self.metastability)
        else {
            return;
        };
        if metastability.slack_s(clock_hz) < 0.0 {
            return;
        }
        match chain::handover(engine, register, metastability, wire_f, clock_hz) {
            Ok(handover) => metastability.handover = Some(handover),
            Err(doubt) => self.evidence.say(format!(
                "The MTBF assumes the worst case, that a late output of {} reaches the next \
                 stage as a sharp edge, which may understate it a hundredfold for each stage \
                 past the second. A real chain could not be measured: {}.",
                self.flip_flop.cell.name, doubt.cause
            )),
        }
    }

    pub fn worst(&self, synchroniser: SynchroniserSpec) -> Option<MtbfFigure> {
        self.metastability.as_ref()?.worst(synchroniser)
    }
}

/// The `mtbf` command.
pub struct MtbfSurvey<'a> {
    pub points: Vec<Characterisation<'a>>,
    pub synchroniser: SynchroniserSpec,
    pub simulator: String,
    pub evidence: Evidence,
}

/// A flip-flop to measure, and its condition.
#[derive(Clone, Copy)]
pub struct FlipFlopAtPvt<'a> {
    pub pvt: Pvt<'a>,
    pub flip_flop: FlipFlop<'a>,
}

/// What the user said of the synchroniser.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub clock_hz: Option<f64>,
    pub data_hz: Option<f64>,
    pub stages: usize,
    pub max_depth: usize,
}

impl<'a> MtbfSurvey<'a> {
    pub fn run(
        engine: &Engine,
        subjects: &[FlipFlopAtPvt<'a>],
        request: Request,
        workers: usize,
    ) -> MtbfSurvey<'a> {
        let mut points = side_by_side(subjects, workers, |&FlipFlopAtPvt { pvt, flip_flop }| {
            let load_f = pvt.tech.loads.output_f();
            Characterisation::run(engine, pvt, flip_flop, load_f, request.max_depth)
        });
        let metastability = points.iter().flat_map(|point| &point.metastability);
        let needed_s = metastability.map(|it| it.delay_s + it.setup_s).fold(0.0, f64::max);
        let clock_hz = request.clock_hz.unwrap_or(usual_clock_hz(needed_s));
        if request.stages > 2 {
            side_by_side(&mut points, workers, |point| {
                point.chain(engine, point.pvt.tech.loads.wire_f(), clock_hz);
            });
        }
        let data_hz = request.data_hz.unwrap_or(ACTIVITY * clock_hz);
        let mut evidence = Evidence::default();
        for point in &points {
            let Pvt { tech, conditions } = point.pvt;
            let place =
                format!("{}, {} V, {} °C", tech.corner_label, conditions.vdd_v, conditions.temp_c);
            let too_fast = point
                .metastability
                .iter()
                .filter(|it| it.slack_s(clock_hz) < 0.0)
                .map(Metastability::no_slack_doubt);
            for doubt in point.evidence.doubts.iter().cloned().chain(too_fast) {
                evidence.doubt(doubt.about(&place));
            }
            evidence.note(point.evidence.notes.clone());
        }
        evidence.note(engine.warnings());
        let synchroniser = SynchroniserSpec { clock_hz, data_hz, stages: request.stages };
        MtbfSurvey { points, synchroniser, simulator: engine.simulator.clone(), evidence }
    }

    /// The condition with the least MTBF, if all gave one.
    pub fn worst(&self) -> Option<&Characterisation<'a>> {
        let log_mtbf = |point: &Characterisation| Some(point.worst(self.synchroniser)?.log_mtbf);
        let logs: Vec<f64> = self.points.iter().map(log_mtbf).collect::<Option<_>>()?;
        let least = (0..logs.len()).min_by(|&a, &b| logs[a].total_cmp(&logs[b]))?;
        Some(&self.points[least])
    }
}

/// 1 GHz, or the first of 500, 200, 100 MHz and so on whose period is twice `needed_s`.
pub fn usual_clock_hz(needed_s: f64) -> f64 {
    let mut clocks_hz = (0..12).flat_map(|decade| {
        [1.0, 2.0, 5.0].map(|divisor| DEFAULT_CLOCK_HZ / divisor / 10_f64.powi(decade))
    });
    clocks_hz.find(|clock_hz| needed_s < 0.5 / clock_hz).unwrap_or(DEFAULT_CLOCK_HZ)
}

/// Each search is a chain of simulations, so `workers` items are taken at a time.
pub fn side_by_side<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    workers: usize,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let mut items = items.into_iter().peekable();
    let mut results = Vec::new();
    while items.peek().is_some() {
        std::thread::scope(|scope| {
            let batch = items.by_ref().take(workers);
            let running: Vec<_> = batch.map(|item| scope.spawn(|| work(item))).collect();
            for thread in running {
                results.push(thread.join().unwrap_or_else(|it| std::panic::resume_unwind(it)));
            }
        });
    }
    results
}
