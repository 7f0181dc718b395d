//! The designs of `tests/cases/crossings` and of `examples`. `scripts/generic-netlist` made each
//! netlist that has RTL beside it.

use crate::trial::Trial;

const POINTERS: &str = "rptr1[0]:2 rptr1[1]:2 rptr1[2]:2 wptr1[0]:2 wptr1[1]:2 wptr1[2]:2";
const READ_POINTER: &str = "rptr1[0]:2 rptr1[1]:2 rptr1[2]:2";

/// The data pins of a bus of registers.
fn data_pins(bus: &str, bits: usize) -> String {
    let pins: Vec<String> = (0..bits).map(|bit| format!("{bus}[{bit}]_reg/D")).collect();
    pins.join(" ")
}

#[test]
fn a_decoded_state_glitches_into_a_reset() {
    Trial::case("state-decode-reset").finds("--rules glitch", &["glitch by s at keep_reg/R"]);
}

#[test]
fn logic_in_front_of_a_synchroniser_glitches() {
    Trial::case("checksum-into-sync")
        .finds("", &["glitch by down up at s1_reg/D"])
        .has_synchronisers("s1:2");
    Trial::case("or-into-sync").finds("", &["glitch by p r at s1_reg/D"]).has_synchronisers("s1:2");
    Trial::case("fsm-mux-into-sync").passes("").has_synchronisers("s1:2");
}

#[test]
fn a_clock_switch_needs_more_than_a_multiplexer() {
    Trial::case("clock-switch-mux")
        .finds("--rules runt,glitch", &["runt by s2 at q_reg/C"])
        .has_synchronisers("s1:2");
    Trial::case("clock-switch").passes("").has_synchronisers("pa1:2 pb1:2 ta1:2 tb1:2");
}

#[test]
fn a_clock_gate_needs_its_latch() {
    Trial::case("and-clock-gate")
        .finds("", &["runt by en at q_reg/C", "reset by rst_n at en_reg/R"]);
    Trial::case("clock-gate").passes("").has_synchronisers("");
    Trial::case("latch-wrong-polarity").finds("", &["glitch by l at r/CK", "runt by l at r/CK"]);
    Trial::case("icg-asynchronous-enable")
        .finds("--rules unsynchronised", &["unsynchronised by e at cg/E"]);
}

#[test]
fn one_edge_of_a_strobe_can_clock_twice() {
    Trial::case("dynamic-clock")
        .finds("--async strobe --rules glitch", &["glitch by strobe at r/CK"]);
}

#[test]
fn one_register_that_several_read_is_no_synchroniser() {
    Trial::case("uart-one-flop")
        .finds("--rules unsynchronised", &["unsynchronised by rx at r_reg/D"])
        .has_synchronisers("");
}

#[test]
fn a_pad_glitches_only_if_that_is_asked() {
    let trial = Trial::case("pad-mux-output");
    trial.passes("--rules glitch");
    trial.finds("--rules glitch --glitch-free pad", &["glitch by n v at pad"]);
}

#[test]
fn a_reset_is_released_through_a_synchroniser() {
    Trial::case("reset-release")
        .finds("", &["reset by rst_n at n[0]_reg/R n[1]_reg/R n[2]_reg/R"])
        .has_synchronisers("");
    Trial::case("reset-synchroniser").passes("").has_synchronisers("r1:2");
}

#[test]
fn a_register_samples_one_that_is_being_cleared() {
    let finding = format!("reset by soft_n at {}", data_pins("total", 3));
    Trial::case("reset-crossing").finds("", &[&finding]);
}

#[test]
fn a_glitch_passes_an_open_latch_and_a_reset_pin() {
    Trial::case("latch-to-reset").finds("--rules glitch", &["glitch by l at r/RN"]);
    Trial::case("reset-through-reg").finds("--top top --rules glitch", &["glitch by q rn at r/SN"]);
}

#[test]
fn a_handshake_must_hold_its_word() {
    Trial::case("handshake").passes("").has_synchronisers("ack1:2 req1:2");
    Trial::case("handshake-early")
        .finds("", &[&format!("unsynchronised by held at {}", data_pins("q", 4))])
        .has_synchronisers("ack1:2 req1:2");
}

#[test]
#[ignore = "slow"]
fn a_fifo_never_reads_a_word_that_changes() {
    Trial::case("fifo").passes("").has_synchronisers(POINTERS);
}

#[test]
#[ignore = "slow"]
fn a_fifo_needs_two_stages() {
    let summary = Trial::case("fifo-one-stage").breaks("", "unsynchronised");
    let findings = summary.has_synchronisers(READ_POINTER).findings();
    let is_of_pointer =
        |it: &String| it.starts_with("unsynchronised by w") && it.contains("wptr1[");
    assert!(findings.iter().all(is_of_pointer), "{findings:?}");
}

#[test]
#[ignore = "slow"]
fn a_fifo_needs_gray_pointers() {
    let read = format!("incoherent by rbin at {}", data_pins("rptr1", 3));
    let write = format!("incoherent by wbin at {}", data_pins("wptr1", 3));
    Trial::case("fifo-binary").finds("", &[&read, &write]).has_synchronisers(POINTERS);
    let glitch = format!("glitch by wbin at {}", data_pins("wptr1", 2));
    Trial::case("fifo-unregistered").finds("", &[&glitch, &write]).has_synchronisers(POINTERS);
}

#[test]
#[ignore = "slow"]
fn a_fifo_that_reads_ahead_needs_its_flag() {
    let trial = Trial::case("fifo-prefetch");
    trial.finds("", &[&format!("unsynchronised by word at {}", data_pins("q", 4))]);
    trial.passes("--valid q=valid").has_synchronisers(POINTERS);
}

#[test]
#[ignore = "slow"]
fn a_fifo_may_have_synchronous_resets() {
    Trial::case("fifo-synchronous-reset")
        .passes("")
        .has_synchronisers(POINTERS)
        .notes("their clock must run during the reset");
    Trial::case("fifo-synchronous-reset").breaks("--warm-reset rsta_n", "incoherent");
}

#[test]
#[ignore = "slow"]
fn the_example_of_a_fifo() {
    let summary = Trial::example("fifo", "sound").passes("");
    summary.has_synchronisers(&POINTERS.replace("ptr1", "ptr_meta"));
    let read = format!("incoherent by rcount at {}", data_pins("rptr_meta", 3));
    let write = format!("incoherent by wcount at {}", data_pins("wptr_meta", 3));
    Trial::example("fifo", "faulty").finds("", &[&read, &write]);
}

#[test]
fn the_example_of_a_handshake() {
    Trial::example("handshake", "sound").passes("").has_synchronisers("ack_meta:2 req_meta:2");
    let finding = format!("unsynchronised by held at {}", data_pins("rx_data", 4));
    Trial::example("handshake", "faulty").finds("", &[&finding]);
}

#[test]
fn the_example_of_a_reset() {
    Trial::example("reset", "sound").passes("").has_synchronisers("rst_meta_n:2");
    let finding = "reset by pad_rst_n at count[0]_reg/R count[1]_reg/R count[2]_reg/R";
    Trial::example("reset", "faulty").finds("", &[finding]);
}
