//! Why an endpoint is left as it is.

use std::collections::BTreeMap;
use std::fmt;

use super::protection::Keep;
use crate::cdc::Rule;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum UnrepairedReason {
    /// This source acts on it by pulses alone.
    Pulses { source: String },
    /// Each fix that was tried allows more edges.
    MoreEdges,
    /// Its edges could not be counted.
    TooLarge,
    /// A fix would have to go round this cell or net.
    Bypass { name: String, keep: Keep },
    /// The fix opened a path from this source, cell or net.
    NewPath { from: String },
    /// The fix took a signal from one set of rails to another.
    OtherRails,
    /// The hazard arises in gates that also feed a pin which was left.
    SharedLogic,
    /// After the fix, the constraints match this object where they did not, or the other way round.
    OtherObjects { name: String },
    /// Some commands of the SDC file were not carried out.
    Unsupported,
    /// The fix brought a finding of this rule.
    NewFinding { rule: Rule },
    /// Whether it brought a finding of this rule was not decided.
    UndecidedRule { rule: Rule },
}

/// By the endpoints of the original.
pub type EndpointReasons = BTreeMap<usize, UnrepairedReason>;

impl Keep {
    fn phrase(self) -> &'static str {
        match self {
            Keep::Constrained => "which the constraints name",
            Keep::Marked => "which an attribute says to keep",
            Keep::ClockBuffer => "a buffer of a clock or a reset",
            Keep::PowerCell => "an isolation cell or a level shifter",
            Keep::DelayCell => "a delay cell",
        }
    }
}

impl fmt::Display for UnrepairedReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            UnrepairedReason::Pulses { source } => write!(
                f,
                "`{source}` acts there by pulses alone, as in an edge detector, and a fix \
                 would remove them"
            ),
            UnrepairedReason::MoreEdges => {
                write!(f, "the new gates could give a clock or reset more edges")
            }
            UnrepairedReason::TooLarge => write!(f, "the logic is too large to count its edges"),
            UnrepairedReason::Bypass { name, keep: Keep::DelayCell } => {
                write!(f, "a path by `{name}` would lose a delay cell")
            }
            UnrepairedReason::Bypass { name, keep } => {
                write!(f, "a path would go round `{name}`, {}", keep.phrase())
            }
            UnrepairedReason::NewPath { from } => {
                write!(f, "there would be a new path from `{from}`")
            }
            UnrepairedReason::OtherRails => {
                write!(f, "a signal would cross into another power domain")
            }
            UnrepairedReason::SharedLogic => {
                write!(
                    f,
                    "the hazard lies in gates that feed a clock, a reset or another endpoint \
                     that must stay"
                )
            }
            UnrepairedReason::OtherObjects { name } => {
                write!(f, "the constraints would match other objects, such as the {name}")
            }
            UnrepairedReason::Unsupported => {
                write!(f, "it is not known what the unsupported constraints name")
            }
            UnrepairedReason::NewFinding { rule } => {
                write!(f, "the rule `{rule}` would have a new finding")
            }
            UnrepairedReason::UndecidedRule { rule } => {
                write!(f, "it is undecided whether the rule `{rule}` would have a new finding")
            }
        }
    }
}
