//! Changes that reach a register at its edge by an indirect path: a derived clock, a latch, a reset.

use crate::trial::Trial;

/// `b` is no synchroniser, as two registers read it.
const TWO_READERS: &str = "dff(qa1, ca, b); dff(qa2, ca, b);";
const SOFT_RESET: &str = "dffr(soft_n, ca, y, rst_a_n);";
const UNTIMED_STROBE: &str = "create_clock -name strobe -period 20 [get_pins strobe_reg/Q]";

#[test]
fn a_word_must_not_change_on_the_edge_that_makes_its_strobe() {
    let strobe = "wire go = x & ~busy & ~strobe; dffr(busy, ca, go, rst_a_n); dff(out, strobe, w);";
    let racing =
        format!("{strobe} dffr(strobe, ca, go, rst_a_n); dffr(w, ca, go ? y : w, rst_a_n);");
    Trial::of("out", &racing).with_sdc(UNTIMED_STROBE).breaks("", "unsynchronised");
    let later =
        format!("{strobe} dffr(strobe, ca, busy, rst_a_n); dffr(w, ca, go ? y : w, rst_a_n);");
    let timed = "create_generated_clock -source ca -divide_by 2 [get_pins strobe_reg/Q]";
    Trial::of("out", &later).with_sdc(timed).passes("");
}

#[test]
fn a_clearing_passes_an_open_latch() {
    let chain = format!("latchn(l, ca, a); dff(b, ca, l); {TWO_READERS}");
    let cleared = format!("{SOFT_RESET} dffr(a, ca, x, soft_n); {chain}");
    Trial::of("qa1, qa2", &cleared).breaks("", "reset");
    Trial::of("qa1, qa2", &format!("dffr(a, ca, x, rst_a_n); {chain}")).passes("");
}

#[test]
fn an_open_latch_changes_whenever_its_reset_lets_go() {
    let body = |reset: &str| {
        format!(
            "\\$_DLATCH_NN0_ l_reg (.E(ca), .R({reset}), .D(x), .Q(l)); dff(b, ca, l); \
             {TWO_READERS}"
        )
    };
    Trial::of("qa1, qa2", &body("pad_rst_n")).breaks("", "reset");
    Trial::of("qa1, qa2", &body("rst_a_n")).passes("");
}

#[test]
fn the_waiver_of_a_test_mode_leaves_the_soft_reset() {
    let body = format!(
        "{SOFT_RESET} wire r = pad ? rst_a_n : soft_n; dffr(a, ca, x, r); dff(b, ca, a); \
         {TWO_READERS}"
    );
    let trial = Trial::of("qa1, qa2", &body);
    trial.desk.write("waivers", "* pad The mode pin never changes in use");
    trial.breaks("--waivers waivers", "reset");
}

#[test]
fn a_synchronous_reset_does_not_reach_a_register_whose_clock_it_stops() {
    let body = |divider: &str| {
        format!(
            "dff(div, ca, {divider}); dff(s, div, rst_a_n & s); dff(a, ca, x); dff(b, ca, y); \
             wire gated = s & (a ^ b); dff(out, gated, z);"
        )
    };
    Trial::of("out", &body("rst_a_n & ~div")).breaks("", "glitch");
    Trial::of("out", &body("~div")).passes("");
}

#[test]
fn a_second_stage_on_the_other_edge_is_noted() {
    let body = "dff(first, cb, pad); dffn(second, cb, first); dff(qb, cb, second);";
    Trial::of("qb", body).passes("").notes("only half a period to settle");
}

#[test]
fn a_stopped_divider_stops_the_clocks_that_it_makes_or_gates() {
    let guarded = "dff(div, ca, rst_a_n & ~div); dff(s, slow, rst_a_n & s); dff(a, ca, x); \
        dff(b, ca, y); wire gated = s & (a ^ b); dff(out, gated, z);";
    let ripple = "dff(slow, div, ~slow);";
    let gate = "dff(enable, div, x); latchn(open, ca, enable); wire slow = ca & open;";
    for clock in [ripple, gate] {
        Trial::of("out", &format!("{clock} {guarded}")).breaks("", "glitch");
    }
}

#[test]
fn a_reset_synchroniser_serves_a_gated_clock_too() {
    let body = "dffr(r1, ca, 1'b1, pad_rst_n); dffr(r2, ca, r1, pad_rst_n); \
        latchn(open, ca, x); wire gated = ca & open; dffr(qa, gated, y, r2);";
    Trial::of("qa", body).passes("--warm-reset pad_rst_n");
}
