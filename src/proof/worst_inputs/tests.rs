use fastrand::Rng;

use super::*;
use crate::logic::resolve;
use crate::netlist::{Builder, BusRange};
use crate::proof::all_inputs;

const SPEC: Spec = Spec::Closure { max_m: 2 };

fn random_goal(rng: &mut Rng) -> (Netlist, NoiseGoal) {
    let mut builder = Builder::new("random");
    let mut nets = builder.input("x", Some(BusRange::descending(4)));
    for _ in 0..7 {
        let pins = [0, 1].map(|_| nets[rng.usize(..nets.len())]);
        nets.push(builder.cell(["NAND2_X1", "NOR2_X1", "XOR2_X1"][rng.usize(..3)], &pins));
    }
    builder.output("y", Some(BusRange::descending(7)), nets[4..].to_vec());
    let netlist = builder.finish();
    let mut terms = Vec::new();
    for gate in netlist.gates.indices().skip(2) {
        let role = if rng.bool() { TermRole::Summed } else { TermRole::Compared };
        let net = netlist.gates[gate].inputs[0];
        let alternative = |pattern: Vec<Trit>| Alternative {
            switching: (role == TermRole::Compared).then(|| Switching { net, from: rng.bool() }),
            pattern,
            weight: rng.u32(..40),
        };
        let alternatives = netlist.kind_of(gate).function.patterns().map(alternative).collect();
        terms.push(WeightedTerm { gate, alternatives, role, tolerance: 5 });
    }
    let goal = NoiseGoal {
        net: nets[4],
        value: rng.bool(),
        threshold: rng.u32(..90),
        terms,
        limits: [99; 2],
        timing_limits: [0; 2],
        variant_limits: [0; 2],
    };
    (netlist, goal)
}

/// Those of the terms, if the input counts.
fn weights(netlist: &Netlist, goal: &NoiseGoal, worst: &WorstInput) -> Option<Vec<u32>> {
    let values = netlist.evaluate(&worst.input);
    let [before, after] = [false, true]
        .map(|flip| netlist.evaluate(&resolve(&worst.input, |m| worst.start[m] ^ flip)));
    let weight = |term: &WeightedTerm| {
        let pins: Vec<Trit> =
            netlist.gates[term.gate].inputs.iter().map(|&it| values[it]).collect();
        let switches =
            |Switching { net, from }| before[net] == from.into() && after[net] != before[net];
        let holds = |it: &&Alternative| it.pattern == pins && it.switching.is_none_or(switches);
        term.alternatives.iter().find(holds).map_or(0, |it| it.weight)
    };
    let summed = goal.terms.iter().filter(|term| term.role == TermRole::Summed);
    let counts =
        values[goal.net] == goal.value.into() && summed.map(weight).sum::<u32>() > goal.threshold;
    counts.then(|| goal.terms.iter().map(weight).collect())
}

#[test]
fn every_input_over_the_threshold_is_outdone_by_a_listed_one() {
    let mut rng = Rng::with_seed(22);
    let mut cleared = 0;
    let mut several = 0;
    for _ in 0..60 {
        let (netlist, goal) = random_goal(&mut rng);
        let found = worst_inputs(&netlist, &SPEC, &goal);
        assert!(found.is_complete);
        let listed: Vec<Vec<u32>> =
            found.inputs.iter().map(|it| weights(&netlist, &goal, it).unwrap()).collect();
        for input in all_inputs(&netlist, &SPEC).filter(|input| input.contains(&Trit::M)) {
            for start in [[false, false], [false, true], [true, false], [true, true]] {
                let other = WorstInput { input: input.clone(), start: start.into() };
                let Some(own) = weights(&netlist, &goal, &other) else { continue };
                let outdoes = |heavy: &Vec<u32>| own.iter().zip(heavy).all(|(a, b)| *a <= b + 5);
                assert!(listed.iter().any(outdoes), "{other:?}");
            }
        }
        cleared += usize::from(listed.is_empty());
        if listed.len() > 2 {
            several += 1;
            let cut = worst_inputs(&netlist, &SPEC, &NoiseGoal { limits: [1; 2], ..goal });
            assert!(!cut.is_complete && cut.inputs.len() <= 2);
        }
    }
    assert!(cleared > 5 && several > 5, "{cleared} {several}");
}
