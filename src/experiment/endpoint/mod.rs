//! Plays what `check` found on an endpoint, with the chip's own registers, loads and wires.
//!
//! This can confirm a finding and never clear one: it tries a few corners and skews of one transition.

pub mod accusation;
pub mod play;
pub mod pulse;
pub mod receiver;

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
use accusation::Accusation;
use play::{Played, Player, Scene, Skew, Take};
use receiver::Receiver;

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
    pub accusation: Accusation,
    pub scenes: Vec<Scene>,
    /// The worst first. Never empty.
    pub played: Vec<Played>,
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
fn by_harm(is_runt: bool, a: &Played, b: &Played) -> Ordering {
    let reach = |it: &Played| (it.upset_node.is_some(), it.arrives(), it.is_legal);
    let less_skew = || b.take.skew.late_s.abs().total_cmp(&a.take.skew.late_s.abs());
    let wider = || a.at_pin.width_s.total_cmp(&b.at_pin.width_s);
    let gates_passed =
        |it: &Played| it.trail.iter().filter(|&&place| it.passages[place].pulse.is_full()).count();
    let swing_v =
        |it: &Played| it.trail.iter().map(|&place| it.passages[place].pulse.swing_v).sum::<f64>();
    reach(a).cmp(&reach(b)).then_with(|| match a.upset_node.is_some() || a.at_pin.is_full() {
        true if is_runt => wider().reverse(),
        true => less_skew().then_with(wider),
        false => gates_passed(a).cmp(&gates_passed(b)).then(swing_v(a).total_cmp(&swing_v(b))),
    })
}

impl SiliconReplay {
    pub fn worst(&self) -> &Played {
        &self.played[0]
    }

    pub fn worst_at(&self, corner: usize) -> Option<&Played> {
        self.played.iter().find(|played| played.take.corner == corner)
    }

    /// The worst without skew, if the worst of all has some.
    pub fn unskewed(&self) -> Option<&Played> {
        let is_unskewed = |played: &&Played| played.take.skew.late_s == 0.0;
        self.played.iter().find(is_unskewed).filter(|_| !is_unskewed(&self.worst()))
    }

    pub fn scene(&self, played: &Played) -> &Scene {
        &self.scenes[played.take.scene]
    }

    /// Or why it cannot be told.
    pub fn upsets(&self, played: &Played) -> Result<bool, &str> {
        match &self.scene(played).receiver {
            Ok(_) => Ok(played.upset_node.is_some()),
            Err(reason) => Err(reason),
        }
    }

    pub fn min_width_s(&self, played: &Played) -> Option<f64> {
        self.min_pulse_s[usize::from(played.at_pin.is_high)]
    }

    /// How many transitions were played.
    pub fn transitions(&self) -> usize {
        self.played.iter().map(|played| played.take.scene).collect::<BTreeSet<usize>>().len()
    }

    /// The greatest that was tried.
    pub fn skew_s(&self) -> f64 {
        self.played.iter().map(|it| it.take.skew.late_s.abs()).fold(0.0, f64::max)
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
struct Rehearsal<'a> {
    player: Player<'a>,
    is_runt: bool,
    /// If not, all sources change at once.
    has_skews: bool,
    played: Vec<Played>,
    evidence: &'a mut Evidence,
}

impl Rehearsal<'_> {
    fn play(&mut self, takes: &[Take]) {
        self.played.extend(self.evidence.admit_all(self.player.play(takes)));
        self.played.sort_by(|a, b| by_harm(self.is_runt, b, a));
    }

    /// Whether the register is upset, or where that cannot be told, the pulse arrives.
    fn is_confirmed(&self) -> bool {
        self.played.first().is_some_and(|worst| {
            match self.player.scenes[worst.take.scene].receiver {
                Ok(_) => worst.upset_node.is_some(),
                Err(_) => worst.arrives(),
            }
        })
    }

