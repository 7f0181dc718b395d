use super::*;

fn assert_refused(outcome: Result<Netlist, InputError>, line: Option<usize>, cause: &str) {
    let error = outcome.map(drop).expect_err(cause);
    assert!(error.cause.contains(cause), "wanted {cause}, got {error}");
    assert_eq!(error.line, line, "{error}");
}

/// A module with `body` on its second line.
fn module_with(body: &str) -> Result<Netlist, InputError> {
    try_read(&format!("module m(input a, input [3:0] b, output y);\n{body}\nendmodule"))
}

#[test]
fn bad_verilog_statements() {
    for (body, cause) in [
        ("always @(*) y = a;", "`always` is sequential"),
        ("output reg q;", "`reg` is sequential"),
        ("parameter W = 1; assign y = a & W;", "the logic depends on the parameter `W`"),
        ("parameter W = 3; wire [W:0] t;", "expected a constant index, found `W`"),
        ("defparam g.W = 3;", "`defparam` is more than a gate-level netlist"),
        ("INV_X1 #(.W(2)) g (a, y);", "this instance of `INV_X1` has parameters"),
        ("tran (a, y);", "`tran` is switch-level"),
        ("initial y = 0;", "`initial` is sequential"),
        ("wire signed s = a; wire [1:0] t = s;", "the signed net `s` is widened"),
        ("INV_X1 g[2:0] (.A(b));", "pin `A` has width 1, but is connected to 4 bits"),
        ("DFF r (.D(a), .Q(y));", "pin `CK` of `DFF` is not connected"),
        ("assign y = a; bufif0 (y, a, a);", "is driven twice"),
        ("x__diode t (.Y(w)); not (y, w);", "net `w` is undriven"),
        ("assign y = a + b;", "the operator `+`"),
        ("assign y = b >> a;", "the operator `>>`"),
        ("assign y = t, t = y;", "nothing drives the loop of assignments through y, t"),
        ("assign y = a ? b[0] : 1'bx;", "net `1'bx` is undriven"),
        ("assign y = A;", "net `A` is undriven"),
        ("assign y = a & 1'bx;", "net `1'bx` is undriven"),
        ("assign y = a; not (y, a);", "net `y` is driven twice: here and on line 2"),
        ("assign a = 0;", "net `a` is driven twice: here and as an input"),
        ("assign ~y = a;", "cannot be driven"),
        ("assign y = b[4];", "`b[4]` does not fit the declaration"),
        ("assign y = b[0:1];", "`b[0:1]` does not fit the declaration"),
        ("assign y = b[a];", "expected a constant index, found `a`"),
        ("assign y = 2'b12;", "constant is malformed"),
        ("assign y = {0{a}};", "count of a replication"),
        ("assign y = ;", "expected a net or a constant, found `;`"),
        ("wire [1:0] b;", "`b` conflicts with its earlier declaration"),
        ("input c;", "`c` is not in the port list"),
        ("and (y, a, b);", "has width 1, but is connected to 4 bits"),
        ("and (y);", "this `and` has no input"),
        ("INV_X1 g (a, y, a);", "`INV_X1` has no known pin at position 3"),
        ("INV_X1 g (.A(a), .Y(y));", "`INV_X1` has no pin `Y`"),
        ("INV_X1 g (.A(a), .A(a));", "pin `A` is connected twice"),
        ("INV_X1 g (.A(), .ZN(y));", "pin `A` of `INV_X1` is not connected"),
        ("\\$_NOT_ g (.Y(y));", "pin `A` of `$_NOT_` is not connected"),
        ("INV_X1 #(2) g ();", "has parameters"),
        (
            "FOO f (.A(a)); WIDE t (); BAR g (a);",
            "unknown cells: BAR, FOO; unusable cells: WIDE (too many inputs)",
        ),
        ("assign y = a; jtag_tap t (.tck(a));", "unknown cells: jtag_tap"),
        ("m again ();", "module `m` contains itself"),
        ("module n;", "expected a statement or `endmodule`, found `module`"),
        ("/* open", "never ends"),
        ("`ifdef A", "never closed"),
        ("`endif", "has no `ifdef"),
        ("`WIDTH", "unknown directive or macro `WIDTH"),
        ("`include gone.v", "names no file"),
        ("`include \"gone.v\"", "gone.v is missing"),
        ("`include \"./a netlist\"", "circular include"),
    ] {
        assert_refused(module_with(body), Some(2), cause);
    }
}

#[test]
fn bad_blif_statements() {
    for (body, line, cause) in [
        (".latch a y as b 0", 3, "`as` is no type of latch"),
        (".names a b y\n1 1", 4, "does not fit its cover"),
        (".names a b y\n11 1\n00 0", 5, "mixes outputs"),
        (".names", 3, "names no net"),
        (".gate INV_X1 a", 3, "`a` is no connection"),
        (".exdc", 3, "`.exdc` is unknown"),
        ("z", 3, "`z` is neither a command nor in a cover"),
        (".inputs a", 1, "port `a` is listed twice"),
        ("", 1, "net `y` is undriven"),
    ] {
        assert_refused(try_read(&format!(".inputs a b\n.outputs y\n{body}")), Some(line), cause);
    }
}

