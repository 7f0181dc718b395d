//! A design on a desk, and what `check` must say of it.

use serde_json::Value;

use crate::common::{Desk, EXAMPLES_FOLDER, assert_noted, fixture};

const INPUTS: &str = "ca, rst_a_n, x, y, z, cb, rst_b_n, u, v, pad, pad_rst_n";
const CONSTRAINTS: &str = "create_clock -period 10 ca
create_clock -period 13 cb
set_clock_groups -asynchronous -group [get_clocks -include_generated_clocks ca] -group cb
set_input_delay 1 -clock ca {rst_a_n x y z}
set_input_delay 1 -clock cb {rst_b_n u v}
set_false_path -from {pad pad_rst_n}
set_output_delay 1 -clock ca [get_ports -quiet qa*]
set_output_delay 1 -clock cb [get_ports -quiet qb*]
";

/// A register of Yosys, written as `dff(q, clock, d)`. Its instance is `q_reg`.
struct Shorthand {
    name: &'static str,
    cell: &'static str,
    pins: &'static str,
}

const SHORTHANDS: [Shorthand; 8] = [
    Shorthand { name: "dff", cell: "DFF_P", pins: "QCD" },
    Shorthand { name: "dffn", cell: "DFF_N", pins: "QCD" },
    Shorthand { name: "dffe", cell: "DFFE_PP", pins: "QCDE" },
    Shorthand { name: "dffr", cell: "DFF_PN0", pins: "QCDR" },
    Shorthand { name: "dffs", cell: "DFF_PN1", pins: "QCDR" },
    Shorthand { name: "dffnr", cell: "DFF_NN0", pins: "QCDR" },
    Shorthand { name: "latch", cell: "DLATCH_P", pins: "QED" },
    Shorthand { name: "latchn", cell: "DLATCH_N", pins: "QED" },
];

fn expand(statement: &str) -> String {
    let (name, rest) = statement.trim().split_once('(').unwrap_or_default();
    let Some(shorthand) = SHORTHANDS.iter().find(|it| it.name == name) else {
        return statement.into();
    };
    let nets: Vec<&str> = rest.strip_suffix(')').unwrap().split(',').map(str::trim).collect();
    assert_eq!(nets.len(), shorthand.pins.len(), "{statement}");
    let connections: Vec<String> =
        shorthand.pins.chars().zip(&nets).map(|(pin, net)| format!(".{pin}({net})")).collect();
    format!("\n\\$_{}_ \\{}_reg ({})", shorthand.cell, nets[0], connections.join(", "))
}

pub struct Trial {
    pub desk: Desk,
    /// The options that name the design.
    files: String,
}

pub struct Summary {
    pub json: Value,
}

impl Trial {
    /// A module with two unrelated clocks. `rst_a_n`, `x`, `y`, `z` and outputs named `qa*` are
    /// timed to `ca`; `rst_b_n`, `u`, `v` and `qb*` to `cb`. `pad` and `pad_rst_n` are asynchronous.
    pub fn of(outputs: &str, body: &str) -> Trial {
        let desk = Desk::new();
        let statements: Vec<String> = body.split(';').map(expand).collect();
        let body = statements.join(";");
        desk.write("m.v", format!("module m(input {INPUTS}, output {outputs});{body}\nendmodule"));
        desk.write("m.sdc", CONSTRAINTS);
        Trial { desk, files: "--netlist m.v --sdc m.sdc".into() }
    }

    /// A folder of `tests/cases/crossings`.
    pub fn case(name: &str) -> Trial {
        Trial::in_folder(&fixture(&format!("cases/crossings/{name}")), "netlist").with_liberty()
    }

    pub fn example(name: &str, version: &str) -> Trial {
        Trial::in_folder(&format!("{EXAMPLES_FOLDER}/{name}"), version)
    }

    fn in_folder(folder: &str, netlist: &str) -> Trial {
        let desk = Desk::new();
        std::fs::copy(format!("{folder}/{netlist}.v"), desk.path("m.v")).unwrap();
        std::fs::copy(format!("{folder}/design.sdc"), desk.path("m.sdc")).unwrap();
        Trial { desk, files: "--netlist m.v --sdc m.sdc".into() }
    }

    pub fn with_liberty(mut self) -> Trial {
        self.desk.link("cells.lib", fixture("cases/crossings/cells.lib"));
        self.files += " --liberty cells.lib";
        self
    }

