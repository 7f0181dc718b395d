//! The report of `check`: its causes, its suggestions, and the files that it writes.

mod common;

use std::collections::HashMap;

use common::findings::{binary_count, causes, check, register, two_domains};
use common::{Desk, finish};
use serde_json::{Value, json};

#[test]
fn a_bus_is_one_cause_and_a_reset_comes_before_a_wider_fault() {
    let desk = Desk::new();
    desk.write(
        "m.v",
        r"module m(input [2:0] bus, input late, c, output [2:0] y, output q);
          assign y = bus & ~bus;
          \$_DFF_PN0_ r (.C(c), .D(1'b0), .R(late | ~late), .Q(q)); endmodule",
    );
    let summary = check(&desk, "--rules hazard", 1);
    assert_eq!(causes(&summary), ["hazard by late", "hazard by bus"]);
    assert_eq!(summary["findings"][0]["text"], "A change of late can glitch the reset pin of q.");
    assert_eq!(summary["findings"][1]["endpoints"], json!(["y[2]", "y[1]", "y[0]"]));
    assert_eq!(summary["hazards"].as_array().unwrap().len(), 4);
    let rows = desk.rows("out/endpoints.csv");
    assert_eq!(rows.iter().find(|row| row["endpoint"] == "y[1]").unwrap()["findings"], "2");
}

#[test]
fn the_terminal_has_at_most_80_rows_however_much_there_is_to_say() {
    for (inputs, length) in [(1, 1), (9, 1), (20, 30), (300, 1), (40, 900)] {
        let desk = Desk::new();
        let name = |at: usize| format!("{}{at}x", "a".repeat(length));
        let each = |line: &dyn Fn(usize) -> String| (0..inputs).map(line).collect::<String>();
        let ports = each(&|at| format!("input {}, output y{at}, z{at}, ", name(at)));
        let body = each(&|at| format!("assign y{at} = {0} & ~{0}, z{at} = y{at};", name(at)));
        desk.write("m.v", format!("module m({ports} input unused); {body} endmodule"));
        desk.write("waivers", each(&|at| format!("z{at} * {0}\ngone{at} * {0}\n", name(at))));
        let done = desk.run("check --netlist m.v --waivers waivers --out out").exits(1);
        let lines = done.stdout.lines().chain(done.stderr.lines());
        let rows: usize = lines.map(|line| line.chars().count().div_ceil(100).max(1)).sum();
        assert!(rows <= 80 && done.stdout.contains("1. [hazard]"), "{rows}\n{}", done.stdout);
        assert_eq!(done.stdout.contains("more findings."), inputs >= 40, "{}", done.stdout);
        let summary: Value = desk.read("out/summary.json").parse().unwrap();
        assert_eq!(causes(&summary).len(), inputs);
    }
}

#[test]
fn routine_notes_go_to_the_files_and_assumptions_stay_beside_the_verdict() {
    let desk = Desk::new();
    let filler = common::fixture("cases/netlists/filler.v");
    std::fs::copy(filler, desk.path("m.v")).unwrap();
    let printed = desk.run("check --netlist m.v --out out").exits(0).stdout;
    assert!(printed.contains("In any state, no endpoint glitches"), "{printed}");
    assert!(
        printed.contains("Only one source is assumed to change")
            && !printed.contains("Physical cells")
    );
    assert!(desk.read("out/report.html").contains("Physical cells"));
}

/// The option that the first finding suggests. With it, the design passes.
#[track_caller]
fn suggestion(desk: &Desk, options: &str) -> Option<String> {
    let option = check(desk, options, 1)["findings"][0]["suggestion"]["option"].clone();
    let option = option.as_str()?;
    check(desk, &format!("{options} {}", option.replace('\'', "")), 0);
    Some(option.into())
}

#[test]
fn a_tie_is_suggested_only_if_it_clears_the_cause_and_stops_no_register() {
    let desk = Desk::new();
    for (reset, options, expected) in [
        ("test & pad | ~test & soft", "", Some("--tie test=0")),
        ("test_n & pad | ~test_n & soft", "", Some("--tie test_n=1")),
        // The mode only opens the way for the source.
        ("soft & ~(test & pad & ~pad)", "", Some("--tie test=0")),
        // Here the fault stays in either mode, and holding `pad` would decide the reset.
        ("(pad | ~pad) & (test | pad | soft)", "", None),
        // The options would contradict each other.
        ("test & pad | ~test & soft", "--async test", None),
    ] {
        let body = format!(r"\$_DFF_PN0_ r (.C(c), .D(1'b0), .R({reset}), .Q(q));");
        desk.write(
            "m.v",
            format!("module m(input test, test_n, pad, soft, c, output q); {body} endmodule"),
        );
        let found = suggestion(&desk, &format!("--rules hazard {options}"));
        assert_eq!(found.as_deref(), expected, "{reset}");
    }
}

#[test]
fn an_option_that_frees_no_endpoint_is_suggested_only_for_a_test_mode() {
    let desk = Desk::new();
    for (a, b, is_suggested) in [("a", "b", false), ("test_a", "test_b", true)] {
        let logic = format!("assign y = {a} & ~{a} | {b} & ~{b};");
        desk.write("m.v", format!("module m(input {a}, {b}, output y); {logic} endmodule"));
        let suggestion = &check(&desk, "", 1)["findings"][0]["suggestion"];
        assert_eq!(suggestion["still_failing"] == 1, is_suggested, "{suggestion}");
    }
}

#[test]
fn a_setting_may_be_static_but_a_counter_may_not() {
    let readers = register("x", 'b', "first") + &register("y", 'b', "~first");
    for (next, expected) in [("go", Some("--static level")), ("level ^ go", None)] {
        let body = register("level", 'a', next) + &register("first", 'b', "level") + &readers;
        let desk = two_domains("output x, y", &body);
        assert_eq!(suggestion(&desk, "--sdc m.sdc").as_deref(), expected);
    }
}

#[test]
fn a_flag_is_suggested_only_if_it_covers_the_change() {
    // `word` changes once, and `valid` rises when news of that has been synchronised, or at any time.
    for (news, is_covered) in [("later", true), ("tick", false)] {
        let body = [
            register("word", 'a', "word | go"),
            register("sent", 'a', "word"),
            register("first", 'b', "sent"),
            register("later", 'b', "first"),
            register("tick", 'b', "~tick"),
            register("valid", 'b', news),
            register("q", 'b', "word"),
        ];
        let desk = two_domains("output q, valid", &body.concat());
        let found = suggestion(&desk, "--sdc m.sdc");
        assert_eq!(found.as_deref() == Some("--valid q=valid"), is_covered, "{found:?}");
    }
}

#[test]
fn a_crossing_that_also_glitches_is_pointed_to_repair() {
    for (next, also_glitches) in [("word[BIT]", false), ("word[BIT] & ~word[BIT]", true)] {
        let mut body = String::from("wire [1:0] word;\n");
        for bit in ["0", "1"] {
            body += &register(&format!("word[{bit}]"), 'a', "go");
            body += &register(&format!("q[{bit}]"), 'b', &next.replace("BIT", bit));
        }
        let summary = check(&two_domains("output [1:0] q", &body), "--sdc m.sdc", 1);
        assert_eq!(causes(&summary), ["unsynchronised by word"]);
        let fix = summary["findings"][0]["fix"].as_str().unwrap();
        assert_eq!(fix.contains("`mcspice repair`"), also_glitches, "{fix}");
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Change {
    time_ns: usize,
    value: char,
}

/// The changes of each variable of a VCD file.
fn changes(vcd: &str) -> HashMap<String, Vec<Change>> {
    let (head, body) = vcd.split_once("$enddefinitions $end").unwrap();
    let variables = head.lines().filter_map(|line| line.strip_prefix("$var wire 1 "));
    let names: HashMap<&str, &str> =
        variables.map(|it| it.trim_end_matches(" $end").split_once(' ').unwrap()).collect();
    let mut changes: HashMap<String, Vec<Change>> = HashMap::new();
    let mut time_ns = 0;
    for word in body.split_whitespace().filter(|word| !word.starts_with('$')) {
        match word.strip_prefix('#') {
            Some(number) => time_ns = number.parse().unwrap(),
            None => {
                let value = word.chars().next().unwrap();
                changes
                    .entry(names[&word[1..]].into())
                    .or_default()
                    .push(Change { time_ns, value });
            }
        }
    }
    changes
}

#[test]
fn a_trace_is_told_drawn_and_dumped() {
    let desk = binary_count();
    let summary = check(&desk, "--sdc m.sdc", 1);
    assert_eq!(causes(&summary), ["incoherent by count"]);
    let finding = &summary["findings"][0];
    assert_eq!((&finding["reachable"], &finding["trace"]), (&json!(true), &json!("trace-1.vcd")));
    let first = &summary["synchronisers"][0];
    assert!(first["register"].as_str().unwrap().starts_with("first[") && first["stages"] == 2);
    assert_eq!(summary["crossings"][0]["failing"], 2);

    let changes = changes(&desk.read("out/trace-1.vcd"));
    let last = |name: &str| *changes[name].last().unwrap();
    let time_ns = last("count[1]").time_ns;
    let other_bit = Change { time_ns, value: '0' };
    assert!(changes["count[0]"].contains(&other_bit), "both bits change at once: {changes:?}");
    let clock_edge = Change { time_ns: time_ns - 2, value: '1' };
    assert!(changes["ca"].contains(&clock_edge), "just after their clock: {changes:?}");
    assert_eq!([last("first[0]").value, last("first[1]").value], ['x'; 2]);
    assert!(["go", "ra", "rb", "cb", "seen[0]"].iter().all(|name| changes.contains_key(*name)));

    let printed = desk.run("check --netlist m.v --sdc m.sdc --out out").exits(1).stdout;
    for text in ["Several bits of count", "Gray code", "m.v:3", "trace-1.vcd", "2 synchronisers"] {
        assert!(printed.contains(text), "{text}\n{printed}");
    }
    let html = desk.read("out/report.html");
    assert!(
        html.contains("The waveform of the trace") && html.contains("The paths from the source")
    );
    assert_eq!(desk.read("out/junit.xml").matches("<failure").count(), 2);
}

#[test]
fn a_pulse_is_x_for_a_moment() {
    let body = register("up", 'a', "go") + &register("down", 'a', "~go");
    let desk = two_domains("output y", &(body + "assign y = up & down;\n"));
    check(&desk, "--sdc m.sdc --glitch-free y --rules glitch", 1);
    let values = &changes(&desk.read("out/trace-1.vcd"))["y"];
    assert_eq!(values.iter().map(|change| change.value).collect::<String>(), "0x0");
}

#[test]
fn what_is_undecided_is_shown_as_such_in_every_format() {
    let desk = Desk::new();
    desk.write(
        "m.v",
        "module m(input a, b, s, output y); bufif1 (y, a, s); bufif0 (y, b, s); endmodule",
    );
    let printed = desk.run("check --netlist m.v --out out").exits(3).stdout;
    assert!(printed.contains("[hazard, undecided]") && printed.contains("tri-state"), "{printed}");
    let finding = &desk.read("out/summary.json").parse::<Value>().unwrap()["findings"][0];
    assert!(finding["status"] == "undecided" && finding["reachable"].is_null());
    assert_eq!(results(&desk, "out")[0]["ruleId"], "undecided");
    assert!(desk.read("out/junit.xml").contains("<error"));
}

fn results(desk: &Desk, folder: &str) -> Vec<Value> {
    let sarif: Value = desk.read(&format!("{folder}/findings.sarif")).parse().unwrap();
    sarif["runs"][0]["results"].as_array().unwrap().clone()
}

fn uri(result: &Value) -> &Value {
    &result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]
}

#[test]
fn sarif_has_a_result_for_each_cause_with_a_path_in_the_repository() {
    let desk = Desk::new();
    for folder in [".git", "build", "rtl"] {
        std::fs::create_dir(desk.path(folder)).unwrap();
    }
    let run = |gates: &str, options: &str| {
        let netlist = format!(
            "module m(input [1:0] a, input b, output [1:0] y, output z);\n{gates} endmodule"
        );
        desk.write("rtl/m.v", netlist);
        let mut command = desk.command(&format!("check --out ../out {options}"));
        command.arg("--netlist").arg(desk.path("build/../rtl/m.v")).current_dir(desk.path("build"));
        finish(&mut command).exits(1);
        results(&desk, "out")
    };
    let before = run("assign y = a & ~a;\nnot g1 (n, b); and g2 (z, n, b);", "");
    assert!(before.len() == 2 && before.iter().all(|result| uri(result) == "rtl/m.v"));
    let prints = |results: &[Value]| {
        Vec::from_iter(results.iter().map(|it| it["partialFingerprints"].clone()))
    };
    assert_ne!(prints(&before)[0], prints(&before)[1]);
    let moved = "\n\nnot u7 (k, b); and u8 (z, k, b);\nassign y = a & ~a;";
    assert_eq!(prints(&run(moved, "")), prints(&before));
    desk.write("waivers", "z b known");
    assert_eq!(prints(&run(moved, "--waivers ../waivers")), prints(&before)[..1]);

    desk.run("check --bits 3 --design gray-mux --out made").exits(1);
    let made = results(&desk, "made");
    assert!(!made.is_empty() && made.iter().all(|result| uri(result) == "made/summary.json"));
}

#[test]
fn a_finding_gives_the_line_of_the_rtl_if_the_netlist_has_it() {
    let desk = binary_count();
    let attributes = r#"(* src = "rtl.v:12.3-14.40|/usr/share/yosys/techmap.v:7.1-7.9" *)
        (* keep *)
        \$_DFF_PN0_ first_"#;
    desk.write("m.v", desk.read("m.v").replace(r"\$_DFF_PN0_ first_", attributes));
    let printed = desk.run("check --netlist m.v --sdc m.sdc --out out").exits(1).stdout;
    assert!(printed.contains("(first[0]), m.v:7, written at rtl.v:12\n"), "{printed}");
    assert!(printed.contains("count[0] and count[1], m.v:3\n"), "{printed}");
    assert_eq!(uri(&results(&desk, "out")[0]), "m.v");
    desk.write("rtl.v", "");
    check(&desk, "--sdc m.sdc", 1);
    assert_eq!(uri(&results(&desk, "out")[0]), "rtl.v");
}

#[test]
fn names_stay_text_and_the_page_needs_no_other_file() {
    let desk = Desk::new();
    let name = r#"\"><script>alert(1)</script>$end "#;
    desk.write(
        "m.v",
        format!("module m(input {name}, output y); assign y = {name} & ~{name}; endmodule"),
    );
    check(&desk, "", 1);
    let html = desk.read("out/report.html");
    assert!(html.contains("&quot;&gt;&lt;script&gt;alert") && !html.contains("<script>alert"));
    assert!(
        !html.contains("http")
            && html.matches("src=").count() == html.matches("src=\"data:").count()
    );
}

/// Runs in the page, and leaves what it has seen as its title.
const PROBE: &str = r#"<script>addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const isOnScreen = (element) => element.getBoundingClientRect().bottom <= innerHeight;
  const seen = { first_screen: all(".finding, aside img").filter(isOnScreen).length };
  all(".finding").forEach((finding) => finding.open = true);
  seen.overflows = all("html, .wide").filter((it) => it.scrollWidth > it.clientWidth).length;
  seen.pictures = all("img").filter((image) => image.naturalWidth > 0).length;
  for (const words of ["SERIAL_BB", "hazard pll_trim[8]", "runt", ""]) {
    const box = document.getElementById("filter");
    box.value = words;
    box.dispatchEvent(new Event("input"));
    seen[words] = all(".finding").filter((it) => it.offsetParent).length;
  }
  document.title = JSON.stringify(seen);
});</script>"#;

/// What [`PROBE`] sees of `out/report.html` on a laptop's screen.
fn in_chromium(desk: &Desk) -> Value {
    desk.write("probed.html", desk.read("out/report.html") + PROBE);
    let options = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
        --disable-background-networking --disable-component-update --user-data-dir=profile \
        --window-size=1366,768 --dump-dom";
    let mut args: Vec<&str> = options.split_whitespace().collect();
    // Chromium does not start as root with its sandbox.
    args.extend((desk.tool("id", &["-u"]).trim() == "0").then_some("--no-sandbox"));
    let address = format!("file://{}", desk.path("probed.html").display());
    args.push(&address);
    let page = desk.tool("chromium", &args);
    let (_, title) = page.split_once("<title>").unwrap();
    let (title, _) = title.split_once("</title>").unwrap();
    title.parse().unwrap()
}

#[test]
#[ignore = "needs the samples and Chromium"]
fn two_blocks_of_caravel_have_few_findings_and_a_page_that_fits_a_laptop() {
    let desk = Desk::with_samples();
    let findings = |netlist: &str, block: &str| {
        let files =
            format!("--netlist s/netlists/caravel/{netlist} --sdc s/netlists/caravel/{block}.sdc");
        let line = format!("check --rules hazard {files} --pdk s/pdk/sky130A --out out");
        assert!(desk.run(&line).exits(1).stdout.lines().count() < 80);
        desk.run(&format!("{line} --baseline out/summary.json --json")).exits(0).json()["findings"]
            .clone()
    };
    assert_eq!(findings("caravel_clocking.v", "caravel_clocking").as_array().unwrap().len(), 3);
    let housekeeping = findings("housekeeping.v.gz", "housekeeping");
    assert_eq!(housekeeping.as_array().unwrap().len(), 7);
    assert_eq!(housekeeping[0]["sources"], json!(["wbbd_busy"]));
    assert_eq!(housekeeping[0]["endpoints"].as_array().unwrap().len(), 1231);
    let expected = json!({
        "first_screen": 8, "overflows": 0, "pictures": 8,
        "SERIAL_BB": 3, "hazard pll_trim[8]": 2, "runt": 0, "": 7,
    });
    assert_eq!(in_chromium(&desk), expected);
}
