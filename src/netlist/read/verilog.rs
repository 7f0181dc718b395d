//! Parses the modules of structural Verilog.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::expression::{check_width, expression, range};
use super::generic::TRI_STATE;
use super::layout::{ListEntry, Span, Statement};
use super::lex::{TokenClass, Tokens};
use super::parameters::{self, Parameter};
use super::syntax::{
    Expr, InstanceSyntax, Module, ModuleItem, PortConnection, Unread, VerilogOperator,
};
use crate::input::InputError;
use crate::netlist::{BusRange, Direction, Place};

/// Keywords that are refused: the words, what they stand for, and the remedy.
const REFUSED: &[(&str, &str, &str)] = &[
    (
        "always always_ff always_latch always_comb initial reg",
        "sequential or behavioural code",
        "synthesise it with Yosys, and write it with `write_verilog -noexpr` or `write_json`",
    ),
    (
        "defparam generate genvar for if case function task integer primitive",
        "more than a gate-level netlist",
        "elaborate the design first, for example with Yosys",
    ),
    (
        "trireg tri0 tri1 wand wor nmos pmos cmos tran tranif0 tranif1 pullup pulldown",
        "switch-level logic",
        "use gates and tri-state drivers, or leave the module empty to make it a black box",
    ),
];

pub fn parse(path: &Path, text: &str) -> Result<Vec<Module>, InputError> {
    Tokens::parse(path, text, |tokens| {
        let mut modules = Vec::new();
        while tokens.peek().class != TokenClass::End {
            modules.push(module(tokens)?);
            tokens.accept(";");
        }
        Ok(modules)
    })
}

/// A module that is more than gates keeps its fault for whoever needs its contents. Vivado writes
/// such modules beside every netlist.
fn module(tokens: &mut Tokens) -> Result<Module, InputError> {
    let place = tokens.place();
    let lead = tokens.peek().lead;
    let start = tokens.peek().span.start;
    let is_primitive = tokens.keyword() == "primitive";
    let refusal = refuse_keyword(tokens);
    if is_primitive {
        tokens.skip();
    } else {
        refusal.clone()?;
        tokens.expect("module")?;
    }
    let name = tokens.peek().span.clone();
    let module = Module::new(tokens.name()?, place);
    let mut parser =
        VerilogParser { module, directions: HashMap::new(), entries: Vec::new(), attributes: None };
    let Err(fault) = refusal.and_then(|()| parser.contents(tokens)) else {
        tokens.skip();
        parser.module.layout.span = start..tokens.taken_to;
        parser.module.layout.attributes = lead..start;
        parser.module.layout.name = name;
        return Ok(parser.module);
    };
    let mut mentions: HashSet<String> =
        parser.module.instances().map(|(_, it)| it.of.clone()).collect();
    while !tokens.accept(if is_primitive { "endprimitive" } else { "endmodule" }) {
        match tokens.peek().class {
            TokenClass::End => return Err(fault),
            _ if tokens.keyword() == "module" => return Err(fault),
            TokenClass::Word | TokenClass::Escaped => _ = mentions.insert(tokens.name()?),
            _ => tokens.skip(),
        }
    }
    let unread = Some(Unread { fault, mentions, is_primitive });
    Ok(Module { unread, ..Module::new(parser.module.name, parser.module.place) })
}

/// Skips what follows `initial`, if it only annotates delays.
fn skip_annotation(tokens: &mut Tokens, place: &Place) -> Result<(), InputError> {
    let is_block = tokens.accept("begin");
    while tokens.accept("$sdf_annotate") {
        skip_past(tokens, ";")?;
        if !is_block || tokens.accept("end") {
            return Ok(());
        }
    }
    Err(place.error(format!("`initial` is {}", REFUSED[0].1), REFUSED[0].2))
}

fn tri_state(name: String, [output, data, enable]: [Expr; 3]) -> ModuleItem {
    let pins = [("Y", output), ("A", data), ("E", enable)];
    let connections =
        pins.map(|(pin, value)| PortConnection { pin: Some(pin.into()), value: Some(value) });
    ModuleItem::Instance(InstanceSyntax {
        of: TRI_STATE.into(),
        name,
        range: None,
        connections: connections.into(),
        parameters: Vec::new(),
    })
}

fn refuse_keyword(tokens: &Tokens) -> Result<(), InputError> {
    let word = tokens.keyword();
    match REFUSED.iter().find(|(words, ..)| words.split(' ').any(|refused| refused == word)) {
        Some((_, what, remedy)) => {
            Err(tokens.place().error(format!("`{word}` is {what}"), *remedy))
        }
        None => Ok(()),
    }
}

/// What a declaration says before its names.
#[derive(Clone, Copy)]
struct NetType {
    direction: Option<Direction>,
    /// The value of a supply net.
    supply: Option<bool>,
    signed: bool,
    range: Option<BusRange>,
}

