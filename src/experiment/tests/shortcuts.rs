//! The circuit layer's shortcuts against plain decks, and its rations.

use std::collections::BTreeSet;

use super::containment::{chain, plain_deviation_v, see};
use super::*;
use crate::experiment::containment::bisection::bisect;
use crate::experiment::containment::transients::Programme;
use crate::experiment::containment::*;
use crate::experiment::evidence::Evidence;
use crate::experiment::sweep::twins;
use crate::experiment::testbench::node;
use crate::experiment::{Effort, plain};
use crate::logic::{Trit, trits};
use crate::netlist::{Builder, Spec};
use crate::proof;
use crate::spice::{Analysis, Line, SUPPLY_CURRENT};

fn bisected(lab: &Lab, circuit: &Circuit, input: &str, ration: usize) -> (Observation, Evidence) {
    let (sweeps, mut evidence) =
        ([plan::thorough_sweep(circuit, &trits(input))], Evidence::default());
    let seen =
        bisect(&lab.engine, "test", lab.bench(circuit), &sweeps, ration, &mut evidence).remove(0);
    assert!(evidence.doubts.is_empty());
    (seen, evidence)
}

#[test]
fn zooms_on_small_decks_hold_what_one_deck_holds() {
    let lab = Lab::new();
    for (circuit, input) in [(chain(7), "M1"), (lab.sorter(Design::Paper, 4, 2), "M100 110M")] {
        let whole = see(&lab, lab.bench(&circuit), plan::thorough_sweep(&circuit, &trits(input)));
        let (zoomed, evidence) = bisected(&lab, &circuit, input, usize::MAX);
        assert_eq!(zoomed.held, whole.held);
        assert!(evidence.notes.is_empty());
    }
    // From bisecting both edges of the gap with operating points in plain ngspice.
    let windows = bisected(&lab, &chain(5), "M1", usize::MAX).0.windows;
    for (depth, plain_v) in [(1, 16.6e-3), (2, 0.442e-3), (3, 12.0e-6)] {
        assert_eq!(windows[depth].depth, depth);
        assert!((windows[depth].width_v / plain_v - 1.0).abs() < 0.3, "{windows:?}");
    }
}

#[test]
fn a_zoom_finds_a_hazard_that_the_plain_ramp_confirms() {
    let lab = Lab::new();
    let circuit = lab.sorter(Design::GrayMux, 2, 2);
    let (bench, suspect) = (lab.bench(&circuit), bisected(&lab, &circuit, "0M 01", usize::MAX).0);
    assert!(suspect.worst_output().unwrap().deviation_v > 0.2);
    assert!(see(&lab, bench, suspect.confirmation(&bench)).deviation_v() > 0.2);
}

#[test]
fn a_spent_ration_ends_the_bisection_and_says_so() {
    let (seen, evidence) = bisected(&Lab::new(), &chain(7), "M1", 14);
    assert!((2..6).contains(&seen.held.len()), "{:?}", seen.held);
    assert!(evidence.notes[0].contains("not bisected"));
}

#[test]
fn models_without_charge_give_the_plain_dc_solution() {
    let (lab, circuit) = (Lab::new(), chain(2));
    let (bench, trial) = (lab.bench(&circuit), plan::thorough_sweep(&circuit, &trits("M0")));
    let trial = Trial { input: trits("M1"), ..trial };
    let mut jobs = [trial.job(&bench, 1.0), plain::job(&bench, &trial)];
    assert!(jobs[0].circuit.contains("xpart=-1") && jobs[1].circuit.contains("xpart=0"));
    for job in &mut jobs {
        let Analysis::Scan(scan) = &mut job.analysis else { panic!("a sweep is a scan") };
        (scan.lines, scan.refinement) =
            (vec![Line { from_v: vec![0.0], to_v: vec![0.42], steps: 6 }], None);
    }
    let volts =
        lab.engine.run("test", &jobs, Clone::clone, |_, _, trace| trace.column("n2").to_vec());
    let [ours, plain] = [0, 1].map(|index| volts[index].clone().unwrap());
    assert!(ours.iter().zip(&plain).all(|(a, b)| (a - b).abs() < 1e-4), "{ours:?} {plain:?}");
}

#[test]
fn the_gates_around_a_net_move_it_as_the_plain_deck_does() {
    let lab = Lab::new();
    for (design, input) in [(Design::Paper, "M100 110M"), (Design::GrayMux, "000M 0001")] {
        let circuit = lab.sorter(design, 4, 2);
        let (bench, trial) =
            (lab.bench(&circuit), Trial::on_slice(&circuit, &trits(input), Stimulus::Edges));
        let plain_v = plain_deviation_v(&lab, &bench, &trial);
        let net = see(&lab, bench, trial.clone()).worst.unwrap().net;
        let gates = trial.around(&circuit, &[net]);
        assert!(gates.len() < circuit.cells().len());
        let near = Trial { gates, ..trial.in_full(&circuit) };
        let near_v = see(&lab, bench, near).deviation_v();
        assert!(
            (near_v - plain_v).abs() < 2e-3 + 0.03 * plain_v,
            "{design}: {near_v} against {plain_v}"
        );
    }
}

