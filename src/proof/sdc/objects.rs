//! Works out the words of SDC commands: variables, lists, and queries for ports, pins and clocks.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::Clock;
use super::tcl::{Command, Part, Word};
use crate::netlist::{Chip, Direction, Directory, InstanceId, Pattern, Wire};

/// Bounds what variables and lists can multiply: bytes of text, or objects.
const MAX_VALUE_SIZE: usize = 1 << 20;

/// Why a command is not understood.
pub type Puzzle = String;

#[derive(Clone, Debug, PartialEq)]
pub enum Object {
    /// Not yet looked up. It may hold several names.
    Text(String),
    Spot(Spot),
    Clock(usize),
}

/// A port, a pin or a net.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    pub wire: Wire,
    /// Whether it may be less than the whole net: anything but an input port or an output pin.
    pub is_load: bool,
    pub instance: Option<InstanceId>,
}

fn ports(chip: &Chip) -> impl Iterator<Item = (String, Direction, Spot)> {
    chip.ports.iter().flat_map(|(direction, port)| {
        let spot =
            |&wire: &Wire| Spot { wire, is_load: *direction == Direction::Output, instance: None };
        port.bit_names()
            .zip(port.nets.iter().map(spot))
            .map(|(name, spot)| (name, *direction, spot))
    })
}

pub type Value = Result<Vec<Object>, Puzzle>;

pub struct Interpreter<'a> {
    chip: &'a Chip,
    ports: Directory<Spot>,
    /// Pins and nets. A pin of a module has the name of the net inside it.
    inner: OnceCell<Directory<Spot>>,
    pub variables: HashMap<String, Value>,
    pub clocks: Vec<Clock>,
}

/// A command's options with their values, and its other arguments.
pub struct Arguments {
    options: Vec<(&'static str, Value)>,
    pub others: Vec<Value>,
}

pub fn text(value: &Value) -> Result<&str, Puzzle> {
    match value.as_deref()? {
        [Object::Text(text)] => Ok(text),
        _ => Err("a list stands where a word should".into()),
    }
}

impl Arguments {
    pub fn all(&self, option: &str) -> impl Iterator<Item = &Value> {
        self.options.iter().filter(move |it| it.0 == option).map(|it| &it.1)
    }