/// The start of a declaration, if one comes next.
fn net_type(tokens: &mut Tokens) -> Result<Option<NetType>, InputError> {
    let direction =
        [("input", Direction::Input), ("output", Direction::Output), ("inout", Direction::Inout)]
            .into_iter()
            .find_map(|(word, direction)| tokens.accept(word).then_some(direction));
    let kind =
        ["wire", "tri", "logic", "supply0", "supply1"].into_iter().find(|word| tokens.accept(word));
    refuse_keyword(tokens)?;
    if direction.is_none() && kind.is_none() {
        return Ok(None);
    }
    let supply = kind.and_then(|kind| Some(kind.strip_prefix("supply")? == "1"));
    Ok(Some(NetType { direction, supply, signed: tokens.accept("signed"), range: range(tokens)? }))
}

/// Skips a delay such as `#1` or `#(1, 2)`. The transistors set the real one.
fn skip_delay(tokens: &mut Tokens) -> Result<(), InputError> {
    if !tokens.accept("#") {
        return Ok(());
    }
    if tokens.accept("(") {
        return skip_past(tokens, ")");
    }
    tokens.take(TokenClass::Number).map(drop).ok_or_else(|| tokens.unexpected("a delay"))
}

fn skip_past(tokens: &mut Tokens, keyword: &str) -> Result<(), InputError> {
    while tokens.keyword() != keyword && tokens.peek().class != TokenClass::End {
        tokens.skip();
    }
    tokens.expect(keyword)
}

struct VerilogParser {
    module: Module,
    directions: HashMap<String, (Direction, Place)>,
    /// Those of the current statement.
    entries: Vec<ListEntry>,
    /// Where those of that statement stand.
    attributes: Option<Span>,
}

/// An entry of a module's port list.
enum Listed {
    Net(String),
    /// `.name(value)`, which has another name outside than inside.
    Renamed {
        name: String,
        value: Expr,
    },
}

impl VerilogParser {
    /// Parses from after the module's name up to its `endmodule`.
    fn contents(&mut self, tokens: &mut Tokens) -> Result<(), InputError> {
        let listed = self.header_and_body(tokens)?;
        let mut inner_names = Vec::new();
        for port in listed {
            match port {
                Listed::Net(name) => {
                    let Some((direction, _)) = self.directions.remove(&name) else {
                        let cause = format!("port `{name}` has no direction, or is listed twice");
                        return Err(self
                            .module
                            .place
                            .error(cause, "list it once, as an input or output"));
                    };
                    self.module.ports.push((name, direction));
                }
                Listed::Renamed { name, value } => {
                    inner_names.extend(value.names().into_iter().map(String::from));
                    self.renamed_port(name, value)?;
                }
            }
        }
        for name in inner_names {
            self.directions.remove(&name);
        }
        if let Some((name, (_, place))) = self.directions.iter().min_by_key(|(name, _)| *name) {
            return Err(place.error(format!("`{name}` is not in the port list"), "add it there"));
        }
        parameters::check_unused(&self.module)
    }

    fn header_and_body(&mut self, tokens: &mut Tokens) -> Result<Vec<Listed>, InputError> {
        let expanded = tokens.expanded_symbols;
        let listed = self.header(tokens)?;
        let start = tokens.taken_to;
        let is_literal = tokens.expanded_symbols == expanded;
        self.entries.clear();
        while tokens.keyword() != "endmodule" {
            let head = tokens.peek().span.clone();
            let lead = tokens.peek().lead;
            let expanded = tokens.expanded_symbols;
            self.attributes = (lead < head.start).then_some(lead..head.start);
            let is_declaration = self.statement(tokens)?;
            if !self.entries.is_empty() {
                self.module.layout.statements.push(Statement {
                    span: lead..tokens.taken_to,
                    head,
                    is_declaration,
                    is_literal: tokens.expanded_symbols == expanded,
                    entries: self.entries.drain(..).collect(),
                });
            }
        }
        self.module.layout.body = start..tokens.peek().lead;
        self.module.layout.is_literal = is_literal && tokens.peek().is_literal;
        Ok(listed)
    }

    /// Records where the items stand that `parse` adds. That returns the spans of their values.
    fn entry(
        &mut self,
        tokens: &mut Tokens,
        parse: impl FnOnce(&mut VerilogParser, &mut Tokens) -> Result<Vec<Span>, InputError>,
    ) -> Result<(), InputError> {
        let start = tokens.peek().span.start;
        let first = self.module.items.len();
        let values = parse(self, tokens)?;
        let items = first..self.module.items.len();
        self.entries.push(ListEntry { span: start..tokens.taken_to, items, values });
        Ok(())
    }

