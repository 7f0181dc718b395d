//! Assembles a circuit from cells, sources and loads. Every name in it is generated.

use super::{Analysis, Conditions, Job, Wave, WavePoint};
use crate::tech::{Cell, Fidelity, Technology};

/// The watch name of the current into the supply source: negative while the circuit draws.
pub const SUPPLY_CURRENT: &str = "vdd#branch";

/// ngspice ignores charges below `chgtol` when it picks a time step, and its default of 10 fC is
/// more than a gate holds. At this value steps are short on edges and long in between.
const TRANSIENT_OPTIONS: &str = "chgtol=1e-16 trtol=7";

/// No estimate of the truncation error is large enough to shorten a step.
const LOCKSTEP_OPTIONS: &str = "trtol=1e9 reltol=1e-5 vntol=1e-7 itl4=100";

/// ngspice's own `reltol` and `itl2`.
const DEFAULT_RELTOL: f64 = 1e-3;
const DEFAULT_ITERATIONS: usize = 50;

pub struct Deck<'a> {
    tech: &'a Technology,
    conditions: Conditions,
    fidelity: Fidelity,
    cells: Vec<&'a Cell>,
    subcircuits: String,
    elements: String,
    guesses: String,
    instances: usize,
    /// The options that pick the time steps.
    stepping: String,
}

