//! Holds the timing model to OpenSTA, on random designs under random constraints.
//!
//! Each source has at most one path to each endpoint. A pair is timed if OpenSTA checks its set-up
//! for rising and for falling data, and no group or exception takes any of those checks away.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::process::Command;

use fastrand::Rng;

use super::{Pair, TestChip};

const DESIGNS: u64 = 250;
const LEAST_REWRITTEN: usize = 200;
const LIBERTY: &str = include_str!("cells.lib");
const REGISTERS: usize = 6;
const GATES: usize = 10;
const INPUTS: [&str; 4] = ["i[0]", "i[1]", "j", "k"];
const OUTPUTS: [&str; 2] = ["o", "p"];
const MODULES: &str = "
module held(c, d, q); input c, d; output q; DFF r (.CK(c), .D(d), .Q(q)); endmodule
module joined(a, b, y); input a, b; output y; AND2_X1 g (.A1(a), .A2(b), .ZN(y)); endmodule
";
/// Prints each check: its clocks, its edge, and its pins backwards.
const QUERY: &str = r#"
read_liberty cells.lib
read_verilog design.v
link_design top
source given.sdc
write_sdc written.sdc
# Asked for all paths at once, OpenSTA leaves some out.
foreach start [concat [get_ports {i j k}] [get_pins -quiet {r*/CK r*/r/CK}]] {
    foreach end [find_timing_paths -from $start -path_delay max -group_count 999 -endpoint_count 999] {
        set path [$end path]
        set pins [lmap pin [$path pins] {get_full_name $pin}]
        puts "[lindex [$path tag] 3] [get_name [$end target_clk]] [$end end_transition] [join $pins]"
    }
}
"#;

/// A random design, and what constraints may name in it.
#[derive(Default)]
struct RandomDesign {
    verilog: String,
    is_flat: bool,
    starts: Vec<String>,
    /// No point is in both, as mcspice would let it meet two `-through`s at once.
    throughs: [Vec<String>; 2],
    ends: Vec<String>,
    /// The clock pins of modules, each with the port that feeds it through wires alone.
    module_clocks: BTreeMap<String, &'static str>,
    /// Each clock, with the primary clock behind it. A virtual one has none.
    clocks: BTreeMap<String, Option<&'static str>>,
    /// Whether a `set_clock_groups` lists the primary clocks.
    has_groups: bool,
}

/// A net, and the sources that feed it.
#[derive(Clone)]
struct RandomNet {
    net: String,
    sources: BTreeSet<usize>,
}

/// One set-up check, as OpenSTA reports it.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct SetupCheck {
    launch: String,
    capture: String,
    edge: String,
}

type Checks = BTreeMap<Pair, BTreeSet<SetupCheck>>;

fn pick<T: Clone>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())].clone()
}

