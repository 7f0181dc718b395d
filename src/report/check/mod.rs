//! The output of `check`.

mod ci;
mod facts;
mod schematic;

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use super::data::joined;
use super::draw::{Plots, paginated};
use super::files::{Bundle, Destination};
use super::formatting::{count, grouped, printable};
use super::page::Page;
use super::table::Table;
use super::{Heading, Printed};
use crate::constraints::Waiver;
use crate::experiment::check::{Checked, verdict_on};
use crate::experiment::evidence::Verdict;
use crate::input::InputError;
use crate::netlist::{Body, Note};
use crate::proof::{Crossing, Entry, Problem};
use facts::{Described, domain, endpoint_label, role};

/// Side inputs in a line for people. The summary has them all.
const SIDES_SHOWN: usize = 24;
const SCHEMATICS: usize = 8;
/// More findings than this are summed up by the gates where they arise.
const FEW_GROUPS: usize = 10;
const UNDECIDED: &str = "neither proved nor shown to fail: a note says why, or the solver gave up";

/// Findings that differ only in their endpoint, as those on one clock or reset tree do.
type Group<'a> = Vec<Described<'a>>;

/// One line on a failing entry, to show before the rest is done.
pub fn first_finding(problem: &Problem, entry: &Entry) -> Option<String> {
    Some(printable(&format!(
        "First finding: {}",
        Described::of(problem, entry)?.sentence(SIDES_SHOWN)
    )))
}

pub fn check(checked: &Checked, destination: &Destination) -> Result<Printed, InputError> {
    let (groups, crossings) =
        (groups(checked), checked.survey.crossings(&checked.problem.premises));
    let mut bundle = Bundle::new(destination);
    let body = data(&mut bundle, checked, &crossings);
    let json = bundle.summary("check", &checked.notes.sentences(), body);
    bundle.add("findings.sarif", ci::sarif(checked));
    bundle.add("junit.xml", ci::junit(checked));
    let heading = heading(checked);
    let (crossings, undecided, waived) =
        (crossing_table(&crossings), undecided_table(checked), waived_table(checked));

    let figures = groups.iter().filter_map(|group| schematic::schematic(group[0])).take(SCHEMATICS);
    let plots = Plots::add(&mut bundle, &heading.footer(), paginated("hazard", figures.collect()));
    let mut page = Page::new(&heading, &plots);
    let gates = gate_table(&groups);
    page.titled("Where most paths meet", &gates);
    page.titled("Findings", &finding_table(&groups));
    page.figure(
        "hazard",
        "The shortest paths of the first hazards. Each wire drawn is M, and the stable pins stand under their \
         gate. The tinted gate is where the paths meet: its output is M although every resolution agrees on \
         it. Buffers are left out.",
    );
    page.titled("Undecided", &undecided);
    page.titled("Waived", &waived);
    page.titled("Crossings between domains", &crossings);
    let mut versions = Table::default();
    versions.fact("Versions", format!("mcspice {}", env!("CARGO_PKG_VERSION")), None);
    versions.fact("Cells", &checked.cells, None);
    page.add_to(&mut bundle, &versions);

    let tables =
        [gates, undecided, waived, crossings].into_iter().filter(|table| !table.is_empty());
    let parts: Vec<String> =
        groups.iter().map(|group| text(group)).chain(tables.map(|table| table.text())).collect();
    // The verdict has scrolled out of sight by now.
    let again = (groups.len() > FEW_GROUPS)
        .then(|| format!("\n{}: {}\n", printable(checked.name), heading.result));
    heading.conclude(bundle, &(parts.join("\n") + &again.unwrap_or_default()), json)
}

fn groups<'a>(checked: &'a Checked) -> Vec<Group<'a>> {
    let (mut groups, mut places) = (Vec::<Group>::new(), HashMap::new());
    for it in
        checked.survey.entries.iter().filter_map(|entry| Described::of(checked.problem, entry))
    {
        let key = (it.finding.origin, it.fault(), it.sources(), &it.finding.sides);
        let at = *places.entry(key).or_insert(groups.len());
        groups.resize_with(groups.len().max(at + 1), Vec::new);
        groups[at].push(it);
    }
    groups
}

