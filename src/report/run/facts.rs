//! The findings of a run, a line each, for the terminal and the head of the report.

use super::decks::Decks;
use super::{driven, nets};
use crate::experiment::Effort;
use crate::experiment::area::Area;
use crate::experiment::cells::{Contract, Weakness, weakest};
use crate::experiment::containment::noise::NoiseStatus;
use crate::experiment::containment::{self, Containment, Drive, LatchResult, Observation, Worst};
use crate::experiment::run::{Milestone, Run};
use crate::experiment::subject::NetworkCheck;
use crate::experiment::timing::delay::Delay;
use crate::proof::{CheckMethod, LogicCheck};
use crate::report::data::EXACT;
use crate::report::evidence::sentence;
use crate::report::formatting::{count, grouped, printable, si};
use crate::report::table::Table;
use crate::tech::Structure;

pub fn table(run: &Run, decks: &Decks) -> Table {
    let due = |text: Option<String>| text.or(Some("not measured".into()));
    let lines = [
        ("Logic", Some(logic(&run.logic.check)), &None),
        ("Cells", due(cells(&run.contracts)), &decks.cell),
        ("Situations", due(situations(&run.containment)), &None),
        ("Noise", due(noise(run)), &None),
        ("Every input", exhaustive(run), &None),
        ("Network", network(run), &None),
        ("Circuit", due(run.worst().map(circuit)), &decks.containment),
        ("Delay", due(run.delay.as_ref().map(delay)), &decks.delay),
        ("With an M", with_m(run), &decks.with_m),
        ("Area", Some(area(&run.area)), &None),
        ("Energy", due(energy(run)), &decks.energy),
        ("Held M", due(current(run)), &decks.current),
        ("Latch", run.containment.latch.as_ref().map(latch), &None),
        ("Control", control(run).or(Some("not caught".into())), &decks.control[1]),
        ("Left out", left_out(run), &None),
    ];
    let mut table = Table::default();
    for (label, text, deck) in lines {
        if let Some(text) = text {
            table.fact(label, text, deck.as_ref());
        }
    }
    table
}

/// The lines of the table that are known before the end.
pub fn milestone(milestone: Milestone) -> String {
    let lines = match milestone {
        Milestone::Logic(check, hazards) => {
            let hazards = hazards.iter().map(|witness| ("Hazard", Some(sentence(witness))));
            [("Logic", Some(logic(check)))].into_iter().chain(hazards).collect()
        }
        Milestone::Cells(contracts) => vec![("Cells", cells(contracts))],
        Milestone::Circuit(part) => {
            vec![("Situations", situations(part)), ("Circuit", part.worst.as_ref().map(circuit))]
        }
        Milestone::Delay(measured) => vec![("Delay", Some(delay(measured)))],
    };
    let line =
        |(label, text): (&str, Option<String>)| Some(format!("{label}: {}\n", printable(&text?)));
    lines.into_iter().filter_map(line).collect()
}

pub fn logic(check: &LogicCheck) -> String {
    let inputs = if check.inputs_checked <= EXACT {
        count(check.inputs_checked as usize, "input")
    } else {
        format!("{:.2e} inputs", check.inputs_checked)
    };
    let mismatches = grouped(check.mismatches as usize);
    match (check.mismatches, check.method) {
        (0, CheckMethod::Enumerated) => format!("proved on all {inputs}, by enumeration"),
        (0, CheckMethod::Sat) => format!("proved on all {inputs}, by SAT"),
        (0, CheckMethod::Sampled) => format!("no mismatch on {inputs} drawn at random"),
        (0, CheckMethod::Undecided) => {
            format!("undecided: SAT gave up, and {inputs} show no mismatch")
        }
        _ if check.complete => format!("fails on {mismatches} of all {inputs}"),
        _ => format!("fails on {mismatches} of the {inputs} tried"),
    }
}

fn cells(contracts: &[Contract]) -> Option<String> {
    let Weakness { cell, pins, deviation_v, .. } = weakest(contracts)?;
    let mut tallies: Vec<String> = Vec::new();
    for structure in [Structure::Driven, Structure::Unopposed, Structure::Racing] {
        let kinds = contracts.iter().filter(|contract| contract.structure() == structure).count();
        let behaviour = match structure {
            Structure::Driven => "cannot float or race",
            Structure::Unopposed => "may float",
            Structure::Racing => "may race",
        };
        if kinds > 0 {
            tallies.push(format!("{} {behaviour}", count(kinds, "kind")));
        }
    }
    Some(format!(
        "as used here, {}; at worst {cell} is {} off its rail, with {pins}",
        tallies.join(", "),
        si(*deviation_v, "V")
    ))
}

fn situations(containment: &Containment) -> Option<String> {
    if containment.situations.is_empty() {
        return None;
    }
    Some(format!(
        "{} of {} gate input patterns with an M simulated: {} from the inputs, {} forced at the \
         gate",
        grouped(containment.driven()),
        grouped(containment.situations.len()),
        grouped(driven(containment, Drive::Input)),
        grouped(driven(containment, Drive::Injection))
    ))
}

