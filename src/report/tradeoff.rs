//! The output of `tradeoff`.

use serde_json::{Value, json};

use super::data::{joined, picoseconds};
use super::draw::Figures;
use super::evidence::SavedEvidence;
use super::files::{Bundle, DeckLink, Destination};
use super::formatting::{YEAR_S, count, duration, hertz, si};
use super::page::Page;
use super::plot::tradeoff::{self as plot, design};
use super::provenance::Provenance;
use super::table::{Table, stacked};
use super::{Heading, Printed};
use crate::experiment::flip_flop::mtbf::Characterisation;
use crate::experiment::flip_flop::tradeoff::{Clocked, Rung, Tradeoff, TradeoffComparison};
use crate::experiment::flip_flop::upset::{Upset, greatest};
use crate::experiment::subject::Subject;
use crate::input::InputError;

/// What the comparison does not show, whatever its figures.
const CAVEATS: [&str; 4] = [
    "Containment passes metastability on and does not remove it: one bit of a sorted word may \
     still hang between 0 and 1. Whatever needs stable bits must wait as long as a synchroniser \
     does, and then the ordinary sorter is the one to use.",
    "The binary sorter is not charged for converting from Gray code, in which counts must cross \
     between clocks.",
    "Nobody samples a binary count without a synchroniser. Its error comes from its code, so \
     avoiding it is no gain of containment.",
    "This is one input under one stimulus; `run` gives the verdict on containment.",
];

fn counts(errors: &[f64]) -> String {
    count(greatest(errors) as usize, "count")
}

/// One way to build it.
struct Build<'a> {
    /// The sorter's place in the plan.
    sorter: usize,
    rung: &'a Rung,
    /// If not, one bit of the result may still hang.
    ends_stable: bool,
}

/// The containing sorter as it is, the others behind a synchroniser, and the first before one.
fn builds(clocked: &Clocked) -> Vec<Build<'_>> {
    let mut builds = vec![Build { sorter: 0, rung: &clocked.rungs[0][0], ends_stable: false }];
    for sorter in [1, 2, 0] {
        let rungs = clocked.rungs[sorter].iter();
        builds.extend(rungs.map(|rung| Build { sorter, rung, ends_stable: true }));
    }
    builds
}

fn records(comparison: &TradeoffComparison, clocked: &Clocked) -> Vec<Value> {
    let record = |Build { sorter, rung, ends_stable }: Build| {
        json!({
            "design": design(comparison.sorters[sorter].subject),
            "contains": sorter == 0,
            "stages": rung.stages,
            "log10_mtbf_s": ends_stable.then_some(rung.log_mtbf),
            "latency_ps": picoseconds(rung.latency_s),
            "area_um2": rung.area_um2,
            "ends_stable": ends_stable,
            "taken_ps": picoseconds(rung.taken_s),
            "clock_hz": clocked.clock_hz,
        })
    };
    builds(clocked).into_iter().map(record).collect()
}

/// Those of the builds that `is_shown` takes, at every clock.
fn table(comparison: &TradeoffComparison, is_shown: impl Fn(&Clocked, &Build) -> bool) -> Table {
    let mut table = Table::new(&["Clock", "Sorter", ">Cycles", ">Taken after", ">Area", ">MTBF"]);
    for clocked in &comparison.clocks {
        for build in builds(clocked).iter().filter(|build| is_shown(clocked, build)) {
            let name = design(comparison.sorters[build.sorter].subject);
            let rung = build.rung;
            let order = match build.sorter {
                _ if !build.ends_stable => name,
                0 => format!("{name}, then waiting"),
                _ => format!("waiting, then {name}"),
            };
            let cells = [
                hertz(clocked.clock_hz),
                order,
                rung.stages.to_string(),
                si(rung.taken_s, "s"),
                format!("{:.0} µm²", rung.area_um2),
                if build.ends_stable { duration(rung.log_mtbf) } else { "passes M on".into() },
            ];
            table.row(cells, None);
        }
    }
    table
}

