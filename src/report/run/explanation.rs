//! In plain words, what a run established and what it did not.

use super::{facts, nets, slowest};
use crate::experiment::Effort;
use crate::experiment::circuit::WHOLE_LIMIT;
use crate::experiment::containment::exhaustive::AGREEMENT_V;
use crate::experiment::containment::noise::NoiseStatus;
use crate::experiment::containment::{Containment, Observation};
use crate::experiment::evidence::Verdict;
use crate::experiment::run::Run;
use crate::experiment::subject::Assembly;
use crate::netlist::{Code, Spec};
use crate::report::formatting::{count, grouped, grouped_by, si, si_round};

pub fn meaning(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Contained => {
            "An M is a metastable bit. Contained means that in every check below, each net that \
             ternary logic calls stable stayed near its rail, within the band, while the M inputs \
             hung or switched. The margin is the part of the band that the worst net left unused."
        }
        Verdict::Violated => {
            "Violated means that a value which must be stable is not: in ternary logic, in a cell \
             or in the simulated circuit. A logical hazard counts even where no waveform shows it."
        }
        Verdict::Inconclusive => {
            "Inconclusive means that no violation was found, but a check failed or was left \
             incomplete. It is not evidence of containment."
        }
    }
}

/// What a pass means, for a terminal.
pub fn pass_note(run: &Run) -> String {
    let band = si_round(run.pvt.conditions.band_v(), "V");
    let mut note = format!(
        "An M is a metastable bit, anywhere between 0 and 1. Contained means that each net that \
         should be stable despite the Ms stays within {band} of its rail. "
    );
    if run.logic.check.is_proved() {
        note += &format!("The {}'s logic is proved for every permitted input. ", unit(run));
    }
    note + "Voltages are simulated or estimated, not proved."
}

/// What gets every check: of a sorting network, one comparator.
fn unit(run: &Run) -> &'static str {
    if run.subject.network.is_some() { "comparator" } else { "circuit" }
}

pub fn established(run: &Run) -> Vec<String> {
    let logic = format!(
        "Logic. Ternary evaluation of the mapped {} was compared with {}. The result: {}.",
        unit(run),
        specification(&run.subject.unit().spec),
        facts::logic(&run.logic.check)
    );
    let parts = [
        Some(logic),
        cells(run),
        circuit(&run.containment, unit(run)),
        noise(run),
        exhaustive(run),
        network(run),
        delay(run),
        energy(run),
    ];
    parts.into_iter().flatten().collect()
}

fn cells(run: &Run) -> Option<String> {
    if run.contracts.is_empty() {
        return None;
    }
    let text = "Cells. Each input pattern that the circuit can present to a cell was classified \
        from the cell's transistors. On a driven pattern the output cannot float or race, and its \
        margin was measured with stable pins anywhere in their bands and M pins at any voltage. On \
        an unopposed one it may float, so ngspice searched for a violation at DC and under edges. \
        A racing one never passes. Where logic and cells both hold, induction over the gates gives \
        static containment on every input.";
    Some(text.into())
}

fn specification(spec: &Spec) -> String {
    match *spec {
        Spec::Sort { code: Code::Gray, .. } => "the order on valid Gray code strings".into(),
        Spec::Sort { code: Code::Binary, .. } => {
            "the closure of integer sorting, with at most one M a word".into()
        }
        Spec::Constrained(_) => {
            "the closure of the circuit's own function, on the inputs that the notes describe"
                .into()
        }
        Spec::Closure { max_m } => {
            format!("the closure of its own function, with at most {} per input", count(max_m, "M"))
        }
    }
}

/// Such as `sweep 12, edges 4`.
fn by_stimulus(observations: &[Observation]) -> String {
    let groups = grouped_by(observations, |seen| seen.trial.stimulus.name());
    let tally = |group: &Vec<&Observation>| {
        format!("{} {}", group[0].trial.stimulus.name(), grouped(group.len()))
    };
    groups.iter().map(tally).collect::<Vec<String>>().join(", ")
}

fn circuit(containment: &Containment, unit: &str) -> Option<String> {
    if containment.observations.is_empty() {
        return None;
    }
    Some(format!(
        "Circuit. A situation is one gate with one reachable input pattern that holds an M. In {} \
         of the {unit}'s {}, the simulated M pins really sat between the bands. There were {} \
         ({}). Most ran with faster, tuned models on a slice: the gates that see an M, or those of \
         them that lead to a situation. The worst ran again on the unmodified models.",
        grouped(containment.driven()),
        count(containment.situations.len(), "situation"),
        count(containment.observations.len(), "trial"),
        by_stimulus(&containment.observations)
    ))
}

