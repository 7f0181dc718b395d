//! Estimates how far a stable net can move, on any permitted input and with any timing. Pure.
//!
//! The victim is a capacitor that its driver holds through a resistor. Each current that a gate pushes
//! into it gives a peak, and the estimate is the sum of all peaks in one direction. The resistance is
//! that at the edge of the band, where it is greatest, so the sum holds as long as it stays inside.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::gates::{Reachable, Responses};
use super::response::Response;
use crate::experiment::pattern::{pattern_of_row, rows};
use crate::experiment::testbench::Testbench;
use crate::logic::Trit;
use crate::netlist::{GateId, Net};

/// Noise propagates from net to net, so the estimates are iterated. Each starts at the full band, and
/// each round lowers it by less.
const ROUNDS: usize = 5;
/// For gate tunnelling and the solver's tolerance, which the currents lack. As a share of the supply.
const FLOOR: f64 = 1e-3;

/// A net while it must keep one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Victim {
    pub net: Net,
    pub value: bool,
}

/// How far a victim moves down, and how far up.
pub type Swing = [f64; 2];

/// What one gate does to a victim on one pattern.
pub struct NoiseEffect {
    pub pattern: Vec<Trit>,
    pub swing_v: Swing,
    pub edges: Vec<EdgeEffect>,
    /// Of the victim's driver: its resistance on this pattern, as a share of its greatest.
    pub weakness: f64,
}

/// The part of an effect that one edge of one M pin has.
pub struct EdgeEffect {
    pub net: Net,
    pub from: bool,
    pub swing_v: Swing,
}

/// The victim's driver, or one of its readers.
pub struct Aggressor {
    pub gate: GateId,
    pub effects: Vec<NoiseEffect>,
}

impl Aggressor {
    pub fn most_v(&self, direction: usize) -> f64 {
        self.effects.iter().map(|effect| effect.swing_v[direction]).fold(0.0, f64::max)
    }
}

/// A victim's aggressors.
pub struct Cluster {
    pub aggressors: Vec<Aggressor>,
    /// The most that the victim gets from the noise of each other stable net.
    pub passed_on_v: BTreeMap<Victim, f64>,
    pub floor_v: f64,
}

impl Cluster {
    /// The noise estimate downwards, for `direction` 0, or upwards.
    pub fn sum_v(&self, direction: usize) -> f64 {
        self.floor_v + self.aggressors.iter().map(|it| it.most_v(direction)).sum::<f64>()
    }

    pub fn estimate_v(&self) -> f64 {
        self.sum_v(0).max(self.sum_v(1))
    }
}

pub struct NoiseModel<'a> {
    pub bench: Testbench<'a>,
    reachable: &'a Reachable,
    responses: Responses,
    pub estimates_v: BTreeMap<Victim, f64>,
}

/// The victim as a circuit: its capacitance, and the conductance with which its driver holds it.
#[derive(Clone, Copy)]
struct VictimRc {
    capacitance_f: f64,
    conductance_s: f64,
}

/// A gate, the nets on its terminals, and its patterns on which the victim has its value.
struct GateContact<'a> {
    gate: GateId,
    nets: Vec<Option<Net>>,
    patterns: Vec<Vec<Trit>>,
    responses: &'a [Response],
}

/// What moves a victim on one row of one gate, summed over the terminals that the victim is on.
struct Peaks {
    /// For each M pin, as it leaves the row and as it returns.
    edges_v: BTreeMap<usize, [Swing; 2]>,
    /// For each terminal, under a pulse as high as the band.
    pulses_v: Vec<f64>,
    leakage_v: f64,
}

