//! Finds the old gates in a mended graph, and builds the rest from new cells.

use std::collections::HashMap;

use super::mapping::{Match, Matches};
use super::model::{formulas, hidden_latch, is_sealed};
use super::search::{Circuit, Literal};
use crate::netlist::{Added, ByGate, Chip, GateId, Net, Patch, Tap};

/// What has a literal on its output already.
#[derive(Clone, Copy)]
enum Offer {
    Net(Net),
    /// An old gate whose net now carries something else.
    Displaced(GateId),
}

/// Something that must get a driver.
#[derive(Clone, Copy)]
enum Need {
    Net(Net),
    Literal(Literal),
}

pub fn patch(chip: &Chip, circuit: Circuit, matches: &Matches) -> Patch {
    let (logic, readers) = (&chip.logic, circuit.readers());
    let (is_intact, offers) = find_old_gates(chip, circuit.clone());
    let is_inverter = |literal: Literal| match offers.get(&literal) {
        Some(&Offer::Net(net)) => {
            logic.driver(net).is_some_and(|it| logic.gates[it].inputs.len() == 1)
        }
        _ => false,
    };
    let cells = matches.cover(
        &circuit.graph,
        &readers,
        |literal| offers.contains_key(&literal),
        is_inverter,
    );
    let mut patcher = Patcher {
        chip,
        nets: &circuit.tracked,
        is_intact,
        offers,
        cells,
        taps: HashMap::new(),
        is_needed: vec![false; logic.net_count()],
        patch: Patch { outputs: logic.gates.iter().map(|_| None).collect(), ..Patch::default() },
    };
    let is_read = logic.readers();
    let spare = Net::first(logic.net_count()).filter(|&net| is_read[net].is_empty());
    let sealed = logic.gates.indices().filter(|&gate| is_sealed(chip, gate));
    let needed = chip.endpoints.iter().map(|endpoint| endpoint.net).chain(spare);
    patcher.drive(needed.chain(sealed.map(|gate| logic.net_of(gate))).map(Need::Net).collect());
    patcher.finish()
}

/// Which gates still drive their nets, and the literals that can be had without a new cell.
fn find_old_gates(
    chip: &Chip,
    Circuit { mut graph, tracked: nets, live, .. }: Circuit,
) -> (ByGate<bool>, HashMap<Literal, Offer>) {
    let (logic, formulas) = (&chip.logic, formulas(chip));
    let source = |net: Net| (Literal::source(net.index()), Offer::Net(net));
    let mut offers: HashMap<_, _> = Net::first(chip.sources.len()).map(source).collect();
    // A gate that ignores a pin, as beside a constant, may read a later node than its own. It stays
    // only if all before it is as it was, so that it closes no loop.
    let mut is_as_before: Vec<bool> = vec![true; chip.sources.len()];
    let mut is_intact = ByGate::new();
    for (id, gate) in logic.gates.iter_enumerated() {
        let net = logic.net_of(id);
        let pins: Option<Vec<Literal>> = gate.inputs.iter().map(|&pin| nets[pin]).collect();
        let own =
            pins.as_ref().map(|pins| formulas[gate.kind].build(&mut graph, &|it| it.under(pins)));
        let is_untouched = gate.inputs.iter().all(|&pin| is_as_before[pin]);
        let reads_below = |slack: usize| {
            own.zip(pins.as_ref())
                .is_some_and(|(own, pins)| pins.iter().all(|it| it.node() < own.node() + slack))
        };
        let is_same = own.is_some() && own == nets[net] && (reads_below(1) || is_untouched);
        is_intact.push(is_same || is_sealed(chip, id));
        is_as_before.push(is_untouched && is_intact[id]);
        if let Some(latch) = hidden_latch(chip, id) {
            offers.insert(Literal::source(latch.index()), Offer::Net(net));
        } else if let Some(own) = own.filter(|own| (1..live).contains(&own.node())) {
            let inverts_offer =
                |pin: &Net| matches!(offers.get(&!own), Some(Offer::Net(it)) if it == pin);
            if reads_below(0) || is_same && gate.inputs.iter().all(inverts_offer) {
                offers.entry(own).or_insert(if is_same {
                    Offer::Net(net)
                } else {
                    Offer::Displaced(id)
                });
            }
        }
    }
    (is_intact, offers)
}

struct Patcher<'a> {
    chip: &'a Chip,
    nets: &'a [Option<Literal>],
    is_intact: ByGate<bool>,
    offers: HashMap<Literal, Offer>,
    cells: Vec<Option<Match<'a>>>,
    taps: HashMap<Literal, Tap>,
    is_needed: Vec<bool>,
    patch: Patch,
}

impl Patcher<'_> {
    /// Chains can be as long as the circuit, so this keeps its own stack.
    fn drive(&mut self, mut needs: Vec<Need>) {
        let logic = &self.chip.logic;
        let pins = |gate: GateId| logic.gates[gate].inputs.iter().map(|&net| Need::Net(net));
        while let Some(need) = needs.pop() {
            match need {
                Need::Net(net) if !self.is_needed[net] => {
                    self.is_needed[net] = true;
                    match logic.driver(net) {
                        Some(gate) if self.is_intact[gate] => {
                            self.patch.outputs[gate] = Some(Tap::Net(net));
                            needs.extend(pins(gate));
                        }
                        _ => needs.extend(self.nets[net].map(Need::Literal)),
                    }
                }
                Need::Literal(literal) if !self.taps.contains_key(&literal) => {
                    let mut tap = Tap::New(self.taps.len());
                    match (self.offers.get(&literal), &self.cells[literal.index()]) {
                        (Some(&Offer::Net(net)), _) => {
                            tap = Tap::Net(net);
                            needs.push(Need::Net(net));
                        }
                        (Some(&Offer::Displaced(gate)), _) => {
                            self.patch.outputs[gate] = Some(tap);
                            needs.extend(pins(gate));
                        }
                        (None, Some(cell)) => {
                            needs.extend(cell.pins.iter().map(|&it| Need::Literal(it)))
                        }
                        (None, None) => tap = Tap::Constant(literal.is_inverted()),
                    }
                    self.taps.insert(literal, tap);
                }
                Need::Net(_) | Need::Literal(_) => {}
            }
        }
    }

    fn finish(mut self) -> Patch {
        let logic = &self.chip.logic;
        let mut renamed: HashMap<Tap, Tap> = HashMap::new();
        for (gate, _) in self.is_intact.iter_enumerated().filter(|it| !it.1) {
            let net = logic.net_of(gate);
            let Some(literal) = self.nets[net].filter(|_| self.is_needed[net]) else { continue };
            match (self.taps[&literal], renamed.get(&self.taps[&literal])) {
                (tap @ Tap::New(_), None) => _ = renamed.insert(tap, Tap::Net(net)),
                (tap, other) => self.patch.joins.push((net, other.copied().unwrap_or(tap))),
            }
        }
        let named = |tap: Tap| renamed.get(&tap).copied().unwrap_or(tap);
        self.patch.outputs.iter_mut().flatten().for_each(|tap| *tap = named(*tap));
        let mut built: Vec<_> =
            self.taps.iter().filter(|it| !self.offers.contains_key(it.0)).collect();
        built.sort_by_key(|it| it.0);
        for (literal, &tap) in built {
            if let Some(Match { cell, pins }) = &self.cells[literal.index()] {
                let inputs = pins.iter().map(|pin| named(self.taps[pin])).collect();
                self.patch.added.push(Added {
                    kind: cell.kind.clone(),
                    inputs,
                    output: named(tap),
                });
            }
        }
        self.patch
    }
}
