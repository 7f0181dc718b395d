//! What a repair fixed, what it left, and what it cost.

use std::collections::BTreeMap;

use super::formatting::grouped;
use super::noted;
use super::table::Table;
use crate::cdc::{CdcFinding, Reachability, Rule};
use crate::netlist::{Edit, Written, some_of, tcl_word};
use crate::repair::{
    CheckInputs, Confirmed, CostlySource, Keep, Left, Price, Repair, RepairFault, UnrepairedReason,
};
use crate::tech::Technology;

/// More edits are for the ECO file.
const EDITS_SHOWN: usize = 100;

const NOT_SIMULATED: &str = "Transistors were not simulated: a cell's output is assumed not to \
    glitch while its stable inputs decide it.";

pub struct Repaired<'a> {
    pub name: &'a str,
    pub tech: &'a Technology,
    pub before: &'a CheckInputs,
    pub repair: &'a Repair,
    /// Before and after.
    pub prices: [Price; 2],
    /// In millions of steps.
    pub budget: usize,
}

pub fn dont_touch(written: &Written) -> String {
    let line = |name: &String| format!("set_dont_touch [get_cells {}]\n", tcl_word(name));
    written.added.iter().map(line).collect()
}

pub fn eco(name: &str, written: &Written) -> String {
    let name = name.replace(|symbol: char| symbol.is_control() || symbol == '\\', " ");
    let mut text = format!(
        "# The repair of {name} by mcspice. Source it after link_design, before the constraints.\n"
    );
    text += "# In a layout, then connect the new cells' power pins, place them, and route the \
        changed nets.\n";
    text.extend(written.edits.iter().map(Edit::tcl));
    text
}

pub fn repair(repaired: &Repaired) -> String {
    let Repaired { name, repair: Repair { confirmed, patch, written, costly, .. }, .. } = repaired;
    let Confirmed { fixed, left, findings, .. } = confirmed;
    let count = grouped(fixed.len());
    let all = grouped(fixed.len() + left.len());
    let mut text = match (fixed.len(), left.len()) {
        (0, 0) => format!("{name}: proved as it is, and unchanged\n"),
        (_, 0) => format!("{name}: repaired and proved; endpoints fixed: {count}\n"),
        _ => format!("{name}: not fully repaired; endpoints fixed: {count} of {all}\n"),
    };
    text.extend(costly.iter().map(|costly| better_in_the_rtl(repaired.before, costly)));
    if !findings.is_empty() {
        let count = grouped(findings.len());
        text += &format!(
            "That verdict is on hazards alone. `check` will not pass yet; findings of its other \
             rules: {count}, listed below.\n"
        );
    }
    text += "The written netlist was read back and checked. It is proved to have the same Boolean \
        function,\nno more edges on any clock or reset pin, the same constrained paths, and no new \
        finding.\n\n";
    text += &prices(&repaired.prices);
    if !fixed.is_empty() {
        let mut facts = Table::default();
        facts.fact("Fixed", some_of(fixed), None);
        let gone =
            patch.outputs(&repaired.before.problem.chip).iter().filter(|it| it.is_none()).count();
        facts.fact(
            "Gates",
            format!("{} added, {} removed", grouped(written.added.len()), grouped(gone)),
            None,
        );
        text += &format!("\n{}", facts.text());
    }
    text += &edits(written);
    text += &left_alone(repaired);
    text += &other_findings(confirmed);
    (text + "\n" + &noted(&notes(repaired))).trim_end().into()
}

fn better_in_the_rtl(before: &CheckInputs, costly: &CostlySource) -> String {
    let chip = &before.problem.chip;
    let setup = &before.problem.setup;
    let source = chip.net_name(costly.source);
    let exposures = costly.endpoints.iter().map(|&at| setup.assumptions.exposure_of[at]);
    let domain = exposures.filter_map(|exposure| setup.domain_names[exposure].as_ref()).next();
    format!(
        "This is better fixed in the RTL: `{source}` upsets {} endpoints, which take {} new \
         cells.\nPass it through a synchroniser of {} before it fans out. If it is stable whenever \
         they are\nsampled, say so with a waiver instead.\n",
        grouped(costly.endpoints.len()),
        grouped(costly.cells),
        domain.map_or("the clock that samples them", String::as_str),
    )
}

