//! Finds what each pin of a cell is for, from what it is connected to.

use super::switch::SwitchNetwork;
use crate::tech::model::Polarity;
use crate::tech::names::rail_by_name;
use crate::tech::notes::{CellRemarks, few_names};
use crate::tech::read::{Schematic, Subcircuit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The supply if true, else ground.
    Rail(bool),
    Input,
    Output,
    Unused,
}

/// What `*.PININFO`, or else its name, suggests for each external net of `flat`.
pub fn hints(subcircuit: &Subcircuit, flat: &Schematic) -> Vec<Option<Role>> {
    let lines = subcircuit.annotations.iter().filter(|card| card.keyword == "*.pininfo");
    let declared: Vec<String> =
        lines.flat_map(|card| card.rest.split_whitespace()).map(str::to_lowercase).collect();
    let hint = |net: &str| {
        let letter = declared.iter().find_map(|entry| entry.strip_prefix(net)?.strip_prefix(':'));
        match (letter, rail_by_name(net)) {
            (Some("p"), _) => Some(Role::Rail(true)),
            (Some("g"), _) => Some(Role::Rail(false)),
            // Some tools declare the supplies as inputs.
            (_, Some(high)) => Some(Role::Rail(high)),
            (Some("i"), None) => Some(Role::Input),
            (Some("o"), None) => Some(Role::Output),
            _ => None,
        }
    };
    flat.external.iter().map(|(net, _)| hint(net)).collect()
}

/// The role of each of the `pins`, which are nets of `network`.
///
/// A bulk marks a rail. Where the wells have pins of their own, the supply is a pin that meets
/// channels of one polarity only. Of the rest, a pin that meets a channel is an output.
pub fn roles(network: &SwitchNetwork, pins: &[usize], hints: &[Option<Role>]) -> Vec<Role> {
    let of = |polarity: Polarity| network.switches.iter().filter(move |s| s.polarity == polarity);
    let is_bulk = |net: usize, polarity: Polarity| of(polarity).any(|switch| switch.bulk == net);
    let meets = |net: usize, polarity: Polarity| of(polarity).any(|s| s.channel.contains(&net));
    let is_gate = |net: usize| network.switches.iter().any(|switch| switch.gate == net);
    let mut rails: Vec<Option<bool>> = (pins.iter().zip(hints))
        .map(|(&net, hint)| match (is_bulk(net, Polarity::P), is_bulk(net, Polarity::N), hint) {
            (true, false, _) => Some(true),
            (false, true, _) => Some(false),
            (_, _, &Some(Role::Rail(high))) => Some(high),
            _ => None,
        })
        .collect();
    for (high, own, other) in [(true, Polarity::P, Polarity::N), (false, Polarity::N, Polarity::P)]
    {
        if pins.iter().zip(&rails).any(|(&net, &rail)| rail == Some(high) && meets(net, own)) {
            continue;
        }
        for ((&net, hint), rail) in pins.iter().zip(hints).zip(&mut rails) {
            if rail.is_none()
                && hint.is_none()
                && meets(net, own)
                && !meets(net, other)
                && !is_gate(net)
            {
                *rail = Some(high);
            }
        }
    }
    let role = |((&net, &hint), rail): ((&usize, &Option<Role>), Option<bool>)| match rail {
        Some(high) => Role::Rail(high),
        None if meets(net, Polarity::N) || meets(net, Polarity::P) => Role::Output,
        None if is_gate(net) => Role::Input,
        None => hint.unwrap_or(Role::Unused),
    };
    pins.iter().zip(hints).zip(rails).map(role).collect()
}

/// Where the `roles` of the external nets go against their `hints`, or rest on a name alone.
pub fn remarks(
    network: &SwitchNetwork,
    flat: &Schematic,
    hints: &[Option<Role>],
    roles: &[Role],
) -> CellRemarks {
    let mut remarks = CellRemarks::new();
    let mut supplies = Vec::new();
    for (((name, node), &hint), &role) in flat.external.iter().zip(hints).zip(roles) {
        let net = network.net_of[*node];
        let switches = || network.switches.iter();
        let is_bulk = switches().any(|switch| switch.bulk == net);
        let meets = |polarity: Polarity| {
            switches().any(|switch| switch.polarity == polarity && switch.channel.contains(&net))
        };
        let taken = role.noun();
        remarks.extend(match (role, hint) {
            (Role::Rail(_), Some(hint)) if hint != role => Some(format!(
                "pin names and bulks disagree: `{name}` should be {}, but its bulks make it {taken}; check the order of the pins",
                hint.noun()
            )),
            (_, Some(hint)) if hint != role => Some(format!(
                "`{name}` is declared as {}, but its connections make it {taken}; check `*.PININFO`",
                hint.noun()
            )),
            (Role::Rail(high), _) => {
                let (own, other) =
                    if high { (Polarity::P, Polarity::N) } else { (Polarity::N, Polarity::P) };
                supplies.extend((high && meets(own)).then(|| format!("`{name}`")));
                let is_gate = switches().any(|switch| switch.gate == net);
                (!is_bulk && (meets(other) || is_gate && !meets(own))).then(|| {
                    format!("`{name}` is wired like a signal, but taken as {taken}; rename it if it is none")
                })
            }
            (Role::Unused, _) => Some(format!("`{name}` meets no transistor, and is grounded")),
            _ => None,
        });
    }
    if supplies.len() > 1 {
        remarks.insert(format!("the supplies {} are joined, at --vdd", few_names(supplies)));
    }
    remarks
}

impl Role {
    fn noun(self) -> &'static str {
        match self {
            Role::Rail(true) => "the supply",
            Role::Rail(false) => "ground",
            Role::Input => "an input",
            Role::Output => "an output",
            Role::Unused => "unused",
        }
    }
}
