//! Plays what `check` found on an endpoint, with the chip's own registers, loads and wires.
//!
//! This can confirm a finding and never clear one: it tries a few corners and skews of one transition.

pub mod finding;
pub mod pulse;
pub mod receiver;
pub mod simulate;

use std::cmp::Ordering;
use std::collections::BTreeSet;

use super::Effort;
use super::cutout::wiring::Wiring;
use super::cutout::{Cutout, Excitation, Surroundings};
use super::evidence::{Evidence, Layer, Witness};
use super::fo4::Fo4;
use super::pvt::Pvt;
use crate::cdc::Rule;
use crate::engine::Engine;
use crate::netlist::{Net, Notes};
use crate::tech::Fidelity;
use finding::PulseFinding;
use receiver::Receiver;
use simulate::{PulseResult, PulseSimulator, ReplayCircuit, ReplayPoint, Skew};

/// In fan-out-of-four delays, either way. They end once one outlasts the whole path.
const SKEWS_FO4: [f64; 5] = [1.0, 3.0, 9.0, 27.0, 81.0];
const SKEW_GROWTH: f64 = 3.0;
/// Between registers alone, the skew is that of a clock tree, and this is far more than any has.
const MAX_CLOCK_SKEW_FO4: f64 = 9.0;
/// Of more than two sources, so many are skewed in turn.
const MAX_SKEWED: usize = 4;
/// How often the step is halved between a skew that upsets and the next that does not.
const HALVINGS: usize = 3;

/// One finding, and all that was simulated of it.
pub struct SiliconReplay {
    pub pulse_finding: PulseFinding,
    pub circuits: Vec<ReplayCircuit>,
    /// The worst first. Never empty.
    pub results: Vec<PulseResult>,
    /// The same without the chip's loads, which shows how much it owes to them. Only where the
    /// pulse arises nowhere with them.
    pub bare: Option<Box<SiliconReplay>>,
    /// Of the receiving pin: low, and high.
    pub min_pulse_s: [Option<f64>; 2],
}

pub struct Replays<'a> {
    pub wiring: &'a Wiring<'a>,
    pub corners: &'a [Pvt<'a>],
    pub fo4: Option<Fo4>,
    /// The worst first.
    pub replays: Vec<SiliconReplay>,
    pub simulator: String,
    /// A witness for each finding, played or not.
    pub evidence: Evidence,
}

pub struct ReplayPlan<'a> {
    pub wiring: &'a Wiring<'a>,
    pub corners: &'a [Pvt<'a>],
    pub effort: Effort,
}

/// The greater is the worse. Of two that get through, it is the one that needs less skew, or for a
/// runt the narrower.
fn by_harm(is_runt: bool, a: &PulseResult, b: &PulseResult) -> Ordering {
    let reach = |it: &PulseResult| (it.upset_node.is_some(), it.arrives(), it.is_legal);
    let less_skew = || b.point.skew.late_s.abs().total_cmp(&a.point.skew.late_s.abs());
    let wider = || a.at_pin.width_s.total_cmp(&b.at_pin.width_s);
    let gates_passed = |it: &PulseResult| {
        it.trail.iter().filter(|&&place| it.passages[place].pulse.is_full()).count()
    };
    let swing_v = |it: &PulseResult| {
        it.trail.iter().map(|&place| it.passages[place].pulse.swing_v).sum::<f64>()
    };
    reach(a).cmp(&reach(b)).then_with(|| match a.upset_node.is_some() || a.at_pin.is_full() {
        true if is_runt => wider().reverse(),
        true => less_skew().then_with(wider),
        false => gates_passed(a).cmp(&gates_passed(b)).then(swing_v(a).total_cmp(&swing_v(b))),
    })
}

impl SiliconReplay {
    pub fn worst(&self) -> &PulseResult {
        &self.results[0]
    }

    pub fn worst_at(&self, corner: usize) -> Option<&PulseResult> {
        self.results.iter().find(|result| result.point.corner == corner)
    }

    /// The worst without skew, if the worst of all has some.
    pub fn unskewed(&self) -> Option<&PulseResult> {
        let is_unskewed = |result: &&PulseResult| result.point.skew.late_s == 0.0;
        self.results.iter().find(is_unskewed).filter(|_| !is_unskewed(&self.worst()))
    }

