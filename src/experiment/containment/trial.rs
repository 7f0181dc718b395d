//! A trial: one input of the circuit, the gates to simulate, and what its Ms do. Plans the deck.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use crate::experiment::circuit::Circuit;
use crate::experiment::testbench::{Testbench, node};
use crate::logic::Trit;
use crate::netlist::{GateId, Net};
use crate::spice::{Analysis, Deck, Job, Line, Refinement, SUPPLY_CURRENT, Scan, Timebase, Wave};
use crate::tech::Fidelity;

/// Steps from rail to rail before refinement.
const COARSE_STEPS: usize = 8;
/// Steps of an injected sweep, which is not refined because it reaches its gates directly.
const INJECTED_STEPS: usize = 16;
/// A tracked net is sampled at least this many times on its way across the gap between the bands.
const SAMPLES_IN_GAP: f64 = 1.5;
/// Some hundred rounding steps of an `f64` near mid-rail. Below it, noise would pass for a window.
const FINEST_V: f64 = 1e-13;
/// The oscillation speeds up through so many cycles, so that each stage meets its worst frequency.
const CYCLES: usize = 6;
/// How long they take together, in input edges: the periods run from about ten edges to two.
const OSCILLATION_EDGES: f64 = 24.0;

/// A ramp that stands in for a sweep dwells for many gate delays even in a window of a microvolt.
const RAMP_FO4: f64 = 1e8;

/// A straight path through the voltages of the driven nets, in shares of the supply.
pub type Path = (Vec<f64>, Vec<f64>);

#[derive(Clone, Debug)]
pub enum Stimulus {
    /// DC sweeps of the primary Ms, bisected until each tracked net has been between the bands.
    Sweep {
        paths: Vec<Path>,
        steps: usize,
        tracked: Vec<Net>,
        finest_v: f64,
    },
    /// DC sweeps of sources that overpower inner M nets.
    Inject {
        paths: Vec<Path>,
    },
    /// The paths of a sweep, each taken in `duration_fo4`, which makes it all but static.
    Ramp {
        paths: Vec<Path>,
        duration_fo4: f64,
    },
    /// Each M rises and falls; several do so together and against each other.
    Edges,
    /// The same from sources that overpower inner M nets.
    InjectedEdges,
    Oscillation,
    /// The recorded output of a balanced latch.
    Latch(Arc<Wave>),
}

#[derive(Clone, Debug)]
pub struct Trial {
    pub input: Vec<Trit>,
    /// In ascending order.
    pub gates: Vec<GateId>,
    pub driven: Vec<Net>,
    pub stimulus: Stimulus,
    pub fidelity: Fidelity,
    /// Whether to keep the waveforms and the deck, which costs memory.
    pub record: bool,
}

/// The time of a rest in a transient, and the value of each M until then.
pub type Rest = (f64, Vec<bool>);

impl Stimulus {
    pub fn name(&self) -> &'static str {
        match self {
            Stimulus::Sweep { .. } => "sweep",
            Stimulus::Inject { .. } => "injection",
            Stimulus::Ramp { .. } => "slow ramp",
            Stimulus::Edges => "edges",
            Stimulus::InjectedEdges => "injected edges",
            Stimulus::Oscillation => "oscillation",
            Stimulus::Latch(_) => "latch",
        }
    }

    pub fn sweep(paths: Vec<Path>, tracked: Vec<Net>) -> Stimulus {
        Stimulus::Sweep { paths, steps: COARSE_STEPS, tracked, finest_v: FINEST_V }
    }

    pub fn is_static(&self) -> bool {
        matches!(self, Stimulus::Sweep { .. } | Stimulus::Inject { .. })
    }
}

pub fn metastable(values: &[Trit]) -> Vec<Net> {
    Net::first(values.len()).filter(|&net| values[net] == Trit::M).collect()
}

/// All of `count` nets from rail to rail together.
pub fn diagonal(count: usize) -> Path {
    (vec![0.0; count], vec![1.0; count])
}

