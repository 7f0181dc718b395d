//! What a repair mended, what it left, and what it cost.

use super::formatting::grouped;
use super::noted;
use super::table::Table;
use crate::netlist::{Listing, some_of};
use crate::repair::{Case, Confirmed, Fault, Price};
use crate::tech::Technology;

pub struct Repaired<'a> {
    pub name: &'a str,
    pub tech: &'a Technology,
    pub before: &'a Case,
    pub confirmed: &'a Confirmed,
    /// Before and after.
    pub prices: [Price; 2],
    pub listing: &'a Listing<'a>,
    /// In millions of steps.
    pub budget: usize,
}

/// The names of new cells need no quoting.
pub fn dont_touch(listing: &Listing) -> String {
    listing.added().map(|name| format!("set_dont_touch [get_cells {name}]\n")).collect()
}

pub fn repair(repaired: &Repaired) -> String {
    let Repaired { name, confirmed: Confirmed { mended, left, .. }, listing, .. } = repaired;
    let (count, all) = (grouped(mended.len()), grouped(mended.len() + left.len()));
    let mut text = match (mended.len(), left.len()) {
        (0, 0) => format!("{name}: proved as it is, and unchanged\n"),
        (_, 0) => format!("{name}: repaired and proved; endpoints mended: {count}\n"),
        _ => format!("{name}: not fully repaired; endpoints mended: {count} of {all}\n"),
    };
    text += "The written netlist was read back, proved to have the same Boolean function, and checked.\n\n";
    text += &prices(&repaired.prices);
    let mut facts = Table::default();
    if !mended.is_empty() {
        facts.fact("Mended", some_of(mended), None);
        let cells = [listing.added().count(), listing.gates_gone].map(grouped);
        facts.fact("Gates", format!("{} added, {} removed", cells[0], cells[1]), None);
    }
    text += &format!("\n{}", facts.text());
    let budget = format!("Not mended within --budget {}", repaired.budget);
    for (fault, heading) in [
        (
            Fault::Function,
            "Cannot be repaired, as the function itself breaks the required code or order",
        ),
        (Fault::Hazard, &budget),
        (Fault::Undecided, "Not proved, as `check` cannot decide them"),
    ] {
        let names = left.iter().filter(|it| it.fault == fault);
        let names: String = names.map(|it| format!("  {}\n", it.name)).collect();
        text.extend((!names.is_empty()).then(|| format!("{heading}:\n{names}")));
    }
    (text + &noted(&notes(repaired))).trim_end().into()
}

fn prices([before, after]: &[Price; 2]) -> String {
    let whole = |count: f64| grouped(count as usize);
    let row = |label: &str, of: fn(&Price) -> f64, spelt: fn(f64) -> String| {
        let growth =
            (of(before) > 0.0).then(|| format!("{:+.1} %", 100.0 * (of(after) / of(before) - 1.0)));
        [label.into(), spelt(of(before)), spelt(of(after)), growth.unwrap_or_default()]
    };
    let rows = [
        row("Gates", |it| it.gates as f64, whole),
        row("Two-input gates", |it| it.two_input_gates as f64, whole),
        row("Area (µm²)", |it| it.area_um2, |area| format!("{area:.1}")),
        row("Depth", |it| it.depth as f64, whole),
    ];
    Table::new(&["", ">Before", ">After", ">Change"]).with(rows).text()
}

fn notes(Repaired { tech, before, confirmed, prices, listing, .. }: &Repaired) -> Vec<String> {
    let (chip, is_changed) = (&before.problem.chip, listing.added().next().is_some());
    let racing = tech.racing_cells(&confirmed.case.problem.chip.logic.kinds);
    let notes = [
        (true, "Transistors were not simulated: each cell was taken as the closure of its function.".into()),
        (
            !racing.is_empty(),
            format!(
                "That is in doubt for these cells of the original, whose transistors race on some pattern: {}.",
                some_of(&racing)
            ),
        ),
        (
            is_changed && tech.lacks_transistors(),
            "Without their transistors, only unate cells were added. --cells or --pdk lets their structure decide.".into(),
        ),
        (
            is_changed,
            "The new cells are redundant on purpose, and marked to be kept; --dont-touch writes the constraints. \
             They are not sized, and timing, hold times included, must be closed again."
                .into(),
        ),
        (
            is_changed && listing.has_several_supplies,
            "The gates hang on several sets of rails. New cells are on the most common one.".into(),
        ),
        (
            chip.is_cut(),
            "The netlist is written flat, without its attributes, parameters and initial values.".into(),
        ),
        (!before.waivers.is_empty(), "Waived findings were left as they are.".into()),
        (
            true,
            format!(
                "The area is {}, of the gates and registers that the library knows.",
                prices[1].area_source.phrase()
            ),
        ),
    ];
    notes.into_iter().filter(|it| it.0).map(|it| it.1).chain(before.problem.notes()).collect()
}
