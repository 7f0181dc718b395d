//! The nets of one instance of a module, and the gates for expressions on them.
//! Lists of wires here have the lowest bit first.

use std::collections::HashMap;

use super::notes::Assumed;
use super::syntax::{Expr, Module, check_width};
use super::wires::Wires;
use crate::input::InputError;
use crate::netlist::{BitName, BusRange, Wire};

/// The most inputs of a look-up table: its constant then is as wide as a bus may be.
const MAX_TABLE_INPUTS: usize = super::MAX_BITS.ilog2() as usize;

pub struct ModuleScope<'a> {
    module: &'a Module,
    /// The path of instances that leads here, such as `u1.u2.`.
    pub prefix: String,
    pub nets: HashMap<String, Vec<Wire>>,
}

impl<'a> ModuleScope<'a> {
    pub fn new(module: &'a Module, prefix: String) -> ModuleScope<'a> {
        ModuleScope { module, prefix, nets: HashMap::new() }
    }

    pub fn range(&self, name: &str) -> Option<BusRange> {
        self.module.ranges.get(name).copied().flatten()
    }

    /// Makes an `inout` port the very wires that it is connected to.
    pub fn bind(&mut self, name: &str, wires: Vec<Wire>) {
        self.nets.insert(name.into(), wires);
    }

    /// The wires of a net, made on first use.
    pub fn net(&mut self, wires: &mut Wires, name: &str) -> Result<&[Wire], InputError> {
        wires.spend_on_name(name)?;
        if !self.nets.contains_key(name) {
            let range = self.range(name);
            let bit = |offset: usize| {
                let index = range.map(|range| range.index_from_last(offset));
                wires.add(BitName { net: format!("{}{name}", self.prefix), index }.to_string())
            };
            let bits = (0..BusRange::width_of(range)).map(bit).collect::<Result<_, _>>()?;
            self.nets.insert(name.into(), bits);
        }
        Ok(&self.nets[name])
    }

    fn select(
        &mut self,
        wires: &mut Wires,
        name: &str,
        part: BusRange,
    ) -> Result<Vec<Wire>, InputError> {
        let offset = |index: i64| self.range(name)?.offset_from_last(index);
        if let (Some(low), Some(high)) = (offset(part.last), offset(part.first))
            && low <= high
        {
            return Ok(self.net(wires, name)?[low..=high].to_vec());
        }
        let BusRange { first, last } = part;
        let bits = if first == last { first.to_string() } else { format!("{first}:{last}") };
        let cause = format!("`{name}[{bits}]` does not fit the declaration of `{name}`");
        Err(wires.place.error(cause, "declare the bus, and keep to its range and order"))
    }

    /// The wires that `expr` names, as something to drive.
    pub fn target(&mut self, wires: &mut Wires, expr: &Expr) -> Result<Vec<Wire>, InputError> {
        if !expr.is_wiring() {
            let remedy = "put a net, a part of a bus or a concatenation of those there";
            return Err(wires.place.error("a constant or an expression cannot be driven", remedy));
        }
        self.natural(wires, expr)
    }

    /// Drives `target` with `value`, and names the new gates after it.
    pub fn assign(
        &mut self,
        wires: &mut Wires,
        target: &[Wire],
        value: &Expr,
    ) -> Result<(), InputError> {
        let first_new = wires.names.len();
        for (&wire, source) in target.iter().zip(self.lower(wires, value, target.len())?) {
            wires.alias(wire, source)?;
            if wires.names[source].is_empty() {
                wires.names[source] = wires.names[wire].clone();
            }
        }
        let inner: Vec<Wire> = (first_new..wires.names.len())
            .map(Wire::new)
            .filter(|&it| wires.names[it].is_empty())
            .collect();
        for (count, wire) in inner.into_iter().enumerate() {
            let name = format!("{}~{}", wires.names[target[0]], count + 1);
            wires.spend_on_name(&name)?;
            wires.names[wire] = name;
        }
        Ok(())
    }

    /// Refuses a connection of another width. Only a constant may be cut or padded.
    pub fn check_fit(
        &self,
        wires: &mut Wires,
        expr: &Expr,
        width: usize,
        what: &str,
    ) -> Result<(), InputError> {
        let found = self.width(wires, expr)?;
        if found == width || matches!(expr, Expr::Constant { .. } | Expr::Floating(_)) {
            return Ok(());
        }
        let cause = format!("{what} has width {width}, but is connected to {found} bits");
        Err(wires.place.error(cause, "select or concatenate bits to make the widths equal"))
    }

    /// The width that `expr` has on its own, by Verilog's rules.
    pub fn width(&self, wires: &mut Wires, expr: &Expr) -> Result<usize, InputError> {
        wires.spend(1)?;
        let mut widths = |operands: &[Expr]| -> Result<Vec<usize>, InputError> {
            operands.iter().map(|operand| self.width(wires, operand)).collect()
        };
        let width = match expr {
            Expr::Name(name) => BusRange::width_of(self.range(name)),
            Expr::Select(_, range) => range.width(),
            Expr::Constant { width, .. } | Expr::Floating(width) => *width,
            Expr::Concat(parts, count) => widths(parts)?.iter().sum::<usize>() * count,
            Expr::Bit(_) | Expr::Reduce(..) => 1,
            Expr::Element { of, copies, .. } => match self.width(wires, of)? {
                1 => 1,
                all if all.is_multiple_of(*copies) => all / copies,
                all => {
                    let cause = format!("{all} bits do not divide among an array of {copies}");
                    return Err(wires.place.error(
                        cause,
                        "connect as many bits as one instance takes, or as all take",
                    ));
                }
            },
            Expr::Gate(_, operands) => widths(operands)?.into_iter().max().unwrap_or(1),
            Expr::Choose(operands) => widths(&operands[1..])?.into_iter().max().unwrap_or(1),
            Expr::Table(operands) => widths(&operands[..1])?[0],
        };
        check_width(width, &wires.place)
    }

    /// The bits of `expr`, at its own width.
    pub fn natural(&mut self, wires: &mut Wires, expr: &Expr) -> Result<Vec<Wire>, InputError> {
        let width = self.width(wires, expr)?;
        self.lower(wires, expr, width)
    }

    /// The lowest `width` bits of `expr`. Operands are padded with zeros before gates apply.
    fn lower(
        &mut self,
        wires: &mut Wires,
        expr: &Expr,
        width: usize,
    ) -> Result<Vec<Wire>, InputError> {
        let mut bits = match expr {
            Expr::Name(name)
                if width > BusRange::width_of(self.range(name))
                    && self.module.signed.contains(name) =>
            {
                let cause = format!("the signed net `{name}` is widened here");
                return Err(wires.place.error(cause, "extend it with a concatenation"));
            }
            Expr::Name(name) => self.net(wires, name)?.to_vec(),
            Expr::Element { of, copy, .. } => {
                let each = self.width(wires, expr)?;
                let all = self.natural(wires, of)?;
                if all.len() == 1 { all } else { all[copy * each..][..each].to_vec() }
            }
            Expr::Select(name, range) => self.select(wires, name, *range)?,
            Expr::Constant { bits, width: size } => {
                let leads_with_x = bits.last() == Some(&None);
                let fill = if leads_with_x { None } else { Some(false) };
                let values =
                    bits.iter().copied().chain(std::iter::repeat(fill)).take(width.min(*size));
                values.map(|value| wires.constant(value)).collect::<Result<_, _>>()?
            }
            Expr::Floating(_) => vec![wires.constant(None)?; width],
            Expr::Concat(parts, count) => {
                self.width(wires, expr)?;
                let parts = parts.iter().rev().map(|part| self.natural(wires, part));
                parts.collect::<Result<Vec<Vec<Wire>>, _>>()?.concat().repeat(*count)
            }
            Expr::Bit(operand) => {
                self.check_fit(wires, operand, 1, "a terminal of this gate")?;
                self.lower(wires, operand, 1)?
            }
            Expr::Gate(cell, operands) => self.gates(wires, cell, operands, width)?,
            Expr::Reduce(operator, operand) => {
                let bits = self.natural(wires, operand)?;
                if bits.len() > 1 {
                    wires.assume(Assumed::Operators);
                }
                vec![reduce(wires, operator.cell, &bits)?]
            }
            Expr::Choose(operands) => self.multiplexers(wires, operands, width)?,
            Expr::Table(operands) => self.table(wires, operands, width)?,
        };
        wires.spend(bits.len().max(width))?;
        while bits.len() < width {
            bits.push(wires.constant(Some(false))?);
        }
        bits.truncate(width);
        Ok(bits)
    }

    fn gates(
        &mut self,
        wires: &mut Wires,
        cell: &str,
        operands: &[Expr],
        width: usize,
    ) -> Result<Vec<Wire>, InputError> {
        wires.assume(if cell == "MUX2_X1" { Assumed::Conditional } else { Assumed::Operators });
        let pins = operands.iter().map(|operand| self.lower(wires, operand, width));
        let pins: Vec<Vec<Wire>> = pins.collect::<Result<_, _>>()?;
        bitwise(wires, cell, &pins, width)
    }

    fn multiplexers(
        &mut self,
        wires: &mut Wires,
        [condition, then, otherwise]: &[Expr; 3],
        width: usize,
    ) -> Result<Vec<Wire>, InputError> {
        wires.assume(Assumed::Conditional);
        let select = self.natural(wires, condition)?.repeat(width);
        let then = self.lower(wires, then, width)?;
        let otherwise = self.lower(wires, otherwise, width)?;
        bitwise(wires, "MUX2_X1", &[otherwise, then, select], width)
    }

    fn table(
        &mut self,
        wires: &mut Wires,
        [table, address]: &[Expr; 2],
        width: usize,
    ) -> Result<Vec<Wire>, InputError> {
        let address = self.natural(wires, address)?;
        if address.len() > MAX_TABLE_INPUTS {
            return Err(wires.place.past_limit(MAX_TABLE_INPUTS, "inputs of a look-up table"));
        }
        wires.assume(Assumed::Table);
        let rows = 1 << address.len();
        wires.spend(rows * width)?;
        let entries = self.lower(wires, table, rows + width - 1)?;
        entries.windows(rows).map(|entries| look_up(wires, entries, &address)).collect()
    }
}

fn bitwise(
    wires: &mut Wires,
    cell: &str,
    pins: &[Vec<Wire>],
    width: usize,
) -> Result<Vec<Wire>, InputError> {
    (0..width).map(|bit| wires.cell(cell, pins.iter().map(|pin| pin[bit]).collect())).collect()
}

fn reduce(wires: &mut Wires, cell: &str, bits: &[Wire]) -> Result<Wire, InputError> {
    if let [only] = bits {
        return Ok(*only);
    }
    let (low, high) = bits.split_at(bits.len() / 2);
    let halves = vec![reduce(wires, cell, high)?, reduce(wires, cell, low)?];
    wires.cell(cell, halves)
}

/// A tree of multiplexers over constants, without those that pass on one wire unchanged.
fn look_up(wires: &mut Wires, entries: &[Wire], address: &[Wire]) -> Result<Wire, InputError> {
    let Some((&select, rest)) = address.split_last() else { return Ok(entries[0]) };
    let (low, high) = entries.split_at(entries.len() / 2);
    let choices = [look_up(wires, low, rest)?, look_up(wires, high, rest)?];
    if choices[0] == choices[1] {
        Ok(choices[0])
    } else if choices == [wires.constant(Some(false))?, wires.constant(Some(true))?] {
        Ok(select)
    } else {
        wires.cell("MUX2_X1", vec![choices[0], choices[1], select])
    }
}
