//! What each register does in one step.

use super::gates::{self, Blame, add_blame};
use super::ripple::{AsyncPinLevels, Pass};
use super::sampling::Sampler;
use super::{GraphTooLarge, Machine};
use crate::cdc::design::{Operand, Register, RegisterFunction};
use crate::cdc::solver::{Bit, InputKind};
use crate::logic::{Algebra, Rails};
use crate::netlist::Net;

pub struct Action {
    /// It samples: a flip-flop's clock has its edge, or a latch closes.
    pub edge: Bit,
    /// Its clock comes to the active level, and whether it is there after the step.
    pub opens: Bit,
    pub is_open: Bit,
    /// Its value but for a reset that is asserted in this step.
    pub loaded: Bit,
    /// Whether its set or its reset holds it after the step.
    pub is_forced: Bit,
    /// Its set or its reset is asserted in this step, and whether that changes its value.
    pub is_asserted: Bit,
    pub is_cleared: Bit,
    pub sample: CapturedValue,
    /// Whether it may be metastable after the step.
    pub hangs: Bit,
}

/// The fields of the same names in [`Action`].
#[derive(Clone, Copy)]
struct RegisterEdges {
    opens: Bit,
    edge: Bit,
}

/// What a register gets at its edge.
pub struct CapturedValue {
    pub is_m: Bit,
    /// The origins that make it M through the data pins, and those that do so by releasing a reset.
    pub by_data: Blame,
    pub by_release: Blame,
    /// Whether its data is M before the step, be there an edge or not.
    pub is_data_m: Bit,
    /// Whether its data has the value that it had before the changes.
    pub is_level: Bit,
}

/// The pass that finds the value of each net after the step.
pub struct StepPass<'m, 'a> {
    pub machine: &'m mut Machine<'a>,
    /// The clocks that were read at a cut, with the latch that recalls an edge that came too late.
    pub late_clocks: Vec<LateClock>,
    /// The latches whose data was read at a cut.
    pub late_latches: Vec<Net>,
    pub outcome: Result<(), GraphTooLarge>,
}

pub struct LateClock {
    pub register: Net,
    pub seen: Bit,
    pub is_behind: Bit,
}

impl Pass for StepPass<'_, '_> {
    type Value = Bit;
    const ROUNDS: usize = 1;

    fn resting(&mut self, register: Net) -> Bit {
        self.machine.before[register]
    }

    fn gate(&mut self, net: Net, after: &[Bit]) -> Bit {
        self.machine.gate_after(net, after)
    }

    fn function(&mut self, function: &RegisterFunction, after: &[Bit]) -> Bit {
        self.machine.function_after(function, after)
    }

    fn register(
        &mut self,
        output: Net,
        clock: Bit,
        is_late: bool,
        levels: AsyncPinLevels<Bit>,
    ) -> Bit {
        let machine = &mut *self.machine;
        let register =
            machine.design.register(output).expect("the schedule lists it as a register");
        if levels.is_data_late && !machine.reads_a_latch(register) {
            self.late_latches.push(output);
        }
        let mut was_open = machine.function_before(&register.clock);
        if is_late {
            let is_behind = machine.aig.latch(false);
            self.late_clocks.push(LateClock { register: output, seen: clock, is_behind });
            was_open = machine.aig.xor(was_open, is_behind);
        }
        if self.outcome.is_err() {
            return Bit::FALSE;
        }
        match machine.add_action(output, register, [was_open, clock], levels) {
            Ok(after) => after,
            Err(too_large) => {
                self.outcome = Err(too_large);
                Bit::FALSE
            }
        }
    }
}

