//! `junit.xml`: a test case for each endpoint.

use std::collections::BTreeMap;

use super::account::Account;
use super::facts::{HazardView, SIDES_SHOWN};
use super::{overview, summary};
use crate::experiment::causes::Review;
use crate::experiment::evidence::Verdict;
use crate::proof::EndpointResult;
use crate::report::formatting::markup;

/// Of a test case that did not simply pass.
struct TestCaseResult {
    /// `failure`, `error` or `skipped`.
    tag: &'static str,
    message: String,
}

/// `own` are the findings at the entry's endpoint. What passes only by a waiver or by the baseline
/// is skipped.
fn outcome(
    review: &Review,
    entry: &EndpointResult,
    own: &[&Account],
    waiver: Option<&str>,
) -> Option<TestCaseResult> {
    let outcome = |tag: &'static str, message: String| Some(TestCaseResult { tag, message });
    let undecided = own.iter().find(|it| it.cause.is_undecided());
    let new = own.iter().find(|it| !it.cause.is_undecided() && !it.cause.is_known);
    match (review.checked.verdict_on(entry), new) {
        (Verdict::Contained, _) => outcome("skipped", format!("waived: {}", waiver?)),
        (Verdict::Violated, Some(account)) => {
            let hazard = HazardView::of(review.checked.problem, entry);
            let is_plain_hazard = account.cause.trace().is_none() && review.comparison.is_none();
            let message = match hazard {
                Some(hazard) if is_plain_hazard => hazard.sentence(SIDES_SHOWN),
                _ => account.sentence.clone(),
            };
            outcome("failure", message)
        }
        (Verdict::Violated, None)
            if undecided.is_none() && !review.unsearched.contains(&entry.endpoint) =>
        {
            outcome("skipped", "known to the baseline".into())
        }
        (_, _) => match undecided {
            Some(account) => outcome("error", account.sentence.clone()),
            None if review.verdict() == Verdict::Contained => {
                outcome("skipped", "fed by a source that is known to the baseline".into())
            }
            None => outcome("error", "a further failure was not ruled out".into()),
        },
    }
}

pub fn junit(review: &Review, accounts: &[Account]) -> String {
    let checked = review.checked;
    let chip = &checked.problem.chip;
    let entries = &checked.survey.entries;
    let found = summary::by_endpoint(chip, accounts);
    let mut reasons: BTreeMap<usize, &str> = BTreeMap::new();
    for waived in overview::waived(checked) {
        reasons.extend(waived.endpoints.iter().map(|&at| (at, waived.waiver.reason.as_str())));
    }
    let outcome_of = |entry: &EndpointResult| {
        outcome(review, entry, &found[entry.endpoint], reasons.get(&entry.endpoint).copied())
    };
    let mut cases: Vec<(&str, Option<TestCaseResult>)> =
        entries.iter().map(|entry| (entry.name(chip), outcome_of(entry))).collect();
    // A finding may lie in the fan-in of the chosen endpoints, at one that is not among them.
    for account in accounts.iter().filter(|it| !it.cause.is_known) {
        let endpoints = &account.cause.endpoints;
        if !endpoints.iter().any(|it| checked.problem.chosen.contains(it)) {
            let tag = if account.cause.is_undecided() { "error" } else { "failure" };
            let outcome = TestCaseResult { tag, message: account.sentence.clone() };
            cases.push((&chip.endpoints[endpoints[0]].name, Some(outcome)));
        }
    }
    let outcomes = || cases.iter().filter_map(|(_, outcome)| outcome.as_ref());
    let [failures, errors, skipped] =
        ["failure", "error", "skipped"].map(|tag| outcomes().filter(|it| it.tag == tag).count());
    let name = markup(checked.name);
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n<testsuite name=\"{name}\" \
         tests=\"{}\" failures=\"{failures}\" errors=\"{errors}\" skipped=\"{skipped}\">\n",
        cases.len()
    );
    for (endpoint, outcome) in cases {
        xml += &format!("<testcase classname=\"{name}\" name=\"{}\">", markup(endpoint));
        if let Some(TestCaseResult { tag, message }) = outcome {
            xml += &format!("<{tag} message=\"{}\"/>", markup(&message));
        }
        xml += "</testcase>\n";
    }
    let notes = markup(&checked.notes.sentences().join(" "));
    xml + &format!("<system-out>{notes}</system-out>\n</testsuite>\n</testsuites>\n")
}
