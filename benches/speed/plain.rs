//! The experiments of a run as a researcher would write them for `ngspice -b`: the whole circuit,
//! on the unmodified models and without starting values.
//!
//! There is one deck for each row of `trials.csv` and `transitions.csv`. The zooms of a sweep, the
//! tests of single cells, the energy and the delay with an M are left out, so the time is too low.

use std::collections::BTreeMap;
use std::io;

use crate::bench::{Bench, OUT};
use crate::process::measure;

/// Decks that are timed of each class.
const SAMPLE: usize = 3;
/// The steps of a run's own sweeps, before they zoom in.
const SWEEP_STEP_V: f64 = 0.125;
const OUTPUT_LOAD: &str = "2f";
/// Sources for a 1 V supply, timed like those of the saved decks.
const PULSE: &str = "pwl(0 0 13p 0 17p 1 306p 1 310p 0)";
const RISE: &str = "pwl(0 0 13p 0 32p 1)";
const FALL: &str = "pwl(0 1 13p 1 32p 0)";

type CsvRow = BTreeMap<String, String>;

/// Decks of about equal cost.
pub struct DeckClass {
    pub name: &'static str,
    pub decks: Vec<String>,
}

pub struct PlainDecks<'a> {
    bench: &'a Bench,
    /// The models, the cells and the subcircuit `sorter`.
    circuit: String,
}

/// The symbols of words such as `0M10 0110`.
fn symbols(words: &str) -> impl Iterator<Item = char> {
    words.chars().filter(|symbol| *symbol != ' ')
}

impl<'a> PlainDecks<'a> {
    pub fn new(bench: &'a Bench, circuit_options: &str) -> io::Result<PlainDecks<'a>> {
        let exported = bench.mcspice(&format!("export {circuit_options}")).output()?;
        let circuit = String::from_utf8_lossy(&exported.stdout).into_owned();
        // One thread a deck and one deck a core is the fastest that plain ngspice gets.
        bench.write(".spiceinit", "set num_threads=1\n")?;
        Ok(PlainDecks { bench, circuit })
    }

    /// `sources` drive the inputs in order, and `None` joins one to the node `m`.
    fn deck(&self, sources: &[Option<String>], cards: &str) -> String {
        let mut deck = format!("plain\n{}vdd vdd 0 1\n", self.circuit);
        let mut inputs = String::new();
        let mut outputs = String::new();
        for (bit, source) in sources.iter().enumerate() {
            match source {
                Some(source) => {
                    deck += &format!("vi{bit} i{bit} 0 {source}\n");
                    inputs += &format!(" i{bit}");
                }
                None => inputs += " m",
            }
            deck += &format!("co{bit} o{bit} 0 {OUTPUT_LOAD}\n");
            outputs += &format!(" o{bit}");
        }
        deck + &format!("xsorter{inputs}{outputs} vdd 0 sorter\n{cards}\n.end\n")
    }

    /// `input` with `m_source` on each M.
    fn held(&self, input: &str, m_source: &str, analysis: &str) -> String {
        let source = |symbol: char| if symbol == 'M' { None } else { Some(symbol.to_string()) };
        let sources: Vec<Option<String>> = symbols(input).map(source).collect();
        self.deck(&sources, &format!("vm m 0 {m_source}\n{analysis}"))
    }

    /// For a transition such as `00 01 to 11 01`.
    fn switching(&self, transition: &str, analysis: &str) -> String {
        let (from, to) = transition.split_once(" to ").unwrap_or_default();
        let mut sources: Vec<Option<String>> = Vec::new();
        for (before, after) in symbols(from).zip(symbols(to)) {
            let source = match (before, after) {
                ('0', '1') => RISE.into(),
                ('1', '0') => FALL.into(),
                _ => before.to_string(),
            };
            sources.push(Some(source));
        }
        self.deck(&sources, analysis)
    }

    /// The time step, length and tolerances of one of the last run's own decks.
    fn transient_like(&self, saved_deck: &str) -> io::Result<String> {
        let text = std::fs::read_to_string(self.bench.path(OUT).join("decks").join(saved_deck))?;
        let is_setting = |line: &&str| line.starts_with(".options") || line.starts_with(".tran");
        let settings: Vec<&str> = text.lines().filter(is_setting).collect();
        Ok(settings.join("\n") + "\n.meas tran peak max v(o0)")
    }

    fn rows(&self, table: &str) -> io::Result<Vec<CsvRow>> {
        let reader = csv::Reader::from_path(self.bench.path(OUT).join(table))?;
        Ok(reader.into_deserialize().collect::<Result<_, _>>()?)
    }

    /// The counterparts of what the last run simulated on the circuit.
    pub fn classes(&self) -> io::Result<[DeckClass; 3]> {
        let sweep = format!(".dc vm 0 1 {SWEEP_STEP_V}\n.meas dc peak max v(o0)");
        let edges = self.transient_like("containment.sp")?;
        let delay = self.transient_like("delay.sp")?;
        let mut sweeps = DeckClass { name: "DC sweeps", decks: Vec::new() };
        let mut pulses = DeckClass { name: "transients of an M", decks: Vec::new() };
        let mut delays = DeckClass { name: "delays", decks: Vec::new() };
        for trial in self.rows("trials.csv")? {
            match trial["stimulus"].as_str() {
                "sweep" | "injection" => sweeps.decks.push(self.held(&trial["input"], "0", &sweep)),
                _ => pulses.decks.push(self.held(&trial["input"], PULSE, &edges)),
            }
        }
        for row in self.rows("transitions.csv")? {
            delays.decks.push(self.switching(&row["transition"], &delay));
        }
        Ok([sweeps, pulses, delays])
    }

    /// One operating point, with each M at half the supply.
    pub fn operating_point(&self, input: &str) -> String {
        self.held(input, "0.5", ".op")
    }

    /// The time of one deck, if as many ran at once as there are cores.
    pub fn time_s(&self, deck: &str) -> io::Result<f64> {
        self.bench.write("plain.sp", deck)?;
        let usage = measure(&mut self.bench.command("ngspice", "-b plain.sp"))?;
        let usage = usage.require_success("ngspice -b")?;
        Ok(usage.own_cpu_s / std::thread::available_parallelism()?.get() as f64)
    }

    /// The time of all decks of a class, from a seeded sample.
    pub fn class_time_s(&self, class: &DeckClass) -> io::Result<f64> {
        let sample = fastrand::Rng::with_seed(1).choose_multiple(&class.decks, SAMPLE);
        let mut sample_s = 0.0;
        for deck in &sample {
            sample_s += self.time_s(deck)?;
        }
        Ok(sample_s / sample.len() as f64 * class.decks.len() as f64)
    }
}
