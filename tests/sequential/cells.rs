//! Registers as libraries describe them.

use crate::trial::Trial;

fn with_liberty(outputs: &str, body: &str) -> Trial {
    Trial::of(outputs, body).with_liberty()
}

/// `on` opens the path from `pad` to an output, so the verdict tells whether it can ever be 1.
fn opened_by(cell: &str) -> Trial {
    with_liberty("qb", &format!("{cell} dff(qb, cb, on & pad);"))
}

const OPENED: &[&str] = &["unsynchronised by pad at qb_reg/D"];

#[test]
fn the_inverted_output_is_the_same_bit() {
    opened_by("DFFS_X1 r (.CK(cb), .SN(rst_b_n), .D(q), .Q(q), .QN(on));").passes("");
    opened_by("DFFR_X1 r (.CK(cb), .RN(rst_b_n), .D(q), .Q(q), .QN(on));").finds("", OPENED);
    opened_by("DFFS_X1 r (.CK(cb), .SN(rst_b_n), .D(~on), .QN(on));").passes("");
    opened_by("DFF_X1 r (.CK(cb), .D(u), .Q(q), .QN(n)); assign on = q & n;").passes("");
    let first = "DFF_X1 first (.CK(cb), .D(pad), .Q(s), .QN(n)); dff(qb1, cb, s);";
    with_liberty("qb1", first).passes("");
    with_liberty("qb1, qb2", &format!("{first} dff(qb2, cb, n);"))
        .finds("", &["unsynchronised by pad at first/D"]);
}

#[test]
fn set_and_reset_each_force_their_value() {
    let register =
        |pins: &str| opened_by(&format!("DFFRS_X1 r (.CK(cb), .D(on), .Q(on), {pins});"));
    register(".RN(rst_b_n), .SN(1'b1)").passes("");
    register(".RN(1'b1), .SN(rst_b_n)").finds("", OPENED);
    let decoded = "dff(p, ca, x); dff(r, ca, y);
        DFFRS_X1 both (.CK(ca), .D(z), .RN(rst_a_n), .SN(p | r), .Q(free));";
    with_liberty("free", decoded).finds("--rules glitch", &["glitch by p r at both/SN"]);
}

#[test]
fn a_scan_input_is_sampled_only_while_it_is_selected() {
    let body = "dff(p, ca, x); SDFFR_X1 r (.CK(cb), .RN(rst_b_n), .D(u), .SI(p), .SE(v), .Q(qb));";
    let trial = with_liberty("qb", body);
    trial.finds("", &["unsynchronised by p at r/SI"]);
    trial.passes("--tie v=0");
    trial.with_sdc("set_case_analysis 0 v").passes("");
}

#[test]
fn an_enable_inside_the_cell_masks_its_data() {
    let register = |idle: &str| {
        let body =
            format!("{idle}(on, cb, on, rst_b_n); EDFF_X1 r (.CK(cb), .D(pad), .E(on), .Q(qb));");
        with_liberty("qb", &body)
    };
    register("dffr").passes("");
    register("dffs").finds("", &["unsynchronised by pad at r/D"]);
}

#[test]
fn a_cell_may_load_on_the_falling_edge() {
    let gate = "dff(free, ca & on, ~free);";
    with_liberty("free", &format!("DFFN_X1 r (.CKN(ca), .D(x), .Q(on)); {gate}")).passes("");
    with_liberty("free", &format!("DFFN_X1 r (.CKN(~ca), .D(x), .Q(on)); {gate}"))
        .breaks("", "runt");
}

#[test]
fn a_state_table_is_followed() {
    opened_by("TABLE_DFF r (.CK(cb), .RN(rst_b_n), .D(on), .Q(on));").passes("");
    opened_by("TABLE_DFF r (.CK(cb), .RN(rst_b_n), .D(~on), .Q(on));").finds("", OPENED);
}

#[test]
fn an_integrated_clock_gate_takes_any_enable_of_its_own_domain() {
    for cell in ["CLKGATE_X1 gate (", "LATCH_GATE gate (.SE(1'b0), "] {
        let gated = |enable: &str, reader: &str| {
            let gate = format!("{cell}.CK(ca), .E({enable}), .GCK(gated));");
            with_liberty("qa", &format!("dff(p, ca, x); dff(r, ca, y); {gate} {reader}"))
        };
        gated("p ^ r", "dff(qa, gated, z);").passes("");
        gated("pad", "dff(qa, gated, z);").breaks("", "unsynchronised");
        // A register whose clock never comes samples nothing.
        gated("p & ~p", "dffr(qa, gated, pad, rst_a_n);").passes("");
        gated("p & r", "dffr(qa, gated, pad, rst_a_n);")
            .finds("", &["unsynchronised by pad at qa_reg/D"]);
    }
}

#[test]
fn a_register_may_be_known_only_by_its_transistors() {
    let transistors = include_str!("../../cells/flip-flop.sp").replace("DFF_X1", "OWN");
    let library = format!("{}\n{transistors}", include_str!("../../cells/gates.sp"));
    let with_cells = |body: &str| {
        let trial = Trial::of("free", body);
        trial.desk.write("own.sp", &library);
        trial
    };
    let enable = "OWN r (.CK(ca), .D(x), .Q(on));";
    with_cells(&format!("{enable} dff(free, ca | on, ~free);")).passes("--cells own.sp");
    with_cells(&format!("{enable} dff(free, ca & on, ~free);")).breaks("--cells own.sp", "runt");
    let first = "OWN first (.CK(cb), .D(pad), .Q(s));";
    with_cells(&format!("{first} OWN second (.CK(cb), .D(s), .QN(free));"))
        .passes("--cells own.sp")
        .has_synchronisers("s:2");
    with_cells(&format!("{first} assign free = s;"))
        .finds("--cells own.sp", &["unsynchronised by pad at first/D"]);
}

#[test]
fn a_register_of_unknown_behaviour_is_no_pass() {
    let trial = with_liberty("qb", "DUAL_EDGE both (.CK(cb), .D(pad), .Q(qb));");
    let summary = trial.is_undecided("");
    let finding = &summary.list("findings")[0];
    assert!(finding["reachable"].is_null() && finding["trace"].is_null(), "{finding:#}");
    assert!(finding.to_string().contains("DUAL_EDGE"), "{finding:#}");
}
