//! The rules of `check` that follow M through time.

#[path = "../common/mod.rs"]
mod common;

mod cells;
mod clocks;
mod crossings;
mod data;
mod differential;
mod icarus;
mod intent;
mod model_checker;
mod races;
mod resets;
mod search;
mod trial;
