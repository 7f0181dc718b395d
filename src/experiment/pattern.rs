//! The values on the pins of one gate: as trits, as a row of its truth table, and as an index.

use crate::logic::{Trit, resolve};
use crate::netlist::{GateId, Net, Netlist};

pub fn count_m(pattern: &[Trit]) -> usize {
    pattern.iter().filter(|&&trit| trit == Trit::M).count()
}

pub fn to_trits(bits: &[bool]) -> Vec<Trit> {
    bits.iter().map(|&bit| Trit::from(bit)).collect()
}

/// Every resolution, from all Ms at 0 to all at 1, with the first M changing fastest.
pub fn resolutions(pattern: &[Trit]) -> impl Iterator<Item = Vec<Trit>> {
    (0..1_usize << count_m(pattern)).map(|choices| resolve(pattern, |m| choices >> m & 1 == 1))
}

/// The rows of the truth table that are resolutions of `pattern`.
pub fn rows(pattern: &[Trit]) -> Vec<usize> {
    resolutions(pattern).map(|stable| row_of(stable.iter().map(|&it| it == Trit::One))).collect()
}

/// The first pin is the least significant bit of a row.
fn row_of(levels: impl DoubleEndedIterator<Item = bool>) -> usize {
    levels.rfold(0, |row, level| 2 * row + usize::from(level))
}

/// The stable pattern that a row of the truth table stands for.
pub fn pattern_of_row(row: usize, pins: usize) -> Vec<Trit> {
    (0..pins).map(|pin| Trit::from(row >> pin & 1 == 1)).collect()
}

/// The pattern as a number in base three, with the first pin as the most significant digit.
pub fn ternary_index(pattern: &[Trit]) -> usize {
    pattern.iter().fold(0, |index, &trit| 3 * index + trit as usize)
}

/// The Boolean output of one gate. It serves callers that force inner nets or visit only some gates,
/// which [`Netlist::evaluate`] cannot do.
pub fn gate_output(netlist: &Netlist, gate: GateId, level: impl Fn(Net) -> bool) -> bool {
    let levels = netlist.gates[gate].inputs.iter().map(|&net| level(net));
    netlist.kind_of(gate).function.at(row_of(levels))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::trits;

    #[test]
    fn the_first_pin_is_the_lowest_bit_of_a_row() {
        assert_eq!(rows(&trits("100")), [1]);
        assert_eq!(rows(&trits("M1M0")), [2, 3, 6, 7]);
        assert_eq!(pattern_of_row(6, 4), trits("0110"));
    }
}
