//! Parses the declarations of nets and ports.

use super::expression::{expression, range};
use super::keywords::refuse_keyword;
use super::tokens::Tokens;
use super::{DeclaredDirection, VerilogParser};
use crate::input::InputError;
use crate::netlist::read::layout::ListEntry;
use crate::netlist::read::syntax::{Expr, ModuleItem};
use crate::netlist::{BusRange, Direction};

/// What a declaration says before its names.
#[derive(Clone, Copy)]
pub struct NetType {
    direction: Option<Direction>,
    /// The value of a supply net.
    supply: Option<bool>,
    signed: bool,
    range: Option<BusRange>,
}

/// The start of a declaration, if one comes next.
pub fn net_type(tokens: &mut Tokens) -> Result<Option<NetType>, InputError> {
    let direction = match tokens.keyword() {
        "input" => Some(Direction::Input),
        "output" => Some(Direction::Output),
        "inout" => Some(Direction::Inout),
        _ => None,
    };
    if direction.is_some() {
        tokens.skip();
    }
    let kind =
        ["wire", "tri", "logic", "supply0", "supply1"].into_iter().find(|word| tokens.accept(word));
    refuse_keyword(tokens)?;
    if direction.is_none() && kind.is_none() {
        return Ok(None);
    }
    let supply = match kind {
        Some("supply0") => Some(false),
        Some("supply1") => Some(true),
        _ => None,
    };
    let signed = tokens.accept("signed");
    Ok(Some(NetType { direction, supply, signed, range: range(tokens)? }))
}

impl VerilogParser {
    /// Parses one name of a declaration, with its value if it has one. Returns the name.
    pub fn declare(
        &mut self,
        tokens: &mut Tokens,
        net_type: NetType,
    ) -> Result<String, InputError> {
        let place = tokens.place();
        let name = tokens.name()?;
        let earlier_range = self.module.ranges.insert(name.clone(), net_type.range);
        if earlier_range.is_none() && !self.module.items.is_empty() {
            self.module.layout.late_nets.insert(name.clone(), self.module.items.len());
        }
        if let Some(attributes) = &self.attributes {
            self.module.layout.net_attributes.push((name.clone(), attributes.clone()));
        }
        if net_type.signed {
            self.module.signed.insert(name.clone());
        }
        let mut conflicts = earlier_range.is_some_and(|range| range != net_type.range);
        if let Some(direction) = net_type.direction {
            let declared = DeclaredDirection { direction, place: place.clone() };
            conflicts |= self.directions.insert(name.clone(), declared).is_some();
        }
        if conflicts {
            let cause = format!("`{name}` conflicts with its earlier declaration");
            return Err(place.error(cause, "give it one range and one direction"));
        }
        let start = tokens.peek().span.start;
        let value = match net_type.supply {
            Some(level) => {
                Expr::Concat(vec![Expr::constant(level)], BusRange::width_of(net_type.range))
            }
            None if tokens.accept("=") => expression(tokens)?,
            None => return Ok(name),
        };
        let span = start..tokens.taken_to.max(start);
        let item = self.module.items.len();
        self.entries.push(ListEntry { span, items: item..item + 1, values: Vec::new() });
        let target = Expr::Name(name.clone());
        self.module.add_item(&place, ModuleItem::Assign { target, value });
        Ok(name)
    }
}
