//! Evaluates SPICE numbers and parameter expressions.
//!
//! It computes while it parses, with ngspice's own rules for signs and suffixes. Liberty's Boolean
//! formulas have another grammar, and are kept as trees.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

/// Of parentheses, parameters and functions together; it keeps the recursion within the stack.
const MAX_DEPTH: usize = 100;
/// Characters read for one value, and for all values of a file. Functions that call each other
/// could otherwise take exponential time.
const MAX_WORK: usize = 1 << 20;
const MAX_TOTAL_WORK: usize = 1 << 27;

/// The factor of each suffix. Longer suffixes come before their prefixes.
const SUFFIXES: [(&str, f64); 10] = [
    ("meg", 1e6),
    ("t", 1e12),
    ("g", 1e9),
    ("k", 1e3),
    ("m", 1e-3),
    ("u", 1e-6),
    ("µ", 1e-6),
    ("n", 1e-9),
    ("p", 1e-12),
    ("f", 1e-15),
];

/// A binary operator.
struct SpiceOperator {
    symbol: &'static str,
    precedence: u8,
    apply: fn(f64, f64) -> f64,
}

const fn operator(
    symbol: &'static str,
    precedence: u8,
    apply: fn(f64, f64) -> f64,
) -> SpiceOperator {
    SpiceOperator { symbol, precedence, apply }
}

// The precedences, from the tightest.
const POWER: u8 = 7;
const PRODUCT: u8 = 6;
const SUM: u8 = 5;
const COMPARISON: u8 = 4;
const AND: u8 = 2;
const OR: u8 = 1;

/// As in ngspice, a power drops the sign of its base, and all comparisons bind alike.
const OPERATORS: [SpiceOperator; 18] = [
    operator("**", POWER, |a, b| a.abs().powf(b)),
    operator("^", POWER, |a, b| a.abs().powf(b)),
    operator("*", PRODUCT, |a, b| a * b),
    operator("/", PRODUCT, |a, b| a / b),
    operator("%", PRODUCT, |a, b| a - b * (a / b).trunc()),
    operator("\\", PRODUCT, |a, b| (a / b).abs().trunc()),
    operator("+", SUM, |a, b| a + b),
    operator("-", SUM, |a, b| a - b),
    operator("<>", COMPARISON, |a, b| f64::from(a != b)),
    operator("<=", COMPARISON, |a, b| f64::from(a <= b)),
    operator(">=", COMPARISON, |a, b| f64::from(a >= b)),
    operator("<", COMPARISON, |a, b| f64::from(a < b)),
    operator(">", COMPARISON, |a, b| f64::from(a > b)),
    operator("==", COMPARISON, |a, b| f64::from(a == b)),
    operator("=", COMPARISON, |a, b| f64::from(a == b)),
    operator("!=", COMPARISON, |a, b| f64::from(a != b)),
    operator("&&", AND, |a, b| f64::from(a != 0.0 && b != 0.0)),
    operator("||", OR, |a, b| f64::from(a != 0.0 || b != 0.0)),
];

#[derive(Debug, PartialEq)]
struct SpiceFunction {
    arguments: Vec<String>,
    body: String,
}

/// The `.param` and `.func` definitions of a file or a subcircuit.
#[derive(Debug, Default, PartialEq)]
pub struct Definitions {
    parameters: HashMap<String, String>,
    functions: HashMap<String, SpiceFunction>,
}

impl Definitions {
    pub fn declares(&self, parameter: &str) -> bool {
        self.parameters.contains_key(parameter)
    }

    /// Defines `name` or `name(a, b)`. The last definition holds.
    pub fn define(&mut self, head: &str, expression: String) {
        if let Some((name, list)) = head.split_once('(') {
            let names = list.split([',', ')', ' ']).filter(|name| !name.is_empty());
            let arguments: Vec<String> = names.map(String::from).collect();
            self.functions
                .insert(name.trim().into(), SpiceFunction { arguments, body: expression });
        } else {
            self.parameters.insert(head.into(), expression);
        }
    }
}

