//! The output of `tradeoff`.

use serde_json::{Value, json};

use super::data::{joined, picoseconds};
use super::draw::Plots;
use super::evidence::Filed;
use super::files::{Bundle, Destination, Link};
use super::formatting::{YEAR_S, count, duration, hertz, si};
use super::page::Page;
use super::plot::tradeoff::{self as plot, design};
use super::provenance::Provenance;
use super::table::Table;
use super::{Heading, Printed};
use crate::experiment::flip_flop::tradeoff::{Comparison, Rung, Sorter, Tradeoff};
use crate::experiment::flip_flop::upset::{Upset, greatest};
use crate::experiment::subject::Subject;
use crate::input::InputError;

/// What the comparison does not show, whatever its figures.
const CAVEATS: [&str; 3] = [
    "Containment passes the M on and does not remove it: one bit of a sorted word may still hang. \
     Whatever needs stable bits must wait as long as a synchroniser does, and then the ordinary sorter is the one to use.",
    "The binary sorter is not charged for converting from Gray code, in which counts must cross between clocks.",
    "This is one input under one stimulus; `run` gives the verdict on containment.",
];

fn counts(errors: &[f64]) -> String {
    count(greatest(errors) as usize, "count")
}

/// Each way to build it: the containing sorter behind one stage, and the others behind any number.
fn options<'a>(
    comparison: &'a Comparison,
) -> impl Iterator<Item = (&'a Sorter<'a>, &'a Rung, bool)> {
    let [containing, ordinary @ ..] = &comparison.sorters;
    let others =
        ordinary.iter().flat_map(|it| comparison.rungs.iter().map(move |rung| (it, rung, false)));
    [(containing, &comparison.rungs[0], true)].into_iter().chain(others)
}

fn records(comparison: &Comparison) -> Vec<Value> {
    let record = |(sorter, rung, contains): (&Sorter, &Rung, bool)| {
        json!({
            "design": design(sorter.subject),
            "contains": contains,
            "stages": rung.stages,
            "log10_mtbf_s": (!contains).then_some(rung.log_mtbf),
            "latency_ps": picoseconds(sorter.latency_s() + rung.wait_s),
            "area_um2": sorter.area_um2 + rung.area_um2,
        })
    };
    options(comparison).map(record).collect()
}

fn table(comparison: &Comparison) -> Table {
    let row = |(sorter, rung, contains): (&Sorter, &Rung, bool)| {
        [
            design(sorter.subject),
            rung.stages.to_string(),
            if contains { "passes M on".into() } else { duration(rung.log_mtbf) },
            si(sorter.latency_s() + rung.wait_s, "s"),
            format!("{:.0} µm²", sorter.area_um2 + rung.area_um2),
        ]
    };
    Table::new(&["Sorter", ">Stages", ">MTBF", ">Latency", ">Area"])
        .with(options(comparison).map(row))
}

/// Where a synchroniser and `other` beat containment.
fn wins(comparison: &Comparison, other: &Sorter) -> String {
    let (containing, rungs) = (&comparison.sorters[0], &comparison.rungs);
    let up_to = |is_better: &dyn Fn(&Rung) -> bool, what: &str| {
        rungs.iter().rfind(|rung| is_better(rung)).map_or(format!("never {what}"), |rung| {
            format!("{what} up to an MTBF of {}", duration(rung.log_mtbf))
        })
    };
    let faster = up_to(&|it| other.latency_s() + it.wait_s < containing.latency_s(), "faster");
    let unclocked =
        comparison.break_even(other).map(|it| format!(" ({} with the least wait)", duration(it)));
    let smaller = up_to(
        &|it| other.area_um2 + it.area_um2 < containing.area_um2 + rungs[0].area_um2,
        "smaller",
    );
    let year = si(other.latency_s() + comparison.least_wait_s(YEAR_S.log10()), "s");
    format!("{faster}{}; {smaller}; at least {year} for a year", unclocked.unwrap_or_default())
}

fn compared(bundle: &mut Bundle, comparison: &Comparison, facts: &mut Table) -> Value {
    let (clock, data) = (hertz(comparison.clock_hz), hertz(comparison.data_hz));
    facts.fact("Clock", format!("{clock}; each word steps at {data}"), None);
    let mut sorters = Vec::new();
    for (index, sorter) in comparison.sorters.iter().enumerate() {
        let name = design(sorter.subject);
        let deck = bundle.deck(&format!("latency-{name}"), &sorter.behind.deck);
        let text = match index {
            0 => format!("{} at any MTBF", si(sorter.latency_s(), "s")),
            _ => wins(comparison, sorter),
        };
        facts.fact(&name, text, Some(&deck));
        sorters.push(json!({
            "design": name,
            "area_um2": sorter.area_um2,
            "delay_ps": picoseconds(sorter.delay_s),
            "registered_ps": picoseconds(sorter.behind.latency_s),
            "latency_ps": picoseconds(sorter.latency_s()),
            "log10_break_even_s": comparison.break_even(sorter),
            "deck": deck,
        }));
    }
    bundle.table("tradeoff", records(comparison));
    json!({
        "clock_hz": comparison.clock_hz,
        "data_rate_hz": comparison.data_hz,
        "sorters": sorters,
        "options": records(comparison),
    })
}

