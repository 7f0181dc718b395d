//! A chip through time, as an and-inverter graph whose frames are its steps.
//!
//! In a step any ports may change, clocks among them, and then the registers that they trigger.
//! M is whatever is changing: see `docs/check.md` for the argument.

mod actions;
pub mod gates;
mod origins;
mod ports;
mod prediction;
mod ripple;
mod sampling;
mod waves;

use std::collections::{BTreeMap, BTreeSet};

use super::design::{ClockedDesign, ScheduleEntry};
use super::solver::{Aig, Bit, InputKind};
use crate::constraints::Waiver;
use crate::logic::Algebra;
use crate::netlist::Net;
use actions::{Action, LateClock, StepPass};
use gates::Slopes;
pub use origins::{OriginEvent, OriginId, Origins};
use prediction::PredictionPass;
pub use sampling::Sampler;
use sampling::Sampling;
pub use waves::{PinWave, StepWave};

/// About 700 MB, with the cones that are taken from it.
pub const MAX_NODES: usize = 12_000_000;
/// The steps that a loop gets to come to rest, before anything counts.
const SETTLING_STEPS: usize = 2;

/// The graph has passed its limit of nodes.
#[derive(Clone, Copy)]
pub struct GraphTooLarge;

#[derive(Clone, Copy, PartialEq)]
pub enum WaiverUse {
    InForce,
    /// Waivers only give their sources origins of their own, which shows what they would hide.
    Suspended,
}

pub struct Machine<'a> {
    pub design: &'a ClockedDesign<'a>,
    pub aig: Aig,
    max_nodes: usize,
    pub origins: Origins,
    /// For each net, its value before the step and after it.
    pub before: Vec<Bit>,
    pub after: Vec<Bit>,
    /// What `after` would be if no register sampled M in the step.
    predicted: Vec<Bit>,
    /// For a sampling edge: whether it sees the changes of its own step, and not the earlier ones.
    pub is_early: BTreeMap<Bit, Bit>,
    /// In the first frame, whatever no reset fixes takes any value. The steps begin after
    /// `idle_frames`, when it `is_running`.
    is_powered: Bit,
    pub is_running: Bit,
    pub idle_frames: usize,
    /// For each source, before the step: whether it hangs, and whether a reset holds it.
    pub hangs: Vec<Bit>,
    pub is_forced: Vec<Bit>,
    /// For each source, whether the clock edge comes after which it may change.
    launches: Vec<Bit>,
    /// For each register, by its output.
    pub actions: BTreeMap<Net, Action>,
    /// Before the step and after it.
    implicit_clock: [Bit; 2],
    /// For each endpoint, the waivers that are in force there, and its class for sampling.
    pub waivers_at: Vec<Vec<usize>>,
    class_of: Vec<usize>,
    sampling: Sampling,
    slopes: Slopes,
}

/// Endpoints of one class are alike to every source.
fn classes(design: &ClockedDesign, waivers_at: &[Vec<usize>]) -> Vec<usize> {
    let mut known = BTreeMap::new();
    let class = |(endpoint, waivers)| {
        let next = known.len();
        *known.entry((design.timing.endpoint_key(endpoint), waivers)).or_insert(next)
    };
    waivers_at.iter().enumerate().map(class).collect()
}

