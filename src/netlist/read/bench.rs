//! Parses the `.bench` format of the ISCAS benchmarks.

use std::path::Path;

use super::MAX_TOKENS;
use super::generic::UNCLOCKED;
use super::syntax::{Expr, InstanceSyntax, Module, ModuleItem, VerilogOperator};
use crate::input::InputError;
use crate::netlist::{Direction, Place};

/// Whether the first statement declares a port.
pub fn fits(text: &str) -> bool {
    let first = text.lines().map(code).find(|line| !line.is_empty());
    first.and_then(call).is_some_and(|call| matches!(&*call.name, "input" | "output"))
}

fn code(line: &str) -> &str {
    line.split('#').next().unwrap_or("").trim()
}

/// `NAME(a, b)`.
struct BenchCall<'a> {
    /// In lower case.
    name: String,
    arguments: Vec<&'a str>,
}

fn call(text: &str) -> Option<BenchCall<'_>> {
    let (name, rest) = text.strip_suffix(')')?.split_once('(')?;
    let arguments: Vec<&str> = rest.split(',').map(str::trim).collect();
    if arguments.contains(&"") {
        return None;
    }
    Some(BenchCall { name: name.trim().to_ascii_lowercase(), arguments })
}

pub fn parse(path: &Path, text: &str) -> Result<Vec<Module>, InputError> {
    let mut place = Place { file: path.into(), line: 1 };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let mut module = Module::new(name.split('.').next().unwrap_or("").into(), place.clone());
    let mut tokens = 0;
    for (line, statement) in (1..).zip(text.lines().map(code)) {
        if statement.is_empty() {
            continue;
        }
        place.line = line;
        tokens += 4 + 2 * statement.matches(',').count();
        if tokens > MAX_TOKENS {
            return Err(place.past_limit(MAX_TOKENS, "words and symbols"));
        }
        add(&mut module, statement, &place).ok_or_else(|| {
            let remedy = "write INPUT(a), OUTPUT(y), or y = GATE(a, b) with one of AND, OR, NAND, \
                NOR, XOR, XNOR, NOT, BUFF and DFF";
            place.error("this is no statement of a .bench file", remedy)
        })?;
    }
    module.check_ports()?;
    Ok(vec![module])
}

/// `None` if the statement is malformed.
fn add(module: &mut Module, statement: &str, place: &Place) -> Option<()> {
    let Some((target, value)) = statement.split_once('=') else {
        let BenchCall { name: word, arguments: names } = call(statement)?;
        let direction = match &*word {
            "input" => Direction::Input,
            "output" => Direction::Output,
            _ => return None,
        };
        for name in names {
            module.add_port(name, direction);
        }
        return Some(());
    };
    let target = target.trim();
    let BenchCall { name: gate, arguments: names } = call(value.trim())?;
    let item = match (&*gate, &names[..]) {
        ("dff", &[data]) => ModuleItem::Instance(InstanceSyntax::register(
            UNCLOCKED,
            target,
            [("D", data), ("Q", target)],
        )),
        _ => {
            let inputs = names.iter().map(|&name| Expr::Name(name.into())).collect();
            let value =
                VerilogOperator::primitive(if gate == "buff" { "buf" } else { &gate }, inputs)?;
            ModuleItem::Assign { target: Expr::Name(target.into()), value }
        }
    };
    module.add_item(place, item);
    Some(())
}
