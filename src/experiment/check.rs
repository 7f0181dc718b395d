//! The logic layer on its own, and the verdict that it allows.

use std::collections::{BTreeMap, BTreeSet};

use super::evidence::Verdict;
use crate::cdc::{self, CdcAnalysis, Intent, Options, Rule};
use crate::constraints::Waiver;
use crate::input::InputError;
use crate::netlist::{Notes, Word};
use crate::proof::{Decision, EndpointResult, HazardSurvey, Problem};
use crate::tech::Technology;

pub struct Checked<'a> {
    pub name: &'a str,
    pub rules: BTreeSet<Rule>,
    pub problem: &'a Problem,
    pub options: Options,
    /// The hazards, and the codes that are required.
    pub survey: HazardSurvey,
    /// `None` if `hazard` is the only rule.
    pub sequential: Option<CdcAnalysis>,
    verdicts: BTreeMap<usize, Verdict>,
    /// Where the cells' functions come from.
    pub cells: String,
    pub notes: Notes,
}

/// The verdict on an endpoint under the rule `hazard` alone.
pub fn verdict_on(entry: &EndpointResult) -> Verdict {
    match entry.decision {
        Decision::Proved => Verdict::Contained,
        Decision::Undecided => Verdict::Inconclusive,
        Decision::Fails(_) => Verdict::Violated,
    }
}

impl<'a> Checked<'a> {
    pub fn run(
        name: &'a str,
        options: Options,
        problem: &'a Problem,
        tech: &Technology,
        mut progress: impl FnMut(&EndpointResult),
    ) -> Result<Checked<'a>, InputError> {
        let has_hazard = options.rules.contains(&Rule::Hazard);
        let is_sequential = options.rules.iter().any(|&rule| rule != Rule::Hazard);
        let sequential = if is_sequential {
            Some(cdc::analyse(&problem.chip, &problem.constraints, &options)?)
        } else {
            None
        };
        let mut survey = problem.survey(options.waivers.clone(), |entry| {
            if has_hazard {
                progress(entry);
            }
        });
        if let Some(analysis) = &sequential
            && !has_hazard
        {
            drop_refuted_hazards(&mut survey, analysis);
        }
        let has_only_liberty = !tech.liberty.label.is_empty() && tech.library.is_built_in();
        let cells = if has_only_liberty { &tech.liberty.label } else { &tech.library.label };
        let mut checked = Checked {
            name,
            rules: options.rules.clone(),
            verdicts: sequential.as_ref().map(verdicts).unwrap_or_default(),
            notes: notes_on_cells(problem, tech),
            options,
            problem,
            survey,
            sequential,
            cells: cells.clone(),
        };
        checked.add_assumptions();
        Ok(checked)
    }

    fn add_assumptions(&mut self) {
        let problem = self.problem;
        self.notes.append(&problem.chip.notes);
        if self.rules.contains(&Rule::Hazard) || !problem.constraints.required.is_empty() {
            self.notes.append(&problem.setup.notes);
            self.notes.append(&notes_on_hazards(problem, &self.survey));
        }
        if let Some(analysis) = &self.sequential {
            self.notes.append_new(&problem.constraints.notes);
            self.notes.append_new(&analysis.notes);
        } else if self.options.intent != Intent::default() {
            self.notes.say(
                "--static, --valid, --glitch-free, --reset and --warm-reset do not bear on \
                 the rule `hazard`.",
            );
        }
        let stale = self.stale_waivers().map(|Waiver { subject, place, .. }| {
            format!("The waiver `{subject}` at {} is stale: it hides no finding.", place.brief())
        });
        for sentence in stale.collect::<Vec<String>>() {
            self.notes.say(sentence);
        }
    }

    /// The waivers that hide nothing, under any rule.
    pub fn stale_waivers(&self) -> impl Iterator<Item = &Waiver> {
        let hazards = self.survey.entries.iter().flat_map(|entry| &entry.waived);
        let mut used: BTreeSet<usize> = hazards.map(|hazard| hazard.waiver).collect();
        used.extend(self.sequential.iter().flat_map(|it| &it.waived).map(|it| it.waiver));
        let waivers = self.options.waivers.iter().enumerate();
        waivers.filter(move |(at, _)| !used.contains(at)).map(|(_, waiver)| waiver)
    }

    /// The verdict on an endpoint under all the rules.
    pub fn verdict_on(&self, entry: &EndpointResult) -> Verdict {
        let sequential = self.verdicts.get(&entry.endpoint).copied().unwrap_or(Verdict::Contained);
        match entry.word {
            Some(_) => verdict_on(entry),
            None if self.rules.contains(&Rule::Hazard) => verdict_on(entry).max(sequential),
            None => sequential,
        }
    }

    /// A finding counts even if its own endpoint was not chosen, as it then reaches one that was.
    pub fn verdict(&self) -> Verdict {
        let of_entries = self.survey.entries.iter().map(|entry| self.verdict_on(entry));
        of_entries.chain(self.verdicts.values().copied()).max().unwrap_or(Verdict::Inconclusive)
    }

    pub fn count(&self, verdict: Verdict) -> usize {
        self.survey.entries.iter().filter(|entry| self.verdict_on(entry) == verdict).count()
    }
}

