//! Parses the modules of structural Verilog.

mod declarations;
mod expression;
mod header;
mod keywords;
mod lex;
mod parameters;
mod primitives;
mod statements;
mod tokens;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::layout::{ListEntry, Span};
use super::syntax::{Module, Unread};
use crate::input::InputError;
use crate::netlist::{Direction, Place};
use keywords::refuse_keyword;
use lex::TokenClass;
use tokens::Tokens;

/// Builds one module.
struct VerilogParser {
    module: Module,
    /// By the name of the net.
    directions: HashMap<String, DeclaredDirection>,
    /// The entries of the current statement.
    entries: Vec<ListEntry>,
    /// Where the attributes of the current statement stand.
    attributes: Option<Span>,
}

struct DeclaredDirection {
    direction: Direction,
    place: Place,
}

pub fn parse(path: &Path, text: &str) -> Result<Vec<Module>, InputError> {
    Tokens::parse(path, text, |tokens| {
        let mut modules = Vec::new();
        while tokens.peek().class != TokenClass::End {
            modules.push(module(tokens)?);
            tokens.accept(";");
        }
        Ok(modules)
    })
}

/// A module that is more than gates is no error until its contents are needed: Vivado writes such
/// modules beside every netlist.
fn module(tokens: &mut Tokens) -> Result<Module, InputError> {
    let place = tokens.place();
    let lead = tokens.peek().lead;
    let start = tokens.peek().span.start;
    let is_primitive = tokens.keyword() == "primitive";
    let refusal = refuse_keyword(tokens);
    if is_primitive {
        tokens.skip();
    } else {
        refusal.clone()?;
        tokens.expect("module")?;
    }
    let name_span = tokens.peek().span.clone();
    let module = Module::new(tokens.name()?, place);
    let mut parser =
        VerilogParser { module, directions: HashMap::new(), entries: Vec::new(), attributes: None };
    if let Err(fault) = refusal.and_then(|()| parser.contents(tokens)) {
        return skip_unread(tokens, parser.module, fault, is_primitive);
    }
    tokens.skip();
    let mut module = parser.module;
    module.layout.span = start..tokens.taken_to;
    module.layout.attributes = lead..start;
    module.layout.name = name_span;
    Ok(module)
}

/// Skips the rest of a module that `fault` stopped, and keeps only the names that it mentions.
fn skip_unread(
    tokens: &mut Tokens,
    module: Module,
    fault: InputError,
    is_primitive: bool,
) -> Result<Module, InputError> {
    let mut mentions: HashSet<String> =
        module.instances().map(|(_, instance)| instance.of.clone()).collect();
    let end = if is_primitive { "endprimitive" } else { "endmodule" };
    while !tokens.accept(end) {
        match tokens.peek().class {
            TokenClass::End => return Err(fault),
            _ if tokens.keyword() == "module" => return Err(fault),
            TokenClass::Word | TokenClass::Escaped => _ = mentions.insert(tokens.name()?),
            _ => tokens.skip(),
        }
    }
    let unread = Some(Unread { fault, mentions, is_primitive });
    Ok(Module { unread, ..Module::new(module.name, module.place) })
}

impl VerilogParser {
    /// Parses from after the module's name up to its `endmodule`.
    fn contents(&mut self, tokens: &mut Tokens) -> Result<(), InputError> {
        let expanded_before = tokens.expanded_symbols;
        let ports = self.header(tokens)?;
        let is_header_literal = tokens.expanded_symbols == expanded_before;
        let body_start = tokens.taken_to;
        self.entries.clear();
        while tokens.keyword() != "endmodule" {
            self.statement(tokens)?;
        }
        self.module.layout.body = body_start..tokens.peek().lead;
        self.module.layout.is_literal = is_header_literal && tokens.peek().is_literal;
        self.add_ports(ports)?;
        parameters::check_unused(&self.module)
    }

    /// A name for the next item, where the file gives it none.
    fn unnamed(&self, place: &Place) -> String {
        format!("line{}${}", place.line, self.module.items.len())
    }
}
