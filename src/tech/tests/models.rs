use super::*;
use crate::tech::read::ParameterScope;

const SECTIONS: &str = "\
.lib TT\n.param dv=0\n.lib 'm.sp' core\n.endl TT
.lib slow\n.param dv=0.1\n.lib 'm.sp' core\n.endl
.lib core\n.model n nmos vto={0.4+dv}\n.model p pmos vto=-0.4\n.endl\n";

/// In microns, with a wrapper around bins that depend on the instance.
pub const KIT: &str = "\
.option scale=1u post
.param vt=0.4 grow(x)='2*x'
.subckt nfet d g s b w=1 l=1 ad=0 as=0 pd=0 ps=0
rg g gi 5
m0 d gi s b core w='grow(w)' l=l ad=ad
.model core.1 nmos lmin=10n lmax=40n wmin=0 wmax=1 vto=0.9
.model core.2 nmos lmin=40n lmax=1u wmin=0 wmax=1 vto={vt + l}
.ends
.subckt pfet d g s b w=1 l=1
m0 d g s b pch w=w l=l
.ends
.model pch pmos vto='-vt'
";

fn at_corner(
    files: &[(&str, &str)],
    models: &[&str],
    corner: Option<&str>,
) -> Result<Technology, InputError> {
    let models = models.iter().map(|&model| model.into()).collect();
    load_files(files, Choice { models, corner: corner.map(String::from), ..Choice::default() })
}

#[test]
fn expressions_follow_spice() {
    let evaluate = |text| ParameterScope::new(None, [("w".into(), 3.0)], None).evaluate(text);
    for (text, expected) in [
        ("1.5meg", 1.5e6),
        ("2m", 2e-3),
        ("10pf", 1e-11),
        ("1e-3k", 1.0),
        ("5v", 5.0),
        ("'1 + 2*w'", 7.0),
        ("{8/2/2 - 1 - 1}", 0.0),
        ("-w**2", -9.0),
        ("2^-1", 0.5),
        ("w >= 3 && !(w == 4) ? max(1, 2) : 0", 2.0),
        ("agauss(0.5, 0.1, 3)", 0.5),
    ] {
        assert!((evaluate(text).unwrap() - expected).abs() <= 1e-12 * f64::abs(expected), "{text}");
    }
    for (text, why) in [
        ("1/0", "not finite"),
        ("1.2.3", "not a number"),
        ("(1", "ends too early"),
        ("1 2", "unexpected `2`"),
        ("`ls`", "unexpected ```"),
        ("sqrt(1, 2)", "no function `sqrt` takes 2"),
    ] {
        assert!(evaluate(text).unwrap_err().contains(why), "{text}");
    }
}

#[test]
fn spelling_comments_and_includes_change_nothing() {
    let top = "\u{feff}A title\r\n*# shell echo\r\n.PARAM Half = base / 2 $ it's half\r\n\
               .INCLUDE \"a dir/n.inc\"\r\n.inc 'a dir/n.inc'\r\n\
               .func neg(x) {-x}\r\n.param base=0.8";
    let n = ".MODEL Any NMOS ( VTO = Half ; note\n* between\n\n\
             +\tKP=200u, ) // end\n.include p.inc";
    let p = ".model other pmos(vto={neg(half)} kp=1e-4)";
    let messy = load_files(&[("m.sp", top), ("a dir/n.inc", n), ("a dir/p.inc", p)], model_file());
    assert_eq!(deck(&messy.unwrap(), "INV_X1"), deck(&with_models(LEVEL_1).unwrap(), "INV_X1"));
}

#[test]
fn a_version_keeps_the_form_that_ngspice_needs() {
    let text = ".model n nmos level=54 version=4\n.model p pmos level=49 version=3.3.0";
    let deck = deck(&with_models(text).unwrap(), "INV_X1");
    assert!(deck.contains("version=4.0\n") && deck.contains("version=3.3.0\n"), "{deck}");
}

#[test]
fn a_corner_is_a_section_or_else_a_shift_on_the_typical_one() {
    let at = |corner| at_corner(&[("m.sp", SECTIONS)], &["m.sp"], corner);
    let typical = at(None).unwrap();
    assert_eq!(typical.default_corners, ["tt", "slow"]);
    assert_eq!((&*typical.corner_label, typical.nominal_vdd_v), ("tt", None));
    assert!(deck(&typical, "INV_X1").contains("vto=0.4\n"));
    assert!(deck(&at(Some("SLOW")).unwrap(), "INV_X1").contains("vto=0.5\n"));
    assert_refused(at(Some("core")), "one of: tt, slow, ss, ff, sf, fs");
    assert_refused(with_models(&SECTIONS.replace("TT", "fast")), "one of: fast, slow");

    // Raising both signed thresholds of a square-law inverter moves its whole curve.
    let shifted = at(Some("sf")).unwrap();
    assert_eq!(shifted.corner_label, "tt+sf");
    let [before, after] = [typical, shifted].map(|t| trip_point_v(&deck(&t, "INV_X1"), 2.0));
    assert!((after - before - 0.05).abs() < 2e-3, "{before} {after}");
}

#[test]
fn a_placeholder_finds_corner_folders() {
    let slow = LEVEL_1.replace("=0.4", "=0.5");
    let files = [("kit_nom/m.sp", LEVEL_1), ("kit_ss/m.sp", &slow), ("kit_doc/other", "")];
    let at = |corner| at_corner(&files, &["kit_{corner}/m.sp"], corner).unwrap();
    assert_eq!(at(None).default_corners, ["nom", "ss"]);
    assert_eq!(at(Some("tt")).corner_label, "nom");
    let deck = deck(&at(Some("ss")), "INV_X1");
    assert!(deck.contains("vto=0.5\n") && !deck.contains("dc="), "{deck}");
    assert_refused(at_corner(&files, &["no_{corner}/m.sp"], None), "no file matches");
}

