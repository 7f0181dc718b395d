//! What the rations on edges still find.

use std::collections::BTreeSet;

use super::containment::{plain_deviation_v, see};
use super::*;
use crate::experiment::Effort;
use crate::experiment::containment::programme::Programme;
use crate::experiment::containment::*;
use crate::experiment::evidence::{Evidence, Layer, Witness};
use crate::logic::trits;
use crate::netlist::{Builder, Spec};
use crate::proof;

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
    assert!(
        ["by injection", "fewer got the oscillation", "under 75 %"]
            .iter()
            .all(|it| notes[0].contains(it)),
        "{notes:?}"
    );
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
    assert!(notes.is_empty() && ration::slices(&bench, &covering, f64::INFINITY).0.iter().all(ran));
    let plain_v = plain_deviation_v(&lab, &bench, &ranked(all.iter())[0].trial);
    assert!(plain_v < rationed_v + 5e-3, "{rationed_v} against {plain_v}");
}

/// Which scouts there are, and so how wide a band they have to guard in these tests.
#[derive(Clone, Copy, PartialEq)]
enum Scouts {
    Off,
    OfRun,
    OfSweep,
}

/// A weakly driven net whose readers switch together on one input and alone on others. Ten `decoys`
/// switch on a further input, slowly.
fn share_of_a_crowd(decoys: &str, on_same_net: bool, scouts: Scouts) -> f64 {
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
    let alone = (0..8).map(|at| format!("010{}M{}", "1".repeat(at), "1".repeat(7 - at)));
    let inputs: Vec<String> = alone.chain(["00M11111111".into()]).collect();
    share_found(builder, &inputs, "0M011111111", scouts)
}

/// The worst edges within the least ration, as a share of what the plain deck shows on the `hidden` input.
/// That is a covering input too, but brings about nothing that the others do not.
fn share_found(builder: Builder, inputs: &[String], hidden: &str, scouts: Scouts) -> f64 {
    let lab = Lab::new();
    let circuit =
        Circuit::new(lab.tech.map(&builder.finish()).unwrap(), Spec::Closure { max_m: 1 });
    let entry = |input: &String| {
        let input = trits(input);
        let values = circuit.netlist.evaluate(&input);
        let situation = |gate| circuit.situation(gate, &values);
        proof::CoveringInput {
            situations: circuit.slice(&values).into_iter().map(situation).collect(),
            input,
        }
    };
    let mut covering: Vec<_> = inputs.iter().map(entry).collect();
    covering.push(proof::CoveringInput { input: trits(hidden), situations: Vec::new() });
    let (mut bench, mut evidence) = (lab.bench(&circuit), Evidence::default());
    bench.pvt.conditions.band = if scouts == Scouts::OfSweep { 0.45 } else { 0.25 };
    // Beside a witness, the rations give way to nothing.
    evidence.witnesses.extend((scouts == Scouts::Off).then(|| Witness {
        layer: Layer::Logic,
        input: String::new(),
        gate: None,
        subject: String::new(),
        cause: String::new(),
        reproduced: false,
        deviation_v: None,
        deck: None,
    }));
    let programme = Programme {
        rations: 1e-6,
        is_nominal: scouts == Scouts::OfSweep,
        ..Programme::new(&covering, Effort::Standard)
    };
    let mut seen = programme.run(&lab.engine, bench, &[], &mut evidence);
    seen.retain(|it| it.trial.stimulus.name().ends_with("edges"));
    let hidden = Trial::on_slice(&circuit, &trits(hidden), Stimulus::Edges);
    ranked(seen.iter())[0].deviation_v() / plain_deviation_v(&lab, &bench, &hidden)
}

#[test]
fn the_widest_crowd_of_each_net_is_tried_outside_the_ration() {
    for (decoys, on_same_net) in [("NAND2_X2", false), ("NAND2_X1", true)] {
        let share = share_of_a_crowd(decoys, on_same_net, Scouts::Off);
        assert!((share - 1.0).abs() < 0.15, "{decoys}: {share}");
    }
}

#[test]
fn behind_a_wider_crowd_a_scout_finds_the_one_that_threatens_the_band() {
    let [found, missed] =
        [Scouts::OfRun, Scouts::Off].map(|scouts| share_of_a_crowd("NAND2_X2", true, scouts));
    // The slice lacks the wide pins of the decoys as loads, so it shows more than the plain deck.
    assert!(found > 1.0 && missed < 0.5, "{found} {missed}");
}

#[test]
fn a_scout_finds_the_sharp_edge_of_a_single_reader_that_has_had_a_slow_one() {
    let share = |scouts| {
        let mut builder = Builder::new("edges");
        let [low, sharp, slow] = ["low", "sharp", "slow"].map(|name| builder.input(name, None)[0]);
        let weak = builder.cell("NOR3_X1", &[low; 3]);
        let pins = [builder.cell("INV_X4", &[sharp]), builder.cell("NAND3_X1", &[slow; 3])];
        let mut outputs: Vec<_> = (0..32).map(|_| builder.cell("INV_X8", &pins[1..])).collect();
        let either = builder.cell("NAND2_X4", &pins);
        outputs.push(builder.cell("NAND2_X4", &[weak, either]));
        builder.output("y", Some((32, 0)), outputs);
        share_found(builder, &["00M".into()], "0M0", scouts)
    };
    let [found, in_sweep, missed] = [Scouts::OfRun, Scouts::OfSweep, Scouts::Off].map(share);
    // What the slow edge shows is under half the band, so nothing else lifts the rations.
    assert!((found - 1.0).abs() < 0.15 && missed < 0.68, "{found} {missed}");
    assert!((in_sweep - 1.0).abs() < 0.15, "{in_sweep}");
}

