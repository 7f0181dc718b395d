//! Asks SAT for the inputs that are worst for a victim. Pure.

use std::collections::{BTreeMap, BTreeSet};

use super::estimate::{Aggressor, Cluster, NoiseModel, Swing, Victim};
use crate::netlist::{GateId, Net};
use crate::proof::{self, Alternative, NoiseGoal, Switching, TermRole, WeightedTerm, WorstInput};

/// The most inputs for one victim and direction. It holds for inputs with one M, and again for those
/// with several. Each of the pairs below gives such a limit for one M, and then for several.
const BUDGET: usize = 64;
/// Further inputs that differ only in their timing, for a victim that has not come close to its band.
const FEW_TIMINGS: [usize; 2] = [6, 2];
/// Any further inputs, for a victim that has: an idle gate's pins, too, move it by a few per cent.
const VARIANTS: [usize; 2] = [32, 16];
/// The inputs of a victim that is simulated only for the margin.
const FOR_MARGIN: [usize; 2] = [8, 1];
/// For the margin, an input counts if it brings this share of the victim's noise estimate.
const HEAVY: f64 = 0.25;

/// The band, in the solver's weights.
const BAND_WEIGHT: f64 = 4096.0;
/// Two inputs are alike to a gate if its effects differ by less than this share of its greatest,
const ALIKE: f64 = 0.5;
/// or of the average gate's.
const SLIGHT: f64 = 0.25;
/// A neighbour that passes on this share of the band gets its own worst input too, as far as that goes.
const NOISY: f64 = 0.1;

/// Which of a victim's inputs are wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    /// All on which the noise estimate exceeds the band, but for those that others dominate.
    OverBand,
    /// The same, and as many of their timings and variants as the budget allows.
    Timings,
    /// Only the worst few, to measure the margin.
    ForMargin,
}

/// The inputs on which a victim is to be simulated.
pub struct VictimInputs {
    pub victim: Victim,
    pub wanted: Wanted,
    /// Its driver and readers, and those of its noisy neighbours.
    pub gates: Vec<GateId>,
    pub inputs: Vec<WorstInput>,
    /// Whether these are all that were wanted.
    pub is_complete: bool,
    pub has_every_timing: bool,
}

pub fn victim_inputs(model: &NoiseModel, victim: Victim, wanted: Wanted) -> VictimInputs {
    let circuit = model.bench.circuit;
    let band_v = model.bench.conditions().band_v();
    let cluster = model.cluster(victim);
    let scale = Scale { band_v };
    let tie_breaks = neighbour_terms(model, victim, &cluster);
    let gates = cluster.aggressors.iter().map(|it| it.gate);
    let gates: BTreeSet<GateId> = gates.chain(tie_breaks.iter().map(|it| it.gate)).collect();
    let mut victim_inputs = VictimInputs {
        victim,
        wanted,
        gates: gates.into_iter().collect(),
        inputs: Vec::new(),
        is_complete: true,
        has_every_timing: true,
    };
    let limits: [usize; 2] = if wanted == Wanted::ForMargin { FOR_MARGIN } else { [BUDGET; 2] };
    let timing_limits: [usize; 2] = match wanted {
        Wanted::OverBand => FEW_TIMINGS,
        Wanted::Timings => [BUDGET; 2],
        Wanted::ForMargin => [0; 2],
    };
    let variant_limits: [usize; 2] = if wanted == Wanted::Timings { VARIANTS } else { [0; 2] };
    for direction in 0..2 {
        let estimate_v = cluster.sum_v(direction);
        let threshold: u32 = match wanted {
            Wanted::OverBand | Wanted::Timings if estimate_v <= band_v => continue,
            Wanted::OverBand | Wanted::Timings => scale.weight(band_v - cluster.floor_v) - 1,
            Wanted::ForMargin => scale.weight(HEAVY * estimate_v.min(band_v)),
        };
        let terms = [scale.terms(&cluster, direction), tie_breaks.clone()].concat();
        let goal = NoiseGoal {
            net: victim.net,
            value: victim.value,
            threshold,
            terms,
            limits,
            timing_limits,
            variant_limits,
        };
        let found = proof::worst_inputs(&circuit.netlist, &circuit.spec, &goal);
        victim_inputs.inputs.extend(found.inputs);
        victim_inputs.is_complete &= found.is_complete;
        victim_inputs.has_every_timing &= found.has_every_timing;
    }
    // Each of up to two Ms gets both its edges anyway, wherever they start.
    victim_inputs.inputs.sort();
    victim_inputs
        .inputs
        .dedup_by(|a, b| a.input == b.input && (a.start.len() <= 2 || a.start == b.start));
    victim_inputs
}

