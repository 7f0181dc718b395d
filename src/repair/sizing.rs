//! Sizes the new cells, and buffers each net that the repair loads past its limits.

use std::collections::HashMap;

use rustc_hash::FxHashSet;

use super::draft::Draft;
use super::mapping::MatchTable;
use crate::constraints::DesignRules;
use crate::netlist::{Body, Chip, Direction, GateId, Instance, Kind, Net, Patch, PatchGate, Wire};
use crate::tech::{Stock, Technology};

/// Pins may use this share of a limit on load or on transition time. The rest is for the wires,
/// which are not known.
const PIN_SHARE: f64 = 0.5;
/// A cell that takes over a net may be so much weaker than the old driver, if that was sized up for it.
const WEAKER: f64 = 1.25;

/// What is on a net, or what may be.
#[derive(Clone, Copy, Default)]
struct NetLoad {
    pins: usize,
    pf: f64,
}

/// A pin of a gate.
#[derive(Clone, Copy)]
struct Sink {
    gate: Net,
    pin: usize,
    pf: f64,
    /// The most gates from here to an endpoint.
    height: usize,
}

/// For each old net.
struct OldLoads {
    all: Vec<NetLoad>,
    /// The part that is on pins which cannot move, as no gate stands for them.
    fixed: Vec<NetLoad>,
}

/// The output that drives a net. Both names are empty for a port.
#[derive(Default)]
struct DrivingPin<'a> {
    cell: &'a str,
    pin: &'a str,
}

pub struct Sizer<'a> {
    tech: &'a Technology,
    rules: &'a DesignRules,
    max_fanout: f64,
    max_load_pf: f64,
    max_transition_ns: f64,
    buffer: Option<&'a Stock>,
    inverter: &'a Stock,
    /// By the name of the smallest.
    sizes: HashMap<String, Vec<Stock>>,
}

impl NetLoad {
    fn add_pin(&mut self, pf: f64) {
        self.pins += 1;
        self.pf += pf;
    }

    fn with(self, sinks: &[Sink]) -> NetLoad {
        let pf: f64 = sinks.iter().map(|sink| sink.pf).sum();
        NetLoad { pins: self.pins + sinks.len(), pf: self.pf + pf }
    }

    fn fits(self, limit: NetLoad) -> bool {
        // The same pins, summed in another order, must fit.
        self.pins <= limit.pins && self.pf <= limit.pf * (1.0 + f64::from(f32::EPSILON))
    }

    fn max(self, other: NetLoad) -> NetLoad {
        NetLoad { pins: self.pins.max(other.pins), pf: self.pf.max(other.pf) }
    }
}

