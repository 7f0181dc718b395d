//! The devices that cells run on: the model files at one corner, and the binding of each drawn
//! element to one of their devices.

pub mod catalogue;
pub mod corner;
mod parameters;
mod wrapper;
