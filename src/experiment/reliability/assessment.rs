//! The MTBF of each synchroniser of a chip, under one condition.

use std::f64::consts::LN_10;

use super::hop::{Hop, HopDelay, clock_tap, delays};
use super::links::ChipLink;
use crate::engine::Engine;
use crate::experiment::cutout::Cutout;
use crate::experiment::cutout::wiring::{Wiring, transistors};
use crate::experiment::evidence::{Doubt, Evidence};
use crate::experiment::flip_flop::metastability::{
    Cycle, LatchConstants, Metastability, MtbfFigure,
};
use crate::experiment::flip_flop::mtbf::{Characterisation, side_by_side, usual_clock_hz};
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::netlist::{InstanceId, Notes};
use crate::tech::{FlipFlop, Technology};

/// One measurement also serves the same flip-flop with a lighter load, down to this share of its own,
const LIKE_LOAD: f64 = 0.5;
/// or lighter by so many inputs of an inverter.
const LIKE_PINS: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Assessor<'a> {
    pub wiring: &'a Wiring<'a>,
    pub links: &'a [ChipLink],
    /// The flip-flop that stands in for registers without transistors.
    pub stand_in: Option<&'a str>,
    pub max_depth: usize,
    pub workers: usize,
}

/// One synchroniser with its figures.
pub struct Rated {
    pub limit: MtbfFigure,
    pub clock_hz: f64,
    pub data_hz: f64,
    /// Which measurement is that of its first stage, and that stage's own load.
    pub measured: usize,
    pub load_f: f64,
    /// From the first stage to the second.
    pub hop: HopDelay,
    /// The decimal logarithm of the least MTBF that a further stage would give it.
    pub log_mtbf_extended: f64,
}

pub struct RatedLink<'a> {
    /// An index into the assessor's links.
    pub link: usize,
    pub rated: &'a Rated,
}

pub struct Assessment<'a> {
    pub pvt: Pvt<'a>,
    pub fo4: Fo4,
    /// One for each flip-flop and class of load.
    pub measured: Vec<Characterisation<'a>>,
    /// For each link.
    pub rated: Vec<Option<Rated>>,
    pub evidence: Evidence,
}

/// A hop under one condition.
struct Leg<'a> {
    hop: &'a Hop,
    launcher: FlipFlop<'a>,
    receiver: FlipFlop<'a>,
    load_f: f64,
    /// The share of a period from the launcher's edge to the receiver's.
    cycles: f64,
    cutouts: [Cutout; 2],
}

#[derive(Clone, Copy)]
struct LoadedCell<'a> {
    flip_flop: FlipFlop<'a>,
    load_f: f64,
}

/// The decimal logarithm of the time between the failures of any of several.
pub fn log_total(log_mtbfs: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let least = log_mtbfs.clone().reduce(f64::min)?;
    Some(least - log_mtbfs.map(|log| 10_f64.powf(least - log)).sum::<f64>().log10())
}

impl Assessment<'_> {
    /// The MTBF of all synchronisers together, if every one has a figure.
    fn total(&self, of: fn(&Rated) -> f64) -> Option<f64> {
        let logs: Vec<f64> =
            self.rated.iter().map(|it| it.as_ref().map(of)).collect::<Option<_>>()?;
        log_total(logs.into_iter())
    }

    pub fn log_mtbf(&self) -> Option<f64> {
        self.total(|rated| rated.limit.log_mtbf)
    }

    /// The chip's MTBF with a further stage on each synchroniser.
    pub fn log_mtbf_extended(&self) -> Option<f64> {
        self.total(|rated| rated.log_mtbf_extended)
    }

    /// The links that have a figure, the weakest first.
    pub fn ranked(&self) -> Vec<RatedLink<'_>> {
        let mut ranked: Vec<RatedLink> = Vec::new();
        for (link, rated) in self.rated.iter().enumerate() {
            if let Some(rated) = rated {
                ranked.push(RatedLink { link, rated });
            }
        }
        ranked.sort_by(|a, b| a.rated.limit.log_mtbf.total_cmp(&b.rated.limit.log_mtbf));
        ranked
    }
}

