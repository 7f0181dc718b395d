//! Which sources may be M for which endpoints.

use std::collections::{BTreeMap, BTreeSet};

use super::domains::{Domain, Domains};
use super::sdc::Sdc;
use super::transparency::Transparent;
use crate::netlist::{Chip, Direction, Endpoint, Net, Promises, Purpose, some_of};

/// When a source changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Timing {
    Clocked(Domain),
    Asynchronous,
    /// A port of which nothing is known, and which no register samples.
    Unknown,
}

/// Which sources an endpoint must withstand.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rule {
    Any,
    /// Those that are not synchronous to all of these.
    Foreign(Vec<Domain>),
    /// Only the asynchronous ones.
    Named,
}

/// The domains that a net meets, upstream or downstream.
#[derive(Clone, Copy, PartialEq)]
enum Met {
    None,
    One(Domain),
    Several,
}

/// The fields of the same names in `Promises` and `Premises`.
pub struct Exposure {
    pub classes: Vec<usize>,
    pub exposure_of: Vec<usize>,
    pub exposures: Vec<Vec<bool>>,
    pub class_names: Vec<String>,
    pub domain_names: Vec<Option<String>>,
    pub notes: Vec<String>,
}

/// The distinct `items`, and for each item its place among them.
fn numbered<T: Ord + Clone>(items: &[T]) -> (Vec<T>, Vec<usize>) {
    let distinct: Vec<T> = items.iter().cloned().collect::<BTreeSet<T>>().into_iter().collect();
    let places = items.iter().map(|item| distinct.partition_point(|other| other < item)).collect();
    (distinct, places)
}

struct Judge<'a> {
    chip: &'a Chip,
    sdc: &'a Sdc,
    domains: Domains<'a>,
    notes: Vec<String>,
}

impl Exposure {
    /// `named` are the sources of `--async`.
    pub fn new(
        chip: &Chip,
        sdc: &Sdc,
        promises: &Promises,
        named: &BTreeSet<Net>,
        transparent: &Transparent,
    ) -> Exposure {
        let ties = &promises.ties;
        let mut judge =
            Judge { chip, sdc, domains: Domains::trace(chip, sdc, ties, named), notes: Vec::new() };
        let timed = judge.timed_rules();
        let mut timings = judge.timings(&timed, promises, named);
        judge.open_latches(&mut timings, transparent);
        let rules = judge.rules(timed, &timings, ties, named);
        let Judge { domains, notes, .. } = judge;
        let ((timings, classes), (rules, exposure_of)) = (numbered(&timings), numbered(&rules));
        let may_be_m = |rule: &Rule, timing: &Timing| match (rule, timing) {
            (Rule::Any, _) | (_, Timing::Asynchronous) => true,
            (Rule::Foreign(own), &Timing::Clocked(from)) => {
                own.iter().any(|&to| !domains.are_synchronous(from, to))
            }
            (Rule::Named, _) | (_, Timing::Unknown) => false,
        };
        let class_name = |timing: &Timing| match timing {
            Timing::Clocked(domain) => domains.name(*domain),
            Timing::Asynchronous => "asynchronous".into(),
            Timing::Unknown => "untimed".into(),
        };
        let domain_name = |rule: &Rule| match rule {
            Rule::Foreign(own) => {
                Some(own.iter().map(|&it| domains.name(it)).collect::<Vec<_>>().join(" and "))
            }
            Rule::Any | Rule::Named => None,
        };
        Exposure {
            exposures: rules
                .iter()
                .map(|rule| timings.iter().map(|timing| may_be_m(rule, timing)).collect())
                .collect(),
            class_names: timings.iter().map(class_name).collect(),
            domain_names: rules.iter().map(domain_name).collect(),
            classes,
            exposure_of,
            notes,
        }
    }
}

