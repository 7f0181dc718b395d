//! A chip as the sequential rules see it: what drives each source, and how it starts.

mod fanout;
mod intent;
mod labels;
mod notes;
mod registers;
mod resets;
mod schedule;

use std::collections::{BTreeMap, BTreeSet};

use crate::constraints::{Capture, ClockEdge, Constraints, Launch, Timing};
use crate::input::InputError;
use crate::netlist::{Body, Chip, InstanceId, Net, Purpose};
pub use fanout::Fanout;
use intent::ResolvedIntent;
pub use intent::{Flag, Intent, Valid};
pub use labels::{Labels, is_generated};
pub use notes::assumptions;
pub use registers::{Operand, Register, RegisterFunction};
use resets::{ConstantPropagator, ResetState};
pub use schedule::{Loop, LoopCut, ScheduleEntry};

pub struct ClockedDesign<'a> {
    pub chip: &'a Chip,
    pub constraints: &'a Constraints,
    pub timing: Timing<'a>,
    pub labels: Labels,
    pub fanout: Fanout,
    pub declared: ResolvedIntent,
    /// For each source. `None` also for a register that is tied or static, or whose behaviour is
    /// not known: that one changes freely, as a port does.
    pub registers: Vec<Option<Register<'a>>>,
    pub resets: BTreeMap<Net, Reset>,
    pub start: ResetState,
    pub schedule: Vec<ScheduleEntry>,
    /// The sources that feed a clock pin through gates alone.
    pub clock_sources: BTreeSet<Net>,
    /// The nets that a clock is defined on, and the sources that clock something without one.
    pub clock_nets: BTreeSet<Net>,
    outputs: BTreeMap<InstanceId, Vec<Net>>,
}

#[derive(Clone, Copy)]
pub struct Reset {
    pub active: bool,
    /// Whether it may be asserted again.
    pub is_warm: bool,
    /// Whether the constraints are silent on it, so that its release is taken as timed.
    pub is_unchecked: bool,
}

/// What must not reach an endpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sensitivity {
    /// Any pulse, and any two edges that come close.
    Clock,
    /// Any pulse.
    Level,
    /// Whatever its register cannot take.
    Data,
    /// Any M: a register that is not in the netlist samples it.
    SampledOutside,
    /// An output of unknown use.
    Unknown,
}