    /// Declares a net called `name`, and assigns between it and `value`.
    fn renamed_port(&mut self, name: String, value: Expr) -> Result<(), InputError> {
        let place = self.module.place.clone();
        let refuse = |why: &str| {
            place.error(format!("the named port `{name}` {why}"), "list its nets as plain ports")
        };
        let direction_of = |net: &str| self.directions.get(net).map(|&(direction, _)| direction);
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
        self.module.items.push((place, item));
        self.module.ports.push((name, direction));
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

    /// The ports. They may be declared right here.
    fn header(&mut self, tokens: &mut Tokens) -> Result<Vec<Listed>, InputError> {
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
                    Some(net_type) => self.declare(tokens, net_type).map(Listed::Net),
                    None if tokens.accept(".") => named_port(tokens),
                    None => tokens.name().map(Listed::Net),
                }
            })?;
            self.module.layout.ports_end = Some(tokens.taken_to - 1);
            self.module.layout.declares_ports = current.is_some();
        }
        tokens.expect(";")?;
        Ok(listed)
    }

    /// Returns whether it declares nets.
    fn statement(&mut self, tokens: &mut Tokens) -> Result<bool, InputError> {
        let place = tokens.place();
        if tokens.accept("initial") {
            return skip_annotation(tokens, &place).map(|()| false);
        }
        let Some(net_type) = net_type(tokens)? else {
            return self.other_statement(tokens).map(|()| false);
        };
        skip_delay(tokens)?;
        tokens.list(";", |tokens| self.declare(tokens, net_type)).map(|_| true)
    }

    fn other_statement(&mut self, tokens: &mut Tokens) -> Result<(), InputError> {
        let word: String = tokens.keyword().into();
        match word.as_str() {
            ";" => tokens.expect(";"),
            "parameter" | "localparam" => {
                self.module.parameters.extend(parameters::declarations(tokens, ";")?);
                Ok(())
            }
            "specify" => skip_past(tokens, "endspecify"),
            "assign" | "and" | "or" | "xor" | "nand" | "nor" | "xnor" | "not" | "buf"
            | "bufif0" | "bufif1" | "notif0" | "notif1" => {
                tokens.skip();
                skip_delay(tokens)?;
                let parse = |parser: &mut VerilogParser, tokens: &mut Tokens| {
                    match word.as_str() {
                        "assign" => parser.assignment(tokens)?,
                        gate => parser.primitive(tokens, gate)?,
                    }
                    Ok(Vec::new())
                };
                tokens.list(";", |tokens| self.entry(tokens, parse)).map(drop)
            }
            _ if word == "module"
                || !matches!(tokens.peek().class, TokenClass::Word | TokenClass::Escaped) =>
            {
                Err(tokens.unexpected("a statement or `endmodule`"))
            }
            _ => {
                let of = tokens.name()?;
                let parameters = parameters::overrides(tokens, &of)?;
                let parse = |parser: &mut VerilogParser, tokens: &mut Tokens| {
                    parser.instance(tokens, &of, &parameters)
                };
                tokens.list(";", |tokens| self.entry(tokens, parse)).map(drop)
            }
        }
    }

    fn declare(&mut self, tokens: &mut Tokens, net_type: NetType) -> Result<String, InputError> {
        let place = tokens.place();
        let name = tokens.name()?;
        let range = self.module.ranges.insert(name.clone(), net_type.range);
        if range.is_none() && !self.module.items.is_empty() {
            self.module.layout.late_nets.insert(name.clone(), self.module.items.len());
        }
        let attributes = self.attributes.clone().map(|span| (name.clone(), span));
        self.module.layout.net_attributes.extend(attributes);
        self.module.signed.extend(net_type.signed.then(|| name.clone()));
        let is_second_direction = net_type.direction.is_some_and(|direction| {
            self.directions.insert(name.clone(), (direction, place.clone())).is_some()
        });
        if is_second_direction || range.is_some_and(|range| range != net_type.range) {
            let cause = format!("`{name}` conflicts with its earlier declaration");
            return Err(place.error(cause, "give it one range and one direction"));
        }
        let start = tokens.peek().span.start;
        let value = match net_type.supply {
            Some(value) => {
                Some(Expr::Concat(vec![Expr::constant(value)], BusRange::width_of(net_type.range)))
            }
            None => tokens.accept("=").then(|| expression(tokens)).transpose()?,
        };
        if let Some(value) = value {
            let span = start..tokens.taken_to.max(start);
            let item = self.module.items.len();
            self.entries.push(ListEntry { span, items: item..item + 1, values: Vec::new() });
            self.module
                .items
                .push((place, ModuleItem::Assign { target: Expr::Name(name.clone()), value }));
        }
        Ok(name)
    }

    fn unnamed(&self, place: &Place) -> String {
        format!("line{}${}", place.line, self.module.items.len())
    }

    fn assignment(&mut self, tokens: &mut Tokens) -> Result<(), InputError> {
        let place = tokens.place();
        let target = expression(tokens)?;
        tokens.expect("=")?;
        let floats = |value: &Expr| matches!(value, Expr::Floating(_));
        let item = match expression(tokens)? {
            Expr::Choose(operands) if operands[1..].iter().any(floats) => {
                let [enable, then, otherwise] = *operands;
                let [data, enable] =
                    if floats(&then) { [otherwise, enable.inverted()] } else { [then, enable] };
                tri_state(self.unnamed(&place), [target, data, enable])
            }
            value => ModuleItem::Assign { target, value },
        };
        self.module.items.push((place, item));
        Ok(())
    }

    fn primitive(&mut self, tokens: &mut Tokens, gate: &str) -> Result<(), InputError> {
        let place = tokens.place();
        let name = if tokens.keyword() == "(" { self.unnamed(&place) } else { tokens.name()? };
        let array = range(tokens)?;
        tokens.expect("(")?;
        let terminals = tokens.list(")", expression)?;
        for copy in 0..BusRange::width_of(array) {
            let terminal = |it: &Expr| match array {
                Some(_) => Expr::Element {
                    of: Box::new(it.clone()),
                    copy,
                    copies: BusRange::width_of(array),
                }
                .bit(),
                None => it.clone().bit(),
            };
            let name = if array.is_some() { format!("{name}[{copy}]") } else { name.clone() };
            let item = primitive(gate, name, terminals.iter().map(terminal).collect()).ok_or_else(
                || {
                    place.error(
                        format!("this `{gate}` has no input, or the wrong number"),
                        "list them after the output",
                    )
                },
            )?;
            tokens.spend(if array.is_some() {
                8 * terminals.iter().map(Expr::size).sum::<usize>()
            } else {
                0
            })?;
            self.module.items.push((place.clone(), item));
        }
        Ok(())
    }

    fn instance(
        &mut self,
        tokens: &mut Tokens,
        of: &str,
        parameters: &[Parameter],
    ) -> Result<Vec<Span>, InputError> {
        let place = tokens.place();
        let name = tokens.name()?;
        let range = range(tokens)?;
        tokens.expect("(")?;
        let mut values: Vec<Span> = Vec::new();
        let mut connections = match tokens.accept(")") {
            true => Vec::new(),
            false => tokens.list(")", |tokens| connection(tokens, &mut values))?,
        };
        connections.shrink_to_fit();
        let instance =
            InstanceSyntax { of: of.into(), name, range, connections, parameters: Vec::new() };
        let item = instance.into_item(parameters, &place)?;
        self.module.items.push((place, item));
        Ok(values)
    }
}

