//! A circuit behind its register: a flip-flop on each input, and a load on each output.

use super::register::{Clocking, DATA, WorkingFlipFlop, rail};
use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::fo4::until_settled;
use crate::experiment::testbench::{Testbench, node};
use crate::experiment::timing::events::Transition;
use crate::experiment::timing::search::SlowCandidate;
use crate::netlist::{GateId, Net};
use crate::spice::{Analysis, Deck, Job, Measure, Trace};
use crate::tech::Fidelity;

/// Time allowed, as a multiple of the delays of flip-flop and circuit.
const SLACK: f64 = 1.6;

#[derive(Clone, Copy)]
pub struct Registered<'a> {
    pub register: &'a WorkingFlipFlop<'a>,
    pub bench: Testbench<'a>,
}

/// From the clock's edge to an output's last crossing of half the supply.
#[derive(Clone, Debug)]
pub struct Latency {
    pub latency_s: f64,
    pub deck: String,
}

impl<'a> Registered<'a> {
    /// `gates`, and a flip-flop on each input that they read. The data is steady, but for that of
    /// `late`, which is left to the caller. Also gives the inner nodes of that flip-flop.
    pub fn wire(
        &self,
        gates: &[GateId],
        transition: &Transition,
        late: Option<Net>,
        clocking: Clocking,
    ) -> (Deck<'a>, Vec<String>) {
        let register = self.register;
        let circuit = self.bench.circuit;
        let rest = circuit
            .resolved(&transition.before.iter().map(|&it| it.into()).collect::<Vec<_>>(), |_| {
                false
            });
        let boundary = self.bench.boundary(gates).into_iter();
        let is_whole = gates.len() == circuit.cells().len();
        let inputs: Vec<Net> = boundary
            .filter(|&net| circuit.netlist.driver(net).is_none() && (is_whole || Some(net) == late))
            .collect();
        let mut deck = self.bench.wire(gates, &rest, &inputs, Fidelity::Exact);
        register.clock(&mut deck, clocking);
        let mut nodes = Vec::new();
        for net in inputs {
            // `shows` is its own inverse.
            let [before, after] =
                [&transition.before, &transition.after].map(|it| register.shows(it[net]));
            let (data, level) =
                if Some(net) == late { (DATA, before) } else { (rail(after), after) };
            let instance = register.holding(&mut deck, data, level, &node(net), before);
            deck.capacitor(&node(net), circuit.wire_f(net, self.bench.pvt.tech.loads));
            if Some(net) == late {
                nodes = register.inner_nodes(&instance);
            }
        }
        (deck, nodes)
    }

    /// That of the slowest of `candidates`.
    pub fn latency(
        &self,
        engine: &Engine,
        candidates: &[&SlowCandidate],
    ) -> Result<Latency, Doubt> {
        let round = |open: &[&&SlowCandidate], stretch: f64| {
            engine.run(
                "behind the register",
                open,
                |candidate| self.job(candidate, stretch),
                |candidate, job, trace| self.read(candidate, job, trace),
            )
        };
        let results = until_settled(candidates, round, |result| !matches!(result, Ok(None)));
        let restless = || Doubt::new("the circuit does not come to rest behind its register");
        let all: Vec<Latency> =
            results.into_iter().map(|it| it?.ok_or_else(restless)).collect::<Result<_, _>>()?;
        let slowest = all.into_iter().max_by(|a, b| a.latency_s.total_cmp(&b.latency_s));
        slowest.filter(|it| it.latency_s > 0.0).ok_or_else(|| Doubt::new("no output switches"))
    }

    fn clocking(&self) -> Clocking {
        Clocking { edge_s: self.bench.fo4.edge_s(), width_s: None }
    }

    fn job(&self, candidate: &SlowCandidate, stretch: f64) -> Job {
        let circuit = self.bench.circuit;
        let (deck, _) = self.wire(&circuit.cells(), &candidate.transition, None, self.clocking());
        let allowed_s = stretch * SLACK * (self.register.delay_s() + candidate.predicted_s);
        let time = self.bench.fo4.timebase(self.clocking().edge_s + allowed_s);
        deck.finish(Analysis::Transient(time), circuit.outputs.iter().map(|&it| node(it)).collect())
    }

    fn read(&self, candidate: &SlowCandidate, job: &Job, trace: &Trace) -> Option<Latency> {
        let circuit = self.bench.circuit;
        let conditions = self.bench.conditions();
        let start_s = self.clocking().edge_s;
        let level_v = conditions.vdd_v / 2.0;
        let after: Vec<_> = candidate.transition.after.iter().map(|&it| it.into()).collect();
        let values = circuit.resolved(&after, |_| false);
        let mut last = (start_s, circuit.outputs[0]);
        for &net in &circuit.outputs {
            let wave = trace.wave(&node(net));
            if !conditions.in_band(wave.at(wave.end_s()), values[net]) {
                return None;
            }
            last =
                wave.crossings(level_v).rfind(|&at_s| at_s > last.0).map_or(last, |it| (it, net));
        }
        let title = format!(
            "From the clock to {} on {}",
            circuit.netlist.net_name(last.1),
            candidate.transition.spell(&circuit.netlist)
        );
        let measure = Measure::Delay { start_s, node: node(last.1), level_v };
        let deck = job.standalone(&self.bench.notes(title, &circuit.cells()), Some(&measure));
        Some(Latency { latency_s: last.0 - start_s, deck })
    }
}
