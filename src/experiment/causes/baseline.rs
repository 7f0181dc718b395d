//! The causes of an earlier `summary.json`.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::cause::CauseKey;
use super::identity::Identities;
use crate::cdc::{Labels, is_generated};
use crate::experiment::evidence::Verdict;
use crate::input::{InputError, read_text_up_to};
use crate::netlist::{Chip, Net};

/// The one format of summary that there is.
const FORMAT: u32 = 1;
/// A summary takes about 1 kB for each failing endpoint.
const MAX_BYTES: u64 = 512 << 20;
const REMEDY: &str = "pass the summary.json that an earlier `mcspice check` wrote";

pub struct Baseline {
    pub file: PathBuf,
    summary: Summary,
    /// Whether this run will write over it. What the last run failed on must then fail again.
    is_replaced: bool,
}

/// How a run stands against a baseline.
#[derive(Clone, Debug)]
pub struct BaselineComparison {
    pub file: PathBuf,
    /// Violated with a new cause, and otherwise inconclusive if one was not ruled out.
    pub verdict: Verdict,
    /// What only the baseline has.
    pub gone: Vec<CauseKey>,
}

#[derive(Deserialize)]
struct BaselineHeader {
    format: u32,
    command: String,
}

#[derive(Deserialize)]
struct Summary {
    /// The first releases wrote only `hazards`.
    findings: Option<Vec<StoredCause>>,
    #[serde(default)]
    hidden_findings: Vec<StoredCause>,
    #[serde(default)]
    unnamed_sources: Identities,
    hazards: Vec<StoredHazard>,
}

#[derive(Deserialize)]
struct StoredCause {
    rule: String,
    sources: Vec<String>,
    status: String,
    new: Option<bool>,
}

#[derive(Deserialize)]
struct StoredHazard {
    endpoint: String,
    role: String,
    sources: Vec<String>,
}

impl Baseline {
    /// `written` is where this run's summary will go.
    pub fn read(path: &Path, written: &Path) -> Result<Baseline, InputError> {
        let text = read_text_up_to(path, MAX_BYTES)?;
        let malformed = |error: serde_json::Error| {
            let cause = format!("--baseline: this is no summary of `check`: {error}");
            InputError::new(cause, REMEDY).in_file(path)
        };
        let BaselineHeader { format, command } = serde_json::from_str(&text).map_err(malformed)?;
        if command != "check" {
            let cause = format!("--baseline: this is a summary of `{command}`");
            return Err(InputError::new(cause, REMEDY).in_file(path));
        } else if format != FORMAT {
            let cause = format!("--baseline: this summary is of format {format}");
            let remedy = format!("this mcspice reads format {FORMAT}; write the baseline again");
            return Err(InputError::new(cause, remedy).in_file(path));
        }
        let summary = serde_json::from_str(&text).map_err(malformed)?;
        let is_replaced =
            path.canonicalize().is_ok_and(|it| written.canonicalize().ok() == Some(it));
        Ok(Baseline { file: path.into(), summary, is_replaced })
    }

    /// The keys of the causes that were shown to fail. A waived or undecided one is not among them.
    pub(super) fn keys(&self, chip: &Chip, labels: &Labels) -> BTreeSet<CauseKey> {
        let Some(findings) = &self.summary.findings else {
            return self.keys_of_hazards(chip, labels);
        };
        let mut keys = BTreeSet::new();
        for cause in findings.iter().chain(&self.summary.hidden_findings) {
            if cause.status == "undecided" || self.is_replaced && cause.new == Some(true) {
                continue;
            }
            for name in &cause.sources {
                let source = self.summary.unnamed_sources.of(name).into();
                keys.insert(CauseKey { rule: cause.rule.clone(), source });
            }
        }
        keys
    }

    /// A made-up name says nothing here, as it may be another register's by now.
    fn keys_of_hazards(&self, chip: &Chip, labels: &Labels) -> BTreeSet<CauseKey> {
        let sources = Net::first(chip.sources.len()).zip(&chip.sources);
        let named = sources.filter(|(_, it)| it.instance.is_none() || !is_generated(&it.name));
        let buses: HashMap<&str, &str> =
            named.map(|(net, source)| (source.name.as_str(), labels.bus(net))).collect();
        let mut keys = BTreeSet::new();
        for hazard in &self.summary.hazards {
            if hazard.role == "code" {
                keys.insert(CauseKey { rule: "code".into(), source: hazard.endpoint.clone() });
                continue;
            }
            for &bus in hazard.sources.iter().filter_map(|name| buses.get(name.as_str())) {
                keys.insert(CauseKey { rule: "hazard".into(), source: bus.into() });
            }
        }
        keys
    }
}
