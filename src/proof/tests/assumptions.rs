//! Holds the prover to brute force.

use std::collections::BTreeSet;
use std::sync::Arc;

use clap::ValueEnum;
use fastrand::Rng;

use crate::constraints::ALL;
use crate::logic::{Encoding, Function, Trit, resolve, spell};
use crate::netlist::{Builder, BusRange, Net, Netlist, ProofAssumptions, Requirement, Spec, Word};
use crate::proof::prover::Prover;
use crate::proof::shape::m_positions;
use crate::proof::space::tied_word;
use crate::proof::{Decision, HazardFinding, all_inputs, check, expected, input_count};

const INPUTS: usize = 6;
const OUTPUTS: usize = 3;

fn random_circuit(rng: &mut Rng) -> Netlist {
    let mut builder = Builder::new("random");
    let mut nets = builder.input("x", Some(BusRange::descending(INPUTS)));
    for _ in 0..rng.usize(OUTPUTS..12) {
        let cells = [
            ("INV_X1", 1),
            ("NAND2_X1", 2),
            ("NOR2_X1", 2),
            ("XOR2_X1", 2),
            ("MUX2_X1", 3),
            ("AOI22_X1", 4),
        ];
        let (cell, pins) = rng.choice(cells).unwrap();
        let pins: Vec<_> = (0..pins).map(|_| nets[rng.usize(..nets.len())]).collect();
        nets.push(builder.cell(cell, &pins));
    }
    builder.output("y", Some(BusRange::descending(OUTPUTS)), nets.split_off(nets.len() - OUTPUTS));
    builder.finish()
}

fn random_assumptions(netlist: &Netlist, rng: &mut Rng) -> ProofAssumptions {
    let code = |rng: &mut Rng| *rng.choice(Encoding::value_variants()).unwrap();
    let mut assumptions = ProofAssumptions {
        ties: (0..INPUTS).map(|_| Some(rng.bool()).filter(|_| rng.u8(..8) == 0)).collect(),
        classes: (0..INPUTS).collect(),
        exposure_of: (0..OUTPUTS).collect(),
        exposures: (0..OUTPUTS).map(|_| (0..INPUTS).map(|_| rng.u8(..4) > 0).collect()).collect(),
        ..ProofAssumptions::any(netlist, rng.choice([1, 1, 2, 3, ALL]).unwrap())
    };
    let mut nets: Vec<_> = Net::first(INPUTS).collect();
    rng.shuffle(&mut nets);
    for _ in 0..rng.usize(..3) {
        let word = Word {
            name: "w".into(),
            encoding: code(rng),
            nets: nets.drain(..rng.usize(2..=3)).collect(),
        };
        let ties: Vec<_> = word.nets.iter().map(|&net| assumptions.ties[net]).collect();
        assumptions.words.extend(tied_word(word.encoding, &ties).map(|_| word));
    }
    let word = Word {
        name: "y".into(),
        encoding: code(rng),
        nets: netlist.output_nets()[..rng.usize(2..=3)].to_vec(),
    };
    assumptions.required.push(Requirement { outputs: (0..word.nets.len()).collect(), word });
    assumptions
}

/// By the list of the code's strings, and not by its formula.
fn is_string(word: &Word, values: &[Trit]) -> bool {
    let string: Vec<_> = word.nets.iter().map(|&net| values[net]).collect();
    let bits = word.nets.len();
    (0..word.encoding.strings(bits)).any(|rank| word.encoding.string(bits, rank) == string)
}

fn is_allowed(assumptions: &ProofAssumptions, outputs: &[usize], input: &[Trit]) -> bool {
    let is_coded =
        |at: usize| assumptions.words.iter().any(|word| word.nets.contains(&Net::new(at)));
    assumptions.ties.iter().zip(input).all(|(tie, trit)| tie.is_none() || trit.stable() == *tie)
        && m_positions(input)
            .all(|at| outputs.iter().any(|&output| assumptions.exposures[output][at]))
        && m_positions(input).filter(|&at| !is_coded(at)).count() <= assumptions.max_m
        && assumptions.words.iter().all(|word| is_string(word, input))
}

/// The circuit on every input: in three values, and as the closure of its Boolean function.
struct Truth {
    inputs: Vec<Vec<Trit>>,
    values: Vec<Vec<Trit>>,
    ideals: Vec<Vec<Trit>>,
}

