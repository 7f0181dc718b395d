//! One transition of a finding, in ngspice.

use super::pulse::{Passage, StrayPulse, passages, trail};
use super::receiver::{CLOCK_OFFSETS_FO4, Receiver};
use crate::engine::Engine;
use crate::experiment::cutout::{Cutout, Excitation, REGISTER_FO4, is_at_rest};
use crate::experiment::evidence::Doubt;
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::experiment::settling::run_until_settled;
use crate::experiment::testbench::WatchedDeck;
use crate::netlist::{Chip, Net};
use crate::spice::{Analysis, Job, Measure, Trace};
use crate::tech::Fidelity;

/// A transition with its circuit.
pub struct ReplayCircuit {
    pub excitation: Excitation,
    /// Whether it is the step of a trace in the other direction.
    pub is_reversed: bool,
    pub cutout: Cutout,
    /// The register that the pulse reaches, or why an upset cannot be told.
    pub receiver: Result<Receiver, String>,
}

/// One source against the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Skew {
    pub source: Net,
    /// Negative if the source is early. For a register, it is the clock that is skewed.
    pub late_s: f64,
}

/// One simulation: a circuit and a corner, by their indices, and a skew.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReplayPoint {
    pub circuit: usize,
    pub corner: usize,
    pub skew: Skew,
}

/// What the simulation of one point showed.
pub struct PulseResult {
    pub point: ReplayPoint,
    pub at_pin: StrayPulse,
    /// For each live net.
    pub passages: Vec<Passage>,
    /// Indices into the `passages`, from where the pulse arises to the endpoint.
    pub trail: Vec<usize>,
    /// Whether it is a runt no more, but a clock pulse as wide as the library asks for.
    pub is_legal: bool,
    /// The output of the register, if it is upset.
    pub upset_node: Option<String>,
    pub trace: Trace,
    pub deck: String,
}

#[derive(Clone, Copy)]
pub struct PulseSimulator<'a> {
    pub engine: &'a Engine<'a>,
    pub chip: &'a Chip,
    pub corners: &'a [Pvt<'a>],
    /// The speed of the first corner.
    pub fo4: Fo4,
    pub fidelity: Fidelity,
    /// From what width on a low pulse, and a high one, is no fault.
    pub legal_s: [Option<f64>; 2],
    pub circuits: &'a [ReplayCircuit],
    /// The first line of each deck.
    pub title: &'a str,
}

/// A point, with the clock edges of its receiver.
struct ClockedPoint {
    point: ReplayPoint,
    /// The edges that sample a data pin.
    clocks_s: Vec<f64>,
}

impl PulseResult {
    /// Whether a pulse that should not be there passes half the supply at the pin.
    pub fn arrives(&self) -> bool {
        self.at_pin.is_full() && !self.is_legal
    }

    pub fn origin(&self) -> &Passage {
        &self.passages[self.trail[0]]
    }

    /// The last net of the trail on which the pulse passes half the supply.
    pub fn last_full(&self) -> Option<&Passage> {
        self.trail.iter().map(|&place| &self.passages[place]).rfind(|it| it.pulse.is_full())
    }

    /// The first net after the last one that the pulse passes half the supply on, if it dies there.
    pub fn swallowed_at(&self) -> Option<&Passage> {
        let last = self.trail.iter().rposition(|&it| self.passages[it].pulse.is_full())?;
        Some(&self.passages[*self.trail.get(last + 1)?])
    }
}

