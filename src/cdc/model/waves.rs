//! How each net can move within one step, under any delays.
//!
//! The changes of a step come in any order, but for one: a register moves only after the clock
//! that triggers it. So a step is looked at through a *window*, in which each clock is yet to move,
//! moving, or done. Free inputs choose the window, and the model checker tries them all.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Machine;
use super::gates::Blame;
use super::ripple::{AsyncPinLevels, Pass, ripple};
use crate::cdc::design::{Operand, RegisterFunction};
use crate::cdc::solver::{Aig, Bit, InputKind};
use crate::logic::{Algebra, Rails};
use crate::netlist::{Kind, Net};

/// A net within the window. If it can both rise and fall, it can pulse.
#[derive(Clone)]
pub struct StepWave {
    pub start: Bit,
    pub rises: Bit,
    pub falls: Bit,
    pub blame: Rc<Blame>,
}

/// A wave, with the value of its net before the step.
pub struct PinWave {
    pub wave: StepWave,
    pub before: Bit,
}

/// The pass that finds the waves.
struct WavePass<'m, 'a> {
    machine: &'m mut Machine<'a>,
    /// For each source that triggers others, whether it has already moved.
    is_done: BTreeMap<Net, Bit>,
    implicit_clock: StepWave,
}

impl StepWave {
    fn steady(value: Bit) -> StepWave {
        StepWave { start: value, rises: Bit::FALSE, falls: Bit::FALSE, blame: Rc::default() }
    }

    fn inverted_if(self, inverts: bool) -> StepWave {
        if inverts {
            StepWave { start: !self.start, rises: self.falls, falls: self.rises, ..self }
        } else {
            self
        }
    }

    fn rails(&self, aig: &mut Aig) -> Rails<Bit> {
        Rails {
            may_be_zero: aig.or(!self.start, self.falls),
            may_be_one: aig.or(self.start, self.rises),
        }
    }

    /// Whether it has an edge beside the one that takes it from `before` to `after`.
    pub fn has_extra_edge(&self, aig: &mut Aig, before: Bit, after: Bit) -> Bit {
        let rise_is_due = aig.and(!before, after);
        let fall_is_due = aig.and(before, !after);
        let extra_rise = aig.and(self.rises, !rise_is_due);
        let extra_fall = aig.and(self.falls, !fall_is_due);
        aig.or(extra_rise, extra_fall)
    }
}