/// Readers on the taps of a delay line: an edge meets them one by one, an oscillation several at once.
#[test]
fn a_scout_gives_the_oscillation_to_a_slice_that_edges_rank_last() {
    let mut builder = Builder::new("taps");
    let [high, mut line, decoy] =
        ["high", "line", "decoy"].map(|name| builder.input(name, None)[0]);
    builder.input("idle", Some((2, 0)));
    let (weak, mut outputs) = (builder.cell("INV_X1", &[high]), Vec::new());
    for gap in [2, 8, 8, 10, 12, 20] {
        line = (1..gap).fold(line, |net, _| builder.cell("INV_X2", &[net]));
        line = builder.cell("INV_X4", &[line]);
        outputs.push(builder.cell("NOR2_X4", &[weak, line]));
    }
    let pins = [builder.cell("BUF_X2", &[high]), builder.cell("INV_X4", &[decoy])];
    outputs.extend((0..3).map(|_| builder.cell("NAND2_X2", &pins)));
    builder.output("y", Some((8, 0)), outputs);
    let (lab, circuit) = (Lab::new(), Circuit::new(builder.finish(), Spec::Closure { max_m: 1 }));
    let inputs = (0..8).map(|idle| format!("10M{idle:03b}")).chain(["1M0000".into()]);
    let covering: Vec<_> = inputs
        .map(|it| proof::CoveringInput { input: trits(&it), situations: Vec::new() })
        .collect();
    let (bench, mut evidence) = (lab.bench(&circuit), Evidence::default());
    let seen =
        Programme::new(&covering, Effort::Standard).run(&lab.engine, bench, &[], &mut evidence);
    let edges = ranked(seen.iter().filter(|it| it.trial.stimulus.name() == "edges"));
    assert_eq!(
        edges[8].trial.input,
        covering[8].input,
        "{} {}",
        edges[0].deviation_v(),
        edges[8].deviation_v()
    );
    let worst = ranked(seen.iter())[0];
    assert!(worst.deviation_v() > 0.2 && plain_deviation_v(&lab, &bench, &worst.trial) > 0.2);
}

#[test]
fn a_scout_waits_for_a_slow_cell() {
    let choice =
        Choice { cells: vec!["tests/cases/verdicts/delayed.sp".into()], ..Choice::default() };
    let lab = Lab { tech: Technology::load(&choice).unwrap(), ..Lab::new() };
    let kind = |name| &lab.tech.library.cell(name).unwrap().outputs[0];
    let mut builder = Builder::new("late");
    let [low, moving] = ["low", "moving"].map(|name| builder.input(name, None)[0]);
    let weak = builder.gate(kind("INV"), &[low], None);
    let output = builder.gate(kind("LATE"), &[weak, moving], None);
    builder.output("y", None, vec![output]);
    let (circuit, input) =
        (Circuit::new(builder.finish(), Spec::Closure { max_m: 1 }), trits("0M"));
    let bench = lab.bench(&circuit);
    let whole = Trial::on_slice(&circuit, &input, Stimulus::Edges).in_full(&circuit);
    let whole_v = see(&lab, bench, whole).deviation_v();
    let threat_v =
        |bench| scout::threats_v(&lab.engine, bench, &[&input], &mut Evidence::default())[0];
    assert!(
        whole_v > 0.03 && (whole_v..2.0 * whole_v).contains(&threat_v(bench)),
        "{whole_v} {}",
        threat_v(bench)
    );
    let hurried = Fo4 { delay_s: bench.fo4.delay_s / 16.0, ..bench.fo4 };
    assert_eq!(threat_v(Testbench { fo4: hurried, ..bench }), f64::INFINITY);
}

/// A gate reads a weak net and the outputs of two other readers, which must not make them cancel.
fn chained_readers() -> Circuit {
    let mut builder = Builder::new("chained");
    let [low, moving] = ["low", "moving"].map(|name| builder.input(name, None)[0]);
    let (weak, edge) = (builder.cell("INV_X1", &[low]), builder.cell("INV_X8", &[moving]));
    let mut outputs: Vec<_> = (0..4).map(|_| builder.cell("NAND2_X4", &[weak, edge])).collect();
    outputs.push(builder.cell("NAND3_X1", &[outputs[0], outputs[2], weak]));
    builder.output("y", Some((4, 0)), outputs);
    Circuit::new(builder.finish(), Spec::Closure { max_m: 1 })
}

#[test]
fn the_couplings_of_a_slice_add_up_to_no_less_than_the_plain_deck_shows() {
    let lab = Lab::new();
    let sorter = |design| (lab.sorter(design, 3, 2), vec!["M10 110", "0M1 0M1", "11M 00M"]);
    let sorters = [Design::Paper, Design::Fast, Design::Fused].map(sorter);
    for (circuit, inputs) in sorters.iter().chain([&(chained_readers(), vec!["0M"])]) {
        let (bench, mut evidence) = (lab.bench(circuit), Evidence::default());
        for input in inputs.iter().map(|it| trits(it)) {
            let threat_v = scout::threats_v(&lab.engine, bench, &[&input], &mut evidence)[0];
            let plain_v =
                plain_deviation_v(&lab, &bench, &Trial::on_slice(circuit, &input, Stimulus::Edges));
            assert!(
                (plain_v..1.0).contains(&threat_v),
                "{}: {threat_v} against {plain_v}",
                circuit.netlist.name
            );
        }
        assert!(evidence.doubts.is_empty());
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
