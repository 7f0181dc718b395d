//! Parsers for option values, each with its range.

use std::ops::RangeInclusive;

use clap::ValueEnum;

use crate::cdc::Valid;
use crate::constraints::ALL;
use crate::logic::Encoding;
use crate::proof::MAX_M;
use crate::tech::LOADS_FF;

/// More points on one axis than any campaign could run.
const MAX_LIST: usize = 1000;

fn number(text: &str, range: RangeInclusive<f64>, unit: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|value| range.contains(value));
    value.ok_or_else(|| format!("give a number from {} to {}{unit}", range.start(), range.end()))
}

pub fn whole<const LOW: usize, const HIGH: usize>(text: &str) -> Result<usize, String> {
    let value = text.trim().parse().ok().filter(|value| (LOW..=HIGH).contains(value));
    value.ok_or_else(|| format!("give a whole number from {LOW} to {HIGH}"))
}

pub fn supply(text: &str) -> Result<f64, String> {
    number(text, 0.01..=20.0, " (volts)")
}

pub fn temperature(text: &str) -> Result<f64, String> {
    number(text, -200.0..=300.0, " (°C)")
}

/// At 0.5 the bands would meet, and leave no room for M.
pub fn band(text: &str) -> Result<f64, String> {
    number(text, 0.001..=0.45, " (a share of the supply)")
}

pub fn seconds(text: &str) -> Result<f64, String> {
    number(text, 1e-3..=1e6, " (seconds)")
}

pub fn pelgrom(text: &str) -> Result<f64, String> {
    number(text, 0.0..=100.0, " (mV·µm)")
}

/// In metres, from `22n`, `22nm`, `0.022u`, `22e-9` or plain nanometres.
pub fn length(text: &str) -> Result<f64, String> {
    let text = text.trim().to_lowercase();
    let bare = text.strip_suffix('m').unwrap_or(&text);
    let nanometres = match (bare.strip_suffix('n'), bare.strip_suffix(['u', 'µ'])) {
        (Some(digits), _) => digits.parse().ok(),
        (_, Some(digits)) => digits.parse().ok().map(|microns: f64| microns * 1e3),
        _ => bare.parse().ok().map(|value: f64| if value < 1e-4 { value * 1e9 } else { value }),
    };
    let sane = nanometres.filter(|value| (5.0..=10_000.0).contains(value));
    sane.map(|value| value * 1e-9).ok_or_else(|| "give a length from 5n to 10u, such as 22n".into())
}

/// In hertz, from `800MHz`, `800M`, `800meg`, `0.8 GHz` or `8e8`. No clock runs at millihertz, so
/// letter case does not matter.
pub fn frequency(text: &str) -> Result<f64, String> {
    let text = text.trim().to_lowercase();
    let bare = text.strip_suffix("hz").unwrap_or(&text);
    let prefixes = [("k", 1e3), ("meg", 1e6), ("m", 1e6), ("g", 1e9), ("", 1.0)];
    let scaled = prefixes.into_iter().find_map(|(prefix, factor)| {
        Some(bare.strip_suffix(prefix)?.trim().parse::<f64>().ok()? * factor)
    });
    let sane = scaled.filter(|hertz| (1e-6..=1e12).contains(hertz));
    sane.ok_or_else(|| "give a frequency from 1e-6 to 1e12 Hz, such as 800MHz".into())
}

/// The decimal logarithm of the seconds in `1000y`, `1e9 years`, `30d`, `12h` or `60s`. A bare
/// number could mean any of them.
pub fn log_duration(text: &str) -> Result<f64, String> {
    let text = text.trim().to_lowercase();
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit_s = match &text[digits.len()..] {
        "y" | "yr" | "year" | "years" => Some(365.25 * 86_400.0),
        "d" | "day" | "days" => Some(86_400.0),
        "h" | "hour" | "hours" => Some(3600.0),
        "s" | "second" | "seconds" => Some(1.0),
        _ => None,
    };
    let count = digits.trim().parse().ok().filter(|count: &f64| (1e-12..=1e300).contains(count));
    let seconds = count.zip(unit_s).map(|(count, unit_s): (f64, f64)| count * unit_s);
    seconds.map(f64::log10).ok_or_else(|| "give a time with its unit, such as 1000y or 30d".into())
}