impl Machine<'_> {
    /// For each net, its wave if one of `roots` follows it.
    pub fn waves(&mut self, roots: impl IntoIterator<Item = Net>) -> Vec<StepWave> {
        let design = self.design;
        let wanted = design.instant_fanin(roots);
        let registers = wanted.iter().filter_map(|&net| design.register(net));
        let clock_nets: Vec<Net> = registers.flat_map(|register| register.clock.nets()).collect();
        let mut is_done = BTreeMap::new();
        for trigger in design.chip.logic.sources_feeding(&clock_nets) {
            is_done.insert(trigger, self.aig.input(InputKind::Choice));
        }
        let mut waves: Vec<StepWave> = vec![StepWave::steady(Bit::FALSE); self.before.len()];
        let mut window = WavePass {
            implicit_clock: StepWave::steady(self.implicit_clock[1]),
            machine: self,
            is_done,
        };
        let mut ports: BTreeSet<Net> = design
            .sources()
            .filter(|it| wanted.contains(it) && design.register(*it).is_none())
            .collect();
        let edges: Vec<_> =
            ports.iter().filter_map(|&port| design.launching_edges(port)).flatten().collect();
        for edge in edges {
            ports.insert(edge.clock);
            let choice = || window.machine.aig.input(InputKind::Choice);
            window.is_done.entry(edge.clock).or_insert_with(choice);
        }
        let (timed, untimed): (Vec<Net>, Vec<Net>) =
            ports.into_iter().partition(|&port| design.launching_edges(port).is_some());
        for port in untimed.into_iter().chain(timed) {
            waves[port] = window.port(port, &waves);
        }
        ripple(design, &mut window, waves, &|net| wanted.contains(&net))
    }

    /// The wave of `root` if each source that `is_stable` had its new value all along.
    pub fn wave_without(
        &mut self,
        root: Net,
        waves: &[StepWave],
        is_stable: impl Fn(Net) -> bool,
    ) -> PinWave {
        let logic = &self.design.chip.logic;
        let mut own: FxHashMap<Net, PinWave> = FxHashMap::default();
        for net in logic.fanin(&[root], |_| false) {
            let found = match logic.driver(net) {
                Some(gate) => {
                    let kind = logic.kind_of(gate);
                    let inputs = logic.inputs_of(net);
                    let pins: Vec<&StepWave> =
                        inputs.iter().map(|input| &own[input].wave).collect();
                    let wave = self.gate_wave(kind, &pins);
                    let before = kind.value_in(&mut self.aig, |pin| own[&inputs[pin]].before);
                    PinWave { wave, before }
                }
                None if is_stable(net) => {
                    PinWave { wave: StepWave::steady(self.after[net]), before: self.after[net] }
                }
                None => PinWave { wave: waves[net].clone(), before: self.before[net] },
            };
            own.insert(net, found);
        }
        own.remove(&root).expect("a fan-in holds its root")
    }

    /// The gate is taken as its closure, so its output moves only where a pin can move it.
    fn gate_wave(&mut self, kind: &Kind, pins: &[&StepWave]) -> StepWave {
        let aig = &mut self.aig;
        let start = kind.value_in(aig, |pin| pins[pin].start);
        let rails: Vec<Rails<Bit>> = pins.iter().map(|pin| pin.rails(aig)).collect();
        let mut rises = Bit::FALSE;
        let mut falls = Bit::FALSE;
        for (at, pin) in pins.iter().enumerate() {
            let [against, with] = self.slopes.of_pin(aig, kind, &rails, at);
            let rise_causes = [aig.and(pin.rises, with), aig.and(pin.falls, against), rises];
            let fall_causes = [aig.and(pin.falls, with), aig.and(pin.rises, against), falls];
            rises = aig.some(rise_causes);
            falls = aig.some(fall_causes);
        }
        let moves = aig.or(rises, falls);
        let blames: Vec<&Blame> = pins.iter().map(|pin| &*pin.blame).collect();
        let blame = Rc::new(self.slopes.blame(aig, kind, &rails, &blames, moves));
        StepWave { start, rises, falls, blame }
    }
}

impl WavePass<'_, '_> {
    /// A source that moves as `rises` and `falls` say, unless it is done.
    fn source(&mut self, source: Net, has_begun: Bit, rises: Bit, falls: Bit) -> StepWave {
        let machine = &mut *self.machine;
        let is_done = self.is_done.get(&source).copied().unwrap_or(Bit::FALSE);
        let is_done = machine.aig.and(is_done, has_begun);
        let [rises, falls] =
            [rises, falls].map(|it| machine.aig.every([it, !is_done, machine.is_running]));
        let moves = machine.aig.or(rises, falls);
        let mut blame = Blame::new();
        if moves != Bit::FALSE {
            blame.insert(machine.origins.of_change[source], moves);
        }
        let start = machine.aig.mux(is_done, machine.after[source], machine.before[source]);
        StepWave { start, rises, falls, blame: Rc::new(blame) }
    }

