//! The doubts of the cell layer that no cell of a test library raises.

use super::pulse::PulseTest;
use super::*;
use crate::experiment::fo4::Fo4;
use crate::experiment::tests::Lab;

fn multiplexer(lab: &Lab) -> &Kind {
    &lab.tech.library.cells.iter().find(|cell| cell.name == "MUX2_X1").unwrap().outputs[0]
}

#[test]
fn a_cell_that_gets_too_little_time_is_a_doubt() {
    let lab = Lab::new();
    let specimen = Specimen::nominal(lab.pvt(), multiplexer(&lab));
    let fo4 = Fo4::of(&lab.engine, lab.pvt()).unwrap();
    let doubts = |delay_s| {
        let results =
            PulseTest::run(&lab.engine, &PulseTest::all(&specimen, Fo4 { delay_s, ..fo4 }));
        results.into_iter().filter_map(Result::err).collect::<Vec<_>>()
    };
    assert!(doubts(fo4.delay_s).is_empty());
    assert!(doubts(fo4.delay_s / 1e3)[0].cause.contains("does not come to rest after an edge"));
}

#[test]
fn a_cell_without_a_unit_of_time_is_a_doubt() {
    let lab = Lab::new();
    let usages = [CellUsage::new(multiplexer(&lab), |_| true)];
    let contract = contracts(&lab.engine, &[CellCondition { pvt: lab.pvt(), fo4: None }], &usages)
        .remove(0)
        .remove(0);
    assert!(contract.findings.doubts[0].cause.contains("not tested under edges"));
}
