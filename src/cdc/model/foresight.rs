//! The values after a step if no register sampled M in it. They say what is about to change.

use super::Machine;
use super::ripple::{AsyncPinLevels, Pass};
use crate::cdc::design::RegisterFunction;
use crate::cdc::solver::Bit;
use crate::logic::Algebra;
use crate::netlist::Net;

pub struct Foresight<'m, 'a>(pub &'m mut Machine<'a>);

impl Pass for Foresight<'_, '_> {
    type Value = Bit;
    const ROUNDS: usize = 1;

    fn resting(&mut self, register: Net) -> Bit {
        self.0.before[register]
    }

    fn gate(&mut self, net: Net, after: &[Bit]) -> Bit {
        self.0.gate_after(net, after)
    }

    fn part(&mut self, part: &RegisterFunction, after: &[Bit]) -> Bit {
        self.0.part_after(part, after)
    }

    fn register(&mut self, output: Net, clock: Bit, _: bool, levels: AsyncPinLevels<Bit>) -> Bit {
        let Foresight(machine) = self;
        let register = machine.design.register(output).expect("only a register has such a task");
        let before = machine.before[output];
        let loaded = match levels.data {
            Some(data) => machine.aig.mux(clock, data, before),
            None => {
                let was_open = machine.part_before(&register.clock);
                let opens = machine.aig.and(!was_open, clock);
                let loads = machine.aig.and(opens, !machine.is_forced[output]);
                let data = machine.part_before(&register.next);
                machine.aig.mux(loads, data, before)
            }
        };
        machine.forced(levels.forces, loaded)
    }
}
