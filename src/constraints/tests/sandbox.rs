//! An SDC file reaches nothing outside, and comes to an end.

use super::{ALL_TIMED, SMALL, TclLimits, TestChip};

#[test]
fn a_file_reaches_no_other_file_and_no_program() {
    let design = TestChip::new(SMALL);
    let made = design.folder.path().join("made");
    let secret = design.write("secret.tcl", "create_clock -name secret -period 1");
    for script in [
        format!("exec touch {made:?}"),
        format!("open {made:?} w"),
        format!("file mkdir {made:?}"),
        format!("::tcl::file::mkdir {made:?}"),
        format!("source {secret:?}"),
        format!("interp invokehidden {{}} source {secret:?}"),
        "glob *".into(),
        "::tcl::clock::getenv PATH".into(),
        "set ::env(PATH)".into(),
        "chan pipe".into(),
        "after 100000".into(),
        "vwait forever".into(),
        "gets stdin".into(),
    ] {
        let sdc = design.read(format!("{ALL_TIMED}{script}"), TclLimits::default()).unwrap();
        assert!(sdc.unsupported.len() == 1 && sdc.clocks.len() == 1 && !made.exists(), "{script}");
    }
    let listing =
        "foreach name {socket load exec open} { if {[info commands $name] ne {}} {error $name} }";
    assert!(design.read(listing, TclLimits::default()).unwrap().unsupported.is_empty());
}

#[test]
fn each_limit_ends_a_file_at_its_line() {
    let design = TestChip::new(SMALL);
    let limits =
        TclLimits { commands: 2000, value_characters: 5000, memory_mib: 100, processor_seconds: 1 };
    for (script, limit) in [
        ("while 1 { catch { get_ports a } }", "2000 Tcl commands"),
        ("string repeat x 5001", "5000 characters"),
        ("if 1 { set a x; while 1 { append a $a } }", "100 MiB"),
        ("while 1 {}", "1 s of processor time"),
    ] {
        let error = design.read(format!("{ALL_TIMED}{script}"), limits).unwrap_err();
        assert!(error.cause.contains(limit) && error.line == Some(4), "{script}: {error}");
    }
    let recursion =
        design.read(format!("{ALL_TIMED}proc f {{}} f; f"), TclLimits::default()).unwrap();
    assert!(recursion.unsupported[0].cause.contains("too many nested"));
    let clocks = "for {set n 0} {$n < 2001} {incr n} { create_clock -name c$n -period 1 }";
    let sdc = design.read(format!("{ALL_TIMED}{clocks}"), TclLimits::default()).unwrap();
    assert!(sdc.unsupported[0].cause.contains("2000 clocks"));
}

#[test]
fn queries_that_multiply_objects_are_cut_off() {
    let design =
        TestChip::new("module top(input [4095:0] i, output o); assign o = i[0]; endmodule");
    let error =
        design.read("get_ports [string repeat {i } 100000]", TclLimits::default()).unwrap_err();
    assert!(error.cause.contains("steps of queries"), "{error}");
}
