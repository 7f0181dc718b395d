//! What all formats say: modules of nets, assignments and instances.

use std::collections::{HashMap, HashSet};

use super::MAX_BITS;
use super::layout::SourceLayout;
use crate::input::InputError;
use crate::netlist::{BusRange, Direction, Place};

pub fn check_width(width: usize, place: &Place) -> Result<usize, InputError> {
    if width > MAX_BITS { Err(place.past_limit(MAX_BITS, "bits in a bus")) } else { Ok(width) }
}

pub struct Module {
    pub name: String,
    pub place: Place,
    pub ports: Vec<ModulePort>,
    /// Declared nets. Any other name is a single wire.
    pub ranges: HashMap<String, Option<BusRange>>,
    pub signed: HashSet<String>,
    pub items: Vec<PlacedItem>,
    /// Where its first `.names` stands.
    pub cover: Option<Place>,
    /// The parameters that it declares. None of them changes its structure.
    pub parameters: HashSet<String>,
    /// Set if it is more than gates. That matters only if no library stands in for it.
    pub unread: Option<Unread>,
    /// Empty for any format but Verilog.
    pub layout: SourceLayout,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ModulePort {
    pub name: String,
    pub direction: Direction,
}

pub struct PlacedItem {
    pub place: Place,
    pub item: ModuleItem,
}

/// What is known of a module that is more than gates.
pub struct Unread {
    pub fault: InputError,
    /// The names in what was skipped, among them those of any modules that it holds.
    pub mentions: HashSet<String>,
    /// Whether it is a user-defined primitive, which is never a design.
    pub is_primitive: bool,
}

impl Module {
    pub fn new(name: String, place: Place) -> Module {
        Module {
            name,
            place,
            ports: Vec::new(),
            ranges: HashMap::new(),
            signed: HashSet::new(),
            items: Vec::new(),
            cover: None,
            parameters: HashSet::new(),
            unread: None,
            layout: SourceLayout::default(),
        }
    }

    pub fn add_port(&mut self, name: impl Into<String>, direction: Direction) {
        self.ports.push(ModulePort { name: name.into(), direction });
    }

    pub fn add_item(&mut self, place: &Place, item: ModuleItem) {
        self.items.push(PlacedItem { place: place.clone(), item });
    }

    /// Whether it only declares its ports, as for a black box.
    pub fn is_stub(&self) -> bool {
        self.items.is_empty() && self.unread.is_none()
    }

    pub fn check_ports(&self) -> Result<(), InputError> {
        let mut seen = HashSet::new();
        match self.ports.iter().find(|port| !seen.insert(*port)) {
            Some(ModulePort { name, .. }) => {
                Err(self.place.error(format!("port `{name}` is listed twice"), "list it once"))
            }
            None => Ok(()),
        }
    }

    pub fn instances(&self) -> impl Iterator<Item = (&Place, &InstanceSyntax)> {
        self.items.iter().filter_map(|PlacedItem { place, item }| match item {
            ModuleItem::Instance(instance) => Some((place, instance)),
            ModuleItem::Assign { .. } => None,
        })
    }
}

pub enum ModuleItem {
    Assign { target: Expr, value: Expr },
    Instance(InstanceSyntax),
}

pub struct InstanceSyntax {
    /// The name of a module or cell.
    pub of: String,
    pub name: String,
    /// The indices of an array of instances.
    pub range: Option<BusRange>,
    pub connections: Vec<PortConnection>,
    /// The names of the parameters that it sets.
    pub parameters: Vec<String>,
}

/// A value that an instance sets.
pub struct Parameter {
    pub name: String,
    /// `None` for anything but bits, such as a string or a real number.
    pub value: Option<Expr>,
}

pub fn unexpected_parameters(of: &str, place: &Place) -> InputError {
    let cause = format!("this instance of `{of}` has parameters");
    place.error(cause, "map the design to plain cells, for example with Yosys's `techmap`")
}

pub struct PortConnection {
    /// `None` if it goes by position.
    pub pin: Option<String>,
    /// `None` if left open.
    pub value: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Expr {
    Name(String),
    Select(String, BusRange),
    /// The lowest bit first; `None` is x or z. Zeros fill it up to the width, unless it leads with x.
    Constant {
        bits: Vec<Option<bool>>,
        width: usize,
    },
    /// So many bits of z.
    Floating(usize),
    /// The parts, the highest first, repeated a number of times.
    Concat(Vec<Expr>, usize),
    /// The share of one of an array of `copies`, counted from the lowest. All share a single bit.
    Element {
        of: Box<Expr>,
        copy: usize,
        copies: usize,
    },
    /// Something that must be one bit wide.
    Bit(Box<Expr>),
    /// A standard cell on each bit of the operands.
    Gate(String, Vec<Expr>),
    Reduce(VerilogOperator, Box<Expr>),
    /// The condition, and the values if it is true and if it is false.
    Choose(Box<[Expr; 3]>),
    /// A constant, shifted right: how Yosys writes a look-up table.
    Table(Box<[Expr; 2]>),
}

impl Expr {
    pub fn constant(value: bool) -> Expr {
        Expr::Constant { bits: vec![Some(value)], width: 1 }
    }

