use super::*;
use crate::experiment::Effort;
use crate::experiment::evidence::Evidence;
use crate::experiment::testbench::node;
use crate::experiment::tests::plain;
use crate::experiment::timing::delay::Delay;
use crate::experiment::timing::energy::Energy;
use crate::experiment::timing::events::Transition;
use crate::experiment::timing::propagation::{Arrival, Propagation, Shortcuts, measure};
use crate::experiment::timing::search::search;
use crate::experiment::timing::{GateModel, characterise};
use crate::logic::Trit;
use crate::netlist::Net;
use crate::spice::{Analysis, Job, SUPPLY_CURRENT, Timebase, Wave};
use crate::tech::Fidelity;

const START_S: f64 = 20e-12;

/// The whole circuit on the unmodified models, in short fixed steps.
fn plain_job(bench: &Testbench, transition: &Transition, time: Timebase) -> Job {
    let circuit = bench.circuit;
    let inputs: Vec<Net> = Net::first(circuit.netlist.input_count()).collect();
    let before: Vec<Trit> = transition.before.iter().map(|&bit| bit.into()).collect();
    let mut deck = bench.wire(
        &circuit.cells(),
        &circuit.resolved(&before, |_| false),
        &inputs,
        Fidelity::Exact,
        None,
    );
    for net in inputs {
        let step = (START_S - bench.fo4.edge_s() / 2.0, f64::from(transition.after[net]));
        deck.drive(
            &node(net),
            &Wave::steps(f64::from(transition.before[net]), bench.fo4.edge_s(), [step]),
        );
    }
    let watch =
        circuit.outputs.iter().map(|&net| node(net)).chain([SUPPLY_CURRENT.into()]).collect();
    deck.finish(Analysis::Transient(time), watch)
}

struct PlainResult {
    /// Of each output.
    delays_s: Vec<f64>,
    energy_j: f64,
}

fn simulate(lab: &Lab, jobs: &[Job]) -> Vec<PlainResult> {
    let results = lab.engine.run("plain", jobs, Clone::clone, |_, _, trace| {
        let delay = |name: &String| {
            trace.wave(name).crossings(0.5).next_back().map_or(0.0, |at| at - START_S)
        };
        let current = trace.wave(SUPPLY_CURRENT);
        PlainResult {
            delays_s: trace.names[..trace.names.len() - 1].iter().map(delay).collect(),
            energy_j: -current.integral(0.0, current.end_s()),
        }
    });
    results.into_iter().map(Result::unwrap).collect()
}

