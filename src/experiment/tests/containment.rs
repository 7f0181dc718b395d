use std::collections::BTreeSet;

use super::*;
use crate::experiment::containment::*;
use crate::experiment::evidence::Evidence;
use crate::experiment::tests::plain;
use crate::experiment::{Effort, Extent};
use crate::logic::{Trit, trits};
use crate::netlist::{Builder, GateId, Spec};
use crate::proof;
use crate::spice::{Analysis, Trace};

pub fn see(lab: &Lab, bench: Testbench, trial: Trial) -> Observation {
    observe_on(&lab.engine, "test", bench, &[trial]).remove(0).unwrap()
}

/// A chain of AND gates whose other pins are a second input.
pub fn chain(length: usize) -> Circuit {
    let mut builder = Builder::new("chain");
    let [first, enable] = ["a", "enable"].map(|name| builder.input(name, None)[0]);
    let last = (0..length).fold(first, |net, _| builder.cell("AND2_X1", &[net, enable]));
    builder.output("y", None, vec![last]);
    Circuit::new(builder.finish(), Spec::Closure { max_m: 1 })
}

#[test]
fn bisection_reaches_a_few_gates_and_injection_the_rest() {
    let lab = Lab::new();
    let circuit = chain(10);
    let input = trits("M1");
    let bench = lab.bench(&circuit);
    let coarse = Stimulus::sweep(plan::paths(1), Vec::new());
    let held = see(&lab, bench, Trial::on_slice(&circuit, &input, coarse)).held;
    assert!(held == [0] || held == [0, 1], "mid-rail is gone after a gate or two");
    let bisected = see(&lab, bench, plan::thorough_sweep(&circuit, &input));
    assert!((6..=8).contains(&bisected.held.len()), "{:?}", bisected.held);
    // From bisecting both edges of the gap with operating points in plain ngspice.
    for (window, plain_v) in bisected.windows[1..].iter().zip([16.6e-3, 0.442e-3, 12.0e-6]) {
        assert!((window.width_v / plain_v - 1.0).abs() < 0.3, "{:?}", bisected.windows);
    }
    assert_eq!(bisected.windows[3].depth, 3);
    assert_eq!(
        see(&lab, bench, Trial::injection(&circuit, &input, &[8.into(), 9.into()])).held,
        [8, 9]
    );
}

#[test]
fn a_dc_solution_beyond_the_rails_is_not_believed() {
    let lab = Lab::new();
    let circuit = chain(1);
    let overdriven =
        Stimulus::sweep(vec![SweepPath { from: vec![0.0], to: vec![1.2] }], Vec::new());
    let trials = [Trial::on_slice(&circuit, &trits("M0"), overdriven)];
    let doubt =
        observe_on(&lab.engine, "test", lab.bench(&circuit), &trials).remove(0).unwrap_err();
    assert!(doubt.cause.contains("beyond the rails") && doubt.deck.unwrap().contains("reltol"));
}

#[test]
fn a_situation_that_nothing_reached_is_a_doubt() {
    let lab = Lab::new();
    let circuit = chain(2);
    let mut coverage = proof::cover(&circuit.netlist, &circuit.spec, 1);
    coverage.inputs[0].situations.push(proof::Situation { gate: 0.into(), pattern: trits("MM") });
    let mut evidence = Evidence::default();
    let result = Containment::run(
        &lab.engine,
        lab.bench(&circuit),
        &coverage,
        Extent { effort: Effort::Quick, seed: 1, fail_fast: false },
        None,
        &mut evidence,
    );
    assert_eq!(result.driven() + 1, result.situations.len());
    assert!(evidence.doubts[0].cause.contains("never sat between the bands"));
}

#[test]
fn a_control_that_does_not_fail_is_a_doubt() {
    let lab = Lab::new();
    let mut builder = Builder::new("harmless");
    let [a, _, select] = ["a", "b", "select"].map(|name| builder.input(name, None)[0]);
    let output = builder.cell("OR2_X1", &[a, select]);
    builder.output("y", None, vec![output]);
    let harmless = Circuit::new(builder.finish(), Spec::Closure { max_m: 1 });
    let bench = lab.bench(&harmless);
    assert!(ControlExperiment::new(&lab.tech).unwrap().check(&lab.engine, &[bench])[0].is_ok());
    let missed = ControlExperiment::on(harmless.clone()).check(&lab.engine, &[bench]).remove(0);
    assert!(missed.unwrap_err().cause.contains("the self-test failed"));
}

#[test]
fn too_little_time_is_stretched_and_in_the_end_a_doubt() {
    let lab = Lab::new();
    let circuit = chain(6);
    let bench = lab.bench(&circuit);
    let hurried = |factor: f64| {
        let bench =
            Testbench { fo4: Fo4 { delay_s: bench.fo4.delay_s / factor, ..bench.fo4 }, ..bench };
        observe_on(
            &lab.engine,
            "test",
            bench,
            &[Trial::on_slice(&circuit, &trits("M1"), Stimulus::Edges)],
        )
        .remove(0)
    };
    assert!(hurried(8.0).is_ok());
    assert!(hurried(200.0).unwrap_err().cause.contains("does not come to rest"));
}

