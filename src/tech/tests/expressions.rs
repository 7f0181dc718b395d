//! Expressions against real ngspice: where both give a value, it is the same.

use super::*;
use crate::tech::read::ParameterScope;

const OPERATORS: [&str; 20] = [
    "+", "-", "*", "/", "+", "-", "*", "**", "^", "%", "\\", "<", ">", "<=", ">=", "==", "!=",
    "<>", "&&", "||",
];
const UNARY: &str = "abs sqrt sqr exp ln log log10 int nint floor ceil sgn sin cos tan asin acos \
    atan arctan sinh cosh tanh asinh acosh atanh";
const LEAVES: &str = "0 1 2 3 2.5 .5 3.5 7 1500m 2e-1 0.003k 4e6u 2v x y";

fn ours(text: &str) -> Result<f64, String> {
    ParameterScope::new(None, [("x".into(), 3.0), ("y".into(), -1.25)], None).evaluate(text)
}

/// The values of `texts`, unless ngspice refuses one.
fn theirs(texts: &[String]) -> Option<Vec<f64>> {
    let sources = texts.iter().enumerate().map(|(at, it)| format!("v{at} n{at} 0 {{{it}}}\n"));
    let prints = (0..texts.len()).map(|at| format!("print @v{at}[dc]\n"));
    let [sources, prints]: [String; 2] = [sources.collect(), prints.collect()];
    let log = ngspice(&format!(
        ".param x=3 y=-1.25\n{sources}.control\nset numdgt=14\nop\n{prints}.endc"
    ));
    let printed = log.lines().filter(|line| line.starts_with("@v"));
    let values: Vec<f64> = printed.filter_map(|it| it.split(" = ").nth(1)?.parse().ok()).collect();
    (values.len() == texts.len()).then_some(values)
}

/// Halves a batch until what ngspice refuses stands alone. Gives the number compared.
fn compare(texts: &[String], wrong: &mut Vec<String>) -> usize {
    let Some(values) = theirs(texts) else {
        let (front, back) = texts.split_at(texts.len() / 2);
        return if front.is_empty() { 0 } else { compare(front, wrong) + compare(back, wrong) };
    };
    for (text, expected) in texts.iter().zip(values) {
        let value = ours(text).unwrap();
        if (value - expected).abs() > 1e-9 * expected.abs().max(1e-3) {
            wrong.push(format!("{text} is {expected}, not {value}"));
        }
    }
    texts.len()
}

fn expression(random: &mut fastrand::Rng, depth: usize) -> String {
    let mut text = if random.u8(..5) == 0 { "-".into() } else { String::new() };
    text += &operand(random, depth);
    for _ in 0..random.usize(..4) {
        text += random.choice(OPERATORS).unwrap();
        text += &operand(random, depth);
    }
    text
}

fn operand(random: &mut fastrand::Rng, depth: usize) -> String {
    let word = |random: &mut fastrand::Rng, list: &'static str| {
        random.choice(list.split(' ').collect::<Vec<_>>()).unwrap()
    };
    let inner = |random: &mut fastrand::Rng| expression(random, depth - 1);
    match random.u8(if depth == 0 { 5..16 } else { 0..16 }) {
        0 => format!("({})", inner(random)),
        1 | 2 => format!("{}({})", word(random, UNARY), inner(random)),
        3 => format!("{}({},{})", word(random, "min max pow pwr"), inner(random), inner(random)),
        4 => format!("({}?{}:{})", inner(random), inner(random), inner(random)),
        5 => format!("-{}", word(random, "1 2 2.5 3 1 2 2.5 3 x")),
        6 => format!("!{}", word(random, LEAVES)),
        _ => word(random, LEAVES).into(),
    }
}

fn assert_agreement(seed: u64, rounds: usize) {
    let mut random = fastrand::Rng::with_seed(seed);
    let drawn = (0..rounds).map(|round| expression(&mut random, round % 3));
    let texts: Vec<String> = drawn.filter(|text| ours(text).is_ok()).collect();
    let mut wrong = Vec::new();
    let compared: usize = texts.chunks(32).map(|batch| compare(batch, &mut wrong)).sum();
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(3 * compared > 2 * rounds, "{compared} of {}", texts.len());
}

#[test]
fn random_expressions_agree_with_ngspice() {
    assert_agreement(12, 600);
}

#[test]
#[ignore = "starts ngspice about a thousand times"]
fn many_more_expressions_agree_with_ngspice() {
    assert_agreement(13, 6000);
}

#[test]
fn the_quirks_of_ngspice_are_shared_or_refused() {
    let shared = "pwr(-2,3) (-2)**3 pow(-2,3) nint(2.5) sqr(3) -7%4 1<>2 3==3<2 2*-3**2 2**3**2 1?-2^2:0 \
                  ternary_fcn(0,1,2) limit(3,0) 1x 0af";
    let texts: Vec<String> = shared.split(' ').map(String::from).collect();
    let mut wrong = Vec::new();
    assert_eq!((compare(&texts, &mut wrong), wrong), (texts.len(), Vec::new()));
    for text in ["1mil", "1a", "12af", "4.6d-1"] {
        assert!(ours(text).unwrap_err().contains("simulators disagree"), "{text}");
    }
    for text in ["2*-x+1", "1?-x:2", "0?1:--2"] {
        assert!(ours(text).unwrap_err().contains("misreads a sign"), "{text}");
    }
}
