//! A whole library against the closure: every cell on every pattern, at DC and under edges.

use super::pulse::PulseTest;
use super::specimen::Specimen;
use super::{CellCondition, CellUsage, Contract, contracts, excuse_unfit, unopposed_note};
use crate::engine::Engine;
use crate::experiment::evidence::{Doubt, Evidence, Verdict};
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;

pub struct Audit<'a> {
    pub pvt: Pvt<'a>,
    pub simulator: String,
    /// One for each output of each cell.
    pub contracts: Vec<Contract>,
    unjudged: usize,
    /// The cells do not work at all, so none counts as violated, or as contained.
    is_unfit: bool,
    pub fo4: Option<Fo4>,
    pub evidence: Evidence,
}

impl<'a> Audit<'a> {
    /// Checks the cells named in `only`, or else all.
    pub fn run(engine: &Engine, pvt: Pvt<'a>, only: &[String]) -> Audit<'a> {
        let library = &pvt.tech.library;
        let wanted =
            |cell: &str| only.is_empty() || only.iter().any(|name| name.eq_ignore_ascii_case(cell));
        let cells = || library.cells.iter().filter(|cell| wanted(&cell.name));
        let usages: Vec<CellUsage> = cells()
            .flat_map(|cell| &cell.outputs)
            .map(|kind| CellUsage::new(kind, |_| true))
            .collect();
        let mut evidence = Evidence::default();
        let fo4 = evidence.admit(Fo4::of(engine, pvt));
        let mut contracts = contracts(engine, &[CellCondition { pvt, fo4 }], &usages).remove(0);
        let mut pulses: Vec<PulseTest> = Vec::new();
        if let Some(fo4) = fo4 {
            for cell in cells() {
                pulses.extend(PulseTest::all(&Specimen::nominal(pvt, &cell.outputs[0]), fo4));
            }
        }
        for (pulse, result) in pulses.iter().zip(PulseTest::run(engine, &pulses)) {
            let own = contracts.iter_mut().filter(|it| it.kind.name == pulse.specimen.cell.name);
            for (output, contract) in own.enumerate() {
                contract.findings.admit_edges(result.clone(), output, pvt.conditions);
            }
        }
        for contract in &contracts {
            evidence.merge(contract.findings.evidence(pvt));
        }
        let is_unfit = excuse_unfit(engine, pvt, &contracts, &mut evidence);
        let skipped = library.skipped.iter().filter(|cell| wanted(&cell.name));
        let (excused, missing): (Vec<_>, Vec<_>) =
            skipped.partition(|cell| cell.kind.is_by_design());
        for cell in &missing {
            evidence
                .doubt(Doubt::new(format!("{} could not be judged: {}", cell.name, cell.reason)));
        }
        evidence.note(pvt.notes(engine, usages.iter().map(|usage| &usage.kind)));
        if !excused.is_empty() {
            evidence.say(format!(
                "The verdict leaves out the cells that are not combinational by design, {} in all.",
                excused.len()
            ));
        }
        evidence.note(unopposed_note(&contracts));
        Audit {
            pvt,
            simulator: engine.simulator.clone(),
            contracts,
            unjudged: missing.len(),
            is_unfit,
            fo4,
            evidence,
        }
    }

    pub fn verdict_on(&self, contract: &Contract) -> Verdict {
        if self.is_unfit {
            Verdict::Inconclusive
        } else {
            contract.findings.evidence(self.pvt).verdict()
        }
    }

    /// One for each cell, those that could not be judged included.
    pub fn cell_verdicts(&self) -> Vec<Verdict> {
        let cells = self.contracts.chunk_by(|a, b| a.kind.name == b.kind.name);
        let judged = cells.filter_map(|outputs| outputs.iter().map(|it| self.verdict_on(it)).max());
        judged.chain(vec![Verdict::Inconclusive; self.unjudged]).collect()
    }

    pub fn margin_of(&self, contract: &Contract) -> Option<f64> {
        contract.findings.worst().map(|worst| self.pvt.conditions.margin_v(worst.deviation_v))
    }

    pub fn margin_v(&self) -> Option<f64> {
        self.contracts.iter().filter_map(|contract| self.margin_of(contract)).reduce(f64::min)
    }
}
