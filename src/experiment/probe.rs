//! One input, looked at closely.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::cells::{CellUsage, Contract, claims, excuse_unfit, unopposed_note};
use super::circuit::Circuit;
use super::containment::{
    self, LatchResult, Observation, Stimulus, Trial, Walk, hazard, observe_on, plan,
};
use super::evidence::Evidence;
use super::fo4::Fo4;
use super::pvt::Pvt;
use super::testbench::Testbench;
use crate::engine::Engine;
use crate::input::InputError;
use crate::logic::{Trit, gray, spell};
use crate::netlist::{Code, Spec};
use crate::proof::{self, Mismatch};

/// A value of `--stimulus`, and the trials that it stands for.
#[derive(Clone, Copy, Debug)]
pub struct StimulusOption {
    /// Its name, then aliases.
    names: &'static [&'static str],
    help: &'static str,
    trials: fn(&Circuit, &[Trit], Option<&LatchResult>) -> Vec<Trial>,
}

const SWEEP: StimulusOption = StimulusOption {
    names: &["sweep"],
    help: "A DC sweep from rail to rail, refined near trip points",
    trials: |circuit, input, _| vec![plan::plotted_sweep(circuit, input).refined_fully()],
};
const LATCH: StimulusOption = StimulusOption {
    names: &["latch"],
    help: "A balanced latch that hovers, then resolves either way",
    trials: |circuit, input, latch| {
        let waves = latch.iter().flat_map(|latch| latch.waves.clone());
        waves.map(|wave| Trial::on_slice(circuit, input, Stimulus::Latch(wave))).collect()
    },
};
const STIMULI: &[StimulusOption] = &[
    SWEEP,
    StimulusOption {
        names: &["edges", "edge"],
        help: "Rising and falling edges",
        trials: |circuit, input, _| vec![Trial::on_slice(circuit, input, Stimulus::Edges)],
    },
    StimulusOption {
        names: &["sharp-edges", "sharp"],
        help: "The sharpest edges that the library can make; several Ms with skews",
        trials: |circuit, input, _| {
            let walk = Walk::skewed(input.iter().filter(|&&trit| trit == Trit::M).count());
            vec![Trial::on_slice(circuit, input, Stimulus::SharpEdges(walk))]
        },
    },
    StimulusOption {
        names: &["oscillation", "oscillate", "oscillating"],
        help: "Rail to rail, ever faster",
        trials: |circuit, input, _| vec![Trial::on_slice(circuit, input, Stimulus::Oscillation)],
    },
    LATCH,
    StimulusOption {
        names: &["injection", "inject"],
        help: "Sources on the M pins of every gate",
        trials: |circuit, input, _| {
            vec![Trial::injection(circuit, input, &circuit.slice(&circuit.netlist.evaluate(input)))]
        },
    },
];

impl ValueEnum for StimulusOption {
    fn value_variants<'a>() -> &'a [StimulusOption] {
        STIMULI
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.names[0]).aliases(&self.names[1..]).help(self.help))
    }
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
    pub latch: Option<LatchResult>,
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
    if matches!(&circuit.spec, Spec::Constrained(assumptions) if !proof::is_allowed(assumptions, &input))
    {
        let cause =
            format!("{} breaks a tie or a code, or has an M where none may be", spell(&input));
        let names = crate::netlist::some_of(ports.iter().map(|port| &port.name));
        return Err(InputError::new(
            cause,
            format!("keep to --tie, --code and --async; the inputs are {names}"),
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
        stimuli: &[StimulusOption],
    ) -> Probe<'a> {
        let mut evidence = Evidence::default();
        let fo4 = evidence.admit(Fo4::of(engine, pvt));
        let bench = fo4.map(|fo4| Testbench { pvt, fo4, circuit, variation: None });
        let stimuli = if input.contains(&Trit::M) { stimuli } else { &[SWEEP] };
        let latched = bench.filter(|_| stimuli.iter().any(|option| option.names == LATCH.names));
        let latch = latched.and_then(|bench| evidence.admit(LatchResult::balance(engine, &bench)));
        let trials =
            stimuli.iter().flat_map(|option| (option.trials)(circuit, &input, latch.as_ref()));
        let observations =
            bench.map_or(Vec::new(), |it| observe(engine, it, trials, &mut evidence));
        let contracts = fo4.map_or(Vec::new(), |fo4| {
            claims(engine, pvt, fo4, &CellUsage::on_input(circuit, &input))
        });
        contracts.iter().for_each(|contract| evidence.merge(contract.findings.evidence(pvt)));
        let values = circuit.netlist.evaluate(&input);
        let expected = proof::expected(&circuit.netlist, &circuit.spec, &input);
        let modelled: Vec<Trit> = circuit.outputs.iter().map(|&net| values[net]).collect();
        if let Some(output) =
            (0..expected.len()).find(|&output| expected[output] != modelled[output])
        {
            let expected = expected[output];
            let got = modelled[output];
            let mismatch =
                Mismatch { input: input.clone(), output, expected, got, origin: None, word: None };
            evidence.witnesses.push(hazard::logic_witness(circuit, &mismatch));
        }
        let broken = proof::broken_word(&circuit.netlist, &circuit.spec, &input);
        evidence.witnesses.extend(broken.map(|mismatch| hazard::logic_witness(circuit, &mismatch)));
        excuse_unfit(engine, pvt, &contracts, &mut evidence);
        evidence.note(pvt.notes(engine, &circuit.netlist.kinds));
        evidence.note(unopposed_note(&contracts));
        let simulator = engine.simulator.clone();
        Probe {
            circuit,
            pvt,
            simulator,
            input,
            expected,
            modelled,
            fo4,
            contracts,
            latch,
            observations,
            evidence,
        }
    }

    /// How much of the band the worst net left unused, in the circuit or in a cell on its own.
    pub fn margin_v(&self) -> Option<f64> {
        let nets = self.observations.iter().filter_map(|seen| Some(seen.worst?.deviation_v));
        let cells = self.contracts.iter().filter_map(|it| Some(it.findings.worst()?.deviation_v));
        nets.chain(cells).reduce(f64::max).map(|worst_v| self.pvt.conditions.margin_v(worst_v))
    }
}

/// Runs trials on the whole circuit. Sweeps stay on the tuned models, so what they find is confirmed.
fn observe(
    engine: &Engine,
    bench: Testbench,
    trials: impl Iterator<Item = Trial>,
    evidence: &mut Evidence,
) -> Vec<Observation> {
    let circuit = bench.circuit;
    let complete = |trial: Trial| match plan::with_outputs(circuit, trial) {
        trial if trial.stimulus.is_static() => trial.widened(circuit),
        trial => trial.in_full(circuit),
    };
    let seen = evidence.admit_all(observe_on(
        engine,
        "probe",
        bench,
        &trials.map(complete).collect::<Vec<_>>(),
    ));
    let suspects = || seen.iter().filter(|seen| containment::is_near_band(&bench, seen));
    let trials: Vec<Trial> = suspects().map(|seen| seen.confirmation(&bench)).collect();
    for (suspect, confirmed) in suspects().zip(observe_on(engine, "confirmation", bench, &trials)) {
        let witness =
            evidence.admit(confirmed.and_then(|it| containment::verify(&bench, suspect, &it)));
        evidence.witnesses.extend(witness.flatten());
    }
    seen
}
