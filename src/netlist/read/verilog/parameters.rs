//! Verilog's parameters, as far as gate-level netlists have them: they configure a cell, and
//! never shape a module.

use super::expression::{expression, range};
use super::lex::TokenClass;
use super::tokens::Tokens;
use crate::input::InputError;
use crate::netlist::read::syntax::{
    Expr, Module, ModuleItem, Parameter, PlacedItem, unexpected_parameters,
};

const TYPES: [&str; 8] =
    ["parameter", "localparam", "signed", "integer", "int", "real", "time", "string"];

/// Skips up to the `,`, `;` or `)` that ends a value. Returns whether there was anything.
fn skip_value(tokens: &mut Tokens) -> bool {
    let mut depth = 0_usize;
    let mut skipped = false;
    while tokens.peek().class != TokenClass::End {
        match tokens.keyword() {
            "," | ";" | ")" if depth == 0 => break,
            "(" | "{" => depth += 1,
            ")" | "}" => depth = depth.saturating_sub(1),
            _ => {}
        }
        tokens.skip();
        skipped = true;
    }
    skipped
}

/// The names that a list such as `parameter [3:0] A = 1, B = "x"` declares, up to `close`.
pub fn declarations(tokens: &mut Tokens, close: &str) -> Result<Vec<String>, InputError> {
    tokens.list(close, |tokens| {
        while TYPES.into_iter().any(|word| tokens.accept(word)) {}
        range(tokens)?;
        let name = tokens.name()?;
        tokens.expect("=")?;
        skip_value(tokens);
        Ok(name)
    })
}

/// What `#(.NAME(value), ...)` gives an instance of `of`.
pub fn overrides(tokens: &mut Tokens, of: &str) -> Result<Vec<Parameter>, InputError> {
    let place = tokens.place();
    if !tokens.accept("#") {
        return Ok(Vec::new());
    }
    let parameter = |tokens: &mut Tokens| {
        tokens.expect(".")?;
        let name = tokens.name()?;
        tokens.expect("(")?;
        let is_bits = matches!(tokens.peek().class, TokenClass::Number | TokenClass::Based)
            && !tokens.peek().text.contains('.');
        let value = if is_bits { expression(tokens).ok() } else { None };
        let has_more = skip_value(tokens);
        tokens.expect(")")?;
        Ok(Parameter {
            name,
            value: value.filter(|it| matches!(it, Expr::Constant { .. }) && !has_more),
        })
    };
    let parsed = tokens.expect("(").and_then(|()| tokens.list(")", parameter));
    parsed.map_err(|_| unexpected_parameters(of, &place))
}

/// Refuses a module whose structure reads one of its parameters.
pub fn check_unused(module: &Module) -> Result<(), InputError> {
    if module.parameters.is_empty() {
        return Ok(());
    }
    for PlacedItem { place, item } in &module.items {
        let values: Vec<&Expr> = match item {
            ModuleItem::Assign { target, value } => vec![target, value],
            ModuleItem::Instance(instance) => {
                instance.connections.iter().flat_map(|it| &it.value).collect()
            }
        };
        let mut names = values.into_iter().flat_map(Expr::names);
        if let Some(name) = names.find(|name| module.parameters.contains(*name)) {
            let cause = format!("the logic depends on the parameter `{name}`");
            return Err(place.error(cause, "elaborate the design first, for example with Yosys"));
        }
    }
    Ok(())
}
