//! Cuts the cells of one transition out of a chip.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use super::passive::{Passives, driver_node};
use super::wiring::{Wiring, transistors};
use super::{
    Cutout, Excitation, Feed, IdealEdge, LiveNet, NodeLevel, Phases, PlacedCell, Surroundings,
};
use crate::experiment::flip_flop::register::rail;
use crate::experiment::fo4::Fo4;
use crate::experiment::pattern::to_trits;
use crate::logic::Trit;
use crate::netlist::{Body, Chip, Extracted, InstanceId, Net, Notes, Purpose, TerminalId};
use crate::tech::{Cell, Resting, Technology};

/// A run with more gates on its paths would take minutes.
const MAX_CELLS: usize = 400;
/// So many other readers get transistors, from the target backwards. Further pins are capacitors.
const MAX_LOADS: usize = 12;

struct CutoutBuilder<'a> {
    wiring: &'a Wiring<'a>,
    tech: &'a Technology,
    fo4: Fo4,
    is_bare: bool,
    phases: Phases,
    excitation: &'a Excitation,
    live: Vec<Net>,
    /// The pins that cells in the deck put on live nets.
    connected: BTreeSet<TerminalId>,
    /// How the change reaches each instance that drives a live net.
    feeds: HashMap<InstanceId, Vec<Feed>>,
    states: HashMap<&'a str, Rc<Vec<Resting>>>,
    cutout: Cutout,
    /// For the notes.
    ideal_sources: Vec<String>,
    lumped_pins: BTreeSet<String>,
}

/// The nets whose changes reach `net` through its driver.
fn feeding(wiring: &Wiring, passing: &[Net], net: Net) -> Vec<Net> {
    let chip = wiring.chip;
    let driver = wiring.driver(net).map(|it| wiring.instance(it));
    let inputs = chip.logic.driver(net).map_or(&[][..], |gate| &chip.logic.gates[gate].inputs);
    match driver.map(|instance| (instance, &instance.master.body)) {
        Some((latch, _)) if passing.contains(&source_of(chip, net)) && latch.is_register() => {
            let pins = latch.terminals.iter().filter(|pin| !pin.purpose.is_output());
            pins.filter_map(|pin| chip.wires[pin.wire].net).collect()
        }
        // A register's second output follows its first only in the logic.
        Some((_, Body::Register)) => Vec::new(),
        Some((_, Body::ClockGate { .. })) => inputs.iter().copied().take(1).collect(),
        _ => inputs.to_vec(),
    }
}

/// The source that the output of a register shows.
fn source_of(chip: &Chip, net: Net) -> Net {
    let logic = &chip.logic;
    logic.driver(net).and_then(|gate| logic.gates[gate].inputs.last().copied()).unwrap_or(net)
}

/// The nets that may change and that feed `target`, each after those that feed it.
fn live_nets(
    wiring: &Wiring,
    during: &[Trit],
    passing: &[Net],
    target: Net,
) -> Result<Vec<Net>, String> {
    let mut live = Vec::new();
    let mut path = if during[target] == Trit::M { vec![target] } else { Vec::new() };
    while let Some(&net) = path.last() {
        let mut inputs = feeding(wiring, passing, net).into_iter();
        match inputs.find(|&it| during[it] == Trit::M && !live.contains(&it)) {
            Some(input) if path.contains(&input) => return Err("it passes a loop".into()),
            Some(input) => path.push(input),
            None => live.extend(path.pop()),
        }
        if live.len() + path.len() > MAX_CELLS {
            return Err(format!("the change passes over {MAX_CELLS} gates"));
        }
    }
    Ok(live)
}

