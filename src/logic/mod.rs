//! Three-valued logic: trits, the metastable closure and Gray code. Pure.

mod algebra;
mod function;
pub mod gray;
mod trit;

pub use algebra::{Algebra, Lanes, Rails};
pub use function::Function;
#[cfg(test)]
pub use trit::trits;
pub use trit::{Trit, resolve, spell};