/// The names that an expression can see. A parameter is evaluated when first used, so the order
/// of definitions is free and an unused one does no harm.
pub struct ParameterScope<'a> {
    definitions: Option<&'a Definitions>,
    values: RefCell<HashMap<String, f64>>,
    outer: Option<&'a ParameterScope<'a>>,
    /// Counted in the outermost scope.
    total_work: Cell<usize>,
    /// Whether a distribution was evaluated. Also kept in the outermost scope.
    used_distribution: Cell<bool>,
}

impl<'a> ParameterScope<'a> {
    /// `given` overrides `definitions`, which override `outer`.
    pub fn new(
        definitions: Option<&'a Definitions>,
        given: impl IntoIterator<Item = (String, f64)>,
        outer: Option<&'a ParameterScope<'a>>,
    ) -> ParameterScope<'a> {
        ParameterScope {
            definitions,
            values: RefCell::new(given.into_iter().collect()),
            outer,
            total_work: Cell::new(0),
            used_distribution: Cell::new(false),
        }
    }

    /// The value of a lower-case expression, or why it has none.
    pub fn evaluate(&self, text: &str) -> Result<f64, String> {
        let total = &self.outermost().total_work;
        let allowed = MAX_WORK.min(MAX_TOTAL_WORK - total.get());
        let budget = Cell::new(allowed);
        let value = self.evaluate_within(text, 0, &budget);
        total.update(|work| work + allowed - budget.get());
        let value = value?;
        if value.is_finite() { Ok(value) } else { Err("the value is not finite".into()) }
    }

    fn evaluate_within(
        &self,
        text: &str,
        depth: usize,
        budget: &Cell<usize>,
    ) -> Result<f64, String> {
        budget.set(budget.get().checked_sub(text.len()).ok_or("the expressions take too long")?);
        let mut parser = ExpressionParser { rest: text, scope: self, depth, budget };
        let value = parser.conditional()?;
        if parser.rest.trim().is_empty() { Ok(value) } else { Err(parser.unexpected()) }
    }

    /// Whether this scope or one around it defines the parameter.
    pub fn sees(&self, name: &str) -> bool {
        self.chain().any(|scope| scope.definitions.is_some_and(|known| known.declares(name)))
    }

    pub fn used_distribution(&self) -> bool {
        self.outermost().used_distribution.get()
    }

    fn outermost(&self) -> &ParameterScope<'a> {
        self.chain().last().unwrap_or(self)
    }

    fn chain(&self) -> impl Iterator<Item = &ParameterScope<'a>> {
        std::iter::successors(Some(self), |scope| scope.outer)
    }
}

struct ExpressionParser<'a> {
    rest: &'a str,
    scope: &'a ParameterScope<'a>,
    depth: usize,
    budget: &'a Cell<usize>,
}

