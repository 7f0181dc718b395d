//! The band contract of one kind of gate under one condition: its table, and its claims settled.

use super::pulse::Outputs;
use super::specimen::{Specimen, Weakness};
use super::{CellClaim, CellTable, CellUsage, Claim, examine};
use crate::engine::Engine;
use crate::experiment::evidence::{Doubt, Evidence};
use crate::experiment::fo4::Fo4;
use crate::experiment::pvt::Pvt;
use crate::logic::Trit;
use crate::netlist::Kind;
use crate::spice::Conditions;
use crate::tech::Structure;

/// What measuring a cell gave.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    pub dc: Option<Weakness>,
    /// `None` if it got no edges.
    pub edges: Option<Weakness>,
    pub failing_dc: Vec<Vec<Trit>>,
    pub failing_edges: Vec<Vec<Trit>>,
    pub doubts: Vec<Doubt>,
}

#[derive(Clone, Debug)]
pub struct Contract {
    pub kind: Kind,
    /// `None` if it was not asked for, or if its simulation failed, which the findings then say.
    pub table: Option<CellTable>,
    pub claims: Vec<Claim>,
    pub findings: Findings,
}

/// A condition under which cells are checked.
#[derive(Clone, Copy)]
pub struct CellCondition<'a> {
    pub pvt: Pvt<'a>,
    /// `None` if no inverter switches there.
    pub fo4: Option<Fo4>,
}

/// A contract whose claims are yet to be examined.
struct OpenContract<'a> {
    condition: CellCondition<'a>,
    contract: Contract,
}

fn worse(known: Option<Weakness>, other: Option<Weakness>) -> Option<Weakness> {
    known.into_iter().chain(other).max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))
}

fn add_patterns(known: &mut Vec<Vec<Trit>>, more: Vec<Vec<Trit>>) {
    known.extend(more);
    known.sort();
    known.dedup();
}

impl Findings {
    pub fn worst(&self) -> Option<&Weakness> {
        self.dc.iter().chain(&self.edges).max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))
    }

    pub fn is_violated(&self) -> bool {
        !(self.failing_dc.is_empty() && self.failing_edges.is_empty())
    }

    pub fn evidence(&self, pvt: Pvt) -> Evidence {
        let mut evidence = Evidence::default();
        evidence.witnesses.extend(self.worst().and_then(|worst| worst.witness(pvt)));
        for doubt in &self.doubts {
            evidence.doubt(doubt.clone());
        }
        evidence
    }

    pub fn weigh_dc(&mut self, weakness: Weakness, conditions: Conditions) {
        let fails = conditions.violates(weakness.deviation_v);
        let failing_dc = if fails { vec![weakness.pattern.clone()] } else { Vec::new() };
        self.merge(Findings { dc: Some(weakness), failing_dc, ..Findings::default() });
    }

    pub fn admit_edges(
        &mut self,
        result: Result<Outputs, Doubt>,
        output: usize,
        conditions: Conditions,
    ) {
        match result.map(|mut outputs| outputs.swap_remove(output)) {
            Ok(edges) => {
                let failing = edges.iter().filter(|it| conditions.violates(it.deviation_v));
                let failing_edges = failing.map(|it| it.pattern.clone()).collect();
                self.merge(Findings { edges, failing_edges, ..Findings::default() });
            }
            Err(doubt) => self.doubts.push(doubt),
        }
    }

    pub fn merge(&mut self, other: Findings) {
        self.dc = worse(self.dc.take(), other.dc);
        self.edges = worse(self.edges.take(), other.edges);
        add_patterns(&mut self.failing_dc, other.failing_dc);
        add_patterns(&mut self.failing_edges, other.failing_edges);
        self.doubts.extend(other.doubts);
    }
}

impl Contract {
    /// The worst of the patterns that count.
    pub fn structure(&self) -> Structure {
        self.claims.iter().map(Claim::structure).max().unwrap_or(Structure::Driven)
    }

    /// What the table shows. On a racing pattern it only gives the search a lead.
    fn tabulated(
        specimen: &Specimen,
        usage: &CellUsage,
        table: Result<CellTable, Doubt>,
    ) -> Contract {
        let conditions = specimen.pvt.conditions;
        let output = specimen.output(&usage.kind);
        let mut findings = Findings::default();
        let table = match table {
            Ok(table) => Some(table),
            Err(doubt) => {
                findings.doubts.push(doubt.about(&specimen.name));
                None
            }
        };
        let counted = table.iter().flat_map(|table| &table.entries).filter(|entry| {
            usage.patterns.contains(&entry.pattern)
                && specimen.cell.structure(output, &entry.pattern) != Structure::Racing
        });
        let counted: Vec<_> =
            counted.filter_map(|entry| Some((entry, entry.deviation_v?))).collect();
        let failing = counted.iter().filter(|(_, deviation_v)| conditions.violates(*deviation_v));
        findings.failing_dc = failing.map(|(entry, _)| entry.pattern.clone()).collect();
        // Of equals, the one with the fewest Ms.
        let worst = counted.iter().rev().max_by(|(_, a), (_, b)| a.total_cmp(b));
        if let Some(&(entry, off_v)) = worst {
            let job = specimen.point(&entry.worst_at_v);
            findings.dc = Some(specimen.weakness(output, &entry.pattern, off_v, &job));
        }
        Contract { kind: usage.kind.clone(), table, claims: Claim::all(specimen, usage), findings }
    }
}