fn primitive(gate: &str, name: String, mut targets: Vec<Expr>) -> Option<ModuleItem> {
    if gate.contains("if") {
        let [output, data, enable]: [Expr; 3] = targets.try_into().ok()?;
        let data = if gate.starts_with("not") { data.inverted() } else { data };
        let enable = if gate.ends_with('0') { enable.inverted() } else { enable };
        return Some(tri_state(name, [output, data, enable]));
    }
    // `not` and `buf` may have several outputs, and the others several inputs.
    let last = targets.len().checked_sub(2)? + 1;
    let outputs = if matches!(gate, "not" | "buf") { last } else { 1 };
    let value = VerilogOperator::primitive(gate, targets.split_off(outputs))?;
    // One gate drives all the outputs.
    Some(ModuleItem::Assign {
        target: Expr::Concat(targets, 1),
        value: Expr::Concat(vec![value], outputs),
    })
}

/// What follows the `.` in a port list.
fn named_port(tokens: &mut Tokens) -> Result<Listed, InputError> {
    let name = tokens.name()?;
    tokens.expect("(")?;
    let value = expression(tokens)?;
    tokens.expect(")")?;
    Ok(match value {
        Expr::Name(inner) if inner == name => Listed::Net(name),
        value => Listed::Renamed { name, value },
    })
}

/// Adds the span of its value, if it has one, to `values`.
fn connection(tokens: &mut Tokens, values: &mut Vec<Span>) -> Result<PortConnection, InputError> {
    let mut value = |tokens: &mut Tokens| -> Result<Option<Expr>, InputError> {
        if matches!(tokens.keyword(), "," | ")") {
            return Ok(None);
        }
        let start = tokens.peek().span.start;
        let value = expression(tokens)?;
        values.push(start..tokens.taken_to);
        Ok(Some(value))
    };
    if !tokens.accept(".") {
        return Ok(PortConnection { pin: None, value: value(tokens)? });
    }
    let pin = tokens.name()?;
    tokens.expect("(")?;
    let connection = PortConnection { pin: Some(pin), value: value(tokens)? };
    tokens.expect(")")?;
    Ok(connection)
}
