//! The experiments on real ngspice.

mod containment;
mod noise;
mod plain;
mod shortcuts;
mod timing;

use super::circuit::Circuit;
use super::fo4::Fo4;
use super::pvt::Pvt;
use super::subject::{Recipe, Subject};
use super::testbench::Testbench;
use crate::design::{Design, Objective};
use crate::engine::Engine;
use crate::spice::Conditions;
use crate::tech::{Choice, Technology};

pub struct Lab {
    pub engine: Engine<'static>,
    pub tech: Technology,
}

impl Lab {
    pub fn new() -> Lab {
        Lab {
            engine: crate::engine::tests::engine(),
            tech: Technology::load(&Choice::default()).unwrap(),
        }
    }

    pub fn pvt(&self) -> Pvt<'_> {
        Pvt { tech: &self.tech, conditions: Conditions { vdd_v: 1.0, temp_c: 27.0, band: 0.2 } }
    }

    fn sorter(&self, design: Design, bits: usize, channels: usize) -> Circuit {
        let recipe = Recipe { design, bits, prefix: None, channels, objective: Objective::Size };
        Subject::generate(&self.tech, recipe).unwrap().circuit
    }

    fn bench<'a>(&'a self, circuit: &'a Circuit) -> Testbench<'a> {
        let fo4 = Fo4::of(&self.engine, self.pvt()).unwrap();
        Testbench { pvt: self.pvt(), fo4, circuit, variation: None }
    }
}

#[test]
fn areas_are_the_published_ones() {
    let lab = Lab::new();
    for (bits, channels, quoted_um2) in
        [(2, 2, 17.486), (4, 2, 73.752), (8, 2, 227.29), (16, 2, 548.016), (8, 7, 3636.08)]
    {
        let area = super::area::Area::of(lab.pvt(), &lab.sorter(Design::Paper, bits, channels));
        assert!(
            (area.placed_um2() / quoted_um2 - 1.0).abs() < 0.005,
            "{bits} bits: {}",
            area.placed_um2()
        );
    }
}