impl Judge<'_> {
    fn join(&self, a: Met, b: Met) -> Met {
        match (a, b) {
            (Met::None, other) | (other, Met::None) => other,
            (Met::One(a), Met::One(b)) if self.domains.are_synchronous(a, b) => Met::One(a),
            _ => Met::Several,
        }
    }

    fn note(&mut self, what: &str, names: Vec<impl AsRef<str>>, advice: &str) {
        if !names.is_empty() {
            self.notes.push(format!("{what}: {}.{advice}", some_of(names)));
        }
    }

    /// The rule of each endpoint, except for outputs that nothing is known of.
    fn timed_rules(&self) -> Vec<Option<Rule>> {
        let outputs = self.chip.ports.iter().filter(|port| port.0 != Direction::Input);
        let bits = outputs.flat_map(|(_, port)| port.bit_names().zip(&port.nets));
        let delays: BTreeMap<String, _> = bits
            .filter_map(|(name, wire)| Some((name, self.sdc.output_clocks.get(wire)?)))
            .collect();
        let rule = |endpoint: &Endpoint| match (endpoint.purpose, endpoint.instance) {
            (Purpose::Data, Some(register)) => {
                let own = self.domains.of_register(register);
                Some(if own.is_empty() { Rule::Any } else { Rule::Foreign(own) })
            }
            (Purpose::Output, None) if !self.domains.is_clock(endpoint.net) => {
                let clocks = delays.get(&endpoint.name)?;
                Some(Rule::Foreign(
                    clocks.iter().map(|&clock| self.domains.of_clock(clock)).collect(),
                ))
            }
            _ => Some(Rule::Any),
        };
        self.chip.endpoints.iter().map(rule).collect()
    }

    fn timings(
        &mut self,
        rules: &[Option<Rule>],
        promises: &Promises,
        named: &BTreeSet<Net>,
    ) -> Vec<Timing> {
        let (chip, logic) = (self.chip, &self.chip.logic);
        let ties = &promises.ties;
        // A code is promised of a word that changes, unless `--async` picks among such words.
        let mut coded: BTreeSet<Net> =
            promises.words.iter().flat_map(|it| it.nets.iter().copied()).collect();
        if !coded.is_disjoint(named) {
            coded.clear();
        }
        let mut sampled = vec![Met::None; logic.net_count()];
        for endpoint in chip.endpoints.iter().filter(|it| it.purpose == Purpose::Reset) {
            sampled[endpoint.net] = Met::Several;
        }
        for (endpoint, rule) in chip.endpoints.iter().zip(rules) {
            let Some(Rule::Foreign(own)) = rule else { continue };
            sampled[endpoint.net] =
                own.iter().fold(sampled[endpoint.net], |met, &it| self.join(met, Met::One(it)));
        }
        for (id, gate) in logic.gates.iter_enumerated().rev() {
            gate.inputs
                .iter()
                .for_each(|&net| sampled[net] = self.join(sampled[net], sampled[logic.net_of(id)]));
        }
        let untimed: BTreeSet<Net> =
            self.sdc.untimed.iter().filter_map(|&wire| chip.wires[wire].net).collect();
        let (mut guessed, mut unconstrained, mut shared) = (Vec::new(), Vec::new(), Vec::new());
        let timing = |(net, source): (Net, &crate::netlist::Source)| match (
            self.domains.of_net(net),
            sampled[net],
        ) {
            _ if ties[net].is_some() => Timing::Unknown,
            _ if named.contains(&net) || untimed.contains(&net) => Timing::Asynchronous,
            (Some(domain), _) => Timing::Clocked(domain),
            _ if source.instance.is_some() || coded.contains(&net) => Timing::Asynchronous,
            _ if !self.sdc.input_clocks.is_empty() => {
                unconstrained.push(&chip.sources[net].name);
                Timing::Asynchronous
            }
            (_, Met::None) => Timing::Unknown,
            (_, Met::One(domain)) => {
                guessed.push(&chip.sources[net].name);
                Timing::Clocked(domain)
            }
            (_, Met::Several) => {
                shared.push(&chip.sources[net].name);
                Timing::Asynchronous
            }
        };
        let timings = Net::first(chip.sources.len()).zip(&chip.sources).map(timing).collect();
        self.note(
            "Named as asynchronous",
            named.iter().map(|&net| &chip.sources[net].name).collect(),
            "",
        );
        for group in self.sdc.groups.iter().flatten() {
            let primary =
                group.iter().map(|&it| &self.sdc.clocks[it]).filter(|it| it.source.is_none());
            let names: Vec<_> = primary.map(|it| &it.name).collect();
            if names.len() > 1 {
                self.note("These clocks share a group, and were taken as synchronous", names, "");
            }
        }
        let enables =
            self.domains.timed_enables().into_iter().map(|net| &chip.sources[net].name).collect();
        let advice = " If one is a clock, give it a create_clock.";
        self.note(
            "These inputs feed clock logic, and were taken as timed by their set_input_delay",
            enables,
            advice,
        );
        let advice = " Name those that are not with --async.";
        self.note(
            "These inputs were taken as synchronous to the one domain that samples them",
            guessed,
            advice,
        );
        self.note(
            "These inputs have no set_input_delay, and were taken as asynchronous",
            unconstrained,
            "",
        );
        self.note(
            "These inputs feed several domains or an asynchronous reset, and were taken as asynchronous",
            shared,
            "",
        );
        if chip.instances.iter().any(|it| it.is_register()) {
            self.notes.push(
                "Every state of the registers counts as reachable. Their outputs are taken as settled within \
                 their own domain, and the logic inside them as sound."
                    .into(),
            );
        }
        timings
    }

    /// A latch is asynchronous if its data may be, as that passes whenever it is open.
    fn open_latches(&mut self, timings: &mut [Timing], transparent: &Transparent) {
        let is_foreign = |own: Timing, from: Timing| match (own, from) {
            (Timing::Clocked(own), Timing::Clocked(from)) => {
                !self.domains.are_synchronous(from, own)
            }
            (own, from) => matches!(own, Timing::Clocked(_)) && from == Timing::Asynchronous,
        };
        let open = transparent.0.iter().filter(|(net, feeding)| {
            feeding.iter().any(|&it| is_foreign(timings[**net], timings[it]))
        });
        let open: Vec<Net> = open.map(|it| *it.0).collect();
        open.iter().for_each(|&net| timings[net] = Timing::Asynchronous);
        let names = open.iter().map(|&net| &self.chip.sources[net].name).collect();
        self.note(
            "These latches pass foreign data while open, and were taken as asynchronous",
            names,
            "",
        );
    }

    /// An output of unknown use must withstand any source. With `--async` it need withstand only
    /// those, unless a clock or several domains feed it.
    fn rules(
        &mut self,
        timed: Vec<Option<Rule>>,
        timings: &[Timing],
        ties: &[Option<bool>],
        named: &BTreeSet<Net>,
    ) -> Vec<Rule> {
        let chip = self.chip;
        let met = |(net, timing): (Net, &Timing)| match *timing {
            _ if ties[net].is_none() && self.domains.is_clock(net) => Met::Several,
            Timing::Clocked(domain) => Met::One(domain),
            Timing::Asynchronous | Timing::Unknown => Met::None,
        };
        let mut fed: Vec<Met> = Net::first(timings.len()).zip(timings).map(met).collect();
        for gate in &chip.logic.gates {
            fed.push(gate.inputs.iter().fold(Met::None, |met, &net| self.join(met, fed[net])));
        }
        let (mut any, mut only_named) = (Vec::new(), Vec::new());
        let rule = |(endpoint, rule): (usize, Option<Rule>)| {
            let endpoint = &chip.endpoints[endpoint];
            rule.unwrap_or_else(|| {
                let is_open = named.is_empty() || fed[endpoint.net] == Met::Several;
                if is_open { &mut any } else { &mut only_named }.push(&endpoint.name);
                if is_open { Rule::Any } else { Rule::Named }
            })
        };
        let rules = timed.into_iter().enumerate().map(rule).collect();
        if chip.is_cut() {
            let advice = " Give them a clock with set_output_delay.";
            self.note(
                "The use of these outputs is unknown, so any source may be M for them",
                any,
                advice,
            );
        }
        self.note("Only the asynchronous sources may be M for these outputs", only_named, "");
        rules
    }
}