    /// Halfway from the worst take of the first corner to the nearest skew that does less harm.
    fn nearer(&self) -> Option<Take> {
        let reach = |it: &Played| (it.upset_node.is_some(), it.arrives(), it.is_legal);
        let worst = self.played.iter().find(|played| played.take.corner == 0)?;
        let Take { scene, corner, skew } = worst.take;
        let is_milder = |it: &&Played| {
            let other = it.take.skew;
            (it.take.scene, it.take.corner) == (scene, corner)
                && (other.source == skew.source || other.late_s == 0.0)
                && (self.is_runt || other.late_s.abs() < skew.late_s.abs())
                && reach(it) < reach(worst)
                && !it.is_legal
        };
        let milder_s = self.played.iter().filter(is_milder).map(|it| it.take.skew.late_s);
        let gap_s = |late_s: &f64| (late_s - skew.late_s).abs();
        let nearest_s = milder_s.min_by(|a, b| gap_s(a).total_cmp(&gap_s(b)))?;
        let skew = Skew { late_s: (nearest_s + skew.late_s) / 2.0, ..skew };
        Some(Take { skew, ..worst.take })
    }

    /// Whether further skews would tell nothing new. A runt needs one that is too narrow as well.
    fn has_answer(&self) -> bool {
        self.is_confirmed() && (!self.is_runt || self.nearer().is_some())
    }

    /// At the first corner. Returns what it played.
    fn search(&mut self, is_exhaustive: bool) -> Vec<Take> {
        let Player { scenes, fo4, .. } = self.player;
        let mut all = Vec::new();
        for (scene, Scene { cutout, is_reversed, .. }) in scenes.iter().enumerate() {
            for (round, skews) in skews(cutout, fo4).into_iter().enumerate() {
                let is_optional = *is_reversed || round > 0 && !is_exhaustive;
                if is_optional && self.has_answer() || round > 0 && !self.has_skews {
                    break;
                }
                let take = |skew: Skew| Take { scene, corner: 0, skew };
                let takes: Vec<Take> = skews.into_iter().map(take).collect();
                self.play(&takes);
                all.extend(takes);
            }
        }
        all
    }

    /// Unless `is_exhaustive`, the other corners get only the worst skew of each transition, and
    /// once harm is done, only that of the worst.
    fn run(&mut self, is_exhaustive: bool) {
        let mut takes = self.search(is_exhaustive);
        if !is_exhaustive {
            let worst_of = |scene: usize| self.played.iter().find(|it| it.take.scene == scene);
            takes =
                (0..self.player.scenes.len()).filter_map(|it| Some(worst_of(it)?.take)).collect();
            if self.is_confirmed() {
                takes = vec![self.played[0].take];
            }
        }
        let at = |corner: usize| takes.iter().map(move |&take| Take { corner, ..take });
        self.play(&(1..self.player.corners.len()).flat_map(at).collect::<Vec<Take>>());
        for _ in 0..HALVINGS {
            self.play(self.nearer().as_slice());
        }
    }
}

impl<'a> ReplayPlan<'a> {
    /// Or why none of its transitions has a deck.
    fn scenes(
        &self,
        accusation: &Accusation,
        fo4: Fo4,
        is_bare: bool,
    ) -> Result<Vec<Scene>, String> {
        let wiring = self.wiring;
        let tech = self.corners[0].tech;
        let target = wiring.chip.endpoints[accusation.endpoint].net;
        let pin = wiring.contact_of(accusation.endpoint);
        let scene = |excitation: &Excitation, is_reversed: bool| {
            let surroundings = Surroundings { wiring, tech, fo4, is_bare };
            let cutout = Cutout::new(surroundings, excitation, target, pin)?;
            let receiver = match is_bare {
                true => Err("it is left out".into()),
                false => Receiver::new(wiring, tech, fo4, &cutout, pin),
            };
            Ok(Scene { excitation: excitation.clone(), is_reversed, cutout, receiver })
        };
        let mut scenes: Vec<_> = accusation.excitations.iter().map(|it| scene(it, false)).collect();
        scenes.extend(accusation.reversed.iter().map(|it| scene(it, true)).filter(Result::is_ok));
        scenes.into_iter().collect()
    }

