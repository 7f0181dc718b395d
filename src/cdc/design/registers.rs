//! Each stored bit of a chip, with its behaviour wired to the chip's endpoints.

use std::collections::HashMap;

use crate::netlist::{Behaviour, Body, Chip, InstanceId, Kind, Net, Purpose};

/// What one pin of a [`RegisterFunction`] reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    Pin {
        endpoint: usize,
        net: Net,
    },
    /// The stored bit, which is the register's output or its complement.
    State {
        output: Net,
        inverted: bool,
    },
    ImplicitClock,
}

/// A function inside a register.
pub struct RegisterFunction<'a> {
    pub kind: &'a Kind,
    pub operands: Vec<Operand>,
    /// Whether the output of the register shows its complement.
    pub inverted: bool,
}

/// Its functions are stated for the register's output, which may be the complement of the stored
/// bit.
pub struct Register<'a> {
    pub is_latch: bool,
    pub clock: RegisterFunction<'a>,
    pub next: RegisterFunction<'a>,
    /// What forces the output to 0, and to 1.
    pub forces: [RegisterFunction<'a>; 2],
}

impl RegisterFunction<'_> {
    pub fn endpoints(&self) -> impl Iterator<Item = usize> {
        self.operands.iter().filter_map(|operand| match operand {
            Operand::Pin { endpoint, .. } => Some(*endpoint),
            _ => None,
        })
    }

    pub fn nets(&self) -> impl Iterator<Item = Net> {
        self.operands.iter().filter_map(|operand| match operand {
            Operand::Pin { net, .. } => Some(*net),
            _ => None,
        })
    }
}

impl Register<'_> {
    /// The nets that its output follows without a clock edge: resets, and a latch's data.
    pub fn unclocked_nets(&self) -> impl Iterator<Item = Net> {
        self.reset_nets().chain(self.next.nets().filter(|_| self.is_latch))
    }

    pub fn reset_nets(&self) -> impl Iterator<Item = Net> {
        self.forces.iter().flat_map(RegisterFunction::nets)
    }

    /// The pins on which it can sample M.
    pub fn sampled_endpoints(&self) -> impl Iterator<Item = usize> {
        self.next.endpoints().chain(self.forces.iter().flat_map(RegisterFunction::endpoints))
    }
}

/// The endpoint on each pin of each instance.
type EndpointsByPin<'a> = HashMap<InstancePin<'a>, usize>;

#[derive(PartialEq, Eq, Hash)]
struct InstancePin<'a> {
    instance: InstanceId,
    pin: &'a str,
}

/// For each source, its register. `None` also for one whose behaviour is not known.
pub fn of_sources(chip: &Chip) -> Vec<Option<Register<'_>>> {
    let mut pins: EndpointsByPin = HashMap::new();
    for (at, endpoint) in chip.endpoints.iter().enumerate() {
        if let Some(instance) = endpoint.instance
            && let Some(pin) = endpoint.pin.as_deref()
        {
            pins.insert(InstancePin { instance, pin }, at);
        }
    }
    Net::first(chip.sources.len()).map(|source| connect(chip, &pins, source)).collect()
}

/// The register that drives `output`, with its functions connected to its pins.
fn connect<'a>(chip: &'a Chip, pins: &EndpointsByPin, output: Net) -> Option<Register<'a>> {
    let id = chip.sources[output].instance?;
    let instance = &chip.instances[id];
    let shown = instance.terminals.iter().find(|terminal| {
        terminal.purpose.is_output() && chip.wires[terminal.wire].net == Some(output)
    });
    let (bit, inverted) = match (&instance.master.body, shown.map(|it| it.purpose)) {
        (Body::ClockGate { .. }, _) => (0, false),
        (Body::Register, Some(Purpose::State { bit, inverted })) => (bit, inverted),
        _ => return None,
    };
    let behaviour = instance.master.behaviours.get(bit)?;
    let operand = |name: &String| match name.as_str() {
        Behaviour::STATE => Some(Operand::State { output, inverted }),
        Behaviour::IMPLICIT_CLOCK => Some(Operand::ImplicitClock),
        pin => {
            let endpoint = *pins.get(&InstancePin { instance: id, pin })?;
            Some(Operand::Pin { endpoint, net: chip.endpoints[endpoint].net })
        }
    };
    let function = |kind: &'a Kind, inverted: bool| {
        let operands = kind.pins.iter().map(operand).collect::<Option<_>>()?;
        Some(RegisterFunction { kind, operands, inverted })
    };
    let mut forces = [function(&behaviour.clear, false)?, function(&behaviour.preset, false)?];
    if inverted {
        forces.reverse();
    }
    let register = Register {
        is_latch: behaviour.is_latch,
        clock: function(&behaviour.clock, false)?,
        next: function(&behaviour.next, inverted)?,
        forces,
    };
    // A cell that feeds its own state back without a clock is more than these rules know.
    let is_state = |operand: &Operand| matches!(operand, Operand::State { .. });
    let reads_state = |function: &RegisterFunction| function.operands.iter().any(is_state);
    let is_plain = !register.forces.iter().any(reads_state) && !reads_state(&register.clock);
    if is_plain { Some(register) } else { None }
}
