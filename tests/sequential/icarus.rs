//! Plays the ports of our traces in Icarus Verilog, under random gate delays, and looks for the harm.

use std::collections::BTreeMap;

use crate::common::fixture;
use crate::trial::Trial;

/// Of the trace.
const STEP_NS: usize = 10;
/// How many sets of delays are tried.
const SEEDS: usize = 200;
/// Ten gate delays at most, and a tenth of a clock's phase. No intended pulse is so short.
const NARROW_PS: u64 = 1000;

/// The level of each signal at the end of a step: `0`, `1`, or `x` if it hangs.
type Levels = BTreeMap<String, char>;

fn read_steps(vcd: &str) -> Vec<Levels> {
    let mut names: BTreeMap<&str, &str> = BTreeMap::new();
    let mut steps = vec![Levels::new()];
    for line in vcd.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        if let ["$var", _, _, code, name, _] = words[..] {
            names.insert(code, name);
        } else if let Some(time_ns) = line.strip_prefix('#') {
            let step = time_ns.parse::<usize>().unwrap() / STEP_NS;
            steps.resize(step + 1, steps.last().unwrap().clone());
        } else if let Some(name) = line.get(1..).and_then(|code| names.get(code)) {
            steps.last_mut().unwrap().insert(name.to_string(), line.chars().next().unwrap());
        }
    }
    steps
}

/// The input ports of a netlist of `scripts/generic-netlist`, each with its range.
fn inputs(netlist: &str) -> BTreeMap<&str, &str> {
    let declarations =
        netlist.lines().filter_map(|it| it.strip_prefix("  input ")?.strip_suffix(';'));
    declarations
        .map(|it| it.split_once(' ').map_or((it, ""), |(range, name)| (name, range)))
        .collect()
}

/// Steps are 10 ns apart, but one in which a register begins to hang comes within 150 ps of the one
/// before, unless `+spaced` is given. Clocks move first, and other inputs after a hold time.
fn bench(netlist: &str, steps: &[Levels], clocks: &[&str], watched: &str) -> String {
    let inputs = inputs(netlist);
    let (_, rest) = netlist.split_once("module ").unwrap();
    let (module, _) = rest.split_once('(').unwrap();
    let mut text =
        String::from("`timescale 1ps / 1ps\nmodule bench; integer seed; reg is_running = 0;\n");
    for (name, range) in &inputs {
        text += &format!("reg {range} {name};\n");
    }
    let connections: Vec<String> = inputs.keys().map(|name| format!(".{name}({name})")).collect();
    text += &format!("{module} chip ({});\ninitial begin\n", connections.join(", "));
    text += "if (!$value$plusargs(\"seed=%d\", seed)) $fatal;\n";
    let drive = |levels: &Levels| -> String {
        let is_input = |name: &str| inputs.contains_key(name.split('[').next().unwrap());
        let hold_ps = |name: &str| if clocks.contains(&name) { 0 } else { 5 };
        let ports = levels.iter().filter(|(name, _)| is_input(name));
        ports.map(|(name, level)| format!("{name} <= #{} {level};\n", hold_ps(name))).collect()
    };
    for (name, level) in &steps[0] {
        if netlist
            .split_whitespace()
            .any(|word| word.trim_start_matches('\\') == format!("{name}_reg"))
        {
            text += &format!("chip.\\{name}_reg .bit_.state = {level};\n");
        }
    }
    text += &drive(&steps[0]);
    let word = "%b".repeat(watched.split(',').count());
    text += &format!("#10000 is_running = 1; $monitor(\"%0t {word}\", $time, {watched});\n");
    for (before, after) in steps.iter().zip(&steps[1..]) {
        let begins_to_hang = after.iter().any(|(name, &level)| level == 'x' && before[name] != 'x');
        text += if begins_to_hang {
            "#($test$plusargs(\"spaced\") ? 10000 : 10 + {$random(seed)} % 140);\n"
        } else {
            "#10000;\n"
        };
        text += &drive(after);
    }
    text + "#10000 $finish;\nend endmodule\n"
}

struct Change {
    time_ps: u64,
    word: String,
}

struct Playback {
    trial: Trial,
}

