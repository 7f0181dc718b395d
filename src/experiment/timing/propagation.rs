//! Follows one transition through the transistors to one output.
//!
//! Only gates that switch and feed the output are simulated, with their neighbours as loads. A
//! network or a large circuit goes in stages, a comparator or 500 gates at a time, each driven
//! by the waveforms that the stages before it recorded.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::characterise::slew_of_ramp;
use super::critical;
use super::events::{Activity, GateModel, Transition};
use super::search::SlowCandidate;
use crate::engine::{Engine, JobFailure};
use crate::experiment::circuit::{Circuit, WHOLE_LIMIT, ascending};
use crate::experiment::evidence::Doubt;
use crate::experiment::recording::{RecordedSignal, Recording};
use crate::experiment::settling::until_settled;
use crate::experiment::testbench::{Testbench, node};
use crate::logic::Trit;
use crate::netlist::{GateId, Net};
use crate::spice::{Analysis, Job, Measure, Trace, Wave};
use crate::tech::Fidelity;

/// The time allowed is this multiple of the gate-level prediction,
const SLACK_FACTOR: f64 = 1.2;
/// and so many fan-out-of-four delays more.
const SLACK_FO4: f64 = 6.0;
/// Recorded waveforms are handed on to within this share of the supply.
const TOLERANCE: f64 = 0.002;

/// A path is retraced if it ends within so many fan-out-of-four delays of the slowest,
const WINDOW_FO4: f64 = 1.5;
/// and this share of the predicted delay more.
const WINDOW_SHARE: f64 = 0.01;

/// What the nets of a circuit did.
pub type Waves = BTreeMap<Net, Wave>;

/// Which shortcuts a measurement takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shortcuts<'a> {
    /// A slice, on the tuned models.
    All,
    /// The unmodified models, on the paths that were slowest or nearly so in these waveforms. The
    /// other nets replay them.
    Retrace(&'a Waves),
    /// The unmodified models, and the whole circuit if it is small.
    Off,
}

#[derive(Clone, Copy)]
pub struct Propagation<'a> {
    pub bench: Testbench<'a>,
    pub model: &'a GateModel<'a>,
    pub candidate: &'a SlowCandidate,
    /// Further outputs to time in the same transition.
    pub others: &'a [usize],
    pub shortcuts: Shortcuts<'a>,
}

#[derive(Clone, Debug)]
pub struct Arrival {
    /// `None` if the output never crosses: the model saw a pulse that does not form.
    pub delay_s: Option<f64>,
    /// The delays to the other outputs.
    pub others_s: Vec<Option<f64>>,
    /// Of a circuit that is not small, all that is needed to retrace it.
    pub waves: Arc<Waves>,
    pub gates: usize,
    pub stages: usize,
    /// Kept only for a run on the unmodified models.
    pub record: Option<DelayRecord>,
}

#[derive(Clone, Debug)]
pub struct DelayRecord {
    /// The deck of the last stage.
    pub deck: String,
    /// The waveforms along the slow path.
    pub recording: Recording,
}

struct PropagationStage {
    /// The gates whose outputs count, and those with their neighbours.
    active: Vec<GateId>,
    gates: Vec<GateId>,
    /// How many stages must run before it.
    level: usize,
}

/// A propagation under way.
struct Wavefront<'a> {
    propagation: Propagation<'a>,
    activity: Activity,
    stages: Vec<PropagationStage>,
    stretch: f64,
    waves: Waves,
    /// Whether everything so far ran and came to rest.
    settled: Result<bool, JobFailure>,
}

/// Measures all propagations together, a round for each level of stages.
pub fn measure(
    engine: &Engine,
    stage: &str,
    propagations: &[Propagation],
) -> Vec<Result<Arrival, Doubt>> {
    let round = |propagations: &[&Propagation],
                 stretch: f64|
     -> Vec<Result<Option<Arrival>, JobFailure>> {
        let mut all: Vec<Wavefront> =
            propagations.iter().map(|&&propagation| Wavefront::new(propagation, stretch)).collect();
        let levels = all
            .iter()
            .flat_map(|wavefront| &wavefront.stages)
            .map(|stage| stage.level + 1)
            .max()
            .unwrap_or(0);
        for level in 0..levels {
            advance(engine, stage, &mut all, level);
        }
        all.iter().map(Wavefront::arrival).collect()
    };
    let results =
        until_settled(propagations, round, |result| !matches!(result, Ok(None))).into_iter();
    results
        .map(|result| {
            result?
                .ok_or_else(|| Doubt::new("the circuit does not come to rest after a transition"))
        })
        .collect()
}