    fn port(&mut self, port: Net, waves: &[StepWave]) -> StepWave {
        let machine = &mut *self.machine;
        let design = machine.design;
        let before = machine.before[port];
        let after = machine.after[port];
        if design.is_constant(port) {
            return StepWave::steady(before);
        }
        let has_begun = match design.launching_edges(port) {
            Some(edges) => {
                let is_there =
                    |clock: Net| !machine.aig.xor(waves[clock].start, machine.after[clock]);
                let clocks: Vec<Bit> = edges.iter().map(|edge| edge.clock).map(is_there).collect();
                machine.aig.every(clocks)
            }
            // Two unrelated edges can come one just after the other.
            None if design.clock_sources.contains(&port) => !machine.aig.input(InputKind::Choice),
            None => Bit::TRUE,
        };
        let rises = machine.aig.every([has_begun, !before, after]);
        let falls = machine.aig.every([has_begun, before, !after]);
        self.source(port, has_begun, rises, falls)
    }
}

impl Pass for WavePass<'_, '_> {
    type Value = StepWave;
    const ROUNDS: usize = 2;

    fn resting(&mut self, register: Net) -> StepWave {
        StepWave::steady(self.machine.before[register])
    }

    fn gate(&mut self, net: Net, waves: &[StepWave]) -> StepWave {
        let chip = self.machine.design.chip;
        let kind = chip.logic.kind_of(chip.logic.driver(net).expect("a gate drives it"));
        let pins: Vec<&StepWave> =
            chip.logic.inputs_of(net).iter().map(|&input| &waves[input]).collect();
        self.machine.gate_wave(kind, &pins)
    }

    fn function(&mut self, function: &RegisterFunction, waves: &[StepWave]) -> StepWave {
        let pin = |&operand: &Operand| match operand {
            Operand::Pin { net, .. } => waves[net].clone(),
            Operand::State { .. } => StepWave::steady(self.machine.operand_before(operand)),
            Operand::ImplicitClock => self.implicit_clock.clone(),
        };
        let pins: Vec<StepWave> = function.operands.iter().map(pin).collect();
        self.machine
            .gate_wave(function.kind, &pins.iter().collect::<Vec<_>>())
            .inverted_if(function.inverted)
    }

    fn register(
        &mut self,
        output: Net,
        clock: StepWave,
        _: bool,
        levels: AsyncPinLevels<StepWave>,
    ) -> StepWave {
        let machine = &mut *self.machine;
        let aig = &mut machine.aig;
        let action = &machine.actions[&output];
        let before = machine.before[output];
        let has_arrived = aig.and(clock.start, !clock.falls);
        let has_begun = aig.or(!action.opens, has_arrived);
        let mut rises = aig.and(!before, action.loaded);
        let mut falls = aig.and(before, !action.loaded);
        if let Some(data) = &levels.data {
            let Rails { may_be_zero, may_be_one } = data.rails(aig);
            let stays_forced = aig.and(machine.is_forced[output], action.is_forced);
            let passes = aig.and(action.is_open, !stays_forced);
            let rise_causes = [aig.and(!before, may_be_one), data.rises];
            let fall_causes = [aig.and(before, may_be_zero), data.falls];
            let up = aig.some(rise_causes);
            let down = aig.some(fall_causes);
            // What it does as it closes on M is left to the rule `unsynchronised`.
            let holds = aig.and(!action.is_open, !action.sample.is_m);
            let rise_causes = [aig.and(passes, up), aig.and(holds, rises)];
            let fall_causes = [aig.and(passes, down), aig.and(holds, falls)];
            rises = aig.some(rise_causes);
            falls = aig.some(fall_causes);
        }
        rises = aig.and(rises, has_begun);
        falls = aig.and(falls, has_begun);
        // A set or a reset acts at any moment, and even if it only pulses.
        let [to_zero, to_one] = levels.forces.each_ref().map(|force| force.rails(aig).may_be_one);
        let may_be_one = aig.some([before, rises, to_one]);
        let may_be_zero = aig.some([!before, falls, to_zero]);
        let forced_down = aig.and(to_zero, may_be_one);
        let forced_up = aig.and(to_one, may_be_zero);
        rises = aig.or(rises, forced_up);
        falls = aig.or(falls, forced_down);
        self.source(output, has_begun, rises, falls)
    }
}
