//! Parses the modules of structural Verilog.

use std::collections::HashMap;
use std::path::Path;

use super::expression::{expression, range};
use super::lex::{Class, Tokens};
use super::syntax::{
    CUT_OUT_LOGIC, Connection, Direction, Expr, Instance, Item, Module, Operator, Place, Range,
    width_of,
};
use crate::input::InputError;

/// Keywords that are refused: the words, what they stand for, and the remedy.
const REFUSED: &[(&str, &str, &str)] = &[
    (
        "always always_ff always_latch always_comb initial reg",
        "sequential or behavioural code",
        "synthesise it with Yosys, and pass only the combinational logic",
    ),
    ("trireg", "a net that holds state", CUT_OUT_LOGIC),
    (
        "parameter localparam defparam generate genvar for if case function task integer signed \
         primitive",
        "more than a gate-level netlist",
        "elaborate the design first, for example with Yosys",
    ),
    (
        "inout tri0 tri1 wand wor bufif0 bufif1 notif0 notif1 nmos pmos cmos tran tranif0 tranif1 \
         pullup pulldown",
        "tri-state or switch-level logic",
        "use only inputs, outputs and gates that always drive their net",
    ),
];

pub fn parse(path: &Path, text: &str) -> Result<Vec<Module>, InputError> {
    let mut tokens = Tokens::new(path, text)?;
    let mut modules = Vec::new();
    while tokens.peek().class != Class::End {
        refuse_keyword(&tokens)?;
        let place = tokens.place();
        tokens.expect("module")?;
        let module = Module::new(tokens.name()?, place);
        modules.push(Parser { module, directions: HashMap::new() }.finish(&mut tokens)?);
        tokens.accept(";");
    }
    Ok(modules)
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
    range: Option<Range>,
}

/// The start of a declaration, if one comes next.
fn net_type(tokens: &mut Tokens) -> Result<Option<NetType>, InputError> {
    let direction = [("input", Direction::Input), ("output", Direction::Output)]
        .into_iter()
        .find_map(|(word, direction)| tokens.accept(word).then_some(direction));
    let kind =
        ["wire", "tri", "logic", "supply0", "supply1"].into_iter().find(|word| tokens.accept(word));
    refuse_keyword(tokens)?;
    if direction.is_none() && kind.is_none() {
        return Ok(None);
    }
    let supply = kind.and_then(|kind| Some(kind.strip_prefix("supply")? == "1"));
    Ok(Some(NetType { direction, supply, range: range(tokens)? }))
}

/// Skips a delay such as `#1` or `#(1, 2)`. The transistors set the real one.
fn skip_delay(tokens: &mut Tokens) -> Result<(), InputError> {
    if !tokens.accept("#") {
        return Ok(());
    }
    if tokens.accept("(") {
        return skip_past(tokens, ")");
    }
    tokens.take(Class::Number).map(drop).ok_or_else(|| tokens.unexpected("a delay"))
}

fn skip_past(tokens: &mut Tokens, keyword: &str) -> Result<(), InputError> {
    while tokens.keyword() != keyword && tokens.peek().class != Class::End {
        tokens.skip();
    }
    tokens.expect(keyword)
}

struct Parser {
    module: Module,
    directions: HashMap<String, (Direction, Place)>,
}

impl Parser {
    /// Parses from after the module's name to its end.
    fn finish(mut self, tokens: &mut Tokens) -> Result<Module, InputError> {
        let names = self.header(tokens)?;
        while !tokens.accept("endmodule") {
            self.statement(tokens)?;
        }
        for name in names {
            let Some((direction, _)) = self.directions.remove(&name) else {
                let cause = format!("port `{name}` has no direction, or is listed twice");
                return Err(self.module.place.error(cause, "list it once, as an input or output"));
            };
            self.module.ports.push((name, direction));
        }
        if let Some((name, (_, place))) = self.directions.iter().min_by_key(|(name, _)| *name) {
            return Err(place.error(format!("`{name}` is not in the port list"), "add it there"));
        }
        Ok(self.module)
    }

    /// The names of the ports. They may be declared right here.
    fn header(&mut self, tokens: &mut Tokens) -> Result<Vec<String>, InputError> {
        if tokens.accept("#") {
            tokens.expect("(")?;
            refuse_keyword(tokens)?;
            tokens.expect(")")?;
        }
        let mut names = Vec::new();
        if tokens.accept("(") && !tokens.accept(")") {
            let mut current = None;
            names = tokens.list(")", |tokens| {
                current = net_type(tokens)?.or(current);
                match current {
                    Some(net_type) => self.declare(tokens, net_type),
                    None => tokens.name(),
                }
            })?;
        }
        tokens.expect(";")?;
        Ok(names)
    }

