//! Chooses the gates that a cause's schematic shows: the shortest paths of its M.

use std::collections::{HashMap, VecDeque};

use super::facts::HazardView;
use super::names::{DisplayNames, is_buffer};
use super::schematic::{BlockKey, PathSchematic, SchematicBlock};
use crate::cdc::{Fanout, ResetTrace, Rule};
use crate::experiment::causes::{Basis, Cause, Review};
use crate::logic::Trit;
use crate::netlist::{Chip, GateId, Net};
use crate::proof::PathStep;
use crate::report::draw::Figure;

/// More paths, or more readers of a metastable register, would not be read.
const MAX_PATHS: usize = 4;
const MAX_READERS: usize = 3;
/// Side inputs in the line above a hazard.
const SIDES_SHOWN: usize = 6;

/// The logic in the step of a trace that goes wrong.
struct FailingStep<'a> {
    chip: &'a Chip,
    moving: &'a [Net],
    /// Of every net, with M for the moving sources.
    values: Vec<Trit>,
}

impl<'a> FailingStep<'a> {
    fn new(chip: &'a Chip, trace: &'a ResetTrace) -> FailingStep<'a> {
        let step = &trace.steps[trace.critical];
        let mut sources: Vec<Trit> =
            (0..chip.sources.len()).map(|at| step.values[at].into()).collect();
        for &source in &trace.moving {
            sources[source] = Trit::M;
        }
        FailingStep { chip, moving: &trace.moving, values: chip.logic.evaluate(&sources) }
    }

    fn m_inputs(&self, net: Net) -> Vec<Net> {
        let inputs = self.chip.logic.inputs_of(net).iter().copied();
        inputs.filter(|&it| self.values[it] == Trit::M).collect()
    }

    /// The inputs of its gate, or the pins of its register.
    fn any_inputs(&self, net: Net) -> Vec<Net> {
        let Some(owner) = self.chip.sources.get(net.index()).and_then(|it| it.instance) else {
            return self.chip.logic.inputs_of(net).to_vec();
        };
        let terminals = self.chip.instances[owner].terminals.iter();
        let pins = terminals.filter(|it| !it.purpose.is_output());
        pins.filter_map(|it| self.chip.wires[it.wire].net).collect()
    }

    /// The fewest nets from a moving source to `end`, along which `inputs` leads back.
    fn shortest(&self, end: Net, inputs: impl Fn(Net) -> Vec<Net>) -> Option<Vec<Net>> {
        let mut later: HashMap<Net, Option<Net>> = HashMap::from([(end, None)]);
        let mut queue = VecDeque::from([end]);
        while let Some(net) = queue.pop_front() {
            if self.moving.contains(&net) {
                return Some(std::iter::successors(Some(net), |net| later[net]).collect());
            }
            for input in inputs(net) {
                later.entry(input).or_insert_with(|| {
                    queue.push_back(input);
                    Some(net)
                });
            }
        }
        None
    }

    /// The shortest path of the M to `end`, and those that join it. If the M has none, as when it
    /// passes a latch, the shortest path there is.
    fn paths(&self, end: Net) -> Vec<Vec<Net>> {
        let of_m = |end: Net| self.shortest(end, |net| self.m_inputs(net));
        let Some(first) = of_m(end) else {
            return Vec::from_iter(self.shortest(end, |net| self.any_inputs(net)));
        };
        let mut paths = vec![first.clone()];
        for at in (1..first.len()).rev() {
            for other in self.m_inputs(first[at]).into_iter().filter(|&it| it != first[at - 1]) {
                paths.extend(of_m(other).map(|branch| [&branch, &first[at..]].concat()));
            }
        }
        paths
    }
}

/// Where a pulse arises: the last gate before the first endpoint at which paths of the M reconverge.
pub fn reconvergence(chip: &Chip, cause: &Cause, trace: &ResetTrace) -> Option<GateId> {
    if !trace.has_pulse {
        return None;
    }
    let failing = FailingStep::new(chip, trace);
    let paths = failing.paths(chip.endpoints[cause.endpoints[0]].net);
    let path = || paths.first().into_iter().flatten().rev().copied();
    let joint = path().find(|&net| failing.m_inputs(net).len() > 1);
    chip.logic.driver(joint.or_else(|| path().find(|&net| chip.logic.inputs_of(net).len() > 1))?)
}

