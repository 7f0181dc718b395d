//! Parses the statements of a module's body, and records where each stands in the file.

use super::declarations::net_type;
use super::expression::{expression, range};
use super::keywords::skip_annotation;
use super::lex::TokenClass;
use super::primitives::{PRIMITIVES, tri_state};
use super::tokens::Tokens;
use super::{VerilogParser, parameters};
use crate::input::InputError;
use crate::netlist::read::layout::{ListEntry, Span, Statement};
use crate::netlist::read::syntax::{Expr, InstanceSyntax, ModuleItem, Parameter, PortConnection};

impl VerilogParser {
    pub fn statement(&mut self, tokens: &mut Tokens) -> Result<(), InputError> {
        let place = tokens.place();
        let head = tokens.peek().span.clone();
        let lead = tokens.peek().lead;
        let expanded_before = tokens.expanded_symbols;
        self.attributes = (lead < head.start).then_some(lead..head.start);
        if tokens.accept("initial") {
            return skip_annotation(tokens, &place);
        }
        let declared_type = net_type(tokens)?;
        if let Some(net_type) = declared_type {
            skip_delay(tokens)?;
            tokens.list(";", |tokens| self.declare(tokens, net_type))?;
        } else {
            self.other_statement(tokens)?;
        }
        if !self.entries.is_empty() {
            self.module.layout.statements.push(Statement {
                span: lead..tokens.taken_to,
                head,
                is_declaration: declared_type.is_some(),
                is_literal: tokens.expanded_symbols == expanded_before,
                entries: self.entries.drain(..).collect(),
            });
        }
        Ok(())
    }

    /// Any but a declaration of nets.
    fn other_statement(&mut self, tokens: &mut Tokens) -> Result<(), InputError> {
        let word: String = tokens.keyword().into();
        let is_name = matches!(tokens.peek().class, TokenClass::Word | TokenClass::Escaped);
        match word.as_str() {
            ";" => tokens.expect(";"),
            "parameter" | "localparam" => {
                self.module.parameters.extend(parameters::declarations(tokens, ";")?);
                Ok(())
            }
            "specify" => tokens.skip_past("endspecify"),
            _ if word == "assign" || PRIMITIVES.contains(&word.as_str()) => {
                tokens.skip();
                skip_delay(tokens)?;
                self.list_of_entries(tokens, |parser, tokens| {
                    match word.as_str() {
                        "assign" => parser.assignment(tokens)?,
                        gate => parser.primitive(tokens, gate)?,
                    }
                    Ok(Vec::new())
                })
            }
            _ if is_name && word != "module" => {
                let of = tokens.name()?;
                let parameters = parameters::overrides(tokens, &of)?;
                self.list_of_entries(tokens, |parser, tokens| {
                    parser.instance(tokens, &of, &parameters)
                })
            }
            _ => Err(tokens.unexpected("a statement or `endmodule`")),
        }
    }

    /// Calls `parse` for each entry up to the `;`, and records where the items stand that it adds.
    /// `parse` returns the spans of their connections.
    fn list_of_entries(
        &mut self,
        tokens: &mut Tokens,
        parse: impl Fn(&mut VerilogParser, &mut Tokens) -> Result<Vec<Span>, InputError>,
    ) -> Result<(), InputError> {
        tokens.list(";", |tokens| {
            let start = tokens.peek().span.start;
            let first = self.module.items.len();
            let values = parse(self, tokens)?;
            let items = first..self.module.items.len();
            self.entries.push(ListEntry { span: start..tokens.taken_to, items, values });
            Ok(())
        })?;
        Ok(())
    }

    fn assignment(&mut self, tokens: &mut Tokens) -> Result<(), InputError> {
        let place = tokens.place();
        let target = expression(tokens)?;
        tokens.expect("=")?;
        let floats = |value: &Expr| matches!(value, Expr::Floating(_));
        let item = match expression(tokens)? {
            Expr::Choose(operands) if operands[1..].iter().any(floats) => {
                let [enable, then, otherwise] = *operands;
                let [data, enable] =
                    if floats(&then) { [otherwise, enable.inverted()] } else { [then, enable] };
                tri_state(self.unnamed(&place), [target, data, enable])
            }
            value => ModuleItem::Assign { target, value },
        };
        self.module.add_item(&place, item);
        Ok(())
    }

    /// Returns the spans of its connections.
    fn instance(
        &mut self,
        tokens: &mut Tokens,
        of: &str,
        parameters: &[Parameter],
    ) -> Result<Vec<Span>, InputError> {
        let place = tokens.place();
        let name = tokens.name()?;
        let range = range(tokens)?;
        tokens.expect("(")?;
        let mut values: Vec<Span> = Vec::new();
        let mut connections = if tokens.accept(")") {
            Vec::new()
        } else {
            tokens.list(")", |tokens| connection(tokens, &mut values))?
        };
        connections.shrink_to_fit();
        let instance =
            InstanceSyntax { of: of.into(), name, range, connections, parameters: Vec::new() };
        let item = instance.into_item(parameters, &place)?;
        self.module.add_item(&place, item);
        Ok(values)
    }
}

/// Skips a delay such as `#1` or `#(1, 2)`. The transistors set the real one.
fn skip_delay(tokens: &mut Tokens) -> Result<(), InputError> {
    if !tokens.accept("#") {
        return Ok(());
    }
    if tokens.accept("(") {
        return tokens.skip_past(")");
    }
    tokens.take(TokenClass::Number).map(drop).ok_or_else(|| tokens.unexpected("a delay"))
}

/// Adds the span of its value, if it has one, to `values`.
fn connection(tokens: &mut Tokens, values: &mut Vec<Span>) -> Result<PortConnection, InputError> {
    let mut value = |tokens: &mut Tokens| -> Result<Option<Expr>, InputError> {
        if matches!(tokens.keyword(), "," | ")") {
            return Ok(None);
        }
        let start = tokens.peek().span.start;
        let value = expression(tokens)?;
        values.push(start..tokens.taken_to);
        Ok(Some(value))
    };
    if !tokens.accept(".") {
        return Ok(PortConnection { pin: None, value: value(tokens)? });
    }
    let pin = tokens.name()?;
    tokens.expect("(")?;
    let connection = PortConnection { pin: Some(pin), value: value(tokens)? };
    tokens.expect(")")?;
    Ok(connection)
}
