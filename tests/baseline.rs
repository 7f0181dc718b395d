//! `check --baseline` passes the causes that it knows, and nothing else.

mod common;

use common::Desk;
use common::findings::{binary_count, causes, check, register, two_domains};
use serde_json::{Value, json};

fn write(desk: &Desk, logic: &str) {
    desk.write("m.v", format!("module m(input a, b, c, output y, z); {logic} endmodule"));
}

/// Keeps the summary of a check as `old.json`.
#[track_caller]
fn record(desk: &Desk, options: &str, status: i32) -> Value {
    let summary = check(desk, options, status);
    desk.write("old.json", summary.to_string());
    summary
}

#[track_caller]
fn compare(desk: &Desk, options: &str, status: i32) -> Value {
    check(desk, &format!("--baseline old.json {options}"), status)
}

#[test]
fn only_a_new_cause_fails() {
    let desk = Desk::new();
    write(&desk, "not g1 (n, a); and g2 (y, n, a); assign z = b;");
    record(&desk, "", 1);
    write(&desk, "assign z = b; not _7_ (_1_, a); and _8_ (y, a, _1_);");
    let same = compare(&desk, "", 0);
    assert!(same["verdict"] == "violated" && same["baseline"]["passed"] == true);
    assert!(desk.read("out/junit.xml").contains("failures=\"0\" errors=\"0\" skipped=\"1\""));
    let printed = desk.run("check --netlist m.v --baseline old.json").exits(0).stdout;
    assert!(printed.starts_with("m: no new cause; 1 known cause"), "{printed}");

    write(&desk, "assign y = a & ~a, z = b & ~b;");
    let worse = compare(&desk, "", 1);
    assert_eq!(causes(&worse), ["hazard by b", "hazard by a"]);
    assert_eq!([&worse["findings"][0]["new"], &worse["findings"][1]["new"]], [true, false]);
    assert!(desk.read("out/junit.xml").contains("name=\"z\"><failure"));
    assert!(desk.read("out/findings.sarif").contains("\"baselineState\": \"new\""));

    write(&desk, "assign y = a, z = b;");
    let gone = json!([{ "rule": "hazard", "source": "a" }]);
    assert_eq!(compare(&desk, "", 0)["baseline"]["gone"], gone);
}

#[test]
fn a_new_source_cannot_hide_behind_an_old_one() {
    let desk = Desk::new();
    // Whichever of the two the prover meets first, each is once the new one.
    for (old, new) in [("a", "b"), ("b", "a")] {
        write(&desk, &format!("assign y = {old} & ~{old}, z = c;"));
        record(&desk, "", 1);
        write(&desk, "assign y = a & ~a | b & ~b, z = c;");
        assert_eq!(causes(&compare(&desk, "", 1))[0], format!("hazard by {new}"));
        assert!(desk.read("out/junit.xml").contains("name=\"y\"><failure"));
    }
    let both = record(&desk, "", 1);
    assert!(causes(&both).len() == 1 && both["hidden_findings"].as_array().unwrap().len() == 1);
    compare(&desk, "", 0);
}

#[test]
fn nor_can_one_that_fails_only_together_with_an_old_one() {
    let desk = Desk::new();
    write(&desk, "assign y = a & ~a & c, z = b;");
    record(&desk, "--max-m 2", 1);
    // With `c` at 0, this is 0 whatever `a` and `b` are, and M only if both are.
    write(&desk, "assign y = a & ~a & c | (a & b) & (~a & ~b), z = b;");
    compare(&desk, "--max-m 1", 0);
    assert_eq!(causes(&compare(&desk, "--max-m 2", 1))[0], "hazard by a b");
    // Here `b` reaches the endpoint, and no hazard needs it.
    write(&desk, "assign y = a & ~a & c & b, z = b;");
    compare(&desk, "--max-m 2", 0);
}

#[test]
fn nothing_undecided_passes() {
    let desk = Desk::new();
    let bus = "bufif1 (z, b, c); bufif0 (z, a, c);";
    write(&desk, &format!("assign y = a & ~a; {bus}"));
    record(&desk, "", 1);
    assert_eq!(compare(&desk, "", 3)["baseline"]["passed"], false);
    // The endpoint fails by `a`, and `b` may meet itself there past the driver.
    write(&desk, "bufif1 (t, b, 1'b1); assign y = a & ~a | t & ~b, z = c;");
    record(&desk, "", 1);
    compare(&desk, "", 3);
    assert!(desk.read("out/junit.xml").contains("name=\"y\"><error"));

    let desk = binary_count();
    record(&desk, "--sdc m.sdc", 1);
    desk.write("m.sdc", desk.read("m.sdc") + "\nsource more.sdc");
    compare(&desk, "--sdc m.sdc", 3);
}

