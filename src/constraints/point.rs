//! The places on a net where a constraint can sit.
//!
//! A net is a tree. It runs from its driver through the pins of modules to the pins of cells, and a
//! constraint holds only behind its own point.

use std::collections::HashMap;

use crate::netlist::{Chip, DeclaredPort, Direction, GateId, InstanceId, Net, Terminal, Wire};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Point {
    /// The driver of a net: an input port or an output pin.
    Driver(Net),
    /// A pin of a module, or the left side of an assignment.
    Wire(Wire),
    /// An input pin of a cell, by its index among the terminals.
    Pin {
        instance: InstanceId,
        terminal: usize,
    },
    OutputPort(Wire),
}

impl Point {
    pub fn on_wire(chip: &Chip, wire: Wire) -> Point {
        match (chip.wires[wire].feeder, chip.wires[wire].net) {
            (None, Some(net)) => Point::Driver(net),
            _ => Point::Wire(wire),
        }
    }

    pub fn on_terminal(chip: &Chip, instance: InstanceId, terminal: usize) -> Point {
        let connection = &chip.instances[instance].terminals[terminal];
        if connection.purpose.is_output() {
            Point::on_wire(chip, connection.wire)
        } else {
            Point::Pin { instance, terminal }
        }
    }

    /// One for each pin of the gate.
    pub fn on_gate(chip: &Chip, gate: GateId) -> impl Iterator<Item = Point> {
        let origin = &chip.origins[gate];
        let pin_names = &chip.logic.kind_of(gate).pins;
        chip.logic.gates[gate].inputs.iter().enumerate().map(move |(pin, &net)| {
            let wire = origin.inputs.get(pin).filter(|&&wire| chip.wires[wire].net == Some(net));
            let Some(&wire) = wire else { return Point::Driver(net) };
            let on_cell = origin.instance.and_then(|instance| {
                let cell = &chip.instances[instance];
                // The gate inside a clock gate has other pin names than its cell.
                let terminal = cell.terminals.iter().position(|terminal| {
                    let is_named = cell.is_register() || *terminal.pin == pin_names[pin];
                    terminal.wire == wire && is_named && !terminal.purpose.is_output()
                })?;
                Some(Point::Pin { instance, terminal })
            });
            on_cell.unwrap_or_else(|| Point::on_wire(chip, wire))
        })
    }

    /// One for each endpoint of the chip.
    pub fn on_endpoints(chip: &Chip) -> Vec<Point> {
        let mut points: HashMap<String, Point> = HashMap::new();
        for DeclaredPort { port, .. } in
            chip.ports.iter().filter(|it| it.direction != Direction::Input)
        {
            points.extend(port.bit_names().zip(port.nets.iter().copied().map(Point::OutputPort)));
        }
        let mut cut: Vec<InstanceId> = chip.endpoints.iter().filter_map(|it| it.instance).collect();
        cut.dedup();
        for instance in cut {
            let cell = &chip.instances[instance];
            for (terminal, pin) in cell.terminals.iter().map(Terminal::name).enumerate() {
                points.insert(format!("{}/{pin}", cell.name), Point::Pin { instance, terminal });
            }
        }
        let on_endpoint = chip.endpoints.iter().map(|endpoint| {
            let named = points.get(&endpoint.name).copied();
            let on_net = named.filter(|point| point.net(chip) == Some(endpoint.net));
            on_net.unwrap_or(Point::Driver(endpoint.net))
        });
        on_endpoint.collect()
    }

    /// `None` if it carries nothing that the logic reads.
    pub fn net(self, chip: &Chip) -> Option<Net> {
        match self {
            Point::Driver(net) => Some(net),
            Point::Wire(wire) | Point::OutputPort(wire) => chip.wires[wire].net,
            Point::Pin { instance, terminal } => {
                chip.wires[chip.instances[instance].terminals[terminal].wire].net
            }
        }
    }

    /// This point, and then those before it, up to the driver of its net.
    pub fn upstream(self, chip: &Chip) -> impl Iterator<Item = Point> {
        std::iter::successors(Some(self), |&point| {
            let wire = match point {
                Point::Driver(_) => return None,
                Point::Wire(wire) => chip.wires[wire].feeder?,
                Point::OutputPort(wire) => wire,
                Point::Pin { instance, terminal } => {
                    chip.instances[instance].terminals[terminal].wire
                }
            };
            Some(Point::on_wire(chip, wire))
        })
    }

    /// As [`Point::upstream`], and on through buffers and inverters.
    pub fn upstream_through_buffers(self, chip: &Chip) -> impl Iterator<Item = Point> {
        let before_buffer = |point: &Point| {
            let gate = chip.logic.driver(point.net(chip)?)?;
            if chip.logic.gates[gate].inputs.len() == 1 {
                Point::on_gate(chip, gate).next()
            } else {
                None
            }
        };
        std::iter::successors(Some(self), before_buffer).flat_map(|point| point.upstream(chip))
    }

    pub fn name(self, chip: &Chip) -> String {
        match self {
            Point::Driver(net) => chip.net_name(net),
            Point::Wire(wire) | Point::OutputPort(wire) => chip.wires[wire].name.clone(),
            Point::Pin { instance, terminal } => {
                let cell = &chip.instances[instance];
                format!("{}/{}", cell.name, cell.terminals[terminal].name())
            }
        }
    }
}