impl Truth {
    fn new(netlist: &Netlist) -> Truth {
        let inputs: Vec<_> = Function::new(INPUTS, |_| false).patterns().collect();
        let values: Vec<_> = inputs.iter().map(|input| netlist.evaluate(input)).collect();
        let mut ideals: Vec<Vec<Trit>> = Vec::new();
        for (input, values) in inputs.iter().zip(&values) {
            // Both resolutions of the first M come earlier in the list.
            let halves = m_positions(input).next().map(|at| {
                [1, 2].map(|step| {
                    &ideals[ideals.len() - step * 3_usize.pow((INPUTS - 1 - at) as u32)]
                })
            });
            let ideal = halves.map_or(values.clone(), |[a, b]| {
                a.iter().zip(b).map(|(a, &b)| a.superpose(b)).collect()
            });
            ideals.push(ideal);
        }
        Truth { inputs, values, ideals }
    }

    fn row(input: &[Trit]) -> usize {
        input.iter().fold(0, |row, &trit| 3 * row + trit as usize)
    }

    fn hazard(&self, row: usize, net: Net) -> Option<bool> {
        self.ideals[row][net].stable().filter(|_| self.values[row][net] == Trit::M)
    }
}

/// Whether every input with these `sides`, the ties and the finding's Ms `fails`.
fn suffices(
    assumptions: &ProofAssumptions,
    finding: &HazardFinding,
    sides: &[(Net, bool)],
    fails: impl Fn(usize) -> bool,
) -> bool {
    let mut open: Vec<_> =
        assumptions.ties.iter().map(|tie| tie.map_or(Trit::M, Trit::from)).collect();
    for &(net, value) in sides {
        open[net] = value.into();
    }
    (0..1 << m_positions(&open).count()).all(|choices| {
        let mut input = resolve(&open, |m| choices >> m & 1 == 1);
        for net in finding.sources() {
            input[net] = Trit::M;
        }
        fails(Truth::row(&input))
    })
}

fn assert_explains(
    assumptions: &ProofAssumptions,
    finding: &HazardFinding,
    fails: impl Fn(usize) -> bool,
) {
    assert!(suffices(assumptions, finding, &finding.sides, &fails) && finding.is_minimal);
    for dropped in 0..finding.sides.len() {
        let mut fewer = finding.sides.clone();
        fewer.remove(dropped);
        assert!(!suffices(assumptions, finding, &fewer, &fails), "{finding:?}");
    }
}

#[test]
fn the_prover_agrees_with_brute_force_under_every_kind_of_assumption() {
    let mut rng = Rng::with_seed(1);
    let mut seen = BTreeSet::new();
    for round in 0..400 {
        let netlist = random_circuit(&mut rng);
        let assumptions = random_assumptions(&netlist, &mut rng);
        let truth = Truth::new(&netlist);
        let allowed = |outputs: &[usize]| -> Vec<usize> {
            (0..truth.inputs.len())
                .filter(|&row| is_allowed(&assumptions, outputs, &truth.inputs[row]))
                .collect()
        };
        let is_witness = |finding: &HazardFinding, row: &usize| {
            finding.input.iter().all(|&(net, trit)| truth.inputs[*row][net] == trit)
        };
        let mut prover = Prover::new(&netlist, &assumptions);
        if round % 2 == 0 {
            prover.max_rounds = 0;
        }
        for (output, net) in netlist.output_nets().into_iter().enumerate() {
            let hazards: Vec<_> = allowed(&[output])
                .into_iter()
                .filter(|&row| truth.hazard(row, net).is_some())
                .collect();
            match prover.hazard(net, |source| assumptions.may_be_m(output, source)).decision {
                Decision::Proved => assert!(
                    hazards.is_empty(),
                    "round {round}: {}",
                    spell(&truth.inputs[hazards[0]])
                ),
                Decision::Undecided => panic!("round {round} is undecided"),
                Decision::Fails(finding) => {
                    let row = *hazards
                        .iter()
                        .find(|row| is_witness(&finding, row))
                        .expect("an allowed hazard");
                    assert_explains(&assumptions, &finding, |row| {
                        truth.hazard(row, net).map(Trit::from) == finding.due
                    });
                    let origin = finding.origin.unwrap();
                    assert!(truth.hazard(row, netlist.net_of(origin)).is_some());
                    assert!(
                        netlist.gates[origin]
                            .inputs
                            .iter()
                            .all(|&pin| truth.hazard(row, pin).is_none())
                    );
                    assert!(
                        finding.paths.trunk[0].gate == origin && finding.paths.branches.len() > 1
                    );
                    seen.insert(format!("hazard of {}", finding.sources().count().min(2)));
                }
            }
            seen.insert(format!("{} {}", assumptions.max_m, hazards.is_empty()));
            seen.extend(
                assumptions
                    .words
                    .iter()
                    .map(|word| format!("assumed {} {}", word.encoding, hazards.is_empty())),
            );
        }
        let Requirement { word, outputs } = &assumptions.required[0];
        let broken: Vec<_> = allowed(outputs)
            .into_iter()
            .filter(|&row| !is_string(word, &truth.values[row]))
            .collect();
        match prover
            .code(word, |source| outputs.iter().any(|&at| assumptions.may_be_m(at, source)))
            .decision
        {
            Decision::Fails(finding) => {
                assert!(broken.iter().any(|row| is_witness(&finding, row)), "round {round}");
                assert_explains(&assumptions, &finding, |row| {
                    word.nets.iter().map(|&net| truth.values[row][net]).eq(finding.got.clone())
                });
            }
            decision => {
                assert!(matches!(decision, Decision::Proved) && broken.is_empty(), "round {round}")
            }
        }
        seen.insert(format!("required {} {}", word.encoding, broken.is_empty()));
    }
    assert_eq!(seen.len(), 2 + 3 * 4 * 2, "each bound and code both passes and fails: {seen:?}");
}