fn is_same(a: &FlipFlop, b: &FlipFlop) -> bool {
    a.cell.name == b.cell.name
}

/// The place among `cells` of the lightest that stands for this flip-flop with this load.
fn class_of(cells: &[LoadedCell], flip_flop: &FlipFlop, load_f: f64) -> Option<usize> {
    cells.iter().rposition(|it| is_same(&it.flip_flop, flip_flop) && it.load_f >= load_f)
}

/// What must be measured: each launcher with its load, and each receiver for its set-up time.
fn classes<'a>(legs: &[&Leg<'a>], usual_f: f64, fo4: Fo4) -> Vec<LoadedCell<'a>> {
    let mut legs = legs.to_vec();
    legs.sort_by(|a, b| b.load_f.total_cmp(&a.load_f));
    let mut cells: Vec<LoadedCell> = Vec::new();
    for leg in &legs {
        let class = class_of(&cells, &leg.launcher, leg.load_f);
        let least_f = |load_f: f64| (LIKE_LOAD * load_f).min(load_f - LIKE_PINS * fo4.pin_f);
        if class.is_none_or(|it| leg.load_f < least_f(cells[it].load_f)) {
            cells.push(LoadedCell { flip_flop: leg.launcher, load_f: leg.load_f });
        }
    }
    for leg in &legs {
        if class_of(&cells, &leg.receiver, 0.0).is_none() {
            cells.push(LoadedCell { flip_flop: leg.receiver, load_f: usual_f });
        }
    }
    cells
}

/// Whether it is a chain of three or more like flip-flops with only wires between them.
fn is_plain_chain(legs: &[Leg]) -> bool {
    let is_plain = |leg: &Leg| {
        !leg.hop.has_gates && leg.cycles == 1.0 && is_same(&leg.receiver, &legs[0].launcher)
    };
    legs.len() > 1 && legs.iter().all(is_plain)
}

/// Of both latches and directions, the constants for which `lateness` is greatest.
fn worst(
    metastability: &Metastability,
    lateness: impl Fn(&LatchConstants) -> f64,
) -> LatchConstants {
    let each = metastability.constants.iter();
    *each.max_by(|a, b| lateness(a).total_cmp(&lateness(b))).expect("there are four")
}

/// The logarithm of the greatest share of late inputs that a stage passes on.
fn worst_ln_passed(stage: &Metastability, cycle: Cycle) -> f64 {
    let ln_passed = |constants: &LatchConstants| stage.ln_passed(constants, cycle);
    ln_passed(&worst(stage, ln_passed))
}

impl<'a> Assessor<'a> {
    /// The register's own cell, or else its stand-in.
    pub fn flip_flop(&self, tech: &'a Technology, id: InstanceId) -> Result<FlipFlop<'a>, String> {
        let register = &self.wiring.chip.instances[id];
        let own = &register.master.name;
        let name = match transistors(tech, register) {
            _ if register.master.is_latch => return Err(format!("{own} is a latch")),
            Some(_) => Some(&**own),
            // The netlist is not mapped yet.
            None if own.starts_with('$') || self.stand_in.is_some() => self.stand_in,
            None => {
                return Err(format!("{own} has no transistors; give --pdk, --cells, or --cell"));
            }
        };
        tech.library.flip_flop(name).map_err(|error| error.cause)
    }

    fn leg(&self, pvt: Pvt<'a>, fo4: Fo4, hop: &'a Hop) -> Result<Leg<'a>, String> {
        let chip = self.wiring.chip;
        let registers = [hop.launcher, hop.pin.instance];
        let [launcher, receiver] = registers.map(|it| self.flip_flop(pvt.tech, it));
        let launcher = launcher?;
        let receiver = receiver?;
        let [from, to] = registers.map(|register| clock_tap(chip, register));
        let shares_edge = from.is_some() && from == to;
        Ok(Leg {
            hop,
            launcher,
            receiver,
            load_f: self.wiring.load_f(hop.from, pvt.tech, fo4),
            cycles: if shares_edge { 1.0 } else { 0.5 },
            cutouts: hop.cutouts(self.wiring, pvt, fo4)?,
        })
    }

