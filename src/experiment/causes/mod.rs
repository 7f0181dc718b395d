//! What `check` found, as a designer acts on it: one cause for each rule and source, what would
//! clear it, and whether a baseline knows it.

mod baseline;
mod candidates;
mod cause;
mod identity;
mod suggestion;
mod trial;

use std::cmp::Reverse;

pub use baseline::{Baseline, BaselineComparison};
pub use cause::{Basis, Cause};
pub use identity::Identities;
pub use suggestion::{Assumption, Suggestion};

use super::check::Checked;
use super::evidence::Verdict;
use crate::cdc::{Labels, Rule};
use crate::netlist::{Net, RtlLines};
use crate::proof::{Crossing, Decision, Hidden};

pub struct Review<'a> {
    pub checked: &'a Checked<'a>,
    pub labels: Labels,
    pub identities: Identities,
    /// Empty if there is no cause.
    pub rtl: RtlLines,
    /// The gravest first.
    pub causes: Vec<Cause>,
    /// Further causes at endpoints that fail already. One that a baseline lacks is among the
    /// `causes` instead.
    pub hidden: Vec<Cause>,
    /// The failing endpoints at which a further source was not ruled out.
    pub unsearched: Vec<usize>,
    pub comparison: Option<BaselineComparison>,
}

impl<'a> Review<'a> {
    pub fn new(checked: &'a Checked<'a>, baseline: Option<&Baseline>) -> Review<'a> {
        let problem = checked.problem;
        let chip = &checked.problem.chip;
        let labels = Labels::new(chip);
        let findings = checked.sequential.iter().flat_map(|analysis| &analysis.findings);
        let mut causes: Vec<Cause> = findings.map(Cause::sequential).collect();
        let has_hazard_rule = checked.rules.contains(&Rule::Hazard);
        // Beside the sequential rules alone, a hazard is only listed. A required code always counts.
        let entries = checked.survey.entries.iter();
        let counted = entries.filter(|entry| has_hazard_rule || entry.word.is_some());
        causes.extend(Cause::of_hazards(chip, &labels, counted));
        causes.extend(undecided_rest(checked, &causes));

        let mut behind = Hidden::default();
        if has_hazard_rule && problem.sorter.is_none() {
            let bus_of = |source: Net| labels.bus(source);
            behind = Hidden::find(chip, &problem.setup, &checked.survey, bus_of);
        }
        let findings = checked.sequential.iter().flat_map(|analysis| &analysis.hidden);
        let mut hidden: Vec<Cause> = findings.map(Cause::sequential).collect();
        hidden.retain(|cause| baseline.is_some() || !cause.is_undecided());
        hidden.extend(Cause::of_hazards(chip, &labels, behind.entries.iter()));

