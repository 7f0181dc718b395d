//! What a trial saw, and the witness, deck and confirmation that follow from it.

use std::collections::BTreeSet;

use super::schedule::InputEdge;
use super::stimulus::{Stimulus, SweepPath};
use super::trial::{NetVoltage, Trial};
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::{Doubt, Layer, Witness};
use crate::experiment::recording::Recording;
use crate::experiment::testbench::{Testbench, node};
use crate::netlist::{GateId, Net};
use crate::proof::Situation;
use crate::spice::{Job, Measure, SUPPLY_CURRENT, Trace};

/// A deviation under this multiple of the band needs no closer look.
pub const FAR_INSIDE: f64 = 0.5;
/// A deviation over this multiple of the band is a violation despite the error of any shortcut.
pub const CLEARLY: f64 = 1.25;

/// The gates around a net can show 4 % less than the whole circuit. Up to here that is under 5 mV.
const SLIGHT_V: f64 = 0.1;

/// The furthest that a net which must be stable got from its rail.
#[derive(Clone, Copy, Debug)]
pub struct Excursion {
    pub net: Net,
    pub value: bool,
    pub deviation_v: f64,
    pub(super) row: usize,
}

/// The range of input voltage that keeps a net between the bands, as the gap over the gain.
/// `depth` counts the gates through which that gain comes.
#[derive(Clone, Copy, Debug)]
pub struct InputWindow {
    pub net: Net,
    pub depth: usize,
    pub width_v: f64,
}

/// A step of a sweep in which tracked nets still jump.
#[derive(Clone, Debug)]
pub struct Jump {
    pub path: SweepPath,
    pub nets: Vec<Net>,
    /// The output of each gate at the start of the path.
    pub start_v: Vec<NetVoltage>,
}

/// How far a victim moved in one direction after an edge, and when.
#[derive(Clone, Debug)]
pub struct VictimPeak {
    pub edge: InputEdge,
    pub is_upward: bool,
    pub height_v: f64,
    pub after_fo4: f64,
}

/// What a recorded trial keeps.
#[derive(Clone, Debug)]
pub struct Record {
    pub recording: Recording,
    /// A deck that prints the deviation of the worst net.
    pub deck: String,
    pub(super) job: Job,
    pub(super) trace: Trace,
}

#[derive(Clone, Debug)]
pub struct Observation {
    pub trial: Trial,
    pub worst: Option<Excursion>,
    /// One for each stable output that was simulated.
    pub outputs: Vec<Excursion>,
    /// The gates whose M pins all sat between the bands at once, at DC, with the others in theirs.
    pub held: Vec<GateId>,
    /// Of a victim under sharp edges: for each step, at least one in each direction.
    pub peaks: Vec<VictimPeak>,
    pub windows: Vec<InputWindow>,
    pub jumps: Vec<Jump>,
    /// At DC, how far the supply current rose above its least value.
    pub extra_current_a: f64,
    pub record: Option<Box<Record>>,
    /// Set if the circuit had not come to rest when it should have, or a DC solution was false.
    pub(super) unsettled: Option<Doubt>,
    /// In a sweep, the short stretch around the worst point.
    pub(super) close_up: Option<SweepPath>,
}

impl Record {
    /// A deck that prints this excursion.
    pub fn deck_for(
        &self,
        bench: &Testbench,
        trial: &Trial,
        excursion: Option<Excursion>,
    ) -> String {
        let mut title = format!("Input {}, M as {}", self.recording.input, trial.stimulus.name());
        let Some(Excursion { net, value, row, .. }) = excursion else {
            return self.job.standalone(&bench.notes(title, &trial.gates), None);
        };
        title +=
            &format!(": {} must stay {}", bench.circuit.netlist.net_name(net), u8::from(value));
        let measure =
            Measure::Deviation { node: node(net), rail_v: bench.conditions().rail_v(value) };
        self.job
            .at_row(&self.trace, row)
            .standalone(&bench.notes(title, &trial.gates), Some(&measure))
    }

    /// A deck that prints the greatest supply current of a sweep.
    pub fn current_deck(&self, bench: &Testbench, trial: &Trial) -> String {
        let current = self.trace.column(SUPPLY_CURRENT);
        let row =
            (0..current.len()).min_by(|&a, &b| current[a].total_cmp(&current[b])).unwrap_or(0);
        let title =
            format!("Input {}, M held where the supply current is greatest", self.recording.input);
        self.job
            .at_row(&self.trace, row)
            .standalone(&bench.notes(title, &trial.gates), Some(&Measure::Current))
    }

