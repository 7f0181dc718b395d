//! What is said of a check as a whole: its verdict, what that means, and what else it met.

use std::collections::BTreeMap;

use super::facts::{self, HazardWithWaiver};
use super::names::DisplayNames;
use crate::cdc::{Rule, Synchroniser};
use crate::constraints::Waiver;
use crate::experiment::causes::{BaselineComparison, Cause, Review};
use crate::experiment::check::Checked;
use crate::experiment::evidence::Verdict;
use crate::input::listed_with_and;
use crate::netlist::{Body, Net};
use crate::report::Heading;
use crate::report::formatting::{count, grouped, listed};

/// Names in a sentence of the overview.
const NAMES_SHOWN: usize = 6;

pub struct Counts {
    /// Cells and the gates of expressions, but no constants, and nothing inside a register.
    pub gates: usize,
    pub registers: usize,
    /// Endpoints that a source that may be M reaches.
    pub exposed: usize,
    /// Endpoints with a waived finding.
    pub waived: usize,
}

/// What one waiver hides at one place.
pub struct Waived<'a> {
    pub rule: String,
    pub sources: Vec<String>,
    pub endpoints: Vec<usize>,
    pub waiver: &'a Waiver,
}

impl Counts {
    pub fn of(checked: &Checked) -> Counts {
        let chip = &checked.problem.chip;
        let entries = &checked.survey.entries;
        let gates = chip.logic.gates.iter().zip(&chip.origins);
        let own =
            gates.filter(|(gate, origin)| !gate.inputs.is_empty() && origin.instance.is_none());
        let is_gate = |body: &Body| matches!(body, Body::Logic(kinds) if !kinds[0].pins.is_empty());
        let cells = chip.instances.iter().filter(|it| is_gate(&it.master.body));
        let mut waived: Vec<usize> =
            waived(checked).into_iter().flat_map(|it| it.endpoints).collect();
        waived.sort_unstable();
        waived.dedup();
        Counts {
            gates: own.count() + cells.count(),
            registers: chip.instances.iter().filter(|it| it.is_register()).count(),
            exposed: entries.iter().filter(|entry| !entry.exposed.is_empty()).count(),
            waived: waived.len(),
        }
    }
}

/// Under every rule.
pub fn waived<'a>(checked: &'a Checked) -> Vec<Waived<'a>> {
    let hazards = facts::waived(checked).filter(|_| checked.rules.contains(&Rule::Hazard));
    let hazards = hazards.map(|HazardWithWaiver { hazard, waiver }| Waived {
        rule: if hazard.entry.word.is_some() { "code" } else { "hazard" }.into(),
        sources: hazard.sources().into_iter().map(String::from).collect(),
        endpoints: vec![hazard.entry.endpoint],
        waiver,
    });
    let sequential = checked.sequential.iter().flat_map(|analysis| &analysis.waived).map(|it| {
        let cause = Cause::sequential(&it.finding);
        let waiver = &checked.survey.waivers[it.waiver];
        Waived {
            rule: cause.rule_name(),
            sources: cause.sources,
            endpoints: cause.endpoints,
            waiver,
        }
    });
    hazards.chain(sequential).collect()
}

pub fn heading(review: &Review) -> Heading {
    let checked = review.checked;
    let counts = Counts::of(checked);
    let mut result = match &review.comparison {
        Some(comparison) if checked.verdict() != Verdict::Contained => compared(review, comparison),
        _ => result(review),
    };
    if counts.waived > 0 {
        result += &format!(", {} with waived findings", grouped(counts.waived));
    }
    let conditions = format!(
        "{} cells; {}, {}; an asynchronous signal can reach {}",
        checked.cells,
        count(counts.gates, "gate"),
        count(counts.registers, "register"),
        count(counts.exposed, "endpoint")
    );
    let notes = checked.notes.sentences();
    Heading {
        subject: checked.name.into(),
        verdict: Some(review.verdict()),
        result,
        conditions,
        notes,
    }
}

fn result(review: &Review) -> String {
    let checked = review.checked;
    let verdict = checked.verdict();
    let all = count(checked.survey.entries.len(), "endpoint");
    let some = match checked.count(verdict) {
        0 => format!("{verdict} in the fan-in of {all}"),
        number => format!("{verdict} on {} of {all}", grouped(number)),
    };
    match verdict {
        Verdict::Contained if checked.sequential.is_some() => {
            format!("passed, proved at gate level from reset on {all}")
        }
        Verdict::Contained => format!("passed, proved at gate level on {all}"),
        Verdict::Inconclusive => some,
        Verdict::Violated => {
            let decided = review.causes.iter().filter(|cause| !cause.is_undecided()).count();
            match review.causes.len() - decided {
                0 => format!("{some}, by {}", count(decided, "cause")),
                open => format!("{some}, by {}; {open} more undecided", count(decided, "cause")),
            }
        }
    }
}