impl<'a> NoiseModel<'a> {
    pub fn new(
        bench: Testbench<'a>,
        reachable: &'a Reachable,
        responses: Responses,
    ) -> NoiseModel<'a> {
        let netlist = &bench.circuit.netlist;
        let nets = bench.circuit.cells().into_iter().map(|gate| netlist.net_of(gate));
        let victims: Vec<Victim> =
            nets.flat_map(|net| [false, true].map(|value| Victim { net, value })).collect();
        let band_v = bench.conditions().band_v();
        let estimates_v = victims.iter().map(|&victim| (victim, band_v)).collect();
        let mut model = NoiseModel { bench, reachable, responses, estimates_v };
        for _ in 0..ROUNDS {
            for &victim in &victims {
                model.estimates_v.insert(victim, model.cluster(victim).estimate_v());
            }
        }
        model
    }

    pub fn cluster(&self, victim: Victim) -> Cluster {
        let circuit = self.bench.circuit;
        let driver = circuit.netlist.driver(victim.net).expect("a victim has a driver");
        let readers: BTreeSet<GateId> = circuit.pins(victim.net).map(|it| it.gate).collect();
        let gates = [driver].into_iter().chain(readers);
        let contacts: Vec<GateContact> = gates.map(|gate| self.contact(gate, victim)).collect();
        let mut cluster = Cluster {
            aggressors: Vec::new(),
            passed_on_v: BTreeMap::new(),
            floor_v: FLOOR * self.bench.conditions().vdd_v,
        };
        // A driver whose pins are tied together may never give this value.
        if !contacts[0].patterns.is_empty() {
            let victim_rc = self.victim_rc(victim, &contacts);
            for contact in &contacts {
                let aggressor =
                    self.aggressor(victim, victim_rc, contact, &mut cluster.passed_on_v);
                cluster.aggressors.push(aggressor);
            }
        }
        cluster
    }

    fn contact(&self, gate: GateId, victim: Victim) -> GateContact<'_> {
        let circuit = self.bench.circuit;
        let cell = self.bench.cell_of(gate);
        let pins: &[Net] = &circuit.netlist.gates[gate].inputs;
        let outputs = cell.outputs.iter().map(|output| {
            let mut used = circuit.instances[gate].iter().copied();
            let own = used.find(|&it| circuit.netlist.kind_of(it).output == output.output);
            own.map(|it| circuit.netlist.net_of(it))
        });
        let nets: Vec<Option<Net>> = pins.iter().copied().map(Some).chain(outputs).collect();
        let stable = (0..1_usize << pins.len()).map(|row| pattern_of_row(row, pins.len()));
        let is_possible = |pattern: &Vec<Trit>| {
            let agrees = |pin: usize| {
                (0..pin).all(|at| pins[at] != pins[pin] || pattern[at] == pattern[pin])
            };
            let mut own = terminals(&nets, victim.net);
            (0..pins.len()).all(agrees)
                && own.all(|at| self.value_of(gate, at, pattern) == Some(victim.value))
        };
        let patterns = self.reachable.of(gate).iter().cloned().chain(stable);
        let patterns: Vec<Vec<Trit>> = patterns.filter(is_possible).collect();
        GateContact { gate, nets, patterns, responses: self.responses.of(gate) }
    }

    fn value_of(&self, gate: GateId, terminal: usize, pattern: &[Trit]) -> Option<bool> {
        match terminal.checked_sub(pattern.len()) {
            None => pattern[terminal].stable(),
            Some(at) => self.bench.cell_of(gate).outputs[at].function.closure(pattern).stable(),
        }
    }

    /// The least capacitance and the weakest driver that the victim can have.
    fn victim_rc(&self, victim: Victim, contacts: &[GateContact]) -> VictimRc {
        let wire_f = self.bench.circuit.wire_f(victim.net, self.bench.pvt.tech.loads);
        let pins_f = contacts.iter().filter_map(|contact| {
            let on_row_f = |row: usize| -> f64 {
                let own = terminals(&contact.nets, victim.net);
                own.map(|at| contact.responses[row].terminals[at].capacitance_f).sum()
            };
            contact.rows().into_iter().map(on_row_f).reduce(f64::min)
        });
        let driver = &contacts[0];
        VictimRc {
            capacitance_f: wire_f + pins_f.sum::<f64>(),
            conductance_s: driver.conductance_s(victim.net, driver.rows()),
        }
    }

    fn aggressor(
        &self,
        victim: Victim,
        victim_rc: VictimRc,
        contact: &GateContact,
        passed_on_v: &mut BTreeMap<Victim, f64>,
    ) -> Aggressor {
        let gate = contact.gate;
        let band_v = self.bench.conditions().band_v();
        let own: Vec<usize> = terminals(&contact.nets, victim.net).collect();
        let is_driver = self.bench.circuit.netlist.net_of(gate) == victim.net;
        let cell = self.bench.cell_of(gate);
        let on_row = |row: usize| (row, victim_rc.peaks(&contact.responses[row], &own));
        let peaks: BTreeMap<usize, Peaks> = contact.rows().into_iter().map(on_row).collect();
        let effect = |pattern: &Vec<Trit>| {
            let rows = rows(pattern);
            let most_v = |part: &dyn Fn(&Peaks) -> f64| {
                rows.iter().map(|row| part(&peaks[row])).fold(0.0, f64::max)
            };
            let mut either_way_v = most_v(&|peaks| peaks.leakage_v);
            let mut swing_v: Swing = [0.0; 2];
            let mut edges: Vec<EdgeEffect> = Vec::new();
            for (terminal, net) in contact.nets.iter().enumerate() {
                let Some(net) = *net else { continue };
                if let Some(value) = self.value_of(gate, terminal, pattern) {
                    let neighbour = Victim { net, value };
                    let share = self.share_of_band(neighbour);
                    let passed_v = share * most_v(&|peaks| peaks.pulses_v[terminal]);
                    either_way_v += passed_v;
                    let known_v = passed_on_v.entry(neighbour).or_default();
                    *known_v = known_v.max(passed_v);
                } else if terminal < pattern.len() {
                    let both = [false, true].map(|from| {
                        let swings_v = rows.iter().map(|row| {
                            let is_return = (row >> terminal & 1 == 1) != from;
                            peaks[row].edges_v[&terminal][usize::from(is_return)]
                        });
                        EdgeEffect { net, from, swing_v: swings_v.fold([0.0; 2], wider) }
                    });
                    swing_v = plus(swing_v, wider(both[0].swing_v, both[1].swing_v));
                    edges.extend(both);
                }
            }
            // An output that can float or glitch may do worse under a slow edge than under a sharp one.
            if is_driver && !cell.holds_firmly(own[0] - pattern.len(), pattern) {
                either_way_v += band_v;
            }
            let weakness = if is_driver {
                victim_rc.conductance_s / contact.conductance_s(victim.net, rows)
            } else {
                0.0
            };
            let swing_v = plus(swing_v, [either_way_v; 2]);
            NoiseEffect { pattern: pattern.clone(), swing_v, edges, weakness }
        };
        Aggressor { gate, effects: contact.patterns.iter().map(effect).collect() }
    }

    /// Inputs and constants are ideal sources. A net that leaves its band is a violation of its own.
    fn share_of_band(&self, victim: Victim) -> f64 {
        let estimate_v = self.estimates_v.get(&victim).copied().unwrap_or(0.0);
        (estimate_v / self.bench.conditions().band_v()).min(1.0)
    }
}

