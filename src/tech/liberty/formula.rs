//! Liberty's Boolean expressions.

/// Far above any cell's, and low enough for recursion.
const MAX_TOKENS: usize = 512;

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Constant(bool),
    /// A pin, or a stored bit.
    Name(String),
    Not(Box<Formula>),
    Binary(Operator, Box<[Formula; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Or,
    And,
    Xor,
}

/// The weakest first. Unlike in C, XOR binds tighter than AND.
const PRECEDENCE: [Operator; 3] = [Operator::Or, Operator::And, Operator::Xor];
const SYMBOLS: &str = "()!'^*&+|";

impl Formula {
    /// None if `text` is no expression.
    pub fn parse(text: &str) -> Option<Formula> {
        let spaced: String = text
            .chars()
            .flat_map(|it| if SYMBOLS.contains(it) { vec![' ', it, ' '] } else { vec![it] })
            .collect();
        let tokens: Vec<&str> = spaced
            .split(|it: char| it.is_whitespace() || it == '\\')
            .filter(|it| !it.is_empty())
            .collect();
        let mut rest = Some(&tokens[..]).filter(|it| it.len() <= MAX_TOKENS)?;
        binary(&mut rest, 0).filter(|_| rest.is_empty())
    }

    pub fn value(&self, of: &dyn Fn(&str) -> bool) -> bool {
        match self {
            Formula::Constant(value) => *value,
            Formula::Name(name) => of(name),
            Formula::Not(inner) => !inner.value(of),
            Formula::Binary(operator, sides) => {
                let [left, right] = sides.each_ref().map(|side| side.value(of));
                match operator {
                    Operator::Or => left | right,
                    Operator::And => left & right,
                    Operator::Xor => left ^ right,
                }
            }
        }
    }

    /// Each name that it reads, once.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Formula::Constant(_) => Vec::new(),
            Formula::Name(name) => vec![name],
            Formula::Not(inner) => inner.names(),
            Formula::Binary(_, sides) => {
                let [mut names, mut others] = sides.each_ref().map(Formula::names);
                others.retain(|name| !names.contains(name));
                names.append(&mut others);
                names
            }
        }
    }
}

fn binary(rest: &mut &[&str], level: usize) -> Option<Formula> {
    let Some(&operator) = PRECEDENCE.get(level) else { return unary(rest) };
    let mut formula = binary(rest, level + 1)?;
    loop {
        match (operator, rest.first().copied()) {
            (Operator::Or, Some("+" | "|"))
            | (Operator::And, Some("*" | "&"))
            | (Operator::Xor, Some("^")) => *rest = &rest[1..],
            // Two operands side by side are ANDed.
            (Operator::And, Some(next))
                if ["(", "!"].contains(&next) || !SYMBOLS.contains(next) => {}
            _ => return Some(formula),
        }
        formula = Formula::Binary(operator, Box::new([formula, binary(rest, level + 1)?]));
    }
}

fn unary(rest: &mut &[&str]) -> Option<Formula> {
    let mut formula = match *rest.split_off_first()? {
        "!" => Formula::Not(Box::new(unary(rest)?)),
        "(" => binary(rest, 0).filter(|_| rest.split_off_first() == Some(&")"))?,
        "0" => Formula::Constant(false),
        "1" => Formula::Constant(true),
        symbol if SYMBOLS.contains(symbol) => return None,
        name => Formula::Name(name.into()),
    };
    while let ["'", after @ ..] = rest {
        (formula, *rest) = (Formula::Not(Box::new(formula)), after);
    }
    Some(formula)
}