fn advance(engine: &Engine, name: &str, all: &mut [Wavefront], level: usize) {
    let alive =
        all.iter().enumerate().filter(|(_, wavefront)| matches!(wavefront.settled, Ok(true)));
    let due: Vec<(usize, &PropagationStage)> = alive
        .flat_map(|(index, wavefront)| {
            wavefront
                .stages
                .iter()
                .filter(|stage| stage.level == level)
                .map(move |stage| (index, stage))
        })
        .collect();
    let results = engine.run(
        name,
        &due,
        |&(index, stage)| all[index].job(stage),
        |&(index, stage), _, trace| all[index].read(stage, trace),
    );
    let owners: Vec<usize> = due.iter().map(|&(index, _)| index).collect();
    for (index, result) in owners.into_iter().zip(results) {
        match result {
            Ok(Some(waves)) => all[index].waves.extend(waves),
            Ok(None) => all[index].settled = all[index].settled.clone().and(Ok(false)),
            Err(failure) => all[index].settled = Err(failure),
        }
    }
}

impl Propagation<'_> {
    fn outputs(&self) -> Vec<Net> {
        let all = [self.candidate.output].into_iter().chain(self.others.iter().copied());
        all.map(|output| self.bench.circuit.outputs[output]).collect()
    }

    fn fidelity(&self) -> Fidelity {
        if matches!(self.shortcuts, Shortcuts::All) { Fidelity::Tuned } else { Fidelity::Exact }
    }

    /// The gates that see a pin switch, and feed an output through such gates.
    fn switching(&self, activity: &Activity) -> Vec<GateId> {
        let netlist = &self.bench.circuit.netlist;
        let switching = |net: Net| {
            netlist.driver(net).is_some_and(|gate| {
                netlist.gates[gate].inputs.iter().any(|&pin| !activity.of(pin).is_empty())
            })
        };
        self.bench.circuit.cone(&self.outputs(), switching)
    }

    fn slowest_paths(&self, waves: &Waves) -> Vec<GateId> {
        let fo4 = self.bench.fo4;
        let level_v = self.bench.conditions().vdd_v / 2.0;
        let Transition { before, after } = &self.candidate.transition;
        let crossings_s = |net: Net| match waves.get(&net) {
            Some(wave) => wave.crossings(level_v).collect(),
            None if before.get(net.index()) != after.get(net.index()) => {
                vec![fo4.origin_s()]
            }
            None => Vec::new(),
        };
        let window_s = WINDOW_FO4 * fo4.delay_s + WINDOW_SHARE * self.candidate.predicted_s;
        let netlist = &self.bench.circuit.netlist;
        critical::gates(netlist, crossings_s, self.outputs()[0], window_s, fo4.delay_s)
    }
}

