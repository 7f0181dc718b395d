//! The keys of `summary.json`, and the CSV files.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::account::Account;
use super::facts::{self, HazardView, domain, role};
use super::overview::{self, Counts, Waived};
use crate::cdc::Synchroniser;
use crate::constraints::Waiver;
use crate::experiment::causes::{BaselineComparison, Basis, Review};
use crate::experiment::evidence::Verdict;
use crate::netlist::{Body, Chip, Net, Note};
use crate::proof::{Crossing, EndpointResult};
use crate::report::data::joined;
use crate::report::files::Bundle;

/// Adds the CSV files, and returns the keys of the summary.
pub fn data(
    bundle: &mut Bundle,
    review: &Review,
    accounts: &[Account],
    crossings: &[Crossing],
) -> Value {
    let checked = review.checked;
    let problem = checked.problem;
    let chip = &checked.problem.chip;
    let entries = &checked.survey.entries;
    let crossings: Vec<Value> = crossings.iter().map(|it| crossing(chip, it)).collect();
    bundle.table("endpoints", endpoints(review, accounts));
    bundle.table("crossings", crossings.clone());
    let counts = Counts::of(checked);
    let instances = |body: Body| chip.instances.iter().filter(|it| it.master.body == body).count();
    let assumption = |note: &Note| json!({ "text": note.text, "names": note.names });
    let undecided =
        entries.iter().filter(|entry| checked.verdict_on(entry) == Verdict::Inconclusive);
    let hazards = entries.iter().filter_map(|entry| HazardView::of(problem, entry));
    let waived_hazards =
        facts::waived(checked).map(|it| joined([it.hazard.json(), waiver(it.waiver)]));
    let hidden = (accounts.len() + 1..).zip(&review.hidden);
    let hidden = hidden.map(|(number, cause)| {
        joined([finding(review, &Account::new(review, cause, number)), json!({ "trace": null })])
    });
    let synchronisers = checked.sequential.iter().flat_map(|analysis| &analysis.synchronisers);
    json!({
        "verdict": checked.verdict().to_string(),
        "baseline": review.comparison.as_ref().map(|it| baseline(review, it)),
        "rules": checked.rules,
        "simulated": false,
        "circuit": checked.name,
        "cells": checked.cells,
        "gates": counts.gates,
        "registers": counts.registers,
        "physical_cells": instances(Body::Physical),
        "black_boxes": instances(Body::BlackBox),
        "endpoints": {
            "total": entries.len(),
            "exposed": counts.exposed,
            "contained": checked.count(Verdict::Contained),
            "violated": checked.count(Verdict::Violated),
            "inconclusive": checked.count(Verdict::Inconclusive),
            "waived": counts.waived,
        },
        "findings": accounts.iter().map(|it| finding(review, it)).collect::<Value>(),
        "hidden_findings": hidden.collect::<Value>(),
        "waived_findings": overview::waived(checked).iter().map(|it| waived(chip, it)).collect::<Value>(),
        "refuted": checked.sequential.as_ref().map(|analysis| analysis.refuted),
        "synchronisers": synchronisers.map(|it| synchroniser(review, it)).collect::<Value>(),
        "unnamed_sources": review.identities,
        "hazards": hazards.map(HazardView::json).collect::<Value>(),
        "undecided": undecided.map(|entry| entry.name(chip)).collect::<Value>(),
        "waived": waived_hazards.collect::<Value>(),
        "stale_waivers": checked.stale_waivers().map(waiver).collect::<Value>(),
        "crossings": crossings,
        "assumptions": checked.notes.iter().map(assumption).collect::<Value>(),
    })
}

fn endpoint_names<'a>(chip: &'a Chip, endpoints: &[usize]) -> Vec<&'a str> {
    endpoints.iter().map(|&at| chip.endpoints[at].name.as_str()).collect()
}

fn source_names<'a>(review: &'a Review, sources: &[Net]) -> Vec<&'a str> {
    sources.iter().map(|&net| review.labels.name(net)).collect()
}

