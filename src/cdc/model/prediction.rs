//! The values after a step if no register sampled M in it. They say what is about to change.

use super::Machine;
use super::ripple::{AsyncPinLevels, Pass};
use crate::cdc::design::RegisterFunction;
use crate::cdc::solver::Bit;
use crate::logic::Algebra;
use crate::netlist::Net;

pub struct PredictionPass<'m, 'a> {
    pub machine: &'m mut Machine<'a>,
}

impl Pass for PredictionPass<'_, '_> {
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

    fn register(&mut self, output: Net, clock: Bit, _: bool, levels: AsyncPinLevels<Bit>) -> Bit {
        let machine = &mut *self.machine;
        let register =
            machine.design.register(output).expect("the schedule lists it as a register");
        let before = machine.before[output];
        let loaded = match levels.data {
            Some(data) => machine.aig.mux(clock, data, before),
            None => {
                let was_open = machine.function_before(&register.clock);
                let opens = machine.aig.and(!was_open, clock);
                let loads = machine.aig.and(opens, !machine.is_forced[output]);
                let data = machine.function_before(&register.next);
                machine.aig.mux(loads, data, before)
            }
        };
        machine.forced(levels.forces, loaded)
    }
}