impl Trial {
    /// A stimulus on the primary Ms of the input's slice. In time, stable pins have their real
    /// drivers too, because an edge couples back into them. At DC they draw no current to speak of.
    pub fn on_slice(circuit: &Circuit, input: &[Trit], stimulus: Stimulus) -> Trial {
        let slice = circuit.slice(&circuit.netlist.evaluate(input));
        Trial {
            input: input.to_vec(),
            gates: if stimulus.is_static() {
                slice
            } else {
                circuit.with_drivers(&slice, |_| true)
            },
            driven: metastable(input),
            stimulus,
            fidelity: Fidelity::Tuned,
            record: false,
        }
    }

    /// Forces the M pins of `targets`, which keep the real drivers of their stable pins.
    pub fn injection(circuit: &Circuit, input: &[Trit], targets: &[GateId]) -> Trial {
        let values = circuit.netlist.evaluate(input);
        let gates = circuit.with_drivers(targets, |net| values[net] != Trit::M);
        let m_pins = |gate: &GateId| {
            circuit.netlist.gates[*gate]
                .inputs
                .iter()
                .copied()
                .filter(|&net| values[net] == Trit::M)
        };
        let driven: Vec<Net> =
            gates.iter().flat_map(m_pins).collect::<BTreeSet<Net>>().into_iter().collect();
        let mut paths = vec![diagonal(driven.len())];
        // Two Ms at a gate also move against each other.
        let second: Vec<Net> = targets.iter().filter_map(|gate| m_pins(gate).nth(1)).collect();
        if !second.is_empty() {
            let end = |high: bool| -> Vec<f64> {
                driven.iter().map(|net| f64::from(second.contains(net) != high)).collect()
            };
            paths.push((end(false), end(true)));
        }
        Trial {
            input: input.to_vec(),
            gates,
            driven,
            stimulus: Stimulus::Inject { paths },
            fidelity: Fidelity::Tuned,
            record: false,
        }
    }

    /// Edges on the M pins of `targets`, in the deck of an injection.
    pub fn injected_edges(circuit: &Circuit, input: &[Trit], targets: &[GateId]) -> Trial {
        Trial { stimulus: Stimulus::InjectedEdges, ..Trial::injection(circuit, input, targets) }
    }

    /// The same without shortcuts: on the unmodified models, and on the whole circuit if it is small.
    ///
    /// With gate tunnelling, Newton's method diverges where a long chain flips, so a DC sweep
    /// becomes a slow ramp, which cuts its step instead.
    pub fn in_full(&self, circuit: &Circuit) -> Trial {
        let stimulus = match self.stimulus.clone() {
            Stimulus::Sweep { paths, .. } | Stimulus::Inject { paths } => {
                Stimulus::Ramp { paths, duration_fo4: RAMP_FO4 }
            }
            in_time => in_time,
        };
        Trial { stimulus, fidelity: Fidelity::Exact, ..self.clone().widened(circuit) }
    }

    /// The same on the whole circuit if it is small, with its waveforms kept.
    pub fn widened(self, circuit: &Circuit) -> Trial {
        Trial {
            gates: if circuit.is_small() { circuit.cells() } else { self.gates },
            record: true,
            ..self
        }
    }

    /// A sweep refined as far as the arithmetic allows.
    pub fn refined_fully(mut self) -> Trial {
        if let Stimulus::Sweep { finest_v, .. } = &mut self.stimulus {
            *finest_v = FINEST_V;
        }
        self
    }

    /// The nets with a voltage in the trace.
    pub fn watched(&self, circuit: &Circuit) -> BTreeSet<Net> {
        self.gates
            .iter()
            .map(|&gate| circuit.netlist.net_of(gate))
            .chain(self.driven.iter().copied())
            .collect()
    }

    /// Every net's value while the driven nets have `levels`. Other Ms of the input stay at 0.
    pub fn at_rest(&self, circuit: &Circuit, levels: &[bool]) -> Vec<bool> {
        let mut values = Vec::new();
        for net in Net::first(circuit.netlist.net_count()) {
            let forced = self.driven.iter().zip(levels).find(|pair| *pair.0 == net);
            values.push(match (forced, circuit.netlist.driver(net)) {
                (Some((_, &level)), _) => level,
                (None, None) => self.input[net] == Trit::One,
                (None, Some(gate)) => {
                    let pins = circuit.netlist.gates[gate].inputs.iter();
                    let row = pins.rfold(0, |row, &pin| 2 * row + usize::from(values[pin]));
                    circuit.netlist.kind_of(gate).function.at(row)
                }
            });
        }
        values
    }

