//! Liberty's Boolean expressions.

/// Far above any cell's, and low enough for recursion.
const MAX_TOKENS: usize = 512;

#[derive(Clone, Debug, PartialEq)]
pub enum LibertyFormula {
    Constant(bool),
    /// A pin, or a stored bit.
    Name(String),
    Not(Box<LibertyFormula>),
    Binary(LibertyOperator, Box<[LibertyFormula; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LibertyOperator {
    Or,
    And,
    Xor,
}

/// The weakest first. Unlike in C, XOR binds tighter than AND.
const PRECEDENCE: [LibertyOperator; 3] =
    [LibertyOperator::Or, LibertyOperator::And, LibertyOperator::Xor];
const SYMBOLS: &str = "()!'^*&+|";

impl LibertyFormula {
    /// None if `text` is no expression.
    pub fn parse(text: &str) -> Option<LibertyFormula> {
        let spaced: String =
            text.chars()
                .flat_map(|symbol| {
                    if SYMBOLS.contains(symbol) { vec![' ', symbol, ' '] } else { vec![symbol] }
                })
                .collect();
        let tokens: Vec<&str> = spaced
            .split(|symbol: char| symbol.is_whitespace() || symbol == '\\')
            .filter(|token| !token.is_empty())
            .collect();
        if tokens.len() > MAX_TOKENS {
            return None;
        }
        let mut rest = &tokens[..];
        let formula = binary(&mut rest, 0)?;
        rest.is_empty().then_some(formula)
    }

    pub fn value(&self, of: &dyn Fn(&str) -> bool) -> bool {
        match self {
            LibertyFormula::Constant(value) => *value,
            LibertyFormula::Name(name) => of(name),
            LibertyFormula::Not(inner) => !inner.value(of),
            LibertyFormula::Binary(operator, sides) => {
                let [left, right] = sides.each_ref().map(|side| side.value(of));
                match operator {
                    LibertyOperator::Or => left | right,
                    LibertyOperator::And => left & right,
                    LibertyOperator::Xor => left ^ right,
                }
            }
        }
    }

    /// Each name that it reads, once.
    pub fn names(&self) -> Vec<&str> {
        match self {
            LibertyFormula::Constant(_) => Vec::new(),
            LibertyFormula::Name(name) => vec![name],
            LibertyFormula::Not(inner) => inner.names(),
            LibertyFormula::Binary(_, sides) => {
                let [mut names, mut others] = sides.each_ref().map(LibertyFormula::names);
                others.retain(|name| !names.contains(name));
                names.append(&mut others);
                names
            }
        }
    }
}

fn binary(rest: &mut &[&str], level: usize) -> Option<LibertyFormula> {
    let Some(&operator) = PRECEDENCE.get(level) else { return unary(rest) };
    let mut formula = binary(rest, level + 1)?;
    loop {
        match (operator, rest.first().copied()) {
            (LibertyOperator::Or, Some("+" | "|"))
            | (LibertyOperator::And, Some("*" | "&"))
            | (LibertyOperator::Xor, Some("^")) => *rest = &rest[1..],
            // Two operands side by side are ANDed.
            (LibertyOperator::And, Some(next))
                if ["(", "!"].contains(&next) || !SYMBOLS.contains(next) => {}
            _ => return Some(formula),
        }
        formula = LibertyFormula::Binary(operator, Box::new([formula, binary(rest, level + 1)?]));
    }
}

fn unary(rest: &mut &[&str]) -> Option<LibertyFormula> {
    let mut formula = match *rest.split_off_first()? {
        "!" => LibertyFormula::Not(Box::new(unary(rest)?)),
        "(" => {
            let inner = binary(rest, 0)?;
            if *rest.split_off_first()? != ")" {
                return None;
            }
            inner
        }
        "0" => LibertyFormula::Constant(false),
        "1" => LibertyFormula::Constant(true),
        symbol if SYMBOLS.contains(symbol) => return None,
        name => LibertyFormula::Name(name.into()),
    };
    while let ["'", after @ ..] = rest {
        formula = LibertyFormula::Not(Box::new(formula));
        *rest = after;
    }
    Some(formula)
}
