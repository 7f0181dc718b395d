//! Kinds of gate: a name, pins and a function, but no transistors.

use crate::logic::{Algebra, Function, Rails, Trit};

#[derive(Clone, Debug, PartialEq)]
pub struct Kind {
    pub name: String,
    pub pins: Vec<String>,
    pub output: String,
    pub function: Function,
    /// The prime implicants of 0 and of 1.
    primes: [Vec<Vec<Trit>>; 2],
}

/// A conventional family of cells, without a drive strength.
struct CellFamily {
    name: &'static str,
    /// The input pins, with spaces between.
    pins: &'static str,
    output: &'static str,
    rule: fn(&[bool]) -> bool,
}

const fn family(
    name: &'static str,
    pins: &'static str,
    output: &'static str,
    rule: fn(&[bool]) -> bool,
) -> CellFamily {
    CellFamily { name, pins, output, rule }
}

/// Names and pins follow NanGate45, so that exported netlists link against it.
const FAMILIES: &[CellFamily] = &[
    family("LOGIC0", "", "Z", |_| false),
    family("LOGIC1", "", "Z", |_| true),
    family("INV", "A", "ZN", |x| !x[0]),
    family("BUF", "A", "Z", |x| x[0]),
    family("AND2", "A1 A2", "ZN", |x| x[0] & x[1]),
    family("OR2", "A1 A2", "ZN", |x| x[0] | x[1]),
    family("OR3", "A1 A2 A3", "ZN", |x| x[0] | x[1] | x[2]),
    family("NAND2", "A1 A2", "ZN", |x| !(x[0] & x[1])),
    family("NOR2", "A1 A2", "ZN", |x| !(x[0] | x[1])),
    family("NAND3", "A1 A2 A3", "ZN", |x| !(x[0] & x[1] & x[2])),
    family("NOR3", "A1 A2 A3", "ZN", |x| !(x[0] | x[1] | x[2])),
    family("XOR2", "A B", "Z", |x| x[0] != x[1]),
    family("XNOR2", "A B", "ZN", |x| x[0] == x[1]),
    family("AOI21", "A B1 B2", "ZN", |x| !(x[0] | x[1] & x[2])),
    family("OAI21", "A B1 B2", "ZN", |x| !(x[0] & (x[1] | x[2]))),
    family("AOI22", "A1 A2 B1 B2", "ZN", |x| !(x[0] & x[1] | x[2] & x[3])),
    family("OAI22", "A1 A2 B1 B2", "ZN", |x| !((x[0] | x[1]) & (x[2] | x[3]))),
    family("MUX2", "A B S", "Z", |x| if x[2] { x[1] } else { x[0] }),
    // NanGate45 has none of the rest.
    family("MUXI2", "A B S", "ZN", |x| !if x[2] { x[1] } else { x[0] }),
    family("AO22", "A1 A2 B1 B2", "Z", |x| x[0] & x[1] | x[2] & x[3]),
    family("OA22", "A1 A2 B1 B2", "Z", |x| (x[0] | x[1]) & (x[2] | x[3])),
    family("SELAO", "A B1 B2 C1 C2", "Z", |x| (x[0] | x[1] & x[2]) & !(x[3] & x[4])),
    family("SELOA", "A B1 B2 C1 C2", "Z", |x| x[0] & (x[1] | x[2]) | !(x[3] | x[4])),
];

impl Kind {
    pub fn new(name: String, pins: Vec<String>, output: String, function: Function) -> Kind {
        let primes = [false, true].map(|value| function.primes(value));
        Kind { name, pins, output, function, primes }
    }

    /// The conventional cell of this name, such as `AOI21_X2`.
    pub fn standard(name: &str) -> Option<Kind> {
        let (stem, _strength) = name.rsplit_once("_X")?;
        let family = FAMILIES.iter().find(|family| family.name == stem)?;
        let pins: Vec<String> = family.pins.split_whitespace().map(String::from).collect();
        let function = Function::new(pins.len(), family.rule);
        Some(Kind::new(name.into(), pins, family.output.into(), function))
    }

    /// Whether raising the pin can lower the output, and whether it can raise it.
    pub fn senses(&self, pin: usize) -> [bool; 2] {
        [Trit::Zero, Trit::One]
            .map(|literal| self.primes[1].iter().any(|prime| prime[pin] == literal))
    }

    /// The function on stable pins, as the smaller of its sum of primes and that of its inverse.
    pub fn value_in<A: Algebra>(&self, algebra: &mut A, pin: impl Fn(usize) -> A::Bit) -> A::Bit {
        let value = self.primes[1].len() <= self.primes[0].len();
        let mut any = algebra.constant(false);
        for prime in &self.primes[usize::from(value)] {
            let mut all = algebra.constant(true);
            for (index, trit) in prime.iter().enumerate() {
                let literal = match trit {
                    Trit::Zero => algebra.not(pin(index)),
                    Trit::One => pin(index),
                    Trit::M => continue,
                };
                all = algebra.and(all, literal);
            }
            any = algebra.or(any, all);
        }
        if value { any } else { algebra.not(any) }
    }

    /// The closure of the function. The output may take a value exactly if the pins may resolve
    /// to one of that value's implicants.
    ///
    /// This is the twin of [`Function::closure`] for SAT and for 64 inputs at once. That one goes by
    /// the definition, and checks this one in the test below and whenever a witness is replayed.
    pub fn closure_in<A: Algebra>(
        &self,
        algebra: &mut A,
        pin: impl Fn(usize) -> Rails<A::Bit>,
    ) -> Rails<A::Bit> {
        let [may_be_zero, may_be_one] = self.primes.each_ref().map(|primes| {
            let mut any = algebra.constant(false);
            for prime in primes {
                let mut all = algebra.constant(true);
                for (index, trit) in prime.iter().enumerate() {
                    all = match trit {
                        Trit::Zero => algebra.and(all, pin(index).may_be_zero),
                        Trit::One => algebra.and(all, pin(index).may_be_one),
                        Trit::M => all,
                    };
                }
                any = algebra.or(any, all);
            }
            any
        });
        Rails { may_be_zero, may_be_one }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Lanes;

    #[test]
    fn the_closure_from_primes_is_the_closure_by_definition() {
        let of_table = |table: usize| {
            let row =
                |x: &[bool]| usize::from(x[0]) + 2 * usize::from(x[1]) + 4 * usize::from(x[2]);
            let function = Function::new(3, |x| table >> row(x) & 1 == 1);
            Kind::new(table.to_string(), Vec::new(), String::new(), function)
        };
        let standard =
            FAMILIES.iter().map(|it| Kind::standard(&format!("{}_X1", it.name)).unwrap());
        for kind in (0..256).map(of_table).chain(standard) {
            for pattern in kind.function.patterns() {
                let pins = Rails::pack(std::slice::from_ref(&pattern));
                let from_primes = kind.closure_in(&mut Lanes, |pin| pins[pin]).lane(0);
                assert_eq!(
                    from_primes,
                    kind.function.closure(&pattern),
                    "{} {pattern:?}",
                    kind.name
                );
            }
        }
    }
}
