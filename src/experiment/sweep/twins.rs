//! Finds the injections that are the very same circuit, so that each is solved once. Pure.
//!
//! Its sources cut an injection's deck into pieces that no other net joins. Without mismatch, two
//! pieces with the same cells, wiring and sources have the same DC solution.

use std::collections::hash_map::{Entry, HashMap};
use std::collections::{BTreeMap, BTreeSet};

use crate::experiment::circuit::Circuit;
use crate::experiment::containment::{Stimulus, SweepPath, Trial};
use crate::logic::Trit;
use crate::netlist::{GateId, Net};
use crate::proof::Situation;

/// For each situation that is left out, the one that stands for it.
pub type Twins = BTreeMap<Situation, Situation>;

/// What a piece sees of a net.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum PieceNet {
    Rail,
    /// Whether it moves against the piece's first source on the last path.
    Source(bool),
    /// The output of the piece's n-th gate.
    Inner(usize),
}

#[derive(PartialEq, Eq, Hash)]
struct PieceWire {
    net: PieceNet,
    /// The value that it must have.
    value: Trit,
}

#[derive(PartialEq, Eq, Hash)]
struct PieceGate {
    kind: usize,
    /// Its pins, and then its output.
    wires: Vec<PieceWire>,
}

/// All that decides the DC solution of a piece.
type PieceShape = Vec<PieceGate>;

/// The injections that are simulated.
pub struct Injections {
    pub trials: Vec<Trial>,
    pub twins: Twins,
}

/// The `injections` without the pieces that repeat an earlier one.
pub fn distinct(circuit: &Circuit, injections: &[Trial]) -> Injections {
    let mut known: HashMap<PieceShape, Vec<Situation>> = HashMap::new();
    let mut trials = Vec::new();
    let mut twins = Twins::new();
    for trial in injections {
        let Stimulus::Inject { paths } = &trial.stimulus else { unreachable!("an injection") };
        let values = circuit.netlist.evaluate(&trial.input);
        let demanded = circuit.demanded(&trial.input);
        let mut gates = Vec::new();
        let mut opposed = false;
        for piece in circuit.pieces(&trial.gates, |net| joins(circuit, trial, net)) {
            let shape = shape(circuit, trial, &paths[paths.len() - 1], &piece, &demanded);
            let mut wires = shape.iter().flat_map(|gate| &gate.wires);
            let opposes = wires.any(|wire| wire.net == PieceNet::Source(true));
            let situations = piece.iter().map(|&gate| circuit.situation(gate, &values));
            // The outputs of one cell share transistors, which a shape does not show.
            if piece.iter().all(|&gate| circuit.instances[gate].len() == 1) {
                match known.entry(shape) {
                    Entry::Occupied(first) => {
                        twins.extend(situations.zip(first.get().iter().cloned()));
                        continue;
                    }
                    Entry::Vacant(place) => {
                        place.insert(situations.collect());
                    }
                }
            }
            opposed |= opposes;
            gates.extend(piece);
        }
        let paths = &paths[..if opposed { paths.len() } else { 1 }];
        if !gates.is_empty() {
            trials.push(only(circuit, trial, gates, paths));
        }
    }
    Injections { trials, twins }
}

fn joins(circuit: &Circuit, trial: &Trial, net: Net) -> bool {
    trial.driven.binary_search(&net).is_err()
        && circuit.netlist.driver(net).is_some_and(|gate| trial.has(gate))
}

fn shape(
    circuit: &Circuit,
    trial: &Trial,
    last: &SweepPath,
    piece: &[GateId],
    demanded: &[Trit],
) -> PieceShape {
    let netlist = &circuit.netlist;
    let mut first: Option<f64> = None;
    let mut wire = |net: Net| {
        let inner = netlist.driver(net).and_then(|gate| piece.binary_search(&gate).ok());
        let wire = match trial.driven.binary_search(&net) {
            Ok(m) => PieceNet::Source(last.from[m] != *first.get_or_insert(last.from[m])),
            Err(_) => inner.map_or(PieceNet::Rail, PieceNet::Inner),
        };
        PieceWire { net: wire, value: demanded[net] }
    };
    let gate = |&gate: &GateId| PieceGate {
        kind: netlist.gates[gate].kind,
        wires: nets(circuit, gate).map(&mut wire).collect(),
    };
    piece.iter().map(gate).collect()
}

/// A gate's pins, and then its output.
fn nets(circuit: &Circuit, gate: GateId) -> impl Iterator<Item = Net> {
    circuit.netlist.gates[gate].inputs.iter().copied().chain([circuit.netlist.net_of(gate)])
}

/// The injection on only these of its gates and paths, without the sources that nothing touches then.
fn only(circuit: &Circuit, trial: &Trial, mut gates: Vec<GateId>, paths: &[SweepPath]) -> Trial {
    gates.sort();
    let touched: BTreeSet<Net> = gates.iter().flat_map(|&gate| nets(circuit, gate)).collect();
    let (kept, driven): (Vec<usize>, Vec<Net>) =
        trial.driven.iter().copied().enumerate().filter(|(_, net)| touched.contains(net)).unzip();
    let path = |path: &SweepPath| {
        SweepPath::new(|end| {
            kept.iter().map(|&m| if end { path.to[m] } else { path.from[m] }).collect()
        })
    };
    let stimulus = Stimulus::Inject { paths: paths.iter().map(path).collect() };
    Trial { gates, driven, stimulus, ..trial.clone() }
}
