//! The noise analysis of one testbench: which victims their estimates clear, which were simulated, and
//! which are still open.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::estimate::{NoiseModel, Victim};
use super::goal::{self, Wanted};
use super::simulate::{self, NoiseOutcome};
use crate::experiment::Effort;
use crate::experiment::circuit::ascending;
use crate::experiment::containment::{Observation, Trial, is_near_band};
use crate::experiment::evidence::{Doubt, Evidence};
use crate::netlist::{Net, some_of};
use crate::proof::WorstInput;

/// What a pass assumes where a net is simulated.
const SIMULATED_NOTE: &str = "Some nets pass by simulation, because their noise estimate exceeds the band. They were \
     simulated under the edges, skews and bursts that were found worst. Another waveform on a \
     metastable input could move them further.";
/// And where its inputs were not all listed.
const SAMPLED_NOTE: &str = "Some of the nets that pass by simulation have too many input patterns to simulate them \
     all. They were simulated on the worst patterns that were found.";

/// How far the noise analysis goes.
#[derive(Clone, Copy, Debug)]
pub struct NoiseScope {
    /// So many victims with the highest estimates are simulated though they need not be, for the margin.
    pub measured: usize,
    /// Whether every net must be settled. Not at quick effort, nor beside a witness.
    pub is_thorough: bool,
}

impl NoiseScope {
    pub fn new(effort: Effort, measured: usize) -> NoiseScope {
        let measured = if effort == Effort::Exhaustive { usize::MAX } else { measured };
        NoiseScope { measured, is_thorough: effort != Effort::Quick }
    }
}

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoiseStatus {
    /// No permitted input brings its noise estimate beyond the band.
    Cleared,
    /// It was simulated on its worst inputs.
    Simulated,
    /// Neither, which is a doubt.
    Open,
}

#[derive(Clone, Debug)]
pub struct NetNoise {
    pub net: Net,
    /// The noise if every aggressor did its worst at once.
    pub estimate_v: f64,
    pub status: NoiseStatus,
    /// The most noise in any simulation of this victim.
    pub measured_v: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Noise {
    /// Every net that a cell drives, the highest estimate first. Empty if the cells were not measured.
    pub nets: Vec<NetNoise>,
    pub observations: Vec<Observation>,
    pub evidence: Evidence,
}

pub struct NoiseAnalysis<'a> {
    /// `None` if the cells could not be measured, which is a doubt.
    model: Option<NoiseModel<'a>>,
    /// Its `measured` counts down.
    scope: NoiseScope,
    /// The victims that are yet to be tried, the highest estimate first.
    due: VecDeque<Victim>,
    statuses: BTreeMap<Victim, NoiseStatus>,
    /// The nets that have more bad inputs than the budget.
    over_budget: BTreeSet<Net>,
    /// The victims that have timings beyond those of the inputs that they ran on.
    sampled: BTreeSet<Victim>,
    /// The inputs of each victim that gets the whole budget if it comes close to the band.
    tried: BTreeMap<Victim, Vec<WorstInput>>,
    /// The nets with a simulation that failed.
    failed: BTreeSet<Net>,
    noise: Noise,
}

