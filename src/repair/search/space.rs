//! The ternary inputs that a repair must withstand.

use super::graph::Exposures;
use crate::logic::{Algebra, Encoding, Rails};

#[derive(Clone, Copy, Debug)]
pub struct Input {
    pub tie: Option<bool>,
    /// The exposures under which it may be M.
    pub exposures: Exposures,
}

#[derive(Clone, Debug)]
pub struct CodedBus {
    pub encoding: Encoding,
    /// Leading bit first.
    pub sources: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct RepairSpace {
    pub inputs: Vec<Input>,
    pub buses: Vec<CodedBus>,
    /// The most Ms outside the buses.
    pub max_m: usize,
}

impl RepairSpace {
    /// `sources` is sorted, and has all of a bus or none of it.
    pub fn on(&self, sources: &[usize]) -> RepairSpace {
        let bus = |bus: &CodedBus| {
            let places = bus.sources.iter().map(|source| sources.binary_search(source).ok());
            Some(CodedBus { encoding: bus.encoding, sources: places.collect::<Option<_>>()? })
        };
        RepairSpace {
            inputs: sources.iter().map(|&source| self.inputs[source]).collect(),
            buses: self.buses.iter().filter_map(bus).collect(),
            max_m: self.max_m,
        }
    }

    /// The sources outside the buses that may be M under some of `exposures`.
    pub fn loose(&self, exposures: Exposures) -> Vec<usize> {
        let is_loose = |source: &usize| {
            self.inputs[*source].exposures & exposures != 0
                && !self.buses.iter().any(|bus| bus.sources.contains(source))
        };
        (0..self.inputs.len()).filter(is_loose).collect()
    }

    /// Whether `input` keeps to the ties, the codes and the bound on Ms.
    pub fn admits<A: Algebra>(&self, algebra: &mut A, input: &[Rails<A::Bit>]) -> A::Bit {
        let mut bad = algebra.constant(false);
        for (source, rails) in self.inputs.iter().zip(input) {
            if let Some(value) = source.tie {
                bad = algebra.or(bad, if value { rails.may_be_zero } else { rails.may_be_one });
            }
        }
        for bus in &self.buses {
            let word: Vec<_> = bus.sources.iter().map(|&source| input[source]).collect();
            let kept = bus.encoding.admits(algebra, &word);
            let broken = algebra.not(kept);
            bad = algebra.or(bad, broken);
        }
        let loose = self.loose(Exposures::MAX);
        if self.max_m < loose.len() {
            let mut more_than = vec![algebra.constant(false); self.max_m + 1];
            for source in loose {
                let is_m = algebra.and(input[source].may_be_zero, input[source].may_be_one);
                for count in (0..=self.max_m).rev() {
                    let passes =
                        if count == 0 { is_m } else { algebra.and(more_than[count - 1], is_m) };
                    more_than[count] = algebra.or(more_than[count], passes);
                }
            }
            bad = algebra.or(bad, more_than[self.max_m]);
        }
        algebra.not(bad)
    }

    /// Whether `input` has an M that none of `exposures` allows.
    pub fn strays<A: Algebra>(
        &self,
        algebra: &mut A,
        input: &[Rails<A::Bit>],
        exposures: Exposures,
    ) -> A::Bit {
        let mut any = algebra.constant(false);
        for (source, rails) in self.inputs.iter().zip(input) {
            if source.exposures & exposures == 0 {
                let is_m = algebra.and(rails.may_be_zero, rails.may_be_one);
                any = algebra.or(any, is_m);
            }
        }
        any
    }
}
