//! The `summary.json` of a run. Every key is always there, and null where nothing was measured.

use serde_json::{Value, json};

use super::decks::Decks;
use super::{driven, facts, nets, records, slowest};
use crate::experiment::cells::Contract;
use crate::experiment::circuit::Circuit;
use crate::experiment::containment::noise::NoiseStatus;
use crate::experiment::containment::{Containment, Drive, LatchResult};
use crate::experiment::run::Run;
use crate::experiment::subject::NetworkCheck;
use crate::experiment::subject::Subject;
use crate::experiment::timing::energy::Energy;
use crate::proof::{CheckMethod, LogicCheck, Mismatch};
use crate::report::data::{joined, picoseconds, whole};

pub fn summary(run: &Run, decks: &Decks) -> Value {
    let head = json!({
        "verdict": run.evidence.verdict().to_string(),
        "margin_v": run.margin_v(),
        "effort": run.effort.to_string(),
        "seed": run.seed,
        "left_out": facts::left_out(run),
    });
    let control = |index: usize| Some(facts::control_v(&run.control.as_ref()?[index]));
    let body = json!({
        "circuit": circuit(run),
        "logic": logic(run.subject.unit(), &run.logic.check),
        "cells": cells(run, decks),
        "containment": containment(run, decks),
        "exhaustive": exhaustive(run),
        "network": network(run),
        "control": {
            "caught": run.control.is_some(),
            "sweep_deviation_v": control(0),
            "edges_deviation_v": control(1),
            "sweep_deck": decks.control[0],
            "edges_deck": decks.control[1],
        },
        "delay": delay(run, decks),
        "energy": energy(run.energy.as_ref(), decks),
        "held_m": held_m(&run.containment, decks),
        "latch": latch(run.containment.latch.as_ref()),
    });
    joined([head, super::provenance(run).json(), body, decks.evidence.json()])
}

/// The options that give a subject: null for an imported one.
pub fn identity(subject: &Subject) -> Value {
    let recipe = subject.recipe;
    json!({
        "name": subject.name,
        "design": recipe.map(|recipe| recipe.design.to_string()),
        "reconstructed": recipe.map(|recipe| recipe.design.reconstruction().is_some()),
        "bits": recipe.map(|recipe| recipe.bits),
        "channels": recipe.map(|recipe| recipe.channels),
        "network": recipe.map(|recipe| recipe.objective.to_string()),
        "prefix": recipe.and_then(|recipe| recipe.prefix).map(|prefix| prefix.to_string()),
    })
}

fn circuit(run: &Run) -> Value {
    let size = json!({
        "gates": run.area.total.gates,
        "transistors": run.area.total.transistors,
        "area_um2": run.area.total.area_um2,
        "placed_area_um2": run.area.placed_um2(),
        "by_part": run.area.by_part.iter().map(records::tally).collect::<Value>(),
        "by_cell": run.area.by_cell.iter().map(records::tally).collect::<Value>(),
        "area_source": run.area.source.to_string(),
    });
    joined([identity(run.subject), size])
}

fn logic(circuit: &Circuit, check: &LogicCheck) -> Value {
    let netlist = &circuit.netlist;
    let outputs = circuit.netlist.output_names();
    let example = |mismatch: &Mismatch| {
        json!({
            "input": netlist.spell_input(&mismatch.input),
            "output": outputs[mismatch.output],
            "expected": mismatch.expected.to_string(),
            "got": mismatch.got.to_string(),
            "gate": mismatch.origin.map(|gate| netlist.net_name(netlist.net_of(gate))),
        })
    };
    json!({
        "inputs_checked": whole(check.inputs_checked),
        "mismatches": check.mismatches,
        "mismatches_exact": check.complete,
        "method": match check.method {
            CheckMethod::Enumerated => "enumeration",
            CheckMethod::Sat => "sat",
            CheckMethod::Sampled => "sample",
            CheckMethod::Undecided => "undecided",
        },
        "proved": check.is_proved(),
        "examples": check.examples.iter().map(example).collect::<Value>(),
    })
}

fn cells(run: &Run, decks: &Decks) -> Value {
    let weakest = run.weakest();
    json!({
        "measured": run.contracts.iter().flat_map(|contract| &contract.table).count(),
        "structure": run.contracts.iter().map(Contract::structure).max().map(|worst| worst.to_string()),
        "worst_deviation_v": weakest.map(|weakest| weakest.deviation_v),
        "worst_cell": weakest.map(|weakest| &weakest.cell),
        "worst_pins": weakest.map(|weakest| &weakest.pins),
        "deck": decks.cell,
    })
}