fn noise(run: &Run) -> Option<String> {
    if run.nets().is_empty() {
        return None;
    }
    let sharpest_s = run.fo4?.sharpest_s();
    let open = match nets(run, NoiseStatus::Open) {
        0 => String::new(),
        open => format!(", {} left open", grouped(open)),
    };
    Some(format!(
        "crosstalk on {}: {} cleared by estimate, {} by simulation{open}; if no edge is faster \
         than {}",
        count(run.nets().len(), "net"),
        grouped(nets(run, NoiseStatus::Cleared)),
        grouped(nets(run, NoiseStatus::Simulated)),
        si(sharpest_s, "s")
    ))
}

fn circuit(Worst { deviation_v, net, input, stimulus, .. }: &Worst) -> String {
    let deviation = si(*deviation_v, "V");
    format!(
        "of the stable nets simulated, {net} moves most: {deviation}, under {stimulus} on {input}"
    )
}

fn exhaustive(run: &Run) -> Option<String> {
    run.containment.exhaustive.as_ref().map(|all| {
        format!(
            "{} of {} covered at DC, through {} of the circuit; {} out of band",
            grouped(all.inputs_covered),
            grouped(all.deviations_v.len()),
            count(all.slices, "slice"),
            grouped(all.inputs_violated)
        )
    })
}

fn network(run: &Run) -> Option<String> {
    let network = &run.subject.network.as_ref()?.network;
    let NetworkCheck { sorts, check } = run.logic.network.as_ref()?;
    Some(format!(
        "{} as above, in {}; {} every 0-1 input; {}",
        count(network.pairs.len(), "comparator"),
        count(network.depth(), "layer"),
        if *sorts { "sorts" } else { "does not sort" },
        logic(check)
    ))
}

fn control(run: &Run) -> Option<String> {
    let [sweep, edges] = run.control.as_ref()?.each_ref().map(|seen| si(control_v(seen), "V"));
    Some(format!(
        "a multiplexer with a known hazard was caught: {sweep} off its rail at DC, {edges} under \
         edges"
    ))
}

/// How far an output of the control moved.
pub fn control_v(seen: &Observation) -> f64 {
    seen.worst_output().map_or(0.0, |output| output.deviation_v)
}

fn delay(delay: &Delay) -> String {
    let measured = delay.slowest.as_ref().map_or("not measured".into(), |slowest| {
        format!("{} to {}", si(slowest.delay_s, "s"), slowest.output)
    });
    let bound = si(delay.bound_s, "s");
    let depth = count(delay.depth, "gate");
    format!("{measured}; static estimate {bound}, logical depth {depth}")
}

fn with_m(run: &Run) -> Option<String> {
    let with_m = run.with_m.as_ref()?;
    let delay = si(with_m.delay_s, "s");
    Some(format!(
        "{delay} to {}, with an input bit metastable and {}",
        with_m.output, with_m.motion
    ))
}

fn area(Area { total, source, .. }: &Area) -> String {
    let gates = count(total.gates, "gate");
    let transistors = count(total.transistors, "transistor");
    format!("{:.1} µm² of cells ({source}); {gates}, {transistors}", total.area_um2)
}

fn energy(run: &Run) -> Option<String> {
    run.energy.as_ref().map(|energy| {
        let mean = si(energy.per_transition_j, "J");
        let idle = si(energy.idle_current_a, "A");
        format!("{mean} per random input transition; {idle} of supply current at rest")
    })
}

fn current(run: &Run) -> Option<String> {
    run.containment.showcase.as_ref().map(|showcase| {
        let peak = si(showcase.peak_current_a, "A");
        format!(
            "the gates that see the M draw up to {peak}, on the input {}",
            showcase.recording.input
        )
    })
}

pub fn latch(latch: &LatchResult) -> String {
    let hover = si(latch.undecided_s.end - latch.undecided_s.start, "s");
    format!(
        "the latch that makes a real M has a time constant of {}, and hangs for {hover}",
        si(latch.tau_s, "s")
    )
}

/// What `--effort quick` does not do.
pub fn left_out(run: &Run) -> Option<String> {
    if run.effort != Effort::Quick {
        return None;
    }
    let all = run.logic.coverage.inputs.len();
    let skipped = all - containment::bisected(&run.logic.coverage.inputs, run.effort).len();
    let inputs = match skipped {
        0 => String::new(),
        _ => format!("bisection on {skipped} of {all} covering inputs, "),
    };
    Some(format!(
        "{inputs}the worst inputs of most nets, the latch, and most of the delay screening"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_complete_check_without_mismatch_is_called_proved() {
        for (method, mismatches, proved, words) in [
            (CheckMethod::Enumerated, 0, true, "proved on all 9 inputs, by enumeration"),
            (CheckMethod::Sat, 0, true, "proved on all 9 inputs, by SAT"),
            (CheckMethod::Sampled, 0, false, "no mismatch on 9 inputs drawn at random"),
            (
                CheckMethod::Undecided,
                0,
                false,
                "undecided: SAT gave up, and 9 inputs show no mismatch",
            ),
            (CheckMethod::Enumerated, 1, false, "fails on 1 of the 9 inputs tried"),
            (CheckMethod::Sat, 1, false, "fails on 1 of the 9 inputs tried"),
        ] {
            let check = LogicCheck {
                method,
                inputs_checked: 9.0,
                mismatches,
                complete: false,
                examples: vec![],
            };
            assert_eq!((check.is_proved(), logic(&check).as_str()), (proved, words));
        }
    }
}
