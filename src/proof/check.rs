//! Checks a netlist against its specification: on every input, by SAT, or on a sample.

use std::collections::HashSet;

use batsat::Lit;
use fastrand::Rng;

use super::constrained;
use super::formula::{FormulaAlgebra, demands, resolution_count};
use super::inputs::{all_inputs, input_count, mixed_input, random_input, with_fewer_ms};
use super::mismatch::{CheckMethod, LogicCheck, MismatchTally};
use super::sat::{Sat, SatAnswer};
use super::shape::InputShape;
use crate::logic::Trit;
use crate::netlist::{Netlist, Spec};

/// Enumeration stays under about a second up to this many inputs: all pairs of 9 bits.
const MAX_ENUMERATED_INPUTS: f64 = 1.1e6;
/// The same bound on inputs times the gates evaluated for each.
const MAX_ENUMERATED_GATES: f64 = 2e9;
/// Random inputs tried before SAT. They find a common hazard in many variants, for little.
const SAMPLE_SIZE: usize = 4096;
/// The most gates in a formula, over all copies of the circuit. Each takes about a kilobyte.
const MAX_FORMULA_GATES: usize = 500_000;

/// Checks every input that the specification covers, by whichever method is quick.
pub fn check(netlist: &Netlist, spec: &Spec, seed: u64) -> LogicCheck {
    if let Spec::Constrained(assumptions) = spec {
        return constrained::check(netlist, assumptions);
    }
    let count = input_count(netlist, spec);
    let gates = formula_gates(netlist, spec) as f64;
    if count <= MAX_ENUMERATED_INPUTS && count * gates <= MAX_ENUMERATED_GATES {
        enumerate(netlist, spec)
    } else {
        prove(netlist, spec, seed, SAMPLE_SIZE)
    }
}

/// Checks `count` draws of [`random_input`]. Repeats count once.
pub fn check_sample(netlist: &Netlist, spec: &Spec, seed: u64, count: usize) -> LogicCheck {
    let mut rng = Rng::with_seed(seed);
    let mut seen = HashSet::new();
    let mut tally = MismatchTally::new(netlist, spec);
    let sample = (0..count).map(|_| random_input(netlist, spec, &mut rng));
    tally.compare(sample.filter(|input| seen.insert(input.clone())));
    LogicCheck::new(CheckMethod::Sampled, &tally)
}

/// About how many gates the circuit and its specification take together.
fn formula_gates(netlist: &Netlist, spec: &Spec) -> usize {
    let copies = resolution_count(InputShape::of(netlist, spec));
    copies.map_or(usize::MAX, |copies| (copies + 1) * netlist.net_count())
}

pub(super) fn enumerate(netlist: &Netlist, spec: &Spec) -> LogicCheck {
    let mut tally = MismatchTally::new(netlist, spec);
    tally.compare(all_inputs(netlist, spec));
    LogicCheck::new(CheckMethod::Enumerated, &tally)
}

/// Tries `sample_size` random inputs, then asks SAT whether each output can be wrong.
pub(super) fn prove(netlist: &Netlist, spec: &Spec, seed: u64, sample_size: usize) -> LogicCheck {
    let mut rng = Rng::with_seed(seed);
    let mut seen = HashSet::new();
    let mut is_new = |input: &Vec<Trit>| seen.insert(input.clone());
    let mut tally = MismatchTally::new(netlist, spec);
    let sample = (0..sample_size).map(|_| mixed_input(netlist, spec, &mut rng));
    tally.compare(sample.filter(&mut is_new));

    let is_small_enough = formula_gates(netlist, spec) <= MAX_FORMULA_GATES;
    let mut is_proved = is_small_enough;
    if is_small_enough {
        let mut sat = Sat::over(netlist, spec);
        for fault in faults(&mut sat, netlist, spec) {
            let answer = sat.find(&[fault]);
            is_proved &= matches!(answer, SatAnswer::Impossible);
            if let SatAnswer::Found(input) = answer {
                tally.compare(with_fewer_ms(spec, &input).into_iter().filter(&mut is_new));
            }
        }
    }
    if tally.mismatches > 0 {
        return LogicCheck::new(CheckMethod::Sat, &tally);
    }
    if !is_proved {
        return LogicCheck::new(CheckMethod::Undecided, &tally);
    }
    LogicCheck {
        inputs_checked: input_count(netlist, spec),
        complete: true,
        ..LogicCheck::new(CheckMethod::Sat, &tally)
    }
}

/// For each output bit, the conditions that it lacks a demanded value and that it has another.
fn faults(sat: &mut Sat, netlist: &Netlist, spec: &Spec) -> Vec<Lit> {
    let input = sat.input();
    let values = netlist.evaluate_in(sat, &input);
    let wanted = demands(sat, netlist, spec, &input);
    let mut faults = Vec::new();
    for (net, wanted) in netlist.output_nets().into_iter().zip(wanted) {
        // Ternary evaluation is monotone, so it never lacks a value of the circuit's own closure.
        if matches!(spec, Spec::Sort { .. }) {
            faults.push(sat.exceeds(wanted, values[net]));
        }
        faults.push(sat.exceeds(values[net], wanted));
    }
    faults
}
