//! Small random designs, on which `check` must agree with a search of all their states.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use fastrand::Rng;

use crate::search::{CA, CB, Design, Logic, PAD, PAD_RST, PORTS, RST_A, RST_B, Register, X};
use crate::trial::Trial;

/// The signal of the register at this place in a design.
const fn register(place: usize) -> usize {
    PORTS.len() + place
}

const SENDERS: [usize; 3] = [register(0), register(1), register(2)];
const FIRST_STAGES: [usize; 2] = [register(3), register(4)];
const RECEIVER: usize = register(5);

fn chance(rng: &mut Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}

fn logic(rng: &mut Rng, signals: &[usize], depth: usize) -> Logic {
    let pin = |rng: &mut Rng| {
        let depth = rng.usize(..depth);
        logic(rng, signals, depth)
    };
    let plain = match rng.u32(..6) {
        _ if depth == 0 => Logic::Signal(*rng.choice(signals).unwrap()),
        0 | 1 => Logic::And(Box::new([pin(rng), pin(rng)])),
        2 | 3 => Logic::Or(Box::new([pin(rng), pin(rng)])),
        4 => Logic::Xor(Box::new([pin(rng), pin(rng)])),
        _ => Logic::Mux(Box::new([pin(rng), pin(rng), pin(rng)])),
    };
    if chance(rng, 30) { Logic::Not(Box::new(plain)) } else { plain }
}

/// A register of up to `depth` gates over `signals`, most often with the reset of its domain.
fn reader(rng: &mut Rng, clock: usize, signals: &[usize], depth: usize) -> Register {
    let depth = rng.usize(..=depth);
    Register {
        clock,
        is_falling: chance(rng, 15),
        reset: chance(rng, 80).then_some([RST_A, RST_B][clock]),
        next: logic(rng, signals, depth),
    }
}

/// `usual`, and now and then a signal that does not belong there.
fn with_stray(rng: &mut Rng, usual: &[usize], strays: &[usize]) -> Vec<usize> {
    let stray = *rng.choice(strays).unwrap();
    usual.iter().copied().chain(chance(rng, 25).then_some(stray)).collect()
}

/// Three registers send, two sample them, and one reads those.
fn crossing(rng: &mut Rng) -> Design {
    let mut registers = Vec::new();
    for _ in SENDERS {
        let signals = with_stray(rng, &[&SENDERS[..], &[X]].concat(), &[RECEIVER, PAD]);
        registers.push(reader(rng, CA, &signals, 2));
    }
    for _ in FIRST_STAGES {
        let signals = with_stray(rng, &SENDERS, &[RECEIVER, PAD, X, FIRST_STAGES[0]]);
        registers.push(reader(rng, CB, &signals, 1));
    }
    let signals = with_stray(rng, &FIRST_STAGES, &[RECEIVER, SENDERS[0]]);
    registers.push(reader(rng, CB, &signals, 2));
    let signals = with_stray(rng, &[RECEIVER], &[FIRST_STAGES[0], SENDERS[0]]);
    Design { registers, output: logic(rng, &signals, 1), gated_clock: None }
}

/// One domain, in which only the release of `pad_rst_n` is untimed.
fn released(rng: &mut Rng) -> Design {
    let signals: Vec<usize> = (0..4).map(register).collect();
    let mut registers: Vec<Register> =
        signals.iter().map(|_| reader(rng, CB, &signals, 1)).collect();
    for register in &mut registers {
        if chance(rng, 60) {
            register.reset = Some(PAD_RST);
        }
    }
    Design { registers, output: logic(rng, &signals, 0), gated_clock: None }
}