#[test]
fn only_a_clear_result_is_skimmed_and_confirmed_on_a_part() {
    let lab = Lab::new();
    let circuit = lab.sorter(Design::Paper, 3, 2);
    let mut bench = lab.bench(&circuit);
    let seen = see(&lab, bench, Trial::on_slice(&circuit, &trits("M10 110"), Stimulus::Edges));
    for (share, clear) in [(0.4, true), (0.8, false), (1.1, false)] {
        bench.pvt.conditions.band = seen.deviation_v() / share;
        assert_eq!(see(&lab, bench, seen.trial.clone()).trial.is_skimmed(), clear);
        let trial = seen.confirmation(&bench);
        assert!(!trial.is_skimmed() && (trial.gates == circuit.cells()) != clear, "{share}");
    }
}

#[test]
fn rationed_edges_reach_every_situation_and_find_the_worst() {
    let lab = Lab::new();
    let circuit = lab.sorter(Design::Paper, 4, 2);
    let (mut bench, covering) =
        (lab.bench(&circuit), proof::cover(&circuit.netlist, &circuit.spec, 1).inputs);
    let pulse = |bench, rations| {
        let mut evidence = Evidence::default();
        let programme = Programme { rations, ..Programme::new(&covering, Effort::Standard) };
        let seen = programme.run(&lab.engine, bench, &[], &mut evidence);
        assert!(evidence.doubts.is_empty(), "{:?}", evidence.doubts);
        (seen, evidence.notes)
    };
    let (seen, notes) = pulse(bench, 0.05);
    assert!(notes[0].contains("by injection"), "{notes:?}");
    let mut swung = BTreeSet::new();
    for seen in seen.iter().filter(|it| it.trial.stimulus.name().ends_with("edges")) {
        let values = circuit.netlist.evaluate(&seen.trial.input);
        swung.extend(seen.swung.iter().map(|&gate| (gate, circuit.pattern(gate, &values))));
    }
    assert!(
        covering
            .iter()
            .flat_map(|entry| &entry.situations)
            .all(|it| swung.contains(&(it.gate, it.pattern.clone())))
    );

    // Near the band every slice runs, even if only the oscillation comes near. None is much worse than
    // those that were chosen.
    let worst_v =
        |name| ranked(seen.iter().filter(|it| it.trial.stimulus.name() == name))[0].deviation_v();
    let (edges_v, rationed_v) =
        (worst_v("edges").max(worst_v("injected edges")), worst_v("oscillation"));
    assert!(rationed_v > 1.02 * edges_v, "{rationed_v} {edges_v}");
    bench.pvt.conditions.band = edges_v + rationed_v;
    let (all, notes) = pulse(bench, 0.05);
    let ran = |slice: &Trial| {
        all.iter().any(|it| (&it.trial.input, &it.trial.gates) == (&slice.input, &slice.gates))
    };
    assert!(
        notes.is_empty() && transients::slices(&bench, &covering, f64::INFINITY).0.iter().all(ran)
    );
    let plain_v = plain_deviation_v(&lab, &bench, &ranked(all.iter())[0].trial);
    assert!(plain_v < rationed_v + 5e-3, "{rationed_v} against {plain_v}");
}

