//! One input, looked at closely.

use super::cells::{Contract, Usage, claims, unopposed_note};
use super::circuit::Circuit;
use super::containment::{self, Latch, Observation, Stimulus, Trial, hazard, observe_on, plan};
use super::evidence::Evidence;
use super::fo4::{Fo4, Pvt};
use super::testbench::Testbench;
use crate::engine::Engine;
use crate::input::InputError;
use crate::logic::{Trit, gray, spell};
use crate::netlist::{Code, Spec};
use crate::proof::{self, Mismatch};

/// What the Ms of a probe do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Motion {
    /// A DC sweep from rail to rail, refined near trip points
    Sweep,
    /// Rising and falling edges
    #[value(alias = "edge")]
    Edges,
    /// Rail to rail, ever faster
    #[value(alias = "oscillate", alias = "oscillating")]
    Oscillation,
    /// A balanced latch that hovers, then resolves either way
    Latch,
    /// Sources on the M pins of every gate
    #[value(alias = "inject")]
    Injection,
}

pub struct Probe<'a> {
    pub circuit: &'a Circuit,
    pub pvt: Pvt<'a>,
    pub simulator: String,
    pub input: Vec<Trit>,
    /// For each output bit, the specification's value and the ternary model's.
    pub expected: Vec<Trit>,
    pub modelled: Vec<Trit>,
    pub fo4: Option<Fo4>,
    /// The cells whose structure leaves a claim on this input.
    pub contracts: Vec<Contract>,
    pub latch: Option<Latch>,
    /// Each with its record.
    pub observations: Vec<Observation>,
    pub evidence: Evidence,
}

/// Reads the words of an input: one for each port, or all bits run together.
pub fn parse(circuit: &Circuit, words: &[String]) -> Result<Vec<Trit>, InputError> {
    let ports = &circuit.netlist.inputs;
    let trits = |word: &String| -> Result<Vec<Trit>, InputError> {
        let wrong = |symbol: char| {
            InputError::new(
                format!("the word {word:?} holds {symbol:?}"),
                "write words with 0, 1 and M, such as 0M10",
            )
        };
        word.chars().map(|symbol| Trit::from_char(symbol).ok_or_else(|| wrong(symbol))).collect()
    };
    let parsed: Vec<Vec<Trit>> = words.iter().map(trits).collect::<Result<_, _>>()?;
    let input = parsed.concat();
    let by_port = parsed.iter().map(Vec::len).eq(ports.iter().map(|port| port.nets.len()));
    if !by_port
        && (input.len() != circuit.netlist.input_count()
            || matches!(circuit.spec, Spec::Sort { .. }))
    {
        let lengths: Vec<String> = parsed.iter().map(|word| word.len().to_string()).collect();
        let shape = circuit.netlist.spell_input(&vec![Trit::Zero; circuit.netlist.input_count()]);
        return Err(InputError::new(
            format!("words of {} bits do not fit the circuit's inputs", lengths.join(", ")),
            format!("give an input like {shape}"),
        ));
    }
    for word in &parsed {
        let ms = word.iter().filter(|&&trit| trit == Trit::M).count();
        match circuit.spec {
            Spec::Sort { code: Code::Gray, .. } if gray::rank(word).is_none() => {
                let cause = format!(
                    "{} is not a valid string: its resolutions are not neighbours in Gray code",
                    spell(word)
                );
                return Err(InputError::new(
                    cause,
                    "put one M, as the last bit or before a tail of 10…0",
                ));
            }
            Spec::Sort { code: Code::Binary, .. } if ms > 1 => {
                return Err(InputError::new(
                    format!("{} holds {ms} Ms", spell(word)),
                    "give a binary word at most one",
                ));
            }
            _ => {}
        }
    }
    if matches!(circuit.spec, Spec::Closure { .. })
        && input.iter().filter(|&&trit| trit == Trit::M).count() > proof::MAX_M
    {
        return Err(InputError::new(
            "the input holds too many Ms",
            format!("give at most {}", proof::MAX_M),
        ));
    }
    Ok(input)
}

