//! An option that clears a cause, if what it says of the chip is true.

use std::fmt;

use crate::cdc::Valid;

#[derive(Clone, Debug)]
pub struct Suggestion {
    pub assumption: Assumption,
    /// How many of the cause's endpoints were then still seen to fail, by other causes.
    pub still_failing: usize,
}

/// One option of `check`.
#[derive(Clone, Debug)]
pub enum Assumption {
    Tie { name: String, value: bool },
    Static(String),
    Valid(Valid),
}

impl Assumption {
    /// The name of the port or register that it speaks of.
    pub fn name(&self) -> &str {
        match self {
            Assumption::Tie { name, .. } | Assumption::Static(name) => name,
            Assumption::Valid(valid) => &valid.data,
        }
    }
}

impl fmt::Display for Assumption {
    /// As a shell takes it.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (option, value) = match self {
            Assumption::Tie { name, value } => ("--tie", format!("{name}={}", u8::from(*value))),
            Assumption::Static(name) => ("--static", name.clone()),
            Assumption::Valid(Valid { data, flag, level }) => {
                ("--valid", format!("{data}={}{flag}", if *level { "" } else { "!" }))
            }
        };
        if value.chars().all(|it| it.is_ascii_alphanumeric() || "_./=".contains(it)) {
            write!(f, "{option} {value}")
        } else {
            write!(f, "{option} '{}'", value.replace('\'', r"'\''"))
        }
    }
}