    /// Digits as Yosys writes them, the highest first. Any but 0 and 1 is x.
    pub fn binary(digits: &str) -> Expr {
        let digit = |symbol: char| symbol.to_digit(2).map(|digit| digit == 1);
        let bits: Vec<Option<bool>> = digits.chars().rev().take(MAX_BITS).map(digit).collect();
        Expr::Constant { width: bits.len(), bits }
    }

    pub fn inverted(self) -> Expr {
        Expr::Gate("INV_X1".into(), vec![self])
    }

    pub fn bit(self) -> Expr {
        Expr::Bit(Box::new(self))
    }

    pub fn operands(&self) -> &[Expr] {
        match self {
            Expr::Name(_) | Expr::Select(..) | Expr::Constant { .. } | Expr::Floating(_) => &[],
            Expr::Concat(operands, _) | Expr::Gate(_, operands) => operands,
            Expr::Bit(operand) | Expr::Element { of: operand, .. } | Expr::Reduce(_, operand) => {
                std::slice::from_ref(operand)
            }
            Expr::Choose(operands) => &operands[..],
            Expr::Table(operands) => &operands[..],
        }
    }

    /// Whether it only names wires.
    pub fn is_wiring(&self) -> bool {
        matches!(
            self,
            Expr::Name(_)
                | Expr::Select(..)
                | Expr::Concat(_, 1)
                | Expr::Element { .. }
                | Expr::Bit(_)
        ) && self.operands().iter().all(Expr::is_wiring)
    }

    /// Each net that it names, as often as it does.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Expr::Name(name) | Expr::Select(name, _) => vec![name],
            _ => self.operands().iter().flat_map(Expr::names).collect(),
        }
    }

    pub fn size(&self) -> usize {
        1 + self.operands().iter().map(Expr::size).sum::<usize>()
    }

    pub fn depth(&self) -> usize {
        1 + self.operands().iter().map(Expr::depth).max().unwrap_or(0)
    }
}

/// An associative operator, as the cells that compute it and its complement.
#[derive(Clone, Copy, Debug)]
pub struct VerilogOperator {
    pub cell: &'static str,
    complement: &'static str,
}

impl VerilogOperator {
    pub const AND: VerilogOperator = VerilogOperator { cell: "AND2_X1", complement: "NAND2_X1" };
    pub const OR: VerilogOperator = VerilogOperator { cell: "OR2_X1", complement: "NOR2_X1" };
    pub const XOR: VerilogOperator = VerilogOperator { cell: "XOR2_X1", complement: "XNOR2_X1" };
    pub const XNOR: VerilogOperator = VerilogOperator { cell: "XNOR2_X1", complement: "XOR2_X1" };

    /// One of Verilog's gates, such as `nand`, on at least one input.
    pub fn primitive(gate: &str, inputs: Vec<Expr>) -> Option<Expr> {
        Some(match (gate, inputs.len()) {
            ("and" | "nand", _) => VerilogOperator::AND.tree(inputs, gate == "nand"),
            ("or" | "nor", _) => VerilogOperator::OR.tree(inputs, gate == "nor"),
            ("xor" | "xnor", _) => VerilogOperator::XOR.tree(inputs, gate == "xnor"),
            ("not", 1) => Expr::Gate("INV_X1".into(), inputs),
            ("buf", 1) => Expr::Gate("BUF_X1".into(), inputs),
            _ => return None,
        })
    }

    /// A balanced tree over at least one operand. Grouping changes no ternary value.
    pub fn tree(self, mut operands: Vec<Expr>, invert: bool) -> Expr {
        if operands.len() == 1 {
            let only = operands.remove(0);
            return if invert { only.inverted() } else { only };
        }
        let right = operands.split_off(operands.len().div_ceil(2));
        let halves = vec![self.tree(operands, false), self.tree(right, false)];
        Expr::Gate(if invert { self.complement } else { self.cell }.into(), halves)
    }
}

impl InstanceSyntax {
    /// A single instance without parameters.
    pub fn new(of: &str, name: String, connections: Vec<PortConnection>) -> InstanceSyntax {
        InstanceSyntax { of: of.into(), name, range: None, connections, parameters: Vec::new() }
    }

    /// A register that is named after the net `output`. Its pins are on plain nets.
    pub fn register<'a>(
        of: &str,
        output: &str,
        pins: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> InstanceSyntax {
        let connections =
            pins.into_iter().map(|(pin, net)| PortConnection::named(pin, Expr::Name(net.into())));
        InstanceSyntax::new(of, format!("{output}$reg"), connections.collect())
    }
}

impl PortConnection {
    pub fn named(pin: &str, value: Expr) -> PortConnection {
        PortConnection { pin: Some(pin.into()), value: Some(value) }
    }
}
