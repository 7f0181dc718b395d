//! The noise layer's parts. `tests/noise` holds its verdicts against plain ngspice.

use super::containment::{plain_deviation_v, see};
use super::*;
use crate::experiment::containment::noise::{Noise, NoiseScope, NoiseStatus, Reachable};
use crate::experiment::containment::{EdgeSchedule, Stimulus, Trial};
use crate::logic::trits;
use crate::netlist::{Builder, BusRange, Spec};
use crate::proof;

fn estimated(lab: &Lab, bench: Testbench, unit: &Circuit) -> Noise {
    let reachable = Reachable::new(unit, &proof::cover(&unit.netlist, &unit.spec, 1));
    let scope = NoiseScope { measured: 0, is_thorough: false };
    Noise::run(&lab.engine, &[bench], &reachable, scope).remove(0)
}

#[test]
fn an_estimate_waits_for_a_slow_cell_and_in_the_end_is_a_doubt() {
    let choice =
        Choice { cells: vec!["tests/cases/verdicts/delayed.sp".into()], ..Choice::default() };
    let lab = Lab { tech: Technology::load(&choice).unwrap(), ..Lab::new() };
    let kind = |name| &lab.tech.library.cell(name).unwrap().outputs[0];
    let mut builder = Builder::new("late");
    let [low, moving] = ["low", "moving"].map(|name| builder.input(name, None)[0]);
    let weak = builder.gate(kind("INV"), &[low], None);
    let output = builder.gate(kind("LATE"), &[weak, moving], None);
    builder.output("y", None, vec![output]);
    let circuit = Circuit::new(builder.finish(), Spec::Closure { max_m: 1 });
    let bench = lab.bench(&circuit);
    let whole = Trial::on_slice(&circuit, &trits("0M"), Stimulus::Edges).in_full(&circuit);
    let whole_v = see(&lab, bench, whole).deviation_v();
    let nets = estimated(&lab, bench, &circuit).nets;
    let estimate_v = nets.iter().find(|noise| noise.net == weak).unwrap().estimate_v;
    assert!(whole_v > 0.03 && estimate_v > whole_v, "{estimate_v} against {whole_v}");
    let hurried = Fo4 { delay_s: bench.fo4.delay_s / 16.0, ..bench.fo4 };
    let noise = estimated(&lab, Testbench { fo4: hurried, ..bench }, &circuit);
    assert!(noise.nets.is_empty());
    assert!(noise.evidence.doubts[0].cause.contains("LATE: it does not come to rest"));
}

#[test]
fn an_absent_reader_weighs_as_much_as_its_own_pin() {
    let mut builder = Builder::new("loaded");
    let [low, moving] = ["low", "moving"].map(|name| builder.input(name, None)[0]);
    let weak = builder.cell("INV_X1", &[low]);
    let mut outputs = vec![builder.cell("NAND2_X4", &[weak, moving])];
    outputs.extend((0..4).map(|_| builder.cell("INV_X4", &[weak])));
    builder.output("y", Some(BusRange::descending(5)), outputs);
    let lab = Lab::new();
    let circuit = Circuit::new(builder.finish(), Spec::Closure { max_m: 1 });
    let bench = lab.bench(&circuit);
    let slice =
        Trial::on_slice(&circuit, &trits("0M"), Stimulus::SharpEdges(EdgeSchedule::skewed(1)));
    assert_eq!(slice.gates.len(), 2);
    let plain_v = plain_deviation_v(&lab, &bench, &slice);
    let sliced_v = see(&lab, bench, slice).deviation_v();
    assert!((0.9..1.3).contains(&(sliced_v / plain_v)), "{sliced_v} against {plain_v}");
}

/// A comparator's output feeds the pins of the next one, which its own load does not show.
#[test]
fn a_network_has_the_estimates_of_its_own_wiring() {
    let lab = Lab::new();
    let [unit, network] = [2, 3].map(|channels| lab.sorter(Design::Paper, 2, channels));
    let reachable = Reachable::new(&unit, &proof::cover(&unit.netlist, &unit.spec, 1));
    for entry in proof::cover(&network.netlist, &network.spec, 1).inputs {
        assert!(entry.situations.iter().all(|it| reachable.of(it.gate).contains(&it.pattern)));
    }
    let [alone, joined] = [&unit, &network].map(|it| estimated(&lab, lab.bench(it), &unit).nets);
    assert_eq!(joined.len(), 3 * alone.len());
    assert!(joined.iter().all(|noise| noise.status == NoiseStatus::Cleared));
    let estimate_v = |nets: &[crate::experiment::containment::noise::NetNoise], gate: usize| {
        let first = nets.iter().map(|noise| noise.net).min().unwrap();
        nets.iter().find(|noise| noise.net == first + gate).unwrap().estimate_v
    };
    let output = unit.netlist.driver(unit.outputs[1]).unwrap().index();
    assert!(estimate_v(&joined, output) > 2.0 * estimate_v(&alone, output));
}