impl RandomDesign {
    fn new(rng: &mut Rng) -> RandomDesign {
        let mut sample = RandomDesign { is_flat: rng.u8(..3) == 0, ..RandomDesign::default() };
        sample.verilog = format!(
            "{MODULES}module top(a, b, mode, i, j, k, o, p);
             input a, b, mode, j, k; input [1:0] i; output o, p;
             BUF_X1 tree (.A(a), .Z(buffered));
             DFF divider (.CK(buffered), .D(1'b0), .Q(divided));
             MUX2_X1 mux (.A(a), .B(b), .S(mode), .Z(chosen));\n"
        );
        let nets =
            INPUTS.map(String::from).into_iter().chain((0..REGISTERS).map(|at| format!("q{at}")));
        let mut signals: Vec<RandomNet> =
            nets.enumerate().map(|(at, net)| RandomNet { net, sources: [at].into() }).collect();
        for at in 0..GATES {
            let [x, y] = [(); 2].map(|()| pick(rng, &signals));
            if x.sources.is_disjoint(&y.sources) {
                sample.gate(rng, at, &x.net, &y.net);
                signals.push(RandomNet { net: format!("n{at}"), sources: &x.sources | &y.sources });
            }
        }
        for at in 0..REGISTERS {
            let data = pick(rng, &signals[signals.len() / 3..]).net;
            sample.register(rng, at, &data);
        }
        for port in OUTPUTS {
            let data = pick(rng, &signals).net;
            writeln!(sample.verilog, "BUF_X1 to_{port} (.A({data}), .Z({port}));").unwrap();
            sample.ends.push(format!("[get_ports {port}]"));
        }
        sample.verilog += "endmodule\n";
        for port in INPUTS.iter().chain(&["i", "i*"]) {
            sample.starts.push(format!("[get_ports {{{port}}}]"));
            sample.throughs[0].push(format!("[get_ports {{{port}}}]"));
        }
        sample
    }

    fn gate(&mut self, rng: &mut Rng, at: usize, x: &str, y: &str) {
        let (instance, pins) = if self.is_flat || rng.bool() {
            (format!("AND2_X1 g{at} (.A1({x}), .A2({y}), .ZN(n{at}));"), ["A1", "A2", "ZN"])
        } else {
            (format!("joined g{at} (.a({x}), .b({y}), .y(n{at}));"), ["a", "g/A2", "y"])
        };
        writeln!(self.verilog, "{instance}").unwrap();
        let throughs = &mut self.throughs[2 * at / GATES];
        throughs.extend(pins.map(|pin| format!("[get_pins g{at}/{pin}]")));
        // On a net that enters or leaves a module, OpenSTA 2.0.17 overlooks the exception.
        if self.is_flat {
            throughs.push(format!("[get_nets n{at}]"));
        }
    }

    fn register(&mut self, rng: &mut Rng, at: usize, data: &str) {
        let clock = pick(rng, &["a", "a", "b", "buffered", "divided", "chosen"]);
        let cell = if self.is_flat || rng.bool() {
            writeln!(self.verilog, "DFF r{at} (.CK({clock}), .D({data}), .Q(q{at}));").unwrap();
            format!("r{at}")
        } else {
            writeln!(self.verilog, "held r{at} (.c({clock}), .d({data}), .q(q{at}));").unwrap();
            if ["a", "b"].contains(&clock) {
                self.module_clocks.insert(format!("r{at}/c"), clock);
            }
            format!("r{at}/r")
        };
        // With a wildcard for its number, which must not reach into another level.
        let alike = cell.replace(&at.to_string(), "*");
        self.starts.extend([&cell, &alike].map(|cell| format!("[get_pins {cell}/CK]")));
        self.ends.extend([&cell, &alike].map(|cell| format!("[get_pins {cell}/D]")));
        self.starts.push(format!("[get_cells {cell}]"));
        self.ends.push(format!("[get_cells {cell}]"));
        self.throughs[0].push(format!("[get_pins {cell}/Q]"));
    }

    /// Clocks, the multiplexer's mode and delays.
    fn clocks(&mut self, rng: &mut Rng) -> String {
        let mode = rng.u8(..2);
        let mut sdc = format!(
            "foreach name {{a b}} {{
               create_clock -name clock_$name -period [expr 2 * 5] [get_ports $name]
             }}
             create_clock -name io -period 10
             create_generated_clock -name half -source [get_pins divider/CK] \
               -divide_by 2 [get_pins divider/Q]
             set_case_analysis {mode} [get_ports mode]\n"
        );
        for (name, root) in
            [("clock_a", Some("a")), ("clock_b", Some("b")), ("half", Some("a")), ("io", None)]
        {
            self.clocks.insert(name.into(), root);
        }
        for (at, (pin, &port)) in self.module_clocks.iter().enumerate() {
            if rng.bool() {
                let source = format!("-source [get_ports {port}] -divide_by 1");
                writeln!(sdc, "create_generated_clock -name local{at} {source} [get_pins {pin}]")
                    .unwrap();
                self.clocks.insert(format!("local{at}"), Some(port));
            }
        }
        let clocks = Vec::from_iter(self.clocks.keys());
        // With no delay on any input, their domains would be guessed.
        writeln!(sdc, "set_input_delay 1 -clock {} [get_ports {{i j}}]", pick(rng, &clocks))
            .unwrap();
        writeln!(sdc, "set_output_delay 1 -clock {} [get_ports o]", pick(rng, &clocks)).unwrap();
        for _ in 0..rng.usize(..6) {
            let (command, port) = if rng.bool() {
                ("set_input_delay", pick(rng, &INPUTS))
            } else {
                ("set_output_delay", pick(rng, &OUTPUTS))
            };
            let options =
                pick(rng, &["", "", "", "-add_delay", "-max", "-min", "-rise", "-clock_fall"]);
            let clock = pick(rng, &clocks);
            writeln!(sdc, "{command} 1 -clock {clock} {options} [get_ports {{{port}}}]").unwrap();
        }
        sdc
    }

    /// Groups and exceptions.
    fn exceptions(&mut self, rng: &mut Rng) -> String {
        let family = |root: &str| {
            let members = self.clocks.iter().filter(|(_, own)| **own == Some(root));
            members.map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(" ")
        };
        let a = family("a");
        let b = family("b");
        let groups = [
            String::new(),
            "-group [all_clocks]".into(),
            "-group [all_clocks]".into(),
            format!("-group {{{a} {b}}}"),
            format!("-group {{{a} io}} -group {{{b}}}"),
            format!("-group {{{a}}} -group {{{b}}}"),
            format!("-group {{{} {b}}} -group half", a.replace("half", "")),
        ];
        let groups = pick(rng, &groups);
        self.has_groups = !groups.is_empty();
        let mut sdc = if self.has_groups {
            format!("set_clock_groups -asynchronous {groups}\n")
        } else {
            String::new()
        };
        let clocks: Vec<String> =
            self.clocks.keys().map(|name| format!("[get_clocks {name}]")).collect();
        for _ in 0..rng.usize(1..5) {
            let mut options = String::new();
            let first = usize::from(rng.u8(..4) == 0);
            while options.is_empty() {
                for (option, objects) in [
                    ("from", &self.starts),
                    ("through", &self.throughs[first]),
                    ("through", &self.throughs[1 - first]),
                    ("to", &self.ends),
                ] {
                    if rng.u8(..3) == 0 && !objects.is_empty() {
                        let is_clock = option != "through" && rng.u8(..3) == 0;
                        let objects = if is_clock { &clocks } else { objects };
                        let list: Vec<String> =
                            (0..rng.usize(1..4)).map(|_| pick(rng, objects)).collect();
                        write!(options, " -{option} [concat {}]", list.join(" ")).unwrap();
                    }
                }
            }
            let commands = [
                "set_false_path",
                "set_false_path",
                "set_false_path",
                "set_false_path -setup",
                "set_false_path -hold",
                "set_false_path -rise",
                "set_multicycle_path 2",
            ];
            writeln!(sdc, "{}{options}", pick(rng, &commands)).unwrap();
        }
        sdc
    }

