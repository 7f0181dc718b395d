//! Finds what each pin of a cell is for, from what it is connected to.

use super::model::Polarity;
use super::read::{Schematic, Subcircuit};
use super::switch::Network;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The supply if true, else ground.
    Rail(bool),
    Input,
    Output,
    Unused,
}

/// The rail that a lower-case net name conventionally stands for.
pub fn rail_by_name(net: &str) -> Option<bool> {
    match net.trim_end_matches('!') {
        "vdd" | "vcc" | "vpwr" | "vpb" | "vnw" => Some(true),
        "0" | "gnd" | "vss" | "vgnd" | "vnb" | "vpw" => Some(false),
        _ => None,
    }
}

/// What `*.PININFO`, or else its name, suggests for each external net of `flat`.
pub fn hints(subcircuit: &Subcircuit, flat: &Schematic) -> Vec<Option<Role>> {
    let lines = subcircuit.annotations.iter().filter(|card| card.keyword == "*.pininfo");
    let declared: Vec<String> =
        lines.flat_map(|card| card.rest.split_whitespace()).map(str::to_lowercase).collect();
    let hint = |net: &str| -> Option<Role> {
        let letter: Option<&str> =
            declared.iter().find_map(|entry| entry.strip_prefix(net)?.strip_prefix(':'));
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
pub fn roles(network: &Network, pins: &[usize], hints: &[Option<Role>]) -> Vec<Role> {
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
