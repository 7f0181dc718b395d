use super::formula::LibertyFormula;
use super::*;
use crate::logic::Function;

const SMALL: &str = include_str!("../../../tests/cases/technology/small.liberty");

fn parse(text: &str) -> Result<Liberty, InputError> {
    let mut liberty = Liberty::default();
    liberty.add(Path::new("x.lib"), text).map(|()| liberty)
}

#[test]
fn operators_bind_as_liberty_says() {
    type Rule = fn(&[bool]) -> bool;
    let cases: [(&str, Rule); 6] = [
        ("A + B C", |x| x[0] | (x[1] & x[2])),
        ("A & B ^ C", |x| x[0] & (x[1] ^ x[2])),
        ("!A B' | C", |x| (!x[0] & !x[1]) | x[2]),
        ("(A|B)'(C)", |x| !(x[0] | x[1]) & x[2]),
        ("A !B * 1 + 0", |x| x[0] & !x[1]),
        ("!!A'' \\\n ^ C", |x| x[0] ^ x[2]),
    ];
    for (text, rule) in cases {
        let formula = LibertyFormula::parse(text).unwrap();
        let read = Function::new(3, |x| formula.value(&|name| x["ABC".find(name).unwrap()]));
        assert_eq!(read, Function::new(3, rule), "{text}");
    }
    for text in ["", "A +", "(A", "A)", "* A", &"!".repeat(100_000)] {
        assert_eq!(LibertyFormula::parse(text), None);
    }
}

#[test]
fn each_sort_of_cell_is_told_in_any_letter_case() {
    for text in [SMALL.to_string(), SMALL.to_uppercase()] {
        let liberty = parse(&text).unwrap();
        let cell = |name: &str| liberty.cell(name).unwrap();
        let described = |name: &str| cell(name).description().unwrap();
        let function = |name: &str| match described(name) {
            Description::Logic(kinds) => kinds[0].function,
            other => panic!("{other:?}"),
        };
        assert_eq!((liberty.nominal_vdd_v, cell("inv").area_um2), (Some(1.8), Some(3.75)));
        assert_eq!(cell("inv").pg_pins.iter().map(|it| it.high).collect::<Vec<_>>(), [true, false]);
        assert_eq!(function("inv"), Function::new(1, |x| !x[0]));
        assert_eq!(function("aoi"), Function::new(3, |x| !(x[0] & x[1] | x[2])));
        assert_eq!(function("tie"), Function::new(0, |_| true));
        assert_eq!(cell("aoi").marks, Marks { dont_use: true, ..Marks::default() });
        assert_eq!(cell("iso").marks, Marks { isolation: true, ..Marks::default() });
        assert_eq!(described("fill"), Description::Physical);
        assert_eq!(described("tbuf"), Description::TriState);
        assert_eq!(described("dff"), Description::Register);
        assert_eq!(described("gate"), Description::ClockGate { idle: true });
        assert_eq!(described("ram"), Description::Opaque("it has a bus".into()));
        assert_eq!(cell("ram").pins[0].width, 8);
        let fault = cell("broken").description().unwrap_err();
        assert_eq!((fault.line, &*fault.cause), (Some(67), "`A +` is no Boolean expression"));
    }
}

#[test]
fn the_pins_of_registers_are_told_apart() {
    use ControlKind::{Asynchronous, Clock, Data};
    let liberty = parse(SMALL).unwrap();
    let check = |name: &str, inputs: &[ControlKind], outputs: &[(usize, bool)]| {
        let cell = liberty.cell(name).unwrap();
        let controls = cell.pins_of(LibertyDirection::Input).map(|pin| cell.control(pin).unwrap());
        assert_eq!(controls.collect::<Vec<_>>(), inputs, "{name}");
        let bits = cell.pins_of(LibertyDirection::Output).filter_map(|pin| cell.stored_bit(pin));
        assert_eq!(bits.map(|it| (it.bit, it.inverted)).collect::<Vec<_>>(), outputs, "{name}");
    };
    check("dff", &[Clock, Data, Data, Data, Asynchronous, Asynchronous], &[(0, false), (0, true)]);
    check("latch2", &[Clock, Data, Data], &[(0, false), (1, true)]);
    check("gate", &[Clock, Data], &[]);
    check("table", &[Clock, Asynchronous], &[(0, false)]);
}

