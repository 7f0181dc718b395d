//! A chip's logic and promises as the search sees them.

use std::collections::{BTreeMap, BTreeSet};

use super::confirm::Case;
use super::search::{Bus, Circuit, Exposures, Formula, Graph, Input, Literal, Root, Space};
use crate::netlist::{Chip, Code, GateId, Net, Spec, Word};
use crate::proof::{Decision, Survey};

pub struct Model {
    /// It tracks each net of the logic.
    pub circuit: Circuit,
    pub space: Space,
    /// The roots to mend.
    pub targets: Vec<usize>,
}

/// For each kind of gate, a formula with its ternary function.
pub fn formulas(chip: &Chip) -> Vec<Formula> {
    chip.logic.kinds.iter().map(|kind| Formula::closure(kind.function)).collect()
}

/// Whether `gate` lies inside a register, where nothing can change it.
pub fn is_sealed(chip: &Chip, gate: GateId) -> bool {
    chip.origins[gate].instance.is_some_and(|instance| chip.instances[instance].is_register())
}

/// The latch behind `gate`, if that is the output of a clock gate. No wire leads to the latch, so
/// the output stands in for it as a source.
pub fn hidden_latch(chip: &Chip, gate: GateId) -> Option<Net> {
    chip.logic.gates[gate].inputs.get(1).copied().filter(|_| is_sealed(chip, gate))
}

/// The nets that must stay: the endpoints, then all that feeds none, such as spare gates.
fn anchors(chip: &Chip, graph: &Graph, nets: &[Literal]) -> Vec<Net> {
    let mut anchors: Vec<Net> = chip.endpoints.iter().map(|endpoint| endpoint.net).collect();
    let readers = graph.readers(anchors.iter().map(|&net| nets[net]));
    let is_unread = |net: &Net| graph.is_gate(nets[*net].node()) && readers[nets[*net].node()] == 0;
    anchors.extend(Net::first(nets.len()).filter(is_unread));
    anchors
}

impl Model {
    pub fn new(case: &Case, survey: &Survey) -> Model {
        let (chip, promises) = (&case.problem.chip, &case.problem.premises.promises);
        let (formulas, mut graph) = (formulas(chip), Graph::new(chip.sources.len()));
        let mut nets: Vec<Literal> = (0..chip.sources.len()).map(Literal::source).collect();
        for (id, gate) in chip.logic.gates.iter_enumerated() {
            let pins: Vec<Literal> = gate.inputs.iter().map(|&net| nets[net]).collect();
            nets.push(match hidden_latch(chip, id) {
                Some(latch) => nets[latch],
                None => formulas[gate.kind].build(&mut graph, &|pin| pin.under(&pins)),
            });
        }
        graph.is_new.fill(false);

        let (mut inputs, exposures) = exposures(case);
        inputs.iter_mut().zip(&promises.ties).for_each(|(input, &tie)| input.tie = tie);
        let mut roots: Vec<Root> = anchors(chip, &graph, &nets)
            .into_iter()
            .enumerate()
            .map(|(at, net)| Root {
                literal: nets[net],
                exposures: *exposures.get(at).unwrap_or(&0),
            })
            .collect();
        let mut failing = BTreeSet::new();
        for entry in survey.entries.iter().filter(|it| !matches!(it.decision, Decision::Proved)) {
            let word = promises.required.iter().find(|it| Some(&it.word) == entry.word.as_ref());
            let bits = word.map_or(vec![entry.endpoint], |word| word.outputs.clone());
            let all = bits.iter().fold(0, |all, &bit| all | exposures[bit]);
            bits.iter().for_each(|&bit| roots[bit].exposures |= all);
            failing.extend(bits);
        }
        // All the leaves of a clock tree are one target.
        let alike = |&at: &usize| ((roots[at].literal.node(), roots[at].exposures), at);
        let targets: BTreeMap<_, _> = failing.iter().map(alike).collect();
        let bus = |word: &Word| Bus {
            encoding: word.encoding,
            sources: word.nets.iter().map(|net| net.index()).collect(),
        };
        let max_m = match case.problem.sorter {
            Some((_, Spec::Sort { code: Code::Binary, channels, .. })) => channels,
            _ => promises.max_m,
        };
        Model {
            space: Space { inputs, buses: promises.words.iter().map(bus).collect(), max_m },
            targets: targets.into_values().collect(),
            circuit: Circuit {
                live: graph.len(),
                graph,
                roots,
                tracked: nets.into_iter().map(Some).collect(),
            },
        }
    }
}

/// Of each source, and of each endpoint. An exposure is a set of sources that may be M. Those that
/// no bit is left for share the last one, which only asks for more.
fn exposures(case: &Case) -> (Vec<Input>, Vec<Exposures>) {
    let (chip, promises) = (&case.problem.chip, &case.problem.premises.promises);
    let mut inputs = vec![Input { tie: None, exposures: 0 }; chip.sources.len()];
    let mut known: BTreeMap<(usize, Vec<usize>), Exposures> = BTreeMap::new();
    let mut of_endpoint = |endpoint: usize| {
        let waivers = &case.waivers;
        let waived = (0..waivers.len()).filter(|&at| waivers[at].endpoints.contains(&endpoint));
        let bit: Exposures = 1 << known.len().min(Exposures::BITS as usize - 1);
        *known.entry((promises.exposure_of[endpoint], waived.collect())).or_insert_with_key(|key| {
            for (net, input) in Net::first(inputs.len()).zip(&mut inputs) {
                let is_waived = key.1.iter().any(|&at| waivers[at].sources.contains(&net));
                if promises.may_be_m(endpoint, net) && !is_waived {
                    input.exposures |= bit;
                }
            }
            bit
        })
    };
    let exposures = (0..chip.endpoints.len()).map(&mut of_endpoint).collect();
    (inputs, exposures)
}
