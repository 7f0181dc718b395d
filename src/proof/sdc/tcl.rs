//! Splits Tcl into commands and words. Nothing is run.

use crate::input::InputError;
use crate::netlist::Place;

/// Levels of brackets, bounded for the stack's sake.
const MAX_NESTING: usize = 32;

pub struct Command<'a> {
    pub line: usize,
    pub words: Vec<Word<'a>>,
}

/// The parts that make up one word.
pub type Word<'a> = Vec<Part<'a>>;

pub enum Part<'a> {
    Text(&'a str),
    Variable(&'a str),
    Call(Vec<Command<'a>>),
}

struct Parser<'a> {
    rest: &'a str,
    place: Place,
}

pub fn parse<'a>(text: &'a str, place: Place) -> Result<Vec<Command<'a>>, InputError> {
    Parser { rest: text, place }.commands(0)
}

impl<'a> Parser<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(bytes);
        self.place.line += taken.matches('\n').count();
        taken
    }

    fn take_until(&mut self, stops: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(stops).unwrap_or(self.rest.len()))
    }

    fn accept(&mut self, start: &str) -> bool {
        self.rest.starts_with(start) && !self.take(start.len()).is_empty()
    }

    /// A backslash at the end of a line. Editors leave spaces after it.
    fn continuation(&self) -> Option<usize> {
        let after =
            self.rest.strip_prefix('\\')?.trim_start_matches([' ', '\t']).strip_prefix('\n')?;
        Some(self.rest.len() - after.len())
    }

    fn unclosed(&self, what: &str, line: usize) -> InputError {
        Place { line, ..self.place.clone() }
            .error(format!("this {what} is never closed"), "close it")
    }

    /// Up to the end of the text, or inside brackets up to the closing one.
    fn commands(&mut self, depth: usize) -> Result<Vec<Command<'a>>, InputError> {
        if depth > MAX_NESTING {
            return Err(self.place.past_limit(MAX_NESTING, "levels of brackets"));
        }
        let (mut commands, mut is_open, start) = (Vec::new(), false, self.place.line);
        loop {
            self.take_until(|it| it == '\n' || !it.is_whitespace());
            if let Some(length) = self.continuation() {
                self.take(length);
            } else if self.rest.is_empty() {
                return if depth == 0 { Ok(commands) } else { Err(self.unclosed("`[`", start)) };
            } else if depth > 0 && self.accept("]") {
                return Ok(commands);
            } else if self.accept("\n") || self.accept(";") {
                is_open = false;
            } else if !is_open && self.accept("#") {
                while self.take_until(|it| it == '\n').ends_with('\\') && self.accept("\n") {}
            } else {
                if !std::mem::replace(&mut is_open, true) {
                    commands.push(Command { line: self.place.line, words: Vec::new() });
                }
                let word = self.word(depth)?;
                commands.last_mut().expect("a command is open").words.push(word);
            }
        }
    }

    /// What follows a `{`, up to its partner.
    fn braced(&mut self) -> Result<&'a str, InputError> {
        let (mut open, mut symbols) = (1, self.rest.char_indices());
        while let Some((at, symbol)) = symbols.next() {
            match symbol {
                '\\' => drop(symbols.next()),
                '{' => open += 1,
                '}' if open == 1 => return Ok(&self.take(at + 1)[..at]),
                '}' => open -= 1,
                _ => {}
            }
        }
        Err(self.unclosed("`{`", self.place.line))
    }

    /// The length of an index such as `[3]` or `[*]`, which timing tools take as part of a name.
    fn index(&self) -> Option<usize> {
        let after = self
            .rest
            .strip_prefix('[')?
            .trim_start_matches(|it: char| it.is_ascii_digit() || "*?".contains(it));
        after.starts_with(']').then(|| self.rest.len() - after.len() + 1)
    }

    fn word(&mut self, depth: usize) -> Result<Word<'a>, InputError> {
        if self.accept("{") {
            return Ok(vec![Part::Text(self.braced()?)]);
        }
        let (line, is_quoted) = (self.place.line, self.accept("\""));
        let ends = |it: char| {
            if is_quoted {
                it == '"'
            } else {
                it.is_whitespace() || it == ';' || it == ']' && depth > 0
            }
        };
        let mut parts = Vec::new();
        while !self.rest.is_empty()
            && !self.rest.starts_with(ends)
            && (is_quoted || self.continuation().is_none())
        {
            parts.push(if let Some(length) = self.index() {
                Part::Text(self.take(length))
            } else if self.accept("[") {
                Part::Call(self.commands(depth + 1)?)
            } else if self.accept("${") {
                Part::Variable(self.braced()?)
            } else if self.accept("$") {
                Part::Variable(self.take_until(|it| !it.is_alphanumeric() && !"_:()".contains(it)))
            } else if self.accept("\\") {
                Part::Text(self.take(self.rest.chars().next().map_or(0, char::len_utf8)))
            } else {
                Part::Text(self.take_until(|it| ends(it) || "[$\\".contains(it)))
            });
        }
        if is_quoted && !self.accept("\"") {
            return Err(self.unclosed("quote", line));
        }
        Ok(parts)
    }
}
