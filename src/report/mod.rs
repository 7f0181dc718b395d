//! Tables, CSV, JSON, plots and HTML. Computes nothing.

pub mod export;

use std::path::PathBuf;

use crate::experiment::cells::Audit;
use crate::experiment::probe::Probe;
use crate::experiment::run::Run;
use crate::experiment::sweep::Sweep;
use crate::input::InputError;

/// What a command prints: for people, and with `--json`. Both end in a newline.
pub struct Printed {
    pub text: String,
    pub json: String,
}

pub struct Destination {
    decks: PathBuf,
}

impl Destination {
    pub fn create(results: PathBuf, decks: PathBuf) -> Result<Destination, InputError> {
        for folder in [&results, &decks] {
            std::fs::create_dir_all(folder).map_err(|error| {
                InputError::new(error.to_string(), "choose another --out").in_file(folder)
            })?;
        }
        Ok(Destination { decks })
    }
}

fn plain(text: String) -> Result<Printed, InputError> {
    Ok(Printed { json: String::new(), text: text + "\n" })
}

pub fn run(run: &Run, destination: &Destination) -> Result<Printed, InputError> {
    let slowest = run.delay.as_ref().and_then(|delay| delay.slowest.as_ref());
    let decks = [
        ("delay", slowest.map(|s| &s.deck)),
        ("worst", run.worst().and_then(|w| w.deck.as_ref())),
        ("energy", run.energy.as_ref().map(|e| &e.deck)),
        ("witness", run.evidence.witnesses.first().and_then(|w| w.deck.as_ref())),
        ("doubt", run.evidence.doubts.first().and_then(|w| w.deck.as_ref())),
    ];
    for (name, deck) in decks {
        let _ = deck.map(|deck| std::fs::write(destination.decks.join(format!("{name}.sp")), deck));
    }
    plain(format!(
        "{} {} area {:.1} delay {:?} bound {:?} margin {:?}\nworst {:?} {:?}\ndriven {}/{} by input {} latch {:?} energy {:?}\n{:?} {:?}\n{:?}\n{:?}",
        run.subject.name,
        run.evidence.verdict(),
        run.area.total.area_um2,
        slowest.map(|s| s.delay_s * 1e12),
        run.delay.as_ref().map(|d| d.bound_s * 1e12),
        run.margin_v(),
        run.worst().map(|w| (w.deviation_v, &w.net, &w.input, w.stimulus)),
        run.weakest().map(|w| (&w.cell, &w.pins, w.deviation_v)),
        run.containment.driven(),
        run.containment.situations.len(),
        run.containment
            .situations
            .iter()
            .filter(|h| h.drive == Some(crate::experiment::containment::Drive::Input))
            .count(),
        run.containment.latch.as_ref().map(|l| (l.0.tau_s, l.0.undecided_s)),
        run.energy.as_ref().map(|e| e.per_transition_j),
        run.pace,
        run.delay.as_ref().map(|d| d
            .screened
            .iter()
            .take(8)
            .map(|s| ((s.0.predicted_s * 1e12) as i32, (s.1 * 1e13).round() / 10.0))
            .collect::<Vec<_>>()),
        run.evidence
            .witnesses
            .iter()
            .map(|w| (&w.input, &w.cause, w.deviation_v))
            .take(2)
            .collect::<Vec<_>>(),
        run.evidence.doubts.iter().map(|d| &d.cause).take(5).collect::<Vec<_>>()
    ))
}

pub fn probe(probe: &Probe, _: &Destination) -> Result<Printed, InputError> {
    plain(probe.evidence.verdict().to_string())
}

pub fn cells(audit: &Audit, _: &Destination) -> Result<Printed, InputError> {
    plain(audit.evidence.verdict().to_string())
}

pub fn compare(runs: &[Run], destination: &Destination) -> Result<Printed, InputError> {
    plain(
        runs.iter()
            .map(|one| run(one, destination).map(|printed| printed.text))
            .collect::<Result<String, _>>()?,
    )
}

pub fn sweep(sweep: &Sweep, _: &Destination) -> Result<Printed, InputError> {
    plain(
        sweep
            .points
            .iter()
            .map(|p| {
                format!(
                    "{} {:?} {:?} {:?} {:?} {:?}\n",
                    p.corner,
                    p.conditions,
                    p.evidence.verdict(),
                    p.margin_v(),
                    p.delay_s,
                    p.evidence.doubts.first().map(|d| &d.cause)
                )
            })
            .collect(),
    )
}
