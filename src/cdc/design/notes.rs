//! All that a verdict of the sequential rules assumes.

use super::{ClockedDesign, Flag, Reset, Sensitivity};
use crate::netlist::{Net, Notes};

pub fn assumptions(design: &ClockedDesign) -> Notes {
    let mut notes = design.timing.notes.clone();
    notes.say(
        "Assumed: timed paths meet timing; paths between registers on one clock net meet hold \
         time; a crossing settles within one period of its source clock; a metastable register \
         settles before the next one samples it; a clock edge reaches a gate before the outputs \
         of the registers that it triggers.",
    );
    describe_resets(design, &mut notes);
    describe_intent(design, &mut notes);
    notes
}

fn describe_resets(design: &ClockedDesign, notes: &mut Notes) {
    let resets = |is_meant: fn(&Reset) -> bool| {
        let meant = design.resets.iter().filter(move |(_, reset)| is_meant(reset));
        meant.map(|(&port, reset)| {
            format!("{} = {}", design.labels.name(port), u8::from(reset.active))
        })
    };
    if design.resets.is_empty() {
        notes
            .say("No reset was found, so the registers start in any state. Name one with --reset.");
    }
    notes.list(
        "These resets are asserted at the start, are released once, and do not return",
        resets(|reset| !reset.is_warm),
        "Name those that may return with --warm-reset.",
    );
    notes.list(
        "These resets are asserted at the start, and may return at any time",
        resets(|reset| reset.is_warm),
        "While one is asserted, whatever reads the outputs is taken to be in reset too. \
         Name those that do not return with --reset.",
    );
    notes.list(
        "The release of these resets is unchecked, as no constraint says when it comes",
        resets(|reset| reset.is_unchecked),
        "Name those that are asynchronous with --async.",
    );
    notes.list(
        "These registers take their reset value from clock edges, so their clock must run during \
         the reset",
        design.start.clocked.iter().map(|&register| design.labels.name(register)),
        "",
    );
}

fn describe_intent(design: &ClockedDesign, notes: &mut Notes) {
    let chip = design.chip;
    let declared = &design.declared;
    notes.list(
        "These are static: they hold any value, but never change",
        declared.statics.iter().map(|&source| design.labels.name(source)),
        "",
    );
    let valid = |name: &str, Flag { net, level }: Flag| {
        format!("{name} while {} = {}", chip.net_name(net), u8::from(level))
    };
    let registers =
        declared.valid_registers.iter().map(|(&it, &flag)| valid(design.labels.name(it), flag));
    let ports =
        declared.valid_ports.iter().map(|(&it, &flag)| valid(&chip.endpoints[it].name, flag));
    let mut all: Vec<String> = registers.chain(ports).collect();
    all.sort();
    all.dedup();
    notes.list("These count only while their flag holds", all, "");
    let is_unchecked = |&at: &usize| {
        design.sensitivity(at) == Sensitivity::Unknown && !design.is_pulse_checked(at)
    };
    notes.list(
        "The use of these outputs is unknown, so only a metastable register or a glitch from an \
         asynchronous source counts against them",
        (0..chip.endpoints.len()).filter(is_unchecked).map(|at| &chip.endpoints[at].name),
        "Give them a clock with set_output_delay, or name those that must never pulse with \
         --glitch-free.",
    );
    let is_register = |net: &Net| design.register(*net).is_some();
    let words = design.constraints.words.iter().filter(|word| word.nets.iter().any(is_register));
    notes.list(
        "These are registers, so their real values were followed and their --code was not assumed",
        words.map(|word| &word.name),
        "",
    );
}