/// A cell with the inputs `inputs`, the output `Q` on the node `IQ`, and a table for that.
fn tabled(inputs: &str, nodes: &str, table: &str) -> LibertyCell {
    let pins = inputs.replace(' ', ", ");
    let text = format!(
        r#"library (l) {{ cell (c) {{ statetable ("{inputs}", "{nodes}") {{ table : "{table}"; }}
           pin ({pins}) {{ direction : input; }} pin (Q) {{ direction : output; internal_node : IQ; }} }} }}"#
    );
    parse(&text).unwrap().cell("c").unwrap().clone()
}

#[test]
fn a_statetable_tells_its_clock_data_resets_and_load() {
    use StorageKind::{FlipFlop, Latch};
    // The pins that are clocks, data, resets and loaded.
    for (inputs, table, kind, expected) in [
        ("D G", "L/H H : - : L/H, - L : - : N", Latch, ["G", "D", "", ""]),
        ("D G RN", "- - L : - : L, L/H H H : - : L/H, - L H : - : N", Latch, ["G", "D", "RN", ""]),
        ("S R", "H L : - : H, L H : - : L, H H : - : X, L L : - : N", Latch, ["", "", "S R", ""]),
        ("D CP", "H/L R : - : H/L, - ~R : - : N", FlipFlop, ["CP", "D", "", ""]),
        ("T CP", "H F : L/H : H/L, - - : - : N", FlipFlop, ["CP", "T", "", ""]),
        (
            "D CP CD SD",
            "- - L - : - : L, - - H L : - : H, H/L R H H : - : H/L, - ~R H H : - : N",
            FlipFlop,
            ["CP", "D", "CD SD", ""],
        ),
        (
            "D CP LD AD",
            "- - H L/H : - : L/H, L/H R L - : - : L/H, - ~R L - : - : N",
            FlipFlop,
            ["CP", "D", "LD", "AD"],
        ),
    ] {
        let cell = tabled(inputs, "IQ", table);
        let [found] = &cell.storage[..] else { panic!("{cell:?}") };
        let pins = [&found.clock, &found.data, &found.resets, &found.loaded].map(|it| it.join(" "));
        assert_eq!((found.kind, pins), (kind, expected.map(String::from)), "{table}");
    }
}

#[test]
fn a_statetable_that_is_not_understood_says_why() {
    for (inputs, nodes, table, reason) in [
        ("A B CP", "IQ IP", "L/H - R : - - : L/H N, - L/H R : - - : N L/H", "several nodes"),
        ("A B", "IQ", "L L : - : L, H H : - : H, - - : - : N", "neither a flip-flop nor a latch"),
        ("A B", "IQ", "H H : - : H, - - : - : L", "neither a flip-flop nor a latch"),
        ("D G", "IQ", "L : - : L", "does not fit"),
        ("D G", "IQ", "L Z : - : L", "does not fit"),
        ("D G", "", "L L : : ", "does not fit"),
        ("A B C D E F G H I J K L M", "IQ", "", "over 12 inputs"),
    ] {
        let described = tabled(inputs, nodes, table).description().unwrap();
        assert!(
            matches!(&described, Description::Opaque(it) if it.contains(reason)),
            "{described:?}"
        );
    }
}

#[test]
fn each_copy_of_a_statetable_is_a_bit_of_its_own() {
    let flop = r#"statetable ("D CP", "IQ IQN") { table : "H/L R : - - : H/L L/H, - ~R : - - : N N"; }
        pin (CP) { direction : input; } bundle (D) { members (D0, D1); direction : input; }"#;
    for outputs in [
        r#"bundle (Q) { members (Q0, Q1); direction : output; internal_node : IQ; }
           bundle (QN) { members (QN0, QN1); direction : output; internal_node : IQN; }"#,
        r#"pin (Q0) { direction : output; internal_node : IQ; input_map : "D0 CP"; }
           pin (Q1) { direction : output; internal_node : IQ; input_map : "D1"; }
           pin (QN0) { direction : output; state_function : "!Q0"; }
           pin (QN1) { direction : output; internal_node : IQN; input_map : "D1 CP"; }"#,
    ] {
        let liberty = parse(&format!("library (l) {{ cell (c) {{ {flop} {outputs} }} }}")).unwrap();
        let cell = liberty.cell("c").unwrap();
        let bits = cell.pins_of(LibertyDirection::Output).filter_map(|pin| cell.stored_bit(pin));
        let bits: Vec<(usize, bool)> = bits.map(|it| (it.bit, it.inverted)).collect();
        assert_eq!(bits, [(0, false), (1, false), (0, true), (1, true)], "{outputs}");
    }
}

