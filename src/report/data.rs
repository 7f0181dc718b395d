//! JSON and CSV. A record is a flat JSON object, so that both formats use the same names.

use serde_json::{Value, json};

use super::files::Bundle;
use super::formatting::{printable, significant};
use crate::experiment::recording::{RecordedSignal, Recording};

/// The version of every `summary.json`. It changes only if a key goes or changes its meaning.
pub const FORMAT: u32 = 1;
/// More than any simulation here resolves.
const DIGITS: usize = 6;
/// Up to here, an `f64` holds every whole number.
pub const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

pub fn picoseconds(value_s: impl Into<Option<f64>>) -> Option<f64> {
    value_s.into().map(|value_s| value_s * 1e12)
}

/// A count that may outgrow the integers.
pub fn whole(count: f64) -> Value {
    if count <= EXACT { json!(count as u64) } else { json!(count) }
}

/// The keys of all these objects, in order.
pub fn joined<const N: usize>(objects: [Value; N]) -> Value {
    let entries = objects.into_iter().filter_map(|object| match object {
        Value::Object(entries) => Some(entries),
        _ => None,
    });
    Value::Object(entries.flatten().collect())
}

fn rounded(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(rounded).collect(),
        Value::Object(entries) => {
            entries.into_iter().map(|(key, value)| (key, rounded(value))).collect()
        }
        _ => match value.as_f64() {
            Some(real) if value.is_f64() && real < EXACT => json!(significant(real, DIGITS)),
            _ => value,
        },
    }
}

/// A spreadsheet would run a field that begins like a formula.
fn inert(text: &str) -> String {
    let quote = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{quote}{}", printable(text))
}

fn field(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => inert(text),
        Value::Array(items) => items.iter().map(field).collect::<Vec<String>>().join(" "),
        _ => value.to_string(),
    }
}

fn csv(lines: impl Iterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for line in lines {
        writer.write_record(line).expect("all records have the same keys");
    }
    writer.into_inner().expect("memory takes every write")
}

impl Bundle<'_> {
    /// Adds `summary.json`, and returns its text.
    pub fn summary(&mut self, command: &str, notes: &[String], body: Value) -> String {
        let head =
            json!({ "format": FORMAT, "command": command, "version": env!("CARGO_PKG_VERSION") });
        let text = format!("{:#}\n", rounded(joined([head, body, json!({ "notes": notes })])));
        self.add("summary.json", text.clone());
        text
    }

    /// Adds `STEM.csv`, unless there are no records.
    pub fn table(&mut self, stem: &str, records: impl IntoIterator<Item = Value>) {
        let mut records = records.into_iter().map(rounded).peekable();
        let Some(Value::Object(first)) = records.peek() else { return };
        let head: Vec<String> = first.keys().cloned().collect();
        let line = |record: Value| -> Vec<String> {
            record.as_object().into_iter().flat_map(|record| record.values()).map(field).collect()
        };
        self.add(format!("{stem}.csv"), csv([head].into_iter().chain(records.map(line))));
    }

    /// Adds a column for each signal. Stimuli keep every digit: a refined sweep needs them.
    pub fn waveforms(&mut self, stem: &str, recording: &Recording) {
        let mut head: Vec<String> = Vec::new();
        let mut columns: Vec<Vec<f64>> = Vec::new();
        if let Some(time_s) = &recording.time_s {
            head.push("time_s".into());
            columns.push(time_s.clone());
        }
        let mut add = |signal: &RecordedSignal, digits: usize| {
            head.push(inert(&format!("{}_v", signal.name)));
            columns.push(signal.volts.iter().map(|&volts| significant(volts, digits)).collect());
        };
        for signal in &recording.stimuli {
            add(signal, f64::DIGITS as usize);
        }
        for signal in recording.outputs.iter().chain(&recording.inner) {
            add(signal, DIGITS);
        }
        let Some(rows) = columns.iter().map(Vec::len).min() else { return };
        let line = |row: usize| -> Vec<String> {
            columns.iter().map(|column| field(&json!(column[row]))).collect()
        };
        self.add(format!("{stem}.csv"), csv([head].into_iter().chain((0..rows).map(line))));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn csv_quotes_text_and_disarms_formulas_but_not_numbers() {
        let values = json!(["=cmd()", " @x", "-a", "a,\"b\"", -0.5, null, ["0M", "M1"]]);
        let line = values.as_array().unwrap().iter().map(field).collect();
        assert_eq!(csv([line].into_iter()), b"'=cmd(),' @x,'-a,\"a,\"\"b\"\"\",-0.5,,0M M1\n");
    }

    #[test]
    fn measurements_are_rounded_and_counts_are_not() {
        let value = rounded(json!([0.1 + 0.2, whole(17_179_607_041.0), whole(2e19 + 4096.0)]));
        assert_eq!(value, json!([0.3, 17_179_607_041_u64, 2e19 + 4096.0]));
    }
}