fn edits(written: &Written) -> String {
    let line = |edit: &Edit| match edit {
        Edit::Remove { instance, cell } => Some(format!("  remove     {instance} ({cell})\n")),
        Edit::AddNet { .. } => None,
        Edit::Add { instance, cell, pins } => {
            let pins: Vec<String> = pins.iter().map(|(pin, net)| format!("{pin}={net}")).collect();
            Some(format!("  add        {instance} ({cell}): {}\n", pins.join(" ")))
        }
        Edit::Reconnect { pin, from, to } => Some(format!(
            "  reconnect  {pin} from {from} to {}\n",
            to.as_deref().unwrap_or("nothing")
        )),
    };
    let lines: Vec<String> = written.edits.iter().filter_map(line).collect();
    if lines.is_empty() {
        return String::new();
    } else if lines.len() > EDITS_SHOWN {
        let remedy = if written.no_eco_because.is_none() { "; --eco writes them" } else { "" };
        return format!("\nThe {} edits are too many to list{remedy}.\n", grouped(lines.len()));
    }
    let mut text = String::from("\nEdits:\n");
    text.extend(lines.iter().map(|line| line.replace('\\', "")));
    text
}

fn remedy(reason: &UnrepairedReason, tech: &Technology) -> &'static str {
    match reason {
        UnrepairedReason::Pulses { .. } => {
            "If the pulse is meant, waive it. If not, take that source out of the logic."
        }
        UnrepairedReason::MoreEdges if tech.lacks_transistors() => {
            "A multiplexer cell may do it, but is added only if --cells or --pdk gives its \
             transistors."
        }
        UnrepairedReason::MoreEdges | UnrepairedReason::TooLarge => {
            "In the RTL, drive the pin from a register, a clock gate or a multiplexer cell."
        }
        UnrepairedReason::Bypass { keep: Keep::Constrained, .. }
        | UnrepairedReason::OtherObjects { .. } => {
            "Move the constraint to a net after the logic, or change the logic in the RTL."
        }
        UnrepairedReason::Bypass { keep: Keep::Marked, .. } => {
            "Remove the attribute, or change the logic in the RTL."
        }
        UnrepairedReason::Unsupported => "The notes list them.",
        UnrepairedReason::UndecidedRule { .. } => "Give it longer with --proof-time.",
        _ => "Change the logic in the RTL.",
    }
}

fn left_alone(Repaired { repair, tech, budget, .. }: &Repaired) -> String {
    let heading = |left: &Left| match (left.fault, &left.reason) {
        (RepairFault::Function, _) => {
            "Cannot be repaired, as the function itself breaks the required code or order:".into()
        }
        (RepairFault::Undecided, _) => "Not proved, as `check` cannot decide them:".into(),
        (RepairFault::Hazard, Some(reason)) => {
            format!("Left, as {reason}.\n{}", remedy(reason, tech))
        }
        (RepairFault::Hazard, None) => format!("Not fixed within --budget {budget}:"),
    };
    let mut groups: BTreeMap<String, String> = BTreeMap::new();
    for left in &repair.confirmed.left {
        *groups.entry(heading(left)).or_default() += &format!("  {}\n", left.name);
    }
    groups.into_iter().map(|(heading, names)| format!("\n{heading}\n{names}")).collect()
}

fn fix_in_the_rtl(finding: &CdcFinding) -> &'static str {
    match (finding.rule, &finding.reachability) {
        (_, Reachability::Undecided(_)) => {
            "Undecided. `check` says why, and what would decide them:"
        }
        (Rule::Unsynchronised, _) => {
            "No netlist of the same function cures these. In the RTL, add a synchroniser of two \
             registers:"
        }
        (Rule::Incoherent, _) => {
            "No netlist of the same function cures these. In the RTL, cross with a Gray code or a \
             handshake:"
        }
        (Rule::Runt, _) => {
            "No netlist of the same function cures these. In the RTL, switch or gate the clock \
             only while it is stopped:"
        }
        (Rule::Reset, _) => {
            "In the RTL, release each reset through a synchroniser, and reset both sides of a \
             crossing:"
        }
        (Rule::Glitch | Rule::Hazard, _) => {
            "These pulses remain. Where several sources change at once, try --max-m all; if the \
             function\n\
             itself passes through another value, drive the pin from a register in the RTL:"
        }
    }
}