    pub fn circuit(&self, result: &PulseResult) -> &ReplayCircuit {
        &self.circuits[result.point.circuit]
    }

    /// Or why it cannot be told.
    pub fn upsets(&self, result: &PulseResult) -> Result<bool, &str> {
        match &self.circuit(result).receiver {
            Ok(_) => Ok(result.upset_node.is_some()),
            Err(reason) => Err(reason),
        }
    }

    pub fn min_width_s(&self, result: &PulseResult) -> Option<f64> {
        self.min_pulse_s[usize::from(result.at_pin.is_high)]
    }

    /// How many transitions were played.
    pub fn transitions(&self) -> usize {
        self.results.iter().map(|result| result.point.circuit).collect::<BTreeSet<usize>>().len()
    }

    /// The greatest that was tried.
    pub fn skew_s(&self) -> f64 {
        self.results.iter().map(|it| it.point.skew.late_s.abs()).fold(0.0, f64::max)
    }
}

/// In rounds of growing size, first none.
fn skews(cutout: &Cutout, fo4: Fo4) -> Vec<Vec<Skew>> {
    let sources: Vec<Net> = cutout.sources();
    let skewed = if sources.len() > 2 { MAX_SKEWED } else { sources.len() - 1 };
    let round = |late_s: f64| {
        let either_way = |&source: &Net| [late_s, -late_s].map(|late_s| Skew { source, late_s });
        sources.iter().take(skewed).flat_map(either_way).collect()
    };
    let all_s = SKEWS_FO4.iter().map(|skew_fo4| skew_fo4 * fo4.delay_s);
    let limit_s = match cutout.has_free_edge() {
        true if !cutout.clocks_itself => SKEW_GROWTH * cutout.transit_s(fo4),
        true => cutout.transit_s(fo4) / 2.0,
        false => MAX_CLOCK_SKEW_FO4 * fo4.delay_s,
    };
    let rounds = all_s.take_while(|late_s| *late_s <= limit_s).map(round);
    [vec![Skew { source: sources[0], late_s: 0.0 }]].into_iter().chain(rounds).collect()
}

/// One finding under way.
struct SkewSearch<'a> {
    simulator: PulseSimulator<'a>,
    is_runt: bool,
    /// If not, all sources change at once.
    has_skews: bool,
    results: Vec<PulseResult>,
    evidence: &'a mut Evidence,
}

impl SkewSearch<'_> {
    fn simulate(&mut self, points: &[ReplayPoint]) {
        self.results.extend(self.evidence.admit_all(self.simulator.simulate(points)));
        self.results.sort_by(|a, b| by_harm(self.is_runt, b, a));
    }

    /// Whether the register is upset, or where that cannot be told, the pulse arrives.
    fn is_confirmed(&self) -> bool {
        self.results.first().is_some_and(|worst| {
            match self.simulator.circuits[worst.point.circuit].receiver {
                Ok(_) => worst.upset_node.is_some(),
                Err(_) => worst.arrives(),
            }
        })
    }

    /// Halfway from the worst take of the first corner to the nearest skew that does less harm.
    fn nearer(&self) -> Option<ReplayPoint> {
        let reach = |it: &PulseResult| (it.upset_node.is_some(), it.arrives(), it.is_legal);
        let worst = self.results.iter().find(|result| result.point.corner == 0)?;
        let ReplayPoint { circuit, corner, skew } = worst.point;
        let is_milder = |it: &&PulseResult| {
            let other = it.point.skew;
            (it.point.circuit, it.point.corner) == (circuit, corner)
                && (other.source == skew.source || other.late_s == 0.0)
                && (self.is_runt || other.late_s.abs() < skew.late_s.abs())
                && reach(it) < reach(worst)
                && !it.is_legal
        };
        let milder_s = self.results.iter().filter(is_milder).map(|it| it.point.skew.late_s);
        let gap_s = |late_s: &f64| (late_s - skew.late_s).abs();
        let nearest_s = milder_s.min_by(|a, b| gap_s(a).total_cmp(&gap_s(b)))?;
        let skew = Skew { late_s: (nearest_s + skew.late_s) / 2.0, ..skew };
        Some(ReplayPoint { skew, ..worst.point })
    }

    /// Whether further skews would tell nothing new. A runt needs one that is too narrow as well.
    fn has_answer(&self) -> bool {
        self.is_confirmed() && (!self.is_runt || self.nearer().is_some())
    }

    /// At the first corner. Returns what it played.
    fn search(&mut self, is_exhaustive: bool) -> Vec<ReplayPoint> {
        let PulseSimulator { circuits, fo4, .. } = self.simulator;
        let mut all = Vec::new();
        for (circuit, ReplayCircuit { cutout, is_reversed, .. }) in circuits.iter().enumerate() {
            for (round, skews) in skews(cutout, fo4).into_iter().enumerate() {
                let is_optional = *is_reversed || round > 0 && !is_exhaustive;
                if is_optional && self.has_answer() || round > 0 && !self.has_skews {
                    break;
                }
                let point = |skew: Skew| ReplayPoint { circuit, corner: 0, skew };
                let points: Vec<ReplayPoint> = skews.into_iter().map(point).collect();
                self.simulate(&points);
                all.extend(points);
            }
        }
        all
    }

    /// Unless `is_exhaustive`, the other corners get only the worst skew of each transition, and
    /// once harm is done, only that of the worst.
    fn run(&mut self, is_exhaustive: bool) {
        let mut points = self.search(is_exhaustive);
        if !is_exhaustive {
            let worst_of =
                |circuit: usize| self.results.iter().find(|it| it.point.circuit == circuit);
            points = (0..self.simulator.circuits.len())
                .filter_map(|it| Some(worst_of(it)?.point))
                .collect();
            if self.is_confirmed() {
                points = vec![self.results[0].point];
            }
        }
        let at = |corner: usize| points.iter().map(move |&point| ReplayPoint { corner, ..point });
        self.simulate(
            &(1..self.simulator.corners.len()).flat_map(at).collect::<Vec<ReplayPoint>>(),
        );
        for _ in 0..HALVINGS {
            self.simulate(self.nearer().as_slice());
        }
    }
}

