//! A chip's logic and assumptions as the search sees them.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::confirm::CheckInputs;
use super::draft::Draft;
use super::search::{
    CodedBus, Exposures, FIXED, GateFormula, Graph, Input, Literal, RepairSpace, Root, RootedGraph,
};
use crate::logic::{Function, Trit};
use crate::netlist::{Code, Net, PatchGate, Spec, Word};
use crate::proof::{Decision, HazardSurvey, SortingTask};

/// What is asked of a repair.
pub struct RepairGoal<'a> {
    /// For each source of the chip.
    inputs: Vec<Input>,
    /// For each endpoint.
    pub exposures: Vec<Exposures>,
    pub failing: BTreeSet<usize>,
    words: &'a [Word],
    max_m: usize,
}

/// For each function of a gate, a formula with its ternary function.
#[derive(Default)]
pub struct GateFormulas(FxHashMap<Function, GateFormula>);

/// A net that must keep its function, with the exposures that it must withstand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RootNet {
    pub net: Net,
    pub exposures: Exposures,
}

pub struct RepairModel {
    /// It tracks each of `nets`.
    pub circuit: RootedGraph,
    pub space: RepairSpace,
    /// The net of each source of the circuit.
    pub sources: Vec<Net>,
    /// Each after its inputs.
    pub nets: Vec<Net>,
}

impl GateFormulas {
    pub fn build(&mut self, graph: &mut Graph, driver: &PatchGate, pins: &[Literal]) -> Literal {
        let GateFormulas(known) = self;
        let function = driver.kind.function;
        let formula = known.entry(function).or_insert_with(|| GateFormula::closure(function));
        formula.build(graph, &|pin| pin.under(pins))
    }
}

