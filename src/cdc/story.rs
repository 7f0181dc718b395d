//! A trace in a few sentences.

use std::collections::BTreeSet;

use super::design::ClockedDesign;
use super::finding::TraceStep;
use super::model::{Machine, OriginEvent};
use super::rules::{RuleCase, RuleFault};
use crate::input::listed_with_and;
use crate::logic::Trit;
use crate::netlist::{Net, Purpose};

/// How many names a sentence gives. It counts the others.
const NAMES_SHOWN: usize = 6;

/// What a replay has shown.
pub struct TraceFacts<'a> {
    pub case: &'a RuleCase,
    pub steps: Vec<TraceStep>,
    /// The steps in which the sources move, and in which that is sampled.
    pub critical: usize,
    pub sampled: usize,
    pub moving: Vec<Net>,
    /// The registers that sample M.
    pub registers: BTreeSet<Net>,
    /// The endpoints that the M of a hanging register reaches.
    pub readers: Vec<usize>,
}

struct StoryWriter<'a> {
    machine: &'a Machine<'a>,
    design: &'a ClockedDesign<'a>,
    facts: &'a TraceFacts<'a>,
}

pub fn write(machine: &Machine, facts: &TraceFacts) -> Vec<String> {
    let writer = StoryWriter { machine, design: machine.design, facts };
    let mut story: Vec<String> = writer.lead_up().into_iter().collect();
    story.extend(writer.asserted_resets());
    story.push(writer.change());
    story.extend(writer.consequence());
    story
}

/// `a`, `a and b`, or `a, b and c`.
fn listed(words: Vec<String>) -> String {
    listed_with_and(words, NAMES_SHOWN)
}

