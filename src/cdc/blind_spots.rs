//! What the model cannot follow. It is undecided, and so never passes.

use std::collections::{BTreeMap, BTreeSet};

use super::design::ClockedDesign;
use super::finding::{CdcFinding, Reachability};
use super::{Options, Rule};
use crate::constraints::Waiver;
use crate::netlist::{Body, Net};

/// An undecided finding on those of the `endpoints` that were asked about, if there are any.
pub fn undecided(
    options: &Options,
    source: &str,
    endpoints: &BTreeSet<usize>,
    why: String,
) -> Option<CdcFinding> {
    let rule = options.rules.iter().copied().find(|&rule| rule != Rule::Hazard)?;
    let endpoints: Vec<usize> = endpoints.intersection(&options.endpoints).copied().collect();
    if endpoints.is_empty() {
        return None;
    }
    Some(CdcFinding {
        rule,
        sources: vec![source.into()],
        source_nets: Vec::new(),
        endpoints,
        reachability: Reachability::Undecided(why),
    })
}

pub fn find(design: &ClockedDesign, options: &Options) -> Vec<CdcFinding> {
    let mut findings = unknown_registers(design, options);
    findings.extend(pulses_past_cuts(design, options));
    if !design.constraints.are_complete() {
        let why =
            "a command that may leave paths untimed was not carried out. A note gives its line";
        findings.extend(undecided(options, "the constraints", &options.endpoints, why.into()));
    }
    findings
}

fn unknown_registers(design: &ClockedDesign, options: &Options) -> Vec<CdcFinding> {
    let chip = design.chip;
    let mut by_cell: BTreeMap<&str, BTreeSet<usize>> = BTreeMap::new();
    for (at, endpoint) in chip.endpoints.iter().enumerate() {
        let Some(instance) = endpoint.instance else { continue };
        if !chip.instances[instance].is_register() {
            continue;
        }
        for &output in design.outputs_of(instance).iter().filter(|&&it| design.is_free(it)) {
            let endpoints = by_cell.entry(&chip.instances[instance].master.name).or_default();
            endpoints.insert(at);
            endpoints.extend(design.fanout.endpoints_of(output));
        }
    }
    let finding = |(cell, endpoints): (&str, BTreeSet<usize>)| {
        let why = format!(
            "the cell {cell} is no plain flip-flop, latch or clock gate, or one of its pins is \
             open. Describe it with an ff or latch group in a Liberty file, or use --rules hazard"
        );
        undecided(options, cell, &endpoints, why)
    };
    by_cell.into_iter().filter_map(finding).collect()
}

/// A bus can pulse as one driver hands it to another, and so can a loop of gates.
fn pulses_past_cuts(design: &ClockedDesign, options: &Options) -> Vec<CdcFinding> {
    let chip = design.chip;
    let clocks: BTreeSet<Net> = design.timing.defined_clock_nets().collect();
    let may_pulse = |&source: &Net| {
        let body = chip.sources[source].instance.map(|it| &chip.instances[it].master.body);
        let is_shared = body == Some(&Body::TriState) && chip.sources[source].sole_pin.is_none();
        (is_shared || body == Some(&Body::Loop))
            && design.is_free(source)
            && !clocks.contains(&source)
    };
    let mut findings = Vec::new();
    for source in design.sources().filter(may_pulse) {
        let is_exposed = |&at: &usize| {
            let hides = |waiver: &Waiver| {
                waiver.endpoints.contains(&at) && waiver.sources.contains(&source)
            };
            design.is_pulse_checked(at) && !options.waivers.iter().any(hides)
        };
        let endpoints = design.fanout.endpoints_of(source).into_iter().filter(is_exposed).collect();
        let why = "it is a shared bus or a loop of gates, whose pulses are not followed. \
            If it is a clock, define one on it";
        let finding = undecided(options, design.labels.bus(source), &endpoints, why.into());
        findings.extend(finding.map(|finding| CdcFinding { source_nets: vec![source], ..finding }));
    }
    findings
}
