//! Resets: their release, their return, and the registers that they leave alone.

use crate::trial::Trial;

const SYNCHRONISER: &str = "dffr(r1, ca, 1'b1, pad_rst_n); dffr(r2, ca, r1, pad_rst_n);";

#[test]
fn a_release_matters_only_if_the_register_would_change() {
    Trial::of("qa", "dffr(qa, ca, x, pad_rst_n);").finds("", &["reset by pad_rst_n at qa_reg/R"]);
    Trial::of("qa", "dffs(qa, ca, x, pad_rst_n);").finds("", &["reset by pad_rst_n at qa_reg/R"]);
    Trial::of("qa", "dffr(qa, ca, x, rst_a_n);").passes("");
    Trial::of("qa", &format!("{SYNCHRONISER} dffr(qa, ca, x & r2, pad_rst_n);")).passes("");
    Trial::of("qa", &format!("{SYNCHRONISER} dffs(qa, ca, x & r2, pad_rst_n);"))
        .breaks("", "reset");
}

#[test]
fn each_domain_has_its_own_reset_synchroniser() {
    Trial::of("qa", &format!("{SYNCHRONISER} dffr(qa, ca, x, r2);")).passes("");
    Trial::of("qa", &format!("{SYNCHRONISER} dffr(qa, ca, x, r1);")).breaks("", "reset");
    Trial::of("qb", &format!("{SYNCHRONISER} dffr(qb, cb, u, r2);"))
        .finds("", &["reset by r2 at qb_reg/R"]);
    Trial::of("qb", "dffr(qb, cb, u, rst_a_n);").finds("", &["reset by rst_a_n at qb_reg/R"]);
}

#[test]
fn a_synchronous_reset_is_sampled_like_data() {
    Trial::of("qa", "dff(qa, ca, x & pad_rst_n);").finds("", &["reset by pad_rst_n at qa_reg/D"]);
    Trial::of("qa", "dff(s, ca, pad_rst_n); dff(t, ca, s); dff(qa, ca, x & t);").passes("");
}

#[test]
fn without_constraints_the_release_is_said_to_be_unchecked() {
    let trial = Trial::of("free", "dffr(free, ca, x, pad_rst_n);").without_sdc();
    trial.passes("").notes("The release of these resets is unchecked");
    trial.finds("--async pad_rst_n", &["reset by pad_rst_n at free_reg/R"]);
}

#[test]
fn a_reset_that_returns_upsets_the_registers_that_it_leaves_alone() {
    let reader = |reset: &str| {
        let body = format!("dffr(p, ca, x, rst_a_n); dffr(qa, ca, p, {reset});");
        Trial::of("qa", &body)
    };
    reader("z").passes("").notes("are released once, and do not return");
    reader("z").finds("--warm-reset rst_a_n", &["reset by rst_a_n at qa_reg/D"]);
    reader("rst_a_n").passes("--warm-reset rst_a_n").notes("may return at any time: rst_a_n = 0");
    let synchronised = format!("{SYNCHRONISER} dffr(p, ca, x, r2); dffr(qa, ca, p, r2);");
    Trial::of("qa", &synchronised).passes("--warm-reset pad_rst_n");
}

#[test]
fn a_clear_beside_the_reset_of_the_chip_may_return() {
    let hidden =
        "dffr(seen, cb, seen | v, rst_b_n); dffr(bit, cb, u, v); dff(qb, cb, seen & ~v & pad);";
    Trial::of("qb", hidden).breaks("", "unsynchronised");
    let read = "dffr(p, ca, y, rst_a_n); dffr(bit, ca, p, pad); dffr(qa, ca, bit, rst_a_n);";
    Trial::of("qa", read).breaks("", "reset");
}

#[test]
fn a_reset_that_cannot_be_inferred_is_named() {
    // Unless `z` clears them, the two may start apart, and then they change in opposite ways.
    let trial = Trial::of(
        "qb",
        "dff(p, ca, ~z & (p ^ x)); dff(r, ca, ~z & (r ^ x)); dff(s, cb, p & r); dff(qb, cb, s);",
    );
    trial.finds("", &["glitch by p r at s_reg/D"]).notes("No reset was found");
    trial.passes("--reset z=1").notes("do not return: z = 1");
    trial.breaks("--reset z=0", "glitch");
}

#[test]
fn a_register_without_a_reset_starts_anywhere() {
    let stuck = |cell: &str| Trial::of("qb", &format!("{cell} dff(qb, cb, on & pad);"));
    stuck("dffr(on, cb, on, rst_b_n);").passes("");
    stuck("dff(on, cb, on);").finds("", &["unsynchronised by pad at qb_reg/D"]);
    stuck("dffs(on, cb, on, rst_b_n);").finds("", &["unsynchronised by pad at qb_reg/D"]);
}

#[test]
fn resets_are_combined_without_a_glitch() {
    let soft = "dffr(p, ca, x, rst_a_n); dffr(r, ca, y, rst_a_n);";
    Trial::of("free", &format!("{soft} dffr(free, ca, z, rst_a_n & p);")).passes("--rules glitch");
    Trial::of("free", &format!("{soft} dffr(free, ca, z, p | r);"))
        .finds("--rules glitch", &["glitch by p r at free_reg/R"]);
}

#[test]
fn a_counter_does_not_clear_itself_through_its_reset_pins() {
    let body = "assign clear_n = rst_a_n & ~(n0 & n1);
        dffr(n0, ca, ~n0, clear_n); dffr(n1, ca, n1 ^ n0, clear_n); assign free = n1;";
    Trial::of("free", body).breaks("", "glitch");
}
