//! The CSV tables of a run.

use serde_json::{Value, json};

use crate::experiment::area::AreaTally;
use crate::experiment::containment::noise::{NetNoise, NoiseStatus};
use crate::experiment::containment::{Containment, Drive, Held, Observation};
use crate::experiment::run::Run;
use crate::experiment::timing::delay::{Delay, OutputDelay, ScreenedTransition};
use crate::logic::spell;
use crate::netlist::Netlist;
use crate::report::closure;
use crate::report::data::{joined, picoseconds};
use crate::report::files::Bundle;
use crate::tech::Fidelity;

pub fn add(bundle: &mut Bundle, run: &Run) {
    let unit = &run.subject.unit().netlist;
    let whole = &run.subject.circuit.netlist;
    let groups = [("part", &run.area.by_part), ("cell", &run.area.by_cell)].into_iter();
    let area = groups.flat_map(|(by, tallies)| {
        tallies.iter().map(move |each| joined([json!({ "by": by }), tally(each)]))
    });
    bundle.table("area", area);
    let tables = run.contracts.iter().flat_map(|contract| &contract.table);
    bundle.table("closure", tables.flat_map(closure::records));
    containment(bundle, unit, &run.containment);
    let assembled = run.assembled.iter().flat_map(|assembled| &assembled.observations);
    bundle.table("network-trials", assembled.map(|seen| trial(whole, seen)));
    let nets = run.assembled.iter().flat_map(|assembled| &assembled.nets);
    bundle.table("network-noise", nets.map(|net| noise(whole, net)));
    if let Some(measured) = &run.delay {
        delay(bundle, whole, measured);
    }
    if let Some(with_m) = &run.with_m {
        bundle.waveforms("delay_with_m", &with_m.recording);
    }
}

pub fn tally(tally: &AreaTally) -> Value {
    json!({
        "name": tally.name,
        "gates": tally.gates,
        "transistors": tally.transistors,
        "area_um2": tally.area_um2,
    })
}

fn containment(bundle: &mut Bundle, netlist: &Netlist, containment: &Containment) {
    let situation = |held: &Held| {
        json!({
            "gate": netlist.net_name(netlist.net_of(held.situation.gate)),
            "cell": netlist.kind_of(held.situation.gate).name,
            "pattern": spell(&held.situation.pattern),
            "input": netlist.spell_input(&held.input),
            "depth": held.depth,
            "driven_by": held.drive.map(|drive| match drive {
                Drive::Input => "input",
                Drive::Injection => "injection",
            }),
        })
    };
    bundle.table("situations", containment.situations.iter().map(situation));
    bundle.table("noise", containment.nets.iter().map(|net| noise(netlist, net)));
    bundle.table("trials", containment.observations.iter().map(|seen| trial(netlist, seen)));
    let windows = super::windows(containment).into_iter().map(|(depth, widths_v)| {
        json!({
            "depth": depth,
            "windows": widths_v.len(),
            "narrowest_v": widths_v.first(),
            "median_v": widths_v.get(widths_v.len() / 2),
            "widest_v": widths_v.last(),
        })
    });
    bundle.table("windows", windows);
    if let Some(showcase) = &containment.showcase {
        bundle.waveforms("containment", &showcase.recording);
    }
}

fn noise(netlist: &Netlist, noise: &NetNoise) -> Value {
    json!({
        "net": netlist.net_name(noise.net),
        "estimate_v": noise.estimate_v,
        "measured_v": noise.measured_v,
        "settled": match noise.status {
            NoiseStatus::Cleared => "cleared",
            NoiseStatus::Simulated => "simulated",
            NoiseStatus::Open => "no",
        },
    })
}

/// One simulation of the circuit layer.
pub fn trial(netlist: &Netlist, seen: &Observation) -> Value {
    json!({
        "input": netlist.spell_input(&seen.trial.input),
        "stimulus": seen.trial.stimulus.name(),
        "gates": seen.trial.gates.len(),
        "models": if seen.trial.fidelity == Fidelity::Exact { "unmodified" } else { "tuned" },
        "worst_net": seen.worst.map(|worst| netlist.net_name(worst.net)),
        "deviation_v": seen.worst.map(|worst| worst.deviation_v),
        "output_deviation_v": seen.worst_output().map(|worst| worst.deviation_v),
        "extra_current_ua": seen.trial.stimulus.is_static().then_some(seen.extra_current_a * 1e6),
    })
}

fn delay(bundle: &mut Bundle, netlist: &Netlist, delay: &Delay) {
    let output = |output: &OutputDelay| {
        json!({
            "output": output.name,
            "depth": output.depth,
            "measured_ps": picoseconds(output.measured_s),
            "predicted_ps": picoseconds(output.predicted_s),
            "bound_ps": picoseconds(output.bound_s),
        })
    };
    bundle.table("delay", delay.outputs.iter().map(output));
    let transition =
        |ScreenedTransition { candidate, delay_s: measured_s, .. }: &ScreenedTransition| {
            json!({
                "transition": candidate.transition.spell(netlist),
                "output": delay.outputs[candidate.output].name,
                "measured_ps": picoseconds((*measured_s > 0.0).then_some(*measured_s)),
                "predicted_ps": picoseconds(candidate.predicted_s),
            })
        };
    bundle.table("transitions", delay.screened.iter().map(transition));
}