    pub fn with_sdc(self, more: &str) -> Trial {
        self.desk.write("m.sdc", self.desk.read("m.sdc") + more);
        self
    }

    pub fn without_sdc(mut self) -> Trial {
        self.files = self.files.replace(" --sdc m.sdc", "");
        self
    }

    pub fn line(&self, options: &str) -> String {
        // So that what is decided does not depend on the speed of the machine.
        let time = if options.contains("--proof-time") { "" } else { "--proof-time 2400" };
        format!("check --json --out out {} {time} {options}", self.files)
    }

    #[track_caller]
    fn expect(&self, options: &str, status: i32, findings: Option<&[&str]>) -> Summary {
        let done = self.desk.run(&self.line(options));
        let Ok(json) = serde_json::from_str(&done.stdout) else {
            panic!("{options}: no summary\n{}\n{}", done.stderr, self.desk.read("m.v"));
        };
        let summary = Summary { json };
        let mut expected: Option<Vec<&str>> = findings.map(Vec::from);
        if let Some(findings) = &mut expected {
            findings.sort();
        }
        let found = summary.findings();
        let is_right = done.status == Some(status) && expected.is_none_or(|it| it == found);
        assert!(
            is_right,
            "{options}: exit {:?} with {found:?}\n{}\n{}",
            done.status,
            done.stderr,
            self.desk.read("m.v")
        );
        summary
    }

    #[track_caller]
    pub fn passes(&self, options: &str) -> Summary {
        self.expect(options, 0, Some(&[]))
    }

    /// Exactly these findings, such as `glitch by p r at s1_reg/D`, each with a trace.
    #[track_caller]
    pub fn finds(&self, options: &str, findings: &[&str]) -> Summary {
        let summary = self.expect(options, 1, Some(findings));
        for finding in summary.list("findings") {
            assert_eq!(finding["reachable"], true, "{finding:#}");
            let trace = self.desk.path("out").join(finding["trace"].as_str().unwrap());
            assert!(trace.exists(), "{finding:#}");
        }
        summary
    }

    /// A finding of this rule is reached, whatever follows from it.
    #[track_caller]
    pub fn breaks(&self, options: &str, rule: &str) -> Summary {
        let summary = self.expect(options, 1, None);
        let is_meant = |finding: &Value| finding["rule"] == rule && finding["reachable"] == true;
        assert!(summary.list("findings").iter().any(is_meant), "{:?}", summary.findings());
        summary
    }

    #[track_caller]
    pub fn is_undecided(&self, options: &str) -> Summary {
        self.expect(options, 3, None)
    }

    #[track_caller]
    pub fn refuses(&self, options: &str, cause: &str) {
        self.desk.refuses(&self.line(options), &[cause]);
    }
}

fn sorted_names(list: &Value) -> String {
    let mut names: Vec<&str> = list.as_array().unwrap().iter().filter_map(Value::as_str).collect();
    names.sort();
    names.join(" ")
}

impl Summary {
    #[track_caller]
    pub fn list(&self, key: &str) -> &[Value] {
        self.json[key].as_array().unwrap_or_else(|| panic!("the summary has no list `{key}`"))
    }

    /// The findings under a key, in order of their text.
    pub fn described(&self, key: &str) -> Vec<String> {
        let describe = |finding: &Value| {
            let rule = finding["rule"].as_str().unwrap();
            let sources = sorted_names(&finding["sources"]);
            format!("{rule} by {sources} at {}", sorted_names(&finding["endpoints"]))
        };
        let mut findings: Vec<String> = self.list(key).iter().map(describe).collect();
        findings.sort();
        findings
    }

    pub fn findings(&self) -> Vec<String> {
        self.described("findings")
    }

    /// The first register of each, with its stages: `ack1:2 req1:2`.
    #[track_caller]
    pub fn has_synchronisers(self, expected: &str) -> Summary {
        let describe =
            |it: &Value| format!("{}:{}", it["register"].as_str().unwrap(), it["stages"]);
        let mut found: Vec<String> = self.list("synchronisers").iter().map(describe).collect();
        found.sort();
        assert_eq!(found.join(" "), expected);
        self
    }

    #[track_caller]
    pub fn notes(self, text: &str) -> Summary {
        assert_noted(&self.json, text);
        self
    }
}