impl StoryWriter<'_> {
    fn level(&self, source: Net, step: usize) -> bool {
        self.facts.steps[step].values[source.index()]
    }

    fn moves(&self, source: Net, step: usize) -> bool {
        self.level(source, step) != self.level(source, step - 1)
    }

    fn movement(&self, source: Net, step: usize) -> String {
        let is_hanging = self.facts.steps[step].hanging.contains(&source);
        let origin = &self.machine.origins.all[self.facts.case.origin];
        let is_cleared =
            matches!(origin.event, OriginEvent::Assertion(_)) && origin.members.contains(&source);
        let verb = match (self.moves(source, step), self.level(source, step)) {
            (true, true) => "rises",
            (true, false) => "falls",
            (false, _) if is_hanging => "is metastable",
            (false, _) if is_cleared => "is reset",
            (false, _) => "pulses",
        };
        format!("{} {verb}", self.design.labels.name(source))
    }

    /// A register's pin is called after the register's net, which says more than its instance does.
    fn endpoint(&self, at: usize) -> String {
        let endpoint = &self.design.chip.endpoints[at];
        let Some(instance) = endpoint.instance else {
            return format!("the port {}", endpoint.name);
        };
        let output = match self.design.outputs_of(instance).first() {
            Some(&output) if self.design.chip.register_of(output).is_some() => output,
            _ => return format!("the pin {}", endpoint.name),
        };
        let name = self.design.labels.name(output);
        match endpoint.purpose {
            Purpose::Clock => format!("the clock pin of {name}"),
            Purpose::Reset => format!("the reset pin of {name}"),
            _ => format!("the input of {name}"),
        }
    }

    /// As [`StoryWriter::endpoint`], but a data pin stands for its register.
    fn reader(&self, at: usize) -> String {
        self.endpoint(at).replacen("the input of ", "the register ", 1)
    }

    /// The clock ports that have an edge in the step, among those that the sources follow.
    fn edges(&self, sources: impl IntoIterator<Item = Net>, step: usize) -> Vec<Net> {
        let mask =
            sources.into_iter().fold(0, |mask, source| mask | self.machine.origins.clocks[source]);
        let is_behind = |&port: &Net| {
            self.design.is_untimed_port(port) && self.machine.origins.clocks[port] & mask != 0
        };
        let clocks = self.design.clock_sources.iter().copied().filter(is_behind);
        clocks.filter(|&clock| self.moves(clock, step)).collect()
    }

    /// The clock edges before the critical step, if there are any.
    fn lead_up(&self) -> Option<String> {
        let steps = 1..self.facts.critical;
        let count = |&clock: &Net| steps.clone().filter(|&step| self.moves(clock, step)).count();
        let clocks =
            self.design.clock_sources.iter().filter(|&&source| self.design.is_untimed_port(source));
        let mut edges: Vec<String> = Vec::new();
        for clock in clocks.filter(|port| !self.design.resets.contains_key(port)) {
            let name = self.design.labels.name(*clock);
            match count(clock) {
                0 => {}
                1 => edges.push(format!("1 edge of {name}")),
                several => edges.push(format!("{several} edges of {name}")),
            }
        }
        if edges.is_empty() {
            return None;
        }
        let start = if self.design.resets.is_empty() { "power-up" } else { "reset" };
        Some(format!("From {start}, the chip gets here with {}.", listed(edges)))
    }

    /// A fault that happens during reset may not matter, so the reader is told.
    fn asserted_resets(&self) -> Option<String> {
        let mut names: Vec<String> = Vec::new();
        for (&port, reset) in &self.design.resets {
            let is_asserted = |step: &TraceStep| step.values[port.index()] == reset.active;
            if self.facts.steps.iter().all(is_asserted) {
                names.push(self.design.labels.name(port).into());
            }
        }
        if names.is_empty() {
            return None;
        }
        Some(format!("This trace never releases {}.", listed(names)))
    }

    fn change(&self) -> String {
        let step = self.facts.critical;
        let moving = &self.facts.moving;
        let origin = &self.machine.origins.all[self.facts.case.origin];
        let causes: Vec<Net> = match &origin.event {
            OriginEvent::Assertion(resets) => {
                resets.iter().copied().filter(|&reset| self.moves(reset, step)).collect()
            }
            _ => self.edges(moving.iter().copied(), step),
        };
        let effects = moving.iter().filter(|source| !causes.contains(source));
        let effects: Vec<String> = effects.map(|&source| self.movement(source, step)).collect();
        let causes: Vec<String> = causes.iter().map(|&clock| self.movement(clock, step)).collect();
        if causes.is_empty() || effects.is_empty() {
            return format!("In step {step}, {}.", listed([causes, effects].concat()));
        }
        format!("In step {step}, {}, and then {}.", listed(causes), listed(effects))
    }

    /// The value of the endpoint before the critical step, and after it.
    fn levels(&self) -> [Trit; 2] {
        let chip = self.design.chip;
        [self.facts.critical - 1, self.facts.critical].map(|step| {
            let sources: Vec<Trit> =
                self.design.sources().map(|it| self.level(it, step).into()).collect();
            chip.logic.evaluate(&sources)[chip.endpoints[self.facts.case.endpoint].net]
        })
    }

    fn pulse(&self) -> String {
        let pin = self.endpoint(self.facts.case.endpoint);
        let is_runt = self.facts.case.fault == RuleFault::Runt;
        match self.levels() {
            [before, after] if before != after => {
                format!(
                    "So {pin} goes from {before} to {after}, and can have three edges on the way."
                )
            }
            [level, _] if is_runt => {
                format!("So {pin} leaves {level} and comes back at once: a runt pulse.")
            }
            [level, _] => format!("So {pin} should stay {level}, but can pulse."),
        }
    }

    /// Such as `In step 4, cb rises and s1 samples`.
    fn sampling(&self) -> String {
        let step = self.facts.sampled;
        let registers = &self.facts.registers;
        let clocks = registers.iter().filter_map(|&output| self.design.register(output));
        let chip = self.design.chip;
        let clock = match clocks.flat_map(|register| register.clock.nets()).next() {
            Some(net) => chip.net_name(chip.logic.unbuffered(net)),
            None => "its clock".into(),
        };
        let names = registers.iter().map(|&it| self.design.labels.name(it).to_string()).collect();
        format!("In step {step}, an edge of {clock} clocks {}", listed(names))
    }

    fn consequence(&self) -> Vec<String> {
        let case = self.facts.case;
        let is_release = self.design.chip.endpoints[case.endpoint].purpose == Purpose::Reset;
        let when = if is_release {
            "just as the reset is released"
        } else {
            "before the change has settled"
        };
        match case.fault {
            RuleFault::Pulse | RuleFault::Coincidence | RuleFault::Runt => vec![self.pulse()],
            RuleFault::SampledPulse if case.register.is_none() => vec![self.pulse()],
            RuleFault::SampledPulse => {
                vec![self.pulse(), format!("{}, which can catch the pulse.", self.sampling())]
            }
            RuleFault::Leaves => vec![format!(
                "That reaches {} through no synchroniser, so whatever samples it can become \
                 metastable.",
                self.endpoint(case.endpoint)
            )],
            RuleFault::Spreads => {
                let readers = self.facts.readers.iter().map(|&it| self.reader(it)).collect();
                vec![
                    format!("{} {when}, so it can become metastable.", self.sampling()),
                    format!("Its output reaches {} while it is still undecided.", listed(readers)),
                ]
            }
            RuleFault::Incoherent | RuleFault::Reconverges => vec![
                format!("{} {when}.", self.sampling()),
                "Each can take the old value or the new one, so together they may hold a value \
                 that the bus never held."
                    .into(),
            ],
        }
    }
}