/// For each endpoint that the sequential rules have not cleared.
fn verdicts(analysis: &CdcAnalysis) -> BTreeMap<usize, Verdict> {
    let mut verdicts: BTreeMap<usize, Verdict> =
        analysis.suspects.iter().map(|&endpoint| (endpoint, Verdict::Inconclusive)).collect();
    for finding in &analysis.findings {
        let verdict = finding.trace().map_or(Verdict::Inconclusive, |_| Verdict::Violated);
        for &endpoint in &finding.endpoints {
            let known = verdicts.entry(endpoint).or_insert(verdict);
            *known = verdict.max(*known);
        }
    }
    verdicts
}

/// Beside the sequential rules, a hazard is only listed, and only where they leave a pulse possible.
fn drop_refuted_hazards(survey: &mut HazardSurvey, analysis: &CdcAnalysis) {
    let waived = analysis.waived.iter().flat_map(|waived| &waived.finding.endpoints);
    let waived: BTreeSet<usize> = waived.copied().collect();
    for entry in survey.entries.iter_mut().filter(|entry| entry.word.is_none()) {
        if entry.finding().is_none() || !analysis.may_pulse.contains(&entry.endpoint) {
            entry.decision = Decision::Proved;
        }
        if !waived.contains(&entry.endpoint) {
            entry.waived.clear();
        }
    }
}

fn notes_on_cells(problem: &Problem, tech: &Technology) -> Notes {
    let mut notes = Notes::default();
    notes.say(
        "Transistors were not simulated: a cell's output is assumed not to glitch while its \
         stable inputs decide it. `mcspice cells` tests that, and `mcspice run --endpoint` \
         simulates an endpoint.",
    );
    match tech.read_racing_cells(&problem.chip.logic.kinds) {
        Ok(racing) => notes.list(
            "These cells may glitch even so, as their transistors race on some input pattern",
            racing,
            "",
        ),
        Err(error) => notes.say(format!(
            "No cell was examined for races, as the transistors cannot be read: {}. `mcspice \
             cells` with the same PDK names the remedy.",
            error.cause
        )),
    }
    notes
}

fn notes_on_hazards(problem: &Problem, survey: &HazardSurvey) -> Notes {
    let mut notes = Notes::default();
    let is_idle = |entry: &EndpointResult| entry.exposed.is_empty() && entry.word.is_none();
    if survey.entries.iter().all(is_idle) && problem.setup.are_complete {
        notes.say("No source that may be M reaches an endpoint, so there was nothing to prove.");
    }
    for Word { name, nets, .. } in &problem.setup.assumptions.words {
        let is_exposed =
            |entry: &EndpointResult| nets.iter().any(|net| entry.exposed.contains(net));
        if !survey.entries.iter().any(is_exposed) {
            notes.say(format!(
                "{name} is stable for every endpoint. If it may be M, name it with --async."
            ));
        }
    }
    notes
}