#[test]
fn assumptions_as_a_specification_are_listed_counted_checked_and_covered() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..25 {
        let netlist = random_circuit(&mut rng);
        let assumptions =
            ProofAssumptions { required: vec![], ..random_assumptions(&netlist, &mut rng) };
        let truth = Truth::new(&netlist);
        let spec = Spec::Constrained(Arc::new(assumptions.clone()));
        let mut listed: Vec<_> = all_inputs(&netlist, &spec).collect();
        listed.sort();
        assert!(listed.iter().eq(truth.inputs.iter().filter(|input| is_allowed(
            &assumptions,
            &[0, 1, 2],
            input
        ))));
        assert_eq!(input_count(&netlist, &spec), listed.len() as f64);
        let differs = |input: &Vec<Trit>| {
            let got =
                netlist.output_nets().into_iter().map(|net| truth.values[Truth::row(input)][net]);
            !got.eq(expected(&netlist, &spec, input))
        };
        let result = check(&netlist, &spec, 1);
        assert_eq!(result.is_proved(), !listed.iter().any(differs));
        assert!(result.examples.iter().all(|it| listed.contains(&it.input) && differs(&it.input)));
        let coverage = crate::proof::cover::cover_from(&netlist, &spec, 1, 20);
        assert!(coverage.complete && coverage.inputs.iter().all(|it| listed.contains(&it.input)));
    }
}

/// `gate` over all of `x`, twice, combined by `last`.
fn twice(bits: usize, gate: &str, last: &str) -> Netlist {
    let mut builder = Builder::new("twice");
    let x = builder.input("x", Some(BusRange::descending(bits)));
    let mut shuffled = x.clone();
    Rng::with_seed(3).shuffle(&mut shuffled);
    let both = [x, shuffled]
        .map(|nets| nets.into_iter().reduce(|a, b| builder.cell(gate, &[a, b])).unwrap());
    let y = builder.cell(last, &both);
    builder.output("y", None, vec![y]);
    builder.finish()
}

#[test]
fn a_hazard_that_takes_many_ms_at_once_is_found() {
    // All eight bits of a counter are M in its middle step, and in no other.
    let mut builder = Builder::new("carry");
    let x = builder.input("x", Some(BusRange::descending(8)));
    let y = x.iter().map(|&net| {
        let inverse = builder.cell("INV_X1", &[net]);
        builder.cell("AND2_X1", &[net, inverse])
    });
    let y =
        y.collect::<Vec<_>>().into_iter().reduce(|a, b| builder.cell("AND2_X1", &[a, b])).unwrap();
    builder.output("y", None, vec![y]);
    let netlist = builder.finish();
    let counter = ProofAssumptions {
        words: vec![Word { name: "x".into(), encoding: Encoding::Binary, nets: x }],
        ..ProofAssumptions::any(&netlist, 1)
    };
    for (assumptions, ms) in [
        (ProofAssumptions::any(&netlist, 6), None),
        (ProofAssumptions::any(&netlist, ALL), Some(8)),
        (counter, Some(8)),
    ] {
        match Prover::new(&netlist, &assumptions).hazard(y, |_| true).decision {
            Decision::Fails(finding) => assert_eq!(Some(finding.sources().count()), ms),
            decision => assert!(matches!(decision, Decision::Proved) && ms.is_none()),
        }
    }
}

#[test]
fn what_sat_cannot_decide_is_not_proved() {
    let netlist = twice(40, "XOR2_X1", "AND2_X1");
    let assumptions = ProofAssumptions::any(&netlist, 1);
    let mut prover = Prover::new(&netlist, &assumptions);
    prover.budget = 0;
    prover.least_budget = 10_000;
    assert!(matches!(
        prover.hazard(netlist.output_nets()[0], |_| true).decision,
        Decision::Undecided
    ));
}
