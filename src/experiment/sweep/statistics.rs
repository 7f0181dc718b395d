//! What a Monte Carlo campaign says about the failure rate.

use super::SweepPoint;
use crate::experiment::evidence::Verdict;

pub const CONFIDENCE: f64 = 0.95;
/// Bisection then has a rate to about the last digit of an `f64`.
const HALVINGS: usize = 50;

#[derive(Clone, Copy, Debug)]
pub struct Spread {
    pub mean: f64,
    pub sigma: f64,
    pub min: f64,
    pub max: f64,
}

impl Spread {
    fn of(values: impl Iterator<Item = f64>) -> Option<Spread> {
        let values: Vec<f64> = values.collect();
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        Some(Spread {
            mean,
            sigma: (squares / (count - 1.0).max(1.0)).sqrt(),
            min: values.iter().copied().reduce(f64::min)?,
            max: values.iter().copied().reduce(f64::max)?,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Statistics {
    pub samples: usize,
    pub violated: usize,
    pub inconclusive: usize,
    /// The lower end of Clopper and Pearson's interval for the failure rate.
    pub failure_rate_low: f64,
    /// Its upper end, which counts inconclusive samples as failures, and is never zero.
    pub failure_rate_high: f64,
    pub margin_v: Option<Spread>,
    pub delay_s: Option<Spread>,
}

impl Statistics {
    /// Of the samples at one condition.
    pub fn of(points: &[SweepPoint]) -> Statistics {
        let count = |verdict: Verdict| {
            points.iter().filter(|point| point.evidence.verdict() == verdict).count()
        };
        let samples = points.len();
        let violated = count(Verdict::Violated);
        let inconclusive = count(Verdict::Inconclusive);
        Statistics {
            samples,
            violated,
            inconclusive,
            failure_rate_low: 1.0 - upper_bound(samples - violated, samples),
            failure_rate_high: upper_bound(violated + inconclusive, samples),
            margin_v: Spread::of(points.iter().filter_map(SweepPoint::margin_v)),
            delay_s: Spread::of(points.iter().filter_map(|point| point.delay_s)),
        }
    }
}

/// The rate at which `events` or fewer in `trials` has half the probability outside the interval.
fn upper_bound(events: usize, trials: usize) -> f64 {
    let at_most = |rate: f64| -> f64 {
        let mut log_term = trials as f64 * (1.0 - rate).ln();
        let terms = (0..=events).map(|k| {
            let term = log_term.exp();
            log_term += ((trials - k) as f64 / (k + 1) as f64 * rate / (1.0 - rate)).ln();
            term
        });
        terms.sum()
    };
    if events == trials {
        return 1.0;
    }
    let mut low: f64 = 0.0;
    let mut high: f64 = 1.0;
    for _ in 0..HALVINGS {
        let middle = (low + high) / 2.0;
        if at_most(middle) > (1.0 - CONFIDENCE) / 2.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_the_tables() {
        // No event in n has the closed form 1 - 0.025^(1/n); 5 in 20 is tabulated as 0.0866 to 0.4910.
        assert!((upper_bound(0, 100) - (1.0 - 0.025_f64.powf(0.01))).abs() < 1e-9);
        assert!((upper_bound(5, 20) - 0.4910).abs() < 1e-4);
        assert!((1.0 - upper_bound(15, 20) - 0.0866).abs() < 1e-4);
        assert!((upper_bound(50_000, 100_000) - 0.5031).abs() < 1e-4);
    }
}
