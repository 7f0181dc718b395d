//! What the world outside may do in one step.

use super::Machine;
use crate::cdc::solver::{Bit, InputKind};
use crate::logic::{Algebra, Encoding, Rails};
use crate::netlist::{Net, Word};

impl Machine<'_> {
    /// For each net, its value after the step if it is a source but no register.
    pub(super) fn drive_ports(&mut self) -> Vec<Bit> {
        let design = self.design;
        let mut after = self.before.clone();
        let (timed, untimed): (Vec<Net>, Vec<Net>) = design
            .sources()
            .filter(|&source| design.registers[source].is_none())
            .partition(|&port| design.launching_edges(port).is_some());
        for port in untimed.into_iter().chain(timed) {
            if design.constraints.ties[port].is_none() {
                after[port] = self.drive(port, &after);
            }
        }
        for word in &design.constraints.words {
            if word.nets.iter().all(|&net| design.registers[net].is_none()) {
                self.keep_to_code(word, &mut after);
            }
        }
        after
    }

    fn drive(&mut self, port: Net, after: &[Bit]) -> Bit {
        let design = self.design;
        let before = self.before[port];
        let may_change = match design.launching_edges(port) {
            _ if design.is_constant(port) => Bit::FALSE,
            None => self.is_running,
            Some(edges) => {
                let mut comes = Bit::FALSE;
                for edge in edges {
                    let old = self.before[edge.clock].inverted_if(edge.is_falling);
                    let new = after[edge.clock].inverted_if(edge.is_falling);
                    let rises = self.aig.and(!old, new);
                    comes = self.aig.or(comes, rises);
                }
                self.aig.and(comes, self.is_running)
            }
        };
        self.launches[port] = may_change;
        if let Some(reset) = design.resets.get(&port) {
            let was_released = before.inverted_if(reset.active);
            let mut is_released = self.aig.input(InputKind::Release);
            if !reset.is_warm {
                is_released = self.aig.or(is_released, was_released);
            }
            return self.aig.mux(may_change, is_released.inverted_if(reset.active), before);
        }
        let is_clock =
            design.clock_sources.contains(&port) && design.launching_edges(port).is_none();
        let level = self.aig.input(if is_clock { InputKind::Clock } else { InputKind::Level });
        let takes_level = self.aig.or(may_change, !self.is_powered);
        self.aig.mux(takes_level, level, before)
    }

    /// A step that leaves the code does not happen.
    fn keep_to_code(&mut self, word: &Word, after: &mut [Bit]) {
        let mut string: Vec<Rails<Bit>> = Vec::new();
        for &net in &word.nets {
            let before = self.aig.mux(self.is_powered, self.before[net], after[net]);
            string.push(Rails {
                may_be_zero: self.aig.or(!before, !after[net]),
                may_be_one: self.aig.or(before, after[net]),
            });
        }
        let mut is_allowed = word.encoding.admits(&mut self.aig, &string);
        if word.encoding != Encoding::Binary {
            let changes: Vec<Bit> =
                string.iter().map(|it| self.aig.and(it.may_be_zero, it.may_be_one)).collect();
            let several = self.aig.at_least_two(changes);
            is_allowed = self.aig.and(is_allowed, !several);
        }
        for &net in &word.nets {
            after[net] = self.aig.mux(is_allowed, after[net], self.before[net]);
        }
    }
}
