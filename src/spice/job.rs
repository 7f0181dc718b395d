//! One unit of work for the simulator, and the stand-alone deck that repeats it.

use serde::{Deserialize, Serialize};

use super::{SWEPT_SOURCE, Scan, ScanLine, Trace};

/// Everything that decides a simulation's result, apart from the simulator itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// Models, subcircuits, elements and options.
    pub circuit: String,
    pub analysis: Analysis,
    /// The nodes and branch currents to return.
    pub watch: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Timebase {
    pub max_step_s: f64,
    pub stop_s: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Analysis {
    Scan(Scan),
    Transient(Timebase),
    /// Bisects the DC value of `source` within ±1 on whether the first watched node ends above
    /// `threshold_v`. Gives the last transient on either side, one after the other.
    Balance {
        time: Timebase,
        source: String,
        threshold_v: f64,
        halvings: usize,
    },
}

/// The figure that a saved deck prints.
#[derive(Clone, Debug, PartialEq)]
pub enum Measure {
    /// `deviation`: the node's greatest distance from its rail.
    Deviation { node: String, rail_v: f64 },
    /// `delay`: from `start_s` to the node's last crossing of `level_v`.
    Delay { start_s: f64, node: String, level_v: f64 },
    /// `swing`: how far the node gets from the level at which it should `rest`, and `width`: from
    /// this `crossing` of half the supply, counted from 0, to the next.
    Pulse { node: String, vdd_v: f64, rest: Option<bool>, crossing: Option<usize> },
    /// `energy`: what the supply gave from `start_s` on.
    Energy { start_s: f64, vdd_v: f64 },
    /// `current`: the greatest supply current.
    Current,
}

impl Timebase {
    /// The analysis as a command; with a dot before it, as a card.
    pub fn command(self) -> String {
        format!("tran {0:.6e} {1:.6e} 0 {0:.6e}", self.max_step_s, self.stop_s)
    }
}

impl ScanLine {
    /// The analysis as a command; with a dot before it, as a card.
    pub fn command(&self) -> String {
        format!("dc {SWEPT_SOURCE} 0 {} 1", self.steps)
    }
}

impl Job {
    /// The circuit with its sources, ready for the analysis. A scan stands at its first line.
    pub fn cards(&self) -> String {
        match &self.analysis {
            Analysis::Scan(scan) => format!("{}{}", self.circuit, scan.sources(&scan.lines[0])),
            Analysis::Transient(_) | Analysis::Balance { .. } => self.circuit.clone(),
        }
    }

    /// The job that repeats what gave row `row` of its trace: for a scan, that one point.
    pub fn at_row(&self, trace: &Trace, row: usize) -> Job {
        let mut job = self.clone();
        if let Analysis::Scan(scan) = &mut job.analysis {
            let volts = scan.driven.iter().map(|node| trace.column(node)[row]).collect();
            scan.lines = vec![ScanLine::point(volts)];
            scan.refinement = None;
        }
        job
    }

    /// A deck for plain `ngspice -b`, with `notes` as its title and opening comments.
    pub fn standalone(&self, notes: &[String], measure: Option<&Measure>) -> String {
        let (kind, command) = match &self.analysis {
            Analysis::Scan(scan) => ("dc", scan.lines[0].command()),
            Analysis::Transient(time) | Analysis::Balance { time, .. } => ("tran", time.command()),
        };
        let figure = match measure {
            Some(Measure::Deviation { node, rail_v }) => {
                format!("boff off 0 v=abs(v({node})-{rail_v})\n.meas {kind} deviation max v(off)")
            }
            Some(Measure::Delay { start_s, node, level_v }) => {
                format!(
                    ".meas tran delay trig at={start_s:.6e} targ v({node}) val={level_v} cross=last"
                )
            }
            Some(Measure::Pulse { node, vdd_v, rest, crossing }) => {
                pulse_measures(node, *vdd_v, *rest, *crossing)
            }
            Some(Measure::Energy { start_s, vdd_v }) => format!(
                ".meas tran charge integ i(vdd) from={start_s:.6e}\n.meas tran energy \
                 param='-charge*{vdd_v}'"
            ),
            Some(Measure::Current) => {
                format!("bdraw draw 0 v=-i(vdd)\n.meas {kind} current max v(draw)")
            }
            None => format!(".print {kind} {}", self.watch[0]),
        };
        let comments: String = notes.iter().map(|note| comment(note)).collect();
        format!("{comments}{}.{command}\n{figure}\n.end\n", self.cards())
    }
}

fn pulse_measures(node: &str, vdd_v: f64, rest: Option<bool>, crossing: Option<usize>) -> String {
    let mut lines = vec![format!(".meas tran highest max v({node})")];
    if let Some(high) = rest {
        let away = if high { format!("{vdd_v}-v({node})") } else { format!("v({node})") };
        lines.push(format!("baway away 0 v=min({vdd_v},{away})\n.meas tran swing max v(away)"));
    }
    if let Some(first) = crossing {
        let [from, to] =
            [1, 2].map(|next| format!("v({node}) val={} cross={}", vdd_v / 2.0, first + next));
        lines.push(format!(".meas tran width trig {from} targ {to}"));
    }
    lines.join("\n")
}

/// A comment line. It may quote users' names: nothing in it starts a line or means anything.
pub fn comment(text: &str) -> String {
    let harmless =
        |symbol: char| symbol.is_ascii_alphanumeric() || " _.,:=+-/()[]%".contains(symbol);
    format!("* {}\n", text.replace(|symbol| !harmless(symbol), "?"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn notes_stay_comments() {
        let time = Timebase { max_step_s: 1e-12, stop_s: 1e-9 };
        let job = Job {
            circuit: String::new(),
            analysis: Analysis::Transient(time),
            watch: vec!["a".into()],
        };
        let deck = job.standalone(&["#x\n.control `y` \\\\".into()], None);
        assert_eq!(deck.lines().next(), Some("* ?x?.control ?y? ??"));
    }
}
