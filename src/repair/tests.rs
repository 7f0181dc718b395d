use fastrand::Rng;

use super::{CheckInputs, ConfirmError, Repair, RepairFault, RepairJob, UnrepairedReason, repair};
use crate::cdc::{DEFAULT_PROOF_TIME_S, Intent};
use crate::constraints::{ALL, Assumptions};
use crate::logic::{Encoding, Function, Trit, resolve};
use crate::netlist::{self, Kind, Listing, Master, Netlist, Patch, Written};
use crate::proof::Problem;
use crate::tech::{Choice, Stock, Technology};

const INPUTS: usize = 5;
const STEPS: u64 = 100_000_000;
const GATES: [&str; 10] =
    ["INV", "BUF", "AND2", "OR2", "NAND2", "NOR2", "XOR2", "MUX2", "AOI21", "OAI22"];

const GLITCHING: &str = "module m(input s, a, b, output y); assign y = s & a | ~s & b; endmodule";

fn kind(family: &str) -> Kind {
    Kind::standard(&format!("{family}_X1")).unwrap()
}

fn read(text: &str, assumptions: &Assumptions) -> CheckInputs {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let master = |name: &str| Kind::standard(name).map(|it| Master::logic(vec![it])).ok_or(None);
    let chip =
        netlist::read(file.path(), None, &master).unwrap_or_else(|it| panic!("{it}\n{text}"));
    CheckInputs { problem: Problem::new(chip, assumptions, &[]).unwrap(), waivers: Vec::new() }
}

/// Repairs `before` with the cells of `families`. The text is what `write` makes of each patch, and
/// is read under `assumptions`.
fn repaired(
    before: &CheckInputs,
    families: &[&str],
    write: &dyn Fn(&Patch) -> String,
    assumptions: &Assumptions,
) -> Result<Repair, String> {
    thread_local!(static TECH: Technology = Technology::load(&Choice::default()).unwrap());
    let cell = |family: &&str| Stock::new(kind(family), family.len() as f64);
    let done = TECH.with(|tech| {
        repair(&RepairJob {
            case: before,
            tech,
            stock: &|| families.iter().map(cell).collect(),
            steps: STEPS,
            marked: &[],
            intent: &Intent::default(),
            proof_time_s: DEFAULT_PROOF_TIME_S,
            write: &|patch| Written { text: write(patch), ..Written::default() },
            read: &|text| Ok(read(text, assumptions)),
        })
    });
    done.map_err(|failure| match failure {
        ConfirmError::Input(error) => error.cause,
        ConfirmError::Unproved(cause) => cause,
    })
}

/// As if the search had found `after`.
fn judge(before: &str, after: &str) -> Result<Repair, String> {
    let write = |patch: &Patch| if patch.added().is_empty() { before } else { after }.to_string();
    repaired(&read(before, &Assumptions::default()), &GATES, &write, &Assumptions::default())
}

fn random_circuit(rng: &mut Rng) -> String {
    let mut nets: Vec<String> = (0..INPUTS).map(|at| format!("x[{at}]")).collect();
    let mut text = format!("module m(input [{}:0] x, output [1:0] y);\n", INPUTS - 1);
    for gate in 0..rng.usize(4..14) {
        let kind = kind(GATES[rng.usize(..GATES.len())]);
        let pin = |pin: &String| match rng.usize(..30) {
            0 => format!(".{pin}(1'b{}), ", rng.usize(..2)),
            _ => format!(".{pin}({}), ", nets[rng.usize(..nets.len())]),
        };
        let pins: String = kind.pins.iter().map(pin).collect();
        text +=
            &format!("wire n{gate}; {} g{gate} ({pins}.{}(n{gate}));\n", kind.name, kind.output);
        nets.push(format!("n{gate}"));
    }
    text + &format!("assign y = {{{}}};\nendmodule\n", nets[nets.len() - 2..].join(", "))
}

fn outputs(netlist: &Netlist, input: &[Trit]) -> Vec<Trit> {
    let values = netlist.evaluate(input);
    netlist.output_nets().iter().map(|&net| values[net]).collect()
}

/// The superposition of the outputs on every resolution of `input`.
fn closure(netlist: &Netlist, input: &[Trit]) -> Vec<Trit> {
    let ms = input.iter().filter(|&&trit| trit == Trit::M).count();
    let each = (0..1 << ms).map(|bits| outputs(netlist, &resolve(input, |m| bits >> m & 1 == 1)));
    each.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.superpose(b)).collect()).unwrap()
}

