//! Real metastability: a latch whose two inputs are released so nearly together that it hovers.
//!
//! The balance holds only for the very time steps of the run that found it. So the latch is
//! balanced on its own, with a load, and its recorded output then drives the circuit.

use std::ops::Range;
use std::sync::Arc;

use super::stimulus::Stimulus;
use super::trial::Trial;
use crate::engine::Engine;
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::Doubt;
use crate::experiment::settling::run_until_settled;
use crate::experiment::testbench::{Testbench, terminals};
use crate::logic::Trit;
use crate::netlist::{Builder, Net, Spec};
use crate::spice::{Analysis, Conditions, Job, Trace, Wave};
use crate::tech::Fidelity;

/// The skew ends within 2^-36 of an edge: some 25 time constants of hovering.
const HALVINGS: usize = 36;
/// The loads on the output and on the other node, in inverter inputs. They differ, as in use.
const LOADS: [f64; 2] = [6.0, 5.0];
/// The time allowed, in fan-out-of-four delays.
const DURATION_FO4: f64 = 45.0;
/// The recordings are kept to within this.
const TOLERANCE_V: f64 = 5e-4;
/// The time constant is read between these shares of the supply, where divergence is exponential.
const LINEAR: [f64; 2] = [1e-4, 2e-2];

#[derive(Clone, Debug)]
pub struct LatchResult {
    /// The regeneration time constant.
    pub tau_s: f64,
    /// From when to when the output was between the bands, whichever way it then fell.
    pub undecided_s: Range<f64>,
    /// The output when it resolves to 0, and to 1.
    pub waves: [Arc<Wave>; 2],
}

impl LatchResult {
    /// The slice of `input` under each of its outcomes.
    pub fn trials(&self, circuit: &Circuit, input: &[Trit]) -> Vec<Trial> {
        let trial =
            |wave: &Arc<Wave>| Trial::on_slice(circuit, input, Stimulus::Latch(wave.clone()));
        self.waves.iter().map(trial).collect()
    }

    pub fn balance(engine: &Engine, bench: &Testbench) -> Result<LatchResult, Doubt> {
        let half = LatchHalf::new(bench)?;
        let mut results = run_until_settled(
            engine,
            "latch",
            &[half],
            |half, stretch| job(bench, half, stretch),
            |_, _, _, trace| read(bench.conditions(), trace),
        );
        let latch = results.remove(0)?;
        latch.ok_or_else(|| {
            Doubt::new(
                "the latch that serves as a source of real metastability could not be made to \
             hover and then resolve",
            )
        })
    }
}

/// One of the two cross-coupled gates.
struct LatchHalf {
    circuit: Circuit,
    /// The input level at which it lets go of the loop.
    release: bool,
}

impl LatchHalf {
    fn new(bench: &Testbench) -> Result<LatchHalf, Doubt> {
        for (gate, release) in [("NAND2_X1", true), ("NOR2_X1", false)] {
            let mut builder = Builder::new("latch");
            let pins = ["loop", "hold"].map(|name| builder.input(name, None)[0]);
            let net = builder.cell(gate, &pins);
            builder.output("q", None, vec![net]);
            if let Ok(netlist) = bench.pvt.tech.map(&builder.finish()) {
                let circuit = Circuit::new(netlist, Spec::Closure { max_m: 1 });
                return Ok(LatchHalf { circuit, release });
            }
        }
        Err(Doubt::new(
            "the library has no NAND or NOR gate from which to build a latch, as a source of real \
             metastability",
        ))
    }
}

fn job(bench: &Testbench, half: &LatchHalf, stretch: f64) -> Job {
    let LatchHalf { circuit: half, release } = half;
    let release = *release;
    let conditions = bench.conditions();
    let edge_s = bench.fo4.edge_s();
    let mut deck = bench.pvt.deck(Fidelity::Exact);
    deck.hold("skew", 0.0);
    for (side, load) in LOADS.into_iter().enumerate() {
        let node = |net: Net| match net.index() {
            0 => format!("q{}", 1 - side),
            _ if net == half.outputs[0] => format!("q{side}"),
            _ => format!("w{side}_{net}"),
        };
        for (gate, wiring) in half.netlist.gates.iter_enumerated() {
            let kind = half.netlist.kind_of(gate);
            let cell = bench.pvt.cell_of(kind);
            let pins = wiring.inputs.iter().map(|&net| node(net));
            let nodes = terminals(cell, kind, pins, &node(half.netlist.net_of(gate)));
            deck.place(cell, &nodes, None);
        }
        deck.capacitor(&format!("q{side}"), load * bench.fo4.pin_f);
        // A formula moves its edge smoothly with the skew, which a source with corners would not.
        let ramp = format!("min(1,max(0,time/{edge_s:e}-2-{side}*v(skew)))");
        let from_v = conditions.rail_v(!release);
        let to_v = conditions.rail_v(release);
        deck.formula(
            &node(half.netlist.inputs[1].nets[0]),
            &format!("{from_v}+({})*{ramp}", to_v - from_v),
        );
    }
    let time = bench.fo4.timebase(stretch * DURATION_FO4 * bench.fo4.delay_s);
    let analysis = Analysis::Balance {
        time,
        source: "vskew".into(),
        threshold_v: conditions.vdd_v / 2.0,
        halvings: HALVINGS,
    };
    deck.finish(analysis, vec!["q0".into()])
}

fn read(conditions: Conditions, trace: &Trace) -> Option<LatchResult> {
    let mut first = trace.wave("q0");
    let restart = trace.axis.windows(2).position(|pair| pair[1] < pair[0])? + 1;
    let second = Wave { points: first.points.split_off(restart) };
    let end_v = |wave: &Wave| wave.at(wave.end_s());
    let mut waves = [first, second];
    waves.sort_by(|a, b| end_v(a).total_cmp(&end_v(b)));
    if !(conditions.in_band(end_v(&waves[0]), false) && conditions.in_band(end_v(&waves[1]), true))
    {
        return None;
    }
    let log_gap = |(time_s, volts): (f64, f64)| {
        (time_s, ((waves[1].at(time_s) - volts).abs() / conditions.vdd_v + 1e-30).ln())
    };
    let gap = Wave::new(waves[0].pairs().map(log_gap));
    let [early_s, late_s] = LINEAR.map(|share| gap.crossings(share.ln()).next_back());
    let leaves =
        |value: bool| waves[usize::from(value)].crossings(conditions.edge_v(value)).next_back();
    let start = waves[0].at(0.0) > conditions.vdd_v / 2.0;
    let released_s = waves[0].crossings(conditions.edge_v(start)).next()?;
    let resolved_s = leaves(false)?.min(leaves(true)?);
    Some(LatchResult {
        tau_s: (late_s? - early_s?) / (LINEAR[1] / LINEAR[0]).ln(),
        undecided_s: released_s..resolved_s,
        waves: waves.each_ref().map(|wave| Arc::new(wave.simplified(TOLERANCE_V))),
    })
}
