//! A trace as a value change dump, after IEEE 1364.

use std::collections::HashSet;

use super::account::Account;
use super::replay::{Phase, TraceView, WaveformRow};
use crate::experiment::causes::Review;
use crate::logic::Trit;
use crate::netlist::Net;
use crate::report::formatting::printable;

/// A trace knows the order of events, and no delays. These times only set them apart.
const STEP_NS: usize = 10;
const PHASE_NS: usize = 2;

/// The short name of the variable at `index`, in letters.
fn code(mut index: usize) -> String {
    let mut code = String::new();
    loop {
        code.push(char::from(b'a' + (index % 26) as u8));
        index /= 26;
        if index == 0 {
            return code;
        }
    }
}

/// One word, which no reader takes for a keyword.
fn word(name: &str) -> String {
    let plain: String =
        name.chars().map(|it| if it.is_ascii_graphic() { it } else { '_' }).collect();
    if plain.starts_with('$') { format!("\\{plain}") } else { plain }
}

/// Those that explain the finding, and then all other ports and registers.
fn signals(review: &Review, replay: &TraceView) -> Vec<WaveformRow> {
    let chip = &review.checked.problem.chip;
    let signal = |name: &str, net: Net| WaveformRow { name: word(name), net };
    let shown = replay.shown.iter().map(|it| signal(&it.name, it.net));
    let sources = Net::first(chip.sources.len()).map(|net| signal(review.labels.name(net), net));
    let outputs = chip.endpoints.iter().filter(|it| it.instance.is_none());
    let all = shown.chain(sources).chain(outputs.map(|it| signal(&it.name, it.net)));
    let mut seen = HashSet::new();
    all.filter(|signal| seen.insert(signal.name.clone())).collect()
}

pub fn vcd(review: &Review, account: &Account, replay: &TraceView) -> String {
    let signals = signals(review, replay);
    let comment = printable(&account.sentence).replace('$', "_");
    let mut text = format!(
        "$version mcspice {} $end\n$comment {comment} It goes wrong in the step at {} ns. $end\n\
         $timescale 1ns $end\n$scope module {} $end\n",
        env!("CARGO_PKG_VERSION"),
        replay.trace.critical * STEP_NS,
        word(&review.checked.problem.chip.logic.name)
    );
    for (index, signal) in signals.iter().enumerate() {
        text += &format!("$var wire 1 {} {} $end\n", code(index), signal.name);
    }
    text += "$upscope $end\n$enddefinitions $end\n";
    let mut last: Vec<Option<Trit>> = vec![None; signals.len()];
    let mut watched: Vec<(usize, &WaveformRow)> = signals.iter().enumerate().collect();
    for step in 0..replay.trace.steps.len() {
        for (order, phase) in Phase::ALL.into_iter().enumerate() {
            let mut changes = String::new();
            for &(index, signal) in &watched {
                let value = replay.value(signal.net, step, phase);
                if last[index].replace(value) != Some(value) {
                    let symbol = value.stable().map_or('x', |it| if it { '1' } else { '0' });
                    changes += &format!("{symbol}{}\n", code(index));
                }
            }
            match step * STEP_NS + order * PHASE_NS {
                0 => {
                    text += &format!("#0\n$dumpvars\n{changes}$end\n");
                    watched.retain(|(_, signal)| replay.may_change(signal.net));
                }
                _ if changes.is_empty() => {}
                time_ns => text += &format!("#{time_ns}\n{changes}"),
            }
        }
    }
    text + &format!("#{}\n", replay.trace.steps.len() * STEP_NS)
}
