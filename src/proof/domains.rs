//! Traces each register's clock back to where it comes from.
//!
//! The trace runs through whatever can make an edge: buffers, gates and other registers. A net
//! whose edges all come from one domain is of that domain. Where several meet, as in a clock
//! multiplexer, a new one begins.

use std::collections::{BTreeMap, BTreeSet};

use super::sdc::Sdc;
use crate::logic::Trit;
use crate::netlist::{Body, Chip, GateId, InstanceId, Net, Purpose, Wire};

/// A net, or after the nets: the clocks of the SDC file, and the clock of registers that name none.
pub type Domain = usize;

#[derive(Clone, Default)]
struct Node {
    /// What its edges come from.
    parents: Vec<Domain>,
    /// The node that stands for it.
    domain: Domain,
    /// The nodes without parents that reach it.
    roots: BTreeSet<Domain>,
    /// The generated clocks that reach it.
    generated: BTreeSet<usize>,
}

pub struct Domains<'a> {
    chip: &'a Chip,
    sdc: &'a Sdc,
    nodes: BTreeMap<Domain, Node>,
    /// Each net under the ties, with M for whatever can change.
    constants: Vec<Trit>,
    /// By net: the clocks defined on it, and those that its input delay refers to.
    defined: BTreeMap<Net, Vec<usize>>,
    delayed: BTreeMap<Net, BTreeSet<usize>>,
    /// The sources whose edges keep to no clock, so that what they clock is a domain of its own.
    loose: BTreeSet<Net>,
}

