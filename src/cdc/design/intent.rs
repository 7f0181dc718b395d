//! What the designer says of a chip beyond its timing, and the nets that this means.

use std::collections::{BTreeMap, BTreeSet};

use crate::cdc::solver::Bit;
use crate::constraints::SourceLookup;
use crate::input::InputError;
use crate::netlist::{BufferRoot, Chip, Net, Pattern, some_of};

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

impl Flag {
    /// Whether it holds, given a value for each net.
    pub fn holds(&self, values: &[Bit]) -> Bit {
        values[self.net].inverted_if(!self.level)
    }
}

/// An [`Intent`] on the sources and the endpoints of one chip.
#[derive(Default)]
pub struct ResolvedIntent {
    pub statics: BTreeSet<Net>,
    pub valid_registers: BTreeMap<Net, Flag>,
    pub valid_ports: BTreeMap<usize, Flag>,
    pub glitch_free: BTreeSet<usize>,
    /// The active level of each.
    pub resets: BTreeMap<Net, bool>,
    pub warm_resets: BTreeSet<Net>,
}

fn output_ports(chip: &Chip, name: &str) -> Vec<usize> {
    let pattern = Pattern::new(name);
    let ports = chip.endpoints.iter().enumerate().filter(|(_, it)| it.instance.is_none());
    ports.filter(|(_, port)| pattern.matches(&port.name)).map(|(at, _)| at).collect()
}

fn reset_ports(
    names: &SourceLookup,
    option: &str,
    name: &str,
) -> Result<Vec<BufferRoot>, InputError> {
    let found = names.require(option, name)?;
    if found.iter().any(|source| names.chip.register_of(source.net).is_some()) {
        return Err(InputError::new(
            format!("{option} {name}: this is a register, whose changes are followed anyway"),
            "name an input port, or leave the option out",
        ));
    }
    Ok(found)
}

fn add_valid(
    names: &SourceLookup,
    valid: &Valid,
    declared: &mut ResolvedIntent,
) -> Result<(), InputError> {
    let chip = names.chip;
    let refuse = |cause: &str, remedy: &str| {
        Err(InputError::new(format!("--valid {}: {cause}", valid.data), remedy))
    };
    let nets: BTreeSet<Net> = names.nets().find(&Pattern::new(&valid.flag)).into_iter().collect();
    let [net] = Vec::from_iter(nets.iter().copied())[..] else {
        let cause = format!("its flag `{}` names {} nets", valid.flag, nets.len());
        return refuse(&cause, "name one bit: a port, a register or any other net");
    };
    let flag = Flag { net, level: valid.level };
    let ports = output_ports(chip, &valid.data);
    let sources = names.find(&valid.data).into_iter().map(|source| source.net);
    let registers: Vec<Net> =
        sources.filter(|&source| chip.register_of(source).is_some()).collect();
    if ports.is_empty() && registers.is_empty() {
        let cause = "no output port or register is called so";
        return refuse(cause, "name the data before the `=`, and its flag after it");
    }
    let is_own_flag = ports.iter().any(|&port| chip.endpoints[port].net == net)
        || chip.logic.source_behind(net).is_some_and(|source| registers.contains(&source.net));
    if is_own_flag {
        return refuse("it takes in its own flag", "name the data alone");
    }
    let known_ports = ports.iter().filter_map(|port| declared.valid_ports.get(port));
    let known_registers = registers.iter().filter_map(|it| declared.valid_registers.get(it));
    if known_ports.chain(known_registers).any(|&known| known != flag) {
        return refuse("it has another flag already", "give each bit one flag");
    }
    declared.valid_ports.extend(ports.into_iter().map(|port| (port, flag)));
    declared.valid_registers.extend(registers.into_iter().map(|register| (register, flag)));
    Ok(())
}

impl Intent {
    /// The endpoints of `--glitch-free`.
    pub fn glitch_free_ports(&self, chip: &Chip) -> BTreeSet<usize> {
        self.glitch_free.iter().flat_map(|name| output_ports(chip, name)).collect()
    }

    pub fn resolve(&self, chip: &Chip) -> Result<ResolvedIntent, InputError> {
        let mut declared = ResolvedIntent::default();
        let names = SourceLookup::new(chip);
        for name in &self.statics {
            let sources = names.require("--static", name)?;
            declared.statics.extend(sources.iter().map(|source| source.net));
        }
        for valid in &self.valid {
            add_valid(&names, valid, &mut declared)?;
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
            for BufferRoot { net, is_inverted } in reset_ports(&names, "--reset", name)? {
                let active = *active != is_inverted;
                if declared.resets.insert(net, active) == Some(!active) {
                    let cause = format!("--reset makes `{name}` active at both 0 and 1");
                    return Err(InputError::new(cause, "give it one level"));
                }
            }
        }
        for name in &self.warm_resets {
            let ports = reset_ports(&names, "--warm-reset", name)?;
            declared.warm_resets.extend(ports.iter().map(|port| port.net));
        }
        Ok(declared)
    }
}
