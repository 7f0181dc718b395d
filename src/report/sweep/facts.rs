//! What a sweep found, in words and tables.

use super::{SavedDeck, SavedLimit, SavedPoint, SavedSweep, by_condition};
use crate::experiment::evidence::Verdict;
use crate::experiment::subject::Assembly;
use crate::experiment::sweep::{
    CONFIDENCE, MonteCarlo, RESOLUTION_V, SupplyLimit, SweepCampaign, SweepPoint,
};
use crate::experiment::sweep::{Spread, Statistics, Sweep};
use crate::report::formatting::{
    MISSING, count, grouped, or_missing, percent, seconds, si, si_round,
};
use crate::report::formatting::{figure, significant, volts};
use crate::report::provenance::condition;
use crate::report::run::facts::logic;
use crate::report::table::Table;

/// The report lists so many points. The CSV has them all.
const LISTED: usize = 500;

/// Pelgrom's coefficient in its usual unit, mV·µm.
pub fn coefficient(monte_carlo: &MonteCarlo) -> f64 {
    significant(monte_carlo.coefficient_vm * 1e9, 6)
}

/// The options that replay a sample.
pub fn replay(campaign: &SweepCampaign, point: &SweepPoint) -> Option<String> {
    point.sample.map(|sample| format!("--seed {} --sample {sample}", campaign.seed))
}

fn weakest(point: &SweepPoint) -> Option<String> {
    let cell = point.cell.as_ref()?;
    Some(format!("{} with {}, {} off", cell.cell, cell.pins, si(cell.deviation_v, "V")))
}

pub fn lowest(limit: &SupplyLimit) -> String {
    match (limit.lowest_v, &limit.failure) {
        (None, _) => "none".into(),
        (Some(lowest_v), Some(_)) => format!("{lowest_v} V"),
        (Some(lowest_v), None) => format!("≤ {lowest_v} V"),
    }
}

fn add_limit(table: &mut Table, SavedLimit { limit, below }: &SavedLimit) {
    let row = format!("{} at {} °C", limit.corner, limit.temp_c);
    let text = match (limit.lowest_v, below) {
        (None, _) => format!("none: {row} does not contain at the highest supply tried"),
        (Some(lowest_v), None) => format!("not reached: everything contains down to {lowest_v} V"),
        (Some(lowest_v), Some(_)) => format!("{lowest_v} V, set by {row}"),
    };
    table.fact("Lowest supply", text, None);
    let Some(below) = below else { return };
    let verdict = below.point.evidence.verdict();
    let cause = below.evidence.first_cause().unwrap_or_default();
    let vdd_v = below.point.conditions.vdd_v;
    let text = format!("{verdict} at {vdd_v} V: {cause}");
    table.fact("Just below", text, below.evidence.first_deck());
    if let Some(text) = weakest(below.point) {
        table.fact("Weakest cell", text, None);
    }
}

fn add_mismatch(table: &mut Table, saved: &SavedSweep) {
    let campaign = saved.sweep.campaign;
    let Some(monte_carlo) = &campaign.monte_carlo else { return };
    let Some(worst) = saved.worst() else { return };
    let law = format!("{} mV·µm over √(W·L)", coefficient(monte_carlo));
    table.fact("Mismatch", format!("each threshold deviates by σ = {law}"), None);
    let point = worst.point;
    let sample = point.sample.unwrap_or(0);
    let verdict = point.evidence.verdict();
    let margin = volts(point.margin_v());
    let text = format!("{sample} at {}: {verdict}, margin {margin}", worst.condition());
    table.fact("Worst sample", text, worst.evidence.first_deck());
    if let Some(text) = weakest(point) {
        table.fact("Weakest cell", text, None);
    }
    if !monte_carlo.replay {
        let options = replay(campaign, point).unwrap_or_default();
        let text = format!("the same command with {options} in place of --samples");
        table.fact("Replay", text, None);
    }
    for SavedDeck { name, link } in &worst.decks {
        table.fact("Saved", format!("the deck of its {name}"), Some(link));
    }
}