impl Cutout {
    /// `target` is read at `pin`, or else at its port. Fails with the reason if there is no deck.
    pub fn new(
        Surroundings { wiring, tech, fo4, is_bare }: Surroundings,
        excitation: &Excitation,
        target: Net,
        pin: Option<TerminalId>,
    ) -> Result<Cutout, String> {
        let phases = excitation.phases(wiring.chip);
        let live = live_nets(wiring, &phases.during, &excitation.passing, target)?;
        let passives = Passives::extracted(wiring, if is_bare { &[] } else { &live });
        let cutout = Cutout {
            nets: Vec::new(),
            pin_node: passives.node(wiring, target, pin),
            drivers: Vec::new(),
            loads: Vec::new(),
            edges: Vec::new(),
            passives,
            guesses: Vec::new(),
            clocks_itself: false,
            notes: Notes::default(),
        };
        let mut builder = CutoutBuilder {
            wiring,
            tech,
            fo4,
            is_bare,
            phases,
            excitation,
            live: live.clone(),
            connected: BTreeSet::new(),
            feeds: HashMap::new(),
            states: HashMap::new(),
            cutout,
            ideal_sources: Vec::new(),
            lumped_pins: BTreeSet::new(),
        };
        for &net in &live {
            builder.drive(net)?;
        }
        if is_bare {
            for &net in &live {
                builder.load_barely(net, net == target);
            }
        } else {
            for &net in live.iter().rev() {
                builder.load(net);
            }
        }
        let rank = |edge: &IdealEdge| excitation.moving.iter().position(|&it| it == edge.source);
        builder.cutout.edges.sort_by_key(rank);
        if builder.cutout.edges.is_empty() {
            return Err("no edge of a port or a register reaches it".into());
        }
        Ok(builder.finish())
    }
}

impl<'a> CutoutBuilder<'a> {
    fn level(&self, net: Option<Net>) -> bool {
        net.is_some_and(|net| self.phases.before[net] == Trit::One)
    }

    fn place_of(&self, net: Option<Net>) -> Option<usize> {
        self.live.iter().position(|&it| Some(it) == net)
    }

    fn contact(&self, instance: InstanceId, pin: &str) -> Option<TerminalId> {
        let terminals = &self.wiring.chip.instances[instance].terminals;
        let terminal = terminals.iter().position(|it| it.pin.eq_ignore_ascii_case(pin))?;
        Some(TerminalId { instance, terminal })
    }

    fn net_on(&self, instance: InstanceId, pin: &str) -> Option<Net> {
        self.wiring.net_on(self.contact(instance, pin)?)
    }

    fn states(&mut self, cell: &'a Cell) -> Rc<Vec<Resting>> {
        self.states.entry(&cell.name).or_insert_with(|| cell.resting_states().into()).clone()
    }

    /// Puts an input pin on its net, if that is live.
    fn connect(&mut self, instance: InstanceId, pin: &str) -> Option<Feed> {
        let contact = self.contact(instance, pin)?;
        let place = self.place_of(self.wiring.net_on(contact))?;
        self.connected.insert(contact);
        let node = self.cutout.passives.node(self.wiring, self.live[place], Some(contact));
        Some(Feed { pin: pin.into(), node, net: Some(place) })
    }

    /// An output that drives no live net gets its load as one capacitor.
    fn output_nodes(&mut self, instance: InstanceId, cell: &Cell, drives: bool) -> Vec<String> {
        let mut nodes = Vec::new();
        for (index, kind) in cell.outputs.iter().enumerate() {
            let net = self.net_on(instance, &kind.output);
            if let Some(place) = self.place_of(net)
                && drives
            {
                nodes.push(driver_node(self.live[place]));
                continue;
            }
            let node = format!("y{}_{index}", self.cutout.drivers.len() + self.cutout.loads.len());
            let load_f = net.map_or(0.0, |net| self.wiring.load_f(net, self.tech, self.fo4));
            self.cutout.passives.ground(node.clone(), load_f);
            if net.is_some() {
                self.cutout
                    .guesses
                    .push(NodeLevel { node: node.clone(), is_high: self.level(net) });
            }
            nodes.push(node);
        }
        nodes
    }

    /// Where a register rests on these inputs: with the outputs that the logic has, if it can.
    fn resting_levels(
        &mut self,
        instance: InstanceId,
        cell: &'a Cell,
        inputs: &[bool],
    ) -> Vec<(String, bool)> {
        let outputs = cell.outputs.iter().map(|kind| self.net_on(instance, &kind.output));
        let outputs: Vec<bool> = outputs.map(|net| self.level(net)).collect();
        let states = self.states(cell);
        let fitting = states.iter().filter(|state| state.inputs == inputs);
        let best = fitting.min_by_key(|state| state.outputs[0] != outputs[0]);
        best.map(|state| state.levels.clone()).unwrap_or_default()
    }

