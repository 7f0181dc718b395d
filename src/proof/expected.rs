//! What a specification demands on one input.
//!
//! `formula` gives the same for any algebra, by other means. The two are kept apart on purpose:
//! each mismatch that the formula finds is confirmed here, and the tests compare them.

use super::LANES;
use super::cone::{Agreement, Cone};
use super::shape::m_positions;
use crate::logic::{Lanes, Rails, Trit, gray, resolve};
use crate::netlist::{Code, Net, Netlist, ProofAssumptions, Spec};

/// The demanded value of each output bit, in the order of [`Netlist::output_nets`].
/// `input` must be one that the specification covers.
pub fn expected(netlist: &Netlist, spec: &Spec, input: &[Trit]) -> Vec<Trit> {
    match *spec {
        Spec::Sort { code: Code::Gray, bits, .. } => {
            let mut words: Vec<&[Trit]> = input.chunks(bits).collect();
            words.sort_by_cached_key(|word| gray::rank(word).expect("a valid string"));
            words.concat()
        }
        Spec::Sort { code: Code::Binary, bits, .. } => sorted_binary(input, bits),
        Spec::Constrained(ref assumptions) => constrained_outputs(netlist, assumptions, input),
        Spec::Closure { .. } => {
            let values = closure_of_nets(netlist, input);
            netlist.output_nets().iter().map(|&net| values[net]).collect()
        }
    }
}

/// The closure of integer sorting, without trying all 2^channels resolutions. A resolution of a
/// word can come k-th exactly if it lies between the k-th of all lower resolutions and the k-th
/// of all upper ones.
fn sorted_binary(input: &[Trit], bits: usize) -> Vec<Trit> {
    let [lower, upper] = [false, true].map(|choice| {
        let mut words: Vec<Vec<Trit>> =
            input.chunks(bits).map(|word| resolve(word, |_| choice)).collect();
        words.sort();
        words
    });
    let mut sorted = Vec::new();
    for (least, most) in lower.iter().zip(&upper) {
        let mut word = least.clone();
        for other in lower.iter().chain(&upper).filter(|other| (least..=most).contains(other)) {
            for (trit, &bit) in word.iter_mut().zip(other) {
                *trit = trit.superpose(bit);
            }
        }
        sorted.extend(word);
    }
    sorted
}

/// For each net, the superposition of its Boolean values on all resolutions of `input`. That is the
/// value without hazards, which ternary evaluation gate by gate may miss.
pub(super) fn closure_of_nets(netlist: &Netlist, input: &[Trit]) -> Vec<Trit> {
    let count = 1 << m_positions(input).count();
    let mut seen = vec![Rails::default(); netlist.net_count()];
    for first in (0..count).step_by(LANES) {
        let batch: Vec<Vec<Trit>> = (first..count.min(first + LANES))
            .map(|choices| resolve(input, |m| choices >> m & 1 == 1))
            .collect();
        let values = netlist.evaluate_in(&mut Lanes, &Rails::pack(&batch));
        for (seen, value) in seen.iter_mut().zip(values) {
            seen.may_be_zero |= u64::from(value.may_be_zero != 0);
            seen.may_be_one |= u64::from(value.may_be_one != 0);
        }
    }
    seen.iter().map(|rails| rails.lane(0)).collect()
}

/// The closure, for each output whose Ms are all assumed possible for it. Of any other output, no
/// more is asked than the gates give.
fn constrained_outputs(
    netlist: &Netlist,
    assumptions: &ProofAssumptions,
    input: &[Trit],
) -> Vec<Trit> {
    let values = netlist.evaluate(input);
    let demand = |(output, net): (usize, Net)| {
        if values[net] != Trit::M {
            return values[net];
        }
        let cone = Cone::new(netlist, &[net], &[]);
        let own: Vec<Trit> = cone.sources.iter().map(|&source| input[source]).collect();
        if !m_positions(&own).all(|at| assumptions.may_be_m(output, cone.sources[at])) {
            return Trit::M;
        }
        match cone.root_agreement(&own) {
            Agreement::On(value) => value.into(),
            Agreement::Dissent(_) | Agreement::Unknown => Trit::M,
        }
    };
    netlist.output_nets().into_iter().enumerate().map(demand).collect()
}
