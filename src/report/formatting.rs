//! Numbers and lists as people read them.

pub use crate::input::{grouped, listed};

use crate::experiment::endpoint::pulse::StrayPulse;

/// Stands in a table for what was not measured.
pub const MISSING: &str = "–";

/// Text for a terminal is broken to this width.
pub const COLUMNS: usize = 100;

pub const YEAR_S: f64 = 365.25 * 86_400.0;

/// Three significant digits, and no exponent.
pub fn figure(value: f64) -> String {
    let rounded = significant(value, 3);
    let decimals = if value == 0.0 { 0.0 } else { 2.0 - rounded.abs().log10().floor() };
    format!("{value:.*}", decimals.max(0.0) as usize)
}

pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

#[derive(Clone, Copy)]
pub struct SiPrefix {
    pub symbol: &'static str,
    pub factor: f64,
}

impl SiPrefix {
    pub const NONE: SiPrefix = SiPrefix { symbol: "", factor: 1.0 };

    /// The one that suits a magnitude, but none above 1.
    pub fn of(value: f64) -> SiPrefix {
        const SYMBOLS: [&str; 7] = ["", "m", "µ", "n", "p", "f", "a"];
        let steps = -(significant(value, 3).abs().log10() / 3.0 + 1e-9).floor();
        let index = if value == 0.0 { 0 } else { (steps as usize).min(SYMBOLS.len() - 1) };
        SiPrefix { symbol: SYMBOLS[index], factor: 1e-3_f64.powi(index as i32) }
    }
}

/// Such as `37.1 mV`.
pub fn si(value: f64, unit: &str) -> String {
    let SiPrefix { symbol, factor } = SiPrefix::of(value);
    format!("{} {symbol}{unit}", figure(value / factor))
}

/// The same without trailing zeros, for round values.
pub fn si_round(value: f64, unit: &str) -> String {
    let SiPrefix { symbol, factor } = SiPrefix::of(value);
    format!("{} {symbol}{unit}", significant(value / factor, 4))
}

pub fn or_missing<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map_or(MISSING.into(), show)
}

pub fn volts(value_v: Option<f64>) -> String {
    or_missing(value_v, |value_v| si(value_v, "V"))
}

pub fn seconds(value_s: Option<f64>) -> String {
    or_missing(value_s, |value_s| si(value_s, "s"))
}

/// Such as `84.1 ps, 1.71 V`. Only a pulse that passes half the supply has a width.
pub fn pulse_measures(pulse: StrayPulse) -> String {
    let swing = si(pulse.swing_v, "V");
    if pulse.is_full() { format!("{}, {swing}", si(pulse.width_s, "s")) } else { swing }
}

/// A duration from its decimal logarithm in seconds.
pub fn duration(log_s: f64) -> String {
    let log_years = log_s - YEAR_S.log10();
    let value_s = 10_f64.powf(log_s);
    match value_s {
        ..1e3 => si(value_s, "s"),
        ..2e5 => format!("{} hours", figure(value_s / 3600.0)),
        ..YEAR_S => format!("{} days", figure(value_s / 86_400.0)),
        _ if log_years < 3.0 => format!("{} years", figure(value_s / YEAR_S)),
        _ if log_years < 100.0 => format!("{:.1e} years", value_s / YEAR_S),
        _ => format!("1e{log_years:.0} years"),
    }
}

pub fn hertz(value_hz: f64) -> String {
    let SiPrefix { symbol, factor } = match value_hz {
        1e9.. => SiPrefix { symbol: "G", factor: 1e9 },
        1e6.. => SiPrefix { symbol: "M", factor: 1e6 },
        1e3.. => SiPrefix { symbol: "k", factor: 1e3 },
        _ => SiPrefix::NONE,
    };
    format!("{} {symbol}Hz", significant(value_hz / factor, 4))
}

pub fn percent(share: f64) -> String {
    format!("{} %", significant(share * 100.0, 3))
}

/// Such as `1 gate` or `2,704 gates`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// The items that share a key, in the order in which the keys first appear.
pub fn grouped_by<T: Copy, K: PartialEq>(
    items: impl IntoIterator<Item = T>,
    key: impl Fn(T) -> K,
) -> Vec<Vec<T>> {
    let mut groups: Vec<Vec<T>> = Vec::new();
    for item in items {
        match groups.iter_mut().find(|group| key(group[0]) == key(item)) {
            Some(group) => group.push(item),
            None => groups.push(vec![item]),
        }
    }
    groups
}

/// `text` after `lead`, broken between words and indented to under its start.
pub fn wrapped(lead: &str, text: &str) -> String {
    let indent = lead.chars().count();
    let mut broken = lead.to_string();
    let mut column = indent;
    for word in text.trim_end().split(' ') {
        let width = word.chars().count();
        if column > indent && column + 1 + width > COLUMNS {
            broken += &format!("\n{:indent$}", "");
            column = indent;
        } else if column > indent {
            broken.push(' ');
            column += 1;
        }
        broken += word;
        column += width;
    }
    broken + "\n"
}

/// Cuts the middle out of what is longer than `most` characters.
pub fn shortened(text: &str, most: usize) -> String {
    let symbols: Vec<char> = text.chars().collect();
    if symbols.len() <= most {
        return text.into();
    }
    let head = most / 2;
    let tail = most.saturating_sub(1) / 2;
    symbols[..head].iter().chain(&['…']).chain(&symbols[symbols.len() - tail..]).collect()
}

/// Spells out the characters that would steer a terminal or reorder a line.
pub fn printable(text: &str) -> String {
    let steers = |symbol: char| {
        symbol.is_control() || matches!(symbol, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let spelt = |symbol: char| {
        if steers(symbol) { symbol.escape_default().to_string() } else { symbol.into() }
    };
    text.chars().map(spelt).collect()
}

/// Text for HTML and SVG, also within an attribute.
pub fn markup(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// A path as a part of a URL.
pub fn percent_encoded(path: &str) -> String {
    let encode = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"/.-_~".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    path.bytes().map(encode).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_keep_three_digits_across_prefixes() {
        let shown = [0.0, 1.0, 0.99996, 0.001, -0.0371, 2.5e-7, 1234.0].map(|value| si(value, "V"));
        assert_eq!(shown, ["0 V", "1.00 V", "1.00 V", "1.00 mV", "-37.1 mV", "250 nV", "1234 V"]);
        assert_eq!([count(1, "gate"), count(1_002_030, "gate")], ["1 gate", "1,002,030 gates"]);
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(printable("a\u{1b}[2J\n\u{202e}µ"), "a\\u{1b}[2J\\n\\u{202e}µ");
        assert_eq!(markup("<b x=\"&\">\u{1}"), "&lt;b x=&quot;&amp;&quot;&gt;\\u{1}");
        assert_eq!(shortened("äbcdefgh[10]", 9), "äbcd…[10]");
    }
}