/// A weakly driven net whose readers switch together on one input and alone on others. Ten `decoys`
/// switch on a further input, slowly. Gives the worst edges within the least ration, as a share of
/// what the plain deck shows for the readers together.
fn share_of_a_crowd(decoys: &str, on_same_net: bool, band: f64) -> f64 {
    let mut builder = Builder::new("crowds");
    let [a, all, decoy] = ["a", "all", "decoy"].map(|name| builder.input(name, None)[0]);
    let own = builder.input("own", Some((7, 0)));
    let [weak, strong] = [("NOR2_X1", vec![a, a]), ("INV_X4", vec![a])]
        .map(|(cell, pins)| builder.cell(cell, &pins));
    let mut outputs = Vec::new();
    for &own in &own {
        let either = builder.cell("NAND2_X1", &[all, own]);
        outputs.push(builder.cell("NAND2_X2", &[weak, either]));
    }
    let pins = [builder.cell("NOR3_X1", &[decoy, a, a]), if on_same_net { weak } else { strong }];
    outputs.extend((0..10).map(|_| builder.cell(decoys, &pins)));
    builder.output("y", Some((outputs.len() as i64 - 1, 0)), outputs);
    let lab = Lab::new();
    let circuit =
        Circuit::new(lab.tech.map(&builder.finish()).unwrap(), Spec::Closure { max_m: 1 });
    let entry = |input: String| {
        let input = trits(&input);
        let values = circuit.netlist.evaluate(&input);
        let situation = |gate| circuit.situation(gate, &values);
        proof::CoveringInput {
            situations: circuit.slice(&values).into_iter().map(situation).collect(),
            input,
        }
    };
    let alone = (0..8).map(|at| format!("010{}M{}", "1".repeat(at), "1".repeat(7 - at)));
    let mut covering: Vec<_> =
        alone.chain(["00M11111111".into(), "0M011111111".into()]).map(entry).collect();
    covering[9].situations.clear();
    let (mut bench, mut evidence) = (lab.bench(&circuit), Evidence::default());
    bench.pvt.conditions.band = band;
    let programme = Programme { rations: 1e-6, ..Programme::new(&covering, Effort::Standard) };
    let mut seen = programme.run(&lab.engine, bench, &[], &mut evidence);
    seen.retain(|it| it.trial.stimulus.name().ends_with("edges"));
    let together = Trial::on_slice(&circuit, &covering[9].input, Stimulus::Edges);
    ranked(seen.iter())[0].deviation_v() / plain_deviation_v(&lab, &bench, &together)
}

#[test]
fn the_widest_crowd_of_each_net_is_tried_outside_the_ration() {
    for (decoys, on_same_net) in [("NAND2_X2", false), ("NAND2_X1", true)] {
        let share = share_of_a_crowd(decoys, on_same_net, 0.45);
        assert!((share - 1.0).abs() < 0.15, "{decoys}: {share}");
    }
}

#[test]
fn behind_a_wider_crowd_a_scout_finds_the_one_that_threatens_the_band() {
    let [near, far] = [0.2, 0.45].map(|band| share_of_a_crowd("NAND2_X2", true, band));
    // The slice lacks the wide pins of the decoys as loads, so it shows more than the plain deck.
    assert!(near > 1.0 && far < 0.5, "{near} {far}");
}

#[test]
fn a_screened_deck_starts_from_the_true_operating_point() {
    let lab = Lab::new();
    let path = std::path::Path::new("tests/cases/engine/chains.v");
    let chip = crate::netlist::read(path, None, &|cell| lab.tech.master(cell)).unwrap();
    let circuit = Circuit::new(chip.logic, Spec::Closure { max_m: 1 });
    let (bench, rest) =
        (lab.bench(&circuit), circuit.resolved(&trits("00110101010010011001"), |_| false));
    let job = |screened: bool| {
        let mut deck = bench.wire(&circuit.cells(), &rest, &[], crate::tech::Fidelity::Exact);
        if screened {
            bench.screen(&mut deck);
        }
        deck.finish(Analysis::Transient(bench.fo4.timebase(5e-12)), vec![SUPPLY_CURRENT.into()])
    };
    let read = |_: &bool, _: &_, trace: &crate::spice::Trace| trace.columns[0][0];
    let currents = lab.engine.run("test", &[true, false], |&it| job(it), read);
    let [ours_a, plain_a] = [0, 1].map(|at| currents[at].clone().unwrap());
    assert!((ours_a / plain_a - 1.0).abs() < 0.05, "{ours_a} against {plain_a}");
}

/// So few gates move that the truncation error alone would not keep the steps short.
#[test]
fn a_skimmed_oscillation_on_a_few_gates_is_that_of_the_plain_deck() {
    let mut builder = Builder::new("few");
    let [a, b, c, d, e, f] =
        ["a", "b", "c", "d", "e", "f"].map(|name| builder.input(name, None)[0]);
    let first = builder.cell("AOI21_X1", &[a, b, c]);
    let other = builder.cell("NOR2_X4", &[d, e]);
    let second = builder.cell("NAND3_X1", &[first, other, first]);
    let last = builder.cell("AOI21_X1", &[second, f, f]);
    builder.output("y", None, vec![last]);
    let (lab, circuit) = (Lab::new(), Circuit::new(builder.finish(), Spec::Closure { max_m: 2 }));
    let bench = lab.bench(&circuit);
    for input in ["M0M100", "0M1M01", "M1000M", "1M0M00"] {
        let trial = Trial::on_slice(&circuit, &trits(input), Stimulus::Oscillation);
        let plain_v = plain_deviation_v(&lab, &bench, &trial);
        let seen_v = see(&lab, bench, trial).deviation_v();
        assert!(seen_v > plain_v - 3e-3, "{input}: {seen_v} against {plain_v}");
    }
}

