//! One flat module as a list of statements on named wires, in no format yet.

use crate::netlist::{BitName, BusRange, Direction, Kind, Master, Port};

pub struct Listing<'a> {
    pub(in crate::netlist) name: &'a str,
    pub(in crate::netlist) ports: Vec<ListedPort>,
    /// The wires that are on no port. Only ports are buses.
    pub(in crate::netlist) wires: Vec<String>,
    pub(in crate::netlist) statements: Vec<ListedStatement<'a>>,
    pub(in crate::netlist) aliases: Vec<Alias>,
    /// Whether the cells are connected to more than one set of supply nets.
    pub has_several_supplies: bool,
}

pub struct ListedPort {
    pub name: String,
    pub direction: Direction,
    pub range: Option<BusRange>,
    /// Its bits, for a format that has no `inout`. Such a bit is an output if the logic drives it.
    pub input_bits: Vec<BitName>,
    pub output_bits: Vec<BitName>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ListedSignal {
    Wire(BitName),
    /// `None` is x.
    Constant(Option<bool>),
}

/// A wire that is another name for a signal.
pub struct Alias {
    pub name: BitName,
    pub source: ListedSignal,
}

pub enum ListedStatement<'a> {
    /// A gate that is no cell: a constant, or what the user's file wrote as an expression.
    Operator(ListedGate<'a>),
    Instance(ListedInstance<'a>),
}

/// An operator, or one output of a cell.
pub struct ListedGate<'a> {
    pub kind: &'a Kind,
    pub inputs: Vec<ListedSignal>,
    pub output: ListedSignal,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct ListedPin<'a> {
    pub name: &'a str,
    /// The lowest first.
    pub bits: Vec<ListedSignal>,
}

pub struct ListedInstance<'a> {
    pub name: String,
    pub cell: &'a str,
    /// Whether a repair added it.
    pub is_new: bool,
    /// `None` unless the user's file had the instance.
    pub master: Option<&'a Master>,
    pub pins: Vec<ListedPin<'a>>,
    /// A gate for each output. Empty if gates cannot describe it, as with state or power pins.
    pub gates: Vec<ListedGate<'a>>,
}

impl ListedPort {
    /// Without its bits yet.
    pub fn new<N>(port: &Port<N>, direction: Direction) -> ListedPort {
        ListedPort {
            name: port.name.clone(),
            direction,
            range: port.range,
            input_bits: Vec::new(),
            output_bits: Vec::new(),
        }
    }
}

impl ListedSignal {
    pub fn wire(name: String) -> ListedSignal {
        ListedSignal::Wire(BitName::whole(name))
    }
}

impl<'a> ListedPin<'a> {
    pub fn single(name: &'a str, signal: &ListedSignal) -> ListedPin<'a> {
        ListedPin { name, bits: vec![signal.clone()] }
    }
}

impl<'a> ListedInstance<'a> {
    /// The cell whose outputs are `gates`, which have the same inputs.
    pub fn of_gates(name: String, gates: Vec<ListedGate<'a>>) -> ListedInstance<'a> {
        let kind: &'a Kind = gates[0].kind;
        let mut pins = Vec::new();
        for (pin, signal) in kind.pins.iter().zip(&gates[0].inputs) {
            pins.push(ListedPin::single(pin, signal));
        }
        for gate in &gates {
            pins.push(ListedPin::single(&gate.kind.output, &gate.output));
        }
        ListedInstance { name, cell: &kind.name, is_new: false, master: None, pins, gates }
    }
}

impl ListedStatement<'_> {
    /// All that it reads or drives.
    pub fn signals(&self) -> Vec<&ListedSignal> {
        match self {
            ListedStatement::Operator(gate) => gate.inputs.iter().chain([&gate.output]).collect(),
            ListedStatement::Instance(instance) => {
                instance.pins.iter().flat_map(|pin| &pin.bits).collect()
            }
        }
    }
}

impl<'a> Listing<'a> {
    pub(super) fn instances(&self) -> impl Iterator<Item = &ListedInstance<'a>> {
        self.statements.iter().filter_map(|statement| match statement {
            ListedStatement::Instance(instance) => Some(instance),
            ListedStatement::Operator(_) => None,
        })
    }

    /// The names of the instances that a repair added.
    pub fn added(&self) -> impl Iterator<Item = &str> {
        self.instances().filter(|instance| instance.is_new).map(|instance| &*instance.name)
    }
}