    /// `stretch` gives a transient more time, and a DC analysis a tighter tolerance.
    pub fn job(&self, bench: &Testbench, stretch: f64) -> Job {
        let vdd_v = bench.conditions().vdd_v;
        let first = match &self.stimulus {
            Stimulus::Latch(wave) => vec![wave.at(0.0) > vdd_v / 2.0; self.driven.len()],
            Stimulus::InjectedEdges => vec![false; self.driven.len()],
            _ => Vec::new(),
        };
        let mut deck = bench.wire(
            &self.gates,
            &self.at_rest(bench.circuit, &first),
            &self.driven,
            self.fidelity,
        );
        if self.stimulus.is_static() && stretch > 1.0 {
            deck.tighten(stretch);
        }
        let driven: Vec<String> = self.driven.iter().map(|&net| node(net)).collect();
        let lines = |paths: &[Path], steps: usize| -> Vec<Line> {
            let volts =
                |shares: &[f64]| -> Vec<f64> { shares.iter().map(|share| share * vdd_v).collect() };
            paths
                .iter()
                .map(|(from, to)| Line { from_v: volts(from), to_v: volts(to), steps })
                .collect()
        };
        let analysis = match &self.stimulus {
            Stimulus::Sweep { paths, steps, tracked, finest_v } => {
                let jump_v = (vdd_v - 2.0 * bench.conditions().band_v()) / SAMPLES_IN_GAP;
                let nodes: Vec<String> = tracked.iter().map(|&net| node(net)).collect();
                let refinement = Some(Refinement { nodes, jump_v, finest_v: *finest_v });
                Analysis::Scan(Scan { driven, lines: lines(paths, *steps), refinement })
            }
            Stimulus::Inject { paths } => Analysis::Scan(Scan {
                driven,
                lines: lines(paths, INJECTED_STEPS),
                refinement: None,
            }),
            Stimulus::Ramp { paths, duration_fo4 } => {
                let duration_s = duration_fo4 * bench.fo4.delay_s;
                for (index, node) in driven.iter().enumerate() {
                    deck.drive(node, &ramps(paths, index, duration_s, vdd_v));
                }
                deck.quasi_static();
                let stop_s = ramp_span(paths.len() - 1, duration_s).end;
                Analysis::Transient(Timebase {
                    max_step_s: duration_s / COARSE_STEPS as f64 / 2.0,
                    stop_s,
                })
            }
            Stimulus::Edges
            | Stimulus::InjectedEdges
            | Stimulus::Oscillation
            | Stimulus::Latch(_) => {
                let rests = self.rests(bench, stretch);
                driven
                    .iter()
                    .enumerate()
                    .for_each(|(index, node)| self.connect(bench, &mut deck, node, index, &rests));
                Analysis::Transient(bench.fo4.timebase(rests[rests.len() - 1].0))
            }
        };
        let nodes = self.watched(bench.circuit).into_iter().map(node);
        let mut watch: Vec<String> = nodes.chain([SUPPLY_CURRENT.into()]).collect();
        if !self.rests(bench, stretch).is_empty() {
            watch.extend(bench.hidden_nodes(&self.gates).into_iter().map(|hidden| hidden.2));
        }
        deck.finish(analysis, watch)
    }

    fn connect(
        &self,
        bench: &Testbench,
        deck: &mut Deck,
        node: &str,
        index: usize,
        rests: &[Rest],
    ) {
        match &self.stimulus {
            Stimulus::Latch(wave) => deck.replay(node, wave),
            Stimulus::Oscillation => deck.replay(node, &oscillation(bench, CYCLES - index % 2)),
            _ => {
                let begins =
                    [bench.fo4.start_s()].into_iter().chain(rests.iter().map(|rest| rest.0));
                let levels = rests.iter().map(|rest| bench.conditions().rail_v(rest.1[index]));
                deck.drive(node, &Wave::steps(0.0, bench.fo4.edge_s(), begins.zip(levels)));
            }
        }
    }