impl Machine<'_> {
    pub fn operand_before(&self, operand: Operand) -> Bit {
        match operand {
            Operand::Pin { net, .. } => self.before[net],
            Operand::State { output, inverted } => self.before[output].inverted_if(inverted),
            Operand::ImplicitClock => self.implicit_clock[0],
        }
    }

    pub fn function_before(&mut self, function: &RegisterFunction) -> Bit {
        let pins: Vec<Bit> = function.operands.iter().map(|&it| self.operand_before(it)).collect();
        function.kind.value_in(&mut self.aig, |pin| pins[pin]).inverted_if(function.inverted)
    }

    pub(super) fn gate_after(&mut self, net: Net, after: &[Bit]) -> Bit {
        let chip = self.design.chip;
        let kind = chip.logic.kind_of(chip.logic.driver(net).expect("a gate drives it"));
        let inputs = chip.logic.inputs_of(net);
        kind.value_in(&mut self.aig, |pin| after[inputs[pin]])
    }

    pub(super) fn function_after(&mut self, function: &RegisterFunction, after: &[Bit]) -> Bit {
        let pin = |&operand: &Operand| match operand {
            Operand::Pin { net, .. } => after[net],
            Operand::State { .. } => self.operand_before(operand),
            Operand::ImplicitClock => self.implicit_clock[1],
        };
        let pins: Vec<Bit> = function.operands.iter().map(pin).collect();
        function.kind.value_in(&mut self.aig, |pin| pins[pin]).inverted_if(function.inverted)
    }

    /// Adds the [`Action`] of a register, given the level of its clock before the step and after.
    /// Returns its value after the step.
    fn add_action(
        &mut self,
        output: Net,
        register: &Register,
        [was_open, is_open]: [Bit; 2],
        levels: AsyncPinLevels<Bit>,
    ) -> Result<Bit, GraphTooLarge> {
        let before = self.before[output];
        let was_forced = self.is_forced[output];
        let forced_before =
            register.forces.each_ref().map(|function| self.function_before(function));
        let edges = self.register_edges(register, was_open, is_open);
        let RegisterEdges { opens, edge } = edges;
        let loads = self.aig.and(edge, !was_forced);
        let sampler = Sampler {
            edge,
            clocks: self.origins.clocks[output],
            clock: self.design.clock_of(output),
            is_forced: was_forced,
            sees_clearing: Bit::TRUE,
        };
        let sample = self.sample_register(register, sampler, loads)?;

        // One input serves both for its value at the start and for how an M resolves.
        let initial = self.design.start.values[output];
        let is_open_ended = initial.is_none() || sample.is_m != Bit::FALSE;
        let any_value = if is_open_ended { self.aig.input(InputKind::Choice) } else { Bit::FALSE };
        // An open latch has its data already, unless that comes round a loop through other latches.
        let is_current =
            register.is_latch && !(levels.is_data_late && self.reads_a_latch(register));
        let data = if is_current { before } else { self.function_before(&register.next) };
        let sampled = self.aig.mux(sample.is_m, any_value, data);
        let held = self.forced(forced_before, before);
        let mut loaded = self.aig.mux(loads, sampled, held);
        if initial.is_none() {
            loaded = self.aig.mux(self.is_powered, loaded, any_value);
        }
        if let Some(data) = levels.data {
            loaded = self.aig.mux(is_open, data, loaded);
        }
        let after = self.forced(levels.forces, loaded);

        let is_forced = self.aig.some(levels.forces);
        // In a loop, a reset takes hold in the step after its pin moved.
        let is_overdue =
            if levels.are_forces_late { self.aig.xor(held, before) } else { Bit::FALSE };
        let is_asserted = self.is_reset_asserted(forced_before, levels.forces, is_overdue);
        let is_overridden = self.aig.xor(after, loaded);
        let is_changed = self.aig.or(is_overridden, is_overdue);
        let is_cleared = self.aig.and(is_asserted, is_changed);
        let hangs = self.connect_hangs(output, sample.is_m, edges, is_forced);
        self.launches[output] = opens;
        let action = Action {
            edge,
            opens,
            is_open,
            loaded,
            is_forced,
            is_asserted,
            is_cleared,
            sample,
            hangs,
        };
        self.actions.insert(output, action);
        Ok(after)
    }

    fn register_edges(
        &mut self,
        register: &Register,
        was_open: Bit,
        is_open: Bit,
    ) -> RegisterEdges {
        let opens = self.aig.every([self.is_running, !was_open, is_open]);
        let closes = self.aig.every([self.is_running, was_open, !is_open]);
        RegisterEdges { opens, edge: if register.is_latch { closes } else { opens } }
    }

    /// Whether a set or a reset begins to act in this step, given those pins before it and after.
    fn is_reset_asserted(&mut self, before: [Bit; 2], after: [Bit; 2], is_overdue: Bit) -> Bit {
        let [clear_begins, set_begins] =
            [0, 1].map(|value| self.aig.and(!before[value], after[value]));
        let is_asserted = self.aig.some([clear_begins, set_begins, is_overdue]);
        self.aig.and(is_asserted, self.is_running)
    }

    /// A register hangs from sampling M until its next edge or reset. Returns whether it does after
    /// the step.
    fn connect_hangs(
        &mut self,
        output: Net,
        samples_m: Bit,
        edges: RegisterEdges,
        is_forced: Bit,
    ) -> Bit {
        let still_hangs = self.aig.every([self.hangs[output], !edges.opens, !edges.edge]);
        let hangs = self.aig.or(samples_m, still_hangs);
        let hangs = self.aig.and(hangs, !is_forced);
        let hangs = if samples_m == Bit::FALSE { Bit::FALSE } else { hangs };
        self.aig.connect(self.hangs[output], hangs);
        hangs
    }

    fn reads_a_latch(&self, register: &Register) -> bool {
        let sources =
            self.design.chip.logic.sources_feeding(&register.next.nets().collect::<Vec<Net>>());
        sources.into_iter().any(|source| self.design.is_latch(source))
    }

    /// `value`, unless a set or a reset overrides it. The reset wins over the set.
    pub(super) fn forced(&mut self, [to_zero, to_one]: [Bit; 2], value: Bit) -> Bit {
        let value = self.aig.or(to_one, value);
        self.aig.and(!to_zero, value)
    }

    /// A reset that is being released may still win over the data.
    fn sample_register(
        &mut self,
        register: &Register,
        sampler: Sampler,
        loads: Bit,
    ) -> Result<CapturedValue, GraphTooLarge> {
        let data = self.sample_function(&register.next, sampler)?;
        let mut by_data = Blame::new();
        add_blame(&mut self.aig, &mut by_data, &data.blame, loads);
        let mut by_release = Blame::new();
        for (force, value) in register.forces.iter().zip([false, true]) {
            let force = self.sample_function(force, sampler)?;
            let Rails { may_be_zero: differs, .. } = gates::inverted_if(data.rails, !value);
            let matters = self.aig.and(loads, differs);
            add_blame(&mut self.aig, &mut by_release, &force.blame, matters);
        }
        let is_m = self.aig.some(by_data.values().chain(by_release.values()).copied());
        let now = self.function_before(&register.next);
        let is_level = !self.aig.xor(data.earlier, now);
        let is_data_m = gates::is_m(&mut self.aig, data.rails);
        Ok(CapturedValue { is_m, is_data_m, by_data, by_release, is_level })
    }
}