/// Those that the original has too.
fn other_findings(Confirmed { case, findings, .. }: &Confirmed) -> String {
    let mut groups: BTreeMap<&str, String> = BTreeMap::new();
    for finding in findings {
        let endpoints =
            some_of(finding.endpoints.iter().map(|&at| &case.problem.chip.endpoints[at].name));
        let line =
            format!("  {} from {} at {endpoints}\n", finding.rule, some_of(&finding.sources));
        *groups.entry(fix_in_the_rtl(finding)).or_default() += &line;
    }
    groups.into_iter().map(|(heading, lines)| format!("\n{heading}\n{lines}")).collect()
}

fn prices([before, after]: &[Price; 2]) -> String {
    let whole = |count: f64| grouped(count as usize);
    let row = |label: &str, of: fn(&Price) -> f64, spelt: fn(f64) -> String| {
        let growth = if of(before) > 0.0 {
            format!("{:+.1} %", 100.0 * (of(after) / of(before) - 1.0))
        } else {
            String::new()
        };
        [label.into(), spelt(of(before)), spelt(of(after)), growth]
    };
    let rows = [
        row("Gates", |it| it.gates as f64, whole),
        row("Two-input gates", |it| it.two_input_gates as f64, whole),
        row("Area (µm²)", |it| it.area_um2, |area| format!("{area:.1}")),
        row("Depth", |it| it.depth as f64, whole),
        row("Largest fan-out", |it| it.fanout as f64, whole),
    ];
    Table::new(&["", ">Before", ">After", ">Change"]).with(rows).text()
}

/// On the new cells.
fn cell_notes(Repaired { tech, before, repair, .. }: &Repaired) -> Vec<String> {
    let mut sentences: Vec<&str> = Vec::new();
    if tech.lacks_transistors() {
        sentences.push(
            "Only unate cells (NAND, AOI and the like) were added, as Liberty does not show \
             whether others glitch. --cells or --pdk allows more.",
        );
    }
    sentences.push(
        "The new cells are redundant on purpose, and marked to be kept; --dont-touch writes the \
         constraints.",
    );
    if tech.liberty.units.is_some() {
        sentences.push(
            "They are sized for the pins that they drive. Wires and delays are not known, so run \
             timing again, clock-gating checks included.",
        );
    } else {
        sentences.push("Without --liberty or --pdk they are not sized. Run timing again.");
    }
    let mut notes: Vec<String> = sentences.into_iter().map(String::from).collect();
    let chip = &before.problem.chip;
    let name = |net| if repair.patch.is_old(net) { chip.net_name(net) } else { "a new net".into() };
    if !repair.overloaded.is_empty() {
        let names = some_of(repair.overloaded.iter().copied().map(name));
        notes.push(format!(
            "These nets may be past a limit on fan-out or load, as no buffer could relieve them: \
             {names}."
        ));
    }
    notes
}

fn notes(repaired: &Repaired) -> Vec<String> {
    let Repaired { tech, before, repair, prices: [_, after], .. } = repaired;
    let mut notes: Vec<String> = vec![NOT_SIMULATED.into()];
    let racing = tech.racing_cells(&repair.confirmed.case.problem.chip.logic.kinds);
    if !racing.is_empty() {
        notes.push(format!(
            "That is in doubt for these cells of the original, whose transistors race on some \
             pattern: {}.",
            some_of(&racing)
        ));
    }
    if !repair.written.added.is_empty() {
        notes.extend(cell_notes(repaired));
    }
    notes.extend(repair.written.notes.iter().cloned());
    if !before.waivers.is_empty() {
        notes.push("Waived findings were left as they are.".into());
    }
    let source = after.area_source.phrase();
    notes.push(format!("The area is {source}, of the gates and registers that the library knows."));
    notes.extend(before.problem.notes());
    notes
}
