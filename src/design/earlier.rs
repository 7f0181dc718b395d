//! The paper's two predecessors, reconstructed without their papers: those of Lenzen and Medina
//! (ASYNC 2016) and of Bund, Lenzen and Medina (DATE 2017).
//!
//! Both sort a front and a back part of the words, and then correct the back by the state of the
//! front. Constants are not propagated and inverters are not shared, as the published counts show.

use std::collections::HashMap;
use std::ops::Range;

use crate::netlist::{Builder, Net};

/// Where a run of bits is divided into front and back.
#[derive(Clone, Copy)]
pub enum Split {
    /// DATE 2017: O(B log B) gates.
    Middle,
    /// ASYNC 2016: O(B²) gates.
    AfterFirstBit,
}

/// 00 or 11 while the words agree, with even or odd parity, 10 once `g > h`, and 01 once `g < h`.
type EarlierState = [Net; 2];

struct EarlierSorter<'a> {
    builder: &'a mut Builder,
    g: &'a [Net],
    h: &'a [Net],
    split: Split,
    /// The state of each run is built once.
    states: HashMap<Range<usize>, EarlierState>,
    /// The nets of 0 and 1, once a state has needed them.
    constants: Option<[Net; 2]>,
}

/// The `[min, max]` of each bit.
pub fn sort(builder: &mut Builder, g: &[Net], h: &[Net], split: Split) -> Vec<[Net; 2]> {
    EarlierSorter { builder, g, h, split, states: HashMap::new(), constants: None }.sort(0..g.len())
}

impl EarlierSorter<'_> {
    fn parts(&self, bits: &Range<usize>) -> [Range<usize>; 2] {
        let front = match self.split {
            Split::Middle => bits.len() / 2,
            Split::AfterFirstBit => 1,
        };
        [bits.start..bits.start + front, bits.start + front..bits.end]
    }

    fn sort(&mut self, bits: Range<usize>) -> Vec<[Net; 2]> {
        if bits.len() == 1 {
            self.builder.part = "input";
            let pair = [self.g[bits.start], self.h[bits.start]];
            return vec![["AND2_X1", "OR2_X1"].map(|cell| self.builder.cell(cell, &pair))];
        }
        let [front, back] = self.parts(&bits);
        let mut sorted = self.sort(front.clone());
        let alone = self.sort(back.clone());
        let s = self.state(front);
        self.builder.part = "output";
        for (bit, [min, max]) in back.zip(alone) {
            let g = self.g[bit];
            let h = self.h[bit];
            sorted.push([self.mux4(s, [min, g, h, max]), self.mux4(s, [max, h, g, min])]);
        }
        sorted
    }

    fn state(&mut self, bits: Range<usize>) -> EarlierState {
        if bits.len() == 1 {
            return [self.g[bits.start], self.h[bits.start]];
        }
        if let Some(&known) = self.states.get(&bits) {
            return known;
        }
        let [s, b] = self.parts(&bits).map(|part| self.state(part));
        self.builder.part = "comparator";
        let [zero, one] = *self.constants.get_or_insert_with(|| {
            ["LOGIC0_X1", "LOGIC1_X1"].map(|cell| self.builder.cell(cell, &[]))
        });
        let not_b = b.map(|net| self.builder.cell("INV_X1", &[net]));
        let state =
            [self.mux4(s, [b[0], zero, one, not_b[0]]), self.mux4(s, [b[1], one, zero, not_b[1]])];
        self.states.insert(bits, state);
        state
    }

    /// The data for the state 00, 01, 10 or 11.
    fn mux4(&mut self, [s1, s2]: EarlierState, [x00, x01, x10, x11]: [Net; 4]) -> Net {
        let low = self.cmux(s2, x00, x01);
        let high = self.cmux(s2, x10, x11);
        self.cmux(s1, low, high)
    }

    /// The containing multiplexer, `¬s·a + s·b + a·b`.
    fn cmux(&mut self, s: Net, a: Net, b: Net) -> Net {
        let not_s = self.builder.cell("INV_X1", &[s]);
        let terms = [[not_s, a], [s, b], [a, b]].map(|pair| self.builder.cell("AND2_X1", &pair));
        self.builder.cell("OR3_X1", &terms)
    }
}
