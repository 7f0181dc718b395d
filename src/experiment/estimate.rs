//! How much work an experiment will be, without simulating it.
//!
//! Time goes into evaluating transistors. The unit of work is one of them for one fan-out-of-four
//! delay in a screening transient, and the other constants are fitted to profiles of whole runs.

use std::collections::BTreeSet;
use std::iter::Sum;
use std::ops::{Add, Mul};

use super::Effort;
use super::circuit::WHOLE_LIMIT;
use super::containment::noise::{Groups, Reachable};
use super::containment::{self, Stimulus, Trial, bisection, hazard, plan};
use super::testbench::Testbench;
use super::timing::{delay, energy, search, with_m};
use crate::logic::Trit;
use crate::netlist::GateId;
use crate::proof::{Coverage, CoveringInput, Mismatch};

/// Work for each transistor: of a sweep that is refined in one deck, of one zoom, and of a path of injection.
const SWEEP: f64 = 140.0;
const ZOOM: f64 = 17.0;
const INJECTION: f64 = 8.0;
/// The same of the cell layer, of the cell timing, and of one gate's corners under mismatch.
const CONTRACT: f64 = 1500.0;
const CHARACTERISATION: f64 = 750.0;
const INSTANCE: f64 = 75.0;
/// The same of one row of a cell's responses, and of one trial of a victim.
const RESPONSE: f64 = 160.0;
const VICTIM: f64 = 70.0;
/// A victim's decks have up to about so many gates, and it has a trial for every few of them.
const VICTIM_GATES: usize = 32;
const GATES_A_TRIAL: usize = 4;
/// A zoom's deck has about so many gates beside those that lead to the net that it tracks.
const ZOOM_READERS: usize = 8;
/// The unit of time, the control and the latch.
const PRELIMINARIES: Estimate = Estimate::of(4, 20_000.0);
/// What a transient costs against a screening one, on the unmodified models and with ngspice's own settings.
const PLAIN: f64 = 4.2;
/// The latch hovers for about so many fan-out-of-four delays, in which little moves.
const HOVER_FO4: f64 = 20.0;

/// Of a network's gates, a retraced path needs about this share.
const RETRACED: f64 = 0.1;
/// Seconds outside ngspice: for the plots, and for one gate in one transition of the search.
const REPORT_S: f64 = 1.0;
const GATE_S: f64 = 3e-8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub jobs: usize,
    pub work: f64,
    /// The part of that which runs one job after another, however many workers there are.
    pub chain: f64,
    /// What is not simulation.
    pub own_s: f64,
}

impl Add for Estimate {
    type Output = Estimate;
    fn add(self, other: Estimate) -> Estimate {
        Estimate {
            jobs: self.jobs + other.jobs,
            work: self.work + other.work,
            chain: self.chain + other.chain,
            own_s: self.own_s + other.own_s,
        }
    }
}

impl Sum for Estimate {
    fn sum<I: Iterator<Item = Estimate>>(parts: I) -> Estimate {
        parts.fold(Estimate::default(), Add::add)
    }
}

/// The work of so many, side by side.
impl Mul<usize> for Estimate {
    type Output = Estimate;
    fn mul(self, times: usize) -> Estimate {
        Estimate { jobs: self.jobs * times, work: self.work * times as f64, ..self }
    }
}

fn transistors(bench: &Testbench, gates: &[GateId]) -> f64 {
    let cell = |&gate: &GateId| bench.pvt.cell_of(bench.circuit.netlist.kind_of(gate));
    gates.iter().map(|gate| cell(gate).transistors() as f64).sum()
}

/// The kinds of cell that a circuit uses.
struct UsedKinds {
    count: usize,
    /// Of one cell of each kind together.
    transistors: f64,
}

