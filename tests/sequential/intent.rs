//! What the designer can say of a chip, and what the check is asked for.

use serde_json::json;

use crate::trial::Trial;

/// A register that may hang, and a glitch in front of a synchroniser.
const TWO_FAULTS: &str = "dff(mode, ca, z); dff(qb1, cb, mode);
    dff(p, ca, x); dff(r, ca, y); dff(s, cb, p | r); dff(qb2, cb, s);";
const HANGS: &str = "unsynchronised by mode at qb1_reg/D";
const GLITCHES: &str = "glitch by p r at s_reg/D";

#[test]
fn a_static_register_hides_its_own_finding_and_is_named() {
    let trial = Trial::of("qb1, qb2", TWO_FAULTS);
    trial.finds("", &[HANGS, GLITCHES]);
    trial.finds("--static mode", &[GLITCHES]);
    trial.passes("--static mod* --static p").notes("These are static");
}

#[test]
fn a_static_register_holds_any_value_even_if_it_has_a_reset() {
    for (register, opens) in [("dffr", "mode"), ("dffs", "~mode")] {
        let body = format!("{register}(mode, ca, x, rst_a_n); dff(qb, cb, {opens} & pad);");
        Trial::of("qb", &body).finds("--static mode", &["unsynchronised by pad at qb_reg/D"]);
    }
}

/// `qb` follows a word that changes once, and `flag` is what the last stage of its request drives.
fn word_with_flag(enable: &str, flag: &str) -> Trial {
    let body = format!(
        "dffr(req, ca, req | x, rst_a_n); dffe(word, ca, y, ~req);
         dffr(req1, cb, req, rst_b_n); dffr(req2, cb, req1, rst_b_n); dffr(req3, cb, req2, rst_b_n);
         dffe(qb, cb, word, {enable}); assign qb_flag = {flag};"
    );
    Trial::of("qb, qb_flag", &body)
}

#[test]
fn a_word_counts_only_while_its_flag_holds() {
    const HANGS: &str = "unsynchronised by word at qb_reg/D";
    let valid = word_with_flag("1'b1", "req3");
    valid.finds("", &[HANGS]);
    valid.passes("--valid qb=qb_flag").notes("count only while their flag holds");
    valid.finds("--valid qb=!qb_flag", &[HANGS]);
    let empty = word_with_flag("1'b1", "~req3");
    empty.passes("--valid qb=!qb_flag");
    empty.finds("--valid qb=qb_flag", &[HANGS]);
}

