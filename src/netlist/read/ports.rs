//! Rearranges a netlist's ports: single wires into buses, and buses into a sorter's words.

use std::collections::{BTreeMap, HashSet};

use crate::input::InputError;
use crate::netlist::names::{BusBit, bus_bit};
use crate::netlist::{BusRange, Net, Netlist, Port, Wire};

/// The widest words and the most words of a generated sorter, and so of an imported one.
const MAX_SORTER_BITS: usize = 64;
const MAX_SORTER_CHANNELS: usize = 32;

/// The ports through which signals enter and leave a module's logic.
#[derive(Default)]
pub struct SignalPorts {
    pub inputs: Vec<Port<Wire>>,
    pub outputs: Vec<Port<Wire>>,
}

impl SignalPorts {
    /// Joins ports such as `a[0]` and `a[1]` into a bus, highest index first. BLIF has no buses, and
    /// ABC's Verilog keeps those names.
    pub fn with_buses_regrouped(&self) -> SignalPorts {
        let ports = self.inputs.iter().chain(&self.outputs);
        let taken: HashSet<String> = ports.map(|port| port.name.clone()).collect();
        SignalPorts {
            inputs: regrouped(&self.inputs, &taken),
            outputs: regrouped(&self.outputs, &taken),
        }
    }
}

/// For a single wire that is named like a bit of a bus, with its index written plainly.
fn as_bus_bit(port: &Port<Wire>) -> Option<BusBit<'_>> {
    let bit = bus_bit(&port.name)?;
    let index = i32::try_from(bit.index).ok()?;
    let is_plain = !bit.bus.is_empty() && port.name == format!("{}[{index}]", bit.bus);
    (port.range.is_none() && is_plain).then_some(bit)
}

fn regrouped(ports: &[Port<Wire>], taken: &HashSet<String>) -> Vec<Port<Wire>> {
    let mut buses: BTreeMap<&str, BTreeMap<i64, Wire>> = BTreeMap::new();
    for port in ports {
        if let Some(BusBit { bus, index }) = as_bus_bit(port) {
            buses.entry(bus).or_default().insert(index, port.nets[0]);
        }
    }
    // Each bus takes the place of its first wire, and leaves `None` for the others.
    let mut whole = BTreeMap::new();
    for (name, bits) in buses {
        let indices: Vec<i64> = bits.keys().copied().collect();
        if indices.windows(2).all(|pair| pair[0] + 1 == pair[1]) && !taken.contains(name) {
            let range = Some(BusRange { first: indices[indices.len() - 1], last: indices[0] });
            let nets = bits.into_values().rev().collect();
            whole.insert(name, Some(Port { name: name.into(), nets, range }));
        }
    }
    let replacement =
        |port: &Port<Wire>| match as_bus_bit(port).and_then(|bit| whole.get_mut(bit.bus)) {
            Some(bus) => bus.take(),
            None => Some(port.clone()),
        };
    ports.iter().filter_map(replacement).collect()
}

/// Numbers the input nets in the order of the ports again.
fn renumber_inputs(mut netlist: Netlist) -> Netlist {
    let inputs: usize = netlist.inputs.iter().map(|port| port.nets.len()).sum();
    let mut renumbered: Vec<Net> = Net::first(inputs + netlist.gates.len()).collect();
    for (new, &old) in netlist.inputs.iter().flat_map(|port| &port.nets).enumerate() {
        renumbered[old] = Net::new(new);
    }
    let ports =
        netlist.inputs.iter_mut().chain(&mut netlist.outputs).flat_map(|port| &mut port.nets);
    let pins = netlist.gates.iter_mut().flat_map(|gate| &mut gate.inputs);
    for net in ports.chain(pins) {
        *net = renumbered[*net];
    }
    netlist
}

/// Takes each port as a word of a Gray code sorter, with its highest index as the leading bit.
pub fn as_sorter(mut netlist: Netlist) -> Result<Netlist, InputError> {
    let channels = netlist.inputs.len();
    let bits = netlist.inputs[0].nets.len();
    let is_even = netlist.inputs.iter().chain(&netlist.outputs).all(|it| it.nets.len() == bits);
    let problem = if !is_even {
        Some("its ports differ in width".into())
    } else if netlist.outputs.len() != channels {
        Some(format!("it has {channels} inputs but {} outputs", netlist.outputs.len()))
    } else if !(2..=MAX_SORTER_CHANNELS).contains(&channels) || bits > MAX_SORTER_BITS {
        Some(format!("its inputs are {channels} × {bits} bits"))
    } else {
        None
    };
    if let Some(problem) = problem {
        let remedy = format!(
            "give it 2 to {MAX_SORTER_CHANNELS} input buses and as many output buses, all of one \
             width up to {MAX_SORTER_BITS}, or leave out --spec sort"
        );
        return Err(InputError::new(format!("`{}` is no sorter: {problem}", netlist.name), remedy));
    }
    order_words(&mut netlist.inputs, "in");
    order_words(&mut netlist.outputs, "out");
    Ok(renumber_inputs(netlist))
}

/// Orders by number if all ports are called like `in0`, and turns ascending buses round.
fn order_words(ports: &mut [Port], stem: &str) {
    let number = |port: &Port| -> Option<u32> {
        port.name.to_ascii_lowercase().strip_prefix(stem)?.parse().ok()
    };
    if ports.iter().all(|port| number(port).is_some()) {
        ports.sort_by_key(number);
    }
    for port in ports {
        if let Some(range) = port.range.filter(|range| range.first < range.last) {
            port.range = Some(range.reversed());
            port.nets.reverse();
        }
    }
}
