//! The extracted wiring of a chip. Nets are matched by their pins, as flows rename them.

mod syntax;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::names::plain;
use super::{Chip, InstanceId, Wire, some_of};
use crate::input::{InputError, read_text_up_to};
use syntax::{NetEntry, NodeName, SpefParser};

/// About a million nets.
const MAX_BYTES: u64 = 1 << 30;
const OWN_FILE: &str = "give --spef the file that was extracted from this very netlist";

index_vec::define_index_type! {
    /// A pin, a port or a point on a wire.
    pub struct Junction = u32;
    DISPLAY_FORMAT = "{}";
}

/// One pin of one instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TerminalId {
    pub instance: InstanceId,
    /// Its place among the instance's terminals.
    pub terminal: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Capacitance {
    pub at: Junction,
    /// On another net, or `None` for ground.
    pub other: Option<Junction>,
    pub farads: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Resistance {
    pub ends: [Junction; 2],
    pub ohms: f64,
}

/// The wiring of one net. A coupling capacitor is in both of its nets.
#[derive(Clone, Debug, Default)]
pub struct Extracted {
    pub pins: BTreeMap<TerminalId, Junction>,
    pub port: Option<Junction>,
    pub capacitances: Vec<Capacitance>,
    pub resistances: Vec<Resistance>,
}

#[derive(Debug)]
pub struct Parasitics {
    /// The file's name, without its folders.
    pub label: String,
    /// Whether the capacitances are said to hold those of the pins.
    pub includes_pins: bool,
    /// By the root of their wires.
    nets: HashMap<Wire, Extracted>,
}

impl Extracted {
    /// With its neighbours at rest.
    pub fn total_f(&self) -> f64 {
        self.capacitances.iter().map(|it| it.farads).sum()
    }
}

impl Parasitics {
    pub fn read(path: &Path, chip: &Chip) -> Result<Parasitics, InputError> {
        let text = read_text_up_to(path, MAX_BYTES)?;
        let mut parser = SpefParser::new(path, &text)?;
        let mut matcher = NetMatcher::new(chip);
        let mut count = 0;
        let mut unmatched = Vec::new();
        while let Some(net) = parser.next_net()? {
            count += 1;
            if let Err(reason) = matcher.add(&net) {
                unmatched.push(UnmatchedNet { name: net.name, line: net.line, reason });
            }
        }
        if let Some(first) = unmatched.first() {
            let own = &chip.logic.name;
            let design = &parser.design;
            let origin = if design == own {
                format!("another version of `{own}`")
            } else {
                format!("`{design}`, and the netlist of `{own}`")
            };
            let cause = format!(
                "the parasitics are of {origin}: {} of their {count} nets do not fit ({}), \
                 and on the first, {}",
                unmatched.len(),
                some_of(unmatched.iter().map(|it| &it.name)),
                first.reason
            );
            return Err(InputError::new(cause, OWN_FILE).at(path, first.line));
        } else if matcher.nets.is_empty() {
            return Err(InputError::new("the file describes no net", OWN_FILE).in_file(path));
        }
        Ok(Parasitics {
            label: path.file_name().unwrap_or_default().to_string_lossy().into(),
            includes_pins: parser.includes_pins,
            nets: matcher.finish(),
        })
    }

    pub fn of(&self, root: Wire) -> Option<&Extracted> {
        self.nets.get(&root)
    }
}

/// A net that the netlist does not have.
struct UnmatchedNet {
    name: String,
    line: usize,
    reason: String,
}

/// A capacitor between two nets. Most extractors list it in both.
struct Coupling {
    farads: f64,
    listed_in: Wire,
}

struct NetMatcher<'a> {
    chip: &'a Chip,
    instances: HashMap<String, InstanceId>,
    wires: HashMap<String, Wire>,
    junctions: HashMap<NodeName, Junction>,
    owners: HashMap<Junction, Wire>,
    couplings: BTreeMap<[Junction; 2], Coupling>,
    nets: HashMap<Wire, Extracted>,
}

