mod assumptions;

use std::collections::BTreeSet;

use fastrand::Rng;

use super::check::{enumerate, prove};
use super::cover::cover_from;
use super::formula::{admits, demands};
use super::inputs::mixed_input;
use super::shape::{InputShape, m_positions};
use super::*;
use crate::design::{Design, comparator};
use crate::logic::{Function, Lanes, Rails, Trit, gray, resolve, spell, trits};
use crate::netlist::{Builder, BusRange, Code, GateId, Netlist, Spec};

fn sort(code: Code, bits: usize, channels: usize) -> Spec {
    Spec::Sort { code, bits, channels }
}

fn paper(bits: usize) -> (Netlist, Spec) {
    (comparator(Design::Paper, bits, None), sort(Code::Gray, bits, 2))
}

/// Random gates, the last of which are the outputs.
fn random_circuit(inputs: usize, rng: &mut Rng) -> Netlist {
    let mut builder = Builder::new("random");
    let mut nets = builder.input("x", Some(BusRange::descending(inputs)));
    for _ in 0..inputs + rng.usize(..4) {
        let cells = [("INV_X1", 1), ("NAND2_X1", 2), ("XOR2_X1", 2), ("MUX2_X1", 3)];
        let (cell, pins) = rng.choice(cells).unwrap();
        let pins: Vec<_> = (0..pins).map(|_| nets[rng.usize(..nets.len())]).collect();
        nets.push(builder.cell(cell, &pins));
    }
    builder.output("y", Some(BusRange::descending(inputs)), nets.split_off(nets.len() - inputs));
    builder.finish()
}

/// Specifications on six inputs.
fn small_specs() -> Vec<Spec> {
    let sorts = [Code::Gray, Code::Binary]
        .map(|code| [(3, 2), (2, 3), (1, 6)].map(|(bits, channels)| sort(code, bits, channels)));
    sorts.concat().into_iter().chain([0, 1, 2, 3, 6].map(|max_m| Spec::Closure { max_m })).collect()
}

/// The definition: run every resolution through the Boolean function, and superpose.
fn by_definition(netlist: &Netlist, spec: &Spec, input: &[Trit]) -> Vec<Trit> {
    let boolean = |stable: Vec<Trit>| match *spec {
        Spec::Sort { code, bits, .. } => {
            let mut words: Vec<_> = stable.chunks(bits).collect();
            words.sort_by_key(|word| match code {
                Code::Gray => gray::rank(word).unwrap(),
                Code::Binary => u128::from_str_radix(&spell(word), 2).unwrap(),
            });
            words.concat()
        }
        _ => {
            let values = netlist.evaluate(&stable);
            netlist.output_nets().iter().map(|&net| values[net]).collect()
        }
    };
    (0..1 << m_positions(input).count())
        .map(|choices| boolean(resolve(input, |m| choices >> m & 1 == 1)))
        .reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.superpose(b)).collect())
        .unwrap()
}

#[test]
fn listing_counting_drawing_and_the_formula_agree_on_what_is_covered() {
    let mut rng = Rng::with_seed(1);
    let netlist = random_circuit(6, &mut rng);
    for spec in small_specs().into_iter().chain([sort(Code::Gray, 6, 1)]) {
        let covered = |input: &Vec<Trit>| match spec {
            Spec::Sort { code, bits, .. } => input.chunks(bits).all(|word| {
                m_positions(word).count() <= 1
                    && (code == Code::Binary || gray::rank(word).is_some())
            }),
            Spec::Closure { max_m } => m_positions(input).count() <= max_m,
            Spec::Constrained(_) => unreachable!(),
        };
        let every = || Function::new(6, |_| false).patterns();
        let mut listed: Vec<_> = all_inputs(&netlist, &spec).collect();
        listed.sort();
        assert_eq!(listed, every().filter(covered).collect::<Vec<_>>(), "{spec:?}");
        assert_eq!(input_count(&netlist, &spec), listed.len() as f64);
        for input in every() {
            let packed = Rails::pack(std::slice::from_ref(&input));
            let admitted = admits(&mut Lanes, InputShape::of(&netlist, &spec), &packed) != 0;
            assert_eq!(admitted, covered(&input), "{spec:?} {}", spell(&input));
        }
        assert!((0..200).all(|_| covered(&mixed_input(&netlist, &spec, &mut rng))));
    }
}