/// The worst deviation of any stable net in the plain deck of a trial.
pub fn plain_deviation_v(lab: &Lab, bench: &Testbench, trial: &Trial) -> f64 {
    let mut job = plain::job(bench, trial);
    if let Analysis::Transient(time) = &mut job.analysis {
        time.max_step_s = 0.5e-12;
    }
    let demanded = bench.circuit.demanded(&trial.input);
    let worst = |trace: &Trace| {
        let stable = (bench.circuit.netlist.input_count()..demanded.len())
            .filter(|&net| demanded[net] != Trit::M);
        let off = |net: usize| {
            trace
                .column(&format!("n{net}"))
                .iter()
                .map(|v| (v - f64::from(demanded[net] == Trit::One)).abs())
                .fold(0.0, f64::max)
        };
        stable.map(off).fold(0.0, f64::max)
    };
    lab.engine.run("plain", &[job], Clone::clone, |_, _, trace| worst(trace)).remove(0).unwrap()
}

#[test]
fn slices_on_tuned_models_see_what_the_plain_deck_sees() {
    let lab = Lab::new();
    for (design, input, violated) in [
        (Design::Paper, "M10 110", false),
        (Design::Fast, "0M1 0M1", false),
        (Design::GrayMux, "00M 001", true),
    ] {
        let circuit = lab.sorter(design, 3, 2);
        let bench = lab.bench(&circuit);
        let trial = Trial::on_slice(&circuit, &trits(input), Stimulus::Edges);
        let plain_v = plain_deviation_v(&lab, &bench, &trial);
        let sliced_v = see(&lab, bench, trial).deviation_v();
        assert_eq!((plain_v > 0.2, sliced_v > 0.2), (violated, violated), "{design}");
        // The margin within which results are confirmed is 15 % of the band.
        assert!(
            sliced_v > 0.9 * plain_v && sliced_v < plain_v + 0.03,
            "{design}: {sliced_v} against {plain_v}"
        );
    }
}

#[test]
fn a_violation_in_a_narrow_window_is_confirmed_and_a_false_alarm_is_a_doubt() {
    let lab = Lab::new();
    let circuit = lab.sorter(Design::GrayMux, 2, 2);
    let bench = lab.bench(&circuit);
    let suspect = see(&lab, bench, plan::thorough_sweep(&circuit, &trits("0M 01")));
    let confirmed = see(&lab, bench, suspect.confirmation(&bench));
    assert!(verify(&bench, &suspect, &confirmed).unwrap().unwrap().deviation_v.unwrap() > 0.2);
    let calm = see(&lab, bench, Trial::on_slice(&circuit, &trits("0M 10"), Stimulus::Edges));
    assert!(
        verify(&bench, &suspect, &calm)
            .unwrap_err()
            .cause
            .contains("stays in band without shortcuts")
    );
}

#[test]
fn a_slice_that_differs_from_the_whole_circuit_is_a_doubt() {
    let lab = Lab::new();
    let circuit = lab.sorter(Design::Compact, 2, 2);
    let mut bench = lab.bench(&circuit);
    let trials = [plan::thorough_sweep(&circuit, &trits("M1 00"))];
    let mut evidence = Evidence::default();
    assert!(exhaustive::cross_check(&lab.engine, bench, &trials, 1, &mut evidence)[0] < 1e-4);
    // Ramped in a few picoseconds, the whole circuit is far from static.
    bench.fo4.delay_s /= 1e5;
    exhaustive::cross_check(&lab.engine, bench, &trials, 1, &mut evidence);
    assert!(evidence.doubts[0].cause.contains("differs from the whole circuit"));
}

#[test]
fn every_input_falls_into_slices_that_hold_all_its_situations() {
    let circuit = Lab::new().sorter(Design::Paper, 4, 2);
    let situations = |input: &[Trit], gates: &[GateId]| {
        let values = circuit.netlist.evaluate(input);
        gates.iter().map(|&gate| (gate, circuit.pattern(gate, &values))).collect::<BTreeSet<_>>()
    };
    let slices: Vec<_> = exhaustive::trials(&circuit)
        .iter()
        .map(|trial| situations(&trial.input, &trial.gates))
        .collect();
    assert!(slices.len() < 200);
    for input in proof::all_inputs(&circuit.netlist, &circuit.spec) {
        let own = situations(&input, &circuit.slice(&circuit.netlist.evaluate(&input)));
        assert!(own.iter().all(|situation| {
            slices.iter().any(|slice| slice.contains(situation) && slice.is_subset(&own))
        }));
    }
}

#[test]
fn the_latch_hovers_as_long_as_its_time_constant_says() {
    let lab = Lab::new();
    let circuit = chain(1);
    let LatchResult { tau_s, undecided_s, waves } =
        LatchResult::balance(&lab.engine, &lab.bench(&circuit)).unwrap();
    // Each of the 36 halvings of the skew adds τ·ln 2.
    let taus = (undecided_s.end - undecided_s.start) / tau_s;
    assert!((taus - 36.0 * 2.0_f64.ln()).abs() < 3.0, "{taus}");
    assert!(waves[0].at(1.0) < 0.01 && waves[1].at(1.0) > 0.99);
}
