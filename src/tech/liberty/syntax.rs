//! Liberty's groups and attributes. Most of the tables that fill a file are skipped unread.

use crate::input::InputError;
use crate::tech::names::among;
use std::path::Path;

/// The groups that say what a cell is. Any other is passed over by its braces.
const KEPT: &str = "library operating_conditions type cell pin bus bundle pg_pin \
                    ff ff_bank latch latch_bank statetable memory timing \
                    rise_constraint fall_constraint \
                    lu_table_template rise_transition fall_transition";
/// A table of a pin in a bus lies six deep.
const MAX_DEPTH: usize = 8;

/// `name : value` or `name (values)`.
#[derive(Debug)]
pub struct Attribute<'a> {
    name: &'a str,
    pub values: Vec<&'a str>,
    pub line: usize,
}

/// `kind (names) { ... }`.
#[derive(Debug, Default)]
pub struct Group<'a> {
    pub kind: String,
    pub names: Vec<&'a str>,
    pub line: usize,
    attributes: Vec<Attribute<'a>>,
    pub groups: Vec<Group<'a>>,
}

impl<'a> Group<'a> {
    /// A whole file, as a group without a name.
    pub fn parse(path: &Path, text: &'a str) -> Result<Group<'a>, InputError> {
        let mut file = Group::default();
        LibertyScanner { path, text, at: 0, line: 1 }.body(&mut file, 0)?;
        Ok(file)
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Attribute<'a>> {
        self.attributes.iter().filter(move |attribute| attribute.name.eq_ignore_ascii_case(name))
    }

    /// Of several, the last holds.
    pub fn attribute(&self, name: &'static str) -> Option<&Attribute<'a>> {
        self.all(name).last().filter(|attribute| !attribute.values.is_empty())
    }

    pub fn text(&self, name: &'static str) -> Option<&'a str> {
        self.attribute(name).map(|attribute| attribute.values[0].trim())
    }

    pub fn is(&self, name: &'static str) -> bool {
        self.text(name).is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    /// The groups whose kind is a word of `kinds`.
    pub fn within(&self, kinds: &'static str) -> impl Iterator<Item = &Group<'a>> {
        self.groups.iter().filter(move |group| among(kinds, &group.kind))
    }

    pub fn name(&self) -> &'a str {
        self.names.first().map_or("", |name| name.trim())
    }
}

struct LibertyScanner<'a, 'p> {
    path: &'p Path,
    text: &'a str,
    at: usize,
    line: usize,
}

impl<'a> LibertyScanner<'a, '_> {
    fn error(&self, line: usize, cause: impl Into<String>) -> InputError {
        InputError::new(cause, "give --liberty a whole Liberty (.lib) file").at(self.path, line)
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// Moves past `end`, and returns what came before it.
    fn through(&mut self, end: &str, what: &str) -> Result<&'a str, InputError> {
        let rest = &self.text[self.at..];
        let found = match end.as_bytes() {
            &[only] => rest.find(char::from(only)),
            _ => rest.find(end),
        };
        let length = found.ok_or_else(|| self.error(self.line, format!("{what} never ends")))?;
        self.line += rest[..length].matches('\n').count();
        self.at += length + end.len();
        Ok(&rest[..length])
    }

    /// Moves past a comment, if one starts here.
    fn comment(&mut self) -> Result<bool, InputError> {
        match self.text.as_bytes()[self.at..] {
            [b'/', b'*', ..] => {
                self.at += 2;
                self.through("*/", "this comment")?;
            }
            [b'/', b'/', ..] => {
                self.at = self.text[self.at..]
                    .find('\n')
                    .map_or(self.text.len(), |length| self.at + length);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The next byte that is not blank, a comment or one of `ignored`.
    fn next(&mut self, ignored: &[u8]) -> Result<Option<u8>, InputError> {
        while let Some(byte) = self.peek() {
            if byte.is_ascii_whitespace() || byte == b'\\' || ignored.contains(&byte) {
                self.line += usize::from(byte == b'\n');
                self.at += 1;
            } else if !self.comment()? {
                break;
            }
        }
        Ok(self.peek())
    }

    /// A string, or else the text up to a comment or one of `stops`.
    fn value(&mut self, stops: &[u8]) -> Result<&'a str, InputError> {
        if self.peek() == Some(b'"') {
            self.at += 1;
            return self.through("\"", "this string");
        }
        let start = self.at;
        let bytes = self.text.as_bytes();
        while self.peek().is_some_and(|byte| byte != b'\n' && !stops.contains(&byte))
            && !matches!(bytes[self.at..], [b'/', b'*' | b'/', ..])
        {
            self.at += 1;
        }
        Ok(self.text[start..self.at].trim())
    }

    /// The list after an opening parenthesis.
    fn values(&mut self) -> Result<Vec<&'a str>, InputError> {
        let line = self.line;
        let mut values = Vec::new();
        loop {
            match self.next(b",")? {
                Some(b')') => break,
                None | Some(b'{' | b'}' | b';') => return Err(self.error(line, "a `)` is missing")),
                Some(_) => values.push(self.value(b",){}; \t\\")?),
            }
        }
        self.at += 1;
        Ok(values)
    }

    fn unclosed(&self, group: &Group<'_>) -> InputError {
        let cause = format!("the file ends inside `{} ({})`", group.kind, group.name());
        self.error(group.line, cause)
    }

    fn skip(&mut self, group: &Group<'_>) -> Result<(), InputError> {
        let bytes = self.text.as_bytes();
        let mut depth = 1_usize;
        while depth > 0 {
            if self.at == bytes.len() {
                return Err(self.unclosed(group));
            }
            match bytes[self.at] {
                b'"' => {
                    self.value(b"")?;
                    continue;
                }
                b'/' if self.comment()? => continue,
                b'{' => depth += 1,
                b'}' => depth -= 1,
                b'\n' => self.line += 1,
                _ => {}
            }
            self.at += 1;
        }
        Ok(())
    }

    fn body(&mut self, group: &mut Group<'a>, depth: usize) -> Result<(), InputError> {
        loop {
            match self.next(b";")? {
                None if depth == 0 => return Ok(()),
                None => return Err(self.unclosed(group)),
                Some(b'}') if depth == 0 => {
                    return Err(self.error(self.line, "a `}` closes nothing"));
                }
                Some(b'}') => {
                    self.at += 1;
                    return Ok(());
                }
                Some(_) => self.statement(group, depth)?,
            }
        }
    }

    fn statement(&mut self, parent: &mut Group<'a>, depth: usize) -> Result<(), InputError> {
        let line = self.line;
        let name = self.value(b":(){}; \t\\")?;
        let opener = self.next(b"")?;
        if !matches!(opener, Some(b':' | b'(')) {
            let name: String = name.chars().take(40).collect();
            return Err(self.error(line, format!("`{name}` is no Liberty attribute or group")));
        }
        self.at += 1;
        let values = if opener == Some(b':') {
            self.next(b"")?;
            vec![self.value(b";}")?]
        } else {
            self.values()?
        };
        if name.eq_ignore_ascii_case("include_file") {
            let remedy = "put the included text in its place";
            return Err(InputError::new("`include_file` is not read", remedy).at(self.path, line));
        } else if opener == Some(b':') || self.next(b"")? != Some(b'{') {
            parent.attributes.push(Attribute { name, values, line });
            return Ok(());
        }
        self.at += 1;
        let mut group =
            Group { kind: name.to_lowercase(), names: values, line, ..Group::default() };
        if !among(KEPT, &group.kind) {
            return self.skip(&group);
        } else if depth == MAX_DEPTH {
            return Err(self.error(line, format!("groups nest over {MAX_DEPTH} deep")));
        }
        self.body(&mut group, depth + 1)?;
        parent.groups.push(group);
        Ok(())
    }
}
