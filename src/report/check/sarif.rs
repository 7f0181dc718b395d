//! `findings.sarif`: SARIF 2.1.0, as GitHub's code scanning takes it.

use std::path::{Component, Path, PathBuf};

use serde_json::{Value, json};

use super::account::Account;
use super::{overview, summary};
use crate::constraints::Waiver;
use crate::experiment::causes::Review;
use crate::netlist::Place;
use crate::report::files::digest;
use crate::report::formatting::{percent_encoded, printable};

const SCHEMA: &str = "https://json.schemastore.org/sarif-2.1.0.json";
/// Hexadecimal digits of a fingerprint, as many as GitHub's own have.
const FINGERPRINT_DIGITS: usize = 16;

fn rule(id: &str, text: &str) -> Value {
    json!({
        "id": id,
        "shortDescription": { "text": text },
        "fullDescription": { "text": format!("{text}.") },
        "help": { "text": "The result gives the usual fix, and report.html has the details." },
    })
}

fn rules() -> Vec<Value> {
    vec![
        rule("glitch", "An unwanted pulse on a clock, a reset, a crossing or a glitch-free port"),
        rule("runt", "Two edges of a clock can come arbitrarily close"),
        rule(
            "unsynchronised",
            "A clock domain crossing has no synchroniser, so metastability can spread",
        ),
        rule(
            "incoherent",
            "Bits that cross together can arrive as a value that the bus never held",
        ),
        rule("reset", "A crossing goes wrong when a reset is asserted or released"),
        rule(
            "hazard",
            "A static hazard: an endpoint can glitch although its value does not depend on the \
         changing sources",
        ),
        rule("code", "Outputs leave the code that is required of them"),
        rule("undecided", "An endpoint was neither proved nor shown to fail"),
        rule("stale-waiver", "A waiver hides no finding"),
    ]
}

/// Absolute, and without `..`. Links are not followed, as the repository holds the link's name.
fn normalised(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in std::path::absolute(path).unwrap_or(path.into()).components() {
        match component {
            Component::ParentDir => _ = normal.pop(),
            other => normal.push(other),
        }
    }
    normal
}

fn repository(path: &Path) -> Option<&Path> {
    path.ancestors().find(|folder| folder.join(".git").exists())
}

/// From the root of the repository that the command runs in, or else of the file's own, or else
/// from the working directory. A file outside all three keeps its absolute path.
fn uri(file: &Path) -> String {
    let file = normalised(file);
    let here = normalised(Path::new("."));
    let roots = [repository(&here), repository(&file), Some(&here)];
    let relative = roots.into_iter().flatten().find_map(|root| file.strip_prefix(root).ok());

    let scheme = if relative.is_some() { "" } else { "file://" };
    let path = relative.unwrap_or(&file).to_string_lossy();
    format!("{scheme}{}", percent_encoded(&path))
}

/// `identity` is what stays the same from run to run.
fn result(rule: &str, level: &str, text: &str, place: &Place, identity: &str) -> Value {
    let hash = &digest(identity.as_bytes())[..FINGERPRINT_DIGITS];
    // Brackets would begin a link.
    let escaped =
        |line: &str| printable(line).replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]");
    let lines: Vec<String> = text.lines().map(escaped).collect();
    json!({
        "ruleId": rule,
        "level": level,
        "message": { "text": lines.join("\n") },
        "locations": [{ "physicalLocation": {
            "artifactLocation": { "uri": uri(&place.file) },
            "region": { "startLine": place.line.max(1) },
        } }],
        "partialFingerprints": {
            "primaryLocationLineHash": format!("{hash}:1"),
            "mcspiceCause/v1": hash,
        },
    })
}

fn finding(review: &Review, account: &Account, fallback: &Place) -> Value {
    let cause = account.cause;
    let rule = if cause.is_undecided() { "undecided".into() } else { cause.rule_name() };
    let mut keys = cause.keys(&review.identities);
    keys.sort_unstable();
    let place = account.place.unwrap_or(fallback);
    let written = review.rtl.behind(place);
    let place = match &written[..] {
        [only] if only.file.is_file() => only,
        _ => place,
    };
    let mut result = result(&rule, "error", &account.message(), place, &json!(keys).to_string());
    if review.comparison.is_some() {
        result["baselineState"] = json!(if cause.is_known { "unchanged" } else { "new" });
    }
    result
}

fn stale(waiver: &Waiver) -> Value {
    let text = format!("`{}` hides no finding", waiver.subject);
    result("stale-waiver", "warning", &text, &waiver.place, &waiver.subject)
}

/// A finding that has no line, as in a generated circuit, points at the `summary` file. What is
/// waived is no result, as GitHub would raise an alert even for a suppressed one.
pub fn sarif(review: &Review, accounts: &[Account], summary: &Path) -> String {
    let checked = review.checked;
    let chip = &checked.problem.chip;
    let gates = chip.origins.iter().filter_map(|origin| origin.place.as_ref());
    let file = match gates.chain(chip.instances.iter().map(|it| &it.place)).next() {
        Some(place) => place.file.clone(),
        None => summary.into(),
    };
    let fallback = Place { file, line: 1 };
    let mut results: Vec<Value> =
        accounts.iter().map(|it| finding(review, it, &fallback)).collect();
    results.extend(checked.stale_waivers().map(stale));
    let version = env!("CARGO_PKG_VERSION");
    let driver = json!({ "name": "mcspice", "version": version, "rules": rules() });
    let waived: Value =
        overview::waived(checked).iter().map(|it| summary::waived(chip, it)).collect();
    let properties = json!({ "notes": checked.notes.sentences(), "waived": waived });
    let run = json!({ "tool": { "driver": driver }, "results": results, "properties": properties });
    format!("{:#}\n", json!({ "$schema": SCHEMA, "version": "2.1.0", "runs": [run] }))
}
