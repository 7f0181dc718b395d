//! A circuit behind its register: a flip-flop on each input, and a load on each output.

use super::register::{Clocking, DATA, WorkingFlipFlop, rail};
use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::settling::run_until_settled;
use crate::experiment::testbench::{Testbench, WatchedDeck, node};
use crate::experiment::timing::events::Transition;
use crate::experiment::timing::search::SlowCandidate;
use crate::netlist::{GateId, Net};
use crate::spice::{Analysis, Job, Measure, Trace};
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
    /// `late`, which is left to the caller. The nodes to watch are the inner ones of that flip-flop.
    pub fn wire(
        &self,
        gates: &[GateId],
        transition: &Transition,
        late: Option<Net>,
        clocking: Clocking,
    ) -> WatchedDeck<'a> {
        let register = self.register;
        let circuit = self.bench.circuit;
        let rest = circuit.levels(&transition.before);
        let boundary = self.bench.boundary(gates).into_iter();
        let is_whole = gates.len() == circuit.cells().len();
        let inputs: Vec<Net> = boundary
            .filter(|&net| circuit.netlist.driver(net).is_none() && (is_whole || Some(net) == late))
            .collect();
        let mut deck = self.bench.wire(gates, &rest, &inputs, Fidelity::Exact, None);
        register.clock(&mut deck, clocking);
        let mut nodes = Vec::new();
        for net in inputs {
            // `shows` is its own inverse.
            let [before, after] =
                [&transition.before, &transition.after].map(|it| register.shows(it[net]));
            let is_late = Some(net) == late;
            let data = if is_late { DATA } else { rail(after) };
            let level = if is_late { before } else { after };
            let instance = register.holding(&mut deck, data, level, &node(net), before);
            deck.capacitor(&node(net), circuit.wire_f(net, self.bench.pvt.tech.loads));
            if is_late {
                nodes = register.inner_nodes(&instance);
            }
        }
        WatchedDeck { deck, watch: nodes }
    }

    /// The latency of the slowest of `candidates`.
    pub fn latency(
        &self,
        engine: &Engine,
        candidates: &[&SlowCandidate],
    ) -> Result<Latency, Doubt> {
        let results = run_until_settled(
            engine,
            "behind the register",
            candidates,
            |candidate, stretch| self.job(candidate, stretch),
            |candidate, _, job, trace| self.read(candidate, job, trace),
        );
        let unsettled = || Doubt::new("the circuit does not come to rest behind its register");
        let all: Vec<Latency> =
            results.into_iter().map(|it| it?.ok_or_else(unsettled)).collect::<Result<_, _>>()?;
        let slowest = all.into_iter().max_by(|a, b| a.latency_s.total_cmp(&b.latency_s));
        slowest.filter(|it| it.latency_s > 0.0).ok_or_else(|| Doubt::new("no output switches"))
    }

    fn clocking(&self) -> Clocking {
        Clocking { edge_s: self.bench.fo4.edge_s(), width_s: None }
    }

    fn job(&self, candidate: &SlowCandidate, stretch: f64) -> Job {
        let circuit = self.bench.circuit;
        let WatchedDeck { deck, .. } =
            self.wire(&circuit.cells(), &candidate.transition, None, self.clocking());
        let allowed_s = stretch * SLACK * (self.register.delay_s() + candidate.predicted_s);
        let time = self.bench.fo4.timebase(self.clocking().edge_s + allowed_s);
        deck.finish(Analysis::Transient(time), circuit.outputs.iter().map(|&it| node(it)).collect())
    }

    fn read(&self, candidate: &SlowCandidate, job: &Job, trace: &Trace) -> Option<Latency> {
        let circuit = self.bench.circuit;
        let conditions = self.bench.conditions();
        let start_s = self.clocking().edge_s;
        let level_v = conditions.vdd_v / 2.0;
        let values = circuit.levels(&candidate.transition.after);
        let mut last_s = start_s;
        let mut last_net = circuit.outputs[0];
        for &net in &circuit.outputs {
            let wave = trace.wave(&node(net));
            if !conditions.in_band(wave.at(wave.end_s()), values[net]) {
                return None;
            }
            if let Some(at_s) = wave.crossings(level_v).rfind(|&at_s| at_s > last_s) {
                last_s = at_s;
                last_net = net;
            }
        }
        let title = format!(
            "From the clock to {} on {}",
            circuit.netlist.net_name(last_net),
            candidate.transition.spell(&circuit.netlist)
        );
        let measure = Measure::Delay { start_s, node: node(last_net), level_v };
        let deck = job.standalone(&self.bench.notes(title, &circuit.cells()), Some(&measure));
        Some(Latency { latency_s: last_s - start_s, deck })
    }
}