impl<'a> Machine<'a> {
    /// `cleared` are the registers whose reset may be asserted while they run.
    pub fn new(
        design: &'a ClockedDesign<'a>,
        cleared: &BTreeSet<Net>,
        waivers: &[Waiver],
        waiver_use: WaiverUse,
        max_nodes: usize,
    ) -> Result<Machine<'a>, GraphTooLarge> {
        let mut waivers_at = vec![Vec::new(); design.chip.endpoints.len()];
        if waiver_use == WaiverUse::InForce {
            for (at, waiver) in waivers.iter().enumerate() {
                for &endpoint in &waiver.endpoints {
                    waivers_at[endpoint].push(at);
                }
            }
        }
        let mut aig = Aig::new();
        let has_loop = design.schedule.iter().any(|entry| matches!(entry, ScheduleEntry::Loop(_)));
        let idle_frames = 1 + if has_loop { SETTLING_STEPS } else { 0 };
        let is_powered = aig.delayed(Bit::TRUE);
        let is_running = (1..idle_frames).fold(is_powered, |bit, _| aig.delayed(bit));
        // So that one step from any state needs no proof that the start is over.
        let is_running = aig.and(is_running, is_powered);
        let implicit_level = aig.input(InputKind::Clock);
        let implicit_clock = [aig.delayed(implicit_level), implicit_level];
        let source_count = design.chip.sources.len();
        let mut machine = Machine {
            design,
            aig,
            max_nodes,
            origins: Origins::new(design, cleared, waivers),
            before: Vec::new(),
            after: Vec::new(),
            predicted: Vec::new(),
            is_early: BTreeMap::new(),
            is_powered,
            is_running,
            idle_frames,
            hangs: vec![Bit::FALSE; source_count],
            is_forced: vec![Bit::FALSE; source_count],
            launches: vec![Bit::FALSE; source_count],
            actions: BTreeMap::new(),
            implicit_clock,
            class_of: classes(design, &waivers_at),
            waivers_at,
            sampling: Sampling::default(),
            slopes: Slopes::default(),
        };
        machine.add_state();
        machine.add_step()?;
        Ok(machine)
    }

    fn add_state(&mut self) {
        let design = self.design;
        let chip = self.design.chip;
        for source in design.sources() {
            self.before.push(match design.constraints.ties[source] {
                Some(value) => value.into(),
                None => self.aig.latch(design.start.values[source] == Some(true)),
            });
        }
        for gate in chip.logic.gates.indices() {
            let inputs = chip.logic.inputs_of(chip.logic.net_of(gate));
            let value =
                chip.logic.kind_of(gate).value_in(&mut self.aig, |pin| self.before[inputs[pin]]);
            self.before.push(value);
        }
        for (output, register) in design.each_register() {
            let forces = register.forces.each_ref().map(|function| self.function_before(function));
            self.is_forced[output] = self.aig.some(forces);
            self.hangs[output] = self.aig.latch(false);
        }
    }

    fn add_step(&mut self) -> Result<(), GraphTooLarge> {
        let design = self.design;
        let ports = self.drive_ports();
        self.predicted =
            ripple::ripple(design, &mut PredictionPass { machine: self }, ports.clone(), &|_| true);
        let mut pass = StepPass {
            machine: self,
            late_clocks: Vec::new(),
            late_latches: Vec::new(),
            outcome: Ok(()),
        };
        let after = ripple::ripple(design, &mut pass, ports, &|_| true);
        let StepPass { late_clocks, late_latches, outcome, .. } = pass;
        for source in design.sources().filter(|&it| design.constraints.ties[it].is_none()) {
            self.aig.connect(self.before[source], after[source]);
        }
        // Their waves show the late change in this step, and their value from the next on.
        for latch in late_latches {
            let data =
                self.function_after(&design.register(latch).expect("it is one").next, &after);
            let action = &self.actions[&latch];
            let follows = self.aig.and(action.is_open, !action.is_forced);
            let value = self.aig.mux(follows, data, after[latch]);
            self.aig.connect(self.before[latch], value);
        }
        for LateClock { register, seen, is_behind } in late_clocks {
            let clock = &design.register(register).expect("it has a clock").clock;
            let level = self.function_after(clock, &after);
            let was_missed = self.aig.xor(seen, level);
            self.aig.connect(is_behind, was_missed);
        }
        self.after = after;
        outcome
    }

    pub fn check_size(&self) -> Result<(), GraphTooLarge> {
        if self.aig.node_count() > self.max_nodes { Err(GraphTooLarge) } else { Ok(()) }
    }

    /// Whether the net has another value after the step than before.
    pub fn changes(&mut self, net: Net) -> Bit {
        let differs = self.aig.xor(self.before[net], self.after[net]);
        self.aig.and(differs, self.is_running)
    }

    pub fn is_waived(&self, origin: OriginId, endpoint: usize) -> bool {
        self.waivers_at[endpoint].iter().any(|it| self.origins.all[origin].waivers.contains(it))
    }
}
