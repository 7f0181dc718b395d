//! A pin's capacitance and its shortest pulse, with which a simulation is compared.

use super::syntax::Group;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ratings {
    pub capacitance_f: Option<f64>,
    /// Low, and high. Of a table, that for the sharpest edges.
    pub min_pulse_s: [Option<f64>; 2],
}

pub(super) fn positive(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0)
}

/// From such as `1ns`, `10 ps` or `ns`.
pub fn time_unit_s(text: &str) -> Option<f64> {
    let text = text.trim().to_lowercase();
    let units =
        [("fs", 1e-15), ("ps", 1e-12), ("ns", 1e-9), ("us", 1e-6), ("ms", 1e-3), ("s", 1.0)];
    units.into_iter().find_map(|(name, unit_s)| match text.strip_suffix(name)? {
        "" => Some(unit_s),
        count => Some(positive(count)? * unit_s),
    })
}

/// Liberty's default is the nanosecond.
pub(super) fn library_time_unit_s(library: &Group<'_>) -> f64 {
    library.text("time_unit").and_then(time_unit_s).unwrap_or(1e-9)
}

pub(super) fn capacitance_unit_f(library: &Group<'_>) -> Option<f64> {
    let [count, name] = library.attribute("capacitive_load_unit")?.values[..] else { return None };
    let unit_f = if name.trim().eq_ignore_ascii_case("ff") { 1e-15 } else { 1e-12 };
    Some(positive(count)? * unit_f)
}

/// In the library's unit. Of several conditions, the strictest holds.
fn min_pulse(pin: &Group<'_>, attribute: &'static str, table: &'static str) -> Option<f64> {
    let checks = pin.within("timing").filter(|timing| {
        timing.text("timing_type").is_some_and(|kind| kind.eq_ignore_ascii_case("min_pulse_width"))
    });
    let tables = checks.flat_map(|timing| timing.within(table));
    let firsts = tables.filter_map(|table| table.text("values")?.split(',').next());
    firsts.filter_map(positive).reduce(f64::max).or_else(|| positive(pin.text(attribute)?))
}

impl Ratings {
    /// Each comes from the first of `groups` that has it.
    pub(super) fn read(library: &Group<'_>, groups: &[&Group<'_>]) -> Ratings {
        let capacitance = groups.iter().find_map(|pin| positive(pin.text("capacitance")?));
        let kinds = [
            ("min_pulse_width_low", "fall_constraint"),
            ("min_pulse_width_high", "rise_constraint"),
        ];
        Ratings {
            capacitance_f: capacitance.and_then(|count| Some(count * capacitance_unit_f(library)?)),
            min_pulse_s: kinds.map(|(attribute, table)| {
                let width = groups.iter().find_map(|pin| min_pulse(pin, attribute, table))?;
                Some(width * library_time_unit_s(library))
            }),
        }
    }
}