impl UsedKinds {
    fn of(bench: &Testbench) -> UsedKinds {
        let kinds = || bench.circuit.netlist.kinds.iter().filter(|kind| !kind.pins.is_empty());
        UsedKinds {
            count: kinds().count(),
            transistors: kinds().map(|kind| bench.pvt.cell_of(kind).transistors() as f64).sum(),
        }
    }
}

/// How long the slowest transition through `gates` is simulated, in fan-out-of-four delays.
fn transition_fo4(bench: &Testbench, gates: &[GateId]) -> f64 {
    let netlist = &bench.circuit.netlist;
    let depths = bench.circuit.netlist.depths();
    let deepest = gates.iter().map(|&gate| depths[netlist.net_of(gate)]).max();
    1.5 * deepest.unwrap_or(0) as f64 + 12.0
}

impl Estimate {
    const fn of(jobs: usize, work: f64) -> Estimate {
        Estimate { jobs, work, chain: 0.0, own_s: 0.0 }
    }

    /// One job that others wait for.
    fn alone(work: f64) -> Estimate {
        Estimate { chain: work, ..Estimate::of(1, work) }
    }

    /// The logic layer, which took so long, and the report.
    pub fn logic(logic_s: f64) -> Estimate {
        Estimate { own_s: logic_s + REPORT_S, ..Estimate::default() }
    }

    pub fn trials(bench: &Testbench, trials: &[Trial]) -> Estimate {
        let work = |trial: &Trial| {
            let each = match &trial.stimulus {
                Stimulus::Sweep { .. } | Stimulus::Ramp { .. } => SWEEP,
                Stimulus::Inject { paths } => INJECTION * paths.len() as f64,
                _ => trial.duration_fo4(bench),
            };
            each * transistors(bench, &trial.gates)
        };
        Estimate::of(trials.len(), trials.iter().map(work).sum())
    }

    /// What each condition needs first: the cells' contracts, the unit of time and the control.
    pub fn preliminaries(bench: &Testbench) -> Estimate {
        let kinds = UsedKinds::of(bench);
        PRELIMINARIES + Estimate::of(2 * kinds.count, CONTRACT * kinds.transistors)
    }

    pub fn instances(bench: &Testbench, jobs: usize) -> Estimate {
        Estimate::of(jobs, INSTANCE * transistors(bench, &bench.circuit.cells()))
    }

    pub fn hazards(bench: &Testbench, mismatches: &[Mismatch]) -> Estimate {
        let circuit = bench.circuit;
        let reproduction = |mismatch: &Mismatch| {
            let trial = Trial::on_slice(circuit, &mismatch.input, Stimulus::Edges);
            let near = trial.around(circuit, &[circuit.outputs[mismatch.output]]);
            let shown = if circuit.is_tiny() { circuit.cells() } else { near.clone() };
            let [near, shown] = [near, shown].map(|gates| transistors(bench, &gates));
            let duration_fo4 = trial.duration_fo4(bench);
            // Half of the hazards show under edges, and need no sweep.
            Estimate::of(6, near * (duration_fo4 + SWEEP / 2.0) + PLAIN * shown * duration_fo4)
        };
        mismatches.iter().take(hazard::MAX_REPRODUCED).map(reproduction).sum()
    }

    /// The cells' responses, and so many `victims`. How many more need simulating is not known yet.
    pub fn noise(bench: &Testbench, coverage: &Coverage, victims: usize) -> Estimate {
        let groups = Groups::new(*bench, &Reachable::new(bench.circuit, coverage));
        let response = |gate: GateId| Estimate::of(1, RESPONSE * transistors(bench, &[gate]));
        let responses: Estimate =
            groups.fixtures.iter().flatten().map(|it| response(it.gate)).sum();
        let cells = bench.circuit.cells();
        let deck = &cells[..cells.len().min(VICTIM_GATES)];
        let trial = Estimate::of(1, VICTIM * transistors(bench, deck));
        responses + trial * (victims * deck.len() / GATES_A_TRIAL)
    }