#[test]
fn a_cause_that_was_waived_or_undecided_is_new() {
    let desk = Desk::new();
    write(&desk, "assign y = a & ~a, z = b;");
    desk.write("waivers", "y a known");
    record(&desk, "--waivers waivers", 0);
    let mut summary = compare(&desk, "", 1);
    summary["findings"][0]["status"] = json!("undecided");
    desk.write("old.json", summary.to_string());
    compare(&desk, "", 1);
}

#[test]
fn a_run_that_writes_over_its_baseline_does_not_accept_its_own_failure() {
    let desk = Desk::new();
    write(&desk, "assign y = a & ~a, z = b;");
    check(&desk, "", 1);
    check(&desk, "--baseline out/summary.json", 0);
    write(&desk, "assign y = a & ~a, z = b & ~b;");
    check(&desk, "--baseline out/summary.json", 1);
    desk.write("old.json", check(&desk, "--baseline out/summary.json", 1).to_string());
    compare(&desk, "", 0);
}

#[test]
fn a_register_without_a_name_is_known_by_its_neighbours() {
    let desk = Desk::new();
    let write_with = |of_a: &str, of_b: &str, y: &str, z: &str| {
        let flop = |input: &str, name: &str| {
            format!(r"\$_DFF_P_ r{name} (.C(c), .D({input}), .Q({name}));")
        };
        write(&desk, &format!("{}{} assign y = {y}, z = {z};", flop("a", of_a), flop("b", of_b)));
    };
    write_with("_1_", "_2_", "_1_ & ~_1_", "_2_");
    assert_eq!(causes(&record(&desk, "--rules hazard", 1)), ["hazard by _1_"]);
    write_with("_8_", "_1_", "_8_ & ~_8_", "_1_");
    compare(&desk, "--rules hazard", 0);
    // The old name is now another register's.
    write_with("_8_", "_1_", "_8_", "_1_ & ~_1_");
    compare(&desk, "--rules hazard", 1);
}

#[test]
fn a_known_source_is_new_under_another_rule_even_behind_the_old_one() {
    // Two bits cross through one stage each. Counting in binary makes them incoherent as well.
    let with = |next: [&str; 2]| {
        let mut body = String::from("wire [1:0] count;\n");
        for (bit, next) in next.iter().enumerate() {
            body += &register(&format!("count[{bit}]"), 'a', next);
            body += &register(&format!("first[{bit}]"), 'b', &format!("count[{bit}]"));
        }
        two_domains("output [1:0] first", &body)
    };
    let gray = with(["~count[1]", "count[0]"]);
    assert_eq!(causes(&record(&gray, "--sdc m.sdc", 1)), ["unsynchronised by count"]);
    compare(&gray, "--sdc m.sdc", 0);
    let binary = with(["~count[0]", "count[0] ^ count[1]"]);
    binary.write("old.json", gray.read("old.json"));
    assert_eq!(causes(&compare(&binary, "--sdc m.sdc", 1))[0], "incoherent by count");
    assert_eq!(causes(&record(&binary, "--sdc m.sdc", 1)), ["unsynchronised by count"]);
    compare(&binary, "--sdc m.sdc", 0);
}

#[test]
fn a_summary_without_findings_or_in_another_encoding_serves_too() {
    let desk = Desk::new();
    write(&desk, "assign y = a & ~a, z = b;");
    let mut summary = check(&desk, "", 1);
    let added = ["findings", "hidden_findings", "unnamed_sources"];
    summary.as_object_mut().unwrap().retain(|key, _| !added.contains(&key.as_str()));
    let units = format!("\u{feff}{summary:#}").replace('\n', "\r\n");
    desk.write("old.json", Vec::from_iter(units.encode_utf16().flat_map(u16::to_le_bytes)));
    compare(&desk, "", 0);
    write(&desk, "assign y = a & ~a, z = b & ~b;");
    compare(&desk, "", 1);
}

#[test]
fn what_is_no_summary_of_check_is_refused() {
    let desk = Desk::new();
    write(&desk, "assign y = a, z = b;");
    let line = "check --netlist m.v --baseline old.json";
    desk.refuses(line, &["old.json", "cannot read"]);
    for (content, cause) in [
        ("", "no summary of `check`"),
        (r#"{"format": 1, "command": "check"}"#, "missing field `hazards`"),
        (r#"{"format": 1, "command": "run"}"#, "a summary of `run`"),
        (r#"{"format": 2, "command": "check"}"#, "format 2"),
    ] {
        desk.write("old.json", content);
        desk.refuses(line, &["old.json", cause]);
    }
}
