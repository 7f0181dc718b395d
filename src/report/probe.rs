//! The output of `probe`.

use serde_json::{Value, json};

use super::closure::level;
use super::data::joined;
use super::draw::{Figure, Figures, ValueRange, extent};
use super::evidence::{SavedEvidence, headline};
use super::files::{Bundle, DeckLink, Destination};
use super::formatting::{or_missing, printable, si, volts};
use super::page::Page;
use super::plot::waves::{self, WaveColumn};
use super::provenance::Provenance;
use super::run::{explanation, facts, records, summary};
use super::table::Table;
use super::{Heading, Printed};
use crate::experiment::containment::{Observation, Stimulus};
use crate::experiment::evidence::Verdict;
use crate::experiment::probe::Probe;
use crate::experiment::recording::Recording;
use crate::input::InputError;
use crate::logic::{Trit, spell};
use crate::netlist::{Net, Netlist};
use crate::spice::Conditions;

/// One stimulus, with its deck saved.
struct SavedStimulus<'a> {
    /// Distinct for the two resolutions of the latch.
    name: String,
    seen: &'a Observation,
    recording: &'a Recording,
    deck: DeckLink,
    readings: Vec<ProbeReading>,
}

/// One output under one stimulus. A constant has no transistors, and so no range.
struct ProbeReading {
    output: String,
    specification: Trit,
    model: Trit,
    range_v: Option<ValueRange>,
    deviation_v: Option<f64>,
}

impl ProbeReading {
    fn all(probe: &Probe, seen: &Observation, recording: &Recording) -> Vec<ProbeReading> {
        let netlist = &probe.circuit.netlist;
        let outputs = netlist.output_names().into_iter().zip(&probe.circuit.outputs).enumerate();
        let reading = |(index, (output, &net)): (usize, (String, &Net))| {
            let name = netlist.net_name(net);
            let signal = recording.outputs.iter().find(|signal| signal.name == name);
            ProbeReading {
                output,
                specification: probe.expected[index],
                model: probe.modelled[index],
                range_v: signal.and_then(|signal| extent(signal.volts.iter().copied())),
                deviation_v: seen.outputs.iter().find(|it| it.net == net).map(|it| it.deviation_v),
            }
        };
        outputs.map(reading).collect()
    }

    fn record(&self) -> Value {
        json!({
            "output": self.output,
            "specification": self.specification.to_string(),
            "model": self.model.to_string(),
            "low_v": self.range_v.map(|range_v| range_v.low),
            "high_v": self.range_v.map(|range_v| range_v.high),
            "deviation_v": self.deviation_v,
        })
    }

    fn cells(&self, conditions: Conditions) -> [String; 7] {
        let violated = self.deviation_v.is_some_and(|off_v| conditions.violates(off_v));
        [
            self.output.clone(),
            self.specification.to_string(),
            self.model.to_string(),
            or_missing(self.range_v, |range_v| level(range_v.low)),
            or_missing(self.range_v, |range_v| level(range_v.high)),
            volts(self.deviation_v),
            if violated { Verdict::Violated.to_string() } else { String::new() },
        ]
    }
}