/// In femtofarads, from `2f`, `2fF`, `0.002p`, `2e-15` or plain femtofarads.
pub fn load_ff(text: &str) -> Result<f64, String> {
    let text = text.trim().to_lowercase();
    let bare = text.trim_end_matches('f').trim_end();
    let femtofarads = match bare.strip_suffix('p') {
        Some(digits) => digits.trim().parse().ok().map(|picofarads: f64| picofarads * 1e3),
        None => bare.parse().ok().map(|value: f64| if value < 1e-9 { value * 1e15 } else { value }),
    };
    let sane = femtofarads.filter(|value| LOADS_FF.contains(value));
    sane.map(tidy).ok_or_else(|| "give a capacitance from 0 to 10p, such as 2f".into())
}

/// From `500M`, `4G`, `4 GB` or `4GiB`, in powers of 1,024. A bare number could mean any of them.
pub fn bytes(text: &str) -> Result<u64, String> {
    let text = text.trim().to_lowercase();
    let bare = text.trim_end_matches('b').trim_end_matches('i');
    let scaled = ['k', 'm', 'g', 't'].into_iter().zip(1..).find_map(|(unit, power)| {
        Some(bare.strip_suffix(unit)?.trim().parse::<f64>().ok()? * 1024_f64.powi(power))
    });
    let sane = scaled.filter(|bytes| (1024.0..1e18).contains(bytes));
    sane.map(|bytes| bytes as u64)
        .ok_or_else(|| "give a size with its unit, such as 500M or 4G".into())
}

/// A folder's name that stays inside `results/`.
pub fn name(text: &str) -> Result<String, String> {
    let plain = text.chars().all(|symbol| symbol.is_alphanumeric() || "-_.".contains(symbol));
    if !plain || text.is_empty() || text.starts_with('.') {
        return Err("use letters, digits, - and _".into());
    }
    Ok(text.into())
}

/// From values and ranges, such as `0.5,0.8:1.1:0.1`.
#[derive(Clone, Debug, PartialEq)]
pub struct ValueList {
    /// At least one, in ascending order.
    pub values: Vec<f64>,
}

impl ValueList {
    pub fn given_or(option: &Option<ValueList>, default: &[f64]) -> Vec<f64> {
        option.as_ref().map_or(default, |list| &list.values).to_vec()
    }

    /// For a folder's name.
    pub fn tag(&self, unit: &str) -> String {
        match self.values[..] {
            [first, .., last] => format!("{first}to{last}{unit}"),
            _ => format!("{}{unit}", self.values[0]),
        }
    }
}

pub fn supplies(text: &str) -> Result<ValueList, String> {
    list(text, supply)
}

pub fn temperatures(text: &str) -> Result<ValueList, String> {
    list(text, temperature)
}

fn list(text: &str, one: fn(&str) -> Result<f64, String>) -> Result<ValueList, String> {
    let mut values = Vec::new();
    for item in text.split(',') {
        let (from, to, step) = match item.split(':').collect::<Vec<&str>>()[..] {
            [value] => (one(value)?, one(value)?, 1.0),
            [from, to, step] => (one(from)?, one(to)?, number(step, 1e-4..=1e3, " as the step")?),
            _ => return Err("write a range as FROM:TO:STEP, such as 0.6:1.1:0.1".into()),
        };
        let steps = ((to - from).abs() / step + 1e-9) as usize;
        if values.len() + steps >= MAX_LIST {
            return Err(format!("give at most {MAX_LIST} values"));
        }
        values
            .extend((0..=steps).map(|index| tidy(from + step.copysign(to - from) * index as f64)));
    }
    values.sort_by(f64::total_cmp);
    values.dedup();
    Ok(ValueList { values })
}