#[test]
fn a_wrong_word_that_is_held_counts_once_its_flag_rises() {
    let word = |enable: &str| {
        let body = format!(
            "wire [1:0] word; dff(word[0], ca, x); dff(word[1], ca, y);
             dffr(t1, cb, 1'b1, rst_b_n); dffr(t2, cb, t1, rst_b_n); dffr(flag, cb, t2, rst_b_n);
             dffe(qb[0], cb, word[0], {enable}); dffe(qb[1], cb, word[1], {enable});"
        );
        Trial::of("[1:0] qb", &body)
    };
    word("~t1").finds("--valid qb=flag", &["incoherent by word at qb[0]_reg/D qb[1]_reg/D"]);
    word("~t1").passes("--valid qb=flag --static word[0]");
    let glitch =
        "dff(p, ca, x); dff(r, ca, y); dffr(t1, cb, 1'b1, rst_b_n); dffr(t2, cb, t1, rst_b_n);
        dffr(flag, cb, t2, rst_b_n); dffe(qb, cb, p | r, ~t1);";
    Trial::of("qb", glitch).finds("--valid qb=flag", &["glitch by p r at qb_reg/D"]);
}

#[test]
fn a_flag_does_not_excuse_a_metastable_clock() {
    let body = "dff(word, cb, pad); dffr(flag, cb, flag, rst_b_n); dff(free, word, ~free);";
    Trial::of("free", body).breaks("--valid word=flag", "unsynchronised");
}

#[test]
fn a_glitch_free_port_comes_from_a_register_or_from_gray_code() {
    let decoded = |low: &str, high: &str| {
        let body = format!(
            "dffr(n0, ca, {low}, rst_a_n); dffr(n1, ca, {high}, rst_a_n); assign qa = n0 & n1;
             dff(qa_late, ca, qa);"
        );
        Trial::of("qa, qa_late", &body)
    };
    let binary = decoded("~n0", "n1 ^ n0");
    binary.passes("");
    binary.passes("--glitch-free qa_late");
    binary.finds("--glitch-free q*", &["glitch by n0 n1 at qa"]);
    decoded("~n1", "n0").passes("--glitch-free qa");
}

#[test]
fn a_forwarded_clock_that_is_glitch_free_has_no_runt() {
    Trial::of("free", "dffn(on, ca, x); assign free = ca & on;").passes("--glitch-free free");
    let trial = Trial::of("free", "dff(on, ca, x); assign free = ca & on;");
    trial.desk.run(&trial.line("--glitch-free free")).exits(1);
}

#[test]
fn rules_and_endpoints_narrow_the_check() {
    let trial = Trial::of("qb1, qb2", TWO_FAULTS);
    assert_eq!(trial.finds("--rules glitch", &[GLITCHES]).json["rules"], json!(["glitch"]));
    trial.finds("--rules unsynchronised,runt", &[HANGS]);
    trial.passes("--rules runt,incoherent,reset");
    trial.passes("--rules hazard");
    trial.finds("--rules hazard,glitch", &[GLITCHES]);
    trial.finds("--endpoint s_reg/D", &[GLITCHES]);
    trial.finds("--endpoint qb1_reg/D", &[HANGS]);
    trial.passes("--endpoint p_reg/D");
}

#[test]
fn a_waiver_hides_its_own_finding_and_lists_it() {
    let trial = Trial::of("qb1, qb2", TWO_FAULTS);
    trial.desk.write("waivers", "qb1_reg/D mode Set once at boot\nqb2_reg/D p Long gone\n");
    let summary = trial.finds("--waivers waivers", &[GLITCHES]).notes("waivers:2 is stale");
    assert_eq!(summary.described("waived_findings"), [HANGS]);
    assert_eq!(summary.json["waived_findings"][0]["reason"], "Set once at boot");
    assert_eq!(summary.list("stale_waivers").len(), 1);
    trial.desk.write("waivers", "qb1_reg/D mode Set once at boot\ns_reg/D * Filtered later\n");
    assert_eq!(trial.passes("--waivers waivers").json["stale_waivers"], json!([]));
}

#[test]
fn a_waiver_leaves_the_other_sources_and_endpoints() {
    let body = "dff(mode, ca, x); dff(p, ca, y); dff(qb1, cb, mode & p); dff(qb2, cb, mode);";
    let trial = Trial::of("qb1, qb2", body);
    trial.desk.write("waivers", "qb1_reg/D mode Set once at boot");
    trial.finds(
        "--waivers waivers --rules unsynchronised",
        &["unsynchronised by p at qb1_reg/D", "unsynchronised by mode at qb2_reg/D"],
    );
}

#[test]
fn names_that_mean_nothing_are_refused() {
    let trial = Trial::of("qb1, qb2", TWO_FAULTS);
    for (options, cause) in [
        ("--static mdoe", "--static mdoe: no input port or register"),
        ("--valid typo=p", "no output port or register"),
        ("--valid qb1=typo", "names 0 nets"),
        ("--valid qb1=q*", "name one bit"),
        ("--valid qb1", "DATA=FLAG"),
        ("--valid qb1=qb1", "its own flag"),
        ("--valid qb1=p --valid qb1=r", "another flag"),
        ("--glitch-free s", "no output port"),
        ("--reset typo=0", "no input port or register"),
        ("--reset z=2", "NAME=0"),
        ("--reset z=0 --reset z=1", "both 0 and 1"),
        ("--reset mode=0", "this is a register"),
        ("--warm-reset typo", "no input port or register"),
        ("--warm-reset z", "--reset"),
        ("--rules glich", "glitch"),
        ("--endpoint typo", "no endpoint"),
        ("--proof-time soon", "--proof-time"),
    ] {
        trial.refuses(options, cause);
    }
}
