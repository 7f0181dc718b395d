//! The circuit layer's shortcuts against plain decks.

use std::collections::BTreeSet;

use super::containment::{chain, plain_deviation_v, see};
use super::*;
use crate::experiment::containment::bisection::bisect;
use crate::experiment::containment::*;
use crate::experiment::evidence::Evidence;
use crate::experiment::sweep::twins;
use crate::experiment::testbench::node;
use crate::experiment::tests::plain;
use crate::logic::{Trit, trits};
use crate::netlist::{Builder, BusRange, Kind, Spec};
use crate::proof;
use crate::spice::{Analysis, SUPPLY_CURRENT, ScanLine};

struct Bisected {
    seen: Observation,
    evidence: Evidence,
}

fn bisected(lab: &Lab, circuit: &Circuit, input: &str, budget: usize) -> Bisected {
    let sweeps = [plan::thorough_sweep(circuit, &trits(input))];
    let mut evidence = Evidence::default();
    let seen =
        bisect(&lab.engine, "test", lab.bench(circuit), &sweeps, budget, &mut evidence).remove(0);
    assert!(evidence.doubts.is_empty());
    Bisected { seen, evidence }
}

#[test]
fn zooms_on_small_decks_hold_what_one_deck_holds() {
    let lab = Lab::new();
    for (circuit, input) in [(chain(7), "M1"), (lab.sorter(Design::Paper, 4, 2), "M100 110M")] {
        let whole = see(&lab, lab.bench(&circuit), plan::thorough_sweep(&circuit, &trits(input)));
        let Bisected { seen: zoomed, evidence } = bisected(&lab, &circuit, input, usize::MAX);
        assert_eq!(zoomed.held, whole.held);
        assert!(evidence.notes.is_empty());
    }
    // From bisecting both edges of the gap with operating points in plain ngspice.
    let windows = bisected(&lab, &chain(5), "M1", usize::MAX).seen.windows;
    for (depth, plain_v) in [(1, 16.6e-3), (2, 0.442e-3), (3, 12.0e-6)] {
        assert_eq!(windows[depth].depth, depth);
        assert!((windows[depth].width_v / plain_v - 1.0).abs() < 0.3, "{windows:?}");
    }
}

#[test]
fn a_window_is_as_deep_as_the_gates_that_its_gain_comes_through() {
    let mut builder = Builder::new("bypassed");
    let [a, enable] = ["a", "enable"].map(|name| builder.input(name, None)[0]);
    let late = (0..3).fold(a, |net, _| builder.cell("AND2_X1", &[net, enable]));
    let last = builder.cell("NAND3_X1", &[late, enable, enable]);
    let output = builder.cell("AOI21_X1", &[last, a, last]);
    builder.output("y", None, vec![output]);
    let lab = Lab::new();
    let circuit = Circuit::new(builder.finish(), Spec::Closure { max_m: 1 });
    let windows = bisected(&lab, &circuit, "M1", usize::MAX).seen.windows;
    assert_eq!(windows.iter().find(|it| it.net == output).unwrap().depth, 5, "{windows:?}");

    // No gate has a gain of a hundred: `AND2_X1` has 38 in plain ngspice.
    let circuit = lab.sorter(Design::Paper, 8, 2);
    let covering = proof::cover(&circuit.netlist, &circuit.spec, 1).inputs;
    let sweeps: Vec<_> = plan::nearest(&circuit, &covering)
        .iter()
        .filter_map(|it| plan::bisection(&circuit, it))
        .collect();
    let seen = bisect(
        &lab.engine,
        "test",
        lab.bench(&circuit),
        &sweeps,
        usize::MAX,
        &mut Evidence::default(),
    );
    for window in seen.iter().flat_map(|it| &it.windows) {
        assert!(window.width_v > 0.59 / 100_f64.powi(window.depth as i32), "{window:?}");
    }
}

#[test]
fn a_zoom_finds_a_hazard_that_the_plain_ramp_confirms() {
    let lab = Lab::new();
    let circuit = lab.sorter(Design::GrayMux, 2, 2);
    let bench = lab.bench(&circuit);
    let suspect = bisected(&lab, &circuit, "0M 01", usize::MAX).seen;
    assert!(suspect.worst_output().unwrap().deviation_v > 0.2);
    assert!(see(&lab, bench, suspect.confirmation(&bench)).deviation_v() > 0.2);
}

#[test]
fn a_spent_budget_ends_the_bisection_and_says_so() {
    let Bisected { seen, evidence } = bisected(&Lab::new(), &chain(7), "M1", 14);
    assert!((2..6).contains(&seen.held.len()), "{:?}", seen.held);
    assert!(evidence.notes[0].contains("not refined"));
}

