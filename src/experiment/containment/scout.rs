//! Asks of the slices that were spared whether one could still threaten a net.
//!
//! Every gate has had its edges, so `k` readers of a stable net move it at most about `k` times as far
//! as the worst trial did. Where that would come near the band, a scout injects edges into all `k` at
//! once. No input need bring that about, so a scout is no evidence: it only picks slices to run.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::judge::observe_on;
use super::observation::FAR_INSIDE;
use super::ration::{SCOUT_RATION, purse};
use super::stimulus::Stimulus;
use super::trial::Trial;
use crate::engine::Engine;
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::Evidence;
use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::netlist::{GateId, Net};
use crate::proof::Situation;

/// Gates that see an M, each with whether it switches.
type Readers = BTreeSet<(GateId, bool)>;

struct Scout {
    trial: Trial,
    /// The spared slices, by index, that have these readers or some of them.
    slices: Vec<usize>,
}

/// The inputs of those `spared` slices on which a scout comes near the band, when no trial so far moved
/// a net by more than `worst_v`.
pub fn suspects(
    engine: &Engine,
    bench: Testbench,
    spared: &[Trial],
    worst_v: f64,
    rations: f64,
    evidence: &mut Evidence,
) -> BTreeSet<Vec<Trit>> {
    let near_v = FAR_INSIDE * bench.conditions().band_v();
    if worst_v >= near_v {
        return BTreeSet::new();
    }
    let mut fits = purse(&bench, rations * SCOUT_RATION);
    let scouts = scouts(bench.circuit, spared, (near_v / worst_v).ceil() as usize);
    let afforded = scouts.into_iter().filter(|scout| fits(&scout.trial));
    let (trials, slices): (Vec<Trial>, Vec<Vec<usize>>) =
        afforded.map(|scout| (scout.trial, scout.slices)).unzip();
    let mut suspects = BTreeSet::new();
    for (result, slices) in observe_on(engine, "scouts", bench, &trials).into_iter().zip(slices) {
        if evidence.admit(result).is_some_and(|seen| seen.deviation_v() >= near_v) {
            suspects.extend(slices.into_iter().map(|at| spared[at].input.clone()));
        }
    }
    suspects
}

/// One for each set of at least `least` readers that no other set holds. Each net's largest come first.
fn scouts(circuit: &Circuit, spared: &[Trial], least: usize) -> Vec<Scout> {
    // How hard a net is driven depends on the pattern of its driver.
    let mut by_driver: BTreeMap<Situation, Vec<(Readers, usize)>> = BTreeMap::new();
    for (index, slice) in spared.iter().enumerate() {
        let values = circuit.netlist.evaluate(&slice.input);
        for (net, readers) in readers(circuit, &values) {
            if let Some(driver) = circuit.netlist.driver(net).filter(|_| readers.len() >= least) {
                let sets = by_driver.entry(circuit.situation(driver, &values)).or_default();
                sets.push((readers, index));
            }
        }
    }
    let mut ranked: Vec<(usize, Scout)> = Vec::new();
    for mut sets in by_driver.into_values() {
        sets.sort_by_key(|(readers, _)| Reverse(readers.len()));
        let mut kept: Vec<(Readers, Vec<usize>)> = Vec::new();
        for (readers, index) in sets {
            match kept.iter_mut().find(|(larger, _)| readers.is_subset(larger)) {
                Some((_, slices)) => slices.push(index),
                None => kept.push((readers, vec![index])),
            }
        }
        let scout = |(readers, slices): (Readers, Vec<usize>)| {
            let gates: Vec<GateId> = readers.into_iter().map(|reader| reader.0).collect();
            let injection = Trial::injection(circuit, &spared[slices[0]].input, &gates);
            Scout { trial: Trial { stimulus: Stimulus::Unison, ..injection }, slices }
        };
        ranked.extend(kept.into_iter().map(scout).enumerate());
    }
    ranked.sort_by_key(|pair| pair.0);
    ranked.into_iter().map(|pair| pair.1).collect()
}

/// Of each stable net.
fn readers(circuit: &Circuit, values: &[Trit]) -> BTreeMap<Net, Readers> {
    let mut readers: BTreeMap<Net, Readers> = BTreeMap::new();
    for (gate, _, net) in circuit.stable_pins(values) {
        let switches = values[circuit.netlist.net_of(gate)] == Trit::M;
        readers.entry(net).or_default().insert((gate, switches));
    }
    readers
}
