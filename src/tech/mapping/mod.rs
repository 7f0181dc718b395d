//! Between cells and netlists: the cell for each gate, the master of each instance, and the cells
//! that a fix may add.

pub mod map;
mod masters;
pub mod stock;