impl<'a> Wavefront<'a> {
    fn new(propagation: Propagation<'a>, stretch: f64) -> Wavefront<'a> {
        let mut activity = Activity::default();
        propagation.model.simulate(
            &propagation.candidate.transition,
            propagation.candidate.inertia,
            &mut activity,
        );
        let circuit = propagation.bench.circuit;
        let stages = match propagation.shortcuts {
            Shortcuts::Off if circuit.is_small() => {
                vec![PropagationStage { active: circuit.cells(), gates: circuit.cells(), level: 0 }]
            }
            Shortcuts::Retrace(waves) => stages(circuit, &propagation.slowest_paths(waves)),
            _ => stages(circuit, &propagation.switching(&activity)),
        };
        let waves = match propagation.shortcuts {
            Shortcuts::Retrace(waves) => waves.clone(),
            _ => Waves::new(),
        };
        Wavefront { propagation, activity, stages, stretch, waves, settled: Ok(true) }
    }

    fn origin_s(&self) -> f64 {
        self.propagation.bench.fo4.origin_s()
    }

    /// The model may have been characterised at another speed.
    fn scale(&self) -> f64 {
        self.propagation.bench.fo4.delay_s / self.propagation.model.fo4.delay_s
    }

    fn job(&self, stage: &PropagationStage) -> Job {
        let bench = &self.propagation.bench;
        let moves = |net: &Net| self.waves.contains_key(net) || !self.activity.of(*net).is_empty();
        let moving: Vec<Net> = bench.boundary(&stage.gates).into_iter().filter(moves).collect();
        let fidelity = self.propagation.fidelity();
        let mut deck = bench.wire(&stage.gates, &self.activity.before, &moving, fidelity, None);
        if fidelity == Fidelity::Tuned {
            bench.screen(&mut deck);
        }
        for &net in &moving {
            match (self.waves.get(&net), bench.circuit.netlist.driver(net)) {
                (Some(wave), _) => deck.replay(&node(net), wave),
                (None, Some(_)) => deck.replay(&node(net), &self.predicted(net)),
                (None, None) => deck.drive(&node(net), &self.predicted(net)),
            }
        }
        let nets = || stage.active.iter().map(|&gate| bench.circuit.netlist.net_of(gate));
        let last_s =
            nets().chain(moving).filter_map(|net| self.activity.last_s(net)).fold(0.0, f64::max);
        let stop_s = self.origin_s()
            + self.stretch
                * bench.fo4.patience
                * (SLACK_FACTOR * last_s * self.scale() + SLACK_FO4 * bench.fo4.delay_s);
        deck.finish(Analysis::Transient(bench.fo4.timebase(stop_s)), nets().map(node).collect())
    }

    /// The model's idea of a net: exact for a primary input, and good enough for a load's far pin.
    fn predicted(&self, net: Net) -> Wave {
        let toggles = self.activity.of(net);
        let level_v = |count: usize| {
            self.propagation
                .bench
                .conditions()
                .rail_v(self.activity.before[net] != (count % 2 == 1))
        };
        let mut points = vec![(0.0, level_v(0))];
        for (index, toggle) in toggles.iter().enumerate() {
            let neighbours = [index.wrapping_sub(1), index + 1]
                .into_iter()
                .filter_map(|other| toggles.get(other));
            let room_s = neighbours
                .map(|other| 0.9 * (other.time_s - toggle.time_s).abs())
                .fold(f64::MAX, f64::min);
            let ramp_s = (toggle.slew_s / slew_of_ramp(1.0))
                .min(room_s)
                .min(self.propagation.model.fo4.edge_s() + toggle.time_s.max(0.0));
            let at = |offset: f64| {
                self.origin_s() + (toggle.time_s.max(0.0) + offset * ramp_s) * self.scale()
            };
            points.extend([(at(-0.5), level_v(index)), (at(0.5), level_v(index + 1))]);
        }
        Wave::new(points)
    }

    /// The waveforms of a stage's gates, if they all came to rest at their new values.
    fn read(&self, stage: &PropagationStage, trace: &Trace) -> Option<Waves> {
        let bench = &self.propagation.bench;
        let outputs = self.propagation.outputs();
        let mut waves = Waves::new();
        for (&gate, name) in stage.active.iter().zip(&trace.names) {
            let net = bench.circuit.netlist.net_of(gate);
            let wave = trace.wave(name);
            let mut tail = wave
                .points
                .iter()
                .filter(|point| point.time_s >= wave.end_s() - bench.fo4.edge_s());
            if !tail.all(|point| {
                bench.conditions().deviation_v(point.volts, self.activity.after(net))
                    < bench.conditions().vdd_v / 4.0
            }) {
                return None;
            }
            if outputs.contains(&net) {
                waves.insert(net, wave);
            } else if self.stages.len() > 1
                || !bench.circuit.is_small()
                || self.propagation.fidelity() == Fidelity::Exact
            {
                waves.insert(net, wave.simplified(TOLERANCE * bench.conditions().vdd_v));
            }
        }
        Some(waves)
    }

    fn crossing_s(&self, net: Net) -> Option<f64> {
        self.waves.get(&net)?.crossings(self.propagation.bench.conditions().vdd_v / 2.0).next_back()
    }

    fn arrival(&self) -> Result<Option<Arrival>, JobFailure> {
        let outputs = self.propagation.outputs();
        let delay_s = |&net: &Net| self.crossing_s(net).map(|time_s| time_s - self.origin_s());
        if !self.settled.clone()? {
            return Ok(None);
        }
        let mut record = None;
        if self.propagation.fidelity() == Fidelity::Exact {
            record = self.stages.last().map(|last| self.record(last, outputs[0]));
        }
        Ok(Some(Arrival {
            delay_s: delay_s(&outputs[0]),
            others_s: outputs[1..].iter().map(delay_s).collect(),
            waves: Arc::new(self.waves.clone()),
            gates: self.stages.iter().map(|stage| stage.active.len()).sum(),
            stages: self.stages.len(),
            record,
        }))
    }

    fn record(&self, last: &PropagationStage, output: Net) -> DelayRecord {
        let bench = &self.propagation.bench;
        let netlist = &bench.circuit.netlist;
        let input = self.propagation.candidate.transition.spell(netlist);
        let measure = Measure::Delay {
            start_s: self.origin_s(),
            node: node(output),
            level_v: bench.conditions().vdd_v / 2.0,
        };
        let mut notes =
            bench.notes(format!("Delay to {} on {input}", netlist.net_name(output)), &last.gates);
        if self.stages.len() > 1 {
            notes.push(format!(
                "The last of {} stages; sources replay the others.",
                self.stages.len()
            ));
        }
        let path: Vec<Net> =
            std::iter::successors(Some(output), |&net| self.latest_pin(net)).collect();
        let time_s: Vec<f64> = self.wave(output).points.iter().map(|point| point.time_s).collect();
        let signal = |&net: &Net| {
            let wave = self.wave(net);
            RecordedSignal {
                name: netlist.net_name(net),
                demanded: Trit::from(self.activity.after(net)),
                volts: time_s.iter().map(|&at| wave.at(at)).collect(),
            }
        };
        let mut along: Vec<RecordedSignal> = path.iter().rev().map(signal).collect();
        let outputs: Vec<RecordedSignal> = along.pop().into_iter().collect();
        let stimuli: Vec<RecordedSignal> = along.drain(..along.len().min(1)).collect();
        let time_s = Some(time_s.iter().map(|at| at - self.origin_s()).collect());
        DelayRecord {
            deck: self.job(last).standalone(&notes, Some(&measure)),
            recording: Recording { input, time_s, stimuli, outputs, inner: along },
        }
    }

    /// The pin of the driver of `net` that last switched before the net did.
    fn latest_pin(&self, net: Net) -> Option<Net> {
        let bench = &self.propagation.bench;
        let netlist = &bench.circuit.netlist;
        let until_s = self.crossing_s(net)? + bench.fo4.delay_s / 4.0;
        let level_v = bench.conditions().vdd_v / 2.0;
        let switched_s = |pin: Net| self.wave(pin).crossings(level_v).rfind(|&at_s| at_s < until_s);
        let pins = netlist.gates[netlist.driver(net)?].inputs.iter();
        let switched = pins.filter_map(|&pin| Some((pin, switched_s(pin)?)));
        switched.max_by(|(_, a), (_, b)| a.total_cmp(b)).map(|(pin, _)| pin)
    }

    fn wave(&self, net: Net) -> Wave {
        self.waves.get(&net).cloned().unwrap_or_else(|| self.predicted(net))
    }
}

/// Cuts the `active` gates into stages, in an order in which they can run.
fn stages(circuit: &Circuit, active: &[GateId]) -> Vec<PropagationStage> {
    let netlist = &circuit.netlist;
    let is_active =
        |net: Net| netlist.driver(net).is_some_and(|gate| active.binary_search(&gate).is_ok());
    let blocks = active.chunk_by(|&a, &b| netlist.gates[a].block == netlist.gates[b].block);
    let mut stages: Vec<PropagationStage> = Vec::new();
    for group in blocks.flat_map(|block| block.chunks(WHOLE_LIMIT)) {
        // Quiet pins keep their real drivers, which give a little when the gate switches.
        let supported = circuit.with_drivers(group, |net| !is_active(net));
        let gates = ascending(circuit.with_readers(group).into_iter().chain(supported));
        let feeders = circuit.with_drivers(group, |_| true);
        let before = stages
            .iter()
            .filter(|stage| feeders.iter().any(|gate| stage.active.binary_search(gate).is_ok()));
        let level = before.map(|stage| stage.level + 1).max().unwrap_or(0);
        stages.push(PropagationStage { active: group.to_vec(), gates, level });
    }
    stages
}
