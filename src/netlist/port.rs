//! Ports, and the indices and names of the bits of a bus.

use std::fmt;

use super::Net;

/// The indices of a bus's first and last bit, as in `[7:0]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BusRange {
    pub first: i64,
    pub last: i64,
}

impl BusRange {
    /// `[width - 1:0]`.
    pub fn descending(width: usize) -> BusRange {
        BusRange { first: width as i64 - 1, last: 0 }
    }

    /// `[width - 1:0]`, unless that is a single wire.
    pub fn if_bus(width: usize) -> Option<BusRange> {
        if width > 1 { Some(BusRange::descending(width)) } else { None }
    }

    pub fn width(self) -> usize {
        self.first.abs_diff(self.last) as usize + 1
    }

    /// What has no range is a single wire.
    pub fn width_of(range: Option<BusRange>) -> usize {
        range.map_or(1, BusRange::width)
    }

    pub fn reversed(self) -> BusRange {
        BusRange { first: self.last, last: self.first }
    }

    /// The index of the bit that lies `offset` places after the first.
    pub fn index_from_first(self, offset: usize) -> i64 {
        self.first + (self.last - self.first).signum() * offset as i64
    }

    /// The index of the bit that lies `offset` places before the last.
    pub fn index_from_last(self, offset: usize) -> i64 {
        self.reversed().index_from_first(offset)
    }

    /// How many places before the last bit `index` lies. `None` if it is outside the bus.
    pub fn offset_from_last(self, index: i64) -> Option<usize> {
        let indices = self.first.min(self.last)..=self.first.max(self.last);
        indices.contains(&index).then_some(index.abs_diff(self.last) as usize)
    }
}

/// The name of a single wire, or of one bit of a bus.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BitName {
    pub net: String,
    pub index: Option<i64>,
}

impl BitName {
    pub fn whole(net: String) -> BitName {
        BitName { net, index: None }
    }

    /// Such as `[3]`. Empty for a single wire.
    pub fn select(&self) -> String {
        self.index.map(|index| format!("[{index}]")).unwrap_or_default()
    }
}

impl fmt::Display for BitName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.net, self.select())
    }
}

/// A named input or output: one wire, or a bus with its leading bit first.
#[derive(Clone, Debug, PartialEq)]
pub struct Port<N = Net> {
    pub name: String,
    pub nets: Vec<N>,
    pub range: Option<BusRange>,
}

impl<N> Port<N> {
    pub fn bit(&self, position: usize) -> BitName {
        let index = self.range.map(|range| range.index_from_first(position));
        BitName { net: self.name.clone(), index }
    }

    /// The name of the wire at `position`, such as `in0[7]`.
    pub fn bit_name(&self, position: usize) -> String {
        self.bit(position).to_string()
    }

    pub fn bit_names(&self) -> impl Iterator<Item = String> {
        (0..self.nets.len()).map(|at| self.bit_name(at))
    }
}
