//! Asks of each slice whether it could threaten a net.
//!
//! A stable net moves by what its driver and its readers couple into it. Summed as if all did their worst
//! at once and in one direction, that overstates a slice, whatever its timing. No input need bring it
//! about, so a sum is no evidence: it only picks the slices that no ration may spare.

use std::collections::{BTreeMap, BTreeSet};

use super::coupling::{Coupling, State, measure};
use crate::engine::Engine;
use crate::experiment::evidence::Evidence;
use crate::experiment::testbench::Testbench;
use crate::logic::{Trit, resolve};
use crate::netlist::{GateId, Net};

/// For each of the `inputs`, the greatest sum of any net.
pub fn threats_v(
    engine: &Engine,
    bench: Testbench,
    inputs: &[&[Trit]],
    evidence: &mut Evidence,
) -> Vec<f64> {
    let distinct: Vec<Coupling> = distinct(&bench, inputs).into_iter().collect();
    let results = measure(engine, &bench, &distinct);
    let deviations_v = results.into_iter().map(|result| evidence.admit(result).unwrap_or(0.0));
    let known: BTreeMap<&Coupling, f64> = distinct.iter().zip(deviations_v).collect();
    let threat_v = |input: &&[Trit]| {
        let mut sums_v: BTreeMap<Net, f64> = BTreeMap::new();
        for (net, variants) in couplings(&bench, input) {
            *sums_v.entry(net).or_default() +=
                variants.iter().map(|it| known[it]).fold(0.0, f64::max);
        }
        sums_v.into_values().fold(0.0, f64::max)
    };
    inputs.iter().map(threat_v).collect()
}

/// The couplings that have to be simulated.
pub fn distinct(bench: &Testbench, inputs: &[&[Trit]]) -> BTreeSet<Coupling> {
    let mut distinct = BTreeSet::new();
    // One input at a time, since collecting would hold all repeats at once.
    for input in inputs {
        distinct.extend(couplings(bench, input).into_iter().flat_map(|it| it.1));
    }
    distinct
}

/// What each gate of an input's slice does to each stable net that it touches, for each strength that
/// the net's driver can have.
fn couplings(bench: &Testbench, input: &[Trit]) -> Vec<(Net, Vec<Coupling>)> {
    let (circuit, netlist) = (bench.circuit, &bench.circuit.netlist);
    let values = netlist.evaluate(input);
    let state = |gate: GateId| State {
        kind: netlist.gates[gate].kind,
        pattern: circuit.pattern(gate, &values),
    };
    let coupling = |gate: GateId, net: Net, through: Option<(usize, State)>| {
        let pins = circuit.pins(net).count() - usize::from(through.is_some());
        let load_af = (1e18 * bench.load_f(net, pins)) as u64;
        Coupling { aggressor: state(gate), through, value: values[net] == Trit::One, load_af }
    };
    let outputs = circuit.slice(&values).into_iter().map(|gate| (gate, netlist.net_of(gate)));
    let own = outputs
        .filter(|pair| values[pair.1] != Trit::M)
        .map(|(gate, net)| (net, vec![coupling(gate, net, None)]));
    let read = circuit.stable_pins(&values).filter(|it| circuit.is_instance(it.0)).filter_map(
        |(gate, pin, net)| {
            // Inputs and constants are ideal sources.
            let driver = state(netlist.driver(net)?);
            let [low, high] = [false, true].map(|level| resolve(&driver.pattern, |_| level));
            let mut patterns = vec![low, high, driver.pattern];
            patterns.dedup();
            patterns.retain(|pattern| !pattern.is_empty());
            let variant = |pattern: Vec<Trit>| {
                coupling(gate, net, Some((pin, State { kind: driver.kind, pattern })))
            };
            Some((net, patterns.into_iter().map(variant).collect()))
        },
    );
    own.chain(read).collect()
}