fn upset(bundle: &mut Bundle, subject: &Subject, upset: &Upset, facts: &mut Table) -> Value {
    let (name, hang_s) = (design(subject), upset.hangs_s.1 - upset.hangs_s.0);
    let deck: Link = bundle.deck(&format!("upset-{name}"), &upset.deck);
    bundle.waveforms(&format!("upset-{name}"), &upset.recording);
    let text = format!(
        "off by up to {} ({} at half the supply) as {} hangs for {}",
        counts(&upset.errors),
        greatest(&upset.sharp_errors),
        upset.recording.input,
        si(hang_s, "s")
    );
    facts.fact(&name, text, Some(&deck));
    json!({
        "design": name,
        "input": upset.recording.input,
        "setup_ps": picoseconds(upset.setup_s),
        "hang_ps": picoseconds(hang_s),
        "error_counts": greatest(&upset.errors) as u64,
        "sharp_error_counts": greatest(&upset.sharp_errors) as u64,
        "deck": deck,
    })
}

pub fn tradeoff(tradeoff: &Tradeoff, destination: &Destination) -> Result<Printed, InputError> {
    let Tradeoff { flip_flop, subjects, comparison, upsets, .. } = tradeoff;
    let (mut bundle, cell) = (Bundle::new(destination), flip_flop.flip_flop.cell);
    let evidence = Filed::new(&mut bundle, &tradeoff.evidence);
    let fo4 = flip_flop.register.as_ref().map(|register| register.fo4);
    let provenance = Provenance { pvt: flip_flop.pvt, simulator: &tradeoff.simulator, fo4 };
    let (mut hanging, mut costs) = (Table::default(), Table::default());
    let mut records = Vec::new();
    if let Some(upsets) = upsets {
        let each = subjects.iter().zip(upsets);
        records.extend(each.map(|(subject, it)| upset(&mut bundle, subject, it, &mut hanging)));
    }
    let sound = flip_flop.metastability.as_ref();
    let taus_s = sound.map(|it| [it.master().tau_s, it.slave_tau_s()]);
    if let Some([master, slave]) = taus_s.map(|both| both.map(|tau_s| si(tau_s, "s"))) {
        let area = format!("{:.1} µm²", cell.area_um2);
        costs.fact(
            "Flip-flop",
            format!("{}, {area}; τ {master}, and {slave} in the slave", cell.name),
            None,
        );
    }
    let compared =
        comparison.as_ref().map_or(Value::Null, |it| compared(&mut bundle, it, &mut costs));
    let verdict = tradeoff.evidence.verdict();
    let head = json!({
        "verdict": verdict.to_string(),
        "flip_flop": {
            "cell": cell.name,
            "area_um2": cell.area_um2,
            "tau_ps": picoseconds(taus_s.map(|it| it[0])),
            "slave_tau_ps": picoseconds(taus_s.map(|it| it[1])),
        },
        "upsets": records,
    });
    let notes = [tradeoff.evidence.notes.clone(), CAVEATS.map(String::from).into()].concat();
    let json = bundle.summary(
        "tradeoff",
        &notes,
        joined([head, compared, provenance.json(), evidence.json()]),
    );
    let result = upsets.as_ref().map_or(verdict.to_string(), |upsets| {
        let [binary, ordinary] = [1, 2]
            .map(|at| format!("{} by {}", design(&subjects[at]), greatest(&upsets[at].errors)));
        format!(
            "off by {} while a register bit hangs; {binary}, {ordinary}",
            counts(&upsets[0].errors)
        )
    });
    let clocked = comparison.iter().map(|it| format!(", {} clock", hertz(it.clock_hz)));
    let heading = Heading {
        subject: subjects[0].name.clone(),
        verdict: Some(verdict),
        result,
        conditions: provenance.line() + &clocked.collect::<String>(),
        notes,
    };
    let titles = [(0, "Containing"), (1, "Ordinary"), (2, "Ordinary")]
        .map(|(at, kind)| format!("{kind}: {}", design(&subjects[at])));
    let figures = [
        ("tradeoff", comparison.as_ref().map(plot::costs)),
        ("upset", upsets.as_ref().map(|it| plot::upsets(it, titles, flip_flop.pvt.conditions))),
    ];
    let figures = figures.into_iter().filter_map(|(stem, figure)| Some((stem, figure?)));
    let plots = Plots::add(&mut bundle, &heading.footer(), figures);
    let options = comparison.as_ref().map(table).unwrap_or_default();

    let mut page = Page::new(&heading, &plots);
    page.titled("Witnesses and doubts", &evidence.table());
    page.titled("While a bit hangs", &hanging);
    page.figure(
        "upset",
        "Register, sorter and loads in one simulation. A count steps so close to the clock that its \
         flip-flop hangs. The clock's pulse is short, so that the slave inherits the M and shows it. \
         The error is that of the sorted words against their final values.",
    );
    page.titled("Latency and area", &costs);
    page.figure(
        "tradeoff",
        "From the sampling edge to the sorted output, with flip-flops as drivers. Each stage of a \
         synchroniser costs a cycle and a register. The dashed lines are the best case for waiting: \
         one register that holds for just as long as the MTBF needs.",
    );
    page.titled("Each way to build it", &options);
    page.add_to(&mut bundle, &provenance.table());
    let tables = [hanging, costs, options].into_iter().filter(|table| !table.is_empty());
    let texts: Vec<String> = tables.map(|table| table.text()).collect();
    heading.conclude(bundle, &(texts.join("\n") + &evidence.text()), json)
}