impl<'a> Sizer<'a> {
    pub fn new(
        tech: &'a Technology,
        rules: &'a DesignRules,
        matches: &MatchTable<'a>,
    ) -> Sizer<'a> {
        let units = tech.liberty.units.unwrap_or_default();
        Sizer {
            tech,
            rules,
            max_fanout: rules.max_fanout.unwrap_or(f64::INFINITY),
            max_load_pf: rules.max_capacitance.unwrap_or(f64::INFINITY) * units.capacitance_pf,
            max_transition_ns: rules.max_transition.unwrap_or(f64::INFINITY) * units.time_ns,
            buffer: matches.buffer,
            inverter: matches.inverter,
            sizes: HashMap::new(),
        }
    }

    fn capacitance_pf(&self, cell: &str, pin: &str) -> f64 {
        self.tech.liberty.loading(cell, pin).map_or(0.0, |loading| loading.capacitance_pf)
    }

    fn ns_per_pf(&self, kind: &Kind) -> f64 {
        self.tech.liberty.loading(&kind.name, &kind.output).map_or(0.0, |it| it.ns_per_pf())
    }

    /// What an output may drive. For a port, the cell is unknown.
    fn limit(&self, cell: &str, pin: &str) -> NetLoad {
        let loading = self.tech.liberty.loading(cell, pin).cloned().unwrap_or_default();
        let least = |own: Option<f64>, rule: f64| own.map_or(rule, |own| own.min(rule));
        let transition_ns = least(loading.max_transition_ns, self.max_transition_ns);
        let pf = PIN_SHARE * least(loading.max_load_pf, self.max_load_pf);
        NetLoad {
            pins: least(loading.max_fanout, self.max_fanout) as usize,
            pf: pf.min(loading.load_at_pf(PIN_SHARE * transition_ns)),
        }
    }

    /// The smallest size of `kind` that can drive `load` and is as strong as `ns_per_pf` asks, or
    /// else the strongest.
    fn size(&mut self, kind: &Kind, load: NetLoad, ns_per_pf: f64) -> Option<Stock> {
        let Sizer { tech, rules, .. } = *self;
        let allowed =
            || tech.sizes(kind).into_iter().filter(|it| rules.allows(&it.kind.name)).collect();
        let sizes = self.sizes.entry(kind.name.clone()).or_insert_with(allowed).clone();
        let suffices = |Stock { kind, .. }: &&Stock| {
            load.pf <= self.limit(&kind.name, &kind.output).pf && self.ns_per_pf(kind) <= ns_per_pf
        };
        sizes.iter().find(suffices).or(sizes.last()).cloned()
    }

    fn old_loads(&self, chip: &Chip) -> OldLoads {
        let none = vec![NetLoad::default(); chip.logic.net_count()];
        let mut loads = OldLoads { all: none.clone(), fixed: none };
        let mut add = |wire: Wire, pf: f64, is_fixed: bool| {
            let Some(net) = chip.wires[wire].net else { return };
            loads.all[net].add_pin(pf);
            if is_fixed {
                loads.fixed[net].add_pin(pf);
            }
        };
        for Instance { master, terminals, .. } in &chip.instances {
            for terminal in terminals {
                if !terminal.purpose.is_output() && !terminal.purpose.is_supply() {
                    let pf = self.capacitance_pf(&master.name, &terminal.pin);
                    add(terminal.wire, pf, !is_single_gate(&master.body));
                }
            }
        }
        let outputs = chip.ports.iter().filter(|it| it.direction == Direction::Output);
        for &wire in outputs.flat_map(|output| &output.port.nets) {
            add(wire, 0.0, true);
        }
        loads
    }

    fn driving_pin<'n>(draft: &'n Draft, net: Net) -> DrivingPin<'n> {
        let chip = draft.chip;
        let gate = draft.patch.drivers[net].as_ref();
        if let Some(PatchGate { kind, .. }) = gate
            && !draft.is_sealed(net)
        {
            return DrivingPin { cell: &kind.name, pin: &kind.output };
        }
        let owner = match gate.and_then(|gate| gate.old) {
            Some(gate) => chip.origins[gate].instance,
            None => chip.sources[net].instance,
        };
        let on_register = owner.map(|id| &chip.instances[id]).and_then(|instance| {
            let mut outputs = instance.terminals.iter().filter(|it| it.purpose.is_output());
            let terminal = outputs.find(|it| chip.wires[it.wire].net == Some(net))?;
            Some(DrivingPin { cell: &instance.master.name, pin: &terminal.pin })
        });
        on_register.unwrap_or_default()
    }

    /// Puts the least urgent of `sinks` behind one buffer, which takes their place. Returns whether
    /// that lightens the net.
    fn add_buffer(
        &mut self,
        patch: &mut Patch,
        net: Net,
        sinks: &mut Vec<Sink>,
        excess: NetLoad,
    ) -> bool {
        let Some(Stock { kind, .. }) = self.buffer else { return false };
        let Some(strongest) = self.size(kind, NetLoad::default(), 0.0) else { return false };
        let limit = self.limit(&strongest.kind.name, &strongest.kind.output);
        // Old pins move only as far as they must.
        sinks.sort_by_key(|sink| (!patch.is_added(sink.gate), sink.height, sink.gate));
        let new = sinks.iter().filter(|sink| patch.is_added(sink.gate)).count();
        let most = new.max(2).max(excess.pins + 1).min(sinks.len());
        let fitting =
            (1..=most).take_while(|&count| NetLoad::default().with(&sinks[..count]).fits(limit));
        let count = fitting.last().unwrap_or(0);
        let load = NetLoad::default().with(&sinks[..count]);
        let Some(cell) = self.size(kind, load, f64::INFINITY) else { return false };
        let pf = self.capacitance_pf(&cell.kind.name, &cell.kind.pins[0]);
        if count < 2 && (excess.pf <= 0.0 || pf >= load.pf) {
            return false;
        }
        let gate = patch.add(cell.driver(vec![net]));
        let mut height = 0;
        for sink in sinks.drain(..count) {
            patch.rewire(sink.gate, sink.pin, gate);
            height = height.max(sink.height + 1);
        }
        sinks.push(Sink { gate, pin: 0, pf, height });
        true
    }

    /// No old pin in `clock_logic` is moved. Returns the nets that stay past a limit, and further
    /// than they were.
    pub fn run(&mut self, draft: &mut Draft, clock_logic: &FxHashSet<Net>) -> Vec<Net> {
        let chip = draft.chip;
        let OldLoads { all: before, fixed } = self.old_loads(chip);
        let mut sinks: Vec<Vec<Sink>> = vec![Vec::new(); draft.patch.drivers.len()];
        let mut overloaded = Vec::new();
        for net in draft.live().into_iter().rev() {
            let old = |loads: &[NetLoad]| loads.get(net.index()).copied().unwrap_or_default();
            let own = std::mem::take(&mut sinks[net]);
            let mut height = own.iter().map(|sink| sink.height).max().unwrap_or(0);
            let is_movable = |sink: &Sink| {
                let is_held = clock_logic.contains(&sink.gate) || draft.cuts.contains(&sink.gate);
                draft.patch.is_added(sink.gate) || !is_held && chip.submodules.is_empty()
            };
            let (mut movable, held): (Vec<Sink>, Vec<Sink>) = own.into_iter().partition(is_movable);
            let base = old(&fixed).with(&held);
            let limit = loop {
                let load = base.with(&movable);
                let limit = self.fit_driver(draft, net, load, old(&before));
                let excess =
                    NetLoad { pins: load.pins.saturating_sub(limit.pins), pf: load.pf - limit.pf };
                if load.fits(limit) || !self.add_buffer(&mut draft.patch, net, &mut movable, excess)
                {
                    break limit;
                }
            };
            if !base.with(&movable).fits(limit) {
                overloaded.push(net);
            }
            height = movable.iter().fold(height, |all, sink| all.max(sink.height)) + 1;
            let Some(driver) = draft.patch.drivers[net].as_ref() else { continue };
            let is_single_cell = |gate: GateId| {
                let instance = chip.origins[gate].instance;
                instance.is_some_and(|id| is_single_gate(&chip.instances[id].master.body))
            };
            if driver.old.is_none_or(is_single_cell) {
                for (pin, (&input, name)) in driver.inputs.iter().zip(&driver.kind.pins).enumerate()
                {
                    let pf = self.capacitance_pf(&driver.kind.name, name);
                    sinks[input].push(Sink { gate: net, pin, pf, height });
                }
            }
        }
        overloaded
    }

    /// Sizes the driver of `net` if it is new, and returns what it may drive. An old net may keep
    /// the load that it had `before`.
    fn fit_driver(
        &mut self,
        draft: &mut Draft,
        net: Net,
        load: NetLoad,
        before: NetLoad,
    ) -> NetLoad {
        let logic = &draft.chip.logic;
        let is_new = draft.patch.is_added(net);
        if is_new && !draft.is_delayed(net) {
            let former = if draft.patch.is_old(net) { logic.driver(net) } else { None };
            let ns_per_pf = former.map(|gate| WEAKER * self.ns_per_pf(logic.kind_of(gate)));
            let is_upsized =
                |&it: &f64| it > 0.0 && it < self.ns_per_pf(&self.inverter.kind) / WEAKER;
            let ns_per_pf = ns_per_pf.filter(is_upsized).unwrap_or(f64::INFINITY);
            let driver = &draft.patch[net];
            let smallest =
                self.sizes.values().find(|all| all.iter().any(|it| it.kind == driver.kind));
            let kind = smallest.map_or(driver.kind.clone(), |sizes| sizes[0].kind.clone());
            if let Some(cell) = self.size(&kind, load, ns_per_pf) {
                draft.patch.drivers[net] = Some(cell.driver(driver.inputs.clone()));
            }
        }
        let DrivingPin { cell, pin } = Sizer::driving_pin(draft, net);
        self.limit(cell, pin).max(NetLoad { pf: if is_new { 0.0 } else { before.pf }, ..before })
    }
}

fn is_single_gate(body: &Body) -> bool {
    matches!(body, Body::Logic(kinds) if kinds.len() == 1)
}
