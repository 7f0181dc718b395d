//! Measures the edges that a net makes beyond those that are due, and follows them gate by gate.

use crate::experiment::cutout::{Cutout, Feed, LiveNet};
use crate::spice::{Conditions, Trace, Wave};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StrayPulse {
    /// How far the net moves against its course.
    pub swing_v: f64,
    /// When it has moved furthest.
    pub peak_s: f64,
    /// Its width at half the supply. Zero if it does not get there.
    pub width_s: f64,
    /// Which crossing of half the supply begins it, counted from 0.
    pub crossing: Option<usize>,
    pub is_high: bool,
}

/// A live net, and the gate that drives it.
#[derive(Clone, Debug)]
pub struct Passage {
    /// Its place among the live nets.
    pub net: usize,
    pub pulse: StrayPulse,
    pub delay: Option<StageDelay>,
}

/// From the last input that moved to the output's first edge, at half the supply.
#[derive(Clone, Debug)]
pub struct StageDelay {
    pub from_pin: String,
    pub input_rises: bool,
    pub rises: bool,
    pub delay_s: f64,
}

impl StrayPulse {
    /// The stray pulse of a wave. Of several, the widest where the net should stay, and the narrowest where it should switch.
    pub fn of(wave: &Wave, net: &LiveNet, vdd_v: f64) -> StrayPulse {
        let mut pulse = StrayPulse { is_high: !net.after, ..StrayPulse::default() };
        // The distance from the final rail. It only falls on a clean course.
        let away_v = |volts: f64| if net.after { vdd_v - volts } else { volts }.clamp(0.0, vdd_v);
        let mut nearest_v = if net.before == net.after { 0.0 } else { vdd_v };
        for (at_s, volts) in wave.pairs() {
            nearest_v = nearest_v.min(away_v(volts));
            if away_v(volts) - nearest_v > pulse.swing_v {
                pulse.swing_v = away_v(volts) - nearest_v;
                pulse.peak_s = at_s;
            }
        }
        let crossings_s: Vec<f64> = wave.crossings(vdd_v / 2.0).collect();
        let width_s = |first: &usize| crossings_s[first + 1] - crossings_s[*first];
        let by_width = |a: &usize, b: &usize| width_s(a).total_cmp(&width_s(b));
        let firsts = 0..crossings_s.len().saturating_sub(1);
        pulse.crossing = if net.before == net.after {
            firsts.step_by(2).max_by(by_width)
        } else {
            firsts.min_by(by_width)
        };
        if let Some(first) = pulse.crossing {
            pulse.width_s = width_s(&first);
            pulse.peak_s = crossings_s[first] + pulse.width_s / 2.0;
            pulse.is_high = net.before == (first % 2 == 1);
        }
        pulse
    }

    /// Whether it passes half the supply.
    pub fn is_full(&self) -> bool {
        self.crossing.is_some()
    }

    pub fn leaves_band(&self, conditions: Conditions) -> bool {
        self.is_full() || conditions.violates(self.swing_v)
    }
}

fn stage_delay(net: &LiveNet, trace: &Trace, half_v: f64) -> Option<StageDelay> {
    let output_s = trace.wave(&net.node).crossings(half_v).next()?;
    let delay = |feed: &Feed| {
        let wave = trace.wave(&feed.node);
        let earlier: Vec<f64> = wave.crossings(half_v).filter(|&at_s| at_s < output_s).collect();
        Some(StageDelay {
            from_pin: feed.pin.clone(),
            input_rises: (wave.at(0.0) < half_v) == (earlier.len() % 2 == 1),
            rises: !net.before,
            delay_s: output_s - earlier.last()?,
        })
    };
    net.feeds.iter().filter_map(delay).min_by(|a, b| a.delay_s.total_cmp(&b.delay_s))
}

/// One for each live net.
pub fn passages(cutout: &Cutout, trace: &Trace, vdd_v: f64) -> Vec<Passage> {
    let passage = |(place, net): (usize, &LiveNet)| Passage {
        net: place,
        pulse: StrayPulse::of(&trace.wave(&net.node), net, vdd_v),
        delay: stage_delay(net, trace, vdd_v / 2.0),
    };
    cutout.nets.iter().enumerate().map(passage).collect()
}

/// The places of the nets from where the pulse arises to the target. Where several paths lead
/// there, it takes the one that a pulse got furthest on.
pub fn trail(cutout: &Cutout, passages: &[Passage], conditions: Conditions) -> Vec<usize> {
    let is_seen = |place: usize| passages[place].pulse.leaves_band(conditions);
    let mut best_v: Vec<f64> = Vec::new();
    for (net, passage) in cutout.nets.iter().zip(passages) {
        let earlier_v = net.feeds.iter().filter_map(|feed| Some(best_v[feed.net?]));
        best_v.push(earlier_v.fold(0.0, f64::max) / 2.0 + passage.pulse.swing_v);
    }
    let earlier = |&place: &usize| {
        let inputs = cutout.nets[place].feeds.iter().filter_map(|feed| feed.net);
        let pulsing = inputs.filter(|&it| cutout.nets[it].may_pulse || is_seen(it));
        pulsing.max_by(|&a, &b| best_v[a].total_cmp(&best_v[b]))
    };
    let mut trail: Vec<usize> = std::iter::successors(Some(passages.len() - 1), earlier).collect();
    trail.reverse();
    trail.split_off(trail.iter().position(|&place| is_seen(place)).unwrap_or(0))
}