    /// The circuit layer of a run, but for exhaustive effort's slices.
    pub fn containment(bench: &Testbench, covering: &[CoveringInput], effort: Effort) -> Estimate {
        let circuit = bench.circuit;
        let quick = effort == Effort::Quick;
        let bisected = if quick {
            containment::bisected(covering, effort).to_vec()
        } else {
            plan::nearest(circuit, covering)
        };
        let decks = |entry: &CoveringInput| -> Vec<usize> {
            let values = circuit.netlist.evaluate(&entry.input);
            let Some(Stimulus::Sweep { tracked, .. }) =
                plan::bisection(circuit, entry).map(|it| it.stimulus)
            else {
                return Vec::new();
            };
            tracked
                .iter()
                .map(|&net| circuit.cone(&[net], |net| values[net] == Trit::M).len() + ZOOM_READERS)
                .collect()
        };
        let decks: Vec<usize> = bisected.iter().flat_map(decks).collect();
        let cells = circuit.cells();
        let wanted = decks.iter().sum::<usize>();
        let gates = wanted.min(bisection::budget(circuit));
        let zooms = Estimate::of(
            decks.len() * gates / wanted.max(1),
            ZOOM * transistors(bench, &cells) * gates as f64 / cells.len() as f64,
        );
        let injected = &covering[if quick { bisected.len() } else { covering.len() / 2 }..];
        let mut trials = plan::remainder(circuit, injected, &BTreeSet::new(), Trial::injection);
        trials.extend(
            plan::showcase(circuit, covering).map(|input| plan::plotted_sweep(circuit, &input)),
        );
        let plotted = trials.last().map_or(0.0, |it| transistors(bench, &it.gates));
        let latch = Estimate::of(1, HOVER_FO4 * plotted) * 4;
        zooms + Estimate::trials(bench, &trials) + latch * usize::from(!quick)
    }

    /// One transition on the cone of one output.
    pub fn transition(bench: &Testbench) -> Estimate {
        let cells = bench.circuit.cells();
        let stages = bench.circuit.netlist.gates.last().map_or(1, |gate| gate.block + 1);
        // In a network, nearly every comparator leads to the output.
        let share = if stages > 1 { 0.8 } else { 0.4 };
        Estimate::of(stages, share * transistors(bench, &cells) * transition_fo4(bench, &cells))
    }

    /// Cell timing, the search, screening and the confirmation.
    pub fn delay(bench: &Testbench, effort: Effort) -> Estimate {
        let circuit = bench.circuit;
        let kinds = UsedKinds::of(bench);
        let one = Estimate::transition(bench);
        let count = delay::candidates(circuit, effort);
        // Beyond the first few, half of the candidates share a transition.
        let screening = one * count.min(2 + count / 2);
        let share = if circuit.is_small() { 2.5 } else { RETRACED };
        let gates = circuit.netlist.gates.len();
        Estimate { own_s: GATE_S * (gates * search::transitions(gates)) as f64, ..screening }
            + Estimate::of(6 * kinds.count, CHARACTERISATION * kinds.transistors)
            + Estimate::alone(PLAIN * share * one.work)
    }

    pub fn energy(bench: &Testbench) -> Estimate {
        let cells = bench.circuit.cells();
        let first = &cells[..cells.len().min(WHOLE_LIMIT)];
        // A random transition takes half as long as the slowest.
        let each = transistors(bench, first) * transition_fo4(bench, first) / 2.0;
        Estimate::of(1, PLAIN * each * energy::transitions(bench.circuit) as f64)
    }

    /// Screening with an M, and its confirmation.
    pub fn with_m(bench: &Testbench) -> Estimate {
        let gates = bench.circuit.netlist.gates.len();
        let is_measured = gates <= 2 * with_m::MAX_GATES;
        let one = if is_measured { Estimate::transition(bench).work } else { 0.0 };
        Estimate::of(9, 5.0 * one) + Estimate::alone(PLAIN * one)
    }
}