impl<'a> ExpressionParser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.trim_start().strip_prefix(token) else { return false };
        self.rest = rest;
        true
    }

    fn expect(&mut self, token: &str) -> Result<(), String> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected()) }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|symbol| !wanted(symbol)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn unexpected(&self) -> String {
        match self.rest.trim_start().chars().next() {
            Some(symbol) => format!("unexpected `{}`", symbol.escape_debug()),
            None => "the expression ends too early".into(),
        }
    }

    /// Runs `parse` one level deeper.
    fn nested(&mut self, parse: impl Fn(&mut Self) -> Result<f64, String>) -> Result<f64, String> {
        self.depth += 1;

        if self.depth > MAX_DEPTH {
            return Err(format!("it is circular, or nests more than {MAX_DEPTH} deep"));
        }

        let value = parse(self)?;
        self.depth -= 1;
        Ok(value)
    }

    fn conditional(&mut self) -> Result<f64, String> {
        let first = self.nested(Self::first_operand)?;
        self.choice(first)
    }

    /// What follows `?` or `:`, which are operators as far as a sign is concerned.
    fn branch(&mut self) -> Result<f64, String> {
        let first = self.operand()?;
        self.choice(first)
    }

    fn choice(&mut self, first: f64) -> Result<f64, String> {
        let condition = self.climb(first, 0)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let yes = self.nested(Self::branch)?;
        self.expect(":")?;
        let no = self.nested(Self::branch)?;
        Ok(if condition != 0.0 { yes } else { no })
    }

    /// Precedence climbing over the operators that bind at least as tightly as `weakest`.
    fn climb(&mut self, mut left: f64, weakest: u8) -> Result<f64, String> {
        while let Some(operator) = self.next_operator()
            && operator.precedence >= weakest
        {
            self.eat(operator.symbol);
            let operand = self.nested(Self::operand)?;
            let right = self.climb(operand, operator.precedence + 1)?;
            left = (operator.apply)(left, right);
        }
        Ok(left)
    }

    fn next_operator(&self) -> Option<&'static SpiceOperator> {
        OPERATORS.iter().find(|operator| self.rest.trim_start().starts_with(operator.symbol))
    }

    /// A leading minus is a subtraction from zero.
    fn first_operand(&mut self) -> Result<f64, String> {
        if self.eat("-") {
            let operand = self.nested(Self::operand)?;
            self.climb(operand, PRODUCT).map(|value| -value)
        } else {
            self.eat("+");
            self.operand()
        }
    }

    /// After an operator, ngspice knows a sign only as part of a number. Before anything else it
    /// misreads one, or stops if the term is the last, so only that case has a single meaning.
    fn signed(&mut self, sign: f64) -> Result<f64, String> {
        let is_number = sign < 0.0 && starts_number(self.rest.trim_start());
        let is_double = self.rest.trim_start().starts_with(['-', '+']);
        let value = sign * self.nested(Self::operand)?;
        let rest = self.rest.trim_start();
        let is_last = rest.is_empty() || rest.starts_with([')', '}', '\'', '"', ',']);
        if is_number || is_last && !is_double {
            Ok(value)
        } else {
            Err("ngspice misreads a sign after an operator: write it as in `2*(-x)`".into())
        }
    }

    fn operand(&mut self) -> Result<f64, String> {
        for (open, close) in [("(", ")"), ("{", "}"), ("'", "'"), ("\"", "\"")] {
            if self.eat(open) {
                let value = self.conditional()?;
                return self.expect(close).map(|()| value);
            }
        }
        self.rest = self.rest.trim_start();
        if self.eat("-") {
            self.signed(-1.0)
        } else if self.eat("+") {
            self.signed(1.0)
        } else if self.eat("!") {
            self.nested(Self::operand).map(|value| f64::from(value == 0.0))
        } else if starts_number(self.rest) {
            self.number()
        } else {
            match self.take_while(|symbol| symbol.is_alphanumeric() || symbol == '_') {
                "" => Err(self.unexpected()),
                name if self.eat("(") => self.call(name),
                name => self.parameter(name),
            }
        }
    }

    /// Digits, an exponent, a scale suffix, and a unit, which means nothing.
    fn number(&mut self) -> Result<f64, String> {
        let start = self.rest;
        self.take_while(|symbol| symbol.is_ascii_digit() || symbol == '.');
        let exponent = ["e-", "e+", "e"].iter().find_map(|mark| self.rest.strip_prefix(mark));
        if let Some(digits) = exponent.filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        {
            self.rest = digits.trim_start_matches(|symbol: char| symbol.is_ascii_digit());
        }
        let digits = &start[..start.len() - self.rest.len()];
        let value: f64 = digits.parse().map_err(|_| format!("`{digits}` is not a number"))?;
        let unit = self.take_while(char::is_alphabetic);
        let is_exponent = unit == "d" && starts_number(self.rest.trim_start_matches(['+', '-']));
        if is_exponent || value != 0.0 && (unit.starts_with("mil") || unit.starts_with('a')) {
            return Err(format!(
                "simulators disagree on `{digits}{unit}`: write it with `e`, as in `2.5e-18`"
            ));
        }
        let suffix = SUFFIXES.into_iter().find(|(suffix, _)| unit.starts_with(suffix));
        Ok(value * suffix.map_or(1.0, |(_, factor)| factor))
    }

    fn parameter(&self, name: &str) -> Result<f64, String> {
        for scope in self.scope.chain() {
            if let Some(&value) = scope.values.borrow().get(name) {
                return Ok(value);
            }
            if let Some(text) = scope.definitions.and_then(|known| known.parameters.get(name)) {
                let value = scope.evaluate_within(text, self.depth, self.budget)?;
                scope.values.borrow_mut().insert(name.into(), value);
                return Ok(value);
            }
        }
        Err(format!("the parameter `{name}` is not defined"))
    }

    fn call(&mut self, name: &str) -> Result<f64, String> {
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() {
                self.expect(",")?;
            }
            arguments.push(self.conditional()?);
        }
        let defined = self.scope.chain().find_map(|scope| scope.definitions?.functions.get(name));
        if let Some(function) = defined
            && function.arguments.len() == arguments.len()
        {
            let given = function.arguments.iter().cloned().zip(arguments);
            let scope = ParameterScope::new(None, given, Some(self.scope));
            return scope.evaluate_within(&function.body, self.depth, self.budget);
        }
        if is_distribution(name, arguments.len()) {
            // Runs must be repeatable, so a distribution stands for its nominal value.
            self.scope.outermost().used_distribution.set(true);
            return Ok(arguments[0]);
        }
        built_in(name, &arguments)
            .ok_or_else(|| format!("no function `{name}` takes {} values", arguments.len()))
    }
}

