//! Splits Verilog into tokens, dropping comments and attributes and obeying directives.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::input::{InputError, read_text_up_to};
use crate::netlist::Place;
use crate::netlist::read::layout::Span;
use crate::netlist::read::{MAX_BYTES, MAX_NESTING, MAX_TOKENS};

/// Symbols of several characters, each before its own prefixes.
const LONG_SYMBOLS: [&str; 12] =
    ["===", "!==", "~^", "^~", "~&", "~|", "&&", "||", "==", "!=", ">>", "<<"];
/// What opening a file counts as, so that many tiny includes also run into the size limit.
const INCLUDE_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TokenClass {
    /// A keyword or a plain name.
    Word,
    /// A name that began with a backslash, and so is no keyword.
    Escaped,
    Number,
    /// The base and digits of a constant, such as `hff`.
    Based,
    /// A string in double quotes.
    Text,
    Symbol,
    End,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub class: TokenClass,
    pub text: String,
    pub place: Place,
    pub span: Span,
    /// Where the attributes before it start, or else where it does.
    pub lead: usize,
    /// Whether it stands in the file itself, and not in a macro or an include.
    pub is_literal: bool,
}

impl Token {
    /// One that no text stands for.
    pub fn blank(class: TokenClass, place: Place) -> Token {
        Token { class, text: String::new(), place, span: 0..0, lead: 0, is_literal: true }
    }
}

/// An open `ifdef.
struct OpenIfdef {
    place: Place,
    active: bool,
    /// Whether no later branch may become active.
    settled: bool,
}

/// A file or the body of a macro, and how far it has been read.
struct Frame {
    text: Rc<str>,
    at: usize,
    place: Place,
    file: Option<PathBuf>,
}

#[derive(Default)]
pub struct Lexer {
    frames: Vec<Frame>,
    /// How many it has made.
    pub tokens: usize,
    macros: HashMap<String, Rc<str>>,
    conditions: Vec<OpenIfdef>,
    /// In the file itself, where the last token or directive starts.
    start: usize,
    scanned_bytes: usize,
}

impl Lexer {
    pub fn new(path: &Path, text: &str) -> Result<Lexer, InputError> {
        let mut lexer = Lexer::default();
        lexer.open(text.into(), Place { file: path.into(), line: 1 }, Some(identity(path)))?;
        Ok(lexer)
    }

    fn is_active(&self) -> bool {
        self.conditions.last().is_none_or(|condition| condition.active)
    }

    fn open(
        &mut self,
        text: Rc<str>,
        place: Place,
        file: Option<PathBuf>,
    ) -> Result<(), InputError> {
        self.scanned_bytes += text.len();
        if self.frames.len() > MAX_NESTING {
            return Err(place.past_limit(MAX_NESTING, "levels of includes and macros"));
        }
        if self.scanned_bytes as u64 > MAX_BYTES {
            return Err(place.past_limit(MAX_BYTES as usize >> 20, "MiB of expanded text"));
        }
        self.frames.push(Frame { text, at: 0, place, file });
        Ok(())
    }

    pub fn next(&mut self) -> Result<Option<Token>, InputError> {
        let mut attribute: Option<usize> = None;
        while let Some(frame) = self.frames.last() {
            let depth = self.frames.len() - 1;
            let text = Rc::clone(&frame.text);
            let place = frame.place.clone();
            let before = &text[frame.at..];
            let mut rest = before;
            let mut found = None;
            if depth == 0 {
                self.start = frame.at;
            }
            if rest.is_empty() {
                self.frames.pop();
                continue;
            } else if let Some(after) = skip_blank(rest, &place)? {
                if rest.starts_with("(*") && self.is_active() {
                    attribute.get_or_insert(self.start);
                }
                rest = after;
            } else if let Some(after) = rest.strip_prefix('`') {
                rest = after;
                self.directive(&mut rest, &place)?;
            } else if self.tokens >= MAX_TOKENS {
                return Err(place.past_limit(MAX_TOKENS, "words and symbols"));
            } else {
                let token = take_token(&mut rest, place);
                if self.is_active() {
                    found = Some(token);
                }
            }
            let taken = &before[..before.len() - rest.len()];
            self.frames[depth].at += taken.len();
            self.frames[depth].place.line += taken.bytes().filter(|&byte| byte == b'\n').count();
            if let Some(token) = found {
                self.tokens += 1;
                let span = self.start..self.frames[0].at;
                let lead = attribute.unwrap_or(self.start);
                return Ok(Some(Token { span, lead, is_literal: depth == 0, ..token }));
            }
        }
        match self.conditions.last() {
            Some(open) => Err(open.place.error("this `ifdef is never closed", "add an `endif")),
            None => Ok(None),
        }
    }

    fn directive(&mut self, rest: &mut &str, place: &Place) -> Result<(), InputError> {
        match word(rest) {
            name @ ("ifdef" | "ifndef" | "elsif" | "else" | "endif") => {
                self.conditional(name, rest, place)?;
            }
            _ if !self.is_active() => {}
            "celldefine" | "endcelldefine" | "resetall" => {}
            "default_nettype" => _ = word(rest),
            "timescale" => _ = take_while(rest, |symbol| symbol != '\n'),
            "undef" => _ = self.macros.remove(word(rest)),
            "define" => {
                let name = word(rest);
                self.macros.insert(name.into(), take_while(rest, |symbol| symbol != '\n').into());
            }
            "include" => self.include(rest, place)?,
            name => {
                let body = self.macros.get(name).cloned().ok_or_else(|| {
                    place
                        .error(format!("unknown directive or macro `{name}"), "define or remove it")
                })?;
                self.open(body, place.clone(), None)?;
            }
        }
        Ok(())
    }

