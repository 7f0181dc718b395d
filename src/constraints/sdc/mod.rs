//! Evaluates an SDC file as Tcl, into a model of its clocks, delays, constants and exceptions.
//!
//! It fails closed: a command that is not carried out is listed as unsupported, unless it is known
//! to be harmless.

mod arguments;
mod clocks;
mod commands;
mod exceptions;
mod filter;
mod mentions;
mod misses;
mod model;
mod names;
mod objects;
mod queries;
mod reader;
mod segments;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;

use super::tcl::{Interpreter, TclEvent, TclLimits};
use crate::input::{InputError, read_text};
use crate::netlist::{Chip, Notes, Place};
pub use mentions::NamedObjects;
pub use model::{
    ClockId, ClockKind, Clocks, DesignRules, Ends, FalsePath, IoDelay, Sdc, Unsupported,
};
use reader::{MAX_STEPS, SdcReader, SdcRemarks};

/// How much of a name or a message from Tcl is kept.
const CHARACTERS_SHOWN: usize = 200;

impl Sdc {
    pub fn read(
        path: &Path,
        chip: &Chip,
        environment: &BTreeMap<String, String>,
        limits: TclLimits,
    ) -> Result<Sdc, InputError> {
        let place = Place { file: path.into(), line: 1 };
        let mut reader = SdcReader::new(chip, place.clone());
        let mut tcl =
            Interpreter::start(&read_text(path)?, place, &commands::names(), environment, limits)?;
        let mut tally = CommandTally::default();
        while let Some(event) = tcl.next_event()? {
            match event {
                TclEvent::Begin { name, text } => {
                    reader.misses.begin_command(commands::is_known(&name), &text);
                    reader.place = tcl.place.clone();
                    tally.begin(name);
                }
                TclEvent::Call { name, arguments } => {
                    reader.sdc.mentions.record(&name, &arguments);
                    let result = commands::call(&mut reader, &name, &arguments);
                    if reader.steps > MAX_STEPS {
                        return Err(tcl.past_limit(&format!("{MAX_STEPS} steps of queries")));
                    }
                    // The script goes on, so that it cannot catch a refusal and hide it.
                    let found = result.as_deref().unwrap_or_default();
                    tcl.answer(found)?;
                    reader.misses.end_call(commands::is_query(&name), found, |cause| Unsupported {
                        place: tcl.place.clone(),
                        command: shortened(&name),
                        cause: cause.into(),
                    });
                    if let Err(cause) = result {
                        tally.fail(&mut reader, &name, &cause);
                    }
                }
                TclEvent::Variable { name } if environment.contains_key(&name) => {}
                TclEvent::Variable { name } => {
                    reader.remarks.unset_variables.insert(shortened(&name));
                }
                TclEvent::Failed { message } => {
                    let command = tally.command.clone();
                    tally.fail(&mut reader, &command, &message);
                }
            }
        }
        if tally.failed == tally.begun
            && let Some(first) = reader.sdc.unsupported.first()
        {
            let cause = format!("no command in it is understood; the first is at {first}");
            let remedy = "pass constraints as `write_sdc` writes them";
            return Err(InputError::new(cause, remedy).in_file(path));
        }
        let refused: BTreeSet<usize> =
            reader.sdc.unsupported.iter().map(|it| it.place.line).collect();
        let skipping = reader.misses.into_unsupported().into_iter();
        reader.sdc.unsupported.extend(skipping.filter(|it| !refused.contains(&it.place.line)));
        let mut notes = reader.remarks.into_notes();
        if reader.sdc.clocks.is_empty() {
            notes.say(
                "The SDC file defines no clock, so all domains were inferred from the netlist.",
            );
        }
        Ok(Sdc { notes, ..reader.sdc })
    }
}

/// Follows the commands of the top level.
#[derive(Default)]
struct CommandTally {
    command: String,
    has_failed: bool,
    begun: usize,
    failed: usize,
}

impl CommandTally {
    fn begin(&mut self, command: String) {
        self.command = command;
        self.has_failed = false;
        self.begun += 1;
    }

    /// Only a command's first failure is kept, as the others mostly follow from it.
    fn fail(&mut self, reader: &mut SdcReader, command: &str, cause: &str) {
        let failure = Unsupported {
            place: reader.place.clone(),
            command: shortened(command),
            cause: shortened(cause),
        };
        if commands::is_harmless(&self.command) && !commands::may_constrain(command) {
            reader.remarks.harmless_failures.insert(failure.to_string());
        } else if !self.has_failed {
            self.has_failed = true;
            self.failed += 1;
            reader.sdc.unsupported.push(failure);
        }
    }
}

fn shortened(text: &str) -> String {
    text.lines().next().unwrap_or_default().chars().take(CHARACTERS_SHOWN).collect()
}

impl fmt::Display for Unsupported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: `{}`: {}", self.place.brief(), self.command, self.cause)
    }
}

impl SdcRemarks {
    fn into_notes(self) -> Notes {
        let mut notes = Notes::default();
        notes.list("These names in the SDC file match nothing", self.unmatched, "");
        notes.list(
            "The SDC file asks for these variables of $::env(), which are not set",
            self.unset_variables,
            "Give each with --sdc-env NAME=VALUE.",
        );
        notes.list(
            "Exceptions name these, where no path starts or ends, and so do not apply to them",
            self.invalid_ends,
            "Name them with -through.",
        );
        notes.list(
            "Multicycle paths were taken as timed, though a clock edge may sample one while it \
             changes",
            self.multicycle_paths,
            "Name their sources with --async to check that.",
        );
        notes.list(
            "A set_max_delay that counts the clocks' latency was taken to leave its paths as they \
             were",
            self.max_delays,
            "If it marks a crossing, add -ignore_clock_latency.",
        );
        notes.list(
            "These commands take an exception back, but its paths were left untimed",
            self.resets,
            "",
        );
        notes.list(
            "These commands failed, but cannot change which paths are timed",
            self.harmless_failures,
            "",
        );
        notes
    }
}
