//! A breadth-first search of the states of a small design. It shares nothing with `check`.

use std::collections::{BTreeSet, HashSet, VecDeque};

/// A set of signals, with one bit for each: first the ports, and then the registers.
type Signals = u16;

pub const PORTS: [&str; 7] = ["ca", "cb", "rst_a_n", "rst_b_n", "pad_rst_n", "x", "pad"];
pub const CA: usize = 0;
pub const CB: usize = 1;
pub const RST_A: usize = 2;
pub const RST_B: usize = 3;
pub const PAD_RST: usize = 4;
pub const X: usize = 5;
pub const PAD: usize = 6;
const RESETS: [usize; 3] = [RST_A, RST_B, PAD_RST];

#[derive(Clone, Debug)]
pub enum Logic {
    Signal(usize),
    Not(Box<Logic>),
    And(Box<[Logic; 2]>),
    Or(Box<[Logic; 2]>),
    Xor(Box<[Logic; 2]>),
    /// The select, and what it picks at 1 and at 0.
    Mux(Box<[Logic; 3]>),
}

pub struct Register {
    pub clock: usize,
    pub is_falling: bool,
    /// It clears the register while it is 0.
    pub reset: Option<usize>,
    pub next: Logic,
}

pub struct Design {
    pub registers: Vec<Register>,
    /// It is timed to `cb`.
    pub output: Logic,
    /// The clock pin of a register that nothing reads. It names `ca` and one register of `ca`.
    pub gated_clock: Option<Logic>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    values: Signals,
    /// In the step that led here.
    changed: Signals,
    hanging: Signals,
}

/// What a net is while some signals are M.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    Stable(bool),
    /// With the signals whose M gets here.
    M(Signals),
}

/// What one register gets at its edge.
struct Sample {
    register: usize,
    level: Level,
}

fn has(set: Signals, signal: usize) -> bool {
    set >> signal & 1 == 1
}

fn set_of(signals: impl IntoIterator<Item = usize>) -> Signals {
    signals.into_iter().fold(0, |set, signal| set | 1 << signal)
}

fn subsets(set: Signals) -> impl Iterator<Item = Signals> {
    std::iter::successors(Some(set), move |&subset| Some(subset.checked_sub(1)? & set))
}

impl Level {
    fn causes(self) -> Signals {
        match self {
            Level::Stable(_) => 0,
            Level::M(causes) => causes,
        }
    }

    fn not(self) -> Level {
        match self {
            Level::Stable(value) => Level::Stable(!value),
            Level::M(_) => self,
        }
    }

    fn and(self, other: Level) -> Level {
        match (self, other) {
            (Level::Stable(false), _) | (_, Level::Stable(false)) => Level::Stable(false),
            (Level::Stable(true), level) | (level, Level::Stable(true)) => level,
            _ => Level::M(self.causes() | other.causes()),
        }
    }
}

impl Logic {
    fn level(&self, values: Signals, blurred: Signals) -> Level {
        let level = |logic: &Logic| logic.level(values, blurred);
        match self {
            &Logic::Signal(signal) if has(blurred, signal) => Level::M(1 << signal),
            &Logic::Signal(signal) => Level::Stable(has(values, signal)),
            Logic::Not(input) => level(input).not(),
            Logic::And(pins) => level(&pins[0]).and(level(&pins[1])),
            Logic::Or(pins) => level(&pins[0]).not().and(level(&pins[1]).not()).not(),
            Logic::Xor(pins) => match pins.each_ref().map(level) {
                [Level::Stable(a), Level::Stable(b)] => Level::Stable(a != b),
                [a, b] => Level::M(a.causes() | b.causes()),
            },
            Logic::Mux(pins) => match pins.each_ref().map(level) {
                [Level::Stable(true), picked, _] | [Level::Stable(false), _, picked] => picked,
                [_, Level::Stable(a), Level::Stable(b)] if a == b => Level::Stable(a),
                [select, a, b] => Level::M(select.causes() | a.causes() | b.causes()),
            },
        }
    }

