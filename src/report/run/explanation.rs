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
use crate::report::formatting::{count, grouped, listed, si, si_round};

pub fn meaning(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Contained => {
            "Contained means that in every check below, each net that the logical model calls \
             stable stayed in its band, while the metastable (M) inputs hung or switched. The margin is the \
             part of the band that the worst net left unused."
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

pub fn established(run: &Run) -> Vec<String> {
    let unit = if run.subject.network.is_some() { "comparator" } else { "circuit" };
    let logic = format!(
        "Logic. Ternary evaluation of the mapped {unit} was compared with {}. The result: {}.",
        specification(&run.subject.unit().spec),
        facts::logic(&run.logic.check)
    );
    let cells = (!run.contracts.is_empty()).then(|| {
        "Cells. Each pattern that the circuit can present to a cell was classified from its \
         transistors. A driven one holds by structure, and its margin was measured with stable pins \
         anywhere in their bands and M pins anywhere at all. An unopposed one was searched for a \
         violation at DC and under edges, and a racing one never passes. Where logic and cells both \
         hold, induction over the gates gives static containment on every input."
            .into()
    });
    let parts = [
        Some(logic),
        cells,
        circuit(&run.containment, unit),
        noise(run),
        exhaustive(run),
        network(run),
        delay(run),
        energy(run),
    ];
    parts.into_iter().flatten().collect()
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
            format!("the closure of its own function, with at most {} an input", count(max_m, "M"))
        }
    }
}

/// Such as `12 under sweep, 4 under edges`.
fn by_stimulus(observations: &[Observation]) -> String {
    let mut counts: Vec<(&str, usize)> = Vec::new();
    for name in observations.iter().map(|seen| seen.trial.stimulus.name()) {
        match counts.iter_mut().find(|known| known.0 == name) {
            Some(known) => known.1 += 1,
            None => counts.push((name, 1)),
        }
    }
    let parts: Vec<String> =
        counts.iter().map(|(name, n)| format!("{name} {}", grouped(*n))).collect();
    listed(&parts, parts.len())
}

fn circuit(containment: &Containment, unit: &str) -> Option<String> {
    (!containment.observations.is_empty()).then(|| {
        format!(
            "Circuit. A situation is one gate with one reachable input pattern that holds an M. \
             In {} of the {unit}'s {}, the simulated M pins really sat between the bands. \
             There were {} ({}). Most ran on the gates that see an M, or on those of them that lead \
             to a situation, with faster tuned models; the worst ran again on the unmodified models.",
            grouped(containment.driven()),
            count(containment.situations.len(), "situation"),
            count(containment.observations.len(), "trial"),
            by_stimulus(&containment.observations)
        )
    })
}

fn noise(run: &Run) -> Option<String> {
    (!run.nets().is_empty()).then(|| {
        format!(
            "Noise. A gate that switches couples into the stable nets beside it. For each net, the \
             worst of its driver and of all its readers was added up, as if they came at once. That \
             estimate clears {} for every permitted input. Of the others, {} ran in ngspice on the \
             inputs that SAT found worst for them: under the sharpest edges, with skews between the \
             Ms, and under an oscillation.",
            count(nets(run, NoiseStatus::Cleared), "net"),
            grouped(nets(run, NoiseStatus::Simulated))
        )
    })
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
        "Network. Its {} are copies of one, of {}, which alone got the checks above, but for the noise, \
         which is that of all nets. The assembled netlist was evaluated in ternary logic: {}. At transistor level it got {} under edges, on \
         {}, with at most {} of its {} in a deck.",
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
    run.delay.as_ref().zip(slowest(run)).map(|(delay, slowest)| {
        let staged = match slowest.stages {
            ..=1 => "in one deck".into(),
            stages => format!(
                "in {stages} stages, each driven by the waveforms of those before; the saved deck \
                 is the last"
            ),
        };
        format!(
            "Delay. A gate-level search proposed slow transitions, and ngspice measured {} of them \
             from 50 % to 50 %. The slowest was confirmed on the unmodified models, on {} {staged}. \
             Inputs are ideal sources; the heaviest has to charge {}.",
            delay.screened.len(),
            count(slowest.gates, "gate"),
            si(delay.input_load_f, "F")
        )
    })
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

pub fn open(run: &Run) -> Vec<String> {
    let inputs = count(run.containment.inputs_covered(), "input");
    let large = !run.subject.circuit.is_small();
    let parts = [
        (!run.evidence.doubts.is_empty())
            .then(|| format!("Whatever depends on {} above.", count(run.evidence.doubts.len(), "doubt"))),
        facts::left_out(run).map(|parts| format!("Quick effort left out {parts}.")),
        Some(
            "Transistor results are measured or estimated, not proved. An M is taken to stay between \
             the rails, with no edge sharper than the library can make. Stable inputs are ideal \
             sources that have long been at rest. A net that no estimate clears ran under only a few \
             shapes of M in time, and one that is cleared may move further than the margin says."
                .into(),
        ),
        (run.effort != Effort::Exhaustive).then(|| {
            format!("Only {inputs} ran in ngspice. The others rest on the logic, the cell layer and the noise estimates.")
        }),
        large.then(|| {
            format!("With more than {WHOLE_LIMIT} gates, the circuit never ran as a whole, only in slices.")
        }),
        Some(
            "The measured delay is the slowest found, so a slower transition may exist. The static \
             estimate comes from tables of cell timing. It may count paths that no transition takes, \
             and falls short where inputs that switch together slow a gate down."
                .into(),
        ),
        Some(format!(
            "This is one condition, without mismatch, noise or extracted wiring, and the area is {}. \
             mcspice sweep varies supply, temperature, corner and mismatch.",
            run.area.source.phrase()
        )),
    ];
    parts.into_iter().flatten().collect()
}