    fn statement(&mut self, tokens: &mut Tokens) -> Result<(), InputError> {
        if let Some(net_type) = net_type(tokens)? {
            skip_delay(tokens)?;
            return tokens.list(";", |tokens| self.declare(tokens, net_type)).map(drop);
        }
        let word: String = tokens.keyword().into();
        match word.as_str() {
            ";" => tokens.expect(";"),
            "specify" => skip_past(tokens, "endspecify"),
            "assign" | "and" | "or" | "xor" | "nand" | "nor" | "xnor" | "not" | "buf" => {
                tokens.skip();
                skip_delay(tokens)?;
                tokens
                    .list(";", |tokens| match word.as_str() {
                        "assign" => self.assignment(tokens),
                        gate => self.primitive(tokens, gate),
                    })
                    .map(drop)
            }
            _ if word == "module"
                || !matches!(tokens.peek().class, Class::Word | Class::Escaped) =>
            {
                Err(tokens.unexpected("a statement or `endmodule`"))
            }
            _ => {
                let of = tokens.name()?;
                tokens.list(";", |tokens| self.instance(tokens, &of)).map(drop)
            }
        }
    }

    fn declare(&mut self, tokens: &mut Tokens, net_type: NetType) -> Result<String, InputError> {
        let (place, name) = (tokens.place(), tokens.name()?);
        let range = self.module.ranges.insert(name.clone(), net_type.range);
        let is_second_direction = net_type.direction.is_some_and(|direction| {
            self.directions.insert(name.clone(), (direction, place.clone())).is_some()
        });
        if is_second_direction || range.is_some_and(|range| range != net_type.range) {
            let cause = format!("`{name}` conflicts with its earlier declaration");
            return Err(place.error(cause, "give it one range and one direction"));
        }
        let value = match net_type.supply {
            Some(value) => {
                Some(Expr::Concat(vec![Expr::constant(value)], width_of(net_type.range)))
            }
            None => tokens.accept("=").then(|| expression(tokens)).transpose()?,
        };
        if let Some(value) = value {
            self.module
                .items
                .push((place, Item::Assign { target: Expr::Name(name.clone()), value }));
        }
        Ok(name)
    }

    fn assignment(&mut self, tokens: &mut Tokens) -> Result<(), InputError> {
        let (place, target) = (tokens.place(), expression(tokens)?);
        tokens.expect("=")?;
        self.module.items.push((place, Item::Assign { target, value: expression(tokens)? }));
        Ok(())
    }

    fn primitive(&mut self, tokens: &mut Tokens, gate: &str) -> Result<(), InputError> {
        let place = tokens.place();
        if !tokens.accept("(") {
            tokens.name()?;
            tokens.expect("(")?;
        }
        let mut targets = tokens.list(")", |tokens| Ok(expression(tokens)?.bit()))?;
        if targets.len() < 2 {
            return Err(
                place.error(format!("this `{gate}` has no input"), "add it after the output")
            );
        }
        // `not` and `buf` may have several outputs, and the others several inputs.
        let outputs = if matches!(gate, "not" | "buf") { targets.len() - 1 } else { 1 };
        let inputs = targets.split_off(outputs);
        let value = match gate {
            "and" | "nand" => Operator::AND.tree(inputs, gate == "nand"),
            "or" | "nor" => Operator::OR.tree(inputs, gate == "nor"),
            "xor" | "xnor" => Operator::XOR.tree(inputs, gate == "xnor"),
            "not" => Expr::Gate("INV_X1".into(), inputs),
            _ => Expr::Gate("BUF_X1".into(), inputs),
        };
        // One gate drives all the outputs.
        let target = Expr::Concat(targets, 1);
        let value = Expr::Concat(vec![value], outputs);
        self.module.items.push((place, Item::Assign { target, value }));
        Ok(())
    }

    fn instance(&mut self, tokens: &mut Tokens, of: &str) -> Result<(), InputError> {
        let place = tokens.place();
        if tokens.keyword() == "#" {
            let cause = format!("this instance of `{of}` has parameters");
            return Err(place.error(cause, "map the design to plain cells, for example with Yosys"));
        }
        let name = tokens.name()?;
        tokens.expect("(")?;
        let connections =
            if tokens.accept(")") { Vec::new() } else { tokens.list(")", connection)? };
        let item = Instance { of: of.into(), name, connections }.into_item(&place)?;
        self.module.items.push((place, item));
        Ok(())
    }
}

fn connection(tokens: &mut Tokens) -> Result<Connection, InputError> {
    let value = |tokens: &mut Tokens| {
        (!matches!(tokens.keyword(), "," | ")")).then(|| expression(tokens)).transpose()
    };
    if !tokens.accept(".") {
        return Ok(Connection { pin: None, value: value(tokens)? });
    }
    let pin = tokens.name()?;
    tokens.expect("(")?;
    let connection = Connection { pin: Some(pin), value: value(tokens)? };
    tokens.expect(")")?;
    Ok(connection)
}