/// The shortest build of each sorter that lasts a year, or else its longest.
fn lasts_a_year(clocked: &Clocked, build: &Build) -> bool {
    let enough = clocked.reaching(build.sorter, YEAR_S.log10());
    let shown = enough.or(clocked.rungs[build.sorter].last());
    !build.ends_stable || shown.is_some_and(|rung| rung.stages == build.rung.stages)
}

/// How many cycles containment saves against the better ordinary sorter, at an MTBF of a year.
fn cycles_saved(clocked: &Clocked) -> Option<usize> {
    let enough = [1, 2].into_iter().filter_map(|it| clocked.reaching(it, YEAR_S.log10()));
    enough.map(|rung| rung.stages - 1).min()
}

/// Such as `saves no cycle at 1 GHz and 3 cycles at 5.3 GHz`.
fn savings(comparison: &TradeoffComparison) -> String {
    let saving = |clocked: &Clocked| {
        let cycles = match cycles_saved(clocked) {
            Some(0) => "no cycle".into(),
            Some(cycles) => count(cycles, "cycle"),
            None => format!("over {}", count(clocked.rungs[1].len() - 1, "cycle")),
        };
        format!("{cycles} at {}", hertz(clocked.clock_hz))
    };
    let each: Vec<String> = comparison.clocks.iter().map(saving).collect();
    format!("saves {}", each.join(" and "))
}

fn compared(bundle: &mut Bundle, comparison: &TradeoffComparison, facts: &mut Table) -> Value {
    let rates = |it: &Clocked| format!("{} at {}", hertz(it.data_hz), hertz(it.clock_hz));
    let rates: Vec<String> = comparison.clocks.iter().map(rates).collect();
    facts.fact("Steps of each word", rates.join(", "), None);
    let first = &comparison.clocks[0];
    let mut sorters = Vec::new();
    for (index, sorter) in comparison.sorters.iter().enumerate() {
        let name = design(sorter.subject);
        let deck = bundle.deck(&format!("latency-{name}"), &sorter.behind.deck);
        let mut text = format!("{} from the clock", si(sorter.latency_s(), "s"));
        if index > 0 {
            let year_s = sorter.latency_s() + comparison.least_wait_s(first, YEAR_S.log10());
            text += &format!("; at least {} for an MTBF of a year", si(year_s, "s"));
        }
        facts.fact(&name, text, Some(&deck));
        sorters.push(json!({
            "design": name,
            "area_um2": sorter.area_um2,
            "delay_ps": picoseconds(sorter.delay_s),
            "registered_ps": picoseconds(sorter.behind.latency_s),
            "latency_ps": picoseconds(sorter.latency_s()),
            "log10_break_even_s": comparison.break_even(first, sorter),
            "deck": deck,
        }));
    }
    bundle.table("tradeoff", comparison.clocks.iter().flat_map(|it| records(comparison, it)));
    let at = |clocked: &Clocked| {
        json!({
            "clock_hz": clocked.clock_hz,
            "data_rate_hz": clocked.data_hz,
            "cycles_saved": cycles_saved(clocked),
            "options": records(comparison, clocked),
        })
    };
    let clocks: Vec<Value> = comparison.clocks.iter().map(at).collect();
    joined([at(first), json!({ "sorters": sorters, "clocks": clocks })])
}