fn terminals(nets: &[Option<Net>], net: Net) -> impl Iterator<Item = usize> {
    (0..nets.len()).filter(move |&at| nets[at] == Some(net))
}

fn wider(first: Swing, second: Swing) -> Swing {
    [first[0].max(second[0]), first[1].max(second[1])]
}

fn plus(first: Swing, second: Swing) -> Swing {
    [first[0] + second[0], first[1] + second[1]]
}

impl GateContact<'_> {
    fn rows(&self) -> BTreeSet<usize> {
        self.patterns.iter().flat_map(|pattern| rows(pattern)).collect()
    }

    /// The least with which it holds its output `net` on any of `rows`.
    fn conductance_s(&self, net: Net, rows: impl IntoIterator<Item = usize>) -> f64 {
        let output = terminals(&self.nets, net).last().expect("the driver is on its net");
        let each_s =
            rows.into_iter().map(|row| self.responses[row].terminals[output].conductance_s);
        each_s.fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE)
    }
}

impl VictimRc {
    fn peaks(self, response: &Response, own: &[usize]) -> Peaks {
        let decay = self.decay(&response.steps_s);
        let mut edges_v: BTreeMap<usize, [Swing; 2]> = BTreeMap::new();
        for (&pin, charges) in &response.edges {
            let edge_v = |steps: Range<usize>| {
                let swings_v = own.iter().map(|&at| decay.swing_v(&charges[at], steps.clone()));
                swings_v.fold([0.0; 2], plus)
            };
            let halves = [0..response.return_step, response.return_step..response.steps_s.len()];
            edges_v.insert(pin, halves.map(edge_v));
        }
        let pulse_v = |moved: usize| -> f64 {
            let terminal = &response.terminals[moved];
            let on_terminal = |&at: &usize| {
                let [down_v, up_v] = decay.swing_v(&terminal.pulse[at], 0..response.return_step);
                down_v.max(up_v).max(terminal.steady_a[at] / self.conductance_s)
            };
            own.iter().filter(|&&at| at != moved).map(on_terminal).sum()
        };
        let leakage_a: f64 = own.iter().map(|&at| response.terminals[at].leakage_a).sum();
        Peaks {
            edges_v,
            pulses_v: (0..response.terminals.len()).map(pulse_v).collect(),
            leakage_v: leakage_a / self.conductance_s,
        }
    }

    fn decay(self, steps_s: &[f64]) -> Decay {
        let step = |step_s: &f64| {
            let taus = step_s * self.conductance_s / self.capacitance_f;
            let lost = -(-taus).exp_m1();
            let spread = if taus > 0.0 { lost / taus } else { 1.0 };
            DecayStep { kept: 1.0 - lost, volts_per_coulomb: spread / self.capacitance_f }
        };
        Decay(steps_s.iter().map(step).collect())
    }
}

/// How a victim's voltage follows a current, step by step.
struct Decay(Vec<DecayStep>);

struct DecayStep {
    kept: f64,
    volts_per_coulomb: f64,
}

impl Decay {
    /// A swing one way is not set against a later one the other way: the real driver undoes it sooner.
    fn swing_v(&self, charges_c: &[f32], steps: Range<usize>) -> Swing {
        [-1.0, 1.0].map(|sign: f64| {
            let mut now_v: f64 = 0.0;
            let mut peak_v: f64 = 0.0;
            for (step, &charge_c) in self.0.iter().zip(charges_c).take(steps.end).skip(steps.start)
            {
                let added_v = sign * f64::from(charge_c) * step.volts_per_coulomb;
                now_v = (now_v * step.kept + added_v).max(0.0);
                peak_v = peak_v.max(now_v);
            }
            peak_v
        })
    }
}
