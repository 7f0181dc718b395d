//! What both formats say: modules of nets, assignments and instances.

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use crate::input::InputError;

/// The remedy for anything that holds state.
pub const CUT_OUT_LOGIC: &str =
    "cut out the combinational logic between the registers, and pass that alone";

#[derive(Clone, Debug)]
pub struct Place {
    pub file: Rc<Path>,
    pub line: usize,
}

impl Place {
    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(cause, remedy).at(&self.file, self.line)
    }

    pub fn past_limit(&self, limit: usize, what: &str) -> InputError {
        let cause = format!("this exceeds the limit of {limit} {what}");
        self.error(cause, "split it up, or pass a smaller part of the circuit")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Input,
    Output,
}

/// The indices of a bus's first and last bit.
pub type Range = (i64, i64);

pub fn width_of(range: Option<Range>) -> usize {
    range.map_or(1, |(first, last)| first.abs_diff(last) as usize + 1)
}

pub struct Module {
    pub name: String,
    pub place: Place,
    pub ports: Vec<(String, Direction)>,
    /// Declared nets. Any other name is a single wire.
    pub ranges: HashMap<String, Option<Range>>,
    pub items: Vec<(Place, Item)>,
}

impl Module {
    pub fn new(name: String, place: Place) -> Module {
        Module { name, place, ports: Vec::new(), ranges: HashMap::new(), items: Vec::new() }
    }

    pub fn instances(&self) -> impl Iterator<Item = (&Place, &Instance)> {
        self.items.iter().filter_map(|(place, item)| match item {
            Item::Instance(instance) => Some((place, instance)),
            Item::Assign { .. } => None,
        })
    }
}

pub enum Item {
    Assign { target: Expr, value: Expr },
    Instance(Instance),
}

pub struct Instance {
    /// The name of a module or cell.
    pub of: String,
    pub name: String,
    pub connections: Vec<Connection>,
}

pub struct Connection {
    /// `None` if it goes by position.
    pub pin: Option<String>,
    /// `None` if left open.
    pub value: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Expr {
    Name(String),
    Select(String, Range),
    /// The lowest bit first; `None` is x or z. Zeros fill it up to the width, unless it leads with x.
    Constant {
        bits: Vec<Option<bool>>,
        width: usize,
    },
    /// The parts, the highest first, repeated a number of times.
    Concat(Vec<Expr>, usize),
    /// Something that must be one bit wide.
    Bit(Box<Expr>),
    /// A standard cell on each bit of the operands.
    Gate(String, Vec<Expr>),
    Reduce(Operator, Box<Expr>),
    /// The condition, and the values if it is true and if it is false.
    Choose(Box<[Expr; 3]>),
    /// A constant, shifted right: how Yosys writes a look-up table.
    Table(Box<[Expr; 2]>),
}

impl Expr {
    pub fn constant(value: bool) -> Expr {
        Expr::Constant { bits: vec![Some(value)], width: 1 }
    }

    pub fn inverted(self) -> Expr {
        Expr::Gate("INV_X1".into(), vec![self])
    }

    pub fn bit(self) -> Expr {
        Expr::Bit(Box::new(self))
    }

    pub fn operands(&self) -> &[Expr] {
        match self {
            Expr::Name(_) | Expr::Select(..) | Expr::Constant { .. } => &[],
            Expr::Concat(operands, _) | Expr::Gate(_, operands) => operands,
            Expr::Bit(operand) | Expr::Reduce(_, operand) => std::slice::from_ref(operand),
            Expr::Choose(operands) => &operands[..],
            Expr::Table(operands) => &operands[..],
        }
    }

    pub fn depth(&self) -> usize {
        1 + self.operands().iter().map(Expr::depth).max().unwrap_or(0)
    }
}

/// An associative operator, as the cells that compute it and its complement.
#[derive(Clone, Copy, Debug)]
pub struct Operator {
    pub cell: &'static str,
    complement: &'static str,
}

impl Operator {
    pub const AND: Operator = Operator { cell: "AND2_X1", complement: "NAND2_X1" };
    pub const OR: Operator = Operator { cell: "OR2_X1", complement: "NOR2_X1" };
    pub const XOR: Operator = Operator { cell: "XOR2_X1", complement: "XNOR2_X1" };
    pub const XNOR: Operator = Operator { cell: "XNOR2_X1", complement: "XOR2_X1" };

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

/// Yosys's internal gates: the standard cell for each, and the names that Yosys gives to that
/// cell's pins, the output last. `!` adds an inverter.
const YOSYS_GATES: &[(&str, &str, &str)] = &[
    ("$_BUF_", "BUF_X1", "A Y"),
    ("$_NOT_", "INV_X1", "A Y"),
    ("$_AND_", "AND2_X1", "A B Y"),
    ("$_OR_", "OR2_X1", "A B Y"),
    ("$_NAND_", "NAND2_X1", "A B Y"),
    ("$_NOR_", "NOR2_X1", "A B Y"),
    ("$_XOR_", "XOR2_X1", "A B Y"),
    ("$_XNOR_", "XNOR2_X1", "A B Y"),
    ("$_ANDNOT_", "AND2_X1", "A !B Y"),
    ("$_ORNOT_", "OR2_X1", "A !B Y"),
    ("$_MUX_", "MUX2_X1", "A B S Y"),
    ("$_NMUX_", "MUX2_X1", "A B S !Y"),
    ("$_AOI3_", "AOI21_X1", "C A B Y"),
    ("$_OAI3_", "OAI21_X1", "C A B Y"),
    ("$_AOI4_", "AOI22_X1", "A B C D Y"),
    ("$_OAI4_", "OAI22_X1", "A B C D Y"),
];

impl Instance {
    /// The instance as an item. One of Yosys's internal gates becomes an assignment.
    pub fn into_item(self, place: &Place) -> Result<Item, InputError> {
        let Some(&(_, cell, pins)) = YOSYS_GATES.iter().find(|gate| gate.0 == self.of) else {
            return Ok(Item::Instance(self));
        };
        let net = |pin: &str| {
            let pin = pin.trim_start_matches('!');
            let connection = self.connections.iter().find(|it| it.pin.as_deref() == Some(pin));
            connection.and_then(|it| it.value.clone()).map(Expr::bit).ok_or_else(|| {
                let cause = format!("pin `{pin}` of `{}` is not connected", self.of);
                place.error(cause, "connect it by name")
            })
        };
        let signed = |pin: &str, value: Expr| {
            if pin.starts_with('!') { value.inverted() } else { value }
        };
        let (inputs, output) = pins.rsplit_once(' ').expect("an input and an output");
        let operands = inputs.split(' ').map(|pin| Ok(signed(pin, net(pin)?)));
        let gate = Expr::Gate(cell.into(), operands.collect::<Result<_, InputError>>()?);
        Ok(Item::Assign { target: net(output)?, value: signed(output, gate) })
    }
}