#[test]
fn files_must_agree_on_the_corner() {
    let files = [("m.sp", SECTIONS), ("x.sp", ".lib tt\n.endl\n.lib ss\n.endl")];
    assert_refused(
        at_corner(&files, &["m.sp", "x.sp"], Some("ss")),
        "disagree on the corner: tt or ss",
    );
}

#[test]
fn wrappers_bins_and_scale_flatten_to_plain_cards() {
    let deck = deck(&with_models(KIT).unwrap(), "INV_X1");
    for expected in
        ["vto=0.445\n", "r0 i0 k0 r=5\n", "m1 o0 k0 vss vss", "ad=4.3575e-14 l=4.5e-8 w=8.3e-7"]
    {
        assert!(deck.contains(expected), "{expected}: {deck}");
    }
    // The square law, with the NMOS 830 nm wide and the PMOS 630 nm.
    let ratio = f64::sqrt(630.0 / 830.0);
    assert!((trip_point_v(&deck, 2.0) - (0.445 + ratio * 1.6) / (1.0 + ratio)).abs() < 2e-3);
    let long = Choice { length_m: Some(2e-6), ..model_file() };
    assert_refused(load_files(&[("m.sp", KIT)], long), "no bin holds `core`");
}

#[test]
fn a_cell_file_may_bring_its_models_and_is_wrapped_once() {
    let cell = ".subckt inv a y vdd vss\nx1 y a vss vss nfet w=0.4 l=0.05\n\
                x2 y a vdd vdd pfet w=0.6 l=0.05\n.ends\n";
    let together = with_cells(&format!("{KIT}{cell}")).unwrap();
    assert_eq!((&*together.model_label, together.library.skipped.len()), ("c.sp", 0));
    assert!(deck(&together, "inv").contains("l=5e-8 w=8e-7"));
    assert_eq!(deck(&together, "inv"), deck(&with_both(KIT, cell).unwrap(), "inv"));
}

#[test]
fn devices_bind_by_flag_then_name_then_polarity() {
    let models = format!("{LEVEL_1}.model nmos nmos vto=0.7");
    let flagged = |nmos: &str| {
        let choice = Choice { nmos: Some(nmos.into()), cells: vec!["c.sp".into()], ..model_file() };
        load_files(&[("m.sp", &models), ("c.sp", INVERTER)], choice)
    };
    assert_refused(
        with_models(&models),
        "more than one nmos device\n  help: give --nmos one of: n, nmos",
    );
    assert!(deck(&with_both(&models, INVERTER).unwrap(), "inv").contains("vto=0.7"));
    assert!(deck(&flagged("N").unwrap(), "inv").contains("vto=0.4"));
    assert_refused(flagged("p"), "`p` is no nmos device");
    assert_refused(with_models(".model n nmos"), "m.sp has no pmos device");
}

#[test]
fn bad_model_files_are_refused_with_file_line_and_cause() {
    for (text, expected) in [
        ("\n  .CONTROLS\nshell ls", "m.sp:2: a `.control` block"),
        (".lib unused\n.control\n.endl", "m.sp:2: a `.control` block"),
        (".include gone.sp", "m.sp:1: the included file"),
        (".include m.sp", "m.sp:1: circular include of `m.sp`"),
        (".include a b", "m.sp:1: expected `.include FILE`"),
        (".lib m.sp ff", "m.sp:1: `m.sp` has no section `ff`"),
        (".lib tt", "m.sp:1: this `.lib` section never ends"),
        (".lib m.sp tt\n.lib tt\n.lib ss\n.endl", "m.sp:2: this `.lib` section never ends"),
        (".endl", "m.sp:1: `.endl` closes no section"),
        ("+ a=1", "m.sp:1: a `+` line continues nothing"),
        (".model n xmos", "m.sp:1: model `n` has the invalid type `xmos`"),
        (".model n", "m.sp:1: malformed `.model` card"),
        (".model n nmos\n.model N nmos vto=1", "m.sp:2: `n` is already defined at"),
        (".model n nmos level=55", "m.sp:1: MOSFET level 55 is not supported"),
        (
            ".model n nmos vto={x}",
            "m.sp:1: cannot evaluate `vto`: the parameter `x` is not defined",
        ),
        (".param a=b b=a\n.model n nmos vto=a", "m.sp:2: cannot evaluate `vto`: it is circular"),
        (".model n nmos `ls`=1", "m.sp:1: ``ls`` is not a parameter name"),
        (".option scale=0", "m.sp:1: `scale` must be positive"),
        (".option scalm=1u", "m.sp:1: `scalm` is not supported"),
        (".if (1)", "m.sp:1: this `.if` never ends"),
        (".alter", "m.sp:1: `.alter` is not supported"),
        ("simulator lang=spectre", "m.sp:1: this is Spectre syntax"),
    ] {
        assert_refused(with_models(text), expected);
    }
    assert_refused(load_files(&[], model_file()), "there is no model");
}

#[test]
fn a_section_without_an_end_is_a_fault_only_if_it_is_asked_for() {
    let text = format!(".lib tt\n{LEVEL_1}.endl\n.lib spare\n.param u=1\n.lib last\n.endl");
    let tech = with_models(&text).unwrap();
    assert_eq!(tech.corner_label, "tt");
    assert!(
        tech.model_cards(&[tech.library.inverter().unwrap()], Fidelity::Exact).contains("vto=0.4")
    );
    let unended = format!(".lib tt\n{LEVEL_1}.lib ss\n{LEVEL_1}.endl");
    assert_refused(with_models(&unended), "m.sp:1: this `.lib` section never ends");
}