    fn legs(&self, pvt: Pvt<'a>, fo4: Fo4, link: &'a ChipLink) -> Result<Vec<Leg<'a>>, Doubt> {
        let hops = link.hops.as_ref().map_err(Doubt::new)?;
        hops.iter().map(|hop| self.leg(pvt, fo4, hop).map_err(Doubt::new)).collect()
    }

    pub fn assess(&self, engine: &Engine, pvt: Pvt<'a>, fo4: Fo4) -> Assessment<'a> {
        let chains: Vec<_> = self.links.iter().map(|link| self.legs(pvt, fo4, link)).collect();
        let legs: Vec<&Leg> = chains.iter().flatten().flatten().collect();
        let cells = classes(&legs, pvt.tech.loads.output_f(), fo4);
        let measured = side_by_side(&cells, self.workers, |cell| {
            Characterisation::run(engine, pvt, cell.flip_flop, cell.load_f, self.max_depth)
        });
        let mut rater = Rater { assessor: *self, engine, pvt, fo4, cells, measured };
        let mut evidence = Evidence::default();
        for it in &rater.measured {
            evidence.merge(it.evidence.clone());
        }
        let mut rated = Vec::new();
        let mut cutout_notes = Notes::default();
        for (link, legs) in self.links.iter().zip(chains) {
            for leg in legs.iter().flatten() {
                cutout_notes.merge(&leg.cutouts[0].notes);
                if leg.cycles < 1.0 {
                    evidence.say(format!(
                        "The stages of {} do not share a clock edge, so each was given half a \
                         period to settle.",
                        link.name
                    ));
                }
            }
            let figures = legs.and_then(|legs| rater.rate(link, &legs));
            rated.push(evidence.admit(figures.map_err(|doubt| doubt.about(&link.name))));
        }
        for it in &rater.measured {
            evidence.note(it.evidence.notes.clone());
        }
        evidence.note(cutout_notes.sentences());
        Assessment { pvt, fo4, measured: rater.measured, rated, evidence }
    }
}

/// Puts the measurements of one condition together.
struct Rater<'a, 'e> {
    assessor: Assessor<'a>,
    engine: &'e Engine<'e>,
    pvt: Pvt<'a>,
    fo4: Fo4,
    cells: Vec<LoadedCell<'a>>,
    /// One for each of the `cells`.
    measured: Vec<Characterisation<'a>>,
}

impl Rater<'_, '_> {
    fn class(&self, leg: &Leg) -> usize {
        class_of(&self.cells, &leg.launcher, leg.load_f).expect("every launcher has a class")
    }

    fn metastability(&self, class: usize) -> Result<&Metastability, Doubt> {
        let cause =
            || format!("the τ of {} could not be measured", self.cells[class].flip_flop.cell.name);
        self.measured[class].metastability.as_ref().ok_or_else(|| Doubt::new(cause()))
    }

    fn delay(&self, leg: &Leg) -> Result<HopDelay, Doubt> {
        let wiring = self.assessor.wiring;
        let both = delays(self.engine, wiring.chip, self.pvt, self.fo4, &leg.cutouts.each_ref());
        let both: Vec<HopDelay> = both.into_iter().collect::<Result<_, _>>()?;
        let slower = both.into_iter().max_by(|a, b| a.delay_s.total_cmp(&b.delay_s));
        let mut delay = slower.expect("there are two");
        if !leg.hop.has_launcher(wiring, self.pvt) {
            delay.delay_s += self.metastability(self.class(leg))?.delay_s;
        }
        Ok(delay)
    }