/// For each condition, the contract of each usage.
pub fn contracts(
    engine: &Engine,
    conditions: &[CellCondition],
    usages: &[CellUsage],
) -> Vec<Vec<Contract>> {
    let mut cells: Vec<&Kind> = usages.iter().map(|usage| &usage.kind).collect();
    cells.sort_by_key(|kind| &kind.name);
    cells.dedup_by_key(|kind| &kind.name);
    let specimens: Vec<Specimen> = conditions
        .iter()
        .flat_map(|&CellCondition { pvt, .. }| {
            cells.iter().map(move |kind| Specimen::nominal(pvt, kind))
        })
        .collect();
    let tables = CellTable::measure(engine, &specimens);
    let mut open = Vec::new();
    for (index, &condition) in conditions.iter().enumerate() {
        for usage in usages {
            let at =
                index * cells.len() + cells.partition_point(|kind| kind.name < usage.kind.name);
            let output = specimens[at].output(&usage.kind);
            let table =
                tables[at].as_ref().map(|tables| tables[output].clone()).map_err(Doubt::clone);
            let contract = Contract::tabulated(&specimens[at], usage, table);
            open.push(OpenContract { condition, contract });
        }
    }
    let mut settled = settle(engine, open).into_iter();
    conditions.iter().map(|_| settled.by_ref().take(usages.len()).collect()).collect()
}

/// Only the claims of each usage, for a command that tries the rest in the circuit itself.
pub fn claims(engine: &Engine, pvt: Pvt, fo4: Fo4, usages: &[CellUsage]) -> Vec<Contract> {
    let open = |usage: &CellUsage| {
        let claims = Claim::all(&Specimen::nominal(pvt, &usage.kind), usage);
        let kind = usage.kind.clone();
        let contract = Contract { kind, table: None, claims, findings: Findings::default() };
        OpenContract { condition: CellCondition { pvt, fo4: Some(fo4) }, contract }
    };
    settle(engine, usages.iter().map(open).collect())
}

/// Adds the findings on each contract's claims. Without a speed there can be none, which is a doubt.
fn settle(engine: &Engine, open: Vec<OpenContract>) -> Vec<Contract> {
    let mut cases: Vec<CellClaim> = Vec::new();
    for OpenContract { condition, contract } in &open {
        let Some(fo4) = condition.fo4 else { continue };
        for claim in &contract.claims {
            let specimen = Specimen::nominal(condition.pvt, &contract.kind);
            let lead_v =
                contract.table.as_ref().map(|table| table.entry(&claim.pattern).worst_at_v.clone());
            cases.push(CellClaim { specimen, fo4, claim, lead_v });
        }
    }
    let mut examined = examine(engine, &cases).into_iter();
    let mut contracts: Vec<Contract> = Vec::new();
    for OpenContract { condition, mut contract } in open {
        let Contract { kind, table, claims, findings } = &mut contract;
        // The netlist was most likely made for the function that Liberty states.
        if let Some(how) = &condition.pvt.cell_of(kind).disagreement {
            findings.doubts.push(Doubt::new(how).about(&kind.name));
        }
        if condition.fo4.is_some() {
            for of_claim in examined.by_ref().take(claims.len()) {
                findings.merge(of_claim);
            }
        } else {
            let cause = "no inverter switches under this condition, so the cell was not tested \
                         under edges";
            findings.doubts.push(Doubt::new(cause).about(&kind.name));
        }
        // A witness on a racing pattern bears out the rest of the table.
        if let Some(table) = table
            && findings.is_violated()
        {
            let failing = table.entries.iter().filter(|entry| entry.fails());
            let patterns = failing.map(|entry| entry.pattern.clone()).collect();
            add_patterns(&mut findings.failing_dc, patterns);
        }
        contracts.push(contract);
    }
    contracts
}

pub fn weakest(contracts: &[Contract]) -> Option<&Weakness> {
    let each = contracts.iter().filter_map(|contract| contract.findings.worst());
    each.max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))
}

/// Says which of these cells rest on measurement.
pub fn unopposed_note(contracts: &[Contract]) -> Option<String> {
    let unopposed = contracts.iter().filter(|it| it.structure() == Structure::Unopposed);
    let mut names: Vec<&str> = unopposed.map(|it| &*it.kind.name).collect();
    names.dedup();
    if names.is_empty() {
        return None;
    }
    Some(format!(
        "These cells pass by simulation alone, as their structure gives no proof (they \
         are unopposed): {}. With a metastable input no path opens to the wrong rail, but \
         the output may float or stop short of its own rail.",
        names.join(", ")
    ))
}
