//! Whether the clock domains that a net reaches, or is reached from, are all synchronous.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::Timing;
use crate::constraints::domains::Domain;

/// The domains that feed a net, or those that it feeds.
#[derive(Clone, PartialEq)]
pub enum ReachedDomains {
    None,
    /// Each is timed against each other. Most nets share their set with a neighbour.
    Synchronous(Rc<BTreeSet<Domain>>),
    /// Some are asynchronous to each other.
    Several,
}

impl ReachedDomains {
    pub fn one(domain: Domain) -> ReachedDomains {
        ReachedDomains::Synchronous(Rc::new(BTreeSet::from([domain])))
    }
}

impl Timing<'_> {
    /// The union of both. Each pair is tested, as two domains can be synchronous to a third and not
    /// to each other.
    pub fn join(&self, a: &ReachedDomains, b: &ReachedDomains) -> ReachedDomains {
        match (a, b) {
            (ReachedDomains::None, other) | (other, ReachedDomains::None) => other.clone(),
            (ReachedDomains::Synchronous(all), ReachedDomains::Synchronous(some))
                if some.is_subset(all) =>
            {
                a.clone()
            }
            (ReachedDomains::Synchronous(a), ReachedDomains::Synchronous(b))
                if b.difference(a)
                    .all(|&new| a.iter().all(|&old| self.are_synchronous(old, new))) =>
            {
                ReachedDomains::Synchronous(Rc::new(&**a | &**b))
            }
            _ => ReachedDomains::Several,
        }
    }
}
