//! Follows the names that match nothing, as far as they can drop a constraint.
//!
//! Within an SDC command of the top level, a miss concerns that command alone. Anywhere else, Tcl
//! may keep the empty result in a variable, or skip a body because of it.

use super::model::Unsupported;

/// The commands whose absence can leave more paths timed.
const UNTIMING: &str = "set_false_path set_max_delay set_disable_timing set_clock_groups \
    create_clock create_generated_clock unset_input_delay remove_input_delay unset_output_delay \
    remove_output_delay unset_case_analysis remove_case_analysis";

#[derive(Default)]
pub struct Misses {
    /// Whether the command of the top level is Tcl's own, or a procedure.
    is_in_script: bool,
    /// Whether such a command anywhere in the file holds one of [`UNTIMING`].
    has_scripted_constraint: bool,
    /// Whether a name matched nothing in the running call, and in the running command of the top
    /// level.
    in_call: bool,
    in_command: bool,
    /// Whether a script may have kept the result of such a call.
    in_variable: bool,
    empty_queries: Vec<Unsupported>,
}

impl Misses {
    pub fn begin_command(&mut self, is_sdc: bool, text: &str) {
        self.in_command = false;
        self.is_in_script = !is_sdc;
        self.has_scripted_constraint |=
            self.is_in_script && UNTIMING.split_whitespace().any(|it| text.contains(it));
    }

    pub fn add(&mut self) {
        self.in_call = true;
        self.in_command = true;
    }

    /// `describe` gives the call as a failure with this cause.
    pub fn end_call(
        &mut self,
        is_query: bool,
        result: &str,
        describe: impl Fn(&str) -> Unsupported,
    ) {
        let has_missed = std::mem::take(&mut self.in_call);
        if !(has_missed && self.is_in_script && is_query) {
            return;
        }
        self.in_variable = true;
        if result.is_empty() {
            let query = describe(
                "it matches nothing, so a loop or a condition may skip a constraint; \
                 if it need not match, look it up with -quiet",
            );
            if self.empty_queries.last().is_none_or(|last| last.place != query.place) {
                self.empty_queries.push(query);
            }
        }
    }

    /// Whether a wrong name may be why a list of the running command is empty.
    pub fn may_have_emptied(&self) -> bool {
        self.in_command || self.in_variable
    }

    /// The queries that may have kept a constraint from running at all.
    pub fn into_unsupported(self) -> Vec<Unsupported> {
        if self.has_scripted_constraint { self.empty_queries } else { Vec::new() }
    }
}