fn finding(review: &Review, account: &Account) -> Value {
    let cause = account.cause;
    let (status, why) = match &cause.basis {
        Basis::AnyState(_) => ("any-state", None),
        Basis::Reached(_) => ("reached", None),
        Basis::Undecided(why) => ("undecided", Some(why)),
    };
    let suggestion = cause.suggestion.as_ref().map(
        |it| json!({ "option": it.assumption.to_string(), "still_failing": it.still_failing }),
    );
    json!({
        "rule": cause.rule_name(),
        "sources": cause.sources,
        "source_bits": source_names(review, &cause.source_nets),
        "status": status,
        "reachable": cause.trace().map(|_| true),
        "new": review.comparison.as_ref().map(|_| !cause.is_known),
        "text": account.sentence,
        "file": account.place.map(|place| place.file.display().to_string()),
        "line": account.place.map(|place| place.line),
        "trace": account.trace_file(),
        "story": account.story,
        "why_undecided": why,
        "fix": Some(&account.fix).filter(|fix| !fix.is_empty()),
        "suggestion": suggestion,
        "endpoints": endpoint_names(&review.checked.problem.chip, &cause.endpoints),
    })
}

fn baseline(review: &Review, comparison: &BaselineComparison) -> Value {
    let decided = review.causes.iter().filter(|cause| !cause.is_undecided());
    json!({
        "file": comparison.file.display().to_string(),
        "passed": comparison.verdict == Verdict::Contained,
        "new": decided.filter(|cause| !cause.is_known).count(),
        "known": review.causes.iter().filter(|cause| cause.is_known).count(),
        "gone": comparison.gone,
    })
}

fn synchroniser(review: &Review, synchroniser: &Synchroniser) -> Value {
    let chip = &review.checked.problem.chip;
    let first = synchroniser.stages[0];
    json!({
        "register": review.labels.name(first),
        "instance": chip.sources[first].instance.map(|it| &chip.instances[it].name),
        "stages": synchroniser.stages.len(),
        "chain": source_names(review, &synchroniser.stages),
        "sources": source_names(review, &synchroniser.sources),
        "logic_between_stages": synchroniser.has_logic,
    })
}

fn waiver(waiver: &Waiver) -> Value {
    json!({ "waiver": waiver.subject, "reason": waiver.reason, "waiver_line": waiver.place.line })
}

pub fn waived(chip: &Chip, waived: &Waived) -> Value {
    let endpoints = endpoint_names(chip, &waived.endpoints);
    let finding = json!({ "rule": waived.rule, "sources": waived.sources, "endpoints": endpoints });
    joined([finding, waiver(waived.waiver)])
}

fn crossing(chip: &Chip, crossing: &Crossing) -> Value {
    let Crossing { from, to, endpoints, failing, sources } = crossing;
    let sources: Vec<&String> = sources.iter().map(|&net| &chip.sources[net].name).collect();
    json!({ "from": from, "to": to, "endpoints": endpoints, "failing": failing, "sources": sources })
}

/// For each endpoint, the findings that name it. A word's are at its leading bit.
pub fn by_endpoint<'a, 'b>(chip: &Chip, accounts: &'b [Account<'a>]) -> Vec<Vec<&'b Account<'a>>> {
    let mut found = vec![Vec::new(); chip.endpoints.len()];
    for account in accounts {
        for &endpoint in &account.cause.endpoints {
            found[endpoint].push(account);
        }
    }
    found
}

fn endpoints(review: &Review, accounts: &[Account]) -> Vec<Value> {
    let checked = review.checked;
    let problem = checked.problem;
    let chip = &checked.problem.chip;
    let found = by_endpoint(chip, accounts);
    let waived: BTreeSet<usize> =
        overview::waived(checked).into_iter().flat_map(|it| it.endpoints).collect();
    let record = |entry: &EndpointResult| {
        let own = &found[entry.endpoint];
        let reached = own.iter().find(|account| account.cause.trace().is_some());
        let hazard = HazardView::of(problem, entry).map(|it| it.sentence(usize::MAX));
        json!({
            "endpoint": entry.name(chip),
            "register": chip.register_name(&chip.endpoints[entry.endpoint]),
            "role": role(chip, entry),
            "domain": domain(problem, entry),
            "exposed_to": entry.exposed.len(),
            "verdict": checked.verdict_on(entry).to_string(),
            "waived": waived.contains(&entry.endpoint),
            "cause": reached.map(|account| account.sentence.clone()).or(hazard),
            "findings": own.iter().map(|account| account.number).collect::<Value>(),
        })
    };
    checked.survey.entries.iter().map(record).collect()
}