pub fn table(saved: &SavedSweep) -> Table {
    let mut table = Table::default();
    if let Some(limit) = saved.limit() {
        add_limit(&mut table, limit);
    }
    add_mismatch(&mut table, saved);
    let scope = "checks the cells, the control, each gate with M forced on its pins, and crosstalk \
        on every net";
    table.fact("Each point", scope, None);
    if let Some(text) = one_comparator(saved.sweep.campaign) {
        table.fact("Network", text, None);
    }
    table
}

fn one_comparator(campaign: &SweepCampaign) -> Option<String> {
    campaign.subject.network.as_ref().map(|Assembly { network, .. }| {
        format!(
            "Only one of its {} is swept: delays and failure rates are of that one.",
            count(network.pairs.len(), "comparator")
        )
    })
}

/// The shmoo as text, without mismatch.
pub fn grid(sweep: &Sweep) -> Option<Table> {
    if sweep.limits.is_empty() {
        return None;
    }
    let columns = sweep.campaign.rows[0].len();
    let supplies =
        sweep.points[..columns].iter().rev().map(|point| format!(">{} V", point.conditions.vdd_v));
    let headings: Vec<String> =
        ["Margin in mV".into()].into_iter().chain(supplies).chain([">Lowest".into()]).collect();
    let row = |(points, limit): (&[SweepPoint], &SupplyLimit)| -> Vec<String> {
        let margins = points.iter().rev().map(|point| match point.evidence.verdict() {
            Verdict::Contained => or_missing(point.margin_v(), |margin_v| figure(margin_v * 1e3)),
            other => other.to_string(),
        });
        let name = format!("{}, {} °C", limit.corner, limit.temp_c);
        [name].into_iter().chain(margins).chain([lowest(limit)]).collect()
    };
    let table = Table::new(&headings.iter().map(String::as_str).collect::<Vec<&str>>());
    Some(table.with(sweep.points.chunks(columns).zip(&sweep.limits).map(row)))
}

/// Without a failure there is only an upper bound.
fn failure_rate(statistics: &Statistics) -> String {
    let low = percent(statistics.failure_rate_low);
    let high = percent(statistics.failure_rate_high);
    match statistics.violated {
        0 => format!("at most {high}"),
        violated => format!(
            "{}, from {low} to {high}",
            percent(violated as f64 / statistics.samples as f64)
        ),
    }
}

pub fn statistics(sweep: &Sweep) -> Table {
    let spread = |spread: Option<Spread>, unit: &str| {
        or_missing(spread, |spread| {
            format!("{} ± {}", si(spread.mean, unit), si(spread.sigma, unit))
        })
    };
    let row = |(points, statistics): (&[SweepPoint], &Statistics)| {
        [
            condition(&points[0].corner, points[0].conditions),
            grouped(statistics.samples),
            grouped(statistics.violated),
            grouped(statistics.inconclusive),
            failure_rate(statistics),
            spread(statistics.margin_v, "V"),
            spread(statistics.delay_s, "s"),
        ]
    };
    let rate = format!("Failure rate ({} confidence)", percent(CONFIDENCE));
    Table::new(&[
        "Condition",
        ">Samples",
        ">Violated",
        ">Inconclusive",
        &rate,
        ">Margin ± σ",
        ">Delay ± σ",
    ])
    .with(by_condition(sweep).zip(&sweep.statistics).map(row))
}

pub fn limits(saved: &SavedSweep) -> Table {
    let mut table = Table::new(&["Corner", ">°C", ">Lowest", "Just below", "Why", "Weakest cell"]);
    for SavedLimit { limit, below } in &saved.limits {
        let below = below.as_ref();
        let cause = below.and_then(|entry| entry.evidence.first_cause());
        let deck = below.and_then(|entry| entry.evidence.first_deck());
        let cells = [
            limit.corner.clone(),
            limit.temp_c.to_string(),
            lowest(limit),
            or_missing(below, |entry| entry.point.evidence.verdict().to_string()),
            cause.unwrap_or(MISSING.into()),
            below.and_then(|entry| weakest(entry.point)).unwrap_or(MISSING.into()),
        ];
        table.row(cells, deck);
    }
    table
}

