//! A cause in words: what goes wrong, where, and what to do. Every format takes them from here.

use super::facts::{HazardView, SIDES_SHOWN};
use super::names::DisplayNames;
use super::paths;
use crate::cdc::{ResetTrace, Rule};
use crate::experiment::causes::{Assumption, Basis, Cause, Review, Suggestion};
use crate::input::listed_with_and;
use crate::netlist::{Net, Place, Purpose};
use crate::report::formatting::grouped;

/// Sources that a sentence names.
const NAMED_SOURCES: usize = 4;

pub struct Account<'a> {
    pub cause: &'a Cause,
    /// Counted from 1, in the order of gravity.
    pub number: usize,
    /// The rule, and whether it is undecided, new or known.
    pub tag: String,
    pub sentence: String,
    /// The example: an endpoint, and the path to it.
    pub rows: Vec<AccountRow>,
    /// The trace in prose.
    pub story: &'a [String],
    pub fix: String,
    /// The option that clears it, and what that assumes.
    pub alternative: Option<String>,
    /// The line that is nearest to the fault.
    pub place: Option<&'a Place>,
}

pub struct AccountRow {
    pub label: &'static str,
    pub text: String,
}

impl<'a> Account<'a> {
    pub fn new(review: &'a Review, cause: &'a Cause, number: usize) -> Account<'a> {
        let names = DisplayNames::of(review);
        let standing = match (&review.comparison, cause.is_known) {
            _ if cause.is_undecided() => ", undecided",
            (None, _) => "",
            (Some(_), true) => ", known",
            (Some(_), false) => ", new",
        };
        let mut account = Account {
            cause,
            number,
            tag: format!("{}{standing}", cause.rule_name()),
            sentence: sentence(review, cause),
            rows: Vec::new(),
            story: cause.trace().map_or(&[], |trace| &trace.story),
            fix: fix(review, cause),
            alternative: cause.suggestion.as_ref().map(alternative),
            place: cause.endpoints.first().and_then(|&first| names.endpoint_place(first)),
        };
        match &cause.basis {
            Basis::AnyState(entry) => {
                let described = HazardView::of(review.checked.problem, entry);
                account.show_hazard(names, described.expect("the entry of a cause fails"));
            }
            Basis::Reached(trace) => account.show_trace(names, trace),
            Basis::Undecided(why) => {
                account.show_endpoint(names);
                account.row("why", why.clone());
            }
        }
        account
    }

    pub fn trace_file(&self) -> Option<String> {
        self.cause.trace().map(|_| format!("trace-{}.vcd", self.number))
    }

    /// All of it, as lines of text.
    pub fn message(&self) -> String {
        let rows = self.rows.iter().map(|AccountRow { label, text }| format!("{label}: {text}"));
        let mut lines: Vec<String> = [self.sentence.clone()].into_iter().chain(rows).collect();
        lines.extend(self.story.iter().cloned());
        if !self.fix.is_empty() {
            lines.push(format!("fix: {}", self.fix));
        }
        lines.extend(self.alternative.iter().map(|text| format!("or: {text}")));
        lines.join("\n")
    }

    fn row(&mut self, label: &'static str, text: String) {
        self.rows.push(AccountRow { label, text });
    }

    fn show_endpoint(&mut self, names: DisplayNames) {
        if let Some(&first) = self.cause.endpoints.first() {
            self.row("at", names.located(names.endpoint(first), names.endpoint_place(first)));
        }
    }

    fn show_hazard(&mut self, names: DisplayNames, hazard: HazardView<'a>) {
        let subject = match &hazard.entry.word {
            Some(word) => word.name.clone(),
            None => names.endpoint(hazard.entry.endpoint),
        };
        self.row("at", format!("{subject} {}", hazard.fault()));
        self.row("on", hazard.condition(SIDES_SHOWN));
        if let Some(gate) = hazard.finding.origin {
            self.row("gate", names.located(names.gate(gate), hazard.place()));
        }
        self.place = hazard.place().or(self.place);
    }

    fn show_trace(&mut self, names: DisplayNames<'a>, trace: &ResetTrace) {
        let own = &self.cause.source_nets;
        let mut sources: Vec<Net> =
            trace.moving.iter().copied().filter(|it| own.contains(it)).collect();
        if sources.is_empty() {
            sources.extend(own.first());
        }
        if let Some(&first) = sources.first() {
            let bits: Vec<String> = sources.iter().map(|&source| names.net(source)).collect();
            self.row(
                "from",
                names.located(listed_with_and(&bits, NAMED_SOURCES), names.net_place(first)),
            );
        }
        if let Some(gate) = paths::reconvergence(names.chip, self.cause, trace) {
            let place = names.chip.origins[gate].place.as_ref();
            self.row("gate", names.located(names.gate(gate), place));
            self.place = place.or(self.place);
        }
        self.show_endpoint(names);
    }
}