        let sources = causes.iter().chain(&hidden).flat_map(|cause| &cause.source_nets);
        let identities = Identities::new(chip, &labels, sources.copied());
        let unsearched = behind.undecided;
        // Without a cause, no RTL file is read.
        let count = if causes.is_empty() { 0 } else { chip.instances.len() };
        let instances = chip.instances.iter().take(count);
        let rtl = RtlLines::read(instances.map(|instance| &instance.place));
        let mut review = Review {
            checked,
            labels,
            identities,
            rtl,
            causes,
            hidden,
            unsearched,
            comparison: None,
        };
        review.comparison = baseline.map(|baseline| review.compare(baseline));
        review.causes.sort_by_cached_key(|cause| {
            let is_undecided = cause.is_undecided();
            (
                cause.is_known,
                !cause.hits_clock_or_reset(chip),
                is_undecided,
                Reverse(cause.endpoints.len()),
            )
        });
        trial::suggest(checked, &review.labels, &mut review.causes);
        review
    }

    /// What decides the exit status: the baseline's verdict, or else the chip's.
    pub fn verdict(&self) -> Verdict {
        self.comparison.as_ref().map_or(self.checked.verdict(), |it| it.verdict)
    }

    /// Into data pins and timed outputs.
    pub fn crossings(&self) -> Vec<Crossing> {
        let checked = self.checked;
        let mut blamed: Vec<Vec<&[Net]>> = vec![Vec::new(); checked.problem.chip.endpoints.len()];
        for cause in self.causes.iter().filter(|cause| cause.trace().is_some()) {
            for &endpoint in &cause.endpoints {
                blamed[endpoint].push(&cause.source_nets);
            }
        }
        checked.survey.crossings(&checked.problem.setup, |entry| {
            let mut sources = blamed[entry.endpoint].concat();
            if let Some(finding) = entry.finding()
                && checked.rules.contains(&Rule::Hazard)
            {
                sources.extend(finding.sources());
            }
            sources
        })
    }

    /// Marks the causes that `baseline` knows, and brings out the hidden ones that it does not.
    fn compare(&mut self, baseline: &Baseline) -> BaselineComparison {
        let known = baseline.keys(&self.checked.problem.chip, &self.labels);
        let mut gone = known.clone();
        for cause in self.causes.iter_mut().chain(&mut self.hidden) {
            let keys = cause.keys(&self.identities);
            cause.is_known = !cause.is_undecided() && keys.iter().all(|key| known.contains(key));
            for key in &keys {
                gone.remove(key);
            }
        }
        self.causes.extend(self.hidden.extract_if(.., |cause| !cause.is_known));
        let is_new = |cause: &Cause| !cause.is_known && !cause.is_undecided();
        let verdict = if self.causes.iter().any(is_new) {
            Verdict::Violated
        } else if self.leaves_doubt() {
            Verdict::Inconclusive
        } else {
            Verdict::Contained
        };
        BaselineComparison {
            file: baseline.file.clone(),
            verdict,
            gone: gone.into_iter().collect(),
        }
    }

    /// Whether a cause may exist that was not named.
    fn leaves_doubt(&self) -> bool {
        let is_unexplained = self.causes.is_empty() && self.checked.verdict() != Verdict::Contained;
        is_unexplained
            || !self.checked.problem.setup.are_complete
            || !self.unsearched.is_empty()
            || self.causes.iter().any(Cause::is_undecided)
    }
}

/// One cause for the undecided endpoints that no other accounts for.
fn undecided_rest(checked: &Checked, causes: &[Cause]) -> Option<Cause> {
    let problem = checked.problem;
    let mut is_explained = vec![false; problem.chip.endpoints.len()];
    let suspects = checked.sequential.iter().flat_map(|analysis| &analysis.suspects);
    for &endpoint in causes.iter().flat_map(|cause| &cause.endpoints).chain(suspects) {
        is_explained[endpoint] = true;
    }
    let has_hazard_rule = checked.rules.contains(&Rule::Hazard);
    let entries = checked.survey.entries.iter().filter(|entry| {
        let counts = has_hazard_rule || entry.word.is_some();
        let is_open = counts && matches!(entry.decision, Decision::Undecided);
        is_open
            || checked.verdict_on(entry) == Verdict::Inconclusive && !is_explained[entry.endpoint]
    });
    let endpoints: Vec<usize> = entries.map(|entry| entry.endpoint).collect();
    let is_blind = |endpoint: &usize| problem.setup.assumptions.blind.contains(endpoint);
    let why = if !problem.setup.are_complete {
        "a constraint was not carried out. A note names it"
    } else if problem.sorter.is_some() {
        "they were not shown to sort on their own"
    } else if endpoints.iter().all(is_blind) {
        "a changing signal may reconverge past a tri-state driver, a latch or a loop"
    } else {
        "a note says why, or the solver gave up. Narrow the question with --tie or --endpoint"
    };
    let rule = if has_hazard_rule { Rule::Hazard } else { *checked.rules.first()? };
    if endpoints.is_empty() { None } else { Some(Cause::unexplained(rule, endpoints, why)) }
}
