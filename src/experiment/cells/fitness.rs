//! Tells cells that fail on M from cells that do not work at all.

use super::Contract;
use super::specimen::{Specimen, output_node};
use crate::engine::Engine;
use crate::experiment::evidence::{Doubt, Evidence, Layer};
use crate::experiment::pvt::Pvt;
use crate::logic::Trit;

const REMEDY: &str = "check that the supply (--vdd), the gate length (--length, or that of --cells) \
                      and the models (--model) belong together";
/// More cells than this are counted.
const MOST_NAMED: usize = 3;

/// Where even the inverter fails with its input on a rail, waveforms say nothing about M. Then one
/// doubt replaces all simulated witnesses, and this returns true.
pub fn excuse_unfit(
    engine: &Engine,
    pvt: Pvt,
    contracts: &[Contract],
    evidence: &mut Evidence,
) -> bool {
    if evidence.witnesses.iter().all(|witness| witness.layer == Layer::Logic) {
        return false;
    }
    let Some(doubt) = broken_inverter(engine, pvt) else {
        evidence.note(plain_failures(contracts));
        return false;
    };
    evidence.witnesses.retain(|witness| witness.layer == Layer::Logic);
    evidence.doubts.insert(0, doubt);
    true
}

/// The same finding as a note, for a command whose points keep their verdicts.
pub fn unfit_note(engine: &Engine, nominal: Pvt) -> Option<String> {
    let doubt = broken_inverter(engine, nominal)?;
    Some(format!("Even at the nominal {} V, {}.", nominal.conditions.vdd_v, doubt.cause))
}

fn broken_inverter(engine: &Engine, pvt: Pvt) -> Option<Doubt> {
    let specimen = Specimen::nominal(pvt, &pvt.tech.library.inverter()?.outputs[0]);
    let conditions = pvt.conditions;
    let results = engine.run(
        "cells",
        &[Trit::Zero, Trit::One],
        |&input| specimen.point(&[conditions.rail_v(input == Trit::One)]),
        |&input, job, trace| {
            let off_v =
                conditions.deviation_v(trace.column(&output_node(0))[0], input == Trit::Zero);
            specimen.weakness(0, &[input], off_v, job)
        },
    );
    // If this cannot be simulated, the witnesses stand.
    let worst =
        results.into_iter().flatten().max_by(|a, b| a.deviation_v.total_cmp(&b.deviation_v))?;
    if !conditions.violates(worst.deviation_v) {
        return None;
    }
    Some(Doubt {
        cause: format!(
            "the cells fail on plain 0 and 1, so nothing is known about M: with {} at its rail, {} \
             stays {:.0} mV from its own; {REMEDY}",
            worst.pins,
            worst.cell,
            worst.deviation_v * 1e3
        ),
        deck: Some(worst.deck),
    })
}

fn plain_failures(contracts: &[Contract]) -> Option<String> {
    let is_plain = |pattern: &Vec<Trit>| !pattern.contains(&Trit::M);
    let failing = contracts.iter().filter(|it| it.findings.failing_dc.iter().any(is_plain));
    let mut names: Vec<String> = failing.map(|it| it.kind.name.clone()).collect();
    names.dedup();
    if names.is_empty() {
        return None;
    }
    if names.len() > MOST_NAMED {
        let more = names.len() - MOST_NAMED;
        names.truncate(MOST_NAMED);
        names.push(format!("{more} more"));
    }
    Some(format!(
        "Failing on plain 0 and 1, with no M on any pin: {}. Unless that is down to their \
             sizes or to --band, {REMEDY}.",
        names.join(", ")
    ))
}