#[test]
fn models_without_charge_give_the_plain_dc_solution() {
    let lab = Lab::new();
    let circuit = chain(2);
    let bench = lab.bench(&circuit);
    let trial = plan::thorough_sweep(&circuit, &trits("M0"));
    let trial = Trial { input: trits("M1"), ..trial };
    let mut jobs = [trial.job(&bench, 1.0), plain::job(&bench, &trial)];
    assert!(jobs[0].circuit.contains("xpart=-1") && jobs[1].circuit.contains("xpart=0"));
    for job in &mut jobs {
        let Analysis::Scan(scan) = &mut job.analysis else { panic!("a sweep is a scan") };
        scan.lines = vec![ScanLine { from_v: vec![0.0], to_v: vec![0.42], steps: 6 }];
        scan.refinement = None;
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
        let bench = lab.bench(&circuit);
        let trial = Trial::on_slice(&circuit, &trits(input), Stimulus::Edges);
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
    // At a high supply, a part's few per cent are many millivolts.
    bench.pvt.conditions = Conditions { vdd_v: 5.0, ..lab.pvt().conditions };
    let is_whole = |deviation_v| {
        seen.confirmation_of(&bench, &[seen.worst.unwrap().net], deviation_v).gates
            == circuit.cells()
    };
    assert_eq!([0.09, 0.19].map(is_whole), [false, true]);
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn a_screened_deck_starts_from_the_true_operating_point() {
    let lab = Lab::new();
    let path = std::path::Path::new("tests/cases/engine/chains.v");
    let chip = crate::netlist::read(path, None, &|cell| lab.tech.master(cell)).unwrap();
    let circuit = Circuit::new(chip.logic, Spec::Closure { max_m: 1 });
    let bench = lab.bench(&circuit);
    let rest = circuit.resolved(&trits("00110101010010011001"), |_| false);
    let job = |screened: bool| {
        let mut deck = bench.wire(&circuit.cells(), &rest, &[], crate::tech::Fidelity::Exact, None);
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
    let lab = Lab::new();
    let circuit = Circuit::new(builder.finish(), Spec::Closure { max_m: 2 });
    let bench = lab.bench(&circuit);
    for input in ["M0M100", "0M1M01", "M1000M", "1M0M00"] {
        let trial = Trial::on_slice(&circuit, &trits(input), Stimulus::Oscillation);
        let plain_v = plain_deviation_v(&lab, &bench, &trial);
        let seen_v = see(&lab, bench, trial).deviation_v();
        assert!(seen_v > plain_v - 3e-3, "{input}: {seen_v} against {plain_v}");
    }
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
        let twins::Injections { trials: distinct, twins } = twins::distinct(&circuit, &all);
        // For each gate of each deck: its situation, and the range of each pin and of its output.
        let ranges = |trials: &[Trial]| -> Vec<(proof::Situation, Vec<f64>)> {
            let read = |trial: &Trial, _: &_, trace: &crate::spice::Trace| {
                let values = circuit.netlist.evaluate(&trial.input);
                let gate = |&gate: &crate::netlist::GateId| {
                    let pins = circuit.netlist.gates[gate].inputs.iter().copied();
                    let range = |net| {
                        if trace.names.contains(&node(net)) {
                            [f64::min, f64::max].map(|end| {
                                trace.column(&node(net)).iter().copied().reduce(end).unwrap()
                            })
                        } else {
                            [-1.0; 2]
                        }
                    };
                    let nets = pins.chain([circuit.netlist.net_of(gate)]);
                    (circuit.situation(gate, &values), nets.flat_map(range).collect())
                };
                trial.gates.iter().map(gate).collect::<Vec<_>>()
            };
            let results = lab.engine.run("test", trials, |trial| trial.job(&bench, 1.0), read);
            results.into_iter().flat_map(Result::unwrap).collect()
        };
        let plain = ranges(&all);
        let ours = ranges(&distinct);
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
            assert!(kind(twin) == kind(situation) && ours.iter().any(|(own, _)| own == twin));
        }
    }
}

#[test]
fn cells_with_several_outputs_have_no_twins() {
    for (second_output, has_twins) in [("ZN", true), ("other", false)] {
        let mut builder = Builder::new("adders");
        let first = Kind::standard("AND2_X1").unwrap();
        let mut second = Kind::standard("XOR2_X1").unwrap();
        second.name = first.name.clone();
        second.output = second_output.into();
        let mut outputs = Vec::new();
        for pins in ["a", "b"].map(|name| builder.input(name, Some(BusRange::descending(2)))) {
            outputs.extend([&first, &second].map(|kind| builder.gate(kind, &pins, None)));
        }
        builder.output("y", Some(BusRange::descending(4)), outputs);
        let circuit = Circuit::new(builder.finish(), Spec::Closure { max_m: 2 });
        let all = [Trial::injection(&circuit, &trits("M1M1"), &circuit.cells())];
        assert_eq!(twins::distinct(&circuit, &all).twins.len(), if has_twins { 2 } else { 0 });
    }
}

#[test]
fn a_sluggish_condition_gets_more_time_for_the_same_result() {
    let lab = Lab::new();
    let circuit = lab.sorter(Design::Fast, 3, 2);
    let nominal = lab.bench(&circuit);
    let trial = Trial::on_slice(&circuit, &trits("M10 110"), Stimulus::Edges);
    for (vdd_v, waits) in [(0.8, false), (0.35, true)] {
        let pvt = Pvt { conditions: Conditions { vdd_v, ..lab.pvt().conditions }, ..lab.pvt() };
        let plain = Testbench { pvt, fo4: Fo4::of(&lab.engine, pvt).unwrap(), ..nominal };
        let patient = Testbench { fo4: plain.fo4.beside(nominal.fo4), ..plain };
        assert_eq!(trial.duration_fo4(&patient) > 1.5 * trial.duration_fo4(&plain), waits);
        let [ours_v, plain_v] =
            [patient, plain].map(|it| see(&lab, it, trial.clone()).deviation_v());
        assert!((ours_v - plain_v).abs() < 2e-3, "{ours_v} against {plain_v}");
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