    /// OpenSTA times two primary clocks that nothing relates, and mcspice does not.
    fn are_related(&self, check: &SetupCheck) -> bool {
        match (self.clocks[&check.launch], self.clocks[&check.capture]) {
            (Some(launch), Some(capture)) => launch == capture || self.has_groups,
            _ => true,
        }
    }
}

/// Each script needs a process of its own: OpenSTA ignores a group that comes after a query.
/// `None` if it crashes, as version 2.0.17 does on a few exceptions.
fn opensta(design: &TestChip, script: &str) -> Option<Checks> {
    design.write("cells.lib", LIBERTY);
    design.write("given.sdc", script);
    design.write("query.tcl", QUERY);
    let mut sta = Command::new("sta");
    let output = sta
        .args(["-no_splash", "-exit", "query.tcl"])
        .current_dir(&design.folder)
        .output()
        .unwrap();
    output.status.code()?;
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(!printed.contains("Error") && !printed.contains("Warning"), "{script}\n{printed}");
    let mut checks = Checks::new();
    // Ours have a dot after the name of a module.
    let own_name = |name: &str| name.replace("/r", ".r");
    for line in printed.lines() {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [launch, capture, edge, ref pins @ ..] = words[..] else { panic!("{line}") };
        if launch == "unclocked" {
            // An input without a delay, on its way to an output that has one.
            continue;
        }
        let register = pins.iter().find_map(|pin| pin.strip_suffix("/Q"));
        let source = own_name(register.unwrap_or(pins[pins.len() - 1]));
        let check =
            SetupCheck { launch: launch.into(), capture: capture.into(), edge: edge.into() };
        checks.entry(Pair { source, endpoint: own_name(pins[0]) }).or_default().insert(check);
    }
    Some(checks)
}

/// How many pairs of each kind were compared.
#[derive(Debug, Default)]
struct PairCounts {
    timed: usize,
    unconstrained: usize,
    excepted: usize,
}

impl PairCounts {
    /// `before` are the checks without any group or exception.
    fn compare(
        &mut self,
        sample: &RandomDesign,
        design: &TestChip,
        before: &Checks,
        after: &Checks,
        script: &str,
    ) {
        let ours = design.timed(script);
        assert!(before.keys().all(|pair| ours.contains_key(pair)), "{before:?}");
        for (pair, is_timed) in ours {
            let due = || before.get(&pair).into_iter().flatten();
            let edges: BTreeSet<&String> = due().map(|check| &check.edge).collect();
            let is_kept = before.get(&pair) == after.get(&pair);
            let expected =
                edges.len() == 2 && is_kept && due().all(|check| sample.are_related(check));
            assert_eq!(is_timed, expected, "{pair:?}\n{}\n{script}", sample.verilog);
            self.timed += usize::from(expected);
            self.unconstrained += usize::from(edges.len() < 2);
            self.excepted += usize::from(!is_kept);
        }
    }
}

#[test]
#[ignore = "needs OpenSTA"]
fn opensta_times_the_same_paths() {
    let mut tally = PairCounts::default();
    let mut rewritten = 0;
    for seed in 0..DESIGNS {
        let mut rng = Rng::with_seed(seed);
        let mut sample = RandomDesign::new(&mut rng);
        let clocks = sample.clocks(&mut rng);
        let given = clocks.clone() + &sample.exceptions(&mut rng);
        let design = TestChip::new(&sample.verilog);
        let before = opensta(&design, &clocks).unwrap();
        let Some(after) = opensta(&design, &given) else { continue };
        tally.compare(&sample, &design, &before, &after, &given);
        let written = std::fs::read_to_string(design.folder.path().join("written.sdc")).unwrap();
        // OpenSTA 2.0.17 loses some pins of modules, and then writes a `-through` with no value.
        if written.split("-through ").skip(1).any(|rest| !rest.starts_with('[')) {
            continue;
        }
        if let Some(after) = opensta(&design, &written) {
            tally.compare(&sample, &design, &before, &after, &written);
            rewritten += 1;
        }
    }
    println!("{rewritten} designs agree as given and as rewritten: {tally:?}");
    let PairCounts { timed, unconstrained, excepted } = tally;
    assert!(rewritten >= LEAST_REWRITTEN && timed.min(unconstrained).min(excepted) > rewritten);
}
