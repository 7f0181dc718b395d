//! Bits and words that cross between two clocks.

use crate::trial::Trial;

#[test]
fn a_synchroniser_has_two_stages_or_more_and_one_reader() {
    Trial::of("qb", "dff(qb, cb, pad);").finds("", &["unsynchronised by pad at qb_reg/D"]);
    Trial::of("qb", "dff(s, cb, pad); dff(qb, cb, s);").passes("").has_synchronisers("s:2");
    Trial::of("qb", "dff(s, cb, pad); dff(t, cb, s); dff(qb, cb, t);")
        .passes("")
        .has_synchronisers("s:3");
    let detector = |early: &str, late: &str| {
        let stages = "dff(s, cb, pad); dff(t, cb, s); dff(w, cb, t);";
        Trial::of("qb", &format!("{stages} dff(qb, cb, {early} & ~{late});"))
    };
    detector("t", "w").passes("").has_synchronisers("s:2");
    detector("s", "t").finds("", &["unsynchronised by pad at s_reg/D"]);
}

#[test]
fn a_first_stage_that_can_hold_reads_itself() {
    Trial::of("qb", "dffe(s, cb, pad, u); dff(qb, cb, s);")
        .finds("", &["unsynchronised by pad at s_reg/D"]);
    Trial::of("qb", "dff(s, cb, pad); dffe(qb, cb, s, u);").passes("");
}

#[test]
fn a_first_stage_drives_no_clock_or_reset() {
    Trial::of("free", "dff(s, cb, pad); dff(free, s, ~free);").breaks("", "unsynchronised");
    Trial::of("free", "dff(s, cb, pad); dffr(free, cb, u, s);").breaks("", "unsynchronised");
}

#[test]
fn a_timed_output_comes_from_its_own_domain() {
    Trial::of("qb", "dff(qb, ca, x);").finds("", &["unsynchronised by qb at qb"]);
    Trial::of("qa", "dff(qa, ca, x);").passes("");
    Trial::of("qa", "dff(p, ca, x); assign qa = p & pad;")
        .finds("", &["unsynchronised by pad at qa"]);
}

#[test]
fn one_signal_is_synchronised_once() {
    let twice = "dff(p, ca, x); dff(s, cb, p); dff(s2, cb, s); dff(t, cb, p); dff(t2, cb, t);";
    let compared = Trial::of("qb", &format!("{twice} dff(qb, cb, s2 ^ t2);"));
    let summary = compared.finds("", &["incoherent by p at s_reg/D t_reg/D"]);
    let finding = summary.list("findings")[0].to_string();
    assert!(finding.contains("Synchronise the signal once"), "{finding}");
    Trial::of("qb1, qb2", &format!("{twice} assign qb1 = s2, qb2 = t2;")).passes("");
}

#[test]
fn a_count_crosses_one_bit_at_a_time() {
    let count = |low: &str, high: &str| {
        let body = format!(
            "wire [1:0] n, s;
             dffr(n[0], ca, x ? {low} : n[0], rst_a_n); dffr(n[1], ca, x ? {high} : n[1], rst_a_n);
             dff(s[0], cb, n[0]); dff(s[1], cb, n[1]); dff(qb[0], cb, s[0]); dff(qb[1], cb, s[1]);"
        );
        Trial::of("[1:0] qb", &body)
    };
    let gray = count("~n[1]", "n[0]");
    let binary = count("~n[0]", "n[1] ^ n[0]");
    let torn = "n at s[0]_reg/D s[1]_reg/D";
    gray.passes("").has_synchronisers("s[0]:2 s[1]:2");
    binary.finds("", &[&format!("incoherent by {torn}")]);
    // It goes from 11 to 00 when it is reset.
    gray.breaks("--warm-reset rst_a_n", "reset");
    // A count of three wraps from 11 to 00.
    count("~n[1]", "n[0] & ~n[1]").finds("", &[&format!("incoherent by {torn}")]);
}

#[test]
fn a_bus_that_the_rules_do_not_hold_together_is_named() {
    let independent = "as they are synchronised separately and do not all reconverge on one \
        clock in this netlist: n.";
    let unequal = "so the bits may arrive in different cycles: n.";
    let gray = "wire [1:0] n;
        dffr(n[0], ca, x ? ~n[1] : n[0], rst_a_n); dffr(n[1], ca, x ? n[0] : n[1], rst_a_n);
        dff(s, cb, n[0]); dff(t, cb, n[1]);";
    let apart = Trial::of("qb0, qb1", &format!("{gray} dff(qb0, cb, s); dff(qb1, cb, t);"));
    apart.passes("").notes(independent);

    let late = format!("{gray} dff(qb[0], cb, s); dff(w, cb, t); dff(qb[1], cb, w);");
    Trial::of("[1:0] qb", &late).passes("").notes(unequal);

    // `u` is the clock of a third domain.
    let third = "create_clock -period 17 u\nset_clock_groups -asynchronous -group u\n";
    let counter = "wire [1:0] n;
        dffr(n[0], ca, ~n[0], rst_a_n); dffr(n[1], ca, n[1] ^ n[0], rst_a_n);
        dff(s, cb, n[0]); dff(o[0], cb, s); dff(t, u, n[1]); dff(o[1], u, t);";
    Trial::of("[1:0] o", counter).with_sdc(third).passes("").notes(independent);

    // The whole word goes to each domain, through chains of different lengths.
    let twice = format!(
        "{gray} dff(qb[0], cb, s); dff(qb[1], cb, t);
         dff(a, u, n[0]); dff(b, u, a); dff(o[0], u, b);
         dff(c, u, n[1]); dff(d, u, c); dff(o[1], u, d);"
    );
    let together = Trial::of("[1:0] qb, output [1:0] o", &twice).with_sdc(third);
    let notes = together.passes("").json["notes"].to_string();
    assert!(!notes.contains(independent) && !notes.contains(unequal), "{notes}");
}

