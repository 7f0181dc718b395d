//! Whether a pulse upsets the register that it reaches.
//!
//! The register itself loads the net in whatever state the logic has. Copies of it see the same
//! voltage through an ideal follower, each in a state that the pulse would change.

use crate::experiment::cutout::wiring::{Wiring, transistors};
use crate::experiment::cutout::{Cutout, PlacedCell, ideal_edge};
use crate::experiment::flip_flop::register::rail;
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::netlist::{Purpose, TerminalId};
use crate::spice::{Deck, Trace};
use crate::tech::{Cell, Resting, Technology};

/// A data pin needs a clock edge. Copies get theirs so many fan-out-of-four delays after the middle
/// of the pulse: first at a usual set-up time, which catches any wide pulse, and then around it.
pub const CLOCK_OFFSETS_FO4: [&[f64]; 2] = [&[0.9], &[-0.4, 0.0, 0.3, 0.6, 1.2, 1.6, 2.2, 3.0]];
const FOLLOWER: &str = "pin";

/// A state in which the pulse would leave a trace.
struct Vulnerable {
    state: Resting,
    /// The first output in the end, without the pulse.
    due: bool,
}

pub struct Receiver {
    cell: String,
    pin: usize,
    /// The clock that samples it, if it is a data pin.
    clock: Option<usize>,
    states: Vec<Vulnerable>,
    /// On each output.
    load_f: Vec<f64>,
}

/// The first output after these inputs have changed in turn.
fn outcome(states: &[Resting], start: usize, pins: &[usize]) -> Option<bool> {
    let end = pins.iter().try_fold(start, |state, &pin| states[state].next[pin])?;
    Some(states[end].outputs[0])
}

/// At most one for each stored value. `clean` and `pulsed` are the inputs that change in turn.
fn vulnerable(cell: &Cell, level: bool, clean: &[usize], pulsed: &[usize]) -> Vec<Vulnerable> {
    let states = cell.resting_states();
    let find = |stored: bool| {
        let differs = |(start, state): (usize, &Resting)| {
            let due = outcome(&states, start, clean)?;
            let fits = state.inputs[pulsed[0]] == level && state.outputs[0] == stored;
            let is_upset = outcome(&states, start, pulsed)? != due;
            (fits && is_upset).then(|| Vulnerable { state: state.clone(), due })
        };
        states.iter().enumerate().filter_map(differs).min_by_key(|it| it.due != stored)
    };
    let mut found: Vec<Vulnerable> = [false, true].into_iter().filter_map(find).collect();
    found.sort_by_key(|it| it.due != it.state.outputs[0]);
    found
}

fn output_node(copy: usize, output: usize) -> String {
    format!("q{copy}_{output}")
}

impl Receiver {
    /// Fails with the reason if an upset cannot be told.
    pub fn new(
        wiring: &Wiring,
        tech: &Technology,
        fo4: Fo4,
        cutout: &Cutout,
        contact: Option<TerminalId>,
    ) -> Result<Receiver, String> {
        let contact = contact.ok_or("a port has no register behind it")?;
        let instance = wiring.instance(contact);
        let terminal = wiring.terminal(contact);
        let undrawn = || format!("{} is no register with transistors", instance.master.name);
        if !instance.is_register() {
            return Err(undrawn());
        }
        let cell = transistors(tech, instance).ok_or_else(undrawn)?;
        let pin = cell.input(&terminal.pin).ok_or_else(undrawn)?;
        let clock = instance.terminals.iter().find(|it| it.purpose == Purpose::Clock);
        let clock = match clock {
            Some(clock) if terminal.purpose == Purpose::Data => cell.input(&clock.pin),
            _ => None,
        };
        let target = cutout.target();
        let mut states = match (clock, target.before == target.after) {
            (Some(clock), true) => vulnerable(cell, target.before, &[clock], &[pin, clock, pin]),
            (Some(_), false) => {
                return Err("its data changes in this step, so either value is right".into());
            }
            (None, true) => vulnerable(cell, target.before, &[], &[pin; 2]),
            (None, false) => vulnerable(cell, target.before, &[pin], &[pin; 3]),
        };
        if states.is_empty() {
            return Err("that depends on what its other pins do meanwhile".into());
        } else if clock.is_some() {
            states.truncate(1);
        }
        let load_f = cell.outputs.iter().map(|kind| {
            let terminal = instance.terminals.iter().find(|it| *it.pin == kind.output);
            let net = terminal.and_then(|it| wiring.chip.wires[it.wire].net);
            net.map_or(0.0, |net| wiring.load_f(net, tech, fo4))
        });
        Ok(Receiver { cell: cell.name.clone(), pin, clock, states, load_f: load_f.collect() })
    }

    /// Whether its copies can be placed only once the time of the pulse is known.
    pub fn needs_clock(&self) -> bool {
        self.clock.is_some()
    }

    /// The state of each copy.
    fn copies(&self, clocks_s: &[f64]) -> impl Iterator<Item = &Vulnerable> {
        let count = if self.needs_clock() { clocks_s.len() } else { self.states.len() };
        self.states.iter().cycle().take(count)
    }

    /// Returns the nodes to watch. A data pin gets a copy for each of `clocks_s`.
    pub fn place<'a>(
        &self,
        deck: &mut Deck<'a>,
        pvt: Pvt<'a>,
        fo4: Fo4,
        pin_node: &str,
        clocks_s: &[f64],
    ) -> Vec<String> {
        deck.formula(FOLLOWER, &format!("v({pin_node})"));
        let mut watch = Vec::new();
        for (copy, Vulnerable { state, .. }) in self.copies(clocks_s).enumerate() {
            let mut nodes: Vec<String> = state.inputs.iter().map(|&it| rail(it).into()).collect();
            nodes[self.pin] = FOLLOWER.into();
            if let Some(clock) = self.clock {
                nodes[clock] = format!("k{copy}");
                let edge_s = clocks_s[copy];
                deck.drive(&nodes[clock], &ideal_edge(pvt, fo4, !state.inputs[clock], edge_s));
            }
            for (output, &load_f) in self.load_f.iter().enumerate() {
                let node = output_node(copy, output);
                deck.capacitor(&node, load_f);
                deck.guess(&node, state.outputs[output]);
                nodes.push(node);
            }
            let name = self.cell.clone();
            let levels = state.levels.clone();
            watch.push(output_node(copy, 0));
            watch.extend(PlacedCell { name, nodes, levels, holds_state: true }.place(deck, pvt));
        }
        watch
    }

    /// The output of a copy that ends wrong, or that leaves a value which it should keep.
    pub fn upset_node(&self, trace: &Trace, pvt: Pvt, clocks_s: &[f64]) -> Option<String> {
        let is_upset = |(copy, Vulnerable { state, due }): &(usize, &Vulnerable)| {
            let volts = trace.column(&output_node(*copy, 0));
            let from = if state.outputs[0] == *due { 0 } else { volts.len() - 1 };
            volts[from..].iter().any(|&it| !pvt.conditions.in_band(it, *due))
        };
        self.copies(clocks_s).enumerate().find(is_upset).map(|(copy, _)| output_node(copy, 0))
    }

    /// The output that a plot shows where none is upset.
    pub fn first_node() -> String {
        output_node(0, 0)
    }
}
