//! A cursor over the tokens of a Verilog file.

use std::path::Path;

use super::lex::{Lexer, Token, TokenClass};
use crate::input::InputError;
use crate::netlist::Place;
use crate::netlist::read::MAX_TOKENS;

/// Tokens are made one at a time. The cursor never passes [`TokenClass::End`].
pub struct Tokens {
    lexer: Lexer,
    next: Token,
    end: Place,
    /// What cut the tokens short.
    error: Option<InputError>,
    /// Where the last token that was taken ends.
    pub taken_to: usize,
    /// How many of the symbols taken came from macros or includes.
    pub expanded_symbols: usize,
}

impl Tokens {
    /// Gives `parse` the tokens of a file. An error of the lexer wins over what `parse` returns.
    pub fn parse<T>(
        path: &Path,
        text: &str,
        parse: fn(&mut Tokens) -> Result<T, InputError>,
    ) -> Result<T, InputError> {
        let lexer = Lexer::new(path, text)?;
        let end = Place { file: path.into(), line: text.lines().count().max(1) };
        let next = Token::blank(TokenClass::Symbol, end.clone());
        let mut tokens = Tokens { lexer, next, end, error: None, taken_to: 0, expanded_symbols: 0 };
        tokens.skip();
        let parsed = parse(&mut tokens);
        tokens.error.map_or(parsed, Err)
    }

    pub fn peek(&self) -> &Token {
        &self.next
    }

    pub fn place(&self) -> Place {
        self.peek().place.clone()
    }

    /// The next token's text if it may be a keyword or a symbol, else nothing.
    pub fn keyword(&self) -> &str {
        if matches!(self.peek().class, TokenClass::Word | TokenClass::Symbol) {
            &self.peek().text
        } else {
            ""
        }
    }

    pub fn skip(&mut self) {
        if self.next.class == TokenClass::End {
            return;
        }
        self.taken_to = self.next.span.end;
        if self.next.class == TokenClass::Symbol && !self.next.is_literal {
            self.expanded_symbols += 1;
        }
        let next = self.lexer.next().unwrap_or_else(|error| {
            self.error = Some(error);
            None
        });
        self.next = next.unwrap_or_else(|| Token::blank(TokenClass::End, self.end.clone()));
    }

    /// Counts what an array repeats against the limit.
    pub fn spend(&mut self, tokens: usize) -> Result<(), InputError> {
        self.lexer.tokens += tokens;
        if self.lexer.tokens > MAX_TOKENS {
            Err(self.place().past_limit(MAX_TOKENS, "words and symbols"))
        } else {
            Ok(())
        }
    }

    /// Takes the next token if it is this keyword or symbol.
    pub fn accept(&mut self, keyword: &str) -> bool {
        let found = self.keyword() == keyword;
        if found {
            self.skip();
        }
        found
    }

    /// Takes the next token if it is of this class.
    pub fn take(&mut self, class: TokenClass) -> Option<String> {
        if self.next.class != class {
            return None;
        }
        let text = std::mem::take(&mut self.next.text);
        self.skip();
        Some(text)
    }

    pub fn expect(&mut self, keyword: &str) -> Result<(), InputError> {
        if self.accept(keyword) { Ok(()) } else { Err(self.unexpected(&format!("`{keyword}`"))) }
    }

    /// Skips all up to the next `keyword`, and that too.
    pub fn skip_past(&mut self, keyword: &str) -> Result<(), InputError> {
        while self.keyword() != keyword && self.peek().class != TokenClass::End {
            self.skip();
        }
        self.expect(keyword)
    }

    pub fn name(&mut self) -> Result<String, InputError> {
        let name = self.take(TokenClass::Word).or_else(|| self.take(TokenClass::Escaped));
        name.ok_or_else(|| self.unexpected("a name"))
    }

    /// One or more of `item`, with commas between and `close` after them.
    pub fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Tokens) -> Result<T, InputError>,
    ) -> Result<Vec<T>, InputError> {
        let mut items = vec![item(self)?];
        while self.accept(",") {
            items.push(item(self)?);
        }
        self.expect(close)?;
        Ok(items)
    }

    pub fn unexpected(&self, wanted: &str) -> InputError {
        let found = match self.peek().class {
            TokenClass::End => "the end of the file".into(),
            _ => format!("`{}`", self.peek().text.escape_debug()),
        };
        let remedy = "check the syntax; if it is more than gates, synthesise it with Yosys";
        self.place().error(format!("expected {wanted}, found {found}"), remedy)
    }
}
