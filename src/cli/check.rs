//! `check`: the logic layer alone.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::Outcome;
use super::args::{CheckArgs, CircuitArgs};
use super::commands::DEFAULT_SHAPE;
use crate::cdc::{Intent, Options, Rule};
use crate::constraints::Waiver;
use crate::experiment::causes::{Baseline, Review};
use crate::experiment::check::Checked;
use crate::input::InputError;
use crate::netlist::{Chip, Instance};
use crate::proof::{EndpointResult, Problem};
use crate::report;
use crate::tech::Technology;

/// From this size on, the first finding is shown at once, as the rest may take a while.
const LARGE_GATES: usize = 1000;

/// The circuit's name, and what is to be proved of it. For a network, that is its comparator.
pub fn problem(circuit: &CircuitArgs, tech: &Technology) -> Result<(String, Problem), InputError> {
    if !circuit.netlist.is_empty() {
        return Ok((circuit.netlist_name(), circuit.problem(tech, &circuit.netlist)?));
    }
    let subject = circuit.subject(tech, DEFAULT_SHAPE)?;
    let unit = subject.unit();
    let mut problem = Problem::sorting(
        Chip::around(unit.netlist.clone()),
        unit.netlist.clone(),
        unit.spec.clone(),
    )?;
    subject.notes.iter().for_each(|sentence| problem.chip.notes.say(sentence));
    if let Some(assembly) = &subject.network {
        assert!(assembly.network.sorts(), "every generated network sorts");
        let note = "The endpoints are those of the comparator. The network sorts every 0-1 input, and so \
            whatever its comparator orders.";
        problem.setup.notes.say(note);
    }
    Ok((subject.name, problem))
}

fn rules(args: &CheckArgs, problem: &Problem) -> Result<BTreeSet<Rule>, InputError> {
    let mut rules: BTreeSet<Rule> = args.rules.iter().copied().collect();
    let has_registers = problem.chip.instances.iter().any(Instance::is_register);
    if rules.is_empty() {
        rules.extend((!has_registers).then_some(Rule::Hazard));
        if has_registers || args.intent.intent() != Intent::default() {
            rules.extend(Rule::SEQUENTIAL);
        }
    }
    if problem.sorter.is_some() && rules != BTreeSet::from([Rule::Hazard]) {
        return Err(InputError::new(
            "a sorter has no registers, so only the rule `hazard` applies to it",
            "leave out --rules, and the options on crossings",
        ));
    }
    Ok(rules)
}

pub fn check(args: &CheckArgs) -> Result<Outcome, InputError> {
    let choice = args.tech.choice(None)?;
    // A PDK's transistors give a function only to a cell that its Liberty file lacks.
    let suffices = choice.pdk.is_some() && !choice.liberty.is_empty() && args.tech.cells.is_empty();
    let read = |tech: Technology| Ok::<_, InputError>((problem(&args.circuit, &tech)?, tech));
    let described = suffices.then(|| Technology::load_functions(&choice).and_then(read));
    let ((name, problem), tech) = match described {
        Some(Ok(described)) => described,
        _ => read(Technology::load(&choice)?)?,
    };
    let waivers = match &args.waivers {
        Some(_) if problem.sorter.is_some() => {
            return Err(InputError::new(
                "--waivers does not apply to a sorter",
                "leave out --waivers or --spec sort",
            ));
        }
        Some(path) => Waiver::read(path, &problem.chip)?,
        None => Vec::new(),
    };
    let destination = args.output.results_only(&format!("check-{name}"))?;
    let baseline = match &args.baseline {
        Some(_) if problem.sorter.is_some() => {
            return Err(InputError::new(
                "--baseline does not apply to a sorter",
                "leave out --baseline or --spec sort",
            ));
        }
        Some(path) => Some(Baseline::read(path, &destination.path("summary.json"))?),
        None => None,
    };
    let mut is_first = problem.chip.logic.gates.len() >= LARGE_GATES;
    let progress = |entry: &EndpointResult| {
        if let Some(line) = is_first.then(|| report::first_finding(&problem, entry)).flatten() {
            is_first = false;
            let _ = writeln!(io::stderr(), "{line}");
        }
    };
    let options = Options {
        rules: rules(args, &problem)?,
        endpoints: problem.chosen.clone(),
        waivers,
        intent: args.intent.intent(),
        proof_time_s: args.intent.proof_time,
        proves_hidden: baseline.is_some(),
    };
    let checked = Checked::run(&name, options, &problem, &tech, progress)?;
    let review = Review::new(&checked, baseline.as_ref());
    let printed = report::check(&review, &destination)?;
    Ok(Outcome::judged(review.verdict(), printed, &args.output, None))
}
