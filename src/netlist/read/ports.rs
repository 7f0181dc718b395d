//! Rearranges a netlist's ports: single wires into buses, and buses into a sorter's words.

use std::collections::{BTreeMap, HashSet};

use crate::input::InputError;
use crate::netlist::{BusRange, Net, Netlist, Port, Wire};

/// The widest words and the most words of a generated sorter, and so of an imported one.
const MAX_SORTER_BITS: usize = 64;
const MAX_SORTER_CHANNELS: usize = 32;

/// Joins ports such as `a[0]` and `a[1]` into a bus, highest index first. BLIF has no buses, and
/// ABC's Verilog keeps those names.
pub fn regroup_buses(
    inputs: &[Port<Wire>],
    outputs: &[Port<Wire>],
) -> (Vec<Port<Wire>>, Vec<Port<Wire>>) {
    let taken: HashSet<String> =
        inputs.iter().chain(outputs).map(|port| port.name.clone()).collect();
    (regrouped(inputs, &taken), regrouped(outputs, &taken))
}

fn bus_and_index(port: &Port<Wire>) -> Option<(&str, i64)> {
    let (bus, digits) = port.name.strip_suffix(']')?.rsplit_once('[')?;
    let index: i32 = digits.parse().ok()?;
    let is_bit = port.range.is_none() && !bus.is_empty() && index.to_string() == digits;
    is_bit.then_some((bus, index.into()))
}

fn regrouped(ports: &[Port<Wire>], taken: &HashSet<String>) -> Vec<Port<Wire>> {
    let mut buses: BTreeMap<&str, BTreeMap<i64, Wire>> = BTreeMap::new();
    for port in ports {
        if let Some((bus, index)) = bus_and_index(port) {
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
        |port: &Port<Wire>| match bus_and_index(port).and_then(|(bus, _)| whole.get_mut(bus)) {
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
    ports.chain(pins).for_each(|net| *net = renumbered[*net]);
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