/// A register gates `ca`, whichever edge it changes on.
fn gated(rng: &mut Rng) -> Design {
    let signals = [&SENDERS[..], &[X]].concat();
    let mut registers: Vec<Register> =
        SENDERS.iter().map(|_| reader(rng, CA, &signals, 2)).collect();
    registers.push(reader(rng, CB, &[FIRST_STAGES[0]], 0));
    let pins = Box::new([logic(rng, &[CA], 0), logic(rng, &SENDERS, 0)]);
    let gate = if rng.bool() { Logic::And(pins) } else { Logic::Or(pins) };
    Design { registers, output: Logic::Signal(FIRST_STAGES[0]), gated_clock: Some(gate) }
}

fn verilog(logic: &Logic) -> String {
    let infix = |[a, b]: &[Logic; 2], sign: char| format!("({} {sign} {})", verilog(a), verilog(b));
    match logic {
        &Logic::Signal(signal) => PORTS.get(signal).map_or(format!("r{signal}"), |&it| it.into()),
        Logic::Not(input) => format!("(~{})", verilog(input)),
        Logic::And(pins) => infix(pins, '&'),
        Logic::Or(pins) => infix(pins, '|'),
        Logic::Xor(pins) => infix(pins, '^'),
        Logic::Mux(pins) => {
            let [select, one, zero] = pins.each_ref().map(verilog);
            format!("({select} ? {one} : {zero})")
        }
    }
}

fn trial(design: &Design) -> Trial {
    let mut body = format!("assign qb = {};", verilog(&design.output));
    for (place, own) in design.registers.iter().enumerate() {
        let edge = if own.is_falling { "n" } else { "" };
        let pins = format!("r{}, {}, {}", register(place), PORTS[own.clock], verilog(&own.next));
        body += &match own.reset {
            Some(reset) => format!("dff{edge}r({pins}, {});", PORTS[reset]),
            None => format!("dff{edge}({pins});"),
        };
    }
    if let Some(clock) = &design.gated_clock {
        body += &format!("dff(gated, {}, ~gated);", verilog(clock));
    }
    Trial::of("qb", &body)
}

/// How often a rule was kept, and how often broken.
#[derive(Debug, Default)]
struct Tally {
    kept: usize,
    broken: usize,
}

#[derive(Default)]
struct Comparison {
    tallies: BTreeMap<&'static str, Tally>,
    disagreements: BTreeSet<u64>,
}

impl Comparison {
    fn add(&mut self, seed: u64, design: &Design, rule: &'static str, is_broken: bool) {
        let trial = trial(design);
        let done = trial.desk.run(&trial.line(&format!("--rules {rule}")));
        if done.status != Some(i32::from(is_broken)) {
            let status = done.status;
            let netlist = trial.desk.read("m.v");
            println!("seed {seed}, {rule}: exit {status:?}\n{netlist}");
            self.disagreements.insert(seed);
        }
        let tally = self.tallies.entry(rule).or_default();
        if is_broken {
            tally.broken += 1;
        } else {
            tally.kept += 1;
        }
    }
}

/// Each rule must be kept by `least` designs, and broken by as many.
fn compare(seeds: Range<u64>, least: usize) {
    let mut comparison = Comparison::default();
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let design = crossing(rng);
        let broken: BTreeSet<&str> = design.broken_rules();
        for rule in ["glitch", "unsynchronised", "incoherent"] {
            comparison.add(seed, &design, rule, broken.contains(rule));
        }
        let design = released(rng);
        comparison.add(seed, &design, "reset", !design.broken_rules().is_empty());
        let design = gated(rng);
        comparison.add(seed, &design, "runt", design.broken_rules().contains("runt"));
    }
    let Comparison { tallies, disagreements } = comparison;
    println!("{tallies:?}");
    assert!(disagreements.is_empty(), "seeds {disagreements:?}");
    assert!(tallies.values().all(|it| it.kept >= least && it.broken >= least), "{tallies:?}");
}

#[test]
fn a_few_random_designs_agree_with_the_search() {
    compare(0..8, 1);
}

#[test]
#[ignore = "slow"]
fn many_random_designs_agree_with_the_search() {
    compare(8..68, 8);
}