#[test]
fn random_circuits_keep_their_function_and_gain_its_closure() {
    let mut rng = Rng::with_seed(14);
    let mut fixed = 0;
    for round in 0..120 {
        let text = random_circuit(&mut rng);
        let mut assumptions =
            Assumptions { max_m: [1, 2, ALL][round % 3], ..Assumptions::default() };
        let code = [Encoding::Gray, Encoding::Thermometer, Encoding::Binary][rng.usize(..3)];
        match round % 5 {
            0 => assumptions.codes.push(("x".into(), code)),
            1 => assumptions.ties.push(("x[4]".into(), true)),
            _ => {}
        }
        let is_allowed = |input: &[Trit]| match round % 5 {
            0 => code.has(input),
            1 if input[0] != Trit::One => false,
            _ => input.iter().filter(|&&trit| trit == Trit::M).count() <= assumptions.max_m,
        };
        let before = read(&text, &assumptions);
        let families = if round % 4 == 0 { &["INV", "NOR2"] } else { &GATES[..9] };
        let write = |patch: &Patch| {
            let listing = Listing::new(&before.problem.chip, patch);
            if round % 2 == 0 { listing.verilog(|_| true) } else { listing.blif() }
        };
        let Repair { patch, written: Written { text: written, .. }, confirmed, .. } =
            repaired(&before, families, &write, &assumptions)
                .unwrap_or_else(|cause| panic!("{cause}\n{text}"));
        assert!(confirmed.left.is_empty(), "{assumptions:?}\n{text}\n{written}");
        let [old, new] = [&before, &confirmed.case].map(|case| &case.problem.chip.logic);
        let mut had_hazard = false;
        for input in Function::new(INPUTS, |_| false).patterns() {
            if !input.contains(&Trit::M) || is_allowed(&input) {
                let due = closure(old, &input);
                assert_eq!(outputs(new, &input), due, "{input:?}\n{text}\n{written}");
                had_hazard |= outputs(old, &input) != due;
            }
        }
        assert_eq!(had_hazard, !confirmed.fixed.is_empty(), "{text}");
        assert!(
            had_hazard || patch.added().is_empty() && !patch.nets().any(|it| patch.is_gone(it)),
            "{text}"
        );
        fixed += usize::from(had_hazard);
    }
    assert!(fixed > 20, "{fixed}");
}

#[test]
fn a_wrong_repair_is_never_confirmed() {
    let with = |term: &str| GLITCHING.replace("~s & b", &format!("~s & b | {term}"));
    let right = judge(GLITCHING, &with("a & b")).unwrap().confirmed;
    assert!(right.left.is_empty() && right.fixed == ["y"]);

    assert_eq!(judge(GLITCHING, &with("a")).err().unwrap(), "`y` has another function");
    let useless = judge(GLITCHING, &with("a & b & s")).unwrap().confirmed;
    assert!(useless.fixed.is_empty() && useless.left[0].fault == RepairFault::Hazard);
    // The ports count by name, not by position.
    let swapped = with("a & b").replace("a, b", "b, a").replace("s & a | ~s & b", "s & b | ~s & a");
    assert!(judge(GLITCHING, &swapped).is_err());
    assert!(judge(GLITCHING, &with("a & b").replace('y', "z")).is_err());
    assert!(judge(&GLITCHING.replace("a, b", "a, b, c"), &with("a & b")).is_err());
}

#[test]
fn weaker_assumptions_on_the_result_excuse_nothing() {
    let before = read(GLITCHING, &Assumptions::default());
    let tied = Assumptions { ties: vec![("s".into(), true)], ..Assumptions::default() };
    let done = repaired(&before, &GATES, &|_| GLITCHING.into(), &tied).unwrap();
    assert_eq!(done.confirmed.left[0].name, "y");
}

#[test]
fn a_path_that_a_constant_blocks_stays_blocked() {
    let before =
        "module m(input s, t, a, b, c, output y); assign y = s & a | ~s & b | t & c; endmodule";
    let after = before.replace("t & c", "t & c | a & b & c | a & b");
    let tied = Assumptions { ties: vec![("t".into(), false)], ..Assumptions::default() };
    let write =
        |patch: &Patch| if patch.added().is_empty() { before.into() } else { after.clone() };
    let done = repaired(&read(before, &tied), &GATES, &write, &tied).unwrap();
    assert_eq!(done.confirmed.left[0].reason, Some(UnrepairedReason::NewPath { from: "c".into() }));
}

#[test]
fn a_harmful_repair_is_never_confirmed() {
    let clocked = "module m(input s, a, b, c, output q, z); wire y; assign y = s & a | ~s & b;
        \\$_DFF_P_ r(.C(y), .D(c), .Q(q)); assign z = a; endmodule";
    let with_multiplexer = clocked.replace("s & a | ~s & b", "s ? a : b");
    assert!(judge(clocked, &with_multiplexer).unwrap().confirmed.left.is_empty());
    for (after, reason) in [
        (clocked.replace("~s & b", "~s & b | a & b"), UnrepairedReason::MoreEdges),
        (
            with_multiplexer.replace("z = a", "z = a | a & c"),
            UnrepairedReason::NewPath { from: "c".into() },
        ),
    ] {
        let done = judge(clocked, &after).unwrap();
        assert_eq!((&*done.written.text, &done.confirmed.left[0].reason), (clocked, &Some(reason)));
    }
}

#[test]
fn a_repair_that_lets_a_settling_register_reach_further_is_refused() {
    // `first` may hang. The old gates never pass it to `z`, and the new ones do.
    let before = "module m(input clk, s, a, b, t, output q, z); wire first, y, never;
        \\$_DFF_P_ r0(.C(clk), .D(y), .Q(first)); assign y = s & a | ~s & b;
        \\$_DFF_P_ r1(.C(clk), .D(first), .Q(q));
        assign never = first & 1'b0; \\$_DFF_P_ r2(.C(clk), .D(never), .Q(z)); endmodule";
    let after = before.replace("s & a | ~s & b", "s ? a : b").replace("1'b0", "~first");
    let assumptions = Assumptions { asynchronous: vec!["s".into()], ..Assumptions::default() };
    let write =
        |patch: &Patch| if patch.added().is_empty() { before.into() } else { after.clone() };
    let done = repaired(&read(before, &assumptions), &GATES, &write, &assumptions).unwrap();
    let reason = UnrepairedReason::NewFinding { rule: crate::cdc::Rule::Unsynchronised };
    assert_eq!((&*done.written.text, &done.confirmed.left[0].reason), (before, &Some(reason)));
}