/// Terms that prefer, among equally bad inputs, those that also disturb the victim's noisy neighbours.
fn neighbour_terms(model: &NoiseModel, victim: Victim, cluster: &Cluster) -> Vec<WeightedTerm> {
    let band_v = model.bench.conditions().band_v();
    let scale = Scale { band_v };
    let mut tie_breaks: Vec<WeightedTerm> = Vec::new();
    for (&neighbour, &passed_v) in &cluster.passed_on_v {
        if passed_v >= NOISY * band_v && neighbour.net != victim.net {
            // Only noise towards the other rail is amplified.
            let terms = scale.terms(&model.cluster(neighbour), usize::from(!neighbour.value));
            let terms = terms.into_iter().filter(|it| it.role != TermRole::Avoided);
            tie_breaks.extend(terms.map(|it| WeightedTerm { role: TermRole::TieBreak, ..it }));
        }
    }
    tie_breaks
}

/// Turns volts into the solver's whole weights.
#[derive(Clone, Copy)]
struct Scale {
    band_v: f64,
}

impl Scale {
    /// Rounded up. One gate that moves a net by several bands need not be told from a worse one.
    fn weight(self, volts: f64) -> u32 {
        (BAND_WEIGHT * (volts / self.band_v).min(4.0)).ceil() as u32
    }

    /// A gate counts towards the sum whichever way its M pins go, since they may also pulse. Those
    /// that switch the right way, none that switch against them, and a weak driver make an input worse.
    fn terms(self, cluster: &Cluster, direction: usize) -> Vec<WeightedTerm> {
        let sum_v = cluster.sum_v(direction).min(self.band_v);
        let slight = self.weight(SLIGHT * sum_v / cluster.aggressors.len() as f64);
        let mut terms: Vec<WeightedTerm> = Vec::new();
        for aggressor in &cluster.aggressors {
            let term = |role: TermRole, alternatives: Vec<Alternative>| {
                let top = alternatives.iter().map(|it| it.weight).max().unwrap_or(0);
                // Above the band, the band that a floating output adds would hide the rest.
                let alike = (ALIKE * f64::from(top).min(BAND_WEIGHT)) as u32;
                WeightedTerm {
                    gate: aggressor.gate,
                    alternatives,
                    role,
                    tolerance: alike.max(slight),
                }
            };
            let effects = aggressor.effects.iter().map(|effect| Alternative {
                pattern: effect.pattern.clone(),
                switching: None,
                weight: self.weight(effect.swing_v[direction]),
            });
            terms.push(term(TermRole::Summed, effects.collect()));
            let opposed =
                self.edges(aggressor, |swing_v| swing_v[1 - direction] - swing_v[direction]);
            terms.extend(
                opposed.into_values().map(|alternatives| term(TermRole::Avoided, alternatives)),
            );
            let edges = self.edges(aggressor, |swing_v| swing_v[direction]).into_values();
            terms.extend(edges.map(|alternatives| term(TermRole::Compared, alternatives)));
            let holds = aggressor.effects.iter().map(|effect| Alternative {
                pattern: effect.pattern.clone(),
                switching: None,
                weight: self.weight(effect.weakness * sum_v / 2.0),
            });
            terms.push(term(TermRole::Compared, holds.collect()));
        }
        terms.retain(|term| term.alternatives.iter().any(|it| it.weight > 0));
        terms
    }

    /// For each net that can be M on its pins.
    fn edges(
        self,
        aggressor: &Aggressor,
        volts: impl Fn(Swing) -> f64,
    ) -> BTreeMap<Net, Vec<Alternative>> {
        let mut by_net: BTreeMap<Net, Vec<Alternative>> = BTreeMap::new();
        for effect in &aggressor.effects {
            for edge in &effect.edges {
                by_net.entry(edge.net).or_default().push(Alternative {
                    pattern: effect.pattern.clone(),
                    switching: Some(Switching { net: edge.net, from: edge.from }),
                    weight: self.weight(volts(edge.swing_v).max(0.0)),
                });
            }
        }
        by_net
    }
}
