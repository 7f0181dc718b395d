use fastrand::Rng;

use super::*;
use crate::logic::Trit;
use crate::netlist::{BusRange, Netlist};

fn netlist_of(inputs: i64, body: impl FnOnce(&mut Builder) -> Vec<Net>) -> Netlist {
    let mut builder = Builder::new("test");
    builder.input("x", Some(BusRange { first: 0, last: inputs - 1 }));
    let outputs = body(&mut builder);
    builder.output("y", None, outputs);
    builder.finish()
}

fn outputs(netlist: &Netlist, input: &[Trit]) -> Vec<Trit> {
    let values = netlist.evaluate(input);
    netlist.output_nets().iter().map(|&net| values[net]).collect()
}

#[test]
fn any_choices_keep_the_ternary_value_of_a_random_formula() {
    let mut random = Rng::with_seed(1);
    for _ in 0..20 {
        // Each signal beside the net that computes it from plain ANDs and inverters.
        let mut graph = LogicGraph::new();
        let mut signals: Vec<_> = (0..4).map(|net| (graph.input(), Net::new(net))).collect();
        let plain = netlist_of(4, |builder| {
            for _ in 0..15 {
                let [(a, a_net), (b, b_net)] =
                    [(); 2].map(|_| signals[random.usize(..signals.len())]);
                let and = graph.and(a, b);
                let and_net = builder.cell("AND2_X1", &[a_net, b_net]);
                signals.push((and, and_net));
                signals.push((!and, builder.cell("INV_X1", &[and_net])));
            }
            signals[24..].iter().map(|&(_, net)| net).collect()
        });
        let results: Vec<_> = signals[24..].iter().map(|&(signal, _)| signal).collect();
        let mut plan = StagePlan::new(&graph, &results, Palette::Standard);
        for _ in 0..100 {
            plan.update();
            let mapped = netlist_of(4, |builder| build(builder, &plan));
            let input = [(); 4].map(|_| Trit::ALL[random.usize(..3)]);
            assert_eq!(outputs(&mapped, &input), outputs(&plain, &input));
            let stages = plan.stages.clone();
            search::change(&mut plan, &stages, &mut random);
        }
    }
}

#[test]
fn every_fused_cell_keeps_each_stable_value_of_its_stages() {
    let mut graph = LogicGraph::new();
    let [s, a, b, c] = [(); 4].map(|_| graph.input());
    let first = graph.and_or([a, b], c);
    let mut results = graph.multiplexers(s, a, b).to_vec();
    results.extend([graph.and_or([s, !a], !first), graph.and(b, c)]);
    let mut random = Rng::with_seed(1);
    let mut seen = std::collections::BTreeSet::new();
    for result in results.into_iter().flat_map(|result| [[result], [!result]]) {
        let mut fused = StagePlan::new(&graph, &result, Palette::Fused);
        let mut plain = StagePlan::new(&graph, &result, Palette::Standard);
        plain.update();
        let plain = netlist_of(4, |builder| build(builder, &plain));
        for _ in 0..300 {
            fused.update();
            let netlist = netlist_of(4, |builder| build(builder, &fused));
            seen.extend(netlist.kinds.iter().map(|kind| kind.name.clone()));
            for _ in 0..10 {
                let input = [(); 4].map(|_| Trit::ALL[random.usize(..3)]);
                let [due, got] = [&plain, &netlist].map(|it| outputs(it, &input)[0]);
                assert!(due == got || due == Trit::M, "{input:?} {netlist:?}");
            }
            let stages = fused.stages.clone();
            search::change(&mut fused, &stages, &mut random);
        }
    }
    for cell in
        "AND2_X1 OR2_X1 AO22_X1 OA22_X1 MUXI2_X1 MUXI2_X0P5 SELAO_X0P5 SELOA_X0P5".split(' ')
    {
        assert!(seen.contains(cell), "{cell} is not among {seen:?}");
    }
}

#[test]
fn a_heavy_load_gets_strong_drivers_only_in_haste() {
    let mut graph = LogicGraph::new();
    let [a, b] = [(); 2].map(|_| graph.input());
    let results = [graph.and(a, b); 100];
    let cells = |delay_weight| {
        let netlist = netlist_of(2, |builder| {
            synthesize(builder, &graph, &results, Palette::Standard, delay_weight)
        });
        netlist.gates.indices().map(|gate| netlist.kind_of(gate).name.clone()).collect::<Vec<_>>()
    };
    assert!(cells(0.0).iter().all(|name| name.ends_with("_X1")), "{:?}", cells(0.0));
    assert!(cells(4.0).iter().filter(|name| *name == "INV_X8").count() > 1, "{:?}", cells(4.0));
}
