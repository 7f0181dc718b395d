//! Asks SAT for the inputs that are worst for a victim. Pure.

use std::collections::{BTreeMap, BTreeSet};

use super::sum::{Aggressor, Cluster, NoiseModel, Swing, Victim};
use crate::netlist::{GateId, Net};
use crate::proof::{self, Alternative, NoiseGoal, Switching, TermRole, WeightedTerm, WorstInput};

/// For one victim and direction, the most inputs with one M and with several.
const BUDGET: usize = 64;
/// Further ones that differ only in their timing, for a victim that has not come close to its band.
const FEW_TIMINGS: [usize; 2] = [6, 2];
/// Any others, for one that has: an idle gate's pins, too, move it by a few per cent.
const VARIANTS: [usize; 2] = [32, 16];
/// For a victim that is simulated only for the margin.
const FOR_MARGIN: [usize; 2] = [8, 1];
/// For the margin, an input counts if it brings this share of the victim's sum.
const HEAVY: f64 = 0.25;

/// The band, in the solver's weights.
const BAND_WEIGHT: f64 = 4096.0;
/// Two inputs are alike to a gate if its effects differ by less than this share of its greatest,
const ALIKE: f64 = 0.5;
/// or of the average gate's.
const SLIGHT: f64 = 0.25;
/// A neighbour that passes on this share of the band gets its own worst input too, as far as that goes.
const NOISY: f64 = 0.1;

/// Which inputs are wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    /// All that the sum does not clear, but for those that others outdo.
    Threats,
    /// The same, and as many of their timings and variants as the budget allows.
    Timings,
    /// The first few, for the margin.
    Worst,
}

pub struct Suspects {
    pub victim: Victim,
    pub wanted: Wanted,
    /// Its driver and readers, and those of its noisy neighbours.
    pub gates: Vec<GateId>,
    pub inputs: Vec<WorstInput>,
    /// Whether these are all that were wanted.
    pub is_complete: bool,
    pub has_every_timing: bool,
}

pub fn suspects(model: &NoiseModel, victim: Victim, wanted: Wanted) -> Suspects {
    let circuit = model.bench.circuit;
    let band_v = model.bench.conditions().band_v();
    let cluster = model.cluster(victim);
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
    let gates = cluster.aggressors.iter().map(|it| it.gate);
    let gates: BTreeSet<GateId> = gates.chain(tie_breaks.iter().map(|it| it.gate)).collect();
    let mut suspects = Suspects {
        victim,
        wanted,
        gates: gates.into_iter().collect(),
        inputs: Vec::new(),
        is_complete: true,
        has_every_timing: true,
    };
    let timing_limits: [usize; 2] = match wanted {
        Wanted::Threats => FEW_TIMINGS,
        Wanted::Timings => [BUDGET; 2],
        Wanted::Worst => [0; 2],
    };
    let variant_limits: [usize; 2] = if wanted == Wanted::Timings { VARIANTS } else { [0; 2] };
    for direction in 0..2 {
        let (threshold, limits): (u32, [usize; 2]) = match wanted {
            Wanted::Threats | Wanted::Timings if cluster.sum_v(direction) <= band_v => continue,
            Wanted::Threats | Wanted::Timings => {
                (scale.weight(band_v - cluster.floor_v) - 1, [BUDGET; 2])
            }
            Wanted::Worst => {
                (scale.weight(HEAVY * cluster.sum_v(direction).min(band_v)), FOR_MARGIN)
            }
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
        suspects.inputs.extend(found.inputs);
        suspects.is_complete &= found.is_complete;
        suspects.has_every_timing &= found.has_every_timing;
    }
    // Each of up to two Ms gets both its edges anyway, wherever they start.
    suspects.inputs.sort();
    suspects
        .inputs
        .dedup_by(|a, b| a.input == b.input && (a.start.len() <= 2 || a.start == b.start));
    suspects
}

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
