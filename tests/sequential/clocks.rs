//! Clocks that are divided, gated, inverted or decoded.

use crate::trial::Trial;

const HALF: &str = "create_generated_clock -name half -source ca -divide_by 2 half_reg/Q\n";
const DIVIDER: &str = "dffr(half, ca, ~half, rst_a_n);";

#[test]
fn a_divided_clock_keeps_step_with_its_master() {
    let body = format!("{DIVIDER} dff(p, ca, x); dff(slow, half, p); dff(qa, ca, slow);");
    Trial::of("qa", &body).passes("");
    Trial::of("qa", &body).with_sdc(HALF).passes("");
    Trial::of("qa", &body)
        .with_sdc(&format!("{HALF}set_clock_groups -asynchronous -group ca -group half"))
        .breaks("", "unsynchronised");
    let crossing = format!("{DIVIDER} dff(slow, half, x); dff(qb, cb, slow);");
    Trial::of("qb", &crossing).finds("", &["unsynchronised by slow at qb_reg/D"]);
    let receiver = format!("{DIVIDER} dff(s, half, pad); dff(free, half, s);");
    Trial::of("free", &receiver).passes("").has_synchronisers("s:2");
}

#[test]
fn a_clock_comes_from_one_register_and_not_from_a_decoder() {
    let count = "dffr(n0, ca, ~n0, rst_a_n); dffr(n1, ca, n1 ^ n0, rst_a_n);";
    Trial::of("free", &format!("{count} dff(free, n0 & n1, ~free);"))
        .finds("", &["glitch by n0 n1 at free_reg/C"]);
    Trial::of("free", &format!("{count} dff(tick, ca, n0 & n1); dff(free, tick, ~free);"))
        .passes("");
    let gray = "dffr(n0, ca, ~n1, rst_a_n); dffr(n1, ca, n0, rst_a_n);";
    Trial::of("free", &format!("{gray} dff(free, n0 & n1, ~free);")).passes("");
}

#[test]
fn a_clock_is_divided_by_three_on_both_edges() {
    let third = |copy: &str| {
        let body = format!(
            "dffr(n0, ca, ~n0 & ~n1, rst_a_n); dffr(n1, ca, n0, rst_a_n);
             {copy}(late, ca, n1, rst_a_n); dff(free, n1 | late, ~free);"
        );
        Trial::of("free", &body)
    };
    third("dffnr").passes("");
    third("dffr").finds("", &["glitch by late n1 at free_reg/C"]);
}

#[test]
fn a_ripple_counter_may_be_read_but_not_decoded() {
    let ripple =
        "dffr(n0, ca, ~n0, rst_a_n); dffnr(n1, n0, ~n1, rst_a_n); dffnr(n2, n1, ~n2, rst_a_n);";
    Trial::of("free", &format!("{ripple} dff(free, n2, ~free);")).passes("");
    // From 01 to 10, it passes through 00 and never through 11.
    Trial::of("free", &format!("{ripple} dff(free, n0 & n1, ~free);")).passes("");
    let through_zero = Trial::of("free", &format!("{ripple} dff(free, ~n0 & ~n1, ~free);"));
    through_zero.breaks("", "runt");
    let sampled = "dff(s0, cb, n0); dff(s1, cb, n1); dff(t0, cb, s0); dff(t1, cb, s1);";
    Trial::of("qb", &format!("{ripple} {sampled} dff(qb, cb, t0 & t1);")).breaks("", "incoherent");
}

#[test]
fn a_gate_may_change_only_while_the_clock_masks_it() {
    for (enable, gate, is_sound) in [
        ("dffn(on, ca, x);", "ca & on", true),
        ("dff(on, ca, x);", "ca & on", false),
        ("dff(on, ca, x);", "ca | on", true),
        ("dffn(on, ca, x);", "ca | on", false),
        ("dff(on, ca, x);", "~ca & on", true),
        ("latchn(on, ca, x);", "ca & on", true),
        ("latch(on, ca, x);", "ca & on", false),
        ("assign on = x;", "ca & on", false),
        ("dffn(on, cb, u);", "ca & on", false),
        ("assign on = pad;", "ca & on", false),
        ("dffn(on, ca, x);", "ca ^ on", false),
    ] {
        let trial = Trial::of("free", &format!("{enable} dff(free, {gate}, ~free);"));
        if is_sound {
            trial.passes("");
        } else {
            trial.breaks("", "runt");
        }
    }
}

#[test]
fn a_register_may_stop_its_own_clock_through_a_latch() {
    let timer = "dffr(done, gated, x, rst_a_n); assign qa = done;";
    Trial::of("qa", &format!("{timer} latchn(on, ca, ~done); assign gated = ca & on;")).passes("");
    Trial::of("qa", &format!("{timer} assign gated = ca | done;")).passes("");
    Trial::of("qa", &format!("{timer} assign gated = ca & ~done;")).breaks("", "runt");
}

#[test]
fn an_enable_of_another_domain_is_synchronised_before_its_gate() {
    let gate = "latchn(on, ca, enable); dff(qa, ca & on, x);";
    Trial::of("qa", &format!("dff(s, ca, pad); dff(enable, ca, s); {gate}")).passes("");
    // The gate's latch is a second stage: it closes a whole cycle later.
    Trial::of("qa", &format!("dff(enable, ca, pad); {gate}")).passes("");
    Trial::of("qa", &format!("assign enable = pad; {gate}")).breaks("", "unsynchronised");
}

#[test]
fn both_edges_of_a_clock_are_one_domain() {
    Trial::of("qa", "dff(p, ca, x); dffn(r, ca, p); dff(qa, ca, p ^ r);").passes("");
    Trial::of("qb", "dffn(p, ca, x); dffn(s, cb, p); dffn(qb, cb, s);")
        .passes("")
        .has_synchronisers("s:2");
    Trial::of("qb", "dffn(p, ca, x); dffn(qb, cb, p);")
        .finds("", &["unsynchronised by p at qb_reg/D"]);
    // Registers on opposite edges never change together.
    let mixed = "dff(p, ca, x); dffn(r, ca, y); dff(s, cb, p | r); dff(qb, cb, s);";
    Trial::of("qb", mixed).passes("");
}

#[test]
fn two_running_clocks_are_not_merged() {
    Trial::of("free", "dff(free, ca | cb, ~free);").breaks("", "runt");
    let switch = Trial::of("free", "dff(free, pad ? ca : cb, ~free);");
    switch.breaks("", "runt");
    switch.passes("--static pad");
    switch.passes("--tie pad=1");
}

#[test]
fn the_usual_clock_switch_holds_while_its_select_is_slow() {
    let switch = Trial::of(
        "free",
        "dffr(a1, ca, pad & ~b2, rst_a_n); dffnr(a2, ca, a1, rst_a_n);
         dffr(b1, cb, ~pad & ~a2, rst_b_n); dffnr(b2, cb, b1, rst_b_n);
         dff(free, ca & a2 | cb & b2, ~free);",
    );
    switch.passes("--static pad");
    // A select that turns back at once lets both clocks through.
    switch.breaks("", "runt");
}
