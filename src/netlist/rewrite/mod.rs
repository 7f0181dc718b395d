//! Writes a chip with some of its gates changed.
//!
//! Verilog is edited in place: `plan` turns a patch into changes to each instance of a module, in
//! its own `names`, and `splice` makes them in the text. Any other netlist becomes a flat `listing`.

mod blif;
mod edit;
mod listing;
mod names;
mod patch;
mod plan;
mod splice;
mod verilog;

pub use edit::{Edit, tcl_word};
pub use listing::Listing;
pub use patch::{Patch, PatchGate, PinChange};

use super::{Chip, VerilogOutline};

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
    /// Why those are not the whole change, so that they make no ECO.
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
    let (levels, written) = plan::plan(chip, patch, outline)?;
    let spliced = splice::splice(outline, &levels)?;
    let mut written = Written { text: spliced.text, ..written };
    written.notes.extend(spliced.notes);
    Ok(written)
}