    pub fn peak_current_a(&self) -> f64 {
        self.trace.column(SUPPLY_CURRENT).iter().map(|amperes| -amperes).fold(0.0, f64::max)
    }
}

impl Observation {
    pub fn deviation_v(&self) -> f64 {
        self.worst.map_or(0.0, |worst| worst.deviation_v)
    }

    /// Whether it is so far out of band that no shortcut can account for it.
    pub fn is_gross(&self, bench: &Testbench) -> bool {
        self.deviation_v() > CLEARLY * bench.conditions().band_v()
    }

    pub fn is_far_inside(&self, bench: &Testbench) -> bool {
        self.deviation_v() < FAR_INSIDE * bench.conditions().band_v()
    }

    /// Adds what a zoom into this sweep saw.
    pub fn absorb(&mut self, zoom: Observation) {
        if zoom.deviation_v() > self.deviation_v() {
            self.worst = zoom.worst;
            self.close_up = zoom.close_up;
        }
        self.outputs.extend(zoom.outputs);
        self.outputs
            .sort_by(|a, b| a.net.cmp(&b.net).then(b.deviation_v.total_cmp(&a.deviation_v)));
        self.outputs.dedup_by_key(|excursion| excursion.net);
        self.windows.extend(zoom.windows);
        self.windows.sort_by(|a, b| a.net.cmp(&b.net).then(a.width_v.total_cmp(&b.width_v)));
        self.windows.dedup_by_key(|window| window.net);
        self.held.extend(zoom.held);
        self.held.sort();
        self.held.dedup();
        self.extra_current_a = self.extra_current_a.max(zoom.extra_current_a);
    }

    /// The trial that confirms this one on the unmodified models. A clear result needs only the gates
    /// around the nets that moved, but a violation in a tiny circuit is shown on all.
    pub fn confirmation(&self, bench: &Testbench) -> Trial {
        let shown = self.worst_output().filter(|it| bench.conditions().violates(it.deviation_v));
        let nets: Vec<Net> = shown.into_iter().chain(self.worst).map(|it| it.net).collect();
        self.confirmation_of(bench, &nets, self.deviation_v())
    }

    /// The confirming trial for `nets`, which moved by `deviation_v`.
    pub fn confirmation_of(&self, bench: &Testbench, nets: &[Net], deviation_v: f64) -> Trial {
        let share = deviation_v / bench.conditions().band_v();
        let is_slight = share < FAR_INSIDE && deviation_v < SLIGHT_V;
        let is_gross = share > CLEARLY && !bench.circuit.is_tiny();
        let mut trial = self.trial.in_full(bench.circuit);
        if (is_slight || is_gross) && !nets.is_empty() {
            trial.gates = self.trial.around(bench.circuit, nets);
            trial.victim = self.trial.victim;
        }
        if let Stimulus::Ramp { paths, .. } = &mut trial.stimulus {
            paths.extend(self.close_up.clone());
        }
        trial
    }

    pub fn worst_output(&self) -> Option<Excursion> {
        self.outputs.iter().copied().max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))
    }

    /// A witness, if a net left its band. An output is the better one where both did.
    pub fn witness(&self, bench: &Testbench) -> Option<Witness> {
        let mut candidates = self.worst_output().into_iter().chain(self.worst);
        let excursion = candidates.find(|seen| bench.conditions().violates(seen.deviation_v))?;
        let subject = bench.circuit.netlist.net_name(excursion.net);
        Some(Witness {
            layer: Layer::Circuit,
            input: bench.circuit.netlist.spell_input(&self.trial.input),
            gate: None,
            cause: format!(
                "{subject} must stay {}, and moves {:.0} mV under {}",
                u8::from(excursion.value),
                excursion.deviation_v * 1e3,
                self.trial.stimulus.name()
            ),
            subject,
            reproduced: true,
            deviation_v: Some(excursion.deviation_v),
            deck: self
                .record
                .as_ref()
                .map(|record| record.deck_for(bench, &self.trial, Some(excursion))),
        })
    }
}

/// Worst first.
pub fn ranked<'a>(observations: impl Iterator<Item = &'a Observation>) -> Vec<&'a Observation> {
    let mut sorted: Vec<&Observation> = observations.collect();
    sorted.sort_by(|a, b| b.deviation_v().total_cmp(&a.deviation_v()));
    sorted
}

/// The situations whose M pins really sat between the bands.
pub fn reached(circuit: &Circuit, observations: &[Observation]) -> BTreeSet<Situation> {
    let situations = observations.iter().flat_map(|seen| {
        let values = circuit.netlist.evaluate(&seen.trial.input);
        seen.held.iter().map(move |&gate| circuit.situation(gate, &values))
    });
    situations.collect()
}