    fn cycle(&self, leg: &Leg, delay_s: f64, clock_hz: f64) -> Result<Cycle, Doubt> {
        let receiver = class_of(&self.cells, &leg.receiver, 0.0).expect("every receiver has one");
        let period_s = leg.cycles / clock_hz;
        let needed_s = delay_s + self.metastability(receiver)?.setup_s;
        if needed_s > period_s {
            let [needed_ps, period_ps] = [needed_s, period_s].map(|it| it * 1e12);
            let cause = format!("a stage needs {needed_ps:.0} ps, and has {period_ps:.0} ps");
            return Err(Doubt::new(cause));
        }
        Ok(Cycle { period_s, settling_s: period_s - needed_s })
    }

    /// For synchronisers whose clock has no period.
    fn usual_clock_hz(&self) -> f64 {
        let metastability = self.measured.iter().flat_map(|it| &it.metastability);
        usual_clock_hz(metastability.map(|it| it.delay_s + it.setup_s).fold(0.0, f64::max))
    }

    /// What is known of each leg's launcher. A real chain gives the hand-over only for a plain chain.
    fn stages(&mut self, legs: &[Leg], clock_hz: f64) -> Result<Vec<Metastability>, Doubt> {
        if !is_plain_chain(legs) {
            let sharp = |leg: &Leg| {
                Ok(Metastability { handover: None, ..self.metastability(self.class(leg))?.clone() })
            };
            return legs.iter().map(sharp).collect();
        }
        let class = legs.iter().map(|leg| self.class(leg)).min().expect("there are several");
        let pin_f = self.assessor.wiring.pin_f(legs[0].hop.pin, self.pvt.tech, self.fo4);
        // A hand-over that was measured at this clock or a faster one serves again.
        let is_known =
            |it: &Metastability| it.handover.is_some_and(|it| it.period_s * clock_hz <= 1.0);
        if !is_known(self.metastability(class)?) {
            self.measured[class].chain(self.engine, self.cells[class].load_f - pin_f, clock_hz);
        }
        Ok(vec![self.metastability(class)?.clone(); legs.len()])
    }

    fn rate(&mut self, link: &ChipLink, legs: &[Leg]) -> Result<Rated, Doubt> {
        let clock_hz = link.clock_hz.unwrap_or_else(|| self.usual_clock_hz());
        let data_hz = link.data_hz.unwrap_or(clock_hz);
        let mut delays: Vec<HopDelay> =
            legs.iter().map(|leg| self.delay(leg)).collect::<Result<_, _>>()?;
        let cycles =
            legs.iter().zip(&delays).map(|(leg, it)| self.cycle(leg, it.delay_s, clock_hz));
        let cycles: Vec<Cycle> = cycles.collect::<Result<_, _>>()?;
        let stages = self.stages(legs, clock_hz)?;
        let ln_entered_s =
            |constants: &LatchConstants| stages[0].ln_entered_s(constants, cycles[0]);
        let constants = worst(&stages[0], ln_entered_s);
        let mut ln_late_s = ln_entered_s(&constants);
        for (stage, &cycle) in stages.iter().zip(&cycles).skip(1) {
            ln_late_s += worst_ln_passed(stage, cycle);
        }
        let settling_s = cycles.iter().map(|cycle| cycle.settling_s).sum();
        let limit = MtbfFigure::new(constants, ln_late_s, settling_s, clock_hz * data_hz);
        let last = &stages[stages.len() - 1];
        let ln_further = worst_ln_passed(last, last.cycle(clock_hz));
        Ok(Rated {
            limit,
            clock_hz,
            data_hz,
            measured: self.class(&legs[0]),
            load_f: legs[0].load_f,
            hop: delays.swap_remove(0),
            log_mtbf_extended: limit.log_mtbf - ln_further.min(0.0) / LN_10,
        })
    }
}
