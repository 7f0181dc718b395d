//! The output of `mtbf`.

use serde_json::{Value, json};

use super::data::{joined, picoseconds};
use super::draw::Figures;
use super::evidence::SavedEvidence;
use super::files::{Bundle, DeckLink, Destination};
use super::formatting::{count, duration, hertz, or_missing, percent, seconds, si, significant};
use super::page::Page;
use super::plot::resolution as plot;
use super::provenance::{Provenance, condition, condition_keys};
use super::table::{Table, stacked};
use super::{Heading, Printed};
use crate::experiment::flip_flop::metastability::{LatchConstants, MtbfFigure, SynchroniserSpec};
use crate::experiment::flip_flop::mtbf::{Characterisation, MtbfSurvey};
use crate::experiment::flip_flop::resolution::Resolution;
use crate::input::InputError;
use crate::tech::FlipFlop;

/// `mtbf_s` stops at this power of ten, near the end of a double. Its logarithm goes on.
const MAX_EXPONENT: f64 = 308.0;

const ASSUMED: &str = "The MTBF extrapolates the fitted lines. It assumes data edges at uniformly \
    random times, a clock of 50 % duty cycle, and the flip-flop as drawn, with no mismatch and no \
    wires but its load.";

/// One latch and direction under one condition, with its decks saved.
struct MtbfRow<'a> {
    resolution: &'a Resolution,
    constants: Option<&'a LatchConstants>,
    log_mtbf: Option<f64>,
    /// Of the data missed, and captured.
    decks: [DeckLink; 2],
}

struct MtbfPoint<'a> {
    measured: &'a Characterisation<'a>,
    rows: Vec<MtbfRow<'a>>,
}

pub fn direction(rising: bool) -> &'static str {
    if rising { "rising" } else { "falling" }
}

pub fn mtbf_keys(log_mtbf: Option<f64>) -> Value {
    json!({
        "mtbf_s": log_mtbf.map(|log| 10_f64.powf(log.min(MAX_EXPONENT))),
        "log10_mtbf_s": log_mtbf,
    })
}

/// Such as `MTBF 7.70 s, from τ 45.3 ps, window 6.22 ps and 696 ps to settle`.
fn headline(limit: MtbfFigure) -> String {
    let [tau, window, settling] =
        [limit.tau_s, limit.window_s, limit.settling_s].map(|it| si(it, "s"));
    let mtbf = duration(limit.log_mtbf);
    format!("MTBF {mtbf}, from τ {tau}, window {window} and {settling} to settle")
}

impl MtbfRow<'_> {
    fn record(&self) -> Value {
        let resolution = self.resolution;
        let measured = json!({
            "latch": resolution.latch.to_string(),
            "data": direction(resolution.rising),
            "tau_ps": picoseconds(self.constants.map(|it| it.tau_s)),
            "divergence_tau_ps": picoseconds(self.constants.and(resolution.divergence_tau_s)),
            "window_ps": picoseconds(self.constants.map(|it| it.window_s)),
            "setup_ps": picoseconds(resolution.setup_s),
            "bend": resolution.bend(),
            "least_offset_s": resolution.fitted_s[1],
        });
        let decks = json!({ "missed_deck": self.decks[0], "captured_deck": self.decks[1] });
        joined([measured, mtbf_keys(self.log_mtbf), decks])
    }

    fn cells(&self) -> [String; 7] {
        [
            self.resolution.name(),
            seconds(self.constants.map(|it| it.tau_s)),
            seconds(self.constants.and(self.resolution.divergence_tau_s)),
            percent(significant(self.resolution.bend(), 2)),
            seconds(self.constants.map(|it| it.window_s)),
            si(self.resolution.setup_s, "s"),
            or_missing(self.log_mtbf, duration),
        ]
    }
}