/// Without the rounding dust of a sum or product.
pub fn tidy(value: f64) -> f64 {
    (value * 1e6).round() / 1e6
}

pub fn max_m(text: &str) -> Result<usize, String> {
    if text.eq_ignore_ascii_case("all") {
        Ok(ALL)
    } else {
        whole::<1, MAX_M>(text).map_err(|error| format!("{error}, or `all`"))
    }
}

pub fn tie(text: &str) -> Result<(String, bool), String> {
    match text.rsplit_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value @ ("0" | "1"))) if !name.is_empty() => Ok((name.into(), value == "1")),
        _ => Err("write NAME=0 or NAME=1".into()),
    }
}

pub fn valid(text: &str) -> Result<Valid, String> {
    let (data, flag) = text.split_once('=').unwrap_or_default();
    let data = data.trim();
    let flag = flag.trim();
    let name = flag.strip_prefix('!').unwrap_or(flag).trim();
    if data.is_empty() || name.is_empty() {
        return Err("write DATA=FLAG, or DATA=!FLAG for a flag that is active low".into());
    }
    Ok(Valid { data: data.into(), flag: name.into(), level: !flag.starts_with('!') })
}

pub fn variable(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.into(), value.into())),
        _ => Err("write NAME=VALUE".into()),
    }
}

pub fn code(text: &str) -> Result<(String, Encoding), String> {
    let parsed = text.rsplit_once('=').and_then(|(port, code)| {
        Some((port.trim().into(), Encoding::from_str(code.trim(), true).ok()?))
    });
    let codes: Vec<_> = Encoding::value_variants().iter().map(Encoding::to_string).collect();
    parsed.ok_or_else(|| format!("write PORT=CODE with one of {}", codes.join(", ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_include_both_ends_in_either_direction() {
        assert_eq!(
            supplies("1.1:0.8:0.1,0.5,0.9"),
            Ok(ValueList { values: vec![0.5, 0.8, 0.9, 1.0, 1.1] })
        );
        assert_eq!(temperatures("-40:125:165"), Ok(ValueList { values: vec![-40.0, 125.0] }));
        assert!(supplies("0.5:1").unwrap_err().contains("FROM:TO:STEP"));
        assert!(supplies("0.1:20:0.001").unwrap_err().contains("at most 1000"));
        assert!(supplies("nan").unwrap_err().contains("volts"));
    }

    #[test]
    fn frequencies_read_as_people_write_them() {
        for text in ["800MHz", "800m", "800meg", "0.8 GHz", "8e8", "800000kHz"] {
            assert_eq!(frequency(text), Ok(8e8), "{text}");
        }
        assert!(["0", "-1G", "nan", "1ns", ""].iter().all(|text| frequency(text).is_err()));
    }

    #[test]
    fn loads_read_as_people_write_them() {
        for text in ["2.5", "2.5f", "2.5 fF", "0.0025p", "0.0025pF", "2.5e-15"] {
            assert_eq!(load_ff(text), Ok(2.5), "{text}");
        }
        for text in ["-1", "1n", "11p", "nan", ""] {
            assert!(load_ff(text).unwrap_err().contains("2f"), "{text}");
        }
    }

    #[test]
    fn sizes_need_a_unit() {
        for text in ["1.5G", "1536m", "1.5 GB", "1.5GiB"] {
            assert_eq!(bytes(text), Ok(3 << 29), "{text}");
        }
        assert!(["500", "-1G", "0M", "infG"].iter().all(|text| bytes(text).is_err()));
    }

    #[test]
    fn lengths_read_as_people_write_them() {
        for text in ["22", "22n", "22NM", "0.022u", "22e-9"] {
            assert!((length(text).unwrap() - 22e-9).abs() < 1e-18, "{text}");
        }
        assert!(length("0").unwrap_err().contains("22n"));
    }
}