fn sentence(review: &Review, cause: &Cause) -> String {
    let names = DisplayNames::of(review);
    let sources = listed_with_and(&cause.sources, NAMED_SOURCES);
    let targets = names.targets(&cause.endpoints);
    if cause.is_undecided() && cause.source_nets.is_empty() {
        return format!("Nothing was proved of {targets}, and no failure was found.");
    } else if cause.is_code() {
        return format!("{sources} can take a value outside the code that is required of it.");
    } else if review.checked.problem.sorter.is_some() {
        return format!("The sorter gives a wrong value on {targets}.");
    }
    let can = if cause.is_undecided() { "may" } else { "can" };
    let purpose = names.chip.endpoints[cause.endpoints[0]].purpose;
    match cause.rule {
        Rule::Hazard | Rule::Glitch => format!("A change of {sources} {can} glitch {targets}."),
        Rule::Runt => format!("{sources} {can} put a runt pulse on {targets}."),
        Rule::Unsynchronised if purpose == Purpose::Output => {
            format!(
                "A change of {sources} {can} reach {targets} asynchronously, with no synchroniser."
            )
        }
        Rule::Unsynchronised => format!(
            "{sources} {can} change as it is sampled at {targets}, and no second stage hides the \
             metastability."
        ),
        Rule::Incoherent if cause.endpoints.len() == 1 => format!(
            "{sources} {can} change at once with other bits that cross, so {targets} may receive \
             part of a value that the source domain never held."
        ),
        Rule::Incoherent if cause.source_nets.len() == 1 => format!(
            "{sources} is sampled more than once, at {targets}, and the copies {can} disagree."
        ),
        Rule::Incoherent => format!(
            "Several bits of {sources} {can} change at once, and arrive at {targets} as a value \
             that the bus never held."
        ),
        Rule::Reset if purpose == Purpose::Reset => {
            format!(
                "The release of the reset {sources} is asynchronous, and {can} upset {targets}."
            )
        }
        Rule::Reset => format!("A reset by {sources} is asynchronous, and {can} upset {targets}."),
    }
}

fn fix(review: &Review, cause: &Cause) -> String {
    let usual = usual_fix(DisplayNames::of(review), cause);
    let is_glitch_here = |hidden: &Cause| {
        hidden.rule == Rule::Glitch
            && !hidden.is_undecided()
            && hidden.endpoints.iter().any(|endpoint| cause.endpoints.contains(endpoint))
    };
    if cause.rule == Rule::Unsynchronised && review.hidden.iter().any(is_glitch_here) {
        return format!(
            "The logic before the pin can glitch, so first try --rules hazard and `mcspice \
             repair`. If the finding stays: {usual}"
        );
    }
    usual.into()
}

/// The usual remedy in the RTL.
fn usual_fix(names: DisplayNames, cause: &Cause) -> &'static str {
    if cause.is_undecided() && cause.source_nets.is_empty() {
        return "";
    } else if cause.is_code() {
        return "Register the encoded word, and drive the port straight from that register.";
    }
    let purposes = || cause.endpoints.iter().map(|&at| names.chip.endpoints[at].purpose);
    let gravest = purposes().find(|it| matches!(it, Purpose::Clock | Purpose::Reset));
    match (cause.rule, gravest.unwrap_or(names.chip.endpoints[cause.endpoints[0]].purpose)) {
        (Rule::Hazard | Rule::Glitch, Purpose::Clock) => {
            "Use a clock-gating or clock-multiplexer cell, and change its select only while the \
             clock is stopped."
        }
        (Rule::Hazard | Rule::Glitch, Purpose::Reset) => {
            "Drive the reset straight from a register, or through one multiplexer cell."
        }
        (Rule::Hazard, _) => {
            "Synchronise the source before this logic, or mask it with one gate or multiplexer \
             cell; `mcspice repair` does the latter."
        }
        (Rule::Glitch, Purpose::Output) => "Drive the output straight from a register.",
        (Rule::Glitch, _) => {
            "Register the signal in its own domain, with no logic between that register and the \
             synchroniser."
        }
        (Rule::Runt, _) => {
            "Gate the clock with a latch and an AND gate. To switch clocks, stop one before you \
             start the other."
        }
        (Rule::Unsynchronised, Purpose::Output) => {
            "Pass the signal through two registers on the clock that the output is timed against."
        }
        (Rule::Unsynchronised, _) => {
            "Add a second register as the only load of the first. If this is a data bus, hold it \
             stable until a synchronised handshake has taken it."
        }
        (Rule::Incoherent, _) if cause.source_nets.len() == 1 && cause.endpoints.len() > 1 => {
            "Synchronise the signal once, and take every copy from that synchroniser's last stage."
        }
        (Rule::Incoherent, _) => {
            "Send a count in Gray code, straight from a register. Hold any other bus stable, and \
             send a synchronised request beside it."
        }
        (Rule::Reset, Purpose::Reset) => {
            "Release the reset through a two-stage synchroniser on the clock of these registers. \
             Use only one for each clock domain, as two can release in different cycles."
        }
        (Rule::Reset, _) => {
            "Reset the receiving register together with its source, or stop it from sampling \
             during that reset."
        }
    }
}

fn alternative(Suggestion { assumption, still_failing }: &Suggestion) -> String {
    let condition = match assumption {
        Assumption::Tie { name, value } => {
            format!("{name} is always {} in operation", u8::from(*value))
        }
        Assumption::Static(name) => format!("{name} never changes in operation"),
        Assumption::Valid(valid) => {
            format!("{} is used only while {} is {}", valid.data, valid.flag, u8::from(valid.level))
        }
    };
    let rest = match *still_failing {
        0 => String::new(),
        1 => ", but one of its endpoints then still fails".into(),
        more => format!(", but {} of its endpoints then still fail", grouped(more)),
    };
    format!("{assumption}, if {condition}. Tried: it clears this finding{rest}.")
}