impl<'a> NetMatcher<'a> {
    fn new(chip: &'a Chip) -> NetMatcher<'a> {
        let instances = chip.instances.iter_enumerated();
        NetMatcher {
            chip,
            instances: instances.map(|(id, instance)| (plain(&instance.name), id)).collect(),
            wires: chip.wire_names().map(|(name, wire)| (plain(name), wire)).collect(),
            junctions: HashMap::new(),
            owners: HashMap::new(),
            couplings: BTreeMap::new(),
            nets: HashMap::new(),
        }
    }

    fn junction(&mut self, name: &NodeName) -> Junction {
        let fresh = Junction::new(self.junctions.len());
        *self.junctions.entry(name.clone()).or_insert(fresh)
    }

    /// The junction of this name, which is now known to lie on the net of `root`.
    fn junction_on(&mut self, name: &NodeName, root: Wire) -> Junction {
        let junction = self.junction(name);
        self.owners.insert(junction, root);
        junction
    }

    fn pin(&self, name: &NodeName) -> Result<TerminalId, String> {
        let NodeName { owner, pin } = name;
        let instance = self.instances.get(owner);
        let &instance = instance.ok_or_else(|| format!("the netlist has no instance `{owner}`"))?;
        let pin = pin.as_deref().unwrap_or_default();
        let terminals = &self.chip.instances[instance].terminals;
        let terminal = terminals.iter().position(|it| it.name().eq_ignore_ascii_case(pin));
        let terminal = terminal.ok_or_else(|| format!("`{owner}` has no connected pin `{pin}`"))?;
        Ok(TerminalId { instance, terminal })
    }

    fn root(&self, net: &NetEntry, pins: &[TerminalId]) -> Result<Wire, String> {
        let chip = self.chip;
        let wire_of = |it: &TerminalId| chip.instances[it.instance].terminals[it.terminal].wire;
        let mut roots = pins.iter().map(|pin| chip.wires[wire_of(pin)].root);
        let named = || Some(chip.wires[*self.wires.get(&net.name)?].root);
        let root = roots.next().or_else(named).ok_or("the netlist has no net of that name")?;
        match roots.find(|&other| other != root) {
            Some(other) => {
                let [one, other] = [root, other].map(|it| &chip.wires[it].name);
                Err(format!("the netlist has its pins on both `{one}` and `{other}`"))
            }
            None => Ok(root),
        }
    }

    /// The error says why the net is not one of this chip.
    fn add(&mut self, net: &NetEntry) -> Result<(), String> {
        let pins = net.pins.iter().map(|pin| self.pin(pin));
        let pins: Vec<TerminalId> = pins.collect::<Result<_, _>>()?;
        let root = self.root(net, &pins)?;
        let mut wiring = self.nets.remove(&root).unwrap_or_default();
        for (pin, name) in pins.into_iter().zip(&net.pins) {
            wiring.pins.insert(pin, self.junction_on(name, root));
        }
        for name in &net.ports {
            wiring.port = Some(self.junction_on(name, root));
        }
        for resistor in &net.resistors {
            let ends = resistor.ends.each_ref().map(|name| self.junction_on(name, root));
            wiring.resistances.push(Resistance { ends, ohms: resistor.ohms });
        }
        for capacitor in &net.capacitors {
            let farads = capacitor.farads;
            match &capacitor.other {
                Some(other) => self.couple([&capacitor.node, other], farads, &net.name, root),
                None => {
                    let at = self.junction_on(&capacitor.node, root);
                    wiring.capacitances.push(Capacitance { at, other: None, farads });
                }
            }
        }
        if net.capacitors.is_empty() {
            let at = self.junction_on(&NodeName { owner: net.name.clone(), pin: None }, root);
            wiring.capacitances.push(Capacitance { at, other: None, farads: net.total_f });
        }
        self.nets.insert(root, wiring);
        Ok(())
    }

    fn couple(&mut self, names: [&NodeName; 2], farads: f64, net: &str, root: Wire) {
        let mut ends = names.map(|name| {
            if name.owner == net { self.junction_on(name, root) } else { self.junction(name) }
        });
        ends.sort();
        let known = self.couplings.entry(ends).or_insert(Coupling { farads: 0.0, listed_in: root });
        if known.listed_in == root {
            known.farads += farads;
        }
    }

    fn finish(mut self) -> HashMap<Wire, Extracted> {
        for ([one, other], Coupling { farads, .. }) in self.couplings {
            for (at, other) in [(one, other), (other, one)] {
                if let Some(net) = self.owners.get(&at).and_then(|it| self.nets.get_mut(it)) {
                    net.capacitances.push(Capacitance { at, other: Some(other), farads });
                }
            }
        }
        self.nets
    }
}