#[test]
fn gray_pairs_are_listed_by_rank() {
    let (netlist, spec) = paper(3);
    for (index, input) in all_inputs(&netlist, &spec).enumerate() {
        let ranks: Vec<_> = input.chunks(3).map(|word| gray::rank(word).unwrap()).collect();
        assert_eq!(ranks, [index as u128 / 15, index as u128 % 15]);
    }
}

#[test]
fn both_forms_of_each_specification_are_the_closure() {
    let netlist = random_circuit(6, &mut Rng::with_seed(2));
    for spec in small_specs() {
        for input in all_inputs(&netlist, &spec) {
            let wanted = by_definition(&netlist, &spec, &input);
            assert_eq!(expected(&netlist, &spec, &input), wanted, "{spec:?} {}", spell(&input));
            let formula = demands(&mut Lanes, &netlist, &spec, &Rails::pack(&[input]));
            assert_eq!(formula.iter().map(|rails| rails.lane(0)).collect::<Vec<_>>(), wanted);
        }
    }
}

#[test]
fn the_largest_network_is_sampled_with_an_m_in_every_word() {
    let mut builder = Builder::new("wires");
    let nets = builder.input("x", Some(BusRange::descending(2048)));
    builder.output("y", Some(BusRange::descending(2048)), nets);
    let wires = builder.finish();
    for code in [Code::Gray, Code::Binary] {
        let spec = sort(code, 64, 32);
        let input = random_input(&wires, &spec, &mut Rng::with_seed(3));
        assert!(input.chunks(64).all(|word| m_positions(word).count() == 1));
        let result = check_sample(&wires, &spec, 3, 20);
        assert_eq!(
            (result.method, result.mismatches, result.complete),
            (CheckMethod::Sampled, 20, false)
        );
    }
}

#[test]
fn the_papers_sorter_is_enumerated_and_then_proved() {
    for (bits, method, inputs) in
        [(8, CheckMethod::Enumerated, 261_121.0), (16, CheckMethod::Sat, 131_071.0 * 131_071.0)]
    {
        let (netlist, spec) = paper(bits);
        let result = check(&netlist, &spec, 1);
        assert_eq!((result.method, result.inputs_checked), (method, inputs));
        assert!(result.complete && result.mismatches == 0 && result.examples.is_empty());
    }
}

#[test]
fn sat_alone_agrees_with_enumeration() {
    let mut rng = Rng::with_seed(4);
    let mut verdicts = BTreeSet::new();
    for round in 0..200 {
        let (mut netlist, mut spec) = paper(3);
        let gate = GateId::new(rng.usize(..netlist.gates.len()));
        netlist.gates[gate].inputs[0] = rng.usize(..netlist.net_of(gate).index()).into();
        if round % 2 == 0 {
            (netlist, spec) = (random_circuit(6, &mut rng), rng.choice(small_specs()).unwrap());
        }
        let listed = enumerate(&netlist, &spec);
        let solved = prove(&netlist, &spec, 0, 0);
        assert_eq!(solved.method, CheckMethod::Sat);
        assert_eq!(solved.complete, listed.mismatches == 0, "round {round}");
        assert_eq!(solved.mismatches == 0, listed.mismatches == 0, "round {round}");
        assert!(solved.mismatches <= listed.mismatches);
        verdicts.insert((round % 2, solved.complete));
    }
    assert_eq!(verdicts.len(), 4, "both kinds of circuit both pass and fail");
}

#[test]
fn sat_finds_a_fault_that_sampling_misses() {
    let mut builder = Builder::new("needle");
    let x = builder.input("x", Some(BusRange::descending(40)));
    let all = x[1..].iter().copied().reduce(|a, b| builder.cell("AND2_X1", &[a, b])).unwrap();
    let inverse = builder.cell("INV_X1", &[x[0]]);
    let never = builder.cell("AND2_X1", &[x[0], inverse]);
    let y = builder.cell("AND2_X1", &[all, never]);
    builder.output("y", None, vec![y]);
    let netlist = builder.finish();
    let spec = Spec::Closure { max_m: 1 };
    assert_eq!(check_sample(&netlist, &spec, 1, 1000).mismatches, 0);
    let result = check(&netlist, &spec, 1);
    assert_eq!((result.method, result.mismatches, result.complete), (CheckMethod::Sat, 1, false));
    let hazard = &result.examples[0];
    assert_eq!(hazard.input, trits(&format!("M{}", "1".repeat(39))));
    assert_eq!((hazard.expected, hazard.got), (Trit::Zero, Trit::M));
    assert_eq!(hazard.origin, netlist.driver(never));
}