    /// A cell as the netlist wires it, with its quiet inputs at their rails.
    fn wired(&mut self, instance: InstanceId, cell: &'a Cell, drives: bool) -> PlacedCell {
        let mut nodes = Vec::new();
        let mut inputs = Vec::new();
        let mut feeds = Vec::new();
        for pin in &cell.inputs {
            let level = self.level(self.net_on(instance, pin));
            let feed = self.connect(instance, pin);
            nodes.push(feed.as_ref().map_or(rail(level).into(), |feed| feed.node.clone()));
            inputs.push(level);
            feeds.extend(feed);
        }
        if drives {
            self.feeds.insert(instance, feeds);
        }
        nodes.extend(self.output_nodes(instance, cell, drives));
        let holds_state = self.tech.library.cell(&cell.name).is_none();
        let levels = if holds_state {
            self.resting_levels(instance, cell, &inputs)
        } else {
            cell.node_values(&to_trits(&inputs))
        };
        PlacedCell { name: cell.name.clone(), nodes, levels, holds_state }
    }

    /// A register in a state from which its clock changes `net`. An ideal edge clocks it, unless
    /// the edge that does is on a live net.
    fn launcher(&mut self, driver: TerminalId, cell: &'a Cell, net: Net) -> Option<PlacedCell> {
        let instance = driver.instance;
        let placed = self.wiring.instance(driver);
        let clock = placed.terminals.iter().find(|it| it.purpose == Purpose::Clock)?;
        let pin = cell.input(&clock.pin)?;
        let output = cell.output(&self.wiring.terminal(driver).pin)?;
        let clock_net = self.net_on(instance, &clock.pin);
        let passes = placed.master.body != Body::Register && self.place_of(clock_net).is_some();
        let states = self.states(cell);
        let launches = |state: &&Resting| {
            state.outputs[output] == self.level(Some(net))
                && state.next[pin].is_some_and(|it| states[it].outputs != state.outputs)
                && (!passes || state.inputs[pin] == self.level(clock_net))
        };
        let state = states.iter().find(launches)?;
        let mut resets = placed.terminals.iter().filter(|it| it.purpose == Purpose::Reset);
        let is_cleared = resets.any(|it| {
            self.wiring.chip.wires[it.wire]
                .net
                .is_some_and(|net| self.phases.during[net] == Trit::M)
        });
        let is_clocked_here = self.excitation.is_step
            && !is_cleared
            && self.place_of(clock_net).is_some()
            && self.level(clock_net) == state.inputs[pin];
        self.cutout.clocks_itself |= is_clocked_here;
        let feed = if passes {
            self.connect(instance, &clock.pin)?
        } else if is_clocked_here {
            // That net may come later, and even follow from this one.
            Feed { net: None, ..self.connect(instance, &clock.pin)? }
        } else {
            let source = source_of(self.wiring.chip, net);
            let node = format!("e{net}");
            let to = !state.inputs[pin];
            self.cutout.edges.push(IdealEdge { source, node: node.clone(), to });
            Feed { pin: clock.pin.to_string(), node, net: None }
        };
        let mut nodes: Vec<String> = state.inputs.iter().map(|&it| rail(it).into()).collect();
        nodes[pin] = feed.node.clone();
        nodes.extend(self.output_nodes(instance, cell, true));
        self.feeds.insert(instance, vec![feed]);
        let levels = state.levels.clone();
        Some(PlacedCell { name: cell.name.clone(), nodes, levels, holds_state: true })
    }

