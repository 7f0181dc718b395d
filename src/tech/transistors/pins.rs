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

impl Role {
    pub fn is_rail(self) -> bool {
        matches!(self, Role::Rail(_))
    }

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

/// A port of a subcircuit, or a global net that it uses.
pub struct ExternalPin {
    /// A port's is spelt as in the file.
    pub name: String,
    pub is_port: bool,
    /// Of the schematic.
    pub node: usize,
    /// Of the switch network.
    pub net: usize,
    /// What `*.PININFO` or its name suggests.
    pub hint: Option<Role>,
    pub role: Role,
}

/// Those of `pins` that have this role.
pub fn having(pins: &[ExternalPin], role: Role) -> impl Iterator<Item = &ExternalPin> {
    pins.iter().filter(move |pin| pin.role == role)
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
    flat.external.iter().map(|net| hint(&net.name)).collect()
}

/// The ports of `subcircuit` and then its global nets, each with its role.
pub fn identify(
    subcircuit: &Subcircuit,
    flat: &Schematic,
    hints: &[Option<Role>],
    network: &SwitchNetwork,
) -> Vec<ExternalPin> {
    let mut pins = Vec::new();
    for (place, (external, &hint)) in flat.external.iter().zip(hints).enumerate() {
        let port = subcircuit.ports.get(place);
        let net = network.net_of[external.node];
        pins.push(ExternalPin {
            name: port.unwrap_or(&external.name).clone(),
            is_port: port.is_some(),
            node: external.node,
            net,
            hint,
            role: role(network, net, hint),
        });
    }
    for high in [true, false] {
        find_rail_without_bulk(network, &mut pins, high);
    }
    pins
}

/// A bulk marks a rail. Of the rest, a pin on a drain or a source is an output.
fn role(network: &SwitchNetwork, net: usize, hint: Option<Role>) -> Role {
    let is_pmos_bulk = network.is_bulk(net, Polarity::P);
    if is_pmos_bulk != network.is_bulk(net, Polarity::N) {
        Role::Rail(is_pmos_bulk)
    } else if let Some(Role::Rail(high)) = hint {
        Role::Rail(high)
    } else if network.channels_at(net).next().is_some() {
        Role::Output
    } else if network.is_gate(net) {
        Role::Input
    } else {
        hint.unwrap_or(Role::Unused)
    }
}

/// Where the wells have pins of their own, no rail found so far feeds a channel. The rail is then
/// a pin that is on channels of its own polarity only.
fn find_rail_without_bulk(network: &SwitchNetwork, pins: &mut [ExternalPin], high: bool) {
    let own = Polarity::pulling_to(high);
    let other = Polarity::pulling_to(!high);
    if having(pins, Role::Rail(high)).any(|pin| network.has_channel(pin.net, own)) {
        return;
    }
    for pin in pins {
        if !pin.role.is_rail()
            && pin.hint.is_none()
            && network.has_channel(pin.net, own)
            && !network.has_channel(pin.net, other)
            && !network.is_gate(pin.net)
        {
            pin.role = Role::Rail(high);
        }
    }
}

/// Where the roles of `pins` go against their hints, or rest on a name alone.
pub fn remarks(network: &SwitchNetwork, pins: &[ExternalPin]) -> CellRemarks {
    let mut remarks: CellRemarks = pins.iter().filter_map(|pin| remark(network, pin)).collect();
    let supplies: Vec<String> = having(pins, Role::Rail(true))
        .filter(|pin| pin.hint.is_none_or(|hint| hint == pin.role))
        .filter(|pin| network.has_channel(pin.net, Polarity::P))
        .map(|pin| format!("`{}`", pin.name.to_lowercase()))
        .collect();
    if supplies.len() > 1 {
        remarks.insert(format!("the supplies {} are joined, at --vdd", few_names(supplies)));
    }
    remarks
}

fn remark(network: &SwitchNetwork, pin: &ExternalPin) -> Option<String> {
    let name = pin.name.to_lowercase();
    let taken = pin.role.noun();
    if let Some(hint) = pin.hint
        && hint != pin.role
    {
        let expected = hint.noun();
        return Some(if pin.role.is_rail() {
            format!(
                "pin names and bulks disagree: `{name}` should be {expected}, but its bulks make \
                 it {taken}; check the order of the pins"
            )
        } else {
            format!(
                "`{name}` is declared as {expected}, but its connections make it {taken}; check \
                 `*.PININFO`"
            )
        });
    }
    match pin.role {
        Role::Rail(high) if is_wired_like_a_signal(network, pin.net, high) => Some(format!(
            "`{name}` is wired like a signal, but taken as {taken}; rename it if it is none"
        )),
        Role::Unused => Some(format!("`{name}` meets no transistor, and is grounded")),
        _ => None,
    }
}

/// Whether `net`, which is taken as the `high` or the low rail, is not connected as one.
fn is_wired_like_a_signal(network: &SwitchNetwork, net: usize, high: bool) -> bool {
    let is_bulk = Polarity::BOTH.into_iter().any(|polarity| network.is_bulk(net, polarity));
    let feeds_own = network.has_channel(net, Polarity::pulling_to(high));
    let feeds_other = network.has_channel(net, Polarity::pulling_to(!high));
    !is_bulk && (feeds_other || network.is_gate(net) && !feeds_own)
}
