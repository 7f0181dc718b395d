//! Parses a module's header, and joins its list of ports with their declarations.

use std::collections::HashSet;

use super::declarations::net_type;
use super::expression::expression;
use super::tokens::Tokens;
use super::{VerilogParser, parameters};
use crate::input::InputError;
use crate::netlist::read::syntax::{Expr, ModuleItem, check_width};
use crate::netlist::{BusRange, Direction};

/// An entry of a module's port list.
pub enum HeaderPort {
    Net(String),
    /// `.name(value)`, which has another name outside than inside.
    Renamed {
        name: String,
        value: Expr,
    },
}

/// What follows the `.` in a port list.
fn named_port(tokens: &mut Tokens) -> Result<HeaderPort, InputError> {
    let name = tokens.name()?;
    tokens.expect("(")?;
    let value = expression(tokens)?;
    tokens.expect(")")?;
    Ok(match value {
        Expr::Name(inner) if inner == name => HeaderPort::Net(name),
        value => HeaderPort::Renamed { name, value },
    })
}

impl VerilogParser {
    /// The ports. They may be declared right here.
    pub fn header(&mut self, tokens: &mut Tokens) -> Result<Vec<HeaderPort>, InputError> {
        if tokens.accept("#") {
            tokens.expect("(")?;
            if !tokens.accept(")") {
                self.module.parameters.extend(parameters::declarations(tokens, ")")?);
            }
        }
        let mut listed = Vec::new();
        if tokens.accept("(") && !tokens.accept(")") {
            let mut current = None;
            listed = tokens.list(")", |tokens| {
                current = net_type(tokens)?.or(current);
                match current {
                    Some(net_type) => self.declare(tokens, net_type).map(HeaderPort::Net),
                    None if tokens.accept(".") => named_port(tokens),
                    None => tokens.name().map(HeaderPort::Net),
                }
            })?;
            self.module.layout.ports_end = Some(tokens.taken_to - 1);
            self.module.layout.declares_ports = current.is_some();
        }
        tokens.expect(";")?;
        Ok(listed)
    }

    /// Gives the module its ports, once its body has declared their directions.
    pub fn add_ports(&mut self, listed: Vec<HeaderPort>) -> Result<(), InputError> {
        let mut inner_names = Vec::new();
        for port in listed {
            match port {
                HeaderPort::Net(name) => self.plain_port(name)?,
                HeaderPort::Renamed { name, value } => {
                    inner_names.extend(value.names().into_iter().map(String::from));
                    self.renamed_port(name, value)?;
                }
            }
        }
        for name in inner_names {
            self.directions.remove(&name);
        }
        if let Some((name, declared)) = self.directions.iter().min_by_key(|(name, _)| *name) {
            return Err(declared
                .place
                .error(format!("`{name}` is not in the port list"), "add it there"));
        }
        Ok(())
    }

    fn plain_port(&mut self, name: String) -> Result<(), InputError> {
        let Some(declared) = self.directions.remove(&name) else {
            let cause = format!("port `{name}` has no direction, or is listed twice");
            return Err(self.module.place.error(cause, "list it once, as an input or output"));
        };
        self.module.add_port(name, declared.direction);
        Ok(())
    }

    /// Declares a net called `name`, and assigns between it and `value`.
    fn renamed_port(&mut self, name: String, value: Expr) -> Result<(), InputError> {
        let place = self.module.place.clone();
        let refuse = |why: &str| {
            place.error(format!("the named port `{name}` {why}"), "list its nets as plain ports")
        };
        let direction_of = |net: &str| self.directions.get(net).map(|declared| declared.direction);
        let directions: HashSet<Option<Direction>> =
            value.names().into_iter().map(direction_of).collect();
        let direction = match Vec::from_iter(directions)[..] {
            [Some(direction)] if direction != Direction::Inout => direction,
            _ => return Err(refuse("is not made of inputs alone or of outputs alone")),
        };
        let width = self.wiring_width(&value).ok_or_else(|| refuse("is not made of nets"))?;
        let range = BusRange::if_bus(check_width(width, &place)?);
        if self.module.ranges.insert(name.clone(), range).is_some() {
            return Err(refuse("has the name of another net"));
        }
        let outside = Expr::Name(name.clone());
        let item = match direction {
            Direction::Input => ModuleItem::Assign { target: value, value: outside },
            _ => ModuleItem::Assign { target: outside, value },
        };
        self.module.add_item(&place, item);
        self.module.add_port(name, direction);
        Ok(())
    }

    fn wiring_width(&self, value: &Expr) -> Option<usize> {
        match value {
            Expr::Name(name) => Some(BusRange::width_of(*self.module.ranges.get(name)?)),
            Expr::Select(_, range) => Some(range.width()),
            Expr::Concat(parts, 1) => parts.iter().map(|part| self.wiring_width(part)).sum(),
            _ => None,
        }
    }
}