impl<'a> ReplayPlan<'a> {
    /// Or why none of its transitions has a deck.
    fn circuits(
        &self,
        pulse_finding: &PulseFinding,
        fo4: Fo4,
        is_bare: bool,
    ) -> Result<Vec<ReplayCircuit>, String> {
        let wiring = self.wiring;
        let tech = self.corners[0].tech;
        let target = wiring.chip.endpoints[pulse_finding.endpoint].net;
        let pin = wiring.contact_of(pulse_finding.endpoint);
        let circuit = |excitation: &Excitation, is_reversed: bool| {
            let surroundings = Surroundings { wiring, tech, fo4, is_bare };
            let cutout = Cutout::new(surroundings, excitation, target, pin)?;
            let receiver = match is_bare {
                true => Err("it is left out".into()),
                false => Receiver::new(wiring, tech, fo4, &cutout, pin),
            };
            Ok(ReplayCircuit { excitation: excitation.clone(), is_reversed, cutout, receiver })
        };
        let mut circuits: Vec<_> =
            pulse_finding.excitations.iter().map(|it| circuit(it, false)).collect();
        circuits.extend(
            pulse_finding.reversed.iter().map(|it| circuit(it, true)).filter(Result::is_ok),
        );
        circuits.into_iter().collect()
    }

    fn replay(
        &self,
        engine: &Engine,
        fo4: Fo4,
        pulse_finding: &PulseFinding,
        is_bare: bool,
        evidence: &mut Evidence,
    ) -> Result<SiliconReplay, String> {
        let chip = self.wiring.chip;
        let tech = self.corners[0].tech;
        let circuits = self.circuits(pulse_finding, fo4, is_bare)?;
        for ReplayCircuit { cutout, .. } in &circuits {
            evidence.note(tech.notes(cutout.cell_names().filter_map(|it| tech.library.drawn(it))));
            evidence.note(cutout.notes.sentences());
        }
        let title = &pulse_finding.cause;
        let is_exhaustive = self.effort == Effort::Exhaustive;
        let fidelity = if is_exhaustive { Fidelity::Exact } else { Fidelity::Tuned };
        let corners = self.corners;
        let pin = self.wiring.contact_of(pulse_finding.endpoint);
        let ratings = pin.map(|it| self.wiring.ratings(it, tech)).unwrap_or_default();
        let is_runt = pulse_finding.is_runt();
        let legal_s = if is_runt { ratings.min_pulse_s } else { [None; 2] };
        let simulator = PulseSimulator {
            engine,
            chip,
            corners,
            fo4,
            fidelity,
            legal_s,
            circuits: &circuits,
            title,
        };
        let mut search =
            SkewSearch { simulator, is_runt, has_skews: !is_bare, results: Vec::new(), evidence };
        search.run(is_exhaustive);
        let results = search.results;
        let worst = results.first().ok_or("no simulation gave a result")?;
        let mut bare = None;
        if !is_bare
            && worst.upset_node.is_none()
            && !worst.at_pin.is_full()
            && worst.swallowed_at().is_none()
        {
            bare = self.replay(engine, fo4, pulse_finding, true, &mut Evidence::default()).ok();
        }
        Ok(SiliconReplay {
            pulse_finding: pulse_finding.clone(),
            circuits,
            results,
            bare: bare.map(Box::new),
            min_pulse_s: ratings.min_pulse_s,
        })
    }

