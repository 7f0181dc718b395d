//! Tells ngspice's errors from its warnings, and puts the warnings into sentences.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::input::listed_with_and;

/// Words that mark a line on ngspice's standard error as fatal, unless the line is a warning.
const FATAL: [&str; 9] = [
    "error",
    "fatal",
    "abort",
    "too small",
    "unrecognized",
    "unknown",
    "undefined",
    "no such",
    "could not",
];

/// Warnings that say nothing about the user's circuit: steps on the way to convergence, and the
/// line that only introduces unknown parameters.
const IGNORED: [&str; 6] =
    ["gmin", "source step", "singular matrix", "nodeset", "time step", "model issue on line"];

/// Something that ngspice objected to, and then solved the circuit anyway. Cache entries hold
/// these, so new variants go last.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Warning {
    UnknownParameter(String),
    Other(String),
}

pub type Warnings = BTreeSet<Warning>;

/// The warnings among what ngspice printed, or else its error.
pub fn read(printed: &[String]) -> Result<Warnings, String> {
    let mut warnings = Warnings::new();
    for (index, line) in printed.iter().enumerate() {
        // Of a message in several lines, only the first arrives on standard error.
        let (stream, text) = line.split_once(' ').unwrap_or_default();
        let text = text.trim();
        let has = |words: &[&str]| words.iter().any(|word| text.to_lowercase().contains(word));
        if let Some(name) = unknown_parameter(text) {
            warnings.insert(Warning::UnknownParameter(name.into()));
        } else if let Some(message) = message(text) {
            if !has(&IGNORED) {
                warnings.insert(Warning::Other(without_values(message)));
            }
        } else if stream == "stderr" && has(&FATAL) && !text.starts_with(".model") {
            let complaints = printed[index..].iter().filter_map(|l| l.strip_prefix("stderr "));
            return Err(complaints.map(str::trim).take(3).collect::<Vec<_>>().join("; "));
        }
    }
    Ok(warnings)
}

fn unknown_parameter(text: &str) -> Option<&str> {
    text.strip_prefix("unrecognized parameter (")?.strip_suffix(") - ignored")
}

fn message(text: &str) -> Option<&str> {
    let (head, rest) = text.split_at_checked("warning".len())?;
    head.eq_ignore_ascii_case("warning").then(|| rest.trim_start_matches([' ', ':', '-']))
}

/// Without the values and quoted cards, which differ for every bin, size and sample.
fn without_values(message: &str) -> String {
    let message = message.split(" on line ").next().unwrap_or(message).trim_end_matches('.');
    let mut words = Vec::new();
    for word in message.split_whitespace() {
        if words.last() == Some(&"=") && word.parse::<f64>().is_ok() {
            words.pop();
        } else {
            words.push(word);
        }
    }
    words.join(" ")
}

/// One sentence for all unknown parameters and one for each other warning, sorted.
pub fn sentences(warnings: &Warnings) -> Vec<String> {
    let mut names = Vec::new();
    let mut sentences = Vec::new();
    for warning in warnings {
        match warning {
            Warning::UnknownParameter(name) => names.push(format!("`{name}`")),
            Warning::Other(text) => {
                sentences.push(format!("ngspice solved the circuit, but warned: {text}."));
            }
        }
    }
    if !names.is_empty() {
        let noun = if names.len() == 1 { "parameter" } else { "parameters" };
        let list = listed_with_and(&names, names.len());
        sentences.push(format!("ngspice ignored the model {noun} {list}, which it does not know."));
    }
    sentences.sort();
    sentences
}

#[cfg(test)]
mod tests {
    use super::*;

    fn printed(text: &str) -> Vec<String> {
        text.lines().map(String::from).collect()
    }

    #[test]
    fn a_warning_hides_no_error_after_it() {
        let lines = "stderr Warning: Ndep = 1e+10 may be too small.\n\
                     stderr Warning: Dynamic gmin stepping failed\n\
                     stderr .model n nmos error=1 ...\n";
        let only = Warning::Other("Ndep may be too small".into());
        assert_eq!(read(&printed(lines)), Ok(Warnings::from([only])));
        let error = "doAnalyses: TRAN: Timestep too small";
        assert_eq!(read(&printed(&format!("{lines}stderr {error}"))), Err(error.into()));
    }
}