impl<'a> MtbfPoint<'a> {
    fn new(
        bundle: &mut Bundle,
        survey: &MtbfSurvey,
        measured: &'a Characterisation,
    ) -> MtbfPoint<'a> {
        let corner = &measured.pvt.tech.corner_label;
        let at = measured.pvt.conditions;
        let prefix = match survey.points.len() {
            1 => String::new(),
            _ => format!("{corner}-{}V-{}C-", at.vdd_v, at.temp_c),
        };
        let metastability = measured.metastability.as_ref();
        let row = |(index, resolution): (usize, &'a Resolution)| {
            let stem = format!("{prefix}{}-{}", resolution.latch, direction(resolution.rising));
            let decks = resolution.sides.each_ref().map(|side| {
                let outcome = if side.captured { "captured" } else { "missed" };
                bundle.deck(&format!("{stem}-{outcome}"), &side.deck)
            });
            let limit =
                metastability.and_then(|it| it.limit(&it.constants[index], survey.synchroniser));
            let log_mtbf = limit.map(|limit| limit.log_mtbf);
            MtbfRow {
                resolution,
                constants: metastability.map(|it| &it.constants[index]),
                log_mtbf,
                decks,
            }
        };
        MtbfPoint { measured, rows: measured.resolutions.iter().enumerate().map(row).collect() }
    }

    fn name(&self) -> String {
        condition(&self.measured.pvt.tech.corner_label, self.measured.pvt.conditions)
    }

    fn place(&self) -> Value {
        condition_keys(self.measured.pvt)
    }

    fn figures(&self, synchroniser: SynchroniserSpec) -> Value {
        let metastability = self.measured.metastability.as_ref();
        let worst = metastability.and_then(|it| it.worst(synchroniser));
        let cycles = (synchroniser.stages - 1) as f64;
        let master = json!({
            "tau_ps": picoseconds(metastability.map(|it| it.master().tau_s)),
            "window_ps": picoseconds(metastability.map(|it| it.master().window_s)),
        });
        let rest = json!({
            "limited_by": worst.map(|it| it.constants.latch.to_string()),
            "effective_tau_ps": picoseconds(worst.map(|it| it.tau_s)),
            "effective_window_ps": picoseconds(worst.map(|it| it.window_s)),
            "clock_to_output_ps": picoseconds(metastability.map(|it| it.delay_s)),
            "setup_ps": picoseconds(metastability.map(|it| it.setup_s)),
            "settling_ps": picoseconds(metastability.map(|it| cycles * it.slack_s(synchroniser.clock_hz))),
            "latches": self.rows.iter().map(MtbfRow::record).collect::<Vec<Value>>(),
        });
        joined([master, mtbf_keys(worst.map(|it| it.log_mtbf)), rest])
    }

    fn table(&self) -> Table {
        let mut table =
            Table::new(&["", ">τ", ">By divergence", ">Bend", ">Window", ">Set-up", ">MTBF"]);
        for row in &self.rows {
            table.row(row.cells(), Some(&row.decks[1]));
        }
        table
    }

    /// Its line among several.
    fn overview(&self, synchroniser: SynchroniserSpec) -> [String; 7] {
        let metastability = self.measured.metastability.as_ref();
        let worst = self.measured.worst(synchroniser);
        [
            self.name(),
            seconds(metastability.map(|it| it.master().tau_s)),
            seconds(metastability.map(|it| it.slave_tau_s())),
            seconds(worst.map(|it| it.tau_s)),
            seconds(worst.map(|it| it.window_s)),
            seconds(worst.map(|it| it.settling_s)),
            or_missing(worst, |it| duration(it.log_mtbf)),
        ]
    }

    fn samples(&self) -> Vec<Value> {
        let mut records = Vec::new();
        for resolution in &self.measured.resolutions {
            for side in &resolution.sides {
                records.extend(side.samples.iter().map(|sample| {
                    let own = json!({
                        "latch": resolution.latch.to_string(),
                        "data": direction(resolution.rising),
                        "captured": side.captured,
                        "offset_s": sample.offset_s,
                        "resolution_ps": picoseconds(sample.time_s),
                        "output_ps": picoseconds(sample.output_s),
                    });
                    joined([self.place(), own])
                }));
            }
        }
        records
    }
}

fn pins(flip_flop: &FlipFlop) -> Value {
    let cell = flip_flop.cell;
    let held = flip_flop.controls().map(|(pin, level)| (cell.inputs[pin].clone(), u8::from(level)));
    json!({
        "clock": cell.inputs[flip_flop.clock],
        "edge": direction(flip_flop.edge),
        "data": cell.inputs[flip_flop.data],
        "output": cell.outputs[flip_flop.output].output,
        "held": held.collect::<Value>(),
    })
}

fn facts(point: &MtbfPoint, synchroniser: SynchroniserSpec) -> Table {
    let flip_flop = &point.measured.flip_flop;
    let mut table = Table::default();
    let cell = flip_flop.cell;
    let held =
        flip_flop.controls().map(|(pin, it)| format!(", {} = {}", cell.inputs[pin], u8::from(it)));
    let pins = format!(
        "{} to {} on the {} edge of {}{}",
        cell.inputs[flip_flop.data],
        cell.outputs[flip_flop.output].output,
        direction(flip_flop.edge),
        cell.inputs[flip_flop.clock],
        held.collect::<String>()
    );
    table.fact("Pins", pins, None);
    let SynchroniserSpec { clock_hz, data_hz, stages } = synchroniser;
    let clock = hertz(clock_hz);
    let data = hertz(data_hz);
    table.fact(
        "Synchroniser",
        format!("{} at {clock}, data at {data}", count(stages, "stage")),
        None,
    );
    if let Some(metastability) = &point.measured.metastability {
        let [delay, setup, slack] =
            [metastability.delay_s, metastability.setup_s, metastability.slack_s(clock_hz)]
                .map(|it| si(it, "s"));
        let cycle = format!("{delay} from clock to output, {setup} of set-up, {slack} to resolve");
        table.fact("Each cycle", cycle, None);
        if let Some(handover) = metastability.handover {
            let [falling, rising] = handover.ranges.map(|it| format!("{:.1e}", it.share()));
            let clock = hertz(significant(1.0 / handover.period_s, 3));
            let passed = format!(
                "in a real chain at {clock}, passes on {rising} of late rising data and {falling} \
                 of falling"
            );
            table.fact("A further stage", passed, None);
        }
    }
    table
}

