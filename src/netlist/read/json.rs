//! Parses what Yosys's `write_json` writes.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::MAX_BITS;
use super::syntax::{Expr, InstanceSyntax, Module, ModuleItem, Parameter, PortConnection};
use crate::input::InputError;
use crate::netlist::{BitName, BusRange, Direction, Place};

/// Members are parsed one at a time, so that each has a line, and they keep the file's order.
type Members<'a> = BTreeMap<String, &'a RawValue>;

#[derive(Deserialize)]
struct JsonFile<'a> {
    #[serde(borrow)]
    modules: Members<'a>,
}

#[derive(Deserialize)]
struct JsonModule<'a> {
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

struct JsonMember<T> {
    name: String,
    place: Place,
    value: T,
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
    parser.members(file.modules)?.into_iter().map(|module| parser.module(module)).collect()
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

    /// The index of the bit at `offset` in `bits`, unless this is a single wire.
    fn index(&self, offset: usize) -> Option<i64> {
        self.range().map(|range| range.index_from_last(offset))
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

    /// In the order of the file.
    fn members<T: Deserialize<'a>>(
        &self,
        members: Members<'a>,
    ) -> Result<Vec<JsonMember<T>>, InputError> {
        let mut in_order = Vec::from_iter(members);
        in_order.sort_by_key(|(_, raw)| raw.get().as_ptr());
        let mut parsed = Vec::new();
        for (name, raw) in in_order {
            let text: &'a str = raw.get();
            parsed.push(JsonMember { name, place: self.place(text), value: self.parse(text)? });
        }
        Ok(parsed)
    }

    fn module(&self, member: JsonMember<JsonModule<'a>>) -> Result<Module, InputError> {
        let contents = member.value;
        let module = Module::new(member.name, member.place);
        let mut builder = JsonModuleBuilder { module, nets: HashMap::new() };
        let ports = self.members(contents.ports)?;
        for port in &ports {
            builder.declare_port(port)?;
        }
        if contents.attributes.contains_key("blackbox") {
            return Ok(builder.module);
        }
        builder.name_port_bits(&ports);
        builder.name_net_bits(self.members(contents.netnames)?, !contents.cells.is_empty());
        for cell in self.members(contents.cells)? {
            builder.add_cell(cell)?;
        }
        Ok(builder.module)
    }
}

struct JsonModuleBuilder {
    module: Module,
    /// For each numbered bit, the first name that it has: an input's, another port's, or a net's.
    nets: HashMap<u64, Expr>,
}

impl JsonModuleBuilder {
    fn value(&self, bit: &JsonBit) -> Expr {
        match bit {
            JsonBit::Net(id) => {
                self.nets.get(id).cloned().unwrap_or_else(|| Expr::Name(format!("$bit {id}")))
            }
            JsonBit::Constant(symbol) => Expr::binary(&symbol.to_string()),
        }
    }

    fn assign(&mut self, place: &Place, target: Expr, bit: &JsonBit) {
        let value = self.value(bit);
        self.module.add_item(place, ModuleItem::Assign { target, value });
    }

    fn declare_port(&mut self, port: &JsonMember<JsonBus>) -> Result<(), InputError> {
        let JsonMember { name, place, value: bus } = port;
        let direction = match (bus.direction.as_deref(), bus.bits.len()) {
            (Some("input"), 1..=MAX_BITS) => Direction::Input,
            (Some("output"), 1..=MAX_BITS) => Direction::Output,
            (Some("inout"), 1..=MAX_BITS) => Direction::Inout,
            _ => {
                let remedy = format!("give it a direction, and 1 to {MAX_BITS} bits");
                return Err(place.error(format!("port `{name}` is malformed"), remedy));
            }
        };
        self.module.add_port(name, direction);
        self.module.ranges.insert(name.clone(), bus.range());
        Ok(())
    }

    fn name_port_bits(&mut self, ports: &[JsonMember<JsonBus>]) {
        for direction in ["input", "inout", "output"] {
            for port in ports.iter().filter(|it| it.value.direction.as_deref() == Some(direction)) {
                for (offset, bit) in port.value.bits.iter().enumerate() {
                    let name = port.name.clone();
                    let target = match port.value.index(offset) {
                        Some(index) => Expr::Select(name, BusRange { first: index, last: index }),
                        None => Expr::Name(name),
                    };
                    match bit {
                        JsonBit::Net(id) if !self.nets.contains_key(id) => {
                            _ = self.nets.insert(*id, target)
                        }
                        _ => self.assign(&port.place, target, bit),
                    }
                }
            }
        }
    }

    /// Each bit of a bus that is no port becomes a single wire.
    fn name_net_bits(&mut self, mut nets: Vec<JsonMember<JsonBus>>, has_cells: bool) {
        nets.retain(|net| !self.module.ranges.contains_key(&net.name));
        nets.sort_by_key(|net| net.value.hide_name);
        let mut taken = HashSet::new();
        for JsonMember { name, place, value: bus } in &nets {
            for (offset, bit) in bus.bits.iter().enumerate() {
                let name = BitName { net: name.clone(), index: bus.index(offset) }.to_string();
                let is_free = !self.module.ranges.contains_key(&name) && taken.insert(name.clone());
                match bit {
                    JsonBit::Net(id) if is_free && !self.nets.contains_key(id) => {
                        _ = self.nets.insert(*id, Expr::Name(name))
                    }
                    // Users may know the bit by this name too.
                    JsonBit::Net(_) if is_free && bus.hide_name == 0 && has_cells => {
                        self.assign(place, Expr::Name(name), bit)
                    }
                    _ => {}
                }
            }
        }
    }

    fn add_cell(&mut self, member: JsonMember<JsonCell>) -> Result<(), InputError> {
        let JsonMember { name, place, value: cell } = member;
        // Newer versions mark where a module was flattened with a cell that has no pins.
        if cell.r#type == "$scopeinfo" {
            return Ok(());
        }
        let mut connections = Vec::new();
        for (pin, bits) in cell.connections {
            let parts: Vec<Expr> = bits.iter().rev().map(|bit| self.value(bit)).collect();
            let value = if parts.is_empty() { None } else { Some(Expr::Concat(parts, 1)) };
            connections.push(PortConnection { pin: Some(pin), value });
        }
        let mut parameters = Vec::new();
        for (name, value) in cell.parameters {
            parameters.push(Parameter { name, value: Some(parameter(&value)) });
        }
        let instance = InstanceSyntax::new(&cell.r#type, name, connections);
        self.module.add_item(&place, instance.into_item(&parameters, &place)?);
        Ok(())
    }
}

/// Binary digits, or in older versions a number.
fn parameter(value: &Value) -> Expr {
    let number = value.as_u64().map(|number| format!("{number:b}"));
    Expr::binary(number.as_deref().or(value.as_str()).unwrap_or("x"))
}