fn noise(run: &Run) -> Option<String> {
    if run.nets().is_empty() {
        return None;
    }
    Some(format!(
        "Noise. A gate that switches is an aggressor: it causes crosstalk on the stable nets at \
         its other pins, the victims. For each net, the worst noise from its driver and from every \
         gate that it feeds was added up, as if all came at once. That estimate clears {} for \
         every permitted input. Of the others, {} ran in ngspice on the inputs that SAT found \
         worst for them: under the sharpest edges, with skews between the Ms, and under an \
         oscillation.",
        count(nets(run, NoiseStatus::Cleared), "net"),
        grouped(nets(run, NoiseStatus::Simulated))
    ))
}

fn exhaustive(run: &Run) -> Option<String> {
    run.containment.exhaustive.as_ref().map(|all| {
        format!(
            "Every input. {} of {} were covered through their slices, not simulated one by one: \
             inputs with an identical slice share one DC sweep, and there are {} of {:.0} gates on \
             average. An input without an M has no slice, and rests on the logic and the cell \
             layer. As a cross-check, {} agreed with the whole circuit to within {}, where {} is \
             allowed.",
            grouped(all.inputs_covered),
            count(all.deviations_v.len(), "input"),
            count(all.slices, "distinct slice"),
            all.mean_gates,
            count(all.cross_checks, "seeded slice"),
            si(all.cross_check_v, "V"),
            si_round(AGREEMENT_V, "V")
        )
    })
}

fn network(run: &Run) -> Option<String> {
    let Assembly { network, comparator } = run.subject.network.as_ref()?;
    let trials: &[Observation] = run.assembled.as_ref().map_or(&[], |part| &part.observations);
    Some(format!(
        "Network. Its {} are copies of one circuit of {}. The checks above are of that one, except \
         for the noise, which covers all nets. The assembled netlist was evaluated in ternary \
         logic: {}. At transistor level it got {} under edges, on {}, with at most {} of its {} in \
         a deck.",
        count(network.pairs.len(), "comparator"),
        count(comparator.cells().len(), "gate"),
        facts::logic(&run.logic.network.as_ref()?.check),
        count(trials.len(), "trial"),
        count(run.assembled.as_ref().map_or(0, Containment::inputs_covered), "seeded input"),
        grouped(trials.iter().map(|seen| seen.trial.gates.len()).max().unwrap_or(0)),
        count(run.area.total.gates, "gate")
    ))
}

fn delay(run: &Run) -> Option<String> {
    let delay = run.delay.as_ref()?;
    let slowest = slowest(run)?;
    let staged = match slowest.stages {
        ..=1 => "in one deck".into(),
        stages => format!(
            "in {stages} stages, each driven by the waveforms of those before; the saved deck is \
             the last"
        ),
    };
    Some(format!(
        "Delay. A gate-level search proposed slow transitions, and ngspice measured {} of them \
         from 50 % to 50 %. The slowest was confirmed on the unmodified models, on {} {staged}. \
         Inputs are ideal sources; the heaviest has to charge {}.",
        delay.screened.len(),
        count(slowest.gates, "gate"),
        si(delay.input_load_f, "F")
    ))
}

fn energy(run: &Run) -> Option<String> {
    run.energy.as_ref().map(|energy| {
        format!(
            "Energy. The mean over random transitions comes from a gate-level model, calibrated in \
             ngspice on only {} transitions of {}. Those took {}, which is what the deck \
             prints.",
            energy.transitions,
            count(energy.gates, "gate"),
            si(energy.simulated_j, "J")
        )
    })
}

const SIMULATION_LIMITS: &str = "Transistor results are measured or estimated, not proved. An M is \
    assumed to stay between the rails, with no edge sharper than the library can make. Stable \
    inputs are ideal sources that have long been at rest. A net that no estimate clears was \
    simulated under only a few waveforms of M, and one that is cleared may move further than the \
    margin says.";
const DELAY_LIMITS: &str = "The measured delay is the slowest found, so a slower transition may \
    exist. The static estimate comes from tables of cell timing. It may count false paths, and \
    falls short where inputs that switch together slow a gate down.";

pub fn open(run: &Run) -> Vec<String> {
    let mut items: Vec<String> = Vec::new();
    if !run.evidence.doubts.is_empty() {
        let doubts = count(run.evidence.doubts.len(), "doubt");
        items.push(format!("Whatever depends on {doubts} above."));
    }
    if let Some(parts) = facts::left_out(run) {
        items.push(format!("Quick effort left out {parts}."));
    }
    items.push(SIMULATION_LIMITS.into());
    if run.effort != Effort::Exhaustive {
        let inputs = count(run.containment.inputs_covered(), "input");
        items.push(format!(
            "Only {inputs} ran in ngspice. The others rest on the logic proof, the checks of the \
             cells and the noise estimates."
        ));
    }
    if !run.subject.circuit.is_small() {
        items.push(format!(
            "With more than {WHOLE_LIMIT} gates, the circuit never ran as a whole, only in slices."
        ));
    }
    items.push(DELAY_LIMITS.into());
    items.push(format!(
        "This is one PVT condition, without mismatch, random noise or extracted wiring, and the \
         area is {}. mcspice sweep varies supply, temperature, corner and mismatch.",
        run.area.source.phrase()
    ));
    items
}
