//! The path from one stage of a synchroniser to the next, and how long a change takes on it.

use std::collections::{BTreeMap, BTreeSet};

use crate::engine::Engine;
use crate::experiment::cutout::wiring::{Wiring, transistors};
use crate::experiment::cutout::{Cutout, Excitation, Surroundings, is_at_rest};
use crate::experiment::evidence::Doubt;
use crate::experiment::fo4::Fo4;
use crate::experiment::pattern::gate_output;
use crate::experiment::pvt::Pvt;
use crate::experiment::settling::run_until_settled;
use crate::experiment::testbench::WatchedDeck;
use crate::netlist::{Chip, GateId, InstanceId, Net, Netlist, Purpose, TerminalId};
use crate::spice::{Analysis, Job, Measure, Trace};
use crate::tech::Fidelity;

/// Seeded values of the other inputs, among which one must let the change through.
const TRIES: usize = 4096;

#[derive(Clone, Debug)]
pub struct Hop {
    /// The output of the earlier stage.
    pub from: Net,
    pub launcher: InstanceId,
    /// The data pin of the later one.
    pub pin: TerminalId,
    /// Whether gates lie between them.
    pub has_gates: bool,
    /// A value for every source, under which `pin` follows `from`.
    sides: Vec<bool>,
}

/// From the clock of one stage to the data pin of the next, in the slower direction.
#[derive(Clone, Debug)]
pub struct HopDelay {
    pub delay_s: f64,
    pub deck: String,
}

fn cone(logic: &Netlist, root: Net) -> BTreeSet<Net> {
    let mut found = BTreeSet::new();
    let mut ahead = vec![root];
    while let Some(net) = ahead.pop() {
        if found.insert(net) {
            ahead.extend(logic.driver(net).iter().flat_map(|&gate| &logic.gates[gate].inputs));
        }
    }
    found
}

/// The value of the last net of a cone. Only the cone is evaluated, as the chip may be large.
fn value(logic: &Netlist, cone: &BTreeSet<Net>, sources: &[bool]) -> bool {
    let mut values: BTreeMap<Net, bool> = BTreeMap::new();
    for &net in cone {
        let of_gate = |gate: GateId| gate_output(logic, gate, |pin| values[&pin]);
        let value = logic.driver(net).map_or_else(|| sources[net], of_gate);
        values.insert(net, value);
    }
    values.pop_last().is_some_and(|(_, value)| value)
}

/// Values of the sources under which `to` follows `from`.
fn sensitised(logic: &Netlist, from: Net, to: Net) -> Option<Vec<bool>> {
    let cone = cone(logic, to);
    if !cone.contains(&from) {
        return None;
    }
    let mut rng = fastrand::Rng::with_seed(1);
    let mut sources = vec![false; logic.input_count()];
    for _ in 0..TRIES {
        let [low, high] = [false, true].map(|level| {
            sources[from] = level;
            value(logic, &cone, &sources)
        });
        if low != high {
            return Some(sources);
        }
        for &net in cone.range(..Net::new(logic.input_count())) {
            sources[net] = rng.bool();
        }
    }
    None
}

/// Where a register's clock comes from, before any buffers and inverters.
#[derive(PartialEq)]
pub struct ClockTap {
    pub net: Net,
    /// Whether the register loads as that net falls.
    pub is_inverted: bool,
}

pub fn clock_tap(chip: &Chip, register: InstanceId) -> Option<ClockTap> {
    let terminals = &chip.instances[register].terminals;
    let clock = terminals.iter().find(|terminal| terminal.purpose == Purpose::Clock)?;
    let loads_when_low = chip.instances[register].master.behaviours.first()?.clock.function.at(0);
    let mut tap = ClockTap { net: chip.wires[clock.wire].net?, is_inverted: loads_when_low };
    while let Some(gate) = chip.logic.driver(tap.net) {
        let [input] = chip.logic.gates[gate].inputs[..] else { break };
        let inverts = chip.logic.kind_of(gate).function.at(0);
        tap = ClockTap { net: input, is_inverted: tap.is_inverted != inverts };
    }
    Some(tap)
}