#[test]
fn the_work_of_the_edges_grows_only_with_the_gates() {
    let lab = Lab::new();
    let [small, large] = [16, 64].map(|bits| {
        let circuit = lab.sorter(Design::Paper, bits, 2);
        let (bench, covering) =
            (lab.bench(&circuit), proof::cover(&circuit.netlist, &circuit.spec, 1).inputs);
        let work =
            crate::experiment::estimate::Estimate::edges(&bench, &covering, Effort::Standard)
                .0
                .work;
        work / circuit.cells().len() as f64
    });
    assert!(large < 1.2 * small, "{small} {large}");
}

#[test]
fn a_situation_moves_only_to_an_input_that_brings_it_about() {
    let circuit = Lab::new().sorter(Design::Paper, 8, 2);
    let covering = proof::cover(&circuit.netlist, &circuit.spec, 1).inputs;
    let moved = plan::nearest(&circuit, &covering);
    let sorted = |inputs: &[proof::CoveringInput]| {
        let mut all: Vec<_> = inputs.iter().flat_map(|entry| entry.situations.clone()).collect();
        all.sort();
        all
    };
    assert_eq!(sorted(&moved), sorted(&covering));
    for entry in &moved {
        let values: Vec<Trit> = circuit.netlist.evaluate(&entry.input);
        assert!(entry.situations.iter().all(|it| circuit.pattern(it.gate, &values) == it.pattern));
    }
}

/// Near the lowest supply, where each cell and driver leaks in its own way.
#[test]
fn injections_without_their_twins_show_all_that_the_plain_ones_do() {
    let lab = Lab::new();
    for design in [Design::Paper, Design::Fast, Design::GrayMux] {
        let circuit = lab.sorter(design, 4, 2);
        let mut bench = lab.bench(&circuit);
        bench.pvt.conditions.vdd_v = 0.25;
        let covering = proof::cover(&circuit.netlist, &circuit.spec, 1).inputs;
        let all = plan::remainder(&circuit, &covering, &BTreeSet::new(), Trial::injection);
        let (distinct, twins) = twins::distinct(&circuit, &all);
        // For each gate of each deck: its situation, and the range of each pin and of its output.
        let ranges = |trials: &[Trial]| -> Vec<(proof::Situation, Vec<f64>)> {
            let read = |trial: &Trial, _: &_, trace: &crate::spice::Trace| {
                let values = circuit.netlist.evaluate(&trial.input);
                let gate = |&gate: &crate::netlist::GateId| {
                    let pins = circuit.netlist.gates[gate].inputs.iter().copied();
                    let range = |net| match trace.names.contains(&node(net)) {
                        true => [f64::min, f64::max].map(|end| {
                            trace.column(&node(net)).iter().copied().reduce(end).unwrap()
                        }),
                        false => [-1.0; 2],
                    };
                    let nets = pins.chain([circuit.netlist.net_of(gate)]);
                    (circuit.situation(gate, &values), nets.flat_map(range).collect())
                };
                trial.gates.iter().map(gate).collect::<Vec<_>>()
            };
            let results = lab.engine.run("test", trials, |trial| trial.job(&bench, 1.0), read);
            results.into_iter().flat_map(Result::unwrap).collect()
        };
        let (plain, ours) = (ranges(&all), ranges(&distinct));
        assert!(ours.len() < plain.len(), "{design}");
        let kind =
            |it: &proof::Situation| (circuit.netlist.gates[it.gate].kind, it.pattern.clone());
        for (situation, volts) in &plain {
            let same = |(other, other_v): &(_, Vec<f64>)| {
                kind(other) == kind(situation)
                    && volts.iter().zip(other_v).all(|(a, b)| (a - b).abs() < 2e-4)
            };
            assert!(ours.iter().any(same), "{design}: {situation:?} {volts:?}");
            let twin = twins.get(situation).unwrap_or(situation);
            assert!(kind(twin) == kind(situation) && ours.iter().any(|it| it.0 == *twin));
        }
    }
}

#[test]
fn rough_runs_leave_each_condition_its_own_speed() {
    let lab = Lab::new();
    let pvts = [1.0, 0.55, 0.5, 0.35, 0.2]
        .map(|vdd_v| Pvt { conditions: Conditions { vdd_v, ..lab.pvt().conditions }, ..lab.pvt() });
    for (together, pvt) in Fo4::measure(&lab.engine, &pvts).into_iter().zip(pvts) {
        let [ours, plain] = [together, Fo4::of(&lab.engine, pvt)].map(Result::unwrap);
        assert_eq!((ours.delay_s, ours.pin_f), (plain.delay_s, plain.pin_f));
    }
}
