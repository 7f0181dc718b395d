//! What each command leaves untimed, where OpenSTA cannot be asked or is not followed.

use super::{ALL_TIMED, SMALL, TestChip};

const INPUTS: &str = "i>r/D j[0]>r/D";

#[track_caller]
fn assert_untimed(design: &TestChip, prelude: &str, rows: &[(&str, &str)]) {
    for (script, untimed) in rows {
        assert_eq!(design.untimed(&format!("{prelude}{script}")), *untimed, "{script}");
    }
}

#[test]
fn a_pair_is_untimed_if_any_path_between_them_is() {
    let rows = [
        ("", ""),
        ("set_false_path -through first/Z", "i>r/D"),
        ("set_false_path -through second/A2", "j[0]>r/D"),
        ("set_false_path -through second/A1 -through both/A2", "i>r/D"),
        ("set_false_path -through second/A1 -through both/A1", ""),
        ("set_false_path -through both/A2 -through second/A1", ""),
        ("set_false_path -through [get_cells second] -to o", ""),
        ("set_false_path -through r/CK", "r>u.r/D"),
        ("set_false_path -rise_from i", "i>r/D"),
        ("set_false_path -hold -from i", ""),
        ("set_false_path -from [get_cells u]", "u.r>o"),
        ("set_max_delay 1 -datapath_only -from r/CK", "r>u.r/D"),
        ("set_max_delay 1 -from r/CK", ""),
        ("set_multicycle_path 2 -from r/CK", ""),
        ("set_disable_timing -from A2 -to ZN second", "j[0]>r/D"),
        ("set_disable_timing u/r/CK", "r>u.r/D u.r>o"),
        ("create_clock -name late -period 1 first/Z", "i>r/D"),
        ("set_input_delay 1 i", "i>r/D"),
        ("unset_input_delay j", "j[0]>r/D"),
        ("create_clock -name B -period 1 a", "i>r/D j[0]>r/D u.r>o"),
    ];
    assert_untimed(&TestChip::new(SMALL), ALL_TIMED, &rows);
}

#[test]
fn names_and_queries_match_as_in_sdc() {
    let rows = [
        ("set_false_path -to */D", INPUTS),
        ("set_false_path -to [get_pins */*/D]", "r>u.r/D"),
        ("set_false_path -to [get_pins u.r/D]", "r>u.r/D"),
        ("set_false_path -to [get_pins -hier r/D]", "i>r/D j[0]>r/D r>u.r/D"),
        ("set_false_path -to [get_cells ?]", "i>r/D j[0]>r/D r>u.r/D"),
        ("set_false_path -from j[0]", "j[0]>r/D"),
        ("set_false_path -from j[*]", "j[0]>r/D"),
        (r"set_false_path -from [get_ports {j\[0\]}]", "j[0]>r/D"),
        ("set_false_path -from [get_ports -quiet absent]", ""),
        ("set_false_path -from [remove_from_collection [all_inputs] j]", "i>r/D"),
        ("set_false_path -to [all_registers -data_pins]", "i>r/D j[0]>r/D r>u.r/D"),
        ("set_false_path -from [get_cells -hier -filter {NAME =~ u/* && is_sequential}]", "u.r>o"),
        ("set_false_path -through [get_pins -of second -filter {direction == out}]", INPUTS),
    ];
    assert_untimed(&TestChip::new(SMALL), ALL_TIMED, &rows);
}

#[test]
fn a_file_is_real_tcl() {
    let rows = [
        (
            "set all [all_inputs]; set at [lsearch $all [get_port i]]
             set_false_path -from [lreplace $all $at $at]",
            "j[0]>r/D",
        ),
        (
            "proc cut {args} { foreach name $args { set_false_path -from $name } }
             if {[get_property [get_clocks A] period] / 4.0 == 2.5} { cut i } else { cut j }",
            "i>r/D",
        ),
        (
            "foreach_in_collection port [all_inputs] {
               if {[regexp {^j.(\\d)} [get_full_name $port] -> bit]} {
                 set_false_path -from [format {j[%d]} $bit]
               }
             }",
            "j[0]>r/D",
        ),
        ("# set_false_path -from i; set_false_path -from j", ""),
        ("puts {a; b}; set_false_path \\  \n -from i ;# a note; set_false_path -from j", "i>r/D"),
        ("if {[llength [info commands set_false_path]]} { set_false_path -from i }", "i>r/D"),
        ("return\nset_false_path -from i", ""),
        ("set_load $::env(LOAD) o; set_false_path -from i", "i>r/D"),
    ];
    assert_untimed(&TestChip::new(SMALL), ALL_TIMED, &rows);
}