impl PulseSimulator<'_> {
    fn receiver(&self, clocked: &ClockedPoint) -> Option<&Receiver> {
        self.circuits[clocked.point.circuit].receiver.as_ref().ok()
    }

    fn job(&self, clocked: &ClockedPoint, stretch: f64) -> Job {
        let ReplayPoint { circuit, corner, skew } = clocked.point;
        let fo4 = self.fo4;
        let cutout = &self.circuits[circuit].cutout;
        let pvt = self.corners[corner];
        let late_s = |source: Net| {
            if source == skew.source { skew.late_s.max(0.0) } else { (-skew.late_s).max(0.0) }
        };
        let WatchedDeck { mut deck, mut watch } = cutout.deck(pvt, fo4, self.fidelity, late_s);
        if let Some(receiver) = self.receiver(clocked) {
            watch.extend(receiver.place(&mut deck, pvt, fo4, &cutout.pin_node, &clocked.clocks_s));
        }
        let last_edge_s = Cutout::start_s(fo4) + skew.late_s.abs();
        let arrival_s = last_edge_s + stretch * cutout.transit_s(fo4);
        let receiving_s = stretch * REGISTER_FO4 * fo4.delay_s;
        let stop_s = clocked.clocks_s.iter().copied().fold(arrival_s, f64::max) + receiving_s;
        deck.finish(Analysis::Transient(fo4.timebase(stop_s)), watch)
    }

    fn deck(&self, point: ReplayPoint, job: &Job, pulse: Option<StrayPulse>) -> String {
        let cutout = &self.circuits[point.circuit].cutout;
        let pvt = self.corners[point.corner];
        let mut notes = vec![self.title.to_string(), pvt.describe()];
        notes.extend(cutout.legend(self.chip));
        notes.push(format!("{} is the endpoint.", cutout.pin_node));
        let target = cutout.target();
        let measure = pulse.map(|pulse| Measure::Pulse {
            node: cutout.pin_node.clone(),
            vdd_v: pvt.conditions.vdd_v,
            rest: (target.before == target.after).then_some(target.before),
            crossing: pulse.crossing,
        });
        job.standalone(&notes, measure.as_ref())
    }

    /// `None` if it has not come to rest.
    fn read(
        &self,
        clocked: &ClockedPoint,
        job: &Job,
        trace: &Trace,
    ) -> Option<Result<PulseResult, Doubt>> {
        let point = clocked.point;
        let cutout = &self.circuits[point.circuit].cutout;
        let pvt = self.corners[point.corner];
        if !is_at_rest(trace, pvt, self.fo4) {
            return None;
        }
        let conditions = pvt.conditions;
        for net in &cutout.nets {
            let volts = trace.column(&net.node);
            let ends_well =
                cutout.clocks_itself || conditions.in_band(volts[volts.len() - 1], net.after);
            if !conditions.in_band(volts[0], net.before) || !ends_well {
                let name = self.chip.net_name(net.net);
                let cause = format!("{name} does not begin and end as the logic says");
                return Some(Err(Doubt { cause, deck: Some(self.deck(point, job, None)) }));
            }
        }
        let at_pin =
            StrayPulse::of(&trace.wave(&cutout.pin_node), cutout.target(), conditions.vdd_v);
        let passages = passages(cutout, trace, conditions.vdd_v);
        let least_s = self.legal_s[usize::from(at_pin.is_high)];
        let is_legal = least_s.is_some_and(|least_s| at_pin.width_s >= least_s);
        let receiver = if is_legal { None } else { self.receiver(clocked) };
        Some(Ok(PulseResult {
            point,
            at_pin,
            trail: trail(cutout, &passages, conditions),
            passages,
            upset_node: receiver.and_then(|it| it.upset_node(trace, pvt, &clocked.clocks_s)),
            is_legal,
            trace: trace.clone(),
            deck: self.deck(point, job, Some(at_pin)),
        }))
    }

    fn run(&self, all_clocked: &[ClockedPoint]) -> Vec<Result<PulseResult, Doubt>> {
        let results = run_until_settled(
            self.engine,
            "endpoint",
            all_clocked,
            |clocked, stretch| self.job(clocked, stretch),
            |clocked, _, job, trace| self.read(clocked, job, trace),
        );
        let unsettled = || Err(Doubt::new("the circuit does not come to rest"));
        results.into_iter().map(|result| result?.unwrap_or_else(unsettled)).collect()
    }

    /// The same point again with its register clocked, if its pulse is on a data pin and did no harm yet.
    fn sampled(&self, result: &PulseResult, offsets_fo4: &[f64]) -> Option<ClockedPoint> {
        let PulseResult { point, at_pin, upset_node, .. } = result;
        let is_open = self.circuits[point.circuit].receiver.as_ref().ok()?.needs_clock()
            && at_pin.leaves_band(self.corners[point.corner].conditions)
            && upset_node.is_none();
        let clocks_s = offsets_fo4.iter().map(|offset| at_pin.peak_s + offset * self.fo4.delay_s);
        is_open.then(|| ClockedPoint { point: *point, clocks_s: clocks_s.collect() })
    }

    pub fn simulate(&self, points: &[ReplayPoint]) -> Vec<Result<PulseResult, Doubt>> {
        let all_clocked: Vec<ClockedPoint> =
            points.iter().map(|&point| ClockedPoint { point, clocks_s: Vec::new() }).collect();
        let mut results = self.run(&all_clocked);
        for offsets_fo4 in CLOCK_OFFSETS_FO4 {
            let again = |(index, result): (usize, &Result<PulseResult, Doubt>)| {
                Some((index, self.sampled(result.as_ref().ok()?, offsets_fo4)?))
            };
            let (indices, all_clocked): (Vec<usize>, Vec<ClockedPoint>) =
                results.iter().enumerate().filter_map(again).unzip();
            for (index, result) in indices.into_iter().zip(self.run(&all_clocked)) {
                results[index] = result;
            }
        }
        results
    }
}