impl<'a> SavedStimulus<'a> {
    fn new(bundle: &mut Bundle, probe: &Probe, seen: &'a Observation) -> Option<SavedStimulus<'a>> {
        let record = seen.record.as_ref()?;
        let recording = &record.recording;
        let name = match &seen.trial.stimulus {
            Stimulus::Latch(_) => {
                format!("latch-{}", waves::resolution(recording, probe.pvt.conditions))
            }
            other => other.name().replace(' ', "-"),
        };
        let readings = ProbeReading::all(probe, seen, recording);
        Some(SavedStimulus {
            deck: bundle.deck(&name, &record.deck),
            name,
            seen,
            recording,
            readings,
        })
    }

    fn title(&self, netlist: &Netlist) -> String {
        let mut title = format!("Under {}", self.name);
        if let Some(worst) = self.seen.worst {
            let net = netlist.net_name(worst.net);
            let off = si(worst.deviation_v, "V");
            title += &format!(": of all stable nets, {net} moves most, by {off}");
        }
        title
    }

    fn table(&self, conditions: Conditions) -> Table {
        Table::new(&[
            "Output",
            "Specification",
            "Model",
            ">Lowest (V)",
            ">Highest (V)",
            ">From rail",
            "",
        ])
        .with(self.readings.iter().map(|reading| reading.cells(conditions)))
    }
}

pub fn probe(probe: &Probe, destination: &Destination) -> Result<Printed, InputError> {
    let netlist = &probe.circuit.netlist;
    let conditions = probe.pvt.conditions;
    let provenance = Provenance { pvt: probe.pvt, simulator: &probe.simulator, fo4: probe.fo4 };
    let mut bundle = Bundle::new(destination);
    let shown: Vec<SavedStimulus> = probe
        .observations
        .iter()
        .filter_map(|seen| SavedStimulus::new(&mut bundle, probe, seen))
        .collect();
    let evidence = SavedEvidence::new(&mut bundle, &probe.evidence);
    let verdict = probe.evidence.verdict();
    let margin_v = probe.margin_v();
    let head = json!({ "verdict": verdict.to_string(), "margin_v": margin_v });
    let body = data(&mut bundle, probe, &shown);
    let json = bundle.summary(
        "probe",
        &probe.evidence.notes,
        joined([head, provenance.json(), body, evidence.json()]),
    );
    let heading = Heading {
        subject: format!("{} on {}", netlist.name, netlist.spell_input(&probe.input)),
        verdict: Some(verdict),
        result: headline(verdict, margin_v, conditions.band_v()),
        conditions: provenance.line(),
        notes: probe.evidence.notes.clone(),
    };
    let mut figures = Figures::default();
    figures.add("waveforms", figure(probe, &shown));
    let plots = figures.save(&mut bundle, &heading.footer());
    let mut page = Page::new(&heading, &plots);
    page.paragraph(&format!(
        "{} A probe is about this one input only.",
        explanation::meaning(verdict)
    ));
    page.figure("waveforms", "The outputs under each stimulus, and how far the stable ones moved.");
    page.titled("Witnesses and doubts", &evidence.table());
    let mut parts = Vec::new();
    for shown in &shown {
        page.titled(&shown.title(netlist), &shown.table(conditions));
        page.deck(&shown.deck);
        parts.push(format!(
            "{}\n{}",
            printable(&shown.title(netlist)),
            shown.table(conditions).text()
        ));
    }
    if let Some(latch) = &probe.latch {
        let line = format!("Latch: {}", facts::latch(latch));
        page.paragraph(&line);
        parts.push(line + "\n");
    }
    page.add_to(&mut bundle, &provenance.table());
    heading.conclude(bundle, &(parts.join("\n") + &evidence.text()), json)
}

/// Adds the CSV files, and returns the keys of the summary.
fn data(bundle: &mut Bundle, probe: &Probe, shown: &[SavedStimulus]) -> Value {
    let netlist = &probe.circuit.netlist;
    let latch = probe.latch.as_ref();
    let mut records = Vec::new();
    let mut stimuli = Vec::new();
    for shown in shown {
        bundle.waveforms(&shown.name, shown.recording);
        let outputs: Vec<Value> = shown.readings.iter().map(ProbeReading::record).collect();
        records.extend(
            outputs.iter().map(|it| joined([json!({ "stimulus": shown.name }), it.clone()])),
        );
        let rest = json!({ "stimulus": shown.name, "deck": shown.deck, "outputs": outputs });
        stimuli.push(joined([records::trial(netlist, shown.seen), rest]));
    }
    bundle.table("outputs", records);
    json!({
        "input": netlist.spell_input(&probe.input),
        "outputs": netlist.output_names(),
        "specification": spell(&probe.expected),
        "model": spell(&probe.modelled),
        "stimuli": stimuli,
        "latch": summary::latch(latch),
    })
}

fn figure<'a>(probe: &'a Probe, shown: &[SavedStimulus<'a>]) -> Option<Figure> {
    let conditions = probe.pvt.conditions;
    let view = |shown: &SavedStimulus<'a>| match (&shown.seen.trial.stimulus, &probe.latch) {
        (Stimulus::Latch(_), Some(latch)) => {
            WaveColumn::latched(shown.recording, latch, conditions)
        }
        _ => WaveColumn::new(format!("Under {}", shown.name), shown.recording, conditions),
    };
    waves::figure(&shown.iter().map(view).collect::<Vec<WaveColumn>>())
}