fn compared(review: &Review, comparison: &BaselineComparison) -> String {
    let known = review.causes.iter().filter(|cause| cause.is_known).count();
    let undecided = review.causes.iter().filter(|cause| cause.is_undecided()).count();
    let new = review.causes.len() - known - undecided;
    let lead = match comparison.verdict {
        Verdict::Contained => "no new cause".into(),
        Verdict::Violated => format!("violated by {}", count(new, "new cause")),
        Verdict::Inconclusive => "inconclusive, as a new cause was not ruled out".into(),
    };
    let open = if undecided > 0 { format!("; {undecided} undecided") } else { String::new() };
    let rest = format!("{} of the baseline still failing", count(known, "known cause"));
    format!("{lead}; {rest}{open}")
}

fn guarantee(rule: Rule) -> &'static str {
    match rule {
        Rule::Glitch => "no clock, reset, crossing or --glitch-free port glitches",
        Rule::Runt => "no clock has a runt pulse",
        Rule::Unsynchronised => "whatever samples an asynchronous change is a synchroniser",
        Rule::Incoherent => "no bits that one clock receives together cross incoherently",
        Rule::Reset => "no reset upsets a crossing",
        Rule::Hazard => {
            "no endpoint glitches where its value does not depend on the changing sources"
        }
    }
}

/// What the chip's verdict covers, if it is a pass.
pub fn meaning(review: &Review) -> Option<String> {
    let checked = review.checked;
    if checked.verdict() != Verdict::Contained || checked.problem.sorter.is_some() {
        return None;
    }
    let guarantees: Vec<&str> = checked.rules.iter().map(|&rule| guarantee(rule)).collect();
    let scope = match checked.sequential {
        Some(_) => "From reset on, and for any drift between the asynchronous clocks,",
        None => "In any state,",
    };
    let mut text =
        format!("{scope} {}. That rests on the assumptions noted.", guarantees.join("; "));
    if checked.sequential.is_none() && Counts::of(checked).registers > 0 {
        text += " Synchronisers, bus crossings, runt clock pulses and resets were not checked.";
    } else if checked.sequential.is_some()
        && !Rule::SEQUENTIAL.iter().all(|it| checked.rules.contains(it))
    {
        text += " The other rules were not checked.";
    }
    Some(text)
}

/// Sentences on all that is no finding and no note.
pub fn remarks(review: &Review) -> Vec<String> {
    let mut remarks = Vec::new();
    if !review.hidden.is_empty() {
        let name = |it: &Cause| format!("{} from {}", it.rule_name(), it.sources.join(" with "));
        let causes: Vec<String> = review.hidden.iter().map(name).collect();
        remarks.push(format!(
            "The same endpoints have further causes, which the same fixes may remove: {}.",
            listed(&causes, NAMES_SHOWN)
        ));
    }
    if !review.unsearched.is_empty() {
        let targets = DisplayNames::of(review).targets(&review.unsearched);
        remarks.push(format!("Further sources were not ruled out for {targets}."));
    }
    if let Some(BaselineComparison { gone, .. }) = &review.comparison
        && !gone.is_empty()
    {
        let gone: Vec<String> =
            gone.iter().map(|it| format!("{} from {}", it.rule, it.source)).collect();
        remarks.push(format!(
            "These causes of the baseline are gone. Update it, or they would pass if they came \
             back: {}.",
            listed(&gone, NAMES_SHOWN)
        ));
    }
    if let Some(analysis) = &review.checked.sequential {
        remarks.extend(synchronisers(review));
        if analysis.refuted > 0 {
            let refuted = count(analysis.refuted, "suspected cause");
            remarks.push(format!("Ruled out: {refuted} that no run from reset can reach."));
        }
    }
    remarks
}

fn synchronisers(review: &Review) -> Option<String> {
    let all = &review.checked.sequential.as_ref()?.synchronisers;
    if all.is_empty() {
        return None;
    }
    let mut bits: BTreeMap<(&str, usize), Vec<Net>> = BTreeMap::new();
    for Synchroniser { stages, .. } in all {
        bits.entry((review.labels.bus(stages[0]), stages.len())).or_default().push(stages[0]);
    }
    let describe = |(&(bus, stages), bits): (&(&str, usize), &Vec<Net>)| match bits[..] {
        [only] => format!("{} ({})", review.labels.name(only), count(stages, "stage")),
        _ => format!("{bus} ({} bits, {})", bits.len(), count(stages, "stage")),
    };
    let buses: Vec<String> = bits.iter().map(describe).collect();
    let counted = count(all.len(), "synchroniser");
    Some(format!("{counted}: {}.", listed_with_and(&buses, NAMES_SHOWN)))
}

/// A sentence for each waiver that hides something.
pub fn waivers(review: &Review) -> Vec<String> {
    let mut by_line: BTreeMap<usize, Vec<Waived>> = BTreeMap::new();
    for waived in waived(review.checked) {
        by_line.entry(waived.waiver.place.line).or_default().push(waived);
    }
    let sentence = |all: Vec<Waived>| {
        let mut sources: Vec<&String> = all.iter().flat_map(|it| &it.sources).collect();
        sources.sort_unstable();
        sources.dedup();
        let mut endpoints: Vec<usize> = all.iter().flat_map(|it| it.endpoints.clone()).collect();
        endpoints.sort_unstable();
        endpoints.dedup();
        let targets = DisplayNames::of(review).targets(&endpoints);
        format!("{} at {targets}: {}", listed(&sources, NAMES_SHOWN), all[0].waiver.reason)
    };
    by_line.into_values().map(sentence).collect()
}