    fn replay(
        &self,
        engine: &Engine,
        fo4: Fo4,
        accusation: &Accusation,
        is_bare: bool,
        evidence: &mut Evidence,
    ) -> Result<SiliconReplay, String> {
        let chip = self.wiring.chip;
        let tech = self.corners[0].tech;
        let scenes = self.scenes(accusation, fo4, is_bare)?;
        for Scene { cutout, .. } in &scenes {
            evidence.note(tech.notes(cutout.cell_names().filter_map(|it| tech.library.drawn(it))));
            evidence.note(cutout.notes.sentences());
        }
        let title = &accusation.cause;
        let is_exhaustive = self.effort == Effort::Exhaustive;
        let fidelity = if is_exhaustive { Fidelity::Exact } else { Fidelity::Tuned };
        let corners = self.corners;
        let pin = self.wiring.contact_of(accusation.endpoint);
        let ratings = pin.map(|it| self.wiring.ratings(it, tech)).unwrap_or_default();
        let is_runt = accusation.is_runt();
        let legal_s = if is_runt { ratings.min_pulse_s } else { [None; 2] };
        let player =
            Player { engine, chip, corners, fo4, fidelity, legal_s, scenes: &scenes, title };
        let mut rehearsal =
            Rehearsal { player, is_runt, has_skews: !is_bare, played: Vec::new(), evidence };
        rehearsal.run(is_exhaustive);
        let played = rehearsal.played;
        let worst = played.first().ok_or("no simulation gave a result")?;
        let mut bare = None;
        if !is_bare
            && worst.upset_node.is_none()
            && !worst.at_pin.is_full()
            && worst.swallowed_at().is_none()
        {
            bare = self.replay(engine, fo4, accusation, true, &mut Evidence::default()).ok();
        }
        Ok(SiliconReplay {
            accusation: accusation.clone(),
            scenes,
            played,
            bare: bare.map(Box::new),
            min_pulse_s: ratings.min_pulse_s,
        })
    }

    fn witness(&self, accusation: &Accusation, replay: Option<&SiliconReplay>) -> Witness {
        let chip = self.wiring.chip;
        let worst = replay.map(SiliconReplay::worst);
        let origin = replay.and_then(|replay| {
            let worst = replay.worst();
            replay.scene(worst).cutout.nets[worst.origin().net].driver
        });
        let is_seen = |it: &Played| {
            it.upset_node.is_some()
                || !it.is_legal && it.at_pin.leaves_band(self.corners[it.take.corner].conditions)
        };
        Witness {
            layer: Layer::Logic,
            input: accusation.condition.clone(),
            subject: chip.endpoints[accusation.endpoint].name.clone(),
            gate: origin.map(|driver| self.wiring.instance(driver).name.clone()),
            cause: accusation.cause.clone(),
            reproduced: worst.is_some_and(is_seen),
            deviation_v: worst.map(|it| it.at_pin.swing_v),
            deck: worst.map(|it| it.deck.clone()),
        }
    }

    fn notes(&self) -> Notes {
        let mut notes = self.wiring.notes(self.corners[0].tech);
        notes.say(
            "Ideal edges drive the ports and clock the launching registers. Other inputs rest at \
             their rails. Supply and temperature are the same at every corner, and there is no mismatch.",
        );
        notes.say(
            "A pulse that is not seen does not clear a finding: another supply, temperature, \
             mismatch or transition may let it through.",
        );
        notes
    }

    pub fn run(&self, engine: &Engine, accusations: &[Accusation]) -> Replays<'a> {
        let mut evidence = Evidence::default();
        let fo4 = evidence.admit(Fo4::of(engine, self.corners[0]));
        let mut replays = Vec::new();
        let mut unplayed = Vec::new();
        for accusation in accusations {
            let is_shown = |it: &SiliconReplay| {
                it.accusation.endpoint == accusation.endpoint
                    && it.worst().arrives()
                    && it.worst().take.skew.late_s == 0.0
            };
            if accusation.rule == Rule::Hazard && replays.iter().any(is_shown) {
                continue;
            }
            let fo4 = fo4.ok_or_else(|| "the cells do not switch".to_string());
            match fo4.and_then(|fo4| self.replay(engine, fo4, accusation, false, &mut evidence)) {
                Ok(replay) => replays.push(replay),
                Err(reason) => {
                    let name = &self.wiring.chip.endpoints[accusation.endpoint].name;
                    evidence
                        .note([format!("{name} was not simulated with its real loads: {reason}.")]);
                    unplayed.push(self.witness(accusation, None));
                }
            }
        }
        replays.sort_by(|a, b| by_harm(false, b.worst(), a.worst()));
        replays.sort_by_key(|replay| replay.worst().is_legal);
        evidence.witnesses.extend(replays.iter().map(|it| self.witness(&it.accusation, Some(it))));
        evidence.witnesses.extend(unplayed);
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