fn is_distribution(function: &str, arity: usize) -> bool {
    matches!((function, arity), ("gauss" | "agauss" | "unif" | "aunif", 2..) | ("limit", 2))
}

fn starts_number(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit() || first == '.')
}

fn built_in(name: &str, arguments: &[f64]) -> Option<f64> {
    Some(match (name, arguments) {
        ("abs", &[x]) => x.abs(),
        ("sqrt", &[x]) => x.sqrt(),
        ("exp", &[x]) => x.exp(),
        ("log" | "ln", &[x]) => x.ln(),
        ("log10", &[x]) => x.log10(),
        ("sqr", &[x]) => x * x,
        ("sin", &[x]) => x.sin(),
        ("cos", &[x]) => x.cos(),
        ("tan", &[x]) => x.tan(),
        ("asin", &[x]) => x.asin(),
        ("acos", &[x]) => x.acos(),
        ("sinh", &[x]) => x.sinh(),
        ("cosh", &[x]) => x.cosh(),
        ("tanh", &[x]) => x.tanh(),
        ("asinh", &[x]) => x.asinh(),
        ("acosh", &[x]) => x.acosh(),
        ("atanh", &[x]) => x.atanh(),
        ("atan" | "arctan", &[x]) => x.atan(),
        ("int", &[x]) => x.trunc(),
        ("nint", &[x]) => x.round_ties_even(),
        ("floor", &[x]) => x.floor(),
        ("ceil", &[x]) => x.ceil(),
        ("sgn" | "min" | "max", _) if arguments.iter().any(|x| x.is_nan()) => f64::NAN,
        ("sgn", &[x]) => f64::from(x > 0.0) - f64::from(x < 0.0),
        ("min", &[x, y]) => x.min(y),
        ("max", &[x, y]) => x.max(y),
        ("pow", &[x, y]) => x.powf(y),
        ("pwr", &[x, y]) => x.abs().powf(y),
        ("ternary_fcn", &[condition, yes, no]) => {
            if condition != 0.0 {
                yes
            } else {
                no
            }
        }
        _ => return None,
    })
}
