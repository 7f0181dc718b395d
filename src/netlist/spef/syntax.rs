//! The words of a SPEF file (IEEE 1481), and the nets that they describe.

use std::collections::HashMap;
use std::iter::Peekable;
use std::path::Path;

use crate::input::InputError;

/// No wire on a chip comes near these. A value past them has a mistaken unit.
const MAX_FARADS: f64 = 1e-9;
const MAX_OHMS: f64 = 1e12;
const AS_WRITTEN: &str = "take the file as the extractor wrote it";
/// What may follow a connection, or a value.
const ATTRIBUTES: [&str; 5] = ["*C", "*L", "*S", "*D", "*SC"];
/// What may follow the head of a detailed net.
const SECTIONS: [&str; 5] = ["*CONN", "*CAP", "*RES", "*INDUC", "*END"];

/// A pin, a port or a point on a wire, with the name map, the escapes and the file's own
/// delimiters undone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NodeName {
    /// An instance, a port or a net.
    pub owner: String,
    pub pin: Option<String>,
}

pub struct CapacitorEntry {
    pub node: NodeName,
    /// `None` for ground.
    pub other: Option<NodeName>,
    pub farads: f64,
}

pub struct ResistorEntry {
    pub ends: [NodeName; 2],
    pub ohms: f64,
}

#[derive(Default)]
pub struct NetEntry {
    pub name: String,
    pub line: usize,
    pub total_f: f64,
    pub ports: Vec<NodeName>,
    pub pins: Vec<NodeName>,
    pub capacitors: Vec<CapacitorEntry>,
    pub resistors: Vec<ResistorEntry>,
}

#[derive(Clone, Copy)]
struct Lexeme<'a> {
    text: &'a str,
    line: usize,
}

/// SPEF's words end at white space alone, and borrow from a text of up to a gigabyte. Verilog's
/// lexer would split them at `*`, `:` and `/`, and copy each.
struct Lexemes<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Lexemes<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    /// The length up to and with `end`, or else of all that is left.
    fn through(&self, end: &str, from: usize) -> usize {
        self.rest[from..].find(end).map_or(self.rest.len(), |at| from + at + end.len())
    }
}

impl<'a> Iterator for Lexemes<'a> {
    type Item = Lexeme<'a>;

    fn next(&mut self) -> Option<Lexeme<'a>> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            match self.rest.as_bytes() {
                [] => return None,
                [b'/', b'/', ..] => self.take(self.through("\n", 2)),
                [b'/', b'*', ..] => self.take(self.through("*/", 2)),
                _ => break,
            };
        }
        let line = self.line;
        let length = if self.rest.starts_with('"') {
            self.through("\"", 1)
        } else {
            self.rest.find(char::is_whitespace).unwrap_or(self.rest.len())
        };
        Some(Lexeme { text: self.take(length).trim_matches('"'), line })
    }
}

fn is_keyword(word: &str) -> bool {
    word.strip_prefix('*').is_some_and(|rest| rest.starts_with(|it: char| it.is_alphabetic()))
}

/// A number, or the typical one of `min:typ:max`.
fn number(word: &str) -> Option<f64> {
    let value = match word.split(':').collect::<Vec<&str>>()[..] {
        [least, typical, _] if least.parse::<f64>().is_ok() => typical,
        [only] => only,
        _ => return None,
    };
    value.parse().ok().filter(|it: &f64| it.is_finite())
}

/// Gives one net at a time, so that a large file is held only as its text.
pub struct SpefParser<'a> {
    path: &'a Path,
    words: Peekable<Lexemes<'a>>,
    line: usize,
    pub design: String,
    /// Whether the capacitances are said to hold those of the pins.
    pub includes_pins: bool,
    names: HashMap<&'a str, &'a str>,
    divider: char,
    delimiter: char,
    /// Those that open and close a bus's index.
    brackets: [Option<char>; 2],
    unit_f: Option<f64>,
    unit_ohms: Option<f64>,
}