impl<'a> RepairGoal<'a> {
    pub fn new(case: &'a CheckInputs, survey: &HazardSurvey) -> RepairGoal<'a> {
        let assumptions = &case.problem.setup.assumptions;
        let mut inputs: Vec<Input> =
            assumptions.ties.iter().map(|&tie| Input { tie, exposures: 0 }).collect();
        let mut exposures = assign_exposures(case, &mut inputs);
        let mut failing = BTreeSet::new();
        for entry in survey.entries.iter().filter(|it| !matches!(it.decision, Decision::Proved)) {
            let word = assumptions.required.iter().find(|it| Some(&it.word) == entry.word.as_ref());
            let bits = word.map_or(vec![entry.endpoint], |word| word.outputs.clone());
            let all = bits.iter().fold(0, |all, &bit| all | exposures[bit]);
            for &bit in &bits {
                exposures[bit] = all;
            }
            failing.extend(bits);
        }
        let max_m = match case.problem.sorter {
            Some(SortingTask { spec: Spec::Sort { code: Code::Binary, channels, .. }, .. }) => {
                channels
            }
            _ => assumptions.max_m,
        };
        RepairGoal { inputs, exposures, failing, words: &assumptions.words, max_m }
    }

    /// For each of `nets`, taken as a source: it may be M wherever something that feeds it may.
    fn as_inputs(&self, draft: &Draft, nets: &[Net]) -> Vec<Input> {
        let mut known: FxHashMap<Net, Input> = FxHashMap::default();
        for net in draft.patch.cone(nets.iter().copied()) {
            let input = match &draft.patch.drivers[net] {
                None => self.inputs[net],
                Some(driver) => {
                    let tie =
                        driver.closure(|pin| known[&pin].tie.map_or(Trit::M, Trit::from)).stable();
                    let exposures =
                        driver.inputs.iter().fold(0, |all, pin| all | known[pin].exposures);
                    Input { tie, exposures: if tie.is_some() { 0 } else { exposures } }
                }
            };
            known.insert(net, input);
        }
        nets.iter().map(|net| known[net]).collect()
    }

    /// `sources` is sorted, and has all of a word or none of it.
    fn space(&self, draft: &Draft, sources: &[Net]) -> RepairSpace {
        let bus = |word: &Word| {
            let places = word.nets.iter().map(|net| sources.binary_search(net).ok());
            Some(CodedBus { encoding: word.encoding, sources: places.collect::<Option<_>>()? })
        };
        let buses = self.words.iter().filter_map(bus).collect();
        RepairSpace { inputs: self.as_inputs(draft, sources), buses, max_m: self.max_m }
    }
}

impl RepairModel {
    /// Of the cone of `roots`, which become the first roots of the circuit. The nets that `is_cut`
    /// are sources.
    pub fn new(
        draft: &Draft,
        goal: &RepairGoal,
        roots: &[RootNet],
        is_cut: impl Fn(Net) -> bool,
    ) -> RepairModel {
        let nets = draft.patch.cone(roots.iter().map(|root| root.net));
        let is_source = |&net: &Net| draft.patch.drivers[net].is_none() || is_cut(net);
        let mut sources: BTreeSet<Net> = nets.iter().copied().filter(is_source).collect();
        for word in goal.words {
            if word.nets.iter().any(|net| sources.contains(net)) {
                sources.extend(&word.nets);
            }
        }
        let sources: Vec<Net> = sources.into_iter().collect();
        let mut graph = Graph::new(sources.len());
        let mut formulas = GateFormulas::default();
        let mut literals: FxHashMap<Net, Literal> =
            sources.iter().copied().zip((0..).map(Literal::source)).collect();
        for &net in nets.iter().filter(|net| !is_source(net)) {
            let pins: Vec<Literal> =
                draft.patch.inputs(net).iter().map(|it| literals[it]).collect();
            literals.insert(net, formulas.build(&mut graph, &draft.patch[net], &pins));
        }
        graph.is_new.fill(false);
        let root =
            |net: Net, exposures| Root { literal: literals[&net], exposures, latest: i32::MAX };
        let mut roots: Vec<Root> =
            roots.iter().map(|&RootNet { net, exposures }| root(net, exposures)).collect();
        // A gate needs all its inputs, also those that it ignores beside a constant.
        let readers = graph.readers(roots.iter().map(|root| root.literal));
        let is_unread =
            |net: &&Net| graph.is_gate(literals[net].node()) && readers[literals[net].node()] == 0;
        roots.extend(nets.iter().filter(is_unread).map(|&net| root(net, 0)));
        let tracked = nets.iter().map(|net| Some(literals[net])).collect();
        let circuit = RootedGraph { live: graph.len(), graph, roots, tracked };
        RepairModel { circuit, space: goal.space(draft, &sources), sources, nets }
    }
}

/// An exposure is a set of sources that may be M, and has a bit. This returns the bit of each
/// endpoint, and adds it to the `inputs` in its set. When the bits run out, the remaining exposures
/// share the last one, which only asks for more.
fn assign_exposures(case: &CheckInputs, inputs: &mut [Input]) -> Vec<Exposures> {
    let assumptions = &case.problem.setup.assumptions;
    let waivers = &case.waivers;
    let last_bit = FIXED.ilog2() as usize - 1;
    // By the endpoint's exposure in `assumptions`, and by its waivers.
    let mut known: BTreeMap<(usize, Vec<usize>), Exposures> = BTreeMap::new();
    let mut exposures = Vec::new();
    for endpoint in 0..case.problem.chip.endpoints.len() {
        let own_waivers =
            (0..waivers.len()).filter(|&at| waivers[at].endpoints.contains(&endpoint));
        let key = (assumptions.exposure_of[endpoint], own_waivers.collect());
        let new_bit: Exposures = 1 << known.len().min(last_bit);
        let bit = known.entry(key).or_insert_with_key(|(_, own_waivers)| {
            for net in Net::first(inputs.len()) {
                let is_waived = own_waivers.iter().any(|&at| waivers[at].sources.contains(&net));
                if assumptions.may_be_m(endpoint, net) && !is_waived {
                    inputs[net].exposures |= new_bit;
                }
            }
            new_bit
        });
        exposures.push(*bit);
    }
    exposures
}