#[test]
fn a_load_is_told_from_a_clear_that_overrides_a_preset() {
    for (clear, preset, loaded) in [("L & !AD", "L & AD", vec!["AD"]), ("!RN", "!SN & RN", vec![])]
    {
        let text = format!(
            r#"library (l) {{ cell (c) {{ ff (IQ, IQN) {{ clear : "{clear}"; preset : "{preset}"; }} }} }}"#
        );
        assert_eq!(parse(&text).unwrap().cell("c").unwrap().storage[0].loaded, loaded);
    }
}

#[test]
fn a_bus_has_a_clock_only_if_all_its_bits_have() {
    let arc =
        |clock: &str| format!("timing () {{ related_pin : {clock}; timing_type : setup_rising; }}");
    for (body, is_clocked, clocks) in [
        (arc("CK"), true, "CK"),
        (format!("pin (A[1:0]) {{ {} }}", arc("CK")), true, "CK"),
        (format!("pin (A[0]) {{ {} }} pin (A[1]) {{ {} }}", arc("WCK"), arc("CK")), true, "CK WCK"),
        (format!("pin (A[0]) {{ {} }} pin (A[1]) {{ }}", arc("CK")), false, "CK"),
        (arc("CK").replace("setup", "hold"), false, ""),
    ] {
        let text = format!(
            "library (l) {{ type (two) {{ bit_width : 2; }} \
             cell (c) {{ bus (A) {{ bus_type : two; direction : input; {body} }} }} }}"
        );
        let liberty = parse(&text).unwrap();
        let arcs = &liberty.cell("c").unwrap().pins[0].arcs;
        assert_eq!((arcs.is_clocked, &*arcs.clocks.join(" ")), (is_clocked, clocks), "{body}");
    }
}

#[test]
fn a_damaged_file_is_refused_at_its_line() {
    for (text, line, cause) in [
        ("library (x) {\n cell (a) {\n", Some(2), "ends inside `cell (a)`"),
        ("library (x) {\n timing () { \"\n}", Some(2), "string never ends"),
        ("library (x) {\n\n /* ", Some(3), "comment never ends"),
        ("library (x) {\n cell (a {", Some(2), "`)` is missing"),
        ("library (x) { }\n}", Some(2), "closes nothing"),
        ("\n.model nch nmos", Some(2), "`.model` is no Liberty"),
        ("library (x) { include_file (y); }", Some(1), "include_file"),
        ("library (x) { cell (a) { }\n nom_voltage : 1,8; }", Some(2), "`1,8`"),
        (&"pin (a) {".repeat(100), Some(1), "nest over 8"),
        ("", None, "no `library`"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.line == line && error.cause.contains(cause), "{text}: {error}");
    }
}

#[test]
fn no_cut_or_changed_byte_makes_it_panic() {
    let mut random = fastrand::Rng::with_seed(12);
    let mut refused = 0;
    for _ in 0..400 {
        let mut text = SMALL.to_string();
        let at = random.usize(..text.len());
        match random.choice(["", "\"", "(", ")", "{", "}", ":", ";", "/", "µ", "\\"]).unwrap() {
            "" => text.truncate(at),
            symbol => text.replace_range(at..=at, symbol),
        }
        match parse(&text) {
            Ok(liberty) => liberty.cells().for_each(|cell| drop(cell.description())),
            Err(_) => refused += 1,
        }
    }
    assert!((40..400).contains(&refused), "{refused}");
}