impl<'a> SpefParser<'a> {
    pub fn new(path: &'a Path, text: &'a str) -> Result<SpefParser<'a>, InputError> {
        let mut parser = SpefParser {
            path,
            words: Lexemes { rest: text, line: 1 }.peekable(),
            line: 1,
            design: String::new(),
            includes_pins: false,
            names: HashMap::new(),
            divider: '/',
            delimiter: ':',
            brackets: [Some('['), Some(']')],
            unit_f: None,
            unit_ohms: None,
        };
        if !parser.take("*SPEF") {
            let remedy = "give --spef the parasitics that the flow extracted";
            return Err(parser.error("the file does not begin with `*SPEF`", remedy));
        }
        Ok(parser)
    }

    fn error(&self, cause: impl Into<String>, remedy: &str) -> InputError {
        InputError::new(cause, remedy).at(self.path, self.line)
    }

    fn unexpected(&self, word: &str, wanted: &str) -> InputError {
        let shown: String = word.chars().take(60).collect();
        self.error(format!("`{}` is no {wanted}", shown.escape_debug()), AS_WRITTEN)
    }

    fn take_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let word = self.words.next_if(|word| wanted(word.text))?;
        self.line = word.line;
        Some(word.text)
    }

    fn take(&mut self, keyword: &str) -> bool {
        self.take_if(|word| word.eq_ignore_ascii_case(keyword)).is_some()
    }

    fn operand(&mut self) -> Option<&'a str> {
        self.take_if(|word| !is_keyword(word))
    }

    fn word(&mut self) -> Result<&'a str, InputError> {
        self.take_if(|_| true).ok_or_else(|| self.error("the file is cut short", AS_WRITTEN))
    }

    fn operands(&mut self) -> Vec<&'a str> {
        std::iter::from_fn(|| self.operand()).collect()
    }

    fn unit(&mut self, units: &[(&str, f64)]) -> Result<f64, InputError> {
        let count = self.word()?;
        let name = self.word()?;
        let factor = units.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        match (number(count), factor) {
            (Some(count), Some((_, factor))) if count > 0.0 => Ok(count * factor),
            _ => Err(self.unexpected(&format!("{count} {name}"), "unit")),
        }
    }

    fn symbol(&mut self) -> Result<char, InputError> {
        let word = self.word()?;
        word.parse().map_err(|_| self.unexpected(word, "single character"))
    }

    fn header(&mut self, keyword: &str) -> Result<(), InputError> {
        match keyword {
            "*DESIGN" => self.design = self.word()?.into(),
            "*DIVIDER" => self.divider = self.symbol()?,
            "*DELIMITER" => self.delimiter = self.symbol()?,
            "*C_UNIT" => self.unit_f = Some(self.unit(&[("PF", 1e-12), ("FF", 1e-15)])?),
            "*R_UNIT" => self.unit_ohms = Some(self.unit(&[("OHM", 1.0), ("KOHM", 1e3)])?),
            "*BUS_DELIMITER" => {
                let both = self.operands().concat();
                self.brackets = [both.chars().next(), both.chars().nth(1)];
            }
            "*DESIGN_FLOW" => {
                let flow = self.operands().concat().to_uppercase();
                self.includes_pins = flow.contains("PIN_CAP INPUT");
            }
            "*NAME_MAP" => {
                while let Some(index) = self.operand() {
                    let name = self.word()?;
                    self.names.insert(index, name);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// As a netlist's names are compared: with dots between levels, and without escapes.
    fn plain(&self, word: &str) -> Result<String, InputError> {
        let name = if word.starts_with('*') {
            *self.names.get(word).ok_or_else(|| self.unexpected(word, "mapped name"))?
        } else {
            word
        };
        let mut plain = String::new();
        let mut symbols = name.chars();
        while let Some(symbol) = symbols.next() {
            match symbol {
                '\\' => plain.extend(symbols.next()),
                _ if symbol == self.divider => plain.push('.'),
                _ if Some(symbol) == self.brackets[0] => plain.push('['),
                _ if Some(symbol) == self.brackets[1] => plain.push(']'),
                _ => plain.push(symbol),
            }
        }
        Ok(plain.replace('/', "."))
    }

    fn node(&mut self) -> Result<NodeName, InputError> {
        let word = self.word()?;
        let mut places = word.rmatch_indices(self.delimiter).map(|(at, _)| at);
        Ok(match places.find(|&at| !word[..at].ends_with('\\')) {
            Some(at) => NodeName {
                owner: self.plain(&word[..at])?,
                pin: Some(self.plain(&word[at + self.delimiter.len_utf8()..])?),
            },
            None => NodeName { owner: self.plain(word)?, pin: None },
        })
    }

    fn skip_attributes(&mut self) {
        while ATTRIBUTES.iter().any(|attribute| self.take(attribute)) {
            let line = self.line;
            while self.words.next_if(|it| it.line == line && !is_keyword(it.text)).is_some() {}
        }
    }

    fn value(&mut self, unit: Option<f64>, most: f64, what: &str) -> Result<f64, InputError> {
        let unit =
            unit.ok_or_else(|| self.error(format!("no unit of {what} is given"), AS_WRITTEN))?;
        let word = self.word()?;
        let value = number(word).map(|it| it * unit).filter(|it| (0.0..=most).contains(it));
        let value = value.ok_or_else(|| self.unexpected(word, &format!("{what} of a wire")))?;
        self.skip_attributes();
        Ok(value)
    }

    fn farads(&mut self) -> Result<f64, InputError> {
        self.value(self.unit_f, MAX_FARADS, "capacitance")
    }

    fn connections(&mut self, net: &mut NetEntry) -> Result<(), InputError> {
        loop {
            if self.take("*P") {
                net.ports.push(self.node()?);
            } else if self.take("*I") {
                net.pins.push(self.node()?);
            } else if !self.take("*N") {
                return Ok(());
            }
            self.operands();
            self.skip_attributes();
        }
    }

    fn section(&mut self, keyword: &str, net: &mut NetEntry) -> Result<(), InputError> {
        match keyword {
            "*CONN" => self.connections(net)?,
            "*CAP" => {
                while self.operand().is_some() {
                    let node = self.node()?;
                    let line = self.line;
                    let next = self.words.peek().filter(|word| word.line == line);
                    let is_coupled = next.is_some_and(|word| number(word.text).is_none());
                    let other = if is_coupled { Some(self.node()?) } else { None };
                    net.capacitors.push(CapacitorEntry { node, other, farads: self.farads()? });
                }
            }
            "*RES" => {
                while self.operand().is_some() {
                    let ends = [self.node()?, self.node()?];
                    let ohms = self.value(self.unit_ohms, MAX_OHMS, "resistance")?;
                    net.resistors.push(ResistorEntry { ends, ohms });
                }
            }
            _ => _ = self.operands(),
        }
        Ok(())
    }

    /// Of a reduced net, only the total capacitance is taken.
    fn net(&mut self, is_detailed: bool) -> Result<NetEntry, InputError> {
        let word = self.word()?;
        let mut net = NetEntry { name: self.plain(word)?, line: self.line, ..NetEntry::default() };
        net.total_f = self.farads()?;
        if self.take("*V") {
            self.word()?;
        }
        loop {
            let word = self.word()?;
            match word.to_uppercase().as_str() {
                "*END" => return Ok(net),
                _ if !is_detailed => {}
                keyword if SECTIONS.contains(&keyword) => self.section(keyword, &mut net)?,
                _ => return Err(self.unexpected(word, "section of a net")),
            }
        }
    }

    pub fn next_net(&mut self) -> Result<Option<NetEntry>, InputError> {
        while let Some(word) = self.take_if(|_| true) {
            match word.to_uppercase().as_str() {
                "*D_NET" => return self.net(true).map(Some),
                "*R_NET" => return self.net(false).map(Some),
                keyword => self.header(keyword)?,
            }
        }
        Ok(None)
    }
}
