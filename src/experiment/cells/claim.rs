//! The one rule by which a pattern is settled, for every command, condition and sample.
//!
//! - A **driven** pattern holds by its structure. Each stage is monotone in each of its gates, so the
//!   corners of their ranges bound it. For a net inside the cell that is M, those are the rails.
//! - An **unopposed** one is searched for a witness, and holds if none is found.
//! - A **racing** one is searched harder. Without a witness it is a doubt, never a pass.

use super::specimen::{Specimen, deck_node};
use super::{CellUsage, Findings, sampling, search, widest};
use crate::engine::Engine;
use crate::experiment::evidence::Doubt;
use crate::experiment::fo4::Fo4;
use crate::logic::Trit;
use crate::spice::{Job, Measure, Trace};
use crate::tech::{StageNet, Structure};

/// Each inner M net doubles the corners. Of more, the pattern is searched instead.
const MAX_FORCED: usize = 8;

/// The claim that an output holds on a pattern, where the corners of the pins alone cannot show it.
#[derive(Clone, Debug)]
pub struct Claim {
    pub output: usize,
    pub pattern: Vec<Trit>,
    /// The nets between the cell's stages, the outputs first.
    pub nets: Vec<StageNet>,
}

/// A claim about particular transistors.
pub struct CellClaim<'a> {
    pub specimen: Specimen<'a>,
    pub fo4: Fo4,
    pub claim: &'a Claim,
    /// The worst pin voltages known so far.
    pub lead_v: Option<Vec<f64>>,
}

impl Claim {
    /// The claims of a usage. A single stage, with or without inverters after it, has none.
    pub fn all(specimen: &Specimen, usage: &CellUsage) -> Vec<Claim> {
        let cell = specimen.cell;
        let output = specimen.output(&usage.kind);
        let (mut driven, others): (Vec<_>, Vec<_>) =
            usage.patterns.iter().partition(|it| cell.structure(output, it) == Structure::Driven);
        if cell.hidden_nodes().is_empty() && cell.outputs.len() == 1 {
            driven.clear();
        }
        let patterns = [driven, others].into_iter().flat_map(|class| widest(class.iter().copied()));
        let claim =
            |it: &Vec<Trit>| Claim { output, pattern: it.clone(), nets: cell.stage_nets(it) };
        patterns.map(claim).collect()
    }

    pub fn structure(&self) -> Structure {
        self.nets[self.output].structure
    }

    /// The deck's nodes for the nets that the structure leaves free.
    fn forced(&self) -> Vec<String> {
        let free = self.nets.iter().filter(|net| net.structure == Structure::Racing);
        free.map(|net| deck_node(&net.label)).collect()
    }

    fn is_bounded(&self) -> bool {
        self.structure() == Structure::Driven && self.forced().len() <= MAX_FORCED
    }
}

/// Settles each case.
pub fn examine(engine: &Engine, cases: &[CellClaim]) -> Vec<Findings> {
    let (bounded, searched): (Vec<&CellClaim>, Vec<&CellClaim>) =
        cases.iter().partition(|case| case.claim.is_bounded());
    let judge = |case: &&CellClaim, job: &Job, trace: &Trace| case.beyond_bound(job, trace);
    let mut bounds = engine.run("cell corners", &bounded, |case| case.corners(), judge).into_iter();
    let mut searches = search::run(engine, &searched).into_iter();
    let conclude = |case: &CellClaim| {
        if case.claim.is_bounded() {
            let doubt = bounds.next()?.unwrap_or_else(|failure| Some(failure.into()));
            return Some(Findings { doubts: doubt.into_iter().collect(), ..Findings::default() });
        }
        let mut findings = searches.next()?;
        if case.claim.structure() == Structure::Racing && !findings.is_violated() {
            findings.doubts.insert(0, case.unsettled_race(&findings));
        }
        Some(findings)
    };
    cases.iter().map(conclude).collect::<Option<_>>().expect("a result for each case")
}

impl CellClaim<'_> {
    /// Such as `MUX2_X2 with A=1 B=1 S=M`.
    pub fn describe(&self) -> String {
        format!("{} with {}", self.specimen.name, self.specimen.assignment(&self.claim.pattern))
    }

    /// Every corner of the pins' ranges, with sources that put each free net on either rail.
    fn corners(&self) -> Job {
        let forced = self.claim.forced();
        let pattern = [self.claim.pattern.clone(), vec![Trit::M; forced.len()]].concat();
        self.specimen.scan(
            &forced,
            sampling::corners(&pattern, self.specimen.pvt.conditions),
            false,
        )
    }

    /// The argument fails if any net on which it rests can leave its band.
    fn beyond_bound(&self, job: &Job, trace: &Trace) -> Option<Doubt> {
        let conditions = self.specimen.pvt.conditions;
        let driven = self.claim.nets.iter().filter(|net| net.structure == Structure::Driven);
        let points = driven.flat_map(|net| {
            let rows = trace.column(&deck_node(&net.label)).iter().enumerate();
            rows.map(move |(row, &volts)| {
                (conditions.deviation_v(volts, net.due == Some(true)), net, row)
            })
        });
        let (deviation_v, net, row) = points.max_by(|(a, ..), (b, ..)| a.total_cmp(b))?;
        if !conditions.violates(deviation_v) {
            return None;
        }
        let cause = format!(
            "{} is not held by its structure: with each inner net that feeds it at its \
                 worst, `{}` is {:.0} mV from its rail",
            self.describe(),
            net.name,
            deviation_v * 1e3
        );
        let rail_v = conditions.rail_v(net.due == Some(true));
        let measure = Measure::Deviation { node: deck_node(&net.label), rail_v };
        let deck = job.at_row(trace, row).standalone(std::slice::from_ref(&cause), Some(&measure));
        Some(Doubt { cause, deck: Some(deck) })
    }

    fn unsettled_race(&self, findings: &Findings) -> Doubt {
        let race = self.specimen.cell.race(self.claim.output, &self.claim.pattern);
        let seen = findings.worst().map_or("The search could not measure it".into(), |worst| {
            let margin_v = self.specimen.pvt.conditions.margin_v(worst.deviation_v);
            format!("The search found no violation, and a margin of {:.0} mV", margin_v * 1e3)
        });
        Doubt {
            cause: format!("{} holds only by sizing and timing: {race}. {seen}", self.describe()),
            deck: findings.worst().map(|worst| worst.deck.clone()).filter(|deck| !deck.is_empty()),
        }
    }
}