impl<'a> Deck<'a> {
    pub fn new(tech: &'a Technology, conditions: Conditions, fidelity: Fidelity) -> Deck<'a> {
        Deck {
            tech,
            conditions,
            fidelity,
            cells: Vec::new(),
            subcircuits: String::new(),
            elements: format!("vdd vdd 0 {}\n", conditions.vdd_v),
            guesses: String::new(),
            instances: 0,
            stepping: TRANSIENT_OPTIONS.into(),
        }
    }

    /// The name of the cell that is placed after `earlier` others.
    pub fn instance(earlier: usize) -> String {
        format!("x{earlier}")
    }

    /// Places a cell on `nodes` (inputs, then outputs) and returns the instance's name.
    ///
    /// With `mismatch`, the instance gets transistors of its own; see [`Technology::subcircuit`].
    pub fn place(
        &mut self,
        cell: &'a Cell,
        nodes: &[String],
        mismatch: Option<&mut dyn FnMut(f64, f64) -> f64>,
    ) -> String {
        let instance = Deck::instance(self.instances);
        self.instances += 1;
        let known = self.cells.iter().position(|other| other.name == cell.name);
        let stem: String =
            cell.name.chars().filter(|symbol| symbol.is_ascii_alphanumeric()).take(24).collect();
        let mut name = format!("c{}_{stem}", known.unwrap_or(self.cells.len()));
        if known.is_none() {
            self.cells.push(cell);
            self.subcircuits += &self.tech.subcircuit(cell, &name, &mut |_, _| 0.0);
        }
        if let Some(mismatch) = mismatch {
            name += &instance;
            self.subcircuits += &self.tech.subcircuit(cell, &name, mismatch);
        }
        self.elements += &format!("{instance} {} vdd 0 {name}\n", nodes.join(" "));
        instance
    }

    /// Starts the operating point from a node's logic value, which spares most iterations.
    pub fn guess(&mut self, node: &str, value: bool) {
        self.guesses += &format!(".nodeset v({node})={}\n", self.conditions.rail_v(value));
    }

    /// Starts the operating point from half the supply.
    pub fn guess_undecided(&mut self, node: &str) {
        self.guesses += &format!(".nodeset v({node})={}\n", self.conditions.vdd_v / 2.0);
    }

    /// Replaces all guesses by voltages that are known from a point nearby.
    pub fn start_from(&mut self, nodes: impl Iterator<Item = (String, f64)>) {
        self.guesses =
            nodes.map(|(node, volts)| format!(".nodeset v({node})={volts:.4}\n")).collect();
    }

    /// Holds a node at a logic value until a transient starts. Unlike a guess, this survives when
    /// ngspice has to search for the operating point.
    pub fn preset(&mut self, node: &str, value: bool) {
        self.guesses += &format!(".ic v({node})={}\n", self.conditions.rail_v(value));
    }

    pub fn capacitor(&mut self, node: &str, farads: f64) {
        self.elements += &format!("c{node} {node} 0 {farads:.4e}\n");
    }

    /// The `number`-th capacitor of some wiring.
    pub fn coupling(&mut self, number: usize, [one, other]: &[String; 2], farads: f64) {
        self.elements += &format!("cw{number} {one} {other} {farads:.4e}\n");
    }

    pub fn resistor(&mut self, number: usize, [one, other]: &[String; 2], ohms: f64) {
        self.elements += &format!("rw{number} {one} {other} {ohms:.4e}\n");
    }

    pub fn hold(&mut self, node: &str, volts: f64) {
        self.elements += &format!("v{node} {node} 0 {volts}\n");
    }

    /// Drives a node with a wave, on each corner of which the simulator lands a time step.
    pub fn drive(&mut self, node: &str, wave: &Wave) {
        self.elements += &format!("v{node} {node} 0 pwl({})\n", points(wave, " "));
    }

    /// Drives a node with a smooth recording, whose many corners need no time steps of their own.
    pub fn replay(&mut self, node: &str, wave: &Wave) {
        // This form extrapolates, so end it level.
        let mut level = wave.clone();
        level.points.push(WavePoint { time_s: wave.end_s() + 1.0, volts: wave.at(wave.end_s()) });
        self.formula(node, &format!("pwl(time, {})", points(&level, ", ")));
    }

    /// Drives a node with an expression of `time` and other nodes.
    pub fn formula(&mut self, node: &str, volts: &str) {
        self.elements += &format!("b{node} {node} 0 v={volts}\n");
    }

    /// Prepares for time steps far longer than any gate delay, on which the default method rings.
    pub fn quasi_static(&mut self) {
        self.elements += ".options method=gear\n";
    }

    /// Trades accuracy that no verdict needs for speed. ngspice may bypass a transistor whose
    /// terminals have hardly moved. Every node gets the tolerance of one at the supply, and every
    /// transistor that of one which drives `current_a`: by default, iterations go into microvolts.
    ///
    /// With bypassing, gmin and source stepping can end on a false operating point, so both are
    /// off. A deck that needs them fails, and is tried again without these options.
    pub fn relax(&mut self, current_a: f64) {
        let [volts, amperes] = [self.conditions.vdd_v, current_a].map(|full| DEFAULT_RELTOL * full);
        self.elements += &format!(
            ".options bypass=1 vntol={volts:.1e} abstol={amperes:.1e} gminsteps=0 srcsteps=0\n"
        );
    }

    /// Gives a DC point as many iterations as a chain of `gates` needs to flip. Otherwise ngspice
    /// gives up early, and starts afresh at many times the cost.
    pub fn allow_flips(&mut self, gates: usize) {
        self.elements += &format!(".options itl2={}\n", DEFAULT_ITERATIONS + 2 * gates);
    }

    /// Makes ngspice's relative tolerance `factor` times tighter.
    pub fn tighten(&mut self, factor: f64) {
        self.elements += &format!(".options reltol={:e}\n", DEFAULT_RELTOL / factor);
    }

    /// Makes every time step the longest allowed, and solves each all but exactly. The result is
    /// then a smooth function of the sources, down to rounding.
    pub fn lockstep(&mut self) {
        self.stepping = LOCKSTEP_OPTIONS.into();
    }

    /// Takes longer steps, as far as a truncation error of `trtol` allows in moving `charge_c`.
    pub fn stride(&mut self, charge_c: f64, trtol: u8) {
        self.stepping = format!("chgtol={charge_c:.1e} trtol={trtol}");
    }

    pub fn finish(self, analysis: Analysis, watch: Vec<String>) -> Job {
        let options = match analysis {
            Analysis::Scan(_) => "",
            Analysis::Transient(_) | Analysis::Balance { .. } => &self.stepping,
        };
        let fidelity = match (self.fidelity, &analysis) {
            (Fidelity::Tuned, Analysis::Scan(_)) => Fidelity::Static,
            (fidelity, _) => fidelity,
        };
        let circuit = format!(
            "{}{}{}{}.options temp={} noinit {options}\n",
            self.tech.model_cards(&self.cells, fidelity),
            self.subcircuits,
            self.elements,
            self.guesses,
            self.conditions.temp_c,
        );
        Job { circuit, analysis, watch }
    }
}

fn points(wave: &Wave, separator: &str) -> String {
    let pairs: Vec<String> =
        wave.pairs().map(|(time_s, volts)| format!("{time_s:.7e}{separator}{volts:.6}")).collect();
    let lines: Vec<String> = pairs.chunks(4).map(|line| line.join(separator)).collect();
    lines.join(&format!("{}\n+ ", separator.trim_end()))
}