impl<'a> NoiseAnalysis<'a> {
    pub fn new(model: Result<NoiseModel<'a>, Doubt>, scope: NoiseScope) -> NoiseAnalysis<'a> {
        let mut noise = Noise::default();
        let model = noise.evidence.admit(model);
        let mut statuses: BTreeMap<Victim, NoiseStatus> = BTreeMap::new();
        let mut due: Vec<Victim> = Vec::new();
        if let Some(model) = &model {
            for (&victim, &estimate_v) in &model.estimates_v {
                let is_open = model.bench.conditions().violates(estimate_v);
                statuses
                    .insert(victim, if is_open { NoiseStatus::Open } else { NoiseStatus::Cleared });
                due.push(victim);
            }
            due.sort_by(|a, b| model.estimates_v[b].total_cmp(&model.estimates_v[a]));
            let open = statuses.values().filter(|&&it| it == NoiseStatus::Open).count();
            due.truncate(scope.measured.saturating_add(if scope.is_thorough { open } else { 0 }));
        }

        NoiseAnalysis {
            model,
            scope,
            due: due.into(),
            statuses,
            over_budget: BTreeSet::new(),
            sampled: BTreeSet::new(),
            tried: BTreeMap::new(),
            failed: BTreeSet::new(),
            noise,
        }
    }

    pub fn is_done(&self) -> bool {
        self.due.is_empty() && self.close_victims().is_empty()
    }

    /// The victims that came close to the band, and so are due for the rest of their timings.
    fn close_victims(&self) -> Vec<Victim> {
        let Some(model) = &self.model else { return Vec::new() };
        if self.is_violated() {
            return Vec::new();
        }
        let close = self.noise.observations.iter().filter(|seen| !seen.is_far_inside(&model.bench));
        let victims =
            close.filter_map(|seen| seen.worst).map(|it| Victim { net: it.net, value: it.value });
        let due = victims.filter(|it| self.tried.contains_key(it));
        ascending(due)
    }

    pub fn worst_v(&self) -> f64 {
        self.noise.observations.iter().map(Observation::deviation_v).fold(0.0, f64::max)
    }

    /// Whether a simulation has shown a victim outside its band.
    fn is_violated(&self) -> bool {
        self.model.as_ref().is_some_and(|model| model.bench.conditions().violates(self.worst_v()))
    }

    /// The trials of the next `count` victims.
    pub fn plan(&mut self, count: usize) -> Vec<Trial> {
        let Some(model) = &self.model else { return Vec::new() };
        let mut trials: Vec<Trial> = Vec::new();
        for victim in self.close_victims().into_iter().take(count) {
            let mut timings = goal::victim_inputs(model, victim, Wanted::Timings);
            let tried = self.tried.remove(&victim).unwrap_or_default();
            timings.inputs.retain(|worst| !tried.contains(worst));
            trials.extend(simulate::trials(model.bench.circuit, &timings));
            if timings.has_every_timing {
                self.sampled.remove(&victim);
            }
        }
        for victim in self.due.drain(..count.min(self.due.len())) {
            if self.scope.is_thorough && self.statuses[&victim] == NoiseStatus::Open {
                let over_band = goal::victim_inputs(model, victim, Wanted::OverBand);
                if !over_band.inputs.is_empty() {
                    self.statuses.insert(victim, NoiseStatus::Simulated);
                    if !over_band.is_complete {
                        self.over_budget.insert(victim.net);
                    }
                    trials.extend(simulate::trials(model.bench.circuit, &over_band));
                    if !over_band.has_every_timing {
                        self.sampled.insert(victim);
                    }
                    self.tried.insert(victim, over_band.inputs);
                    continue;
                }
                if over_band.is_complete {
                    self.statuses.insert(victim, NoiseStatus::Cleared);
                }
            }
            if self.scope.measured > 0 {
                self.scope.measured -= 1;
                let worst = goal::victim_inputs(model, victim, Wanted::ForMargin);
                trials.extend(simulate::trials(model.bench.circuit, &worst));
            }
        }
        trials
    }

    pub fn admit(&mut self, NoiseOutcome { task, result }: NoiseOutcome) {
        let Some(model) = &self.model else { return };
        let Some(seen) = self.noise.evidence.admit(result) else {
            self.failed.extend(task.trial.victim);
            return;
        };
        // Stopping cannot give a false pass: the confirmation turns this into a witness or a doubt.
        if model.bench.conditions().violates(seen.deviation_v()) {
            self.due.clear();
        }
        self.noise.observations.push(seen);
    }

    pub fn conclude(mut self) -> Noise {
        let Some(model) = &self.model else { return self.noise };
        let mut nets = self.nets(model);
        let names = |is_wanted: &dyn Fn(&NetNoise) -> bool| -> Vec<String> {
            let wanted = nets.iter().filter(|noise| is_wanted(noise));
            wanted.map(|noise| model.bench.circuit.netlist.net_name(noise.net)).collect()
        };
        let open = names(&|it| it.status == NoiseStatus::Open);
        let sampled = names(&|it| it.status == NoiseStatus::Simulated && self.is_sampled(it.net));
        let simulated = names(&|it| it.status == NoiseStatus::Simulated);
        if self.scope.is_thorough && !self.is_violated() {
            let evidence = &mut self.noise.evidence;
            if !simulated.is_empty() {
                evidence.say(SIMULATED_NOTE);
            }
            if !sampled.is_empty() {
                evidence.say(SAMPLED_NOTE);
            }
            if !open.is_empty() {
                evidence.doubt(open_doubt(&open));
            }
        }
        nets.sort_by(|a, b| b.estimate_v.total_cmp(&a.estimate_v));
        Noise { nets, ..self.noise }
    }

    fn is_sampled(&self, net: Net) -> bool {
        [false, true].into_iter().any(|value| self.sampled.contains(&Victim { net, value }))
    }

    fn nets(&self, model: &NoiseModel) -> Vec<NetNoise> {
        let band_v = model.bench.conditions().band_v();
        let mut nets: BTreeMap<Net, NetNoise> = BTreeMap::new();
        for (victim, &status) in &self.statuses {
            let net = victim.net;
            // SAT may have shown that the aggressors cannot all do their worst on one input.
            let most_v = if status == NoiseStatus::Cleared { band_v } else { f64::INFINITY };
            let blank = NetNoise { net, estimate_v: 0.0, status, measured_v: None };
            let noise = nets.entry(net).or_insert(blank);
            noise.estimate_v = noise.estimate_v.max(model.estimates_v[victim].min(most_v));
            noise.status = noise.status.max(status);
        }
        for seen in &self.noise.observations {
            let Some(noise) = seen.trial.victim.and_then(|net| nets.get_mut(&net)) else {
                continue;
            };
            noise.measured_v = Some(seen.deviation_v().max(noise.measured_v.unwrap_or(0.0)));
            let lacks_inputs =
                self.over_budget.contains(&noise.net) && !seen.is_far_inside(&model.bench);
            // Simulation only samples the waveforms of M, so it has to leave a reserve.
            let lacks_reserve =
                noise.status == NoiseStatus::Simulated && is_near_band(&model.bench, seen);
            if (lacks_inputs || lacks_reserve) && !self.is_violated() {
                noise.status = NoiseStatus::Open;
            }
        }
        for net in &self.failed {
            nets.entry(*net).and_modify(|noise| noise.status = NoiseStatus::Open);
        }
        nets.into_values().collect()
    }
}

fn open_doubt(names: &[String]) -> Doubt {
    Doubt::new(format!(
        "the noise on {} is neither cleared nor simulated with enough to spare: in simulation it \
         came too near the band's edge, or its worst inputs could not be listed or simulated; \
         give such a net a stronger driver or less fan-out",
        some_of(names.iter())
    ))
}
