//! Plans decks and judges what they give.

pub mod logic;
