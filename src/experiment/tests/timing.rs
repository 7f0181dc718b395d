use super::*;
use crate::experiment::evidence::Evidence;
use crate::experiment::testbench::node;
use crate::experiment::timing::delay::Delay;
use crate::experiment::timing::energy::Energy;
use crate::experiment::timing::events::Transition;
use crate::experiment::timing::propagation::{Propagation, Shortcuts, measure};
use crate::experiment::timing::search::search;
use crate::experiment::timing::{GateModel, characterise};
use crate::experiment::{Effort, plain};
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

/// For each job, the delay of each output and the energy.
fn simulate(lab: &Lab, jobs: &[Job]) -> Vec<(Vec<f64>, f64)> {
    let results = lab.engine.run("plain", jobs, Clone::clone, |_, _, trace| {
        let delay = |name: &String| {
            trace.wave(name).crossings(0.5).next_back().map_or(0.0, |at| at - START_S)
        };
        let current = trace.wave(SUPPLY_CURRENT);
        (
            trace.names[..trace.names.len() - 1].iter().map(delay).collect(),
            -current.integral(0.0, current.end_s()),
        )
    });
    results.into_iter().map(Result::unwrap).collect()
}

fn assert_within(measured: f64, reference: f64, share: f64) {
    assert!((measured / reference - 1.0).abs() < share, "{measured:e} against {reference:e}");
}

#[test]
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
            all.iter().flat_map(|pair| pair.0.clone()).fold(0.0, f64::max),
            0.03,
        );
        let energy = Energy::run(&lab.engine, bench, &model, 1).unwrap();
        assert_within(
            energy.per_transition_j,
            all.iter().map(|pair| pair.1).sum::<f64>() / 256.0,
            0.15,
        );
    }
}

/// The slowest transition that the search finds, by each of `methods` and in the whole circuit.
fn both_ways(
    lab: &Lab,
    circuit: &Circuit,
    methods: &[Shortcuts],
    aided: bool,
    max_step_s: f64,
) -> (Vec<(f64, usize)>, f64) {
    let bench = lab.bench(circuit);
    let cells = characterise(&lab.engine, bench.pvt, bench.fo4, &circuit.netlist.kinds).unwrap();
    let model = &GateModel::new(circuit, bench.pvt.tech.loads, bench.fo4, &cells);
    let found = search(model, 1);
    let candidate = found
        .iter()
        .filter_map(|kept| kept.first())
        .max_by(|a, b| a.predicted_s.total_cmp(&b.predicted_s))
        .unwrap();
    let propagations: Vec<Propagation> = methods
        .iter()
        .map(|&shortcuts| Propagation { bench, model, candidate, shortcuts })
        .collect();
    let arrivals = measure(&lab.engine, "test", &propagations).into_iter().map(Result::unwrap);
    let mut job = plain_job(
        &bench,
        &candidate.transition,
        Timebase { max_step_s, stop_s: START_S + 1.25 * candidate.predicted_s },
    );
    if !aided {
        job.circuit = plain::unaided(&job.circuit);
    }
    (
        arrivals.map(|arrival| (arrival.delay_s.unwrap(), arrival.stages)).collect(),
        simulate(lab, &[job])[0].0[candidate.output],
    )
}

#[test]
fn slices_tuned_models_starting_values_and_long_steps_keep_the_delay() {
    let lab = Lab::new();
    for design in [Design::Paper, Design::Fast] {
        let (ours, plain_s) = both_ways(
            &lab,
            &lab.sorter(design, 4, 2),
            &[Shortcuts::All, Shortcuts::Off],
            false,
            0.4e-12,
        );
        ours.iter().for_each(|&(delay_s, _)| assert_within(delay_s, plain_s, 0.01));
    }
}

#[test]
fn a_network_in_stages_has_the_delay_of_the_whole() {
    let lab = Lab::new();
    let (ours, whole_s) =
        both_ways(&lab, &lab.sorter(Design::Paper, 4, 4), &[Shortcuts::All], true, 2e-12);
    assert!(ours[0].1 >= 3, "a stage for each comparator on the way");
    assert_within(ours[0].0, whole_s, 0.03);
}