fn waived<'a>(checked: &'a Checked) -> impl Iterator<Item = (Described<'a>, &'a Waiver)> {
    checked.survey.entries.iter().flat_map(move |entry| {
        let described = move |finding| Described { problem: checked.problem, entry, finding };
        entry
            .waived
            .iter()
            .map(move |(at, finding)| (described(finding), &checked.survey.waivers[*at]))
    })
}

/// How many endpoints a source that may be M reaches, and how many have a waived finding.
fn exposed_and_waived(checked: &Checked) -> [usize; 2] {
    let entries = || checked.survey.entries.iter();
    [
        entries().filter(|it| !it.exposed.is_empty()).count(),
        entries().filter(|it| !it.waived.is_empty()).count(),
    ]
}

fn heading(checked: &Checked) -> Heading {
    let (chip, verdict, all) =
        (&checked.problem.chip, checked.verdict(), count(checked.survey.entries.len(), "endpoint"));
    let [exposed, waived] = exposed_and_waived(checked);
    let mut result = match verdict {
        Verdict::Contained => format!("contained in logic, proved on {all}"),
        _ => format!("{verdict} on {} of {all}", grouped(checked.count(verdict))),
    };
    let undecided =
        if verdict == Verdict::Violated { checked.count(Verdict::Inconclusive) } else { 0 };
    for (number, what) in [(undecided, "undecided"), (waived, "with waived findings")]
        .into_iter()
        .filter(|it| it.0 > 0)
    {
        result += &format!(", {} {what}", grouped(number));
    }
    let registers = chip.instances.iter().filter(|it| it.is_register()).count();
    let conditions = format!(
        "{} cells; {}, {}; an M can reach {}",
        checked.cells,
        count(gates(checked), "gate"),
        count(registers, "register"),
        count(exposed, "endpoint")
    );
    Heading {
        subject: checked.name.into(),
        verdict: Some(verdict),
        result,
        conditions,
        notes: checked.notes.sentences(),
    }
}

/// Cells and the gates of expressions, but no constants, and nothing inside a register.
fn gates(checked: &Checked) -> usize {
    let chip = &checked.problem.chip;
    let own = chip
        .logic
        .gates
        .iter()
        .zip(&chip.origins)
        .filter(|(gate, origin)| !gate.inputs.is_empty() && origin.instance.is_none());
    let is_gate = |body: &Body| matches!(body, Body::Logic(kinds) if !kinds[0].pins.is_empty());
    own.count() + chip.instances.iter().filter(|it| is_gate(&it.master.body)).count()
}

/// Adds the CSV files, and returns the keys of the summary.
fn data(bundle: &mut Bundle, checked: &Checked, crossings: &[Crossing]) -> Value {
    let (problem, chip, entries) =
        (checked.problem, &checked.problem.chip, &checked.survey.entries);
    let endpoint = |entry: &Entry| {
        json!({
            "endpoint": entry.name(chip),
            "register": chip.register_name(&chip.endpoints[entry.endpoint]),
            "role": role(chip, entry),
            "domain": domain(problem, entry),
            "exposed_to": entry.exposed.len(),
            "verdict": verdict_on(entry).to_string(),
            "waived": !entry.waived.is_empty(),
            "cause": Described::of(problem, entry).map(|it| it.sentence(usize::MAX)),
        })
    };
    bundle.table("endpoints", entries.iter().map(endpoint));
    let crossing = |it: &Crossing| {
        let sources: Vec<_> = it.sources.iter().map(|&net| &chip.sources[net].name).collect();
        json!({ "from": it.from, "to": it.to, "endpoints": it.endpoints, "failing": it.failing, "sources": sources })
    };
    bundle.table("crossings", crossings.iter().map(crossing));
    let [exposed, with_waivers] = exposed_and_waived(checked);
    let instances = |wanted: &dyn Fn(&Body) -> bool| {
        chip.instances.iter().filter(|it| wanted(&it.master.body)).count()
    };
    let waiver = |it: &Waiver| json!({ "waiver": it.subject, "reason": it.reason, "waiver_line": it.place.line });
    let assumption = |note: &Note| json!({ "text": note.text, "names": note.names });
    let undecided = entries.iter().filter(|entry| verdict_on(entry) == Verdict::Inconclusive);
    json!({
        "verdict": checked.verdict().to_string(),
        "rules": checked.rules,
        "simulated": false,
        "circuit": checked.name,
        "cells": checked.cells,
        "gates": gates(checked),
        "registers": chip.instances.iter().filter(|it| it.is_register()).count(),
        "physical_cells": instances(&|body| *body == Body::Physical),
        "black_boxes": instances(&|body| *body == Body::BlackBox),
        "endpoints": {
            "total": entries.len(),
            "exposed": exposed,
            "contained": checked.count(Verdict::Contained),
            "violated": checked.count(Verdict::Violated),
            "inconclusive": checked.count(Verdict::Inconclusive),
            "waived": with_waivers,
        },
        "hazards": entries.iter().filter_map(|entry| Described::of(problem, entry)).map(Described::json).collect::<Value>(),
        "undecided": undecided.map(|entry| entry.name(chip)).collect::<Value>(),
        "waived": waived(checked).map(|(it, by)| joined([it.json(), waiver(by)])).collect::<Value>(),
        "stale_waivers": checked.stale_waivers().map(waiver).collect::<Value>(),
        "crossings": crossings.iter().map(crossing).collect::<Value>(),
        "assumptions": checked.notes.iter().map(assumption).collect::<Value>(),
    })
}