    fn witness(&self, pulse_finding: &PulseFinding, replay: Option<&SiliconReplay>) -> Witness {
        let chip = self.wiring.chip;
        let worst = replay.map(SiliconReplay::worst);
        let origin = replay.and_then(|replay| {
            let worst = replay.worst();
            replay.circuit(worst).cutout.nets[worst.origin().net].driver
        });
        let is_seen = |it: &PulseResult| {
            it.upset_node.is_some()
                || !it.is_legal && it.at_pin.leaves_band(self.corners[it.point.corner].conditions)
        };
        Witness {
            layer: Layer::Logic,
            input: pulse_finding.condition.clone(),
            subject: chip.endpoints[pulse_finding.endpoint].name.clone(),
            gate: origin.map(|driver| self.wiring.instance(driver).name.clone()),
            cause: pulse_finding.cause.clone(),
            reproduced: worst.is_some_and(is_seen),
            deviation_v: worst.map(|it| it.at_pin.swing_v),
            deck: worst.map(|it| it.deck.clone()),
        }
    }

    fn notes(&self) -> Notes {
        let mut notes = self.wiring.notes(self.corners[0].tech);
        notes.say(
            "Ideal edges drive the ports and clock the launching registers, and all other \
             inputs are held at 0 or 1. Supply and temperature are the same at every corner, \
             and transistor mismatch is not simulated.",
        );
        notes.say(
            "A pulse that does not show in simulation does not clear a finding: another \
             supply, temperature, mismatch or transition may let it through.",
        );
        notes
    }

    pub fn run(&self, engine: &Engine, pulse_findings: &[PulseFinding]) -> Replays<'a> {
        let mut evidence = Evidence::default();
        let fo4 = evidence.admit(Fo4::of(engine, self.corners[0]));
        let mut replays = Vec::new();
        let mut unsimulated = Vec::new();
        for pulse_finding in pulse_findings {
            let is_shown = |it: &SiliconReplay| {
                it.pulse_finding.endpoint == pulse_finding.endpoint
                    && it.worst().arrives()
                    && it.worst().point.skew.late_s == 0.0
            };
            if pulse_finding.rule == Rule::Hazard && replays.iter().any(is_shown) {
                continue;
            }
            let fo4 = fo4.ok_or_else(|| "the cells do not switch".to_string());
            match fo4.and_then(|fo4| self.replay(engine, fo4, pulse_finding, false, &mut evidence))
            {
                Ok(replay) => replays.push(replay),
                Err(reason) => {
                    let name = &self.wiring.chip.endpoints[pulse_finding.endpoint].name;
                    evidence
                        .note([format!("{name} was not simulated with its real loads: {reason}.")]);
                    unsimulated.push(self.witness(pulse_finding, None));
                }
            }
        }
        replays.sort_by(|a, b| by_harm(false, b.worst(), a.worst()));
        replays.sort_by_key(|replay| replay.worst().is_legal);
        evidence
            .witnesses
            .extend(replays.iter().map(|it| self.witness(&it.pulse_finding, Some(it))));
        evidence.witnesses.extend(unsimulated);
        if !replays.is_empty() {
            evidence.note(self.notes().sentences());
        }
        evidence.note(engine.warnings());
        let wiring = self.wiring;
        let corners = self.corners;
        let simulator = engine.simulator.clone();
        Replays { wiring, corners, fo4, replays, simulator, evidence }
    }
}