fn assert_within(measured: f64, reference: f64, share: f64) {
    assert!((measured / reference - 1.0).abs() < share, "{measured:e} against {reference:e}");
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn at_two_bits_delay_and_energy_match_brute_force() {
    let lab = Lab::new();
    for design in [Design::Paper, Design::Fast, Design::Binary] {
        let circuit = lab.sorter(design, 2, 2);
        let bench = lab.bench(&circuit);
        let bits = |word: usize| (0..4).map(|place| word >> place & 1 == 1).collect();
        let time = Timebase { max_step_s: 2e-12, stop_s: 140e-12 };
        let jobs: Vec<Job> = (0..256)
            .map(|pair| {
                plain_job(
                    &bench,
                    &Transition { before: bits(pair / 16), after: bits(pair % 16) },
                    time,
                )
            })
            .collect();
        let all = simulate(&lab, &jobs);
        let cells =
            characterise(&lab.engine, bench.pvt, bench.fo4, &circuit.netlist.kinds).unwrap();
        let model = GateModel::new(&circuit, bench.pvt.tech.loads, bench.fo4, &cells);
        let delay =
            Delay::run(&lab.engine, bench, &model, Effort::Standard, 1, &mut Evidence::default());
        assert_within(
            delay.slowest.unwrap().delay_s,
            all.iter().flat_map(|plain| plain.delays_s.clone()).fold(0.0, f64::max),
            0.03,
        );
        let energy = Energy::run(&lab.engine, bench, &model, 1).unwrap();
        assert_within(
            energy.per_transition_j,
            all.iter().map(|plain| plain.energy_j).sum::<f64>() / 256.0,
            0.15,
        );
    }
}

/// The slowest transition that the search finds: screened, retraced and with `shortcuts` off if
/// asked; and each output's delay in the whole circuit.
fn both_ways(
    lab: &Lab,
    circuit: &Circuit,
    off: bool,
    aided: bool,
    max_step_s: f64,
) -> (Vec<Arrival>, f64, Vec<f64>) {
    let bench = lab.bench(circuit);
    let cells = characterise(&lab.engine, bench.pvt, bench.fo4, &circuit.netlist.kinds).unwrap();
    let model = &GateModel::new(circuit, bench.pvt.tech.loads, bench.fo4, &cells);
    let found = search(model, 1);
    let candidate = found
        .iter()
        .filter_map(|kept| kept.first())
        .max_by(|a, b| a.predicted_s.total_cmp(&b.predicted_s))
        .unwrap();
    let arrival = |shortcuts: Shortcuts, others: &[usize]| {
        let propagations = [Propagation { bench, model, candidate, others, shortcuts }];
        measure(&lab.engine, "test", &propagations).remove(0).unwrap()
    };
    let mut arrivals = vec![arrival(Shortcuts::All, &[])];
    arrivals.push(if off {
        arrival(Shortcuts::Off, &[])
    } else {
        arrival(Shortcuts::Retrace(&arrivals[0].waves), &[])
    });
    arrivals
        .extend(off.then(|| arrival(Shortcuts::All, &Vec::from_iter(0..circuit.outputs.len()))));
    let mut job = plain_job(
        &bench,
        &candidate.transition,
        Timebase { max_step_s, stop_s: START_S + 1.25 * candidate.predicted_s },
    );
    if !aided {
        job.circuit = plain::unaided(&job.circuit);
    }
    let plain_s = simulate(lab, &[job]).remove(0).delays_s;
    (arrivals, plain_s[candidate.output], plain_s)
}

#[test]
fn slices_tuned_models_starting_values_and_long_steps_keep_the_delay() {
    let lab = Lab::new();
    for design in [Design::Paper, Design::Fast] {
        let (ours, plain_s, each_s) =
            both_ways(&lab, &lab.sorter(design, 4, 2), true, false, 0.4e-12);
        for arrival in ours[..2].iter() {
            assert_within(arrival.delay_s.unwrap(), plain_s, 0.01);
        }
        // One deck for all outputs. A picosecond is a quarter of a time step.
        for (ours_s, plain_s) in ours[2].others_s.iter().zip(each_s) {
            assert!(
                (ours_s.unwrap_or(0.0) - plain_s).abs() < 1e-12 + 0.01 * plain_s,
                "{ours_s:?} {plain_s:e}"
            );
        }
    }
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn a_network_in_stages_has_the_delay_of_the_whole() {
    let lab = Lab::new();
    let (ours, whole_s, _) = both_ways(&lab, &lab.sorter(Design::Paper, 4, 4), false, true, 2e-12);
    assert!(ours[0].stages >= 3, "a stage for each comparator on the way");
    assert_within(ours[0].delay_s.unwrap(), whole_s, 0.03);
    assert!(ours[1].gates < ours[0].gates / 2, "only the slowest paths are retraced");
    assert_within(ours[1].delay_s.unwrap(), whole_s, 0.01);
}

/// With an M on the select of `¬s·a + s·b + a·b`, only the last term can decide. Here it is slow.
#[test]
fn an_m_leaves_the_output_to_the_slow_consensus_term() {
    use crate::experiment::timing::with_m::WithM;
    use crate::netlist::{Builder, Spec};

    let mut builder = Builder::new("mux");
    let [s, a, b] = ["s", "a", "b"].map(|name| builder.input(name, None)[0]);
    let not_s = builder.cell("INV_X1", &[s]);
    let late = (0..6).fold(a, |net, _| builder.cell("INV_X1", &[net]));
    let terms = [[not_s, a], [s, b], [late, b]].map(|pins| builder.cell("NAND2_X1", &pins));
    let y = builder.cell("NAND3_X1", &terms);
    builder.output("y", None, vec![y]);
    let lab = Lab::new();
    let circuit =
        Circuit::new(lab.tech.map(&builder.finish()).unwrap(), Spec::Closure { max_m: 1 });
    let bench = lab.bench(&circuit);
    let cells = characterise(&lab.engine, bench.pvt, bench.fo4, &circuit.netlist.kinds).unwrap();
    let model = GateModel::new(&circuit, lab.tech.loads, bench.fo4, &cells);
    let mut evidence = Evidence::default();
    let stable = Delay::run(&lab.engine, bench, &model, Effort::Quick, 1, &mut evidence);
    let found = WithM::run(&lab.engine, bench, &model, &stable, Effort::Standard, 1, &mut evidence);
    assert!(evidence.doubts.is_empty(), "{:?}", evidence.doubts);

    // The long path alone, in a plain deck: `a` falls while `s` is 0 and `b` is 1.
    let long = Transition { before: vec![false, true, true], after: vec![false, false, true] };
    let time = Timebase { max_step_s: 1e-12, stop_s: 200e-12 };
    let long_s = simulate(&lab, &[plain_job(&bench, &long, time)])[0].delays_s[0];
    let found = found.unwrap();
    assert!(found.recording.input.contains('M'));
    assert!(
        found.delay_s > 0.7 * long_s && found.delay_s < 1.2 * long_s,
        "{:e} {long_s:e}",
        found.delay_s
    );
}

#[test]
fn the_delay_with_an_m_is_left_out_past_its_limit_with_a_note() {
    use crate::experiment::timing::with_m::{MAX_GATES, WithM};
    use crate::netlist::{Builder, Spec};
    let mut builder = Builder::new("long");
    let pins = ["a", "b"].map(|name| builder.input(name, None)[0]);
    let first = builder.cell("NAND2_X1", &pins);
    let last = (0..MAX_GATES).fold(first, |net, _| builder.cell("INV_X1", &[net]));
    builder.output("y", None, vec![last]);
    let lab = Lab::new();
    let circuit = Circuit::new(builder.finish(), Spec::Closure { max_m: 1 });
    let bench = lab.bench(&circuit);
    let mut evidence = Evidence::default();
    let cells = characterise(&lab.engine, bench.pvt, bench.fo4, &circuit.netlist.kinds).unwrap();
    let model = GateModel::new(&circuit, bench.pvt.tech.loads, bench.fo4, &cells);
    let stable = Delay {
        outputs: vec![],
        bound_s: 0.0,
        depth: 0,
        input_load_f: 0.0,
        screened: vec![],
        slowest: None,
    };
    assert!(
        WithM::run(&lab.engine, bench, &model, &stable, Effort::Quick, 1, &mut evidence).is_none()
    );
    assert!(evidence.notes[0].contains("over 1000 gates") && evidence.doubts.is_empty());
}

/// Above 100 gates, decks have fewer starting values and the energy fewer transitions.
#[test]
#[ignore = "slow, so left to .ci/run"]
fn a_larger_circuit_keeps_its_delay_and_energy() {
    let lab = Lab::new();
    let circuit = lab.sorter(Design::Paper, 6, 2);
    assert!(circuit.cells().len() > 100);
    let (ours, plain_s, _) = both_ways(&lab, &circuit, true, false, 1e-12);
    assert_within(ours[1].delay_s.unwrap(), plain_s, 0.01);
    let bench = lab.bench(&circuit);
    let mut rng = fastrand::Rng::with_seed(7);
    let mut random = || (0..12).map(|_| rng.bool()).collect();
    let time = Timebase { max_step_s: 4e-12, stop_s: START_S + 1.1 * plain_s };
    let jobs: Vec<Job> = (0..40)
        .map(|_| plain_job(&bench, &Transition { before: random(), after: random() }, time))
        .collect();
    let plain_j = simulate(&lab, &jobs).iter().map(|plain| plain.energy_j).sum::<f64>() / 40.0;
    let cells = characterise(&lab.engine, bench.pvt, bench.fo4, &circuit.netlist.kinds).unwrap();
    let model = GateModel::new(&circuit, bench.pvt.tech.loads, bench.fo4, &cells);
    let energy = Energy::run(&lab.engine, bench, &model, 1).unwrap();
    assert_eq!(energy.transitions, 2);
    assert_within(energy.per_transition_j, plain_j, 0.15);
}
