//! `.if`, `.elseif`, `.else` and `.endif`.

use super::card::Card;
use super::expression::ParameterScope;
use crate::input::InputError;
use std::rc::Rc;

/// The `.if` and `.elseif` cards that may bear on one line. Kits need about five.
const MAX_CONDITIONS: usize = 64;

#[derive(Clone, Debug)]
struct IfBranch {
    card: Rc<Card>,
    /// False in the branches that follow the card's own.
    is_wanted: bool,
}

/// The conditions under which a line counts. In a subcircuit they depend on the instance.
#[derive(Clone, Debug, Default)]
pub struct Guard {
    branches: Rc<[IfBranch]>,
}

impl Guard {
    pub fn is_conditional(&self) -> bool {
        !self.branches.is_empty()
    }

    pub fn holds(&self, scope: &ParameterScope<'_>) -> Result<bool, InputError> {
        for IfBranch { card, is_wanted } in self.branches.iter() {
            let value = card.origin.evaluate(&card.keyword, &card.rest.to_lowercase(), scope)?;
            if (value != 0.0) != *is_wanted {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The conditionals that are open while a file or a subcircuit is read.
#[derive(Debug, Default)]
pub struct Branches {
    pub guard: Guard,
}

impl Branches {
    pub const KEYWORDS: [&str; 4] = [".if", ".elseif", ".else", ".endif"];

    /// Takes a card with one of the [`Branches::KEYWORDS`].
    pub fn take(&mut self, card: &Rc<Card>) -> Result<(), InputError> {
        let mut open = self.guard.branches.to_vec();
        let keyword = card.keyword.as_str();
        let stray = || card.origin.error(format!("`{keyword}` follows no `.if`"), "delete it");
        if keyword == ".endif" {
            let opener = open.iter().rposition(|branch| branch.card.keyword == ".if");
            open.truncate(opener.ok_or_else(stray)?);
        } else if keyword != ".if" {
            let current = open.last_mut().filter(|last| last.is_wanted).ok_or_else(stray)?;
            current.is_wanted = false;
        }
        if keyword == ".else" && !card.rest.trim().is_empty() {
            return Err(card.origin.error("`.else` takes no condition", "write `.elseif (...)`"));
        } else if matches!(keyword, ".if" | ".elseif") {
            open.push(IfBranch { card: card.clone(), is_wanted: true });
        }
        if open.len() > MAX_CONDITIONS {
            let cause = format!("more than {MAX_CONDITIONS} conditions are open");
            return Err(card.origin.error(cause, "keep the branches that you need"));
        }
        self.guard = Guard { branches: open.into() };
        Ok(())
    }

    pub fn close(&self) -> Result<(), InputError> {
        match self.guard.branches.first() {
            Some(open) => Err(open.card.origin.error("this `.if` never ends", "add `.endif`")),
            None => Ok(()),
        }
    }
}