fn upset(bundle: &mut Bundle, subject: &Subject, upset: &Upset, facts: &mut Table) -> Value {
    let name = design(subject);
    let hang_s = upset.hangs_s.end - upset.hangs_s.start;
    let deck: DeckLink = bundle.deck(&format!("upset-{name}"), &upset.deck);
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

/// What follows the name in the first line.
fn result(tradeoff: &Tradeoff) -> String {
    match (&tradeoff.comparison, &tradeoff.upsets) {
        (Some(comparison), Some([containing, _, ordinary])) => format!(
            "{} if a bit may hang; it is then off by {}, and {} by {}",
            savings(comparison),
            counts(&containing.errors),
            design(&tradeoff.subjects[2]),
            greatest(&ordinary.errors)
        ),
        _ => tradeoff.evidence.verdict().to_string(),
    }
}

/// Adds its line to `facts`, and returns its keys.
fn flip_flop(measured: &Characterisation, facts: &mut Table) -> Value {
    let cell = measured.flip_flop.cell;
    let metastability = measured.metastability.as_ref();
    if let Some(metastability) = metastability {
        let master = si(metastability.master().tau_s, "s");
        let slave = si(metastability.slave_tau_s(), "s");
        let area = format!("{:.1} µm²", cell.area_um2);
        let text = format!("{}, {area}; τ {master}, and {slave} in the slave", cell.name);
        facts.fact("Flip-flop", text, None);
    }
    json!({
        "cell": cell.name,
        "area_um2": cell.area_um2,
        "tau_ps": picoseconds(metastability.map(|it| it.master().tau_s)),
        "slave_tau_ps": picoseconds(metastability.map(|it| it.slave_tau_s())),
    })
}

fn figures(tradeoff: &Tradeoff) -> Figures {
    let mut figures = Figures::default();
    figures.add("tradeoff", tradeoff.comparison.as_ref().map(plot::costs));
    if let Some([containing, _, ordinary]) = &tradeoff.upsets {
        let titles = [
            format!("Containing: {}", design(&tradeoff.subjects[0])),
            format!("Ordinary: {}", design(&tradeoff.subjects[2])),
        ];
        let conditions = tradeoff.flip_flop.pvt.conditions;
        figures.add("upset", [plot::upsets([containing, ordinary], titles, conditions)]);
    }
    figures
}

pub fn tradeoff(tradeoff: &Tradeoff, destination: &Destination) -> Result<Printed, InputError> {
    let Tradeoff { flip_flop: measured, subjects, comparison, upsets, .. } = tradeoff;
    let mut bundle = Bundle::new(destination);
    let evidence = SavedEvidence::new(&mut bundle, &tradeoff.evidence);
    let fo4 = measured.register.as_ref().map(|register| register.fo4);
    let provenance = Provenance { pvt: measured.pvt, simulator: &tradeoff.simulator, fo4 };
    let mut hanging = Table::default();
    let mut records = Vec::new();
    for (subject, own) in subjects.iter().zip(upsets.iter().flatten()) {
        records.push(upset(&mut bundle, subject, own, &mut hanging));
    }
    let mut costs = Table::default();
    let flip_flop = flip_flop(measured, &mut costs);
    let compared =
        comparison.as_ref().map_or(Value::Null, |it| compared(&mut bundle, it, &mut costs));
    let verdict = tradeoff.evidence.verdict();
    let head = json!({ "verdict": verdict.to_string(), "flip_flop": flip_flop, "upsets": records });
    let notes = [tradeoff.evidence.notes.clone(), CAVEATS.map(String::from).into()].concat();
    let body = joined([head, compared, provenance.json(), evidence.json()]);
    let json = bundle.summary("tradeoff", &notes, body);
    let heading = Heading {
        subject: subjects[0].name.clone(),
        verdict: Some(verdict),
        result: result(tradeoff),
        conditions: provenance.line(),
        notes,
    };
    let plots = figures(tradeoff).save(&mut bundle, &heading.footer());
    let options = comparison.as_ref().map(|it| table(it, lasts_a_year)).unwrap_or_default();
    let all_options = comparison.as_ref().map(|it| table(it, |_, _| true)).unwrap_or_default();

    let mut page = Page::new(&heading, &plots);
    page.titled("Witnesses and doubts", &evidence.table());
    page.titled("While a bit hangs", &hanging);
    page.figure(
        "upset",
        "Register, sorter and loads in one simulation. A count steps so close to the clock that \
         its flip-flop hangs. The clock's pulse is short, so that the slave inherits the M and \
         shows it. The error is that of the sorted words against their final values.",
    );
    page.titled("Latency and area", &costs);
    page.figure(
        "tradeoff",
        "From the sampling edge to the edge that takes the sorted words. Each stage costs a cycle \
         and a register, and what the sorter leaves of its cycle counts as time to settle. The \
         dashed lines are not rounded to cycles: they wait just as long as the MTBF needs.",
    );
    page.titled("For an MTBF of a year", &options);
    page.folded("Each way to build it", &all_options);
    page.add_to(&mut bundle, &provenance.table());
    heading.conclude(bundle, &(stacked(&[hanging, costs, options]) + &evidence.text()), json)
}