#[test]
fn a_formula_that_is_too_large_is_undecided() {
    let mut builder = Builder::new("chain");
    let x = builder.input("x", Some(BusRange::descending(40)));
    let y = (0..8000).fold(x[0], |net, _| builder.cell("INV_X1", &[net]));
    builder.output("y", None, vec![y]);
    let result = prove(&builder.finish(), &Spec::Closure { max_m: MAX_M }, 1, 64);
    assert_eq!(
        (result.method, result.mismatches, result.complete),
        (CheckMethod::Undecided, 0, false)
    );
}

#[test]
fn examples_are_varied_and_lead_with_wrong_values() {
    let mut netlist = comparator(Design::GrayMux, 4, None);
    let spec = sort(Code::Gray, 4, 2);
    let result = check(&netlist, &spec, 1);
    let differs = |input: &Vec<Trit>| {
        let values = netlist.evaluate(input);
        let got: Vec<_> = netlist.output_nets().iter().map(|&net| values[net]).collect();
        got != by_definition(&netlist, &spec, input)
    };
    assert_eq!(result.mismatches as usize, all_inputs(&netlist, &spec).filter(differs).count());
    assert!(result.examples.iter().all(|example| example.origin.is_some()));
    assert!(result.examples.is_sorted_by_key(|example| m_positions(&example.input).count()));
    assert_ne!(result.examples[0].origin, result.examples[1].origin);

    netlist.outputs[0].nets.swap(2, 3);
    let first = &check(&netlist, &spec, 1).examples[0];
    assert!(first.got != Trit::M && !first.input.contains(&Trit::M) && first.origin.is_none());
}

fn situations_of(netlist: &Netlist, input: &[Trit]) -> Vec<Situation> {
    let values = netlist.evaluate(input);
    let patterns =
        netlist.gates.iter().map(|gate| gate.inputs.iter().map(|&n| values[n]).collect());
    let all = patterns.enumerate().map(|(gate, pattern)| Situation { gate: gate.into(), pattern });
    all.filter(|situation| situation.pattern.contains(&Trit::M)).collect()
}

#[test]
fn a_cover_lists_each_reachable_situation_once_with_or_without_a_pool() {
    let random = (random_circuit(6, &mut Rng::with_seed(5)), Spec::Closure { max_m: 2 });
    for (netlist, spec) in [paper(1), paper(4), random] {
        let reachable: BTreeSet<_> =
            all_inputs(&netlist, &spec).flat_map(|input| situations_of(&netlist, &input)).collect();
        for pool_size in [0, 500] {
            let coverage = cover_from(&netlist, &spec, 1, pool_size);
            let mut listed = Vec::new();
            for covering in coverage.inputs {
                let real = situations_of(&netlist, &covering.input);
                assert!(covering.situations.iter().all(|situation| real.contains(situation)));
                listed.extend(covering.situations);
            }
            listed.sort();
            assert!(coverage.complete && listed.iter().eq(&reachable));
        }
    }
}

#[test]
fn few_inputs_cover_eight_bits_and_the_seed_fixes_them() {
    let (netlist, spec) = paper(8);
    let inputs = cover(&netlist, &spec, 1).inputs;
    assert_eq!(inputs.iter().map(|covering| covering.situations.len()).sum::<usize>(), 673);
    assert!(inputs.len() <= 61, "{} inputs", inputs.len());
    let gaps: BTreeSet<_> = inputs
        .iter()
        .map(|covering| m_positions(&covering.input).collect::<Vec<_>>())
        .filter_map(|places| Some(places.get(1)? - places[0] == 8))
        .collect();
    assert_eq!(gaps.len(), 2, "two Ms, both in the same place and apart");
    let again = cover(&netlist, &spec, 1).inputs;
    assert!(
        inputs
            .iter()
            .map(|covering| &covering.input)
            .eq(again.iter().map(|covering| &covering.input))
    );
}
