//! The resistors and capacitors of the wires in a cutout.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::wiring::Wiring;
use crate::netlist::{Extracted, Junction, Net, TerminalId};
use crate::spice::Deck;

/// A smaller resistor would only spoil the matrix.
const MIN_OHMS: f64 = 0.01;
const GROUND: &str = "0";

#[derive(Default)]
pub struct Passives {
    /// In farads, between two nodes in order.
    capacitors: BTreeMap<[String; 2], f64>,
    resistors: Vec<WireResistor>,
    /// The node of each junction on a live net.
    nodes: HashMap<Junction, String>,
}

struct WireResistor {
    ends: [String; 2],
    ohms: f64,
}

pub fn driver_node(net: Net) -> String {
    format!("n{net}")
}

/// The junctions that resistors join to `start`.
fn joined(extracted: &Extracted, start: Junction) -> BTreeSet<Junction> {
    let mut neighbours: HashMap<Junction, Vec<Junction>> = HashMap::new();
    for [one, other] in extracted.resistances.iter().map(|it| it.ends) {
        neighbours.entry(one).or_default().push(other);
        neighbours.entry(other).or_default().push(one);
    }
    let mut found = BTreeSet::new();
    let mut ahead = vec![start];
    while let Some(junction) = ahead.pop() {
        if found.insert(junction) {
            ahead.extend(neighbours.get(&junction).into_iter().flatten());
        }
    }
    found
}

impl Passives {
    /// The extracted wires of `nets`. A neighbour that is not among them is at rest.
    pub fn extracted(wiring: &Wiring, nets: &[Net]) -> Passives {
        let mut passives = Passives::default();
        let wired = || nets.iter().filter_map(|&net| Some((net, wiring.extracted(net)?)));
        for (net, extracted) in wired() {
            let driver = wiring.driver(net).and_then(|it| extracted.pins.get(&it).copied());
            passives.name_nodes(net, extracted, driver.or(extracted.port));
        }
        for (_, extracted) in wired() {
            passives.add(extracted);
        }
        passives
    }

    /// What no resistor joins to the driver lies at the driver.
    fn name_nodes(&mut self, net: Net, extracted: &Extracted, driver: Option<Junction>) {
        let mut apart = driver.map(|it| joined(extracted, it)).unwrap_or_default();
        apart.retain(|&junction| Some(junction) != driver);
        let ends = extracted.resistances.iter().flat_map(|it| it.ends);
        let loaded = extracted.capacitances.iter().map(|it| it.at);
        for junction in ends.chain(loaded).chain(extracted.pins.values().copied()) {
            let node = if apart.contains(&junction) {
                format!("n{net}_{junction}")
            } else {
                driver_node(net)
            };
            self.nodes.insert(junction, node);
        }
    }

    fn add(&mut self, extracted: &Extracted) {
        for resistance in &extracted.resistances {
            let ends = resistance.ends.map(|end| self.nodes[&end].clone());
            if ends[0] != ends[1] {
                self.resistors.push(WireResistor { ends, ohms: resistance.ohms.max(MIN_OHMS) });
            }
        }
        for capacitance in &extracted.capacitances {
            let node = self.nodes[&capacitance.at].clone();
            match capacitance.other.and_then(|other| self.nodes.get(&other)) {
                None => self.ground(node, capacitance.farads),
                // The other net has it too.
                Some(other) if *other <= node => {}
                Some(other) => self.join([node, other.clone()], capacitance.farads),
            }
        }
    }

    fn join(&mut self, ends: [String; 2], farads: f64) {
        *self.capacitors.entry(ends).or_default() += farads;
    }

    pub fn ground(&mut self, node: String, farads: f64) {
        self.join([node, GROUND.into()], farads);
    }

    /// The node of a pin on a live net, or without a pin that of the net's port.
    pub fn node(&self, wiring: &Wiring, net: Net, contact: Option<TerminalId>) -> String {
        let junction = wiring.extracted(net).and_then(|extracted| match contact {
            Some(contact) => extracted.pins.get(&contact).copied(),
            None => extracted.port,
        });
        junction.and_then(|it| self.nodes.get(&it).cloned()).unwrap_or_else(|| driver_node(net))
    }

    pub fn place(&self, deck: &mut Deck) {
        let charged = self.capacitors.iter().filter(|(_, farads)| **farads > 0.0);
        for (number, (ends, farads)) in charged.enumerate() {
            deck.coupling(number, ends, *farads);
        }
        for (number, WireResistor { ends, ohms }) in self.resistors.iter().enumerate() {
            deck.resistor(number, ends, *ohms);
        }
    }
}
