//! Simulates what `check` found on an endpoint, with the chip's own registers, loads and wires.
//!
//! This can confirm a finding and never clear one: it tries a few corners and skews of one transition.

pub mod finding;
pub mod pulse;
pub mod receiver;
mod search;
pub mod simulate;

use std::collections::BTreeSet;

use super::Effort;
use super::cutout::wiring::Wiring;
use super::cutout::{Cutout, Excitation, Surroundings};
use super::evidence::{Evidence, Layer, Witness};
use super::fo4::Fo4;
use super::pvt::Pvt;
use crate::cdc::Rule;
use crate::engine::Engine;
use crate::netlist::Notes;
use crate::tech::Fidelity;
use finding::PulseFinding;
use receiver::Receiver;
use search::{SkewSearch, by_harm};
use simulate::{PulseResult, PulseSimulator, ReplayCircuit};

/// One finding, and all that was simulated of it.
pub struct SiliconReplay {
    pub pulse_finding: PulseFinding,
    pub circuits: Vec<ReplayCircuit>,
    /// The worst first. Never empty.
    pub results: Vec<PulseResult>,
    /// The replay without the chip's loads, which shows how much it owes to them. Only where the
    /// pulse arises nowhere with them.
    pub bare: Option<Box<SiliconReplay>>,
    /// The library's minimum pulse width on the receiving pin: low, and high.
    pub min_pulse_s: [Option<f64>; 2],
}

pub struct Replays<'a> {
    pub wiring: &'a Wiring<'a>,
    pub corners: &'a [Pvt<'a>],
    pub fo4: Option<Fo4>,
    /// The worst first.
    pub replays: Vec<SiliconReplay>,
    pub simulator: String,
    /// A witness for each finding, simulated or not.
    pub evidence: Evidence,
}

pub struct ReplayPlan<'a> {
    pub wiring: &'a Wiring<'a>,
    pub corners: &'a [Pvt<'a>],
    pub effort: Effort,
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
        if is_unskewed(&self.worst()) {
            return None;
        }
        self.results.iter().find(is_unskewed)
    }

    pub fn circuit(&self, result: &PulseResult) -> &ReplayCircuit {
        &self.circuits[result.point.circuit]
    }

    /// Whether the register is upset, or why that cannot be told.
    pub fn upsets(&self, result: &PulseResult) -> Result<bool, &str> {
        match &self.circuit(result).receiver {
            Ok(_) => Ok(result.upset_node.is_some()),
            Err(reason) => Err(reason),
        }
    }

    pub fn min_width_s(&self, result: &PulseResult) -> Option<f64> {
        self.min_pulse_s[usize::from(result.at_pin.is_high)]
    }

    /// How many transitions were simulated.
    pub fn transitions(&self) -> usize {
        self.results.iter().map(|result| result.point.circuit).collect::<BTreeSet<usize>>().len()
    }

    /// The greatest skew that was tried.
    pub fn skew_s(&self) -> f64 {
        self.results.iter().map(|it| it.point.skew.late_s.abs()).fold(0.0, f64::max)
    }
}

impl<'a> ReplayPlan<'a> {
    /// The circuit of each transition of a finding, or why one has no deck.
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
            let receiver = if is_bare {
                Err("it is left out".into())
            } else {
                Receiver::new(wiring, tech, fo4, &cutout, pin)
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
                        .say(format!("{name} was not simulated with its real loads: {reason}."));
                    unsimulated.push(self.witness(pulse_finding, None));
                }
            }
        }
        let mut cutout_notes = Notes::default();
        for circuit in replays.iter().flat_map(|replay| &replay.circuits) {
            cutout_notes.merge(&circuit.cutout.notes);
        }
        evidence.note(cutout_notes.sentences());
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