    fn value(&self, values: Signals) -> bool {
        self.level(values, 0) == Level::Stable(true)
    }

    fn is_m(&self, values: Signals, blurred: Signals) -> bool {
        self.level(values, blurred).causes() != 0
    }

    fn support(&self) -> Signals {
        self.level(0, Signals::MAX).causes()
    }
}

struct Search<'a> {
    design: &'a Design,
    /// The signals that are timed to `ca`, and to `cb`.
    domains: [Signals; 2],
    /// The ports that anything reads.
    used: Signals,
    /// The signals that some pin reads untimed. Only their changes need remembering.
    crossing: Signals,
    broken: BTreeSet<&'static str>,
}

impl Design {
    fn each_register(&self) -> impl Iterator<Item = (usize, &Register)> {
        (PORTS.len()..).zip(&self.registers)
    }

    fn register(&self, signal: usize) -> &Register {
        &self.registers[signal - PORTS.len()]
    }

    /// The register, and all that its value can get to.
    fn downstream(&self, register: usize) -> Signals {
        let mut reached: Signals = 1 << register;
        for _ in &self.registers {
            let readers = self.each_register().filter(|(_, it)| it.next.support() & reached != 0);
            reached |= set_of(readers.map(|(signal, _)| signal));
        }
        reached
    }

    fn meet(&self, first: usize, second: usize) -> bool {
        let [first, second] = [first, second].map(|it| self.downstream(it));
        let output = self.output.support();
        first & second != 0 || first & output != 0 && second & output != 0
    }

    /// The rules that some run from reset breaks. A release counts like any other change.
    pub fn broken_rules(&self) -> BTreeSet<&'static str> {
        let mut domains = [set_of([RST_A, X]), set_of([RST_B])];
        for (signal, register) in self.each_register() {
            domains[register.clock] |= 1 << signal;
        }
        let mut used = self.output.support();
        let mut crossing = used & !domains[CB];
        for register in &self.registers {
            let pins = register.next.support() | set_of(register.reset);
            used |= pins | 1 << register.clock;
            crossing |= pins & !domains[register.clock];
        }
        used &= set_of(0..PORTS.len());
        let mut search = Search { design: self, domains, used, crossing, broken: BTreeSet::new() };
        search.run();
        search.broken
    }
}

impl Register {
    fn is_held(&self, values: Signals) -> bool {
        self.reset.is_some_and(|reset| !has(values, reset))
    }
}

