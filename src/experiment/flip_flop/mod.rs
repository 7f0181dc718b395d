//! Flip-flops driven metastable by their data: how fast they resolve, and how often they fail.

pub mod balance;
pub mod chain;
pub mod fit;
pub mod metastability;
pub mod mtbf;
pub mod register;
pub mod registered;
pub mod resolution;
pub mod small_signal;
pub mod tradeoff;
pub mod upset;