#[test]
fn what_may_leave_a_path_untimed_is_never_dropped() {
    let design = TestChip::new(SMALL);
    for (script, cause) in [
        ("source more.sdc", "no other file is read"),
        ("catch {source more.sdc}", "no other file is read"),
        ("puts [source more.sdc]", "no other file is read"),
        ("cut_crossings", "not supported"),
        ("set_load 1 o; cut_crossings", "not supported"),
        ("set_false_path -from $::env(PORT)", "no such element"),
        ("if {1} { error oops; set_false_path -from i }", "oops"),
        ("set_false_path -from [get_ports typo]", "matches nothing"),
        ("set_false_path -through typo", "matches nothing"),
        ("set_false_path -from [get_cells -filter {ref_name == X}]", "matches nothing"),
        ("set_false_path -from first/A", "no path can start at `first/A`"),
        ("set_false_path -to r/Q", "no path can end at `r/Q`"),
        ("set_false_path -unheard -from i", "-unheard"),
        ("set_false_path -to [get_pins -regexp r.*]", "-regexp"),
        ("set_false_path -to [get_cells r]/D", "get_full_name"),
        ("set_false_path -to [get_cells -filter {area > 1}]", "not supported"),
        ("set_max_delay 1 -to first/A", "cuts the paths"),
        ("set_disable_timing [get_lib_pins cells/BUF_X1/A]", "library"),
        ("set_sense -stop_propagation r/CK", "-stop_propagation"),
        ("set_clock_groups -async -group typo -group A", "matches nothing"),
        ("create_clock -name B -period 1 [get_ports typo]", "matches nothing"),
        ("set_input_delay 1 -clock typo i", "not defined"),
        ("set_input_delay 1 -clock A first/Z", "inside the logic"),
        ("unset_case_analysis typo", "matches nothing"),
        ("current_instance u", "top level"),
    ] {
        let constraints = design.constraints(&format!("{ALL_TIMED}{script}"));
        let [unsupported] = &constraints.sdc.unsupported[..] else { panic!("{script}") };
        assert!(unsupported.cause.contains(cause), "{script}: {unsupported}");
        assert!(unsupported.place.line == 4 && !constraints.are_complete());
    }
}

#[test]
fn registers_behind_one_multiplexer_are_in_one_mode() {
    let design = TestChip::new(
        "module top(input a, b, s, i, output o);
           MUX2_X1 mux (.A(a), .B(b), .S(s), .Z(c));
           DFF p (.CK(c), .D(i), .Q(x)); DFF q (.CK(c), .D(x), .Q(y)); DFF r (.CK(a), .D(y), .Q(o));
         endmodule",
    );
    let prelude = "create_clock -name A -period 1 a; create_clock -name B -period 1 b
        set_input_delay 0 -clock A {i s}; set_output_delay 0 -clock A o\n";
    let exclusive = "set_clock_groups -logically_exclusive -group A -group B";
    let rows = [
        ("", "i>p/D q>r/D"),
        (exclusive, "i>p/D q>r/D"),
        (&format!("{exclusive}; set_input_delay 0 -clock B -add_delay i"), "q>r/D"),
        (
            "set_clock_groups -async -group A -group B; set_input_delay 0 -clock B -add i",
            "i>p/D q>r/D",
        ),
        ("set_clock_groups -async -group {A B}", ""),
        ("set_clock_groups -async -group {A B}; set_false_path -from B -to B", "p>q/D"),
        ("set_clock_groups -async -group {A B}; set_false_path -from A -to B", "i>p/D"),
        ("set_case_analysis 0 mux/S", ""),
        ("set_case_analysis 1 s", "i>p/D q>r/D"),
    ];
    assert_untimed(&design, prelude, &rows);
}

#[test]
fn a_gated_clock_is_in_step_while_its_enable_is_timed() {
    let design = TestChip::new(
        "module top(input a, e, output o);
           AND2_X1 gate (.A1(a), .A2(e), .ZN(c));
           DFF p (.CK(c), .D(y), .Q(x)); DFF q (.CK(a), .D(x), .Q(y)); assign o = 1'b0;
         endmodule",
    );
    let prelude = "create_clock -name A -period 1 a; create_clock -name io -period 1
        set_input_delay 0 -clock io e\n";
    let rows = [
        ("", ""),
        ("set_false_path -to io", ""),
        ("set_false_path -from io -to A", "p>q/D q>p/D"),
        ("set_false_path -from e", "p>q/D q>p/D"),
        ("set_clock_groups -async -group io", "p>q/D q>p/D"),
    ];
    assert_untimed(&design, prelude, &rows);
}
