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
pub struct Plot<'a> {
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

struct Teller<'a> {
    machine: &'a Machine<'a>,
    design: &'a ClockedDesign<'a>,
    plot: &'a Plot<'a>,
}

pub fn tell(machine: &Machine, plot: &Plot) -> Vec<String> {
    let teller = Teller { machine, design: machine.design, plot };
    let mut story: Vec<String> = teller.prelude().into_iter().collect();
    story.push(teller.change());
    story.extend(teller.consequence());
    story
}

/// `a`, `a and b`, or `a, b and c`.
fn listed(words: Vec<String>) -> String {
    listed_with_and(words, NAMES_SHOWN)
}

impl Teller<'_> {
    fn level(&self, source: Net, step: usize) -> bool {
        self.plot.steps[step].values[source.index()]
    }

    fn moves(&self, source: Net, step: usize) -> bool {
        self.level(source, step) != self.level(source, step - 1)
    }

    fn movement(&self, source: Net, step: usize) -> String {
        let is_hanging = self.plot.steps[step].hanging.contains(&source);
        let origin = &self.machine.origins.all[self.plot.case.origin];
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

    /// A register's pin goes by the register's net, which says more than its instance.
    fn endpoint(&self, at: usize) -> String {
        let endpoint = &self.design.chip.endpoints[at];
        let Some(instance) = endpoint.instance else {
            return format!("the port {}", endpoint.name);
        };
        let output = self.design.outputs_of(instance).first();
        let Some(&output) = output.filter(|&&it| self.design.chip.register_of(it).is_some()) else {
            return format!("the pin {}", endpoint.name);
        };
        let name = self.design.labels.name(output);
        match endpoint.purpose {
            Purpose::Clock => format!("the clock pin of {name}"),
            Purpose::Reset => format!("the reset pin of {name}"),
            _ => format!("the input of {name}"),
        }
    }

    /// As [`Teller::endpoint`], but a data pin stands for its register.
    fn reader(&self, at: usize) -> String {
        self.endpoint(at).replacen("the input of ", "the register ", 1)
    }

    /// The clock ports that have an edge in the step, among those that the sources follow.
    fn edges(&self, sources: impl IntoIterator<Item = Net>, step: usize) -> Vec<Net> {
        let mask =
            sources.into_iter().fold(0, |mask, source| mask | self.machine.origins.clocks[source]);
        let is_behind = |&port: &Net| {
            self.design.is_free(port)
                && self.design.launching_edges(port).is_none()
                && self.machine.origins.clocks[port] & mask != 0
        };
        let clocks = self.design.clock_sources.iter().copied().filter(is_behind);
        clocks.filter(|&clock| self.moves(clock, step)).collect()
    }

    fn prelude(&self) -> Option<String> {
        let steps = 1..self.plot.critical;
        let count = |&clock: &Net| steps.clone().filter(|&step| self.moves(clock, step)).count();
        let is_clock = |port: &&Net| {
            self.design.is_free(**port) && self.design.launching_edges(**port).is_none()
        };
        let clocks = self
            .design
            .clock_sources
            .iter()
            .filter(is_clock)
            .filter(|port| !self.design.resets.contains_key(port));
        let edges = clocks.filter(|clock| count(clock) > 0).map(|clock| {
            let plural = if count(clock) == 1 { "" } else { "s" };
            format!("{} edge{plural} of {}", count(clock), self.design.labels.name(*clock))
        });
        let edges: Vec<String> = edges.collect();
        let start = if self.design.resets.is_empty() { "power-up" } else { "reset" };
        (!edges.is_empty())
            .then(|| format!("From {start}, the chip gets here with {}.", listed(edges)))
    }

    fn change(&self) -> String {
        let step = self.plot.critical;
        let moving = &self.plot.moving;
        let origin = &self.machine.origins.all[self.plot.case.origin];
        let mut causes: Vec<Net> = self.edges(moving.iter().copied(), step);
        if let OriginEvent::Assertion(resets) = &origin.event {
            causes = resets.iter().copied().filter(|&reset| self.moves(reset, step)).collect();
        }
        let effects = moving.iter().filter(|source| !causes.contains(source));
        let effects: Vec<String> = effects.map(|&source| self.movement(source, step)).collect();
        let causes: Vec<String> = causes.iter().map(|&clock| self.movement(clock, step)).collect();
        match (causes.is_empty(), effects.is_empty()) {
            (false, false) => {
                format!("In step {step}, {}, and then {}.", listed(causes), listed(effects))
            }
            _ => format!("In step {step}, {}.", listed([causes, effects].concat())),
        }
    }

    /// The value of the endpoint before the critical step, and after it.
    fn levels(&self) -> [Trit; 2] {
        let chip = self.design.chip;
        [self.plot.critical - 1, self.plot.critical].map(|step| {
            let sources: Vec<Trit> =
                self.design.sources().map(|it| self.level(it, step).into()).collect();
            chip.logic.evaluate(&sources)[chip.endpoints[self.plot.case.endpoint].net]
        })
    }

    fn pulse(&self) -> String {
        let pin = self.endpoint(self.plot.case.endpoint);
        let is_runt = self.plot.case.fault == RuleFault::Runt;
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
        let step = self.plot.sampled;
        let registers = &self.plot.registers;
        let clocks = registers
            .iter()
            .filter_map(|&it| self.design.register(it))
            .flat_map(|it| it.clock.nets());
        let clock = clocks.map(|net| self.design.chip.logic.unbuffered(net)).next();
        let clock = clock.map_or("its clock".into(), |net| self.design.chip.net_name(net));
        let names = registers.iter().map(|&it| self.design.labels.name(it).to_string()).collect();
        format!("In step {step}, an edge of {clock} clocks {}", listed(names))
    }

    fn consequence(&self) -> Vec<String> {
        let case = self.plot.case;
        let is_release = self.design.chip.endpoints[case.endpoint].purpose == Purpose::Reset;
        let when =
            if is_release { "just as the reset is released" } else { "before that has settled" };
        match case.fault {
            RuleFault::Pulse | RuleFault::Coincidence | RuleFault::Runt => vec![self.pulse()],
            RuleFault::SampledPulse if case.register.is_none() => vec![self.pulse()],
            RuleFault::SampledPulse => {
                vec![self.pulse(), format!("{}, which can catch the pulse.", self.sampling())]
            }
            RuleFault::Leaves => vec![format!(
                "That reaches {} through no synchroniser, so whatever samples it can become metastable.",
                self.endpoint(case.endpoint)
            )],
            RuleFault::Spreads => {
                let readers = self.plot.readers.iter().map(|&it| self.reader(it)).collect();
                vec![
                    format!("{} {when}, so it can become metastable.", self.sampling()),
                    format!("Its output reaches {} while it is still undecided.", listed(readers)),
                ]
            }
            RuleFault::Incoherent | RuleFault::Reconverges => vec![
                format!("{} {when}.", self.sampling()),
                "Each can take the old value or the new one, so together they may hold a word that never was.".into(),
            ],
        }
    }
}
