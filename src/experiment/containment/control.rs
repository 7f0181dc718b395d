//! The control: a small circuit that is known to fail. If the detectors miss it, they prove nothing.

use super::judge::{BenchTrial, observe};
use super::observation::Observation;
use super::plan;
use super::{Stimulus, Trial};
use crate::engine::Engine;
use crate::experiment::circuit::Circuit;
use crate::experiment::evidence::Doubt;
use crate::experiment::testbench::Testbench;
use crate::input::InputError;
use crate::logic::Trit;
use crate::netlist::{Builder, Net, Netlist, Spec};
use crate::tech::Technology;

/// Either is enough to build the control, so it fits any usable library.
const FAMILIES: [&str; 2] = ["NAND2_X1", "NOR2_X1"];

pub struct ControlExperiment {
    pub circuit: Circuit,
    /// A DC sweep, then edges.
    trials: [Trial; 2],
}

impl ControlExperiment {
    /// Both data inputs high, and M on the select.
    pub const INPUT: [Trit; 3] = [Trit::One, Trit::One, Trit::M];

    pub fn new(tech: &Technology) -> Result<ControlExperiment, InputError> {
        let [nand, nor] = FAMILIES.map(|gate| tech.map(&multiplexer(gate)));
        let circuit =
            Circuit::new(nand.or_else(|error| nor.or(Err(error)))?, Spec::Closure { max_m: 1 });
        Ok(ControlExperiment::on(circuit))
    }

    /// With any circuit as the control.
    pub fn on(circuit: Circuit) -> ControlExperiment {
        let sweep = plan::plotted_sweep(&circuit, &ControlExperiment::INPUT);
        let edges = Trial::on_slice(&circuit, &ControlExperiment::INPUT, Stimulus::Edges);
        let trials = [sweep, edges].map(|trial| Trial { record: true, ..trial });
        ControlExperiment { circuit, trials }
    }

    /// For each testbench, what the sweep and the edges saw, provided that both saw the failure.
    pub fn check(
        &self,
        engine: &Engine,
        benches: &[Testbench],
    ) -> Vec<Result<[Observation; 2], Doubt>> {
        let own: Vec<Testbench> = benches
            .iter()
            .map(|bench| Testbench { circuit: &self.circuit, variation: None, ..*bench })
            .collect();
        let trials = BenchTrial::each_on_each(&own, &self.trials);
        let seen = observe(engine, "control", &trials);
        let both = own.iter().zip(seen.chunks(2)).map(|(bench, seen)| {
            Ok([detected(bench, seen[0].clone()?)?, detected(bench, seen[1].clone()?)?])
        });
        both.collect()
    }
}

fn detected(bench: &Testbench, seen: Observation) -> Result<Observation, Doubt> {
    if seen.worst_output().is_some_and(|output| bench.conditions().violates(output.deviation_v)) {
        return Ok(seen);
    }
    let cause = format!(
        "the self-test failed: the known hazard of the control circuit, a multiplexer, did \
         not show under {}, so a hazard in this circuit could be missed too",
        seen.trial.stimulus.name()
    );
    Err(Doubt { cause, deck: seen.record.map(|record| record.deck) })
}

/// A multiplexer from `gate` and inverters, with its select behind two more so that only a refined
/// sweep finds the window. On equal data, `either` dips if the two product terms leave a gap and
/// `both` rises if they overlap: one of them fails, whatever the trip points.
fn multiplexer(gate: &str) -> Netlist {
    let mut builder = Builder::new("control");
    let [a, b, select] = ["a", "b", "select"].map(|name| builder.input(name, None)[0]);
    let not = |builder: &mut Builder, times: usize, net: Net| {
        (0..times).fold(net, |net, _| builder.cell("INV_X1", &[net]))
    };
    // De Morgan: a NAND makes an AND with an inverter after it, a NOR with inverters before it.
    let combine = |builder: &mut Builder, is_and: bool, pins: [Net; 2]| {
        let after = is_and == (gate == FAMILIES[0]);
        let pins = pins.map(|pin| not(builder, usize::from(!after), pin));
        let net = builder.cell(gate, &pins);
        not(builder, usize::from(after), net)
    };
    let select = not(&mut builder, 2, select);
    let inverse = not(&mut builder, 3, select);
    let terms = [[a, select], [b, inverse]].map(|pins| combine(&mut builder, true, pins));
    for (name, is_and) in [("either", false), ("both", true)] {
        let net = combine(&mut builder, is_and, terms);
        builder.output(name, None, vec![net]);
    }
    builder.finish()
}