impl Hop {
    /// Between the registers that have these outputs. Fails with the reason.
    pub fn new(wiring: &Wiring, from: Net, to: Net) -> Result<Hop, String> {
        let chip = wiring.chip;
        let register = |net: Net| {
            let instance =
                chip.sources[net].instance.filter(|&it| chip.instances[it].is_register());
            instance.ok_or_else(|| format!("{} is no register", chip.net_name(net)))
        };
        let launcher = register(from)?;
        let instance = register(to)?;
        let terminals = 0..chip.instances[instance].terminals.len();
        let pins = terminals.map(|terminal| TerminalId { instance, terminal });
        let mut data_pins = pins.filter(|&pin| wiring.terminal(pin).purpose == Purpose::Data);
        let hop = |pin: TerminalId| {
            let net = wiring.net_on(pin)?;
            let sides = sensitised(&chip.logic, from, net)?;
            Some(Hop { from, launcher, pin, has_gates: net != from, sides })
        };
        data_pins.find_map(hop).ok_or_else(|| {
            let [from, to] = [from, to].map(|net| chip.net_name(net));
            format!("no input was found that lets {from} through to a data pin of {to}")
        })
    }

    /// Whether the deck holds the earlier stage. If not, an ideal edge stands for its output.
    pub fn has_launcher(&self, wiring: &Wiring, pvt: Pvt) -> bool {
        transistors(pvt.tech, &wiring.chip.instances[self.launcher]).is_some()
    }

    /// For a rising output, and a falling one.
    pub fn cutouts(&self, wiring: &Wiring, pvt: Pvt, fo4: Fo4) -> Result<[Cutout; 2], String> {
        let target = wiring.net_on(self.pin).expect("a net leads to the pin");
        let [rising, falling] = [false, true].map(|level| {
            let mut before = self.sides.clone();
            before[self.from] = level;
            let excitation = Excitation::of(before, vec![self.from]);
            let surroundings = Surroundings { wiring, tech: pvt.tech, fo4, is_bare: false };
            Cutout::new(surroundings, &excitation, target, Some(self.pin))
        });
        Ok([rising?, falling?])
    }
}

/// One for each cutout.
pub fn delays(
    engine: &Engine,
    chip: &Chip,
    pvt: Pvt,
    fo4: Fo4,
    cutouts: &[&Cutout],
) -> Vec<Result<HopDelay, Doubt>> {
    let start_s = Cutout::start_s(fo4);
    let level_v = pvt.conditions.vdd_v / 2.0;
    let job = |cutout: &Cutout, stretch: f64| {
        let WatchedDeck { deck, watch } = cutout.deck(pvt, fo4, Fidelity::Exact, |_| 0.0);
        let stop_s = start_s + 2.0 * stretch * cutout.transit_s(fo4);
        deck.finish(Analysis::Transient(fo4.timebase(stop_s)), watch)
    };
    let read = |cutout: &Cutout, job: &Job, trace: &Trace| {
        let wave = trace.wave(&cutout.pin_node);
        let has_arrived = pvt.conditions.in_band(wave.at(wave.end_s()), cutout.target().after);
        let arrival_s = wave.crossings(level_v).next_back()?;
        let title = "From the clock of one stage to the data pin of the next.".to_string();
        let notes = [vec![title, pvt.describe()], cutout.legend(chip)].concat();
        let measure = Measure::Delay { start_s, node: cutout.pin_node.clone(), level_v };
        let deck = job.standalone(&notes, Some(&measure));
        let delay = HopDelay { delay_s: arrival_s - start_s, deck };
        (has_arrived && is_at_rest(trace, pvt, fo4)).then_some(delay)
    };
    let results = run_until_settled(
        engine,
        "stage to stage",
        cutouts,
        |cutout, stretch| job(cutout, stretch),
        |cutout, _, job, trace| read(cutout, job, trace),
    );
    let lost = || Doubt::new("a change does not reach the next stage");
    results.into_iter().map(|result| result?.ok_or_else(lost)).collect()
}
