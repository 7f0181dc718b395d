//! Parses Verilog expressions, constants and ranges.

use super::lex::TokenClass;
use super::tokens::Tokens;
use crate::input::InputError;
use crate::netlist::BusRange;
use crate::netlist::read::MAX_EXPRESSION_DEPTH;
use crate::netlist::read::syntax::{Expr, VerilogOperator, check_width};

/// Binary operators by precedence, the loosest first.
const LEVELS: [&[&str]; 7] =
    [&["||"], &["&&"], &["|"], &["^", "~^", "^~"], &["&"], &["==", "!="], &[">>"]];
/// Operators for which there is no one obvious circuit.
const ARITHMETIC: [&str; 10] = ["+", "-", "*", "/", "%", "<", ">", "<<", "===", "!=="];
/// The least width of a constant that has no size, by the Verilog standard.
const UNSIZED_BITS: usize = 32;

pub fn expression(tokens: &mut Tokens) -> Result<Expr, InputError> {
    conditional(tokens, 0)
}

/// `[7:0]` or `[3]`, if one comes next.
pub fn range(tokens: &mut Tokens) -> Result<Option<BusRange>, InputError> {
    if !tokens.accept("[") {
        return Ok(None);
    }
    let first = index(tokens)?;
    let last = if tokens.accept(":") { index(tokens)? } else { first };
    let range = BusRange { first, last };
    check_width(range.width(), &tokens.place())?;
    tokens.expect("]")?;
    Ok(Some(range))
}

fn index(tokens: &mut Tokens) -> Result<i64, InputError> {
    let sign = if tokens.accept("-") { -1 } else { 1 };
    match tokens.peek().text.parse::<i32>() {
        Ok(value) if tokens.peek().class == TokenClass::Number => {
            tokens.skip();
            Ok(sign * i64::from(value))
        }
        _ => Err(tokens.unexpected("a constant index")),
    }
}

fn check_depth(depth: usize, tokens: &Tokens) -> Result<(), InputError> {
    if depth > MAX_EXPRESSION_DEPTH {
        return Err(tokens.place().past_limit(MAX_EXPRESSION_DEPTH, "levels in an expression"));
    }
    Ok(())
}

fn conditional(tokens: &mut Tokens, depth: usize) -> Result<Expr, InputError> {
    let condition = binary(tokens, 0, depth)?;
    if !tokens.accept("?") {
        return Ok(condition);
    }
    let then = conditional(tokens, depth + 1)?;
    tokens.expect(":")?;
    let otherwise = conditional(tokens, depth + 1)?;
    Ok(Expr::Choose(Box::new([any_bit(condition), then, otherwise])))
}

/// An expression whose operators are of level `loosest` or tighter.
fn binary(tokens: &mut Tokens, loosest: usize, depth: usize) -> Result<Expr, InputError> {
    let mut left = unary(tokens, depth)?;
    loop {
        let symbol: String = tokens.keyword().into();
        if ARITHMETIC.contains(&symbol.as_str()) {
            return Err(not_a_gate(&symbol, tokens));
        }
        let level = LEVELS.iter().position(|level| level.contains(&symbol.as_str()));
        let Some(level) = level.filter(|&level| level >= loosest) else { return Ok(left) };
        let is_associative = operator(&symbol).is_some();
        let mut operands = vec![left];
        while (is_associative || operands.len() == 1) && tokens.accept(&symbol) {
            operands.push(binary(tokens, level + 1, depth + 1)?);
        }
        left = combine(&symbol, operands).ok_or_else(|| not_a_gate(&symbol, tokens))?;
        check_depth(left.depth(), tokens)?;
    }
}

fn not_a_gate(symbol: &str, tokens: &Tokens) -> InputError {
    let cause = format!("the operator `{symbol}` does not say which gates to use");
    tokens.place().error(cause, "synthesise the design first, for example with Yosys")
}

fn operator(symbol: &str) -> Option<VerilogOperator> {
    match symbol {
        "&" | "&&" => Some(VerilogOperator::AND),
        "|" | "||" => Some(VerilogOperator::OR),
        "^" => Some(VerilogOperator::XOR),
        "~^" | "^~" => Some(VerilogOperator::XNOR),
        _ => None,
    }
}

fn combine(symbol: &str, operands: Vec<Expr>) -> Option<Expr> {
    Some(match symbol {
        "&&" | "||" => {
            operator(symbol)?.tree(operands.into_iter().map(any_bit).collect(), false).bit()
        }
        "==" => Expr::Reduce(
            VerilogOperator::AND,
            Box::new(VerilogOperator::XNOR.tree(operands, false)),
        ),
        "!=" => any_bit(VerilogOperator::XOR.tree(operands, false)),
        ">>" if matches!(operands[0], Expr::Constant { .. }) => {
            Expr::Table(operands.try_into().ok()?)
        }
        _ => operator(symbol)?.tree(operands, false),
    })
}