/// The worst point, or if there is none the first that has no MTBF.
fn featured<'p, 'a>(survey: &MtbfSurvey, points: &'p [MtbfPoint<'a>]) -> &'p MtbfPoint<'a> {
    let is_featured = |point: &&MtbfPoint| match survey.worst() {
        Some(worst) => std::ptr::eq(worst, point.measured),
        None => point.measured.worst(survey.synchroniser).is_none(),
    };
    points.iter().find(is_featured).unwrap_or(&points[0])
}

/// A row for each of several conditions.
fn overview(points: &[MtbfPoint], synchroniser: SynchroniserSpec) -> Table {
    let headings =
        ["Condition", ">τ master", ">τ slave", ">τ cycle", ">Window", ">To settle", ">MTBF"];
    Table::new(&headings).with(points.iter().map(|point| point.overview(synchroniser)))
}

fn summary(
    survey: &MtbfSurvey,
    points: &[MtbfPoint],
    provenance: Provenance,
    evidence: &SavedEvidence,
) -> Value {
    let synchroniser = survey.synchroniser;
    let featured = featured(survey, points);
    let flip_flop = &featured.measured.flip_flop;
    let each = points.iter().map(|point| joined([point.place(), point.figures(synchroniser)]));
    let head = json!({ "cell": flip_flop.cell.name, "pins": pins(flip_flop) });
    let asked = json!({
        "clock_hz": synchroniser.clock_hz,
        "data_rate_hz": synchroniser.data_hz,
        "stages": synchroniser.stages,
        "points": each.collect::<Vec<Value>>(),
        "doubts": evidence.json()["doubts"],
    });
    joined([head, featured.figures(synchroniser), provenance.json(), asked])
}

pub fn mtbf(survey: &MtbfSurvey, destination: &Destination) -> Result<Printed, InputError> {
    let mut bundle = Bundle::new(destination);
    let synchroniser = survey.synchroniser;
    let points: Vec<MtbfPoint> =
        survey.points.iter().map(|it| MtbfPoint::new(&mut bundle, survey, it)).collect();
    let evidence = SavedEvidence::new(&mut bundle, &survey.evidence);
    let featured = featured(survey, &points);
    let Characterisation { pvt, flip_flop, register, .. } = featured.measured;
    let fo4 = register.as_ref().map(|register| register.fo4);
    let provenance = Provenance { pvt: *pvt, simulator: &survey.simulator, fo4 };
    let notes = [&survey.evidence.notes[..], &[ASSUMED.into()]].concat();

    let json = bundle.summary("mtbf", &notes, summary(survey, &points, provenance, &evidence));
    let rows =
        points.iter().flat_map(|it| it.rows.iter().map(|row| joined([it.place(), row.record()])));
    bundle.table("mtbf", rows);
    bundle.table("resolution", points.iter().flat_map(MtbfPoint::samples));

    let result = featured.measured.worst(synchroniser).map_or("inconclusive".into(), headline);
    let mut conditions = provenance.line();
    let mut tables = vec![facts(featured, synchroniser), featured.table()];
    if points.len() > 1 {
        conditions += &format!(", the worst of {} conditions", points.len());
        tables.push(overview(&points, synchroniser));
    }
    let subject = flip_flop.cell.name.clone();
    let heading = Heading { subject, verdict: None, result, conditions, notes };
    let mut figures = Figures::default();
    figures.add("resolution", plot::resolution(featured.measured));
    figures.add("conditions", plot::conditions(survey));
    let plots = figures.save(&mut bundle, &heading.footer());

    let mut page = Page::new(&heading, &plots);
    for table in tables.iter().filter(|table| !table.is_empty()) {
        page.table(table);
    }
    page.titled("Doubts", &evidence.table());
    page.figure(
        "resolution",
        "Above, the latch's resolution time against how close the data edge comes to the balance, \
         the moment that makes it metastable: τ is the slope. Below, the output of the closest \
         fitted runs, and a second measure of τ: how fast the latch's loop diverges between two \
         runs on either side of the balance.",
    );
    page.figure("conditions", "The master's τ, and the least MTBF of both latches and directions.");
    if points.len() > 1 {
        for point in &points {
            page.folded(&point.name(), &point.table());
        }
    }
    page.add_to(&mut bundle, &provenance.table());
    heading.conclude(bundle, &(stacked(&tables) + &evidence.text()), json)
}
