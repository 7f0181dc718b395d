//! What is known of a chip beyond its gates: its SDC file, the user's assumptions, and waivers.
//!
//! [`Timing`] answers the one question that they lead to: is the path from this source to this
//! endpoint timed? A source is asynchronous to an endpoint exactly where it is not.

mod assumptions;
mod buses;
mod clock_tree;
mod constants;
mod domains;
mod false_paths;
mod lookup;
mod periods;
mod point;
mod relations;
mod sdc;
mod tcl;
#[cfg(test)]
mod tests;
mod timing;
mod waiver;

pub use assumptions::{ALL, Assumptions, Constraints};
pub use domains::Domain;
pub use lookup::SourceLookup;
pub use sdc::{DesignRules, NamedObjects};
pub use timing::{Capture, ClockEdge, Launch, ReachedDomains, Timing};
pub use waiver::Waiver;