fn gate_block(names: DisplayNames, step: &PathStep, is_marked: bool) -> SchematicBlock {
    let chip = names.chip;
    let kind = chip.logic.kind_of(step.gate);
    let pins = kind.pins.iter().zip(&chip.logic.gates[step.gate].inputs).zip(&step.pins);
    let stable = pins.filter(|(_, trit)| **trit != Trit::M);
    SchematicBlock {
        title: kind.name.rsplit("__").next().unwrap_or("").into(),
        subtitle: chip.gate_name(step.gate),
        sides: stable
            .map(|((pin, &net), trit)| format!("{pin}: {} = {trit}", names.net(net)))
            .collect(),
        is_marked,
    }
}

/// With the register's name first.
fn endpoint_block(names: DisplayNames, endpoint: usize) -> SchematicBlock {
    let pin = &names.chip.endpoints[endpoint].name;
    match names.register(endpoint) {
        Some(register) => SchematicBlock::plain(names.labels.name(register), pin),
        None => SchematicBlock::plain(pin, ""),
    }
}

fn of_hazard(names: DisplayNames, hazard: HazardView) -> Option<Figure> {
    let chip = names.chip;
    let finding = hazard.finding;
    let mut schematic = PathSchematic::default();
    for branch in finding.paths.branches.iter().take(MAX_PATHS) {
        let source = SchematicBlock::plain(&names.net(branch.source), "M");
        let mut path = vec![(BlockKey::Net(branch.source), source)];
        let steps = branch.steps.iter().chain(&finding.paths.trunk);
        for step in steps.filter(|step| !is_buffer(chip, step.gate)) {
            let block = gate_block(names, step, finding.origin == Some(step.gate));
            path.push((BlockKey::Net(chip.logic.net_of(step.gate)), block));
        }
        let sides = vec![format!("M, not {}", finding.due?)];
        let endpoint = hazard.entry.endpoint;
        path.push((
            BlockKey::Endpoint(endpoint),
            SchematicBlock { sides, ..endpoint_block(names, endpoint) },
        ));
        schematic.add(path);
    }
    schematic.draw(&hazard.condition(SIDES_SHOWN))
}

fn of_trace(names: DisplayNames, cause: &Cause, trace: &ResetTrace) -> Option<Figure> {
    let chip = names.chip;
    let failing = FailingStep::new(chip, trace);
    let marked = reconvergence(chip, cause, trace);
    let block = |net: Net| match chip.logic.driver(net) {
        None if trace.moving.contains(&net) => {
            Some(SchematicBlock::plain(&names.net(net), "changes"))
        }
        None => Some(SchematicBlock::plain(&names.net(net), "register")),
        Some(gate) if is_buffer(chip, gate) => None,
        Some(gate) => {
            let pins = chip.logic.inputs_of(net).iter().map(|&it| failing.values[it]).collect();
            Some(gate_block(names, &PathStep { gate, pins }, marked == Some(gate)))
        }
    };
    let first = cause.endpoints[0];
    let is_hit = |&&at: &&usize| failing.values[chip.endpoints[at].net] == Trit::M;
    let mut ends: Vec<usize> = vec![first];
    if cause.rule == Rule::Incoherent {
        ends.extend(cause.endpoints[1..].iter().filter(is_hit).take(MAX_PATHS - 1));
    }
    let mut schematic = PathSchematic::default();
    for &end in &ends {
        for nets in failing.paths(chip.endpoints[end].net).into_iter().take(MAX_PATHS / ends.len())
        {
            let blocks = nets.into_iter().filter_map(|net| Some((BlockKey::Net(net), block(net)?)));
            let last = SchematicBlock { is_marked: marked.is_none(), ..endpoint_block(names, end) };
            schematic.add(blocks.chain([(BlockKey::Endpoint(end), last)]).collect());
        }
    }
    if cause.rule == Rule::Unsynchronised
        && let Some(register) = names.register(first)
    {
        let readers = Fanout::new(chip).endpoints_of(register);
        for reader in readers.into_iter().take(MAX_READERS) {
            let sides = vec!["reads it".into()];
            let block = SchematicBlock { sides, ..endpoint_block(names, reader) };
            schematic.add(vec![
                (BlockKey::Endpoint(first), endpoint_block(names, first)),
                (BlockKey::Reader(reader), block),
            ]);
        }
    }
    schematic.draw(&format!("Step {} of the trace", trace.critical))
}

pub fn schematic(review: &Review, cause: &Cause) -> Option<Figure> {
    let names = DisplayNames::of(review);
    match &cause.basis {
        Basis::AnyState(entry) => of_hazard(names, HazardView::of(review.checked.problem, entry)?),
        Basis::Reached(trace) => of_trace(names, cause, trace),
        Basis::Undecided(_) => None,
    }
}
