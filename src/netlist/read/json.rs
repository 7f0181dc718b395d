//! Parses what Yosys's `write_json` writes.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::MAX_BITS;
use super::parameters::Parameter;
use super::syntax::{Expr, InstanceSyntax, Module, ModuleItem, PortConnection};
use crate::input::InputError;
use crate::netlist::{BusRange, Direction, Place};

/// Members are parsed one at a time, so that each has a line, and they keep the file's order.
type Members<'a> = BTreeMap<String, &'a RawValue>;

#[derive(Deserialize)]
struct JsonFile<'a> {
    #[serde(borrow)]
    modules: Members<'a>,
}

#[derive(Deserialize)]
struct Contents<'a> {
    #[serde(borrow, default)]
    ports: Members<'a>,
    #[serde(borrow, default)]
    cells: Members<'a>,
    #[serde(borrow, default)]
    netnames: Members<'a>,
    #[serde(default)]
    attributes: HashMap<String, Value>,
}

/// A port or a named net, its lowest bit first.
#[derive(Deserialize)]
struct JsonBus {
    bits: Vec<JsonBit>,
    direction: Option<String>,
    #[serde(default)]
    offset: i32,
    #[serde(default)]
    upto: u8,
    #[serde(default)]
    hide_name: u8,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum JsonBit {
    Net(u64),
    Constant(char),
}

#[derive(Deserialize)]
struct JsonCell {
    r#type: String,
    #[serde(default)]
    parameters: BTreeMap<String, Value>,
    #[serde(default)]
    connections: BTreeMap<String, Vec<JsonBit>>,
}

struct JsonParser<'a> {
    text: &'a str,
    start: Place,
    line_starts: Vec<usize>,
}

pub fn parse(path: &Path, text: &str) -> Result<Vec<Module>, InputError> {
    let line_starts = text.match_indices('\n').map(|(at, _)| at + 1).collect();
    let parser = JsonParser { text, start: Place { file: path.into(), line: 1 }, line_starts };
    let file: JsonFile = parser.parse(text)?;
    let modules = parser.members(file.modules)?.into_iter();
    modules
        .map(|(name, place, contents)| parser.module(Module::new(name, place), contents))
        .collect()
}

impl JsonBus {
    fn range(&self) -> Option<BusRange> {
        let low = i64::from(self.offset);
        let high = i64::from(self.offset) + self.bits.len() as i64 - 1;
        if high == 0 && low == 0 {
            return None;
        }
        let descending = BusRange { first: high, last: low };
        Some(if self.upto == 0 { descending } else { descending.reversed() })
    }

    /// Each bit with its index, unless this is a single wire.
    fn indexed(&self) -> impl Iterator<Item = (&JsonBit, Option<i64>)> {
        let index = |at: usize| self.range().map(|range| range.index_from_last(at));
        self.bits.iter().zip((0..).map(index))
    }
}

impl<'a> JsonParser<'a> {
    fn place(&self, part: &str) -> Place {
        let offset = part.as_ptr().addr() - self.text.as_ptr().addr();
        Place {
            line: 1 + self.line_starts.partition_point(|&at| at <= offset),
            ..self.start.clone()
        }
    }