#[test]
fn a_trace_says_which_resets_it_never_releases() {
    let story = |body: &str| {
        let summary = Trial::of("qb", body).breaks("", "unsynchronised");
        summary.list("findings")[0].to_string()
    };
    let unreset = story("dffr(p, ca, x, rst_a_n); dff(r, ca, p | y); dff(qb, cb, r);");
    assert!(unreset.contains("This trace never releases rst_a_n."), "{unreset}");
    let released = story("dffr(p, ca, x, rst_a_n); dff(qb, cb, p);");
    assert!(!released.contains("never releases"), "{released}");
}

#[test]
fn registers_that_never_change_together_do_not_glitch() {
    let decode = |next: &str| {
        let body = format!(
            "dffr(p, ca, ~r, rst_a_n); dffr(r, ca, {next}, rst_a_n);
             dff(s, cb, p ^ r); dff(qb, cb, s);"
        );
        Trial::of("qb", &body)
    };
    assert!(decode("p").passes("").json["refuted"].as_u64() > Some(0));
    decode("~r").finds("", &["glitch by p r at s_reg/D"]);
}

#[test]
fn a_fault_that_takes_a_thousand_steps_is_no_pass() {
    let mut body = String::from("wire [9:0] n;");
    for bit in 0..10 {
        let carry: String = (0..bit).map(|lower| format!(" & n[{lower}]")).collect();
        body += &format!("dffr(n[{bit}], ca, n[{bit}] ^ (x{carry}), rst_a_n);");
    }
    let trial = Trial::of("qb", &(body + "dff(qb, cb, n[9]);"));
    let status = trial.desk.run(&trial.line("--proof-time 1")).status;
    assert!(matches!(status, Some(1 | 3)), "{status:?}");
}

#[test]
fn a_word_is_taken_only_behind_its_request() {
    let handshake = |take: &str| {
        let body = format!(
            "assign go = x & ~req & ~ack2; dffe(word, ca, y, go);
             dffr(req, ca, go | req & ~ack2, rst_a_n);
             dffr(ack1, ca, ack, rst_a_n); dffr(ack2, ca, ack1, rst_a_n);
             dffr(req1, cb, req, rst_b_n); dffr(req2, cb, req1, rst_b_n);
             dffr(ack, cb, req2, rst_b_n);
             dff(qb, cb, {take});"
        );
        Trial::of("qb", &body)
    };
    handshake("req2 ? word : qb").passes("").has_synchronisers("ack1:2 req1:2");
    handshake("req2 ? qb : word").breaks("", "unsynchronised");
    // The same function as the first, from gates that do not mask the word.
    handshake("word ^ (~req2 & (word ^ qb))").breaks("", "unsynchronised");
}

#[test]
fn a_false_path_within_one_clock_is_a_crossing() {
    let trial = Trial::of("qa", "dff(p, ca, x); dff(qa, ca, p);");
    trial.passes("");
    trial.finds("--async p", &["unsynchronised by p at qa_reg/D"]);
    trial.with_sdc("set_false_path -from p_reg").finds("", &["unsynchronised by p at qa_reg/D"]);
}

#[test]
fn clocks_are_unrelated_without_constraints() {
    let one_stage = Trial::of("free", "dff(p, ca, x); dff(free, cb, p);").without_sdc();
    one_stage.finds("", &["unsynchronised by p at free_reg/D"]);
    let two_stages = Trial::of("free", "dff(p, ca, x); dff(s, cb, p); dff(free, cb, s);");
    two_stages.without_sdc().passes("").has_synchronisers("s:2");
}

#[test]
fn a_latch_passes_on_what_it_sees() {
    Trial::of("qb", "latch(l, cb, pad); dff(qb, cb, l);").passes("--rules runt");
    Trial::of("qb", "latchn(l, cb, pad); dff(qb, cb, l);").breaks("", "unsynchronised");
    Trial::of("qb", "latchn(l, cb, pad); latch(qb, cb, l);").breaks("", "unsynchronised");
    Trial::of("qb", "latch(qb, cb, pad);").breaks("", "unsynchronised");
    Trial::of("qb", "latchn(l, cb, u); latch(qb, cb, l);").passes("");
    Trial::of("qb", "dff(p, ca, x); latchn(l, ca, p); dff(qb, cb, l);")
        .breaks("", "unsynchronised");
    Trial::of("qb", "dff(s, cb, pad); latch(qb, cb, s);").breaks("", "unsynchronised");
}
