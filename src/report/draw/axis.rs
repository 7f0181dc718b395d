//! Ranges and their ticks. Data stay in base units, and an axis picks the prefix.

use crate::report::formatting::{SiPrefix, si_round, significant};

/// About so many steps fit any panel.
const STEPS: f64 = 6.0;

#[derive(Clone, Debug)]
pub struct Axis {
    pub label: String,
    pub low: f64,
    pub high: f64,
    pub ticks: Vec<Tick>,
    pub log: bool,
    /// Whether its ticks get grid lines.
    pub ruled: bool,
}

#[derive(Clone, Debug)]
pub struct Tick {
    pub value: f64,
    pub label: String,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ValueRange {
    pub low: f64,
    pub high: f64,
}

impl ValueRange {
    /// What an axis shows if there are no values.
    pub const UNIT: ValueRange = ValueRange { low: 0.0, high: 1.0 };
}

/// The least and the greatest of the finite values.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<ValueRange> {
    let mut finite = values.into_iter().filter(|value| value.is_finite());
    let first = finite.next()?;
    let mut extent = ValueRange { low: first, high: first };
    for value in finite {
        extent.low = extent.low.min(value);
        extent.high = extent.high.max(value);
    }
    Some(extent)
}

impl Axis {
    /// With an empty `unit`, values are shown as they are.
    pub fn linear(name: &str, unit: &str, low: f64, high: f64) -> Axis {
        let pad = if high > low {
            0.0
        } else if low == 0.0 {
            1.0
        } else {
            low.abs() / 10.0
        };
        let low = low - pad;
        let high = high + pad;
        let SiPrefix { symbol, factor } =
            if unit.is_empty() { SiPrefix::NONE } else { SiPrefix::of(high.abs().max(low.abs())) };
        let rough = (high - low) / STEPS;
        let decade = 10_f64.powf(rough.log10().floor());
        let mut steps = [1.0, 2.0, 5.0].into_iter().map(|multiple| multiple * decade);
        let step = steps.find(|&step| step >= 0.85 * rough).unwrap_or(10.0 * decade);
        let decimals = (-(step / factor).log10() - 1e-9).ceil().max(0.0) as usize;
        let indices = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        let tick = |value: f64| Tick {
            value,
            label: format!("{:.decimals$}", value / factor).replace('-', "−"),
        };
        Axis {
            label: if unit.is_empty() { name.into() } else { format!("{name} ({symbol}{unit})") },
            low,
            high,
            ticks: indices.map(|index| tick(index as f64 * step)).collect(),
            log: false,
            ruled: true,
        }
    }

    /// A little more than the values need.
    pub fn around(name: &str, unit: &str, values: impl IntoIterator<Item = f64>) -> Axis {
        let ValueRange { low, high } = extent(values).unwrap_or(ValueRange::UNIT);
        let pad = (high - low) * 0.06;
        Axis::linear(name, unit, low - pad, high + pad)
    }

    pub fn from_zero(name: &str, unit: &str, values: impl IntoIterator<Item = f64>) -> Axis {
        let high = match extent(values) {
            Some(ValueRange { high, .. }) if high > 0.0 => high,
            _ => 1.0,
        };
        Axis::linear(name, unit, 0.0, high * 1.08)
    }

    /// Covers the positive values. Each tick carries the unit, unless that is empty.
    pub fn log(name: &str, unit: &str, values: impl IntoIterator<Item = f64>) -> Axis {
        let positive = values.into_iter().filter(|&value| value > 0.0);
        let ValueRange { low, high } =
            extent(positive).unwrap_or(ValueRange { low: 1.0, high: 10.0 });
        let pad = (high / low).powf(0.04).max(1.3);
        let low: f64 = low / pad;
        let high: f64 = high * pad;
        let (multiples, stride): (&[f64], i32) = match (high / low).log10() {
            ..0.8 => (&[1.0, 1.5, 2.0, 3.0, 5.0, 7.0], 1),
            ..2.5 => (&[1.0, 2.0, 5.0], 1),
            ..8.0 => (&[1.0], 1),
            _ => (&[1.0], 3),
        };
        let decades = (low.log10().floor() as i32..=high.log10().ceil() as i32)
            .filter(|decade| decade % stride == 0)
            .flat_map(|decade| {
                multiples.iter().map(move |multiple| multiple * 10_f64.powi(decade))
            });
        let text = |value: f64| {
            if unit.is_empty() { significant(value, 3).to_string() } else { si_round(value, unit) }
        };
        let shown = decades.filter(|value| (low..=high).contains(value));
        let ticks = shown.map(|value| Tick { value, label: text(value) });
        Axis { label: name.into(), low, high, ticks: ticks.collect(), log: true, ruled: true }
    }

    /// The k-th name lies at k.
    pub fn categories(name: &str, names: impl IntoIterator<Item = String>) -> Axis {
        let numbered = (0..).map(f64::from).zip(names);
        let ticks: Vec<Tick> = numbered.map(|(value, label)| Tick { value, label }).collect();
        let high = ticks.len().max(1) as f64 - 0.5;
        Axis { label: name.into(), low: -0.5, high, ticks, log: false, ruled: false }
    }

    /// From the top down, or from the right.
    pub fn reversed(self) -> Axis {
        Axis { low: self.high, high: self.low, ..self }
    }

    /// Keeps the ticks at whole numbers.
    pub fn whole(self) -> Axis {
        let values: Vec<f64> = self.ticks.iter().map(|tick| tick.value).collect();
        self.ticked(values.into_iter().filter(|value| (value - value.round()).abs() < 1e-9))
    }

    /// Puts the ticks at these whole numbers.
    pub fn ticked(self, values: impl IntoIterator<Item = f64>) -> Axis {
        let ticks = values.into_iter().map(|value| Tick { value, label: format!("{value:.0}") });
        Axis { ticks: ticks.collect(), ..self }
    }

    /// How far along a value lies, from 0 to 1. What lies outside is drawn on the edge.
    pub fn share(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.log { value.max(f64::MIN_POSITIVE).ln() } else { value };
        ((scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low))).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(axis: &Axis) -> String {
        axis.ticks.iter().map(|tick| tick.label.as_str()).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn ticks_are_round_and_in_the_unit_of_the_label() {
        let time = Axis::linear("Time", "s", -60e-12, 240e-12);
        assert_eq!((&*time.label, &*ticks(&time)), ("Time (ps)", "−50, 0, 50, 100, 150, 200"));
        assert_eq!(ticks(&Axis::log("", "V", [0.0, 1e-9, 1.0])), "1 nV, 1 µV, 1 mV, 1 V");
    }

    #[test]
    fn one_value_or_none_still_gives_a_range() {
        for values in [vec![], vec![0.0], vec![0.2, f64::NAN]] {
            for make in [Axis::around, Axis::from_zero, Axis::log] {
                let axis = make("", "V", values.clone());
                assert!(axis.low < axis.high && !axis.ticks.is_empty(), "{axis:?}");
            }
        }
    }
}