impl Playback {
    /// Of the first finding of `rule`.
    fn new(trial: Trial, rule: &str, clocks: &[&str], watched: &str) -> Playback {
        let summary = trial.breaks(&format!("--rules {rule}"), rule);
        let trace = summary.json["findings"][0]["trace"].as_str().unwrap();
        let desk = &trial.desk;
        let steps = read_steps(&desk.read(&format!("out/{trace}")));
        desk.write("bench.v", bench(&desk.read("m.v"), &steps, clocks, watched));
        let cells = fixture("cases/crossings/delays.v");
        desk.tool("iverilog", &["-s", "bench", "-o", "bench", "bench.v", &cells, "m.v"]);
        Playback { trial }
    }

    fn changes(&self, seed: usize, option: &str) -> Vec<Change> {
        // Neighbouring seeds begin with nearly the same number.
        let seed = fastrand::Rng::with_seed(seed as u64).i32(0..);
        let printed =
            self.trial.desk.tool("vvp", &["-n", "bench", &format!("+seed={seed}"), option]);
        let change = |line: &str| {
            let (time_ps, word) = line.split_once(' ')?;
            Some(Change { time_ps: time_ps.parse().ok()?, word: word.into() })
        };
        printed.lines().filter_map(change).collect()
    }

    fn can_show(&self, is_harm: impl Fn(&[Change]) -> bool) -> bool {
        (0..SEEDS).any(|seed| is_harm(&self.changes(seed, "+close")))
    }

    /// Some delays show the harm, and none do once the steps are far apart.
    #[track_caller]
    fn assert_race(&self, is_harm: impl Fn(&[Change]) -> bool) {
        assert!(self.can_show(&is_harm), "{}", self.trial.desk.read("bench.v"));
        assert!(!(0..SEEDS / 10).any(|seed| is_harm(&self.changes(seed, "+spaced"))));
    }
}

fn has_pulse(changes: &[Change], level: &str) -> bool {
    let mut pulses = changes[1..].iter().zip(changes.iter().skip(2));
    pulses.any(|(start, end)| start.word == level && end.time_ps - start.time_ps < NARROW_PS)
}

/// The words that last.
fn settled(changes: &[Change]) -> Vec<&str> {
    let lasts = |at: usize| {
        changes.get(at + 1).is_none_or(|it| it.time_ps - changes[at].time_ps > NARROW_PS)
    };
    (0..changes.len()).filter(|&at| lasts(at)).map(|at| changes[at].word.as_str()).collect()
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_glitch_pulses_a_reset_pin_and_the_input_of_a_synchroniser() {
    let reset =
        Playback::new(Trial::case("state-decode-reset"), "glitch", &["clk"], "chip.keep_reg.R");
    assert!(reset.can_show(|changes| has_pulse(changes, "0")));
    let data = Playback::new(Trial::case("or-into-sync"), "glitch", &["ca", "cb"], "chip.s1_reg.D");
    assert!(data.can_show(|changes| has_pulse(changes, "0")));
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_runt_reaches_a_clock_pin() {
    let gate = Playback::new(Trial::case("and-clock-gate"), "runt", &["clk"], "chip.q_reg.C");
    assert!(gate.can_show(|changes| has_pulse(changes, "1")));
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn an_unsynchronised_word_leaves_the_chip_undecided() {
    let trial = Trial::example("handshake", "faulty");
    Playback::new(trial, "unsynchronised", &["tx_clk", "rx_clk"], "chip.rx_data")
        .assert_race(|changes| settled(changes).last().unwrap().contains('x'));
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn an_incoherent_pointer_is_one_that_never_was() {
    let pointers = "chip.rcount, chip.rptr_meta, chip.wcount, chip.wptr_meta";
    let is_torn = |changes: &[Change]| {
        let words = settled(changes);
        [0, 6].into_iter().any(|start| {
            let sent: Vec<&str> = words.iter().map(|word| &word[start..start + 3]).collect();
            let mut received = words.iter().map(|word| &word[start + 3..start + 6]);
            received.any(|pointer| !pointer.contains('x') && !sent.contains(&pointer))
        })
    };
    Playback::new(Trial::example("fifo", "faulty"), "incoherent", &["wclk", "rclk"], pointers)
        .assert_race(is_torn);
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_release_lets_only_some_bits_of_a_counter_step() {
    // From 111, one edge leads to 000.
    let is_torn = |changes: &[Change]| {
        let words = settled(changes);
        words.iter().find(|&&word| word != "111").is_some_and(|word| word.contains('1'))
    };
    Playback::new(Trial::example("reset", "faulty"), "reset", &["clk"], "chip.count")
        .assert_race(is_torn);
}