    /// Whether a cell drives the net.
    fn place_driver(&mut self, net: Net) -> Result<bool, String> {
        let chip = self.wiring.chip;
        let Some(driver) = self.wiring.driver(net) else {
            return match chip.logic.driver(net) {
                Some(_) => Err(format!("`{}` is driven by no library cell", chip.net_name(net))),
                None => Ok(false),
            };
        };
        if self.feeds.contains_key(&driver.instance) {
            return Ok(true);
        }
        let instance = self.wiring.instance(driver);
        let is_gate = matches!(instance.master.body, Body::Logic(_))
            || self.excitation.passing.contains(&source_of(chip, net));
        let placed = match transistors(self.tech, instance) {
            Some(cell) if is_gate => Some(self.wired(driver.instance, cell, true)),
            Some(_) if self.is_bare && instance.master.body == Body::Register => None,
            Some(cell) => self.launcher(driver, cell, net),
            None => None,
        };
        match placed {
            Some(placed) => self.cutout.drivers.push(placed),
            None if is_gate || self.phases.before[net] == self.phases.after[net] => {
                let cell = &instance.master.name;
                let library = &self.tech.library.label;
                return Err(format!("the {library} cells have no transistors for {cell}"));
            }
            None => {
                self.ideal_sources.push(chip.net_name(net));
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn drive(&mut self, net: Net) -> Result<(), String> {
        let before = self.level(Some(net));
        let after = self.phases.after[net] == Trit::One;
        let is_driven = self.place_driver(net)?;
        let driver = if is_driven { self.wiring.driver(net) } else { None };
        let node = driver_node(net);
        if is_driven {
            self.cutout.guesses.push(NodeLevel { node: node.clone(), is_high: before })
        } else {
            let source = source_of(self.wiring.chip, net);
            self.cutout.edges.push(IdealEdge { source, node: node.clone(), to: after });
        }
        let feeds = driver.map(|it| self.feeds[&it.instance].clone()).unwrap_or_default();
        let earlier = || feeds.iter().filter_map(|feed| Some(&self.cutout.nets[feed.net?]));
        let may_pulse = before == after || feeds.len() > 1 || earlier().any(|it| it.may_pulse);
        let depth = earlier().map(|it| it.depth + 1).max().unwrap_or(0);
        self.cutout.nets.push(LiveNet {
            net,
            node,
            before,
            after,
            driver,
            feeds,
            may_pulse,
            depth,
        });
        Ok(())
    }

    /// A launching register that reads a live net is placed a second time, as a load.
    fn load(&mut self, net: Net) {
        let wiring = self.wiring;
        for reader in wiring.readers(net) {
            if self.connected.contains(&reader) {
                continue;
            }
            let has_room = self.cutout.loads.len() < MAX_LOADS;
            let instance = wiring.instance(reader);
            let cell = transistors(self.tech, instance);
            if let Some(cell) = cell
                && has_room
            {
                let placed = self.wired(reader.instance, cell, false);
                self.cutout.loads.push(placed);
            } else {
                let node = self.cutout.passives.node(wiring, net, Some(reader));
                self.cutout.passives.ground(node, wiring.pin_f(reader, self.tech, self.fo4));
                if self.wiring.ratings(reader, self.tech).capacitance_f.is_none() && cell.is_none()
                {
                    self.lumped_pins.insert(instance.master.name.clone());
                }
            }
        }
        if wiring.extracted(net).is_none() {
            self.cutout.passives.ground(driver_node(net), wiring.wire_f(net, self.tech));
        }
        if wiring.is_output_port(net) {
            let node = self.cutout.passives.node(wiring, net, None);
            self.cutout.passives.ground(node, self.tech.loads.output_f());
        }
    }

    fn load_barely(&mut self, net: Net, is_target: bool) {
        let loads = self.tech.loads;
        let pins = self.wiring.readers(net).filter(|it| self.connected.contains(it)).count();
        let output_f = if is_target { loads.output_f() } else { 0.0 };
        self.cutout.passives.ground(driver_node(net), pins as f64 * loads.wire_f() + output_f);
    }

    fn finish(mut self) -> Cutout {
        let wiring = self.wiring;
        let notes = &mut self.cutout.notes;
        let text = "These nets are driven by ideal edges, as the library has no transistors for a \
             register that could launch them";
        notes.list(text, self.ideal_sources, "");
        notes.list(
            "The input capacitance of these cells is unknown, so that of an inverter was \
             assumed",
            self.lumped_pins,
            "",
        );
        let Some(parasitics) = wiring.parasitics else { return self.cutout };
        let is_whole = |&net: &Net| {
            let has_pins =
                |it: &Extracted| wiring.readers(net).all(|reader| it.pins.contains_key(&reader));
            wiring.extracted(net).is_some_and(has_pins)
        };
        let partial = self.live.iter().filter(|net| !is_whole(net));
        notes.list(
            format!("{} lacks the wires of these nets, or some of them", parasitics.label),
            partial.map(|&net| wiring.chip.net_name(net)),
            "",
        );
        self.cutout
    }
}