fn any_bit(value: Expr) -> Expr {
    Expr::Reduce(VerilogOperator::OR, Box::new(value))
}

fn unary(tokens: &mut Tokens, depth: usize) -> Result<Expr, InputError> {
    check_depth(depth, tokens)?;
    let (reduction, invert) = match tokens.keyword() {
        "~" => (None, true),
        "!" | "~|" => (Some(VerilogOperator::OR), true),
        "~&" => (Some(VerilogOperator::AND), true),
        "~^" | "^~" => (Some(VerilogOperator::XOR), true),
        symbol @ ("&" | "|" | "^") => (operator(symbol), false),
        _ => return primary(tokens, depth),
    };
    tokens.skip();
    let operand = unary(tokens, depth + 1)?;
    let Some(operator) = reduction else { return Ok(operand.inverted()) };
    let reduced = Expr::Reduce(operator, Box::new(operand));
    // The result is one bit wide before any context widens it.
    Ok(if invert { reduced.inverted().bit() } else { reduced })
}

fn primary(tokens: &mut Tokens, depth: usize) -> Result<Expr, InputError> {
    if tokens.accept("(") {
        let inner = conditional(tokens, depth + 1)?;
        tokens.expect(")")?;
        return Ok(inner);
    }
    if tokens.accept("{") {
        return concatenation(tokens, depth + 1);
    }
    match tokens.peek().class {
        TokenClass::Number | TokenClass::Based => constant(tokens),
        TokenClass::Word | TokenClass::Escaped => {
            let name = tokens.name()?;
            Ok(match range(tokens)? {
                Some(range) => Expr::Select(name, range),
                None => Expr::Name(name),
            })
        }
        TokenClass::Symbol | TokenClass::Text | TokenClass::End => {
            Err(tokens.unexpected("a net or a constant"))
        }
    }
}

/// What follows a `{`.
fn concatenation(tokens: &mut Tokens, depth: usize) -> Result<Expr, InputError> {
    let parts = |tokens: &mut Tokens| tokens.list("}", |tokens| conditional(tokens, depth));
    let first = conditional(tokens, depth)?;
    if let (Expr::Constant { bits, .. }, "{") = (&first, tokens.keyword()) {
        let count = bits.iter().rev().try_fold(0, |count: usize, &bit| {
            Some(count.saturating_mul(2).saturating_add(bit?.into()))
        });
        let count = count.filter(|&count| count > 0).ok_or_else(|| {
            tokens.place().error("the count of a replication is not positive", "give 1 or more")
        })?;
        check_width(count, &tokens.place())?;
        tokens.skip();
        let repeated = parts(tokens)?;
        tokens.expect("}")?;
        return Ok(Expr::Concat(repeated, count));
    }
    let mut all = vec![first];
    if tokens.accept(",") {
        all.extend(parts(tokens)?);
    } else {
        tokens.expect("}")?;
    }
    Ok(Expr::Concat(all, 1))
}

fn constant(tokens: &mut Tokens) -> Result<Expr, InputError> {
    let place = tokens.place();
    let malformed =
        || place.error("this constant is malformed or signed", "write it like 1'b0 or 8'hff");
    let (size, based) = match (tokens.take(TokenClass::Number), tokens.take(TokenClass::Based)) {
        (size, Some(based)) => (size, based),
        (number, None) => (None, format!("d{}", number.unwrap_or_default())),
    };
    let mut bits = digits(&based).ok_or_else(malformed)?;
    let width = match size {
        Some(size) => size.parse().ok().filter(|&width| width > 0).ok_or_else(malformed)?,
        None => bits.len().max(UNSIZED_BITS),
    };
    bits.truncate(check_width(width, &place)?);
    let floats = based[1..].chars().all(|digit| digit == 'z');
    Ok(if floats { Expr::Floating(width) } else { Expr::Constant { bits, width } })
}

/// The bits of a base and digits such as `h3f`, the lowest first.
fn digits(based: &str) -> Option<Vec<Option<bool>>> {
    let (base, digits) = based.split_at_checked(1)?;
    let bits_per_digit: u32 = match base {
        _ if digits.is_empty() => return None,
        "d" if digits == "x" || digits == "z" => return Some(vec![None]),
        "d" => {
            let value: u128 = digits.parse().ok()?;
            let length = u128::BITS - value.leading_zeros();
            return Some((0..length).map(|place| Some(value >> place & 1 == 1)).collect());
        }
        "b" => 1,
        "o" => 3,
        "h" => 4,
        _ => return None,
    };
    let mut bits = Vec::new();
    for digit in digits.chars().rev() {
        let value =
            if "xz".contains(digit) { None } else { Some(digit.to_digit(1 << bits_per_digit)?) };
        bits.extend((0..bits_per_digit).map(|place| value.map(|value| value >> place & 1 == 1)));
    }
    Some(bits)
}
