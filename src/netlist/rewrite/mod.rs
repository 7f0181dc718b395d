//! Writes a chip with some of its gates changed.
//!
//! Verilog is edited in place: `plan` turns a patch into changes to each instance of a module, in
//! its own `names`, and `splice` makes them in the text. Any other netlist becomes a flat `listing`.

mod edit;
mod listing;
mod names;
mod patch;
mod plan;
mod splice;

pub use edit::{Edit, tcl_word};

pub use patch::{Patch, PatchGate, PinChange};

use super::{Chip, VerilogOutline};
use plan::PlannedChanges;

/// Starts the names of new wires, ports and instances.
pub const NEW_PREFIX: &str = "mc_";

/// A patched chip as text.
#[derive(Default)]
pub struct Written {
    pub text: String,
    /// The new cells, as a timing tool calls them.
    pub added: Vec<String>,
    /// What was done to cells, if the text was edited in place.
    pub edits: Vec<Edit>,
    /// Set if `edits` are not the whole change, and so make no ECO: the reason.
    pub no_eco_because: Option<String>,
    pub notes: Vec<String>,
}

/// The files of `outline` as one text, with only the changes of `patch`. The error says what cannot
/// be edited where it stands.
pub fn edit_in_place(
    chip: &Chip,
    patch: &Patch,
    outline: &VerilogOutline,
) -> Result<Written, String> {
    let PlannedChanges { levels, mut written } = plan::plan(chip, patch, outline)?;
    let spliced = splice::splice(outline, &levels)?;
    written.text = spliced.text;
    written.notes.extend(spliced.notes);
    Ok(written)
}
