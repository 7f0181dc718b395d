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

/// A conventional family of cells: its name, input pins, output pin and function.
type Family = (&'static str, &'static str, &'static str, fn(&[bool]) -> bool);

/// Names and pins follow NanGate45, so that exported netlists link against it.
const FAMILIES: &[Family] = &[
    ("LOGIC0", "", "Z", |_| false),
    ("LOGIC1", "", "Z", |_| true),
    ("INV", "A", "ZN", |x| !x[0]),
    ("BUF", "A", "Z", |x| x[0]),
    ("AND2", "A1 A2", "ZN", |x| x[0] & x[1]),
    ("OR2", "A1 A2", "ZN", |x| x[0] | x[1]),
    ("OR3", "A1 A2 A3", "ZN", |x| x[0] | x[1] | x[2]),
    ("NAND2", "A1 A2", "ZN", |x| !(x[0] & x[1])),
    ("NOR2", "A1 A2", "ZN", |x| !(x[0] | x[1])),
    ("NAND3", "A1 A2 A3", "ZN", |x| !(x[0] & x[1] & x[2])),
    ("NOR3", "A1 A2 A3", "ZN", |x| !(x[0] | x[1] | x[2])),
    ("XOR2", "A B", "Z", |x| x[0] != x[1]),
    ("XNOR2", "A B", "ZN", |x| x[0] == x[1]),
    ("AOI21", "A B1 B2", "ZN", |x| !(x[0] | x[1] & x[2])),
    ("OAI21", "A B1 B2", "ZN", |x| !(x[0] & (x[1] | x[2]))),
    ("AOI22", "A1 A2 B1 B2", "ZN", |x| !(x[0] & x[1] | x[2] & x[3])),
    ("OAI22", "A1 A2 B1 B2", "ZN", |x| !((x[0] | x[1]) & (x[2] | x[3]))),
    ("MUX2", "A B S", "Z", |x| if x[2] { x[1] } else { x[0] }),
    // NanGate45 has none of the rest.
    ("MUXI2", "A B S", "ZN", |x| !if x[2] { x[1] } else { x[0] }),
    ("AO22", "A1 A2 B1 B2", "Z", |x| x[0] & x[1] | x[2] & x[3]),
    ("OA22", "A1 A2 B1 B2", "Z", |x| (x[0] | x[1]) & (x[2] | x[3])),
    ("SELAO", "A B1 B2 C1 C2", "Z", |x| (x[0] | x[1] & x[2]) & !(x[3] & x[4])),
    ("SELOA", "A B1 B2 C1 C2", "Z", |x| x[0] & (x[1] | x[2]) | !(x[3] | x[4])),
];

impl Kind {
    pub fn new(name: String, pins: Vec<String>, output: String, function: Function) -> Kind {
        let primes = [false, true].map(|value| function.primes(value));
        Kind { name, pins, output, function, primes }
    }

    /// The conventional cell of this name, such as `AOI21_X2`.
    pub fn standard(name: &str) -> Option<Kind> {
        let (family, _strength) = name.rsplit_once("_X")?;
        let &(_, pins, output, rule) = FAMILIES.iter().find(|known| known.0 == family)?;
        let pins: Vec<String> = pins.split_whitespace().map(String::from).collect();
        let function = Function::new(pins.len(), rule);
        Some(Kind::new(name.into(), pins, output.into(), function))
    }

    /// Whether raising the pin can lower the output, and whether it can raise it.
    pub fn senses(&self, pin: usize) -> [bool; 2] {
        [Trit::Zero, Trit::One]
            .map(|literal| self.primes[1].iter().any(|prime| prime[pin] == literal))
    }

    /// The function on stable pins.
    pub fn value_in<A: Algebra>(&self, algebra: &mut A, pin: impl Fn(usize) -> A::Bit) -> A::Bit {
        let value = self.primes[1].len() <= self.primes[0].len();
        let mut any = algebra.constant(false);
        for prime in &self.primes[usize::from(value)] {
            let mut all = algebra.constant(true);
            for (index, trit) in prime.iter().enumerate().filter(|it| *it.1 != Trit::M) {
                let literal = if *trit == Trit::One { pin(index) } else { algebra.not(pin(index)) };
                all = algebra.and(all, literal);
            }
            any = algebra.or(any, all);
        }
        if value { any } else { algebra.not(any) }
    }

    /// The closure of the function. The output may take a value exactly if the pins may resolve
    /// to one of that value's implicants.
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