    pub fn get(&self, option: &str) -> Option<&Value> {
        self.all(option).last()
    }
}

impl<'a> Interpreter<'a> {
    pub fn new(chip: &'a Chip) -> Interpreter<'a> {
        let bits = ports(chip).map(|(name, _, spot)| (name, spot));
        Interpreter {
            chip,
            ports: Directory::new(bits),
            inner: OnceCell::new(),
            variables: HashMap::new(),
            clocks: Vec::new(),
        }
    }

    pub fn value(&self, word: &Word) -> Value {
        let part = |part: &Part| match part {
            Part::Text(text) => Ok(vec![Object::Text(text.to_string())]),
            Part::Variable(name) => self
                .variables
                .get(*name)
                .cloned()
                .unwrap_or_else(|| Err(format!("`${name}` is not known"))),
            Part::Call(commands) => match &commands[..] {
                [only] => self.call(only),
                _ => Err("brackets hold no single command".into()),
            },
        };
        if let [only] = &word[..] {
            return part(only);
        }
        let mut joined = String::new();
        for value in word.iter().map(part) {
            joined += text(&value)?;
            if joined.len() > MAX_VALUE_SIZE {
                return Err("a word is too long".into());
            }
        }
        Ok(vec![Object::Text(joined)])
    }

    /// `known` lists the options; `=` follows those that take a value. Each may be abbreviated.
    pub fn arguments(&self, command: &Command, known: &'static str) -> Result<Arguments, Puzzle> {
        let mut arguments = Arguments { options: Vec::new(), others: Vec::new() };
        let mut values = command.words[1..].iter().map(|word| self.value(word));
        while let Some(value) = values.next() {
            let is_option =
                |text: &&str| text.starts_with('-') && text[1..].starts_with(char::is_alphabetic);
            let Some(given) = text(&value).ok().filter(is_option) else {
                arguments.others.push(value);
                continue;
            };
            let fitting = known.split(' ').filter(|option| option.starts_with(given));
            let option = fitting
                .min_by_key(|option| option.len())
                .ok_or_else(|| format!("the option {given} is not known"))?;
            arguments.options.push(match option.strip_suffix('=') {
                Some(name) => (name, values.next().ok_or_else(|| format!("{name} has no value"))?),
                None => (option, Ok(Vec::new())),
            });
        }
        Ok(arguments)
    }

    fn call(&self, command: &Command) -> Value {
        let name = self.value(&command.words[0]);
        let name = text(&name)?;
        let ports = |unwanted: Direction| {
            ports(self.chip).filter(move |it| it.1 != unwanted).map(|it| it.2)
        };
        let given = self.arguments(command, "-quiet -no_clocks -include_generated_clocks")?;
        let mut objects = Vec::new();
        for value in given.others.iter().cloned() {
            objects.extend(value?);
            if objects.len() > MAX_VALUE_SIZE {
                return Err("a list is too long".into());
            }
        }
        let wires = |wires: Vec<Spot>| wires.into_iter().map(Object::Spot).collect();
        Ok(match name {
            "list" | "concat" => objects,
            "get_ports" | "get_port" => {
                wires(self.look_up(&Ok(objects), |pattern| self.ports.find(pattern))?)
            }
            "get_pins" | "get_pin" | "get_nets" | "get_net" => {
                wires(self.look_up(&Ok(objects), |pattern| self.inner().find(pattern))?)
            }
            "get_clocks" | "get_clock" => {
                let mut clocks = self.clocks(&Ok(objects))?;
                for (index, clock) in self
                    .clocks
                    .iter()
                    .enumerate()
                    .filter(|_| given.get("-include_generated_clocks").is_some())
                {
                    let is_from = |&master: &usize| clock.master == Some(master);
                    clocks.extend(clocks.iter().any(is_from).then_some(index));
                }
                clocks.into_iter().map(Object::Clock).collect()
            }
            "all_clocks" => (0..self.clocks.len()).map(Object::Clock).collect(),
            "all_outputs" => wires(ports(Direction::Input).collect()),
            "all_inputs" => {
                let is_clock =
                    |spot: &Spot| self.clocks.iter().any(|clock| clock.wires.contains(&spot.wire));
                wires(
                    ports(Direction::Output)
                        .filter(|wire| given.get("-no_clocks").is_none() || !is_clock(wire))
                        .collect(),
                )
            }
            "remove_from_collection" if given.others.len() == 2 => {
                let (all, unwanted) =
                    (self.spots(&given.others[0])?, self.spots(&given.others[1])?);
                wires(all.into_iter().filter(|wire| !unwanted.contains(wire)).collect())
            }
            _ => return Err(format!("`{name}` is not run")),
        })
    }

    fn inner(&self) -> &Directory<Spot> {
        let nets = self
            .chip
            .wire_names()
            .map(|(name, wire)| (name.to_string(), Spot { wire, is_load: true, instance: None }));
        let pins = self.chip.instances.iter_enumerated().flat_map(|(id, instance)| {
            instance.terminals.iter().filter(|it| !it.purpose.is_supply()).map(move |it| {
                (
                    format!("{}/{}", instance.name, it.pin),
                    Spot { wire: it.wire, is_load: !it.purpose.is_output(), instance: Some(id) },
                )
            })
        });
        self.inner.get_or_init(|| Directory::new(nets.chain(pins)))
    }

    fn look_up(
        &self,
        value: &Value,
        find: impl Fn(&Pattern) -> Vec<Spot>,
    ) -> Result<Vec<Spot>, Puzzle> {
        let mut wires = Vec::new();
        for object in value.as_deref()? {
            match object {
                Object::Spot(wire) => wires.push(*wire),
                Object::Clock(_) => return Err("a clock stands where a port or pin should".into()),
                Object::Text(text) => wires.extend(named(text, &find)?),
            }
        }
        Ok(wires)
    }

    /// Bare names are ports, or else pins or nets.
    pub fn spots(&self, value: &Value) -> Result<Vec<Spot>, Puzzle> {
        self.look_up(value, |pattern| {
            Some(self.ports.find(pattern))
                .filter(|it| !it.is_empty())
                .unwrap_or_else(|| self.inner().find(pattern))
        })
    }

    pub fn wires(&self, value: &Value) -> Result<Vec<Wire>, Puzzle> {
        Ok(self.spots(value)?.into_iter().map(|spot| spot.wire).collect())
    }

    pub fn clocks(&self, value: &Value) -> Result<Vec<usize>, Puzzle> {
        let find = |pattern: &Pattern| {
            (0..self.clocks.len()).filter(|&at| pattern.matches(&self.clocks[at].name)).collect()
        };
        let mut clocks = Vec::new();
        for object in value.as_deref()? {
            match object {
                Object::Clock(clock) => clocks.push(*clock),
                Object::Spot(_) => return Err("a port or pin stands where a clock should".into()),
                Object::Text(text) => clocks.extend(named(text, find)?),
            }
        }
        Ok(clocks)
    }
}

/// What each name in `text` stands for, which must be something.
fn named<T>(text: &str, find: impl Fn(&Pattern) -> Vec<T>) -> Result<Vec<T>, Puzzle> {
    let mut all = Vec::new();
    for name in text
        .split_whitespace()
        .map(|name| name.trim_matches(['{', '}']))
        .filter(|name| !["", "\\"].contains(name))
    {
        let found = find(&Pattern::new(name));
        if found.is_empty() || all.len() > MAX_VALUE_SIZE {
            return Err(format!("nothing is called `{name}`"));
        }
        all.extend(found);
    }
    Ok(all)
}
