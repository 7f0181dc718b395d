//! What a circuit is meant to compute, and on which ternary inputs.

/// How a sorter's words encode numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    /// Inputs are valid strings, and outputs follow their order.
    Gray,
    /// Inputs have at most one M a word, and outputs are the closure of integer sorting.
    Binary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spec {
    /// `channels` words of `bits` bits come out in ascending order.
    Sort { code: Code, bits: usize, channels: usize },
    /// The closure of the circuit's own Boolean function, on inputs with at most `max_m` Ms.
    Closure { max_m: usize },
}
