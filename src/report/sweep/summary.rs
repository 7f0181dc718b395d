//! The JSON and CSV of a sweep.

use serde_json::{Map, Value, json};

use super::{SavedLimit, SavedPoint, SavedSweep, by_condition, facts};
use crate::experiment::sweep::{CONFIDENCE, Spread, Statistics, SweepPoint};
use crate::logic::spell;
use crate::report::data::{joined, picoseconds};
use crate::report::files::Bundle;
use crate::report::provenance::Provenance;
use crate::report::run::summary::identity;

/// Adds the CSV files and the summary, and returns the text of that.
pub fn add(bundle: &mut Bundle, saved: &SavedSweep, provenance: Provenance) -> String {
    let sweep = saved.sweep;
    let campaign = saved.sweep.campaign;
    let conditions = by_condition(sweep).zip(&sweep.statistics);
    let statistics: Vec<Value> =
        conditions.map(|(points, all)| statistics(&points[0], all)).collect();
    bundle.table("points", saved.entries.iter().map(point));
    bundle.table("limits", saved.limits.iter().map(limit));
    bundle.table("statistics", statistics.clone());
    let mismatch = campaign.monte_carlo.as_ref().map(|monte_carlo| {
        json!({
            "coefficient_mv_um": facts::coefficient(monte_carlo),
            "samples": monte_carlo.samples.len(),
            "confidence": CONFIDENCE,
            "replay": saved.worst().and_then(|worst| facts::replay(campaign, worst.point)),
            "statistics": statistics,
        })
    });
    // Samples can run to a million, so they are left to the CSV.
    let listed = campaign.monte_carlo.as_ref().is_none_or(|monte_carlo| monte_carlo.replay);
    let with_decks = |entry: &SavedPoint| {
        let decks: Map<String, Value> =
            entry.decks.iter().map(|deck| (deck.name.to_string(), json!(deck.link))).collect();
        joined([point(entry), json!({ "decks": decks })])
    };
    let head = json!({
        "verdict": sweep.verdict().to_string(),
        "effort": campaign.effort.to_string(),
        "seed": campaign.seed,
    });
    let body = json!({
        "circuit": identity(campaign.subject),
        "scope": if campaign.subject.network.is_some() { "comparator" } else { "circuit" },
        "lowest_vdd_v": sweep.limit().and_then(|limit| limit.lowest_v),
        "limit": saved.limit().map(limit),
        "limits": saved.limits.iter().map(limit).collect::<Value>(),
        "mismatch": mismatch,
        "worst_point": saved.worst().map(with_decks),
        "points": listed.then(|| saved.entries.iter().map(with_decks).collect::<Value>()),
    });
    bundle.summary(
        "sweep",
        &sweep.evidence.notes,
        joined([head, provenance.json(), body, saved.decisive().json()]),
    )
}

fn condition(point: &SweepPoint) -> Value {
    let conditions = point.conditions;
    json!({ "corner": point.corner, "temp_c": conditions.temp_c, "vdd_v": conditions.vdd_v })
}

/// The weakest cell of a point, and why the point does not contain.
fn explanation(entry: Option<&SavedPoint>) -> Value {
    let cell = entry.and_then(|entry| entry.point.cell.as_ref());

    json!({
        "cell": cell.map(|cell| &cell.cell),
        "pattern": cell.map(|cell| spell(&cell.pattern)),
        "cell_deviation_v": cell.map(|cell| cell.deviation_v),
        "cause": entry.and_then(|entry| entry.evidence.first_cause()),
        "deck": entry.and_then(|entry| entry.evidence.first_deck()),
    })
}

fn point(entry: &SavedPoint) -> Value {
    let point = entry.point;
    let figures = json!({
        "sample": point.sample,
        "verdict": point.evidence.verdict().to_string(),
        "margin_v": point.margin_v(),
        "delay_ps": picoseconds(point.delay_s),
        "circuit_deviation_v": point.circuit_v,
    });
    joined([condition(point), figures, explanation(Some(entry))])
}

fn limit(SavedLimit { limit, below }: &SavedLimit) -> Value {
    let figures = json!({
        "corner": limit.corner,
        "temp_c": limit.temp_c,
        "lowest_vdd_v": limit.lowest_v,
        "failing_vdd_v": limit.failure.as_ref().map(|point| point.conditions.vdd_v),
        "failing_verdict": limit.failure.as_ref().map(|point| point.evidence.verdict().to_string()),
    });
    joined([figures, explanation(below.as_ref())])
}

fn statistics(first: &SweepPoint, statistics: &Statistics) -> Value {
    let spread = |name: &str, unit: &str, spread: Option<Spread>, factor: f64| -> Value {
        let values = spread.map(|it| [it.mean, it.sigma, it.min, it.max]);
        let keys = ["mean", "sigma", "min", "max"].into_iter().enumerate();
        keys.map(|(at, key)| {
            (format!("{name}_{key}_{unit}"), json!(values.map(|all| all[at] * factor)))
        })
        .collect()
    };
    let counts = json!({
        "samples": statistics.samples,
        "violated": statistics.violated,
        "inconclusive": statistics.inconclusive,
        "failure_rate_low": statistics.failure_rate_low,
        "failure_rate_high": statistics.failure_rate_high,
    });
    let margin = spread("margin", "v", statistics.margin_v, 1.0);
    let delay = spread("delay", "ps", statistics.delay_s, 1e12);
    joined([condition(first), counts, margin, delay])
}
