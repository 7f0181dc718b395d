//! Carries what the ports do in one step through the gates, and on through the registers.

use rustc_hash::FxHashMap;

use crate::cdc::design::{ClockedDesign, Loop, LoopCut, Register, RegisterFunction, ScheduleEntry};
use crate::netlist::Net;

/// What a register sees on the pins that act at once.
#[derive(Clone)]
pub struct AsyncPinLevels<V> {
    pub forces: [V; 2],
    /// Of a latch.
    pub data: Option<V>,
    /// Whether they were read at a cut, and may still change in this step.
    pub are_forces_late: bool,
    pub is_data_late: bool,
}

/// One kind of value that ripples.
pub trait Pass {
    type Value: Clone;
    /// How often it goes round a loop.
    const ROUNDS: usize;

    /// The value of a register that has not changed yet.
    fn resting(&mut self, register: Net) -> Self::Value;
    fn gate(&mut self, net: Net, values: &[Self::Value]) -> Self::Value;
    fn function(&mut self, function: &RegisterFunction, values: &[Self::Value]) -> Self::Value;
    /// `is_late` if the clock was read at a cut, and may still change in this step.
    fn register(
        &mut self,
        output: Net,
        clock: Self::Value,
        is_late: bool,
        levels: AsyncPinLevels<Self::Value>,
    ) -> Self::Value;
}

struct Ripple<'a, P: Pass> {
    design: &'a ClockedDesign<'a>,
    pass: &'a mut P,
    is_wanted: &'a dyn Fn(Net) -> bool,
    values: Vec<P::Value>,
    /// What registers have read where their loop is cut.
    cut_levels: FxHashMap<Net, AsyncPinLevels<P::Value>>,
    cut_clocks: FxHashMap<Net, P::Value>,
}

/// Fills in the gates and registers among `values` that are wanted. All that they follow must be.
pub fn ripple<P: Pass>(
    design: &ClockedDesign,
    pass: &mut P,
    values: Vec<P::Value>,
    is_wanted: &dyn Fn(Net) -> bool,
) -> Vec<P::Value> {
    let mut ripple = Ripple {
        design,
        pass,
        is_wanted,
        values,
        cut_levels: FxHashMap::default(),
        cut_clocks: FxHashMap::default(),
    };
    ripple.run(&design.schedule);
    ripple.values
}

impl<P: Pass> Ripple<'_, P> {
    fn run(&mut self, entries: &[ScheduleEntry]) {
        for entry in entries {
            match *entry {
                ScheduleEntry::Gate(net) if (self.is_wanted)(net) => {
                    self.values[net] = self.pass.gate(net, &self.values);
                }
                ScheduleEntry::Register(output) if (self.is_wanted)(output) => {
                    self.register(output)
                }
                ScheduleEntry::Loop(ref cycle) if (self.is_wanted)(cycle.nets[0]) => {
                    self.run_loop(cycle)
                }
                _ => {}
            }
        }
    }

    fn levels(&mut self, register: &Register) -> AsyncPinLevels<P::Value> {
        AsyncPinLevels {
            forces: register
                .forces
                .each_ref()
                .map(|function| self.pass.function(function, &self.values)),
            data: register.is_latch.then(|| self.pass.function(&register.next, &self.values)),
            are_forces_late: false,
            is_data_late: false,
        }
    }

    fn register(&mut self, output: Net) {
        let register = self.design.register(output).expect("the schedule lists it as a register");
        let levels = self.cut_levels.remove(&output).unwrap_or_else(|| self.levels(register));
        let late = self.cut_clocks.remove(&output);
        let is_late = late.is_some();
        let clock = late.unwrap_or_else(|| self.pass.function(&register.clock, &self.values));
        self.values[output] = self.pass.register(output, clock, is_late, levels);
    }

    fn run_loop(&mut self, cycle: &Loop) {
        let design = self.design;
        for &net in &cycle.nets {
            self.values[net] = match design.register(net) {
                Some(_) => self.pass.resting(net),
                None => self.pass.gate(net, &self.values),
            };
        }
        let rounds = if cycle.cut == LoopCut::Levels { P::ROUNDS } else { 1 };
        for _ in 0..rounds {
            for &output in &cycle.nets {
                let Some(register) = design.register(output) else { break };
                if cycle.cut == LoopCut::Levels {
                    let is_in_loop = |net: Net| cycle.nets.binary_search(&net).is_ok();
                    let levels = AsyncPinLevels {
                        are_forces_late: register.reset_nets().any(is_in_loop),
                        is_data_late: register.is_latch && register.next.nets().any(is_in_loop),
                        ..self.levels(register)
                    };
                    self.cut_levels.insert(output, levels);
                } else {
                    let clock = self.pass.function(&register.clock, &self.values);
                    self.cut_clocks.insert(output, clock);
                }
            }
            self.run(&cycle.entries);
        }
    }
}
