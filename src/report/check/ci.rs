//! Findings for continuous integration: SARIF 2.1.0 and JUnit.

use serde_json::{Value, json};

use super::facts::{Described, endpoint_label};
use super::{SIDES_SHOWN, UNDECIDED, waived};
use crate::experiment::check::Checked;
use crate::netlist::Place;
use crate::proof::Decision;
use crate::report::formatting::markup;

/// Each rule's name and meaning.
const RULES: [(&str, &str); 4] = [
    ("hazard", "An endpoint can glitch although every resolution of its sources agrees"),
    ("code", "Outputs leave the code that is required of them"),
    ("undecided", "An endpoint was neither proved nor shown to fail"),
    ("stale-waiver", "A waiver hides no finding"),
];

fn uri(place: &Place) -> String {
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() || b"/.-_~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let scheme = if place.file.is_absolute() { "file://" } else { "" };
    format!("{scheme}{}", place.file.to_string_lossy().bytes().map(escape).collect::<String>())
}

fn result(rule: &str, level: &str, text: String, place: Option<&Place>) -> Value {
    let location = |place: &Place| json!({ "physicalLocation": { "artifactLocation": { "uri": uri(place) }, "region": { "startLine": place.line } } });
    let locations: Value = place.into_iter().map(location).collect();
    json!({ "ruleId": rule, "level": level, "message": { "text": text }, "locations": locations })
}

fn finding(it: Described) -> Value {
    result(
        if it.entry.word.is_some() { "code" } else { "hazard" },
        "error",
        it.sentence(SIDES_SHOWN),
        it.place(),
    )
}

pub fn sarif(checked: &Checked) -> String {
    let (chip, survey) = (&checked.problem.chip, &checked.survey);
    let mut results = Vec::new();
    for entry in &survey.entries {
        results.extend(Described::of(checked.problem, entry).map(finding));
        if matches!(entry.decision, Decision::Undecided) {
            let origin = chip
                .logic
                .driver(chip.endpoints[entry.endpoint].net)
                .map(|gate| &chip.origins[gate]);
            let text = format!("{}: {UNDECIDED}", endpoint_label(chip, entry));
            results.push(result(
                "undecided",
                "error",
                text,
                origin.and_then(|it| it.place.as_ref()),
            ));
        }
    }
    for (described, waiver) in waived(checked) {
        let mut result = finding(described);
        result["suppressions"] = json!([{ "kind": "external", "justification": waiver.reason }]);
        results.push(result);
    }
    results.extend(checked.stale_waivers().map(|it| {
        result(
            "stale-waiver",
            "warning",
            format!("`{}` hides no finding", it.subject),
            Some(&it.place),
        )
    }));
    let rules: Value = RULES
        .iter()
        .map(|(id, text)| json!({ "id": id, "shortDescription": { "text": text } }))
        .collect();
    let driver = json!({ "name": "mcspice", "version": env!("CARGO_PKG_VERSION"), "rules": rules });
    let run = json!({ "tool": { "driver": driver }, "results": results, "properties": { "notes": checked.notes.sentences() } });
    format!("{:#}\n", json!({ "version": "2.1.0", "runs": [run] }))
}

/// A test case for each endpoint. One that passes only by a waiver is skipped.
pub fn junit(checked: &Checked) -> String {
    let (name, entries) = (markup(checked.name), &checked.survey.entries);
    let outcomes: Vec<Option<(&str, String)>> = entries
        .iter()
        .map(|entry| match (Described::of(checked.problem, entry), &entry.decision) {
            (Some(described), _) => Some(("failure", described.sentence(SIDES_SHOWN))),
            (None, Decision::Undecided) => Some(("error", UNDECIDED.into())),
            (None, _) => entry
                .waived
                .first()
                .map(|it| ("skipped", format!("waived: {}", checked.survey.waivers[it.0].reason))),
        })
        .collect();
    let [failures, errors, skipped] = ["failure", "error", "skipped"]
        .map(|tag| outcomes.iter().flatten().filter(|it| it.0 == tag).count());
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n<testsuite name=\"{name}\" tests=\"{}\" \
         failures=\"{failures}\" errors=\"{errors}\" skipped=\"{skipped}\">\n",
        entries.len()
    );
    for (entry, outcome) in entries.iter().zip(outcomes) {
        let inside =
            outcome.map(|(tag, message)| format!("<{tag} message=\"{}\"/>", markup(&message)));
        let endpoint = markup(entry.name(&checked.problem.chip));
        xml += &format!(
            "<testcase classname=\"{name}\" name=\"{endpoint}\">{}</testcase>\n",
            inside.unwrap_or_default()
        );
    }
    xml + &format!(
        "<system-out>{}</system-out>\n</testsuite>\n</testsuites>\n",
        markup(&checked.notes.sentences().join(" "))
    )
}