impl<'a> ClockedDesign<'a> {
    pub fn new(
        chip: &'a Chip,
        constraints: &'a Constraints,
        intent: &Intent,
    ) -> Result<ClockedDesign<'a>, InputError> {
        let declared = intent.resolve(chip)?;
        let timing = Timing::new(chip, constraints);
        let mut registers = registers::of_sources(chip);
        for source in Net::first(registers.len()) {
            if constraints.ties[source].is_some() || declared.statics.contains(&source) {
                registers[source] = None;
            }
        }
        let clock_pins = chip.endpoints.iter().filter(|it| it.purpose == Purpose::Clock);
        let clock_nets: Vec<Net> = clock_pins.map(|pin| pin.net).collect();
        let mut outputs: BTreeMap<InstanceId, Vec<Net>> = BTreeMap::new();
        for (net, source) in Net::first(chip.sources.len()).zip(&chip.sources) {
            if let Some(instance) = source.instance {
                outputs.entry(instance).or_default().push(net);
            }
        }
        let mut design = ClockedDesign {
            outputs,
            clock_nets: timing.clock_nets(),
            chip,
            constraints,
            labels: Labels::new(chip),
            fanout: Fanout::new(chip),
            schedule: schedule::schedule(chip, &registers),
            clock_sources: chip.logic.sources_feeding(&clock_nets).into_iter().collect(),
            resets: BTreeMap::new(),
            start: ResetState::default(),
            timing,
            declared,
            registers,
        };
        design.refuse_static_clocks(&clock_nets)?;
        design.find_resets()?;
        Ok(design)
    }

    /// With its clock stopped, any register would pass.
    fn refuse_static_clocks(&self, clock_nets: &[Net]) -> Result<(), InputError> {
        let direct = clock_nets.iter().map(|&net| self.chip.logic.unbuffered(net));
        let mut clocks = self.timing.defined_clock_nets().chain(direct);
        match clocks.find(|net| self.declared.statics.contains(net)) {
            None => Ok(()),
            Some(clock) => Err(InputError::new(
                format!("--static takes in the clock `{}`", self.labels.name(clock)),
                "narrow the pattern, or stop that clock with --tie",
            )),
        }
    }

    fn find_resets(&mut self) -> Result<(), InputError> {
        let ResolvedIntent { resets: given, warm_resets, .. } = &self.declared;
        let clocks: BTreeSet<Net> = self.timing.defined_clock_nets().collect();
        let may_be_reset = |&source: &Net| {
            self.is_free(source)
                && !clocks.contains(&source)
                && self.chip.register_of(source).is_none()
        };
        let ports: Vec<Net> = self.sources().filter(may_be_reset).collect();
        let propagator = ConstantPropagator::new(
            self.chip,
            &self.fanout,
            &self.registers,
            &self.constraints.ties,
        );
        let inferred =
            propagator.infer(&ports, &given.keys().chain(warm_resets).copied().collect());
        let mut resets = BTreeMap::new();
        for port in ports {
            let guess = inferred.get(&port);
            let Some(active) = given.get(&port).copied().or(guess.map(|it| it.active)) else {
                continue;
            };
            let is_partial = !given.contains_key(&port) && guess.is_some_and(|it| it.is_partial);
            let is_warm = is_partial || warm_resets.contains(&port);
            let is_unchecked = !is_partial && self.timing.is_asynchronous_by_guess(port);
            resets.insert(port, Reset { active, is_warm, is_unchecked });
        }
        if let Some(&port) = given.keys().chain(warm_resets).find(|it| !resets.contains_key(it)) {
            let name = self.labels.name(port);
            if self.is_free(port) && !clocks.contains(&port) {
                let cause =
                    format!("--warm-reset {name}: the netlist does not show its active level");
                return Err(InputError::new(
                    cause,
                    format!("add --reset {name}=0 or --reset {name}=1"),
                ));
            }
            let cause = format!("`{name}` is named as a reset, but is tied, static or a clock");
            return Err(InputError::new(cause, "leave out one of the two"));
        }
        let asserted = resets.iter().map(|(&port, reset)| (port, reset.active)).collect();
        self.start = propagator.start(&asserted);
        for (port, reset) in &mut resets {
            reset.is_warm |= self.start.racing.contains(port) && !given.contains_key(port);
        }
        self.resets = resets;
        Ok(())
    }

    pub fn sources(&self) -> impl Iterator<Item = Net> + use<> {
        Net::first(self.chip.sources.len())
    }

    pub fn register(&self, net: Net) -> Option<&Register<'a>> {
        self.registers.get(net.index())?.as_ref()
    }

    /// Each register, under its output.
    pub fn each_register(&self) -> impl Iterator<Item = (Net, &Register<'a>)> {
        self.sources().filter_map(|source| Some((source, self.register(source)?)))
    }

    /// The sources of a register cell, whose pins need not show them: a clock gate's is inside.
    pub fn outputs_of(&self, instance: InstanceId) -> &[Net] {
        self.outputs.get(&instance).map_or(&[], Vec::as_slice)
    }

    pub fn is_constant(&self, source: Net) -> bool {
        self.constraints.ties[source].is_some() || self.declared.statics.contains(&source)
    }

    /// Whether it changes from outside: a port, or the output of a macro, a bus or a loop.
    pub fn is_free(&self, source: Net) -> bool {
        self.registers[source].is_none() && !self.is_constant(source)
    }

    /// Whether it is free, and follows no clock edge. Clock ports are among these.
    pub fn is_untimed_port(&self, source: Net) -> bool {
        self.is_free(source) && self.launching_edges(source).is_none()
    }

    pub fn is_latch(&self, net: Net) -> bool {
        self.register(net).is_some_and(|register| register.is_latch)
    }

    /// What a finding calls the source: its bus. A reset stands apart from the other bits of its
    /// bus.
    pub fn origin_name(&self, source: Net) -> &str {
        if self.resets.contains_key(&source) {
            self.labels.name(source)
        } else {
            self.labels.bus(source)
        }
    }

    /// The clock edges after which a port changes. `None` if it may change at any time.
    pub fn launching_edges(&self, port: Net) -> Option<Vec<ClockEdge>> {
        let is_running = |edge: &ClockEdge| {
            self.is_free(edge.clock) && self.timing.input_edges(edge.clock).is_none()
        };
        self.timing.input_edges(port).filter(|edges| edges.iter().all(is_running))
    }

    /// `roots`, and all that they follow within a step.
    pub fn instant_fanin(&self, roots: impl IntoIterator<Item = Net>) -> BTreeSet<Net> {
        let mut ahead: Vec<Net> = roots.into_iter().collect();
        let mut found = BTreeSet::new();
        while let Some(net) = ahead.pop() {
            if found.insert(net) {
                ahead.extend(self.chip.logic.inputs_of(net));
                let register = self.register(net).into_iter();
                ahead.extend(register.flat_map(|it| it.clock.nets().chain(it.unclocked_nets())));
            }
        }
        found
    }

    /// The net, before any buffers, after whose edges a register or a timed port changes.
    pub fn clock_of(&self, source: Net) -> Option<Net> {
        match self.register(source) {
            Some(register) => Some(self.chip.logic.unbuffered(register.clock.nets().next()?)),
            None => Some(self.launching_edges(source)?.first()?.clock),
        }
    }

    /// Whether its set or reset may be released at any moment.
    pub fn has_untimed_release(&self, register: &Register) -> bool {
        register.forces.iter().flat_map(RegisterFunction::endpoints).any(|pin| {
            let sources = self.chip.logic.sources_feeding(&[self.chip.endpoints[pin].net]);
            sources.into_iter().any(|source| self.is_untimed(source, pin))
        })
    }

    /// Whether a change of the source can come at any moment for the endpoint.
    pub fn is_untimed(&self, source: Net, endpoint: usize) -> bool {
        if self.is_constant(source) {
            return false;
        }
        if self.resets.get(&source).is_some_and(|reset| reset.is_unchecked) {
            return self.timing.is_false_path(source, endpoint);
        }
        match self.timing.captures[endpoint] {
            Capture::Unknown => {
                self.timing.launches[source] == Launch::Asynchronous
                    || self.timing.is_false_path(source, endpoint)
            }
            _ => !self.timing.is_timed(source, endpoint),
        }
    }

    pub fn sensitivity(&self, at: usize) -> Sensitivity {
        let endpoint = &self.chip.endpoints[at];
        let body = endpoint.instance.map(|it| &self.chip.instances[it].master.body);
        let is_register = matches!(body, Some(Body::Register | Body::ClockGate { .. }));
        match (endpoint.purpose, &self.timing.captures[at]) {
            (Purpose::Clock, _) => Sensitivity::Clock,
            // What an asynchronous load takes is seen at the register's output.
            _ if is_register && self.chip.is_transparent(endpoint) => Sensitivity::Data,
            (Purpose::Reset, _) => Sensitivity::Level,
            _ if is_register => Sensitivity::Data,
            (_, Capture::Always) if body.is_none() => Sensitivity::Clock,
            (_, Capture::Always) => Sensitivity::Level,
            (_, Capture::Clocked(_)) => Sensitivity::SampledOutside,
            (_, Capture::Never) => Sensitivity::Data,
            (_, Capture::Unknown) => Sensitivity::Unknown,
        }
    }

    /// Whether no pulse may reach it.
    pub fn is_pulse_checked(&self, endpoint: usize) -> bool {
        matches!(self.sensitivity(endpoint), Sensitivity::Clock | Sensitivity::Level)
            || self.declared.glitch_free.contains(&endpoint)
    }
}
