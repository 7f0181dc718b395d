//! Small chips with crossings, and the causes that `check` finds in them.

use serde_json::Value;

use super::Desk;

/// Two clocks, each with a reset and an enable of its own.
const CLOCKS: &str = "create_clock -period 10 ca\ncreate_clock -period 13 cb
set_clock_groups -asynchronous -group ca -group cb
set_input_delay 1 -clock ca {ra go}\nset_input_delay 1 -clock cb rb
set_output_delay 1 -clock cb [all_outputs]";

/// A register `name` of the domain `a` or `b`, which is reset to 0.
pub fn register(name: &str, domain: char, next: &str) -> String {
    let instance = name.replace(['[', ']'], "_");
    format!("\\$_DFF_PN0_ {instance}_reg (.C(c{domain}), .R(r{domain}), .D({next}), .Q({name}));\n")
}

/// A desk with `m.v` and `m.sdc`, whose two clock domains hold `body`.
pub fn two_domains(ports: &str, body: &str) -> Desk {
    let desk = Desk::new();
    desk.write("m.v", format!("module m(input ca, cb, ra, rb, go, {ports});\n{body}endmodule"));
    desk.write("m.sdc", CLOCKS);
    desk
}

/// A binary count crosses through two stages.
pub fn binary_count() -> Desk {
    let mut body = String::from("wire [1:0] count, first;\n");
    body += &register("count[0]", 'a', "count[0] ^ go");
    body += &register("count[1]", 'a', "count[1] ^ (go & count[0])");
    for bit in 0..2 {
        body += &register(&format!("first[{bit}]"), 'b', &format!("count[{bit}]"));
        body += &register(&format!("seen[{bit}]"), 'b', &format!("first[{bit}]"));
    }
    two_domains("output [1:0] seen", &body)
}

#[track_caller]
pub fn check(desk: &Desk, options: &str, status: i32) -> Value {
    desk.run(&format!("check --json --out out --netlist m.v {options}")).exits(status).json()
}

/// Such as `hazard by a b`.
pub fn causes(summary: &Value) -> Vec<String> {
    let line = |finding: &Value| {
        let sources = finding["sources"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
        format!("{} by {}", finding["rule"].as_str().unwrap(), Vec::from_iter(sources).join(" "))
    };
    summary["findings"].as_array().unwrap().iter().map(line).collect()
}