impl<'a> Domains<'a> {
    pub fn trace(
        chip: &'a Chip,
        sdc: &'a Sdc,
        ties: &[Option<bool>],
        named: &BTreeSet<Net>,
    ) -> Domains<'a> {
        let input: Vec<Trit> = ties.iter().map(|tie| tie.map_or(Trit::M, Trit::from)).collect();
        let mut domains = Domains {
            chip,
            sdc,
            nodes: BTreeMap::new(),
            constants: chip.logic.evaluate(&input),
            defined: BTreeMap::new(),
            delayed: BTreeMap::new(),
            loose: sdc
                .untimed
                .iter()
                .filter_map(|&wire| chip.wires[wire].net)
                .chain(named.iter().copied())
                .collect(),
        };
        for (index, clock) in sdc.clocks.iter().enumerate() {
            for net in clock.wires.iter().filter_map(|&wire| chip.wires[wire].net) {
                domains.defined.entry(net).or_default().push(index);
            }
        }
        for (wire, clocks) in sdc.input_clocks.iter().filter(|it| !sdc.untimed.contains(it.0)) {
            if let Some(net) = chip.wires[*wire].net {
                domains.delayed.entry(net).or_default().extend(clocks);
            }
        }
        domains.disown_clock_ports();
        if sdc.is_doubtful {
            let owner = |net: &Net| chip.sources.get(net.index())?.instance;
            let is_divider = |net: &Net| {
                owner(net).is_some_and(|it| chip.instances[it].master.body == Body::Register)
            };
            let feeding = domains.feeding_clock_pins(vec![false; domains.constants.len()]);
            domains.loose.extend(feeding.into_iter().filter(is_divider));
        }
        let registers = chip.instances.indices().filter(|&it| chip.instances[it].is_register());
        let mut ahead: Vec<Domain> = registers.flat_map(|it| domains.clock_pins(it)).collect();
        let is_clocked = |&net: &Net| {
            let is_register =
                chip.sources[net].instance.is_some_and(|it| chip.instances[it].is_register());
            (is_register || domains.delayed.contains_key(&net)) && !domains.loose.contains(&net)
        };
        ahead.extend(
            Net::first(chip.sources.len())
                .filter(is_clocked)
                .chain(domains.defined.keys().copied())
                .map(Net::index),
        );
        ahead.extend((0..sdc.clocks.len()).map(|clock| domains.clock_node(clock)));
        while let Some(domain) = ahead.pop() {
            if !domains.nodes.contains_key(&domain) {
                let node = domains.node(domain);
                ahead.extend(&node.parents);
                domains.nodes.insert(domain, node);
            }
        }
        domains.merge();
        domains.gather();
        domains
    }

    /// A port that clocks a register with no defined clock beside it is a clock that the constraints
    /// forgot, even if `[all_inputs]` gave it a delay.
    fn disown_clock_ports(&mut self) {
        let logic = &self.chip.logic;
        let mut has_clock: Vec<bool> =
            Net::first(logic.net_count()).map(|net| self.defined.contains_key(&net)).collect();
        for (id, gate) in logic.gates.iter_enumerated() {
            if gate.inputs.iter().any(|&net| has_clock[net]) {
                has_clock[logic.net_of(id)] |=
                    self.live_pins(id).into_iter().any(|net| has_clock[net]);
            }
        }
        for net in self.feeding_clock_pins(has_clock) {
            self.delayed.remove(&net);
        }
    }

    /// The nets that reach a clock pin through gates, and through none of the `barred` nets.
    fn feeding_clock_pins(&self, mut barred: Vec<bool>) -> Vec<Net> {
        let pins = self.chip.endpoints.iter().filter(|it| it.purpose == Purpose::Clock);
        let (mut ahead, mut found): (Vec<Net>, _) = (pins.map(|it| it.net).collect(), Vec::new());
        while let Some(net) = ahead.pop() {
            if !std::mem::replace(&mut barred[net], true) {
                found.push(net);
                ahead.extend(
                    self.chip
                        .logic
                        .driver(net)
                        .into_iter()
                        .flat_map(|gate| self.live_pins(gate))
                        .map(Net::new),
                );
            }
        }
        found
    }

    /// The ports in the clock logic that are taken as timed, on the word of their input delay.
    pub fn timed_enables(&self) -> BTreeSet<Net> {
        let defined = Net::first(self.constants.len()).map(|net| self.defined.contains_key(&net));
        self.feeding_clock_pins(defined.collect())
            .into_iter()
            .filter(|net| self.delayed.contains_key(net))
            .collect()
    }

    fn clock_node(&self, clock: usize) -> Domain {
        self.constants.len() + clock
    }

    fn live(&self, wires: impl IntoIterator<Item = Wire>) -> Vec<Domain> {
        let nets = wires.into_iter().filter_map(|wire| self.chip.wires[wire].net);
        nets.filter(|&net| self.constants[net] == Trit::M).map(Net::index).collect()
    }

    /// Those that can change. A flip-flop of a format that names no clocks has the implicit one.
    fn clock_pins(&self, register: InstanceId) -> Vec<Domain> {
        let register = &self.chip.instances[register];
        if register
            .master
            .pins
            .iter()
            .all(|pin| !matches!(pin.purpose, Purpose::Clock | Purpose::Reset))
        {
            return vec![self.clock_node(self.sdc.clocks.len())];
        }
        self.live(
            register.terminals.iter().filter(|it| it.purpose == Purpose::Clock).map(|it| it.wire),
        )
    }

    /// The nets on the pins that the gate still depends on, under the ties.
    fn live_pins(&self, gate: GateId) -> Vec<Domain> {
        let (nets, function) =
            (&self.chip.logic.gates[gate].inputs, self.chip.logic.kind_of(gate).function);
        let fits = |&row: &usize| {
            nets.iter()
                .enumerate()
                .all(|(pin, &net)| self.constants[net].covers(Trit::from(row >> pin & 1 == 1)))
        };
        let rows: Vec<usize> = (0..1 << nets.len()).filter(fits).collect();
        let matters = |&(pin, &net): &(usize, &Net)| {
            self.constants[net] == Trit::M
                && rows.iter().any(|&row| function.at(row) != function.at(row ^ 1 << pin))
        };
        nets.iter().enumerate().filter(matters).map(|it| it.1.index()).collect()
    }

    fn node(&self, domain: Domain) -> Node {
        let mut node = Node { domain, ..Node::default() };
        if let Some(clock) = domain.checked_sub(self.constants.len()) {
            let generated = self.sdc.clocks.get(clock).filter(|clock| clock.source.is_some());
            node.parents =
                generated.map(|clock| self.live(clock.wires.iter().copied())).unwrap_or_default();
            return node;
        }
        let net = Net::new(domain);
        let defined = self.defined.get(&net).into_iter().flatten().copied();
        let (generated, primary): (Vec<usize>, Vec<usize>) =
            defined.partition(|&it| self.sdc.clocks[it].source.is_some());
        let clocks = |clocks: &mut dyn Iterator<Item = &usize>| {
            clocks.map(|&it| self.clock_node(it)).collect()
        };
        node.parents = match self.chip.logic.driver(net) {
            _ if !primary.is_empty() => clocks(&mut primary.iter()),
            Some(gate) => self.live_pins(gate),
            None if self.loose.contains(&net) => Vec::new(),
            None => match self.chip.sources[net].instance {
                Some(it) if self.chip.instances[it].is_register() => self.clock_pins(it),
                // Only the constraints know what is behind a port or a black box.
                _ if !generated.is_empty() => {
                    self.live(generated.iter().filter_map(|&it| self.sdc.clocks[it].source))
                }
                _ => clocks(&mut self.delayed.get(&net).into_iter().flatten()),
            },
        };
        node.generated = generated.into_iter().collect();
        node
    }

    fn find(&mut self, start: Domain) -> Domain {
        let chain: Vec<Domain> = std::iter::successors(Some(start), |at| {
            Some(self.nodes[at].domain).filter(|next| next != at)
        })
        .collect();
        let last = chain[chain.len() - 1];
        chain.iter().for_each(|at| self.nodes.get_mut(at).expect("it was traced").domain = last);
        last
    }

    /// Lets each node whose parents are all of one other domain join that.
    fn merge(&mut self) {
        let all: Vec<Domain> = self.nodes.keys().copied().collect();
        let mut open: Vec<Domain> =
            all.iter().copied().filter(|at| self.nodes[at].generated.is_empty()).collect();
        loop {
            let before = open.len();
            open.retain(|&at| {
                let parents = self.nodes[&at].parents.clone().into_iter();
                let others: BTreeSet<Domain> =
                    parents.map(|it| self.find(it)).filter(|&it| it != at).collect();
                if let (Some(&only), 1) = (others.first(), others.len()) {
                    self.nodes.get_mut(&at).expect("it was traced").domain = only;
                }
                others.len() != 1
            });
            if open.len() == before {
                return all.into_iter().for_each(|at| _ = self.find(at));
            }
        }
    }

    /// Finds the roots and generated clocks behind each domain.
    fn gather(&mut self) {
        let domains: Vec<Domain> =
            self.nodes.iter().filter(|(at, node)| node.domain == **at).map(|it| *it.0).collect();
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) {
            for &at in &domains {
                let mut node = self.nodes[&at].clone();
                let parents: Vec<&Node> =
                    node.parents.iter().map(|it| &self.nodes[&self.nodes[it].domain]).collect();
                node.roots.extend(parents.iter().all(|it| it.domain == at).then_some(at));
                node.roots.extend(parents.iter().flat_map(|it| &it.roots));
                node.generated.extend(parents.iter().flat_map(|it| &it.generated));
                let size = |node: &Node| node.roots.len() + node.generated.len();
                is_growing |= size(&node) > size(&self.nodes[&at]);
                self.nodes.insert(at, node);
            }
        }
    }

    /// That of a register's output, of a net that clocks one, or of a port that the constraints time.
    pub fn of_net(&self, net: Net) -> Option<Domain> {
        self.nodes.get(&net.index()).map(|node| node.domain)
    }

    pub fn of_clock(&self, clock: usize) -> Domain {
        self.nodes[&self.clock_node(clock)].domain
    }

    /// One for each of its clock pins that can change.
    pub fn of_register(&self, register: InstanceId) -> Vec<Domain> {
        self.clock_pins(register).iter().map(|at| self.nodes[at].domain).collect()
    }

    /// Whether a clock is defined on `net`, or it is a port that clocks something untimed.
    pub fn is_clock(&self, net: Net) -> bool {
        self.defined.contains_key(&net)
            || self.nodes.get(&net.index()).is_some_and(|it| it.parents.is_empty())
    }

    /// The domain that a generated clock merely names, as one on the output of a buffer does.
    fn base(&self, domain: Domain) -> Domain {
        let only_parent = |at: &Domain| {
            let parents: BTreeSet<Domain> = self.nodes[at]
                .parents
                .iter()
                .map(|it| self.nodes[it].domain)
                .filter(|it| it != at)
                .collect();
            parents.first().copied().filter(|_| parents.len() == 1)
        };
        std::iter::successors(Some(domain), only_parent)
            .take(self.sdc.clocks.len() + 1)
            .last()
            .unwrap_or(domain)
    }

    /// Whether a signal from one is timed when it reaches the other.
    ///
    /// Two clocks from outside are so only if the constraints put them in one group.
    pub fn are_synchronous(&self, a: Domain, b: Domain) -> bool {
        let (a, b) = (&self.nodes[&a], &self.nodes[&b]);
        if a.domain == b.domain || a.roots.is_empty() || b.roots.is_empty() {
            return a.domain == b.domain;
        }
        let clock = |root: &Domain| root.checked_sub(self.constants.len());
        let roots = || a.roots.union(&b.roots);
        let together = |x: usize, y: usize| {
            self.sdc.groups.iter().flatten().any(|it| it.contains(&x) && it.contains(&y))
        };
        let related = |x: &Domain, y: &Domain| {
            x == y || clock(x).zip(clock(y)).is_some_and(|(x, y)| together(x, y))
        };
        let clocks = || roots().filter_map(clock).chain(a.generated.union(&b.generated).copied());
        if self.base(a.domain) == self.base(b.domain) {
            let mut own = a.generated.symmetric_difference(&b.generated);
            return !own.any(|&x| clocks().any(|y| self.sdc.separates(x, y)));
        }
        roots().all(|x| roots().all(|y| related(x, y)))
            && !clocks().any(|x| clocks().any(|y| self.sdc.separates(x, y)))
    }

    pub fn name(&self, domain: Domain) -> String {
        let own = |domain: Domain| match domain.checked_sub(self.constants.len()) {
            Some(clock) => {
                self.sdc.clocks.get(clock).map_or("the implicit clock", |it| &it.name).to_string()
            }
            None => match self.defined.get(&Net::new(domain)) {
                Some(clocks) => clocks
                    .iter()
                    .map(|&it| &*self.sdc.clocks[it].name)
                    .collect::<Vec<_>>()
                    .join("+"),
                None => self.chip.net_name(Net::new(domain)),
            },
        };
        let roots = &self.nodes[&domain].roots;
        if roots.len() < 2 {
            return own(domain);
        }
        format!(
            "{} (from {})",
            own(domain),
            crate::netlist::some_of(roots.iter().map(|&root| own(root)))
        )
    }
}