    fn conditional(
        &mut self,
        name: &str,
        rest: &mut &str,
        place: &Place,
    ) -> Result<(), InputError> {
        let settled = if name.starts_with("if") {
            !self.is_active()
        } else {
            let stray = || place.error(format!("this `{name} has no `ifdef"), "remove it");
            self.conditions.pop().ok_or_else(stray)?.settled
        };
        let holds = match name {
            "endif" => return Ok(()),
            "else" => true,
            _ => self.macros.contains_key(word(rest)) != (name == "ifndef"),
        };
        let active = holds && !settled;
        let settled = holds || settled;
        self.conditions.push(OpenIfdef { place: place.clone(), active, settled });
        Ok(())
    }

    fn include(&mut self, rest: &mut &str, place: &Place) -> Result<(), InputError> {
        let quoted = rest.trim_start().strip_prefix('"').and_then(|text| text.split_once('"'));
        let Some((name, after)) = quoted else {
            return Err(place.error("the `include names no file", "put the name in double quotes"));
        };
        *rest = after;
        let path = place.file.parent().unwrap_or(Path::new("")).join(name);
        if !path.is_file() {
            let cause = format!("the included file {} is missing", path.display());
            return Err(place.error(cause, "give its path relative to the including file"));
        }
        if self.frames.iter().any(|frame| frame.file == Some(identity(&path))) {
            return Err(place.error(format!("circular include of {name}"), "remove this `include"));
        }
        self.scanned_bytes += INCLUDE_BYTES;
        let text = read_text_up_to(&path, MAX_BYTES)?;
        let file = Some(identity(&path));
        self.open(text.into(), Place { file: path.into(), line: 1 }, file)
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

fn take_while<'a>(rest: &mut &'a str, keep: impl Fn(char) -> bool) -> &'a str {
    let taken = &rest[..rest.find(|symbol| !keep(symbol)).unwrap_or(rest.len())];
    *rest = &rest[taken.len()..];
    taken
}

fn word<'a>(rest: &mut &'a str) -> &'a str {
    *rest = rest.trim_start();
    take_while(rest, |symbol| symbol.is_ascii_alphanumeric() || "_$".contains(symbol))
}

/// The text after leading white space, a comment or an attribute, if it starts with one.
fn skip_blank<'a>(text: &'a str, place: &Place) -> Result<Option<&'a str>, InputError> {
    let after = if text.starts_with(char::is_whitespace) {
        Some(text.trim_start())
    } else if text.starts_with("//") {
        Some(text.split_once('\n').map_or("", |(_, after)| after))
    } else if let Some(inside) = text.strip_prefix("/*") {
        inside.split_once("*/").map(|(_, after)| after)
    } else if let Some(inside) = text.strip_prefix("(*").filter(|inside| !inside.starts_with(')')) {
        after_attribute(inside)
    } else {
        return Ok(None);
    };
    after.map(Some).ok_or_else(|| place.error("this comment or attribute never ends", "close it"))
}

fn after_attribute(inside: &str) -> Option<&str> {
    let mut in_string = false;
    let mut symbols = inside.char_indices();
    while let Some((at, symbol)) = symbols.next() {
        match symbol {
            '"' => in_string = !in_string,
            '\\' if in_string => _ = symbols.next(),
            '*' if !in_string && inside[at..].starts_with("*)") => return Some(&inside[at + 2..]),
            _ => {}
        }
    }
    None
}

/// Takes one token off the front of text that does not start with a blank.
fn take_token(rest: &mut &str, place: Place) -> Token {
    let first = rest.chars().next().expect("some text is left");
    let (class, text): (TokenClass, String) = match first {
        '\\' => {
            (TokenClass::Escaped, take_while(rest, |symbol| !symbol.is_whitespace())[1..].into())
        }
        '0'..='9' => {
            let digits = take_while(rest, |it| it.is_ascii_digit() || "_.".contains(it));
            (TokenClass::Number, digits.replace('_', ""))
        }
        '\'' => {
            *rest = &rest[1..];
            let mut text: String = word(rest).into();
            if text.len() == 1 {
                // A space may follow the base.
                text += word(rest);
            }
            (TokenClass::Based, text.replace('_', "").to_ascii_lowercase())
        }
        '"' if rest[1..].lines().next().is_some_and(|line| line.contains('"')) => {
            let (text, after) = rest[1..].split_once('"').expect("the line holds another quote");
            *rest = after;
            (TokenClass::Text, text.into())
        }
        'a'..='z' | 'A'..='Z' | '_' | '$' => (TokenClass::Word, word(rest).into()),
        _ => {
            let long = LONG_SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol));
            let symbol = &rest[..long.map_or(first.len_utf8(), |symbol| symbol.len())];
            *rest = &rest[symbol.len()..];
            (TokenClass::Symbol, symbol.into())
        }
    };
    Token { text, ..Token::blank(class, place) }
}
