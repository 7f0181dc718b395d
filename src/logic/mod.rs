//! Three-valued logic: trits, the metastable closure and codes. Pure.

mod algebra;
mod encoding;
mod function;
pub mod gray;
mod matching;
mod trit;

pub use algebra::{Algebra, Lanes, Rails};
pub use encoding::Encoding;
pub use function::Function;
pub use matching::pin_orders;
#[cfg(test)]
pub use trit::trits;
pub use trit::{Trit, resolve, spell};