    fn parse<T: Deserialize<'a>>(&self, part: &'a str) -> Result<T, InputError> {
        serde_json::from_str(part).map_err(|error| {
            let mut place = self.place(part);
            let text = error.to_string();
            place.line += error.line().saturating_sub(1);
            let cause = text.split(" at line ").next().unwrap_or("");
            place.error(
                format!("this is no Yosys netlist: {cause}"),
                "write it with Yosys's `write_json`",
            )
        })
    }

    fn members<T: Deserialize<'a>>(
        &self,
        members: Members<'a>,
    ) -> Result<Vec<(String, Place, T)>, InputError> {
        let mut members: Vec<_> =
            members.into_iter().map(|(name, raw)| (name, raw.get())).collect();
        members.sort_by_key(|member| member.1.as_ptr());
        members
            .into_iter()
            .map(|(name, part)| Ok((name, self.place(part), self.parse(part)?)))
            .collect()
    }

    fn module(&self, mut module: Module, contents: Contents<'a>) -> Result<Module, InputError> {
        let ports = self.members::<JsonBus>(contents.ports)?;
        for (name, place, port) in &ports {
            let direction = match (port.direction.as_deref(), port.bits.len()) {
                (Some("input"), 1..=MAX_BITS) => Direction::Input,
                (Some("output"), 1..=MAX_BITS) => Direction::Output,
                (Some("inout"), 1..=MAX_BITS) => Direction::Inout,
                _ => {
                    let remedy = format!("give it a direction, and 1 to {MAX_BITS} bits");
                    return Err(place.error(format!("port `{name}` is malformed"), remedy));
                }
            };
            module.ports.push((name.clone(), direction));
            module.ranges.insert(name.clone(), port.range());
        }
        if contents.attributes.contains_key("blackbox") {
            return Ok(module);
        }
        // A numbered bit takes the first name that it has: an input's, another port's, a net's.
        let mut nets: HashMap<u64, Expr> = HashMap::new();
        let mut ports: Vec<_> = ports.iter().collect();
        ports.sort_by_key(|port| {
            ["input", "inout", "output"]
                .map(Some)
                .iter()
                .position(|&it| it == port.2.direction.as_deref())
        });
        for (name, place, port) in ports {
            for (bit, index) in port.indexed() {
                let target = index.map_or(Expr::Name(name.clone()), |at| {
                    Expr::Select(name.clone(), BusRange { first: at, last: at })
                });
                match bit {
                    JsonBit::Net(id) if !nets.contains_key(id) => drop(nets.insert(*id, target)),
                    _ => module.items.push((
                        place.clone(),
                        ModuleItem::Assign { target, value: value(bit, &nets) },
                    )),
                }
            }
        }
        let mut named = self.members::<JsonBus>(contents.netnames)?;
        named.retain(|net| !module.ranges.contains_key(&net.0));
        named.sort_by_key(|net| net.2.hide_name);
        let mut taken = std::collections::HashSet::new();
        for (name, place, bus) in &named {
            for (bit, index) in bus.indexed() {
                let name = index.map_or(name.clone(), |at| format!("{name}[{at}]"));
                let is_free = !module.ranges.contains_key(&name) && taken.insert(name.clone());
                match bit {
                    JsonBit::Net(id) if is_free && !nets.contains_key(id) => {
                        drop(nets.insert(*id, Expr::Name(name)))
                    }
                    // Users may know the bit by this name.
                    JsonBit::Net(_)
                        if is_free && bus.hide_name == 0 && !contents.cells.is_empty() =>
                    {
                        let item = ModuleItem::Assign {
                            target: Expr::Name(name),
                            value: value(bit, &nets),
                        };
                        module.items.push((place.clone(), item));
                    }
                    _ => {}
                }
            }
        }
        for (name, place, cell) in self.members::<JsonCell>(contents.cells)? {
            let connection = |(pin, bits): (String, Vec<JsonBit>)| {
                let parts = bits.iter().rev().map(|bit| value(bit, &nets)).collect();
                PortConnection {
                    pin: Some(pin),
                    value: (!bits.is_empty()).then_some(Expr::Concat(parts, 1)),
                }
            };
            let connections = cell.connections.into_iter().map(connection).collect();
            let parameter = |(name, value)| Parameter { name, value: Some(parameter(&value)) };
            let parameters: Vec<Parameter> = cell.parameters.into_iter().map(parameter).collect();
            // Newer versions mark where a module was flattened with a cell that has no pins.
            if cell.r#type != "$scopeinfo" {
                let instance = InstanceSyntax {
                    of: cell.r#type,
                    name,
                    range: None,
                    connections,
                    parameters: Vec::new(),
                };
                module.items.push((place.clone(), instance.into_item(&parameters, &place)?));
            }
        }
        Ok(module)
    }
}

fn value(bit: &JsonBit, nets: &HashMap<u64, Expr>) -> Expr {
    match bit {
        JsonBit::Net(id) => {
            nets.get(id).cloned().unwrap_or_else(|| Expr::Name(format!("$bit {id}")))
        }
        JsonBit::Constant(symbol) => Expr::binary(&symbol.to_string()),
    }
}

/// Binary digits, or in older versions a number.
fn parameter(value: &Value) -> Expr {
    let number = value.as_u64().map(|number| format!("{number:b}"));
    Expr::binary(number.as_deref().or(value.as_str()).unwrap_or("x"))
}