impl<'a> Probe<'a> {
    pub fn run(
        engine: &Engine,
        circuit: &'a Circuit,
        pvt: Pvt<'a>,
        input: Vec<Trit>,
        motions: &[Motion],
    ) -> Probe<'a> {
        let values = circuit.netlist.evaluate(&input);
        let mut probe = Probe {
            circuit,
            pvt,
            simulator: engine.simulator.clone(),
            expected: proof::expected(&circuit.netlist, circuit.spec, &input),
            modelled: circuit.outputs.iter().map(|&net| values[net]).collect(),
            input,
            fo4: None,
            contracts: Vec::new(),
            latch: None,
            observations: Vec::new(),
            evidence: Evidence::default(),
        };
        if let Some(fo4) = probe.evidence.admit_all(Fo4::measure(engine, &[pvt])).pop() {
            let bench = Testbench { pvt, fo4, circuit, mismatch: None };
            let motions = if probe.input.contains(&Trit::M) { motions } else { &[Motion::Sweep] };
            let trials: Vec<Trial> =
                motions.iter().flat_map(|&motion| probe.trials(engine, &bench, motion)).collect();
            probe.observations =
                probe.evidence.admit_all(observe_on(engine, "probe", bench, &trials));
            probe.confirm(engine, bench);
            probe.fo4 = Some(fo4);
            probe.contracts = claims(engine, pvt, fo4, &Usage::on_input(circuit, &probe.input));
            probe.contracts.iter().for_each(|it| probe.evidence.merge(it.findings.evidence(pvt)));
        }
        if let Some(output) = (0..probe.expected.len())
            .find(|&output| probe.expected[output] != probe.modelled[output])
        {
            let (expected, got) = (probe.expected[output], probe.modelled[output]);
            let mismatch =
                Mismatch { input: probe.input.clone(), output, expected, got, origin: None };
            probe.evidence.witnesses.push(hazard::logic_witness(circuit, &mismatch));
        }
        probe.evidence.note(pvt.notes(engine, &circuit.netlist.kinds));
        probe.evidence.note(unopposed_note(&probe.contracts));
        probe
    }

    /// How much of the band the worst net left unused, in the circuit or in a cell on its own.
    pub fn margin_v(&self) -> Option<f64> {
        let nets = self.observations.iter().filter_map(|seen| Some(seen.worst?.deviation_v));
        let cells = self.contracts.iter().filter_map(|it| Some(it.findings.worst()?.deviation_v));
        nets.chain(cells).reduce(f64::max).map(|worst_v| self.pvt.conditions.margin_v(worst_v))
    }

    /// Sweeps run on the tuned models, so what they find is repeated without.
    fn confirm(&mut self, engine: &Engine, bench: Testbench) {
        let suspects: Vec<&Observation> = self
            .observations
            .iter()
            .filter(|seen| containment::is_near_band(&bench, seen))
            .collect();
        let trials: Vec<Trial> =
            suspects.iter().map(|seen| seen.confirmation(self.circuit)).collect();
        for (suspect, confirmed) in
            suspects.into_iter().zip(observe_on(engine, "confirmation", bench, &trials))
        {
            let witness = self
                .evidence
                .admit(confirmed.and_then(|seen| containment::verify(&bench, suspect, &seen)))
                .flatten();
            self.evidence.witnesses.extend(witness);
        }
    }

    fn trials(&mut self, engine: &Engine, bench: &Testbench, motion: Motion) -> Vec<Trial> {
        let (circuit, input) = (self.circuit, &self.input);
        let on_slice = |stimulus: Stimulus| Trial::on_slice(circuit, input, stimulus);
        let trials = match motion {
            Motion::Sweep => vec![plan::plotted_sweep(circuit, input).refined_fully()],
            Motion::Edges => vec![on_slice(Stimulus::Edges)],
            Motion::Oscillation => vec![on_slice(Stimulus::Oscillation)],
            Motion::Injection => vec![Trial::injection(
                circuit,
                input,
                &circuit.slice(&circuit.netlist.evaluate(input)),
            )],
            Motion::Latch => {
                self.latch = self.evidence.admit(Latch::balance(engine, bench));
                self.latch
                    .iter()
                    .flat_map(|latch| latch.waves.clone())
                    .map(|wave| on_slice(Stimulus::Latch(wave)))
                    .collect()
            }
        };
        let complete = trials.into_iter().map(|trial| plan::with_outputs(circuit, trial));
        complete
            .map(|trial| {
                if trial.stimulus.is_static() {
                    trial.widened(circuit)
                } else {
                    trial.in_full(circuit)
                }
            })
            .collect()
    }
}
