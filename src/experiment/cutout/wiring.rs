//! What hangs on each net of a chip: its pins, and its wire.

use std::collections::HashSet;

use crate::experiment::fo4::Fo4;
use crate::netlist::{Chip, Extracted, Instance, Net, Notes, Parasitics, Terminal, TerminalId};
use crate::tech::liberty::Ratings;
use crate::tech::{Cell, Technology};

pub struct Wiring<'a> {
    pub chip: &'a Chip,
    pub parasitics: Option<&'a Parasitics>,
    /// For each net, the signal pins on it.
    contacts: Vec<Vec<TerminalId>>,
    output_ports: HashSet<Net>,
}

/// The transistors of an instance, if the library has them with all its signal pins.
pub fn transistors<'a>(tech: &'a Technology, instance: &Instance) -> Option<&'a Cell> {
    let cell = tech.library.drawn(&instance.master.name)?;
    let mut signals = instance.terminals.iter().filter(|it| !it.purpose.is_supply());
    let is_drawn = |terminal: &Terminal| {
        cell.input(&terminal.pin).is_some() || cell.output(&terminal.pin).is_some()
    };
    signals.all(is_drawn).then_some(cell)
}

impl<'a> Wiring<'a> {
    pub fn new(chip: &'a Chip, parasitics: Option<&'a Parasitics>) -> Wiring<'a> {
        let mut contacts = vec![Vec::new(); chip.logic.net_count()];
        for (instance, placed) in chip.instances.iter_enumerated() {
            for (terminal, pin) in placed.terminals.iter().enumerate() {
                if let Some(net) = chip.wires[pin.wire].net
                    && !pin.purpose.is_supply()
                {
                    contacts[net].push(TerminalId { instance, terminal });
                }
            }
        }
        let ports = chip.endpoints.iter().filter(|endpoint| endpoint.instance.is_none());
        Wiring { chip, parasitics, contacts, output_ports: ports.map(|it| it.net).collect() }
    }

    pub fn instance(&self, contact: TerminalId) -> &'a Instance {
        &self.chip.instances[contact.instance]
    }

    pub fn terminal(&self, contact: TerminalId) -> &'a Terminal {
        &self.instance(contact).terminals[contact.terminal]
    }

    pub fn net_on(&self, contact: TerminalId) -> Option<Net> {
        self.chip.wires[self.terminal(contact).wire].net
    }

    /// `None` for an input port, and for a gate that is no cell.
    pub fn driver(&self, net: Net) -> Option<TerminalId> {
        self.contacts[net].iter().copied().find(|&it| self.terminal(it).purpose.is_output())
    }

    pub fn readers(&self, net: Net) -> impl Iterator<Item = TerminalId> {
        self.contacts[net].iter().copied().filter(|&it| !self.terminal(it).purpose.is_output())
    }

    /// The pin that an endpoint is. `None` for a port.
    pub fn contact_of(&self, endpoint: usize) -> Option<TerminalId> {
        let endpoint = &self.chip.endpoints[endpoint];
        self.readers(endpoint.net).find(|&contact| {
            Some(contact.instance) == endpoint.instance
                && Some(&self.terminal(contact).pin) == endpoint.pin.as_ref()
        })
    }

    pub fn is_output_port(&self, net: Net) -> bool {
        self.output_ports.contains(&net)
    }

    pub fn extracted(&self, net: Net) -> Option<&'a Extracted> {
        let &contact = self.contacts[net].first()?;
        self.parasitics?.of(self.chip.wires[self.terminal(contact).wire].root)
    }

    /// As extracted, or else the usual length for each reader.
    pub fn wire_f(&self, net: Net, tech: &Technology) -> f64 {
        let usual_f = || self.readers(net).count() as f64 * tech.loads.wire_f();
        self.extracted(net).map_or_else(usual_f, Extracted::total_f)
    }

    pub fn ratings(&self, contact: TerminalId, tech: &Technology) -> Ratings {
        let cell = tech.liberty.cell(&self.instance(contact).master.name);
        let name = &self.terminal(contact).pin;
        let pin = cell.and_then(|cell| cell.pins.iter().find(|pin| pin.name == **name));
        pin.map(|pin| pin.ratings).unwrap_or_default()
    }

    /// By the Liberty file, or else by the gates behind it, or else as an inverter's.
    pub fn pin_f(&self, contact: TerminalId, tech: &Technology, fo4: Fo4) -> f64 {
        let drawn_f = || {
            let cell = transistors(tech, self.instance(contact))?;
            Some(cell.gate_area_m2(cell.input(&self.terminal(contact).pin)?) * fo4.gate_f_m2)
        };
        self.ratings(contact, tech).capacitance_f.or_else(drawn_f).unwrap_or(fo4.pin_f)
    }

    /// Where the wires come from.
    pub fn notes(&self, tech: &Technology) -> Notes {
        let mut notes = Notes::default();
        notes.say(match self.parasitics {
            None => format!(
                "Each pin has {} fF of wire, which is assumed; --spef gives the extracted \
                 wires.",
                tech.loads.wire_ff
            ),
            Some(Parasitics { label, includes_pins: true, .. }) => format!(
                "{label} counts the pins in its capacitances, so they count twice, and pulses come \
                 out too small. Extract with PIN_CAP NONE."
            ),
            Some(Parasitics { label, .. }) => format!(
                "The wires are those of {label}. Neighbouring wires that take no part in the \
                 transition are held still, so they add load but no crosstalk."
            ),
        });
        notes
    }

    /// Wire, pins and port as one capacitance.
    pub fn load_f(&self, net: Net, tech: &Technology, fo4: Fo4) -> f64 {
        let pins_f: f64 = self.readers(net).map(|reader| self.pin_f(reader, tech, fo4)).sum();
        let port_f = if self.is_output_port(net) { tech.loads.output_f() } else { 0.0 };
        self.wire_f(net, tech) + pins_f + port_f
    }
}