fn labels(group: &[Described]) -> Vec<String> {
    group.iter().map(|it| endpoint_label(it.chip(), it.entry)).collect()
}

fn text(group: &[Described]) -> String {
    let (first, labels, mut table) = (group[0], labels(group), Table::default());
    table.fact("  on", first.condition(SIDES_SHOWN), None);
    first.gate().into_iter().for_each(|gate| table.fact("  paths meet at", gate, None));
    for (index, line) in labels[1..].chunks(3).enumerate() {
        table.fact(if index == 0 { "  likewise" } else { "" }, line.join(", "), None);
    }
    format!("{} {}\n{}", printable(&labels[0]), first.fault(), table.text())
}

fn finding_table(groups: &[Group]) -> Table {
    let row = |group: &Group| {
        let first = group[0];
        [
            labels(group).join(", "),
            first.fault(),
            first.condition(SIDES_SHOWN),
            first.gate().unwrap_or_default(),
        ]
    };
    Table::new(&["Endpoints", "Fault", "On", "Paths meet at"]).with(groups.iter().map(row))
}

fn gate_table(groups: &[Group]) -> Table {
    let mut endpoints: BTreeMap<String, usize> = BTreeMap::new();
    for group in groups.iter().filter(|_| groups.len() > FEW_GROUPS) {
        group[0]
            .gate()
            .into_iter()
            .for_each(|gate| *endpoints.entry(gate).or_default() += group.len());
    }
    let mut gates: Vec<_> = endpoints.into_iter().collect();
    gates.sort_by_key(|gate| std::cmp::Reverse(gate.1));
    let rows =
        gates.into_iter().take(FEW_GROUPS).map(|(gate, endpoints)| [gate, grouped(endpoints)]);
    Table::new(&["Most paths meet at", ">Endpoints"]).with(rows)
}

fn undecided_table(checked: &Checked) -> Table {
    let table = Table::new(&["Undecided", "Why"]);
    if !checked.problem.premises.are_complete && checked.count(Verdict::Inconclusive) > 0 {
        let why = "a constraint was not carried out: a note names it";
        return table.with([["Every endpoint without a finding".to_string(), why.into()]]);
    }
    let why =
        if checked.problem.sorter.is_some() { "not shown to sort on its own" } else { UNDECIDED };
    let undecided =
        checked.survey.entries.iter().filter(|entry| verdict_on(entry) == Verdict::Inconclusive);
    table.with(undecided.map(|entry| [endpoint_label(&checked.problem.chip, entry), why.into()]))
}

fn waived_table(checked: &Checked) -> Table {
    let row = |(it, waiver): (Described, &Waiver)| {
        [endpoint_label(it.chip(), it.entry), it.sources().join(" "), waiver.reason.clone()]
    };
    Table::new(&["Waived", "M", "Reason"]).with(waived(checked).map(row))
}

fn crossing_table(crossings: &[Crossing]) -> Table {
    let row = |it: &Crossing| {
        [
            it.from.clone(),
            it.to.clone(),
            grouped(it.sources.len()),
            grouped(it.endpoints),
            grouped(it.failing),
        ]
    };
    Table::new(&["From domain", "To domain", ">Sources", ">Endpoints", ">Failing"])
        .with(crossings.iter().map(row))
}