pub fn points_title(saved: &SavedSweep) -> String {
    match saved.entries.len() {
        ..=LISTED => "Every point".into(),
        all => format!("The worst {LISTED} of {}", count(all, "point")),
    }
}

/// Of too many, those that do not contain come first.
pub fn points(saved: &SavedSweep) -> Table {
    let mut entries: Vec<&SavedPoint> = saved.entries.iter().collect();
    if entries.len() > LISTED {
        entries.sort_by(|a, b| a.point.severity(b.point));
    }
    let mut table = Table::new(&["Point", "Verdict", ">Margin", ">Delay", "Why"]);
    for entry in entries.into_iter().take(LISTED) {
        let point = entry.point;
        let sample = point.sample.map(|sample| format!(", sample {sample}")).unwrap_or_default();
        let cells = [
            entry.condition() + &sample,
            point.evidence.verdict().to_string(),
            volts(point.margin_v()),
            seconds(point.delay_s),
            entry.evidence.first_cause().unwrap_or_default(),
        ];
        table.row(cells, entry.evidence.first_deck());
    }
    table
}

pub fn checked(campaign: &SweepCampaign) -> Vec<String> {
    let cells = match campaign.monte_carlo {
        Some(_) => {
            "That each type of cell keeps its stable outputs in their band. Each gate, with its \
             own mismatch, is measured at the corners of its pins' ranges, and searched like its \
             type where its output may float or race."
        }
        None => {
            "That each type of cell keeps its stable outputs in their band, on the input patterns \
             that the circuit presents."
        }
    };
    vec![
        format!("The logic, once for all points: {}.", logic(&campaign.logic.check)),
        cells.into(),
        "The control, a multiplexer whose known hazard must show at that condition.".into(),
        "Unless a cell fails already: every gate input pattern with an M, forced at the gate, and \
         the crosstalk on every net, estimated at that condition. A net that its estimate does not \
         clear is simulated on its worst inputs, but not at quick effort. A result near the edge \
         of the band is confirmed on the unmodified models."
            .into(),
        "The delay of the few transitions that were slowest at the nominal condition, on slices \
         with tuned models. It may differ a little from that of mcspice run."
            .into(),
    ]
}

pub fn left_out(campaign: &SweepCampaign) -> Vec<String> {
    let range = match campaign.monte_carlo {
        Some(_) => "Only thresholds vary. The interval of the failure rate is that of Clopper and \
            Pearson, and its upper end counts inconclusive samples as failures. No failure among \
            the samples gives an upper bound, not a rate of zero."
            .into(),
        None => format!(
            "The lowest supply is bisected to {}, between the last supply that contains and the \
             first that does not. Other supplies between the points were not tried.",
            si_round(RESOLUTION_V, "V")
        ),
    };
    let mut items = vec![
        "Bisection from the input, the latch, and a fresh search for slow \
         transitions. mcspice run does these at one condition."
            .into(),
        range,
    ];
    items.extend(one_comparator(campaign));
    items
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_failure_is_a_bound_and_not_zero() {
        let rate = |violated, failure_rate_low, failure_rate_high| {
            let margin_v = None;
            let delay_s = None;
            super::failure_rate(&Statistics {
                samples: 20,
                violated,
                inconclusive: 0,
                failure_rate_low,
                failure_rate_high,
                margin_v,
                delay_s,
            })
        };
        assert_eq!(rate(0, 0.0, 0.168), "at most 16.8 %");
        assert_eq!(rate(5, 0.0866, 0.491), "25 %, from 8.66 % to 49.1 %");
    }
}