impl Search<'_> {
    /// The clocks run during the reset. A register that this does not fix starts anywhere.
    fn starts(&self) -> Vec<State> {
        let unreset = || self.design.each_register().filter(|(_, it)| it.reset.is_none());
        let mut free = self.used & !set_of(RESETS) | set_of(unreset().map(|(signal, _)| signal));
        let mut fixed: Signals = 0;
        for _ in unreset() {
            for (signal, register) in unreset() {
                if let Level::Stable(value) = register.next.level(fixed, free) {
                    free &= !(1 << signal);
                    fixed |= Signals::from(value) << signal;
                }
            }
        }
        subsets(free).map(|values| State { values: values | fixed, ..State::default() }).collect()
    }

    fn run(&mut self) {
        let mut queue: VecDeque<State> = self.starts().into();
        let mut seen: HashSet<State> = queue.iter().copied().collect();
        while let Some(state) = queue.pop_front() {
            self.judge_state(state);
            for clocks in subsets(self.used & set_of([CA, CB])) {
                let successors = self.step(state, clocks);
                queue.extend(successors.into_iter().filter(|&next| seen.insert(next)));
            }
        }
    }

    /// The signals that are M to a pin of this clock.
    fn blurred(&self, state: State, clock: usize) -> Signals {
        (state.changed | state.hanging) & !self.domains[clock]
    }

    fn judge_state(&mut self, state: State) {
        let design = self.design;
        let escapes = |signal: usize| {
            let running = design.registers.iter().filter(|it| !it.is_held(state.values));
            let readers = running.filter(|it| it.next.is_m(state.values, 1 << signal));
            readers.count() > 1 || design.output.is_m(state.values, 1 << signal)
        };
        let mut hanging = design.each_register().filter(|&(signal, _)| has(state.hanging, signal));
        if hanging.any(|(signal, _)| escapes(signal))
            || design.output.is_m(state.values, self.blurred(state, CB))
        {
            self.broken.insert("unsynchronised");
        }
    }

    fn samples(&self, state: State, clocks: Signals) -> Vec<Sample> {
        let mut samples = Vec::new();
        for (signal, register) in self.design.each_register() {
            let is_due = has(state.values, register.clock) == register.is_falling;
            if has(clocks, register.clock) && is_due && !register.is_held(state.values) {
                let blurred = self.blurred(state, register.clock);
                let reset = register.reset.map(|it| Logic::Signal(it).level(state.values, blurred));
                let data = register.next.level(state.values, blurred);
                let level = data.and(reset.unwrap_or(Level::Stable(true)));
                samples.push(Sample { register: signal, level });
            }
        }
        samples
    }

    fn judge_samples(&mut self, state: State, samples: &[Sample]) {
        let events = [self.domains[CA], self.domains[CB], 1 << PAD, 1 << PAD_RST];
        let unsettled: Vec<&Sample> = samples.iter().filter(|it| it.level.causes() != 0).collect();
        for (at, sample) in unsettled.iter().enumerate() {
            let register = self.design.register(sample.register);
            let earlier = state.values ^ state.changed & !self.domains[register.clock];
            let is_by_data = sample.level.causes() & !set_of(RESETS) != 0;
            if is_by_data && register.next.value(earlier) == register.next.value(state.values) {
                self.broken.insert("glitch");
            }
            for other in &unsettled[..at] {
                let is_shared = |event: &Signals| {
                    [sample, other].iter().all(|it| it.level.causes() & event != 0)
                };
                if self.design.register(other.register).clock == register.clock
                    && events.iter().any(is_shared)
                    && self.design.meet(sample.register, other.register)
                {
                    self.broken.insert("incoherent");
                }
            }
        }
    }

    /// The clock moves the pin, and the register that it triggers moves it back.
    fn judge_clock(&mut self, before: Signals, clocks: Signals, after: Signals) {
        let Some(pin) = &self.design.gated_clock else { return };
        let between = pin.value(before ^ clocks);
        if pin.value(before) != between && between != pin.value(after) {
            self.broken.insert("runt");
        }
    }

    /// Every state that follows when these clocks toggle.
    fn step(&mut self, state: State, clocks: Signals) -> Vec<State> {
        let samples = self.samples(state, clocks);
        self.judge_samples(state, &samples);
        let mut values = state.values ^ clocks;
        let mut hanging = state.hanging;
        let mut free = set_of([PAD, PAD_RST]);
        for clock in [CA, CB].into_iter().filter(|&it| has(clocks & values, it)) {
            free |= self.domains[clock];
        }
        let released = set_of(RESETS) & values;
        free &= self.used & !released;
        for sample in samples {
            let bit: Signals = 1 << sample.register;
            values &= !bit;
            hanging &= !bit;
            match sample.level {
                Level::Stable(false) => {}
                Level::Stable(true) => values |= bit,
                Level::M(_) => {
                    hanging |= bit;
                    free |= bit;
                }
            }
        }
        let mut successors = Vec::new();
        for flipped in subsets(free) {
            let values = values ^ flipped;
            self.judge_clock(state.values, clocks, values);
            let changed = (state.values ^ values) & self.crossing;
            successors.push(State { values, changed, hanging });
        }
        successors
    }
}