#[test]
fn bad_bench_and_json_files() {
    for (text, line, cause) in [
        ("INPUT(a)\nOUTPUT(y)\ny = MAJ(a, a)", 3, "no statement of a .bench file"),
        ("INPUT(a)\nOUTPUT(y)\ny = NOT(a, a)", 3, "no statement of a .bench file"),
        (
            "{\"modules\":\n {\"m\": {\"ports\":\n {\"a\": {}}}}}",
            3,
            "no Yosys netlist: missing field `bits`",
        ),
        ("{\"modules\": {\n", 2, "no Yosys netlist: EOF"),
    ] {
        assert_refused(try_read(text), Some(line), cause);
    }
}

#[test]
fn bad_modules() {
    let wire = |name: &str| format!("module {name}(input a, output y); assign y = a; endmodule\n");
    for (text, line, cause) in [
        ("// nothing".into(), None, "no Verilog module and no BLIF model"),
        (wire("p") + &wire("q"), None, "several modules could be the top"),
        (wire("p") + &wire("p") + "module t; p u (); endmodule", Some(2), "`p` is defined twice"),
        ("module m(output y); endmodule".into(), Some(1), "`m` has no inputs"),
        ("module m(input a); endmodule".into(), Some(1), "`m` has no outputs"),
        ("module m(a); endmodule".into(), Some(1), "port `a` has no direction"),
        ("module m #(parameter W = 1) (input [W:0] a);".into(), Some(1), "a constant index"),
        ("module m(.p({a, y})); input a; output y; endmodule".into(), Some(1), "of inputs alone"),
        ("module m(.a(b), .b(a)); input a; output b; endmodule".into(), Some(1), "of another net"),
        ("module m(.p(~a)); input a; endmodule".into(), Some(1), "`p` is not made of nets"),
        // The gates inside a module that cannot be read are not taken for the design.
        (
            wire("p") + "module t(input a); reg r; p u (a, r); endmodule",
            Some(2),
            "`reg` is sequential",
        ),
        (
            "module t(input a, output y); p u (.a(a), .y(y)); endmodule
             module p(a, y); reg y; endmodule"
                .into(),
            Some(2),
            "`reg` is sequential",
        ),
        (
            "module t(input a, output y); INV_X1 u (y, a); endmodule
             module INV_X1(ZN, A); reg ZN; endmodule"
                .into(),
            Some(2),
            "`reg` is sequential",
        ),
    ] {
        assert_refused(try_read(&text), line, cause);
    }
    assert_refused(read_files(&[("m.v", &wire("p"))], Some("q")), None, "no module is called `q`");
}

#[test]
fn bad_sorters() {
    for (ports, cause) in [
        ("input [1:0] a, b, output y, z", "its ports differ in width"),
        ("input a, b, c, output y, z", "it has 3 inputs but 2 outputs"),
        ("input [64:0] a, b, output [64:0] y, z", "its inputs are 2 × 65 bits"),
    ] {
        let netlist = parsed(&format!("module m({ports}); assign y = a, z = b; endmodule"));
        assert_refused(as_sorter(netlist), None, cause);
    }
}

#[test]
fn expressions_past_the_limits() {
    // The stack of a main thread. A test's own is too small for an unoptimised build.
    std::thread::Builder::new()
        .stack_size(8 << 20)
        .spawn(deep_expressions)
        .unwrap()
        .join()
        .unwrap();
}

fn deep_expressions() {
    let deep = "256 levels in an expression";
    for (value, cause) in [
        ("(".repeat(9999), deep),
        ("{".repeat(9999), deep),
        ("~".repeat(9999), deep),
        ("a ? a : ".repeat(9999), deep),
        ("a ^ a ~^ ".repeat(9999), deep),
        ("b[4096:0]".into(), "4096 bits in a bus"),
        ("{4096{{4096{b}}}}".into(), "4096 bits in a bus"),
        ("4097'b0".into(), "4096 bits in a bus"),
        ("1 >> {4{b}}".into(), "12 inputs of a look-up table"),
        ("^{1024{b}} & ".repeat(70) + "a", "250000 gates"),
    ] {
        assert_refused(module_with(&format!("assign y = {value};")), Some(2), cause);
    }
    for prefix in ["!", "a ? a : "] {
        let netlist = module_with(&format!("assign y = {}a;", prefix.repeat(255))).unwrap();
        assert_eq!(netlist.gates.len(), 255);
    }
}

#[test]
fn files_past_the_limits() {
    let tower = |levels: usize, instances: &str| {
        let level = |at: usize| {
            format!("module m{at}(input a, output y); m{} {instances}; endmodule ", at + 1)
        };
        let last = format!("module m{levels}(input a, output y); assign y = a; endmodule");
        (0..levels).map(level).collect::<String>() + &last
    };
    assert!(try_read(&tower(31, "u (a, y)")).is_ok());
    let buses: Vec<_> = (0..49).map(|at| format!("a{at}")).collect();
    let wide = format!("module m(input [4095:0] {}, output y); endmodule", buses.join(", "));
    let macros = format!("`define A {}\n{}", " ".repeat(1 << 20), "`A ".repeat(130));
    for (text, line, cause) in [
        (tower(32, "u (a, y)"), 1, "32 levels of modules"),
        (tower(30, "u (), v ()"), 1, "25000000 steps of flattening"),
        (wide, 1, "200000 input bits"),
        ("`define A `A\n`A".into(), 2, "32 levels of includes and macros"),
        (macros, 2, "128 MiB of expanded text"),
        (
            format!("module m; not n[4095:0] ({}a); endmodule", "a, ".repeat(600)),
            1,
            "16000000 words and symbols",
        ),
        (format!(".names a\n{}", "-".repeat(MAX_TOKENS)), 2, "16000000 words and symbols"),
    ] {
        assert_refused(try_read(&text), Some(line), cause);
    }
}