    /// The moments of a transient by which the circuit must have come to rest.
    pub fn rests(&self, bench: &Testbench, stretch: f64) -> Vec<Rest> {
        let levels = |rule: &dyn Fn(usize) -> bool| -> Vec<bool> {
            (0..self.driven.len()).map(rule).collect()
        };
        let (low, high) = (levels(&|_| false), levels(&|_| true));
        let (mut time_s, walk) = match &self.stimulus {
            Stimulus::Sweep { .. } | Stimulus::Inject { .. } | Stimulus::Ramp { .. } => {
                return Vec::new();
            }
            Stimulus::Edges | Stimulus::InjectedEdges if self.driven.len() < 2 => {
                (bench.fo4.start_s(), vec![high, low])
            }
            Stimulus::Edges | Stimulus::InjectedEdges => (
                bench.fo4.start_s(),
                vec![high, levels(&|m| m % 2 == 1), levels(&|m| m % 2 == 0), low],
            ),
            Stimulus::Oscillation => {
                (bench.fo4.start_s() + OSCILLATION_EDGES * bench.fo4.edge_s(), vec![low])
            }
            Stimulus::Latch(wave) => (
                wave.end_s(),
                vec![levels(&|_| wave.at(wave.end_s()) > bench.conditions().vdd_v / 2.0)],
            ),
        };
        let phase_s = stretch * self.settling_fo4(bench) * bench.fo4.delay_s;
        let timed = walk.into_iter().map(|levels| {
            time_s += phase_s;
            (time_s, levels)
        });
        timed.collect()
    }

    /// A guess at how long an edge takes to pass. The judge checks that it was long enough.
    fn settling_fo4(&self, bench: &Testbench) -> f64 {
        let circuit = bench.circuit;
        let values = circuit.netlist.evaluate(&self.input);
        let mut arrival = vec![0.0; values.len()];
        let mut last_fo4: f64 = 0.0;
        for gate in
            circuit.slice(&values).into_iter().filter(|gate| self.gates.binary_search(gate).is_ok())
        {
            let net = circuit.netlist.net_of(gate);
            let pins =
                circuit.netlist.gates[gate].inputs.iter().filter(|&&pin| values[pin] == Trit::M);
            let fanout = circuit.readers[net].len() as f64 + circuit.wire_f(net) / bench.fo4.pin_f;
            let own_fo4 = pins.map(|&pin| arrival[pin]).fold(0.0, f64::max) + 1.2 + fanout / 4.0;
            last_fo4 = last_fo4.max(own_fo4);
            arrival[net] = if self.driven.contains(&net) { 0.0 } else { own_fo4 };
        }
        5.0 + last_fo4
    }
}

/// When the `index`-th path of a ramp is taken. The time before it leads to its start.
pub fn ramp_span(index: usize, duration_s: f64) -> Range<f64> {
    let start_s = duration_s * (1.1 * index as f64 + 0.1);
    start_s..start_s + duration_s
}

fn ramps(paths: &[Path], net: usize, duration_s: f64, vdd_v: f64) -> Wave {
    let ends = paths.iter().enumerate().flat_map(|(index, (from, to))| {
        let span = ramp_span(index, duration_s);
        [(span.start, from[net] * vdd_v), (span.end, to[net] * vdd_v)]
    });
    Wave([(0.0, 0.0)].into_iter().chain(ends).collect())
}

/// From rail to rail and back `cycles` times, ever faster.
fn oscillation(bench: &Testbench, cycles: usize) -> Wave {
    const POINTS_A_CYCLE: usize = 16;
    let point = |index: usize| {
        let turns = index as f64 / POINTS_A_CYCLE as f64;
        let share = (turns / cycles as f64).sqrt();
        let time_s = bench.fo4.start_s() + share * OSCILLATION_EDGES * bench.fo4.edge_s();
        (time_s, bench.conditions().vdd_v * (1.0 - (TAU * turns).cos()) / 2.0)
    };
    Wave([(0.0, 0.0)].into_iter().chain((0..=cycles * POINTS_A_CYCLE).map(point)).collect())
}
