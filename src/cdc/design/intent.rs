//! What the designer says of a chip beyond its timing, and the nets that this means.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};

use super::cones::inputs_of;
use crate::input::InputError;
use crate::netlist::{Chip, Directory, Net, Pattern, some_of};

/// Names and patterns, as the user gave them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Intent {
    pub statics: Vec<String>,
    pub valid: Vec<Valid>,
    pub glitch_free: Vec<String>,
    /// Each with its active level.
    pub resets: Vec<(String, bool)>,
    pub warm_resets: Vec<String>,
}

/// `data` counts only while `flag` is at `level`.
#[derive(Clone, Debug, PartialEq)]
pub struct Valid {
    pub data: String,
    pub flag: String,
    pub level: bool,
}

/// A net, and the level at which it holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Flag {
    pub net: Net,
    pub level: bool,
}

#[derive(Default)]
pub struct Declared {
    pub statics: BTreeSet<Net>,
    pub valid_registers: BTreeMap<Net, Flag>,
    pub valid_ports: BTreeMap<usize, Flag>,
    pub glitch_free: BTreeSet<usize>,
    /// The active level of each.
    pub resets: BTreeMap<Net, bool>,
    pub warm_resets: BTreeSet<Net>,
}

/// The source behind any buffers and inverters, with the level that makes `net` high.
fn source_behind(chip: &Chip, mut net: Net) -> Option<Flag> {
    let mut level = true;
    while let Some(gate) = chip.logic.driver(net) {
        let function = &chip.logic.kind_of(gate).function;
        let &[input] = inputs_of(chip, net) else { return None };
        if function.at(0) == function.at(1) {
            return None;
        }
        level ^= function.at(0);
        net = input;
    }
    Some(Flag { net, level })
}

fn is_register(chip: &Chip, source: Net) -> bool {
    chip.sources[source].instance.is_some_and(|it| chip.instances[it].is_register())
}

fn output_ports(chip: &Chip, name: &str) -> Vec<usize> {
    let pattern = Pattern::new(name);
    let ports = chip.endpoints.iter().enumerate().filter(|(_, it)| it.instance.is_none());
    ports.filter(|(_, port)| pattern.matches(&port.name)).map(|(at, _)| at).collect()
}

struct IntentNames<'a> {
    chip: &'a Chip,
    nets: &'a Directory<Net>,
}

impl IntentNames<'_> {
    fn find_sources(&self, name: &str) -> Vec<Flag> {
        let pattern = Pattern::new(name);
        let nets = self.nets.find(&pattern).into_iter();
        let meant = nets.filter(|&net| self.chip.is_meant(&pattern, net));
        meant.filter_map(|net| source_behind(self.chip, net)).collect()
    }

    fn sources(&self, option: &str, name: &str) -> Result<Vec<Flag>, InputError> {
        let found = self.find_sources(name);
        if found.is_empty() {
            let known = some_of(self.chip.sources.iter().map(|source| &source.name));
            let cause = format!("{option} {name}: no input port or register is called so");
            return Err(InputError::new(cause, format!("name one of {known}")));
        }
        Ok(found)
    }

    fn reset_ports(&self, option: &str, name: &str) -> Result<Vec<Flag>, InputError> {
        let found = self.sources(option, name)?;
        if found.iter().any(|source| is_register(self.chip, source.net)) {
            return Err(InputError::new(
                format!("{option} {name}: this is a register, whose changes are followed anyway"),
                "name an input port, or leave the option out",
            ));
        }
        Ok(found)
    }

    fn add_valid(&self, valid: &Valid, declared: &mut Declared) -> Result<(), InputError> {
        let refuse = |cause: String, remedy: &str| {
            Err(InputError::new(format!("--valid {}: {cause}", valid.data), remedy))
        };
        let nets: BTreeSet<Net> = self.nets.find(&Pattern::new(&valid.flag)).into_iter().collect();
        let (Some(&net), 1) = (nets.first(), nets.len()) else {
            let cause = format!("its flag `{}` names {} nets", valid.flag, nets.len());
            return refuse(cause, "name one bit: a port, a register or any other net");
        };
        let flag = Flag { net, level: valid.level };
        let ports = output_ports(self.chip, &valid.data);
        let sources = self.find_sources(&valid.data).into_iter().map(|source| source.net);
        let registers: Vec<Net> = sources.filter(|&it| is_register(self.chip, it)).collect();
        let is_own_flag = ports.iter().any(|&port| self.chip.endpoints[port].net == net)
            || source_behind(self.chip, net).is_some_and(|it| registers.contains(&it.net));
        if ports.is_empty() && registers.is_empty() {
            let cause = "no output port or register is called so".into();
            return refuse(cause, "name the data before the `=`, and its flag after it");
        } else if is_own_flag {
            return refuse("it takes in its own flag".into(), "name the data alone");
        }
        let known_ports = ports.iter().filter_map(|port| declared.valid_ports.get(port));
        let known_registers = registers.iter().filter_map(|it| declared.valid_registers.get(it));
        if known_ports.chain(known_registers).any(|&known| known != flag) {
            return refuse("it has another flag already".into(), "give each bit one flag");
        }
        declared.valid_ports.extend(ports.into_iter().map(|port| (port, flag)));
        declared.valid_registers.extend(registers.into_iter().map(|register| (register, flag)));
        Ok(())
    }
}

impl Intent {
    /// The endpoints of `--glitch-free`.
    pub fn glitch_free_ports(&self, chip: &Chip) -> BTreeSet<usize> {
        self.glitch_free.iter().flat_map(|name| output_ports(chip, name)).collect()
    }

    pub fn resolve(&self, chip: &Chip) -> Result<Declared, InputError> {
        let mut declared = Declared::default();
        let directory = LazyCell::new(|| chip.net_directory());
        let names = || IntentNames { chip, nets: &directory };
        for name in &self.statics {
            declared.statics.extend(names().sources("--static", name)?.iter().map(|it| it.net));
        }
        for valid in &self.valid {
            names().add_valid(valid, &mut declared)?;
        }
        for name in &self.glitch_free {
            let ports = output_ports(chip, name);
            if ports.is_empty() {
                let known = chip.endpoints.iter().filter(|it| it.instance.is_none());
                return Err(InputError::new(
                    format!("--glitch-free {name}: no output port is called so"),
                    format!("name one of {}", some_of(known.map(|port| &port.name))),
                ));
            }
            declared.glitch_free.extend(ports);
        }
        for (name, active) in &self.resets {
            for Flag { net, level } in names().reset_ports("--reset", name)? {
                let active = *active == level;
                if declared.resets.insert(net, active) == Some(!active) {
                    let cause = format!("--reset makes `{name}` active at both 0 and 1");
                    return Err(InputError::new(cause, "give it one level"));
                }
            }
        }
        for name in &self.warm_resets {
            let ports = names().reset_ports("--warm-reset", name)?;
            declared.warm_resets.extend(ports.iter().map(|port| port.net));
        }
        Ok(declared)
    }
}
