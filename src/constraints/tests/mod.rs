//! Tests of the SDC reader and of the timing model.

mod damaged;
mod opensta;
mod paths;
mod sandbox;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use tempfile::TempDir;

use super::sdc::Sdc;
use super::tcl::TclLimits;
use super::{Assumptions, Constraints, Timing};
use crate::input::InputError;
use crate::netlist::{self, Body, Chip, Kind, Master, Net, Purpose};

/// `i` reaches `r/D` on two paths and `j` on one. `r` feeds `u.r`, which feeds `o`.
const SMALL: &str = "
module inner(input c, d, output q); DFF r (.CK(c), .D(d), .Q(q)); endmodule
module top(input a, b, i, input [1:0] j, output o);
  BUF_X1 first (.A(i), .Z(x));
  AND2_X1 second (.A1(i), .A2(j[0]), .ZN(y));
  AND2_X1 both (.A1(x), .A2(y), .ZN(z));
  DFF r (.CK(a), .D(z), .Q(s));
  inner u (.c(a), .d(s), .q(o));
endmodule";
/// Under these, every path of [`SMALL`] is timed.
const ALL_TIMED: &str = "create_clock -name A -period 10 a
set_input_delay 1 -clock A {i j}
set_output_delay 1 -clock A o
";

/// The standard cells and a flip-flop.
fn library(name: &str) -> Result<Master, Option<String>> {
    let state = Purpose::State { bit: 0, inverted: false };
    let pins = [("CK", Purpose::Clock), ("D", Purpose::Data), ("Q", state)];
    match name {
        "DFF" => Ok(Master::new(name, Body::Register, pins)),
        _ => Kind::standard(name).map(|kind| Master::logic(vec![kind])).ok_or(None),
    }
}

/// A chip, and a folder for its files.
struct TestChip {
    folder: TempDir,
    chip: Chip,
}

/// A source and an endpoint, by name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    source: String,
    endpoint: String,
}

impl TestChip {
    fn new(verilog: &str) -> TestChip {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("design.v");
        std::fs::write(&path, verilog).unwrap();
        let chip = netlist::read(&path, Some("top"), &library);
        TestChip { chip: chip.unwrap_or_else(|error| panic!("{error}\n{verilog}")), folder }
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    fn read(&self, script: impl AsRef<[u8]>, limits: TclLimits) -> Result<Sdc, InputError> {
        Sdc::read(&self.write("design.sdc", script), &self.chip, &BTreeMap::new(), limits)
    }

    fn constraints(&self, script: &str) -> Constraints {
        let sdc = Some(self.write("design.sdc", script));
        let constraints = Constraints::new(&self.chip, &Assumptions { sdc, ..Default::default() });
        constraints.unwrap_or_else(|error| panic!("{error}\n{script}"))
    }

    /// For each pair with a path to a data pin or an output: whether it is timed.
    fn timed(&self, script: &str) -> BTreeMap<Pair, bool> {
        let chip = &self.chip;
        let constraints = self.constraints(script);
        assert!(constraints.are_complete(), "{:?}\n{script}", constraints.sdc.unsupported);
        let timing = Timing::new(chip, &constraints);
        let mut feeding: Vec<BTreeSet<Net>> =
            Net::first(chip.sources.len()).map(|net| BTreeSet::from([net])).collect();
        for gate in &chip.logic.gates {
            feeding.push(gate.inputs.iter().flat_map(|&net| feeding[net].clone()).collect());
        }
        let mut pairs = BTreeMap::new();
        for (at, endpoint) in chip.endpoints.iter().enumerate() {
            for &net in feeding[endpoint.net].iter().filter(|_| endpoint.purpose != Purpose::Clock)
            {
                let source = &chip.sources[net];
                let source = source.instance.map_or(&source.name, |it| &chip.instances[it].name);
                let pair = Pair { source: source.clone(), endpoint: endpoint.name.clone() };
                pairs.insert(pair, timing.is_timed(net, at));
            }
        }
        pairs
    }

    /// Such as `i>r/D r>o`.
    fn untimed(&self, script: &str) -> String {
        let untimed = self.timed(script).into_iter().filter(|(_, is_timed)| !is_timed);
        let names = untimed.map(|(Pair { source, endpoint }, _)| format!("{source}>{endpoint}"));
        names.collect::<Vec<_>>().join(" ")
    }
}
