//! What a pin loads its net with, and what an output may drive.

use super::ratings::{capacitance_unit_f, library_time_unit_s, positive};
use super::syntax::Group;

/// How much a number of the file is.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub time_ns: f64,
    pub capacitance_pf: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Loading {
    pub capacitance_pf: f64,
    pub max_load_pf: Option<f64>,
    pub max_fanout: Option<f64>,
    pub max_transition_ns: Option<f64>,
    /// One for each edge of each arc.
    slews: Vec<Slew>,
}

/// The transition time of an output, as a straight line over its load.
#[derive(Clone, Copy, Debug)]
struct Slew {
    unloaded_ns: f64,
    ns_per_pf: f64,
}

fn number(group: &Group<'_>, name: &'static str) -> Option<f64> {
    positive(group.text(name)?)
}

fn numbers(list: &str) -> Option<Vec<f64>> {
    let words = list.split([',', '\\', ' ', '\t', '\n']).filter(|word| !word.is_empty());
    words.map(|word| word.parse().ok().filter(|number: &f64| number.is_finite())).collect()
}

impl Default for Units {
    fn default() -> Units {
        Units { time_ns: 1.0, capacitance_pf: 1.0 }
    }
}

impl Units {
    pub(super) fn of(library: &Group<'_>) -> Units {
        Units {
            time_ns: library_time_unit_s(library) * 1e9,
            capacitance_pf: capacitance_unit_f(library).map_or(1.0, |unit_f| unit_f * 1e12),
        }
    }
}

impl Slew {
    /// Through the least and the greatest load of the table, at its middle input transition.
    fn read(library: &Group<'_>, table: &Group<'_>, units: Units) -> Option<Slew> {
        let template =
            library.within("lu_table_template").find(|group| group.name() == table.name())?;
        let is_load = |variable| template.text(variable) == Some("total_output_net_capacitance");
        let rows = &table.attribute("values")?.values;
        let (index, times) = if is_load("variable_2") {
            ("index_2", numbers(rows[rows.len() / 2])?)
        } else if is_load("variable_1") && rows.len() == 1 {
            ("index_1", numbers(rows[0])?)
        } else if is_load("variable_1") {
            let middle = |row: &&str| numbers(row).and_then(|row| row.get(row.len() / 2).copied());
            ("index_1", rows.iter().map(middle).collect::<Option<_>>()?)
        } else {
            return None;
        };
        let loads = numbers(table.text(index).or(template.text(index))?)?;
        let slope = (times.last()? - times.first()?) / (loads.last()? - loads.first()?);
        (slope.is_finite() && slope > 0.0).then(|| Slew {
            unloaded_ns: (times[0] - slope * loads[0]) * units.time_ns,
            ns_per_pf: slope * units.time_ns / units.capacitance_pf,
        })
    }
}

impl Loading {
    pub(super) fn read(library: &Group<'_>, pin: &Group<'_>, units: Units) -> Loading {
        let stated = |own, default| number(pin, own).or_else(|| number(library, default));
        let timings = pin.within("timing");
        let tables = timings.flat_map(|timing| timing.within("rise_transition fall_transition"));
        let capacitance = stated("capacitance", "default_input_pin_cap").unwrap_or(0.0);
        let max_load = stated("max_capacitance", "default_max_capacitance");
        let max_transition = stated("max_transition", "default_max_transition");
        Loading {
            capacitance_pf: capacitance * units.capacitance_pf,
            max_load_pf: max_load.map(|load| load * units.capacitance_pf),
            max_fanout: stated("max_fanout", "default_max_fanout"),
            max_transition_ns: max_transition.map(|time| time * units.time_ns),
            slews: tables.filter_map(|table| Slew::read(library, table, units)).collect(),
        }
    }

    /// The load under which the slowest edge takes so long. Infinite without tables.
    pub fn load_at_pf(&self, transition_ns: f64) -> f64 {
        let loads =
            self.slews.iter().map(|slew| (transition_ns - slew.unloaded_ns) / slew.ns_per_pf);
        loads.fold(f64::INFINITY, f64::min)
    }

    /// How much the slowest edge slows under load. 0 without tables.
    pub fn ns_per_pf(&self) -> f64 {
        self.slews.iter().map(|slew| slew.ns_per_pf).fold(0.0, f64::max)
    }
}