fn containment(run: &Run, decks: &Decks) -> Value {
    let containment = &run.containment;
    let worst = run.worst();
    let probes = run.logic.coverage.inputs.iter();
    json!({
        "worst_deviation_v": run.worst_deviation_v(),
        "situations": probes.map(|probe| probe.situations.len()).sum::<usize>(),
        "situations_complete": run.logic.coverage.complete,
        "situations_driven": containment.driven(),
        "situations_from_input": driven(containment, Drive::Input),
        "situations_injected": driven(containment, Drive::Injection),
        "nets": run.subject.circuit.cells().len(),
        "nets_cleared": nets(run, NoiseStatus::Cleared),
        "nets_simulated": nets(run, NoiseStatus::Simulated),
        "inputs_covered": containment.inputs_covered(),
        "trials": containment.observations.len(),
        "worst_trial": worst.map(|worst| json!({
            "deviation_v": worst.deviation_v,
            "net": worst.net,
            "input": worst.input,
            "stimulus": worst.stimulus,
        })),
        "deck": decks.containment,
        "sweep_deck": decks.sweep,
    })
}

fn exhaustive(run: &Run) -> Option<Value> {
    run.containment.exhaustive.as_ref().map(|all| {
        json!({
            "inputs": all.deviations_v.len(),
            "inputs_violated": all.inputs_violated,
            "slices": all.slices,
            "mean_slice_gates": all.mean_gates,
            "cross_checks": all.cross_checks,
            "cross_check_v": (all.cross_checks > 0).then_some(all.cross_check_v),
        })
    })
}

fn network(run: &Run) -> Option<Value> {
    let network = &run.subject.network.as_ref()?.network;
    let NetworkCheck { sorts, check } = run.logic.network.as_ref()?;
    Some(json!({
        "comparators": network.pairs.len(),
        "layers": network.depth(),
        "sorts": sorts,
        "logic": logic(&run.subject.circuit, check),
        "trials": run.assembled.as_ref().map_or(0, |assembled| assembled.observations.len()),
    }))
}

fn delay(run: &Run, decks: &Decks) -> Value {
    let delay = run.delay.as_ref();
    let slowest = slowest(run);
    let with_m = run.with_m.as_ref();
    json!({
        "measured_ps": picoseconds(slowest.map(|slowest| slowest.delay_s)),
        "bound_ps": picoseconds(delay.map(|delay| delay.bound_s)),
        "deck": decks.delay,
        "output": slowest.map(|slowest| &slowest.output),
        "transition": slowest.map(|slowest| &slowest.recording.input),
        "depth": delay.map(|delay| delay.depth),
        "input_load_ff": delay.map(|delay| delay.input_load_f * 1e15),
        "transitions_simulated": delay.map(|delay| delay.screened.len()),
        "gates_simulated": slowest.map(|slowest| slowest.gates),
        "stages": slowest.map(|slowest| slowest.stages),
        "with_m_ps": picoseconds(with_m.map(|it| it.delay_s)),
        "with_m_deck": decks.with_m,
        "with_m_output": with_m.map(|it| &it.output),
        "with_m_transition": with_m.map(|it| &it.recording.input),
        "with_m_motion": with_m.map(|it| it.motion.to_string()),
    })
}

fn energy(energy: Option<&Energy>, decks: &Decks) -> Value {
    json!({
        "per_transition_fj": energy.map(|energy| energy.per_transition_j * 1e15),
        "idle_current_ua": energy.map(|energy| energy.idle_current_a * 1e6),
        "simulated_fj": energy.map(|energy| energy.simulated_j * 1e15),
        "gates_simulated": energy.map(|energy| energy.gates),
        "deck": decks.energy,
    })
}

fn held_m(containment: &Containment, decks: &Decks) -> Value {
    let showcase = containment.showcase.as_ref();
    json!({
        "peak_current_ua": showcase.map(|showcase| showcase.peak_current_a * 1e6),
        "input": showcase.map(|showcase| &showcase.recording.input),
        "deck": decks.current,
    })
}

pub fn latch(latch: Option<&LatchResult>) -> Value {
    json!({
        "tau_ps": picoseconds(latch.map(|latch| latch.tau_s)),
        "undecided_ps": picoseconds(latch.map(|latch| latch.undecided_s.end - latch.undecided_s.start)),
    })
}
