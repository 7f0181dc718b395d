//! One input, looked at closely.

use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::cells::{CellUsage, Contract, claims, excuse_unfit, unopposed_note};
use super::circuit::Circuit;
use super::containment::{
    self, EdgeSchedule, LatchResult, Observation, Stimulus, Trial, hazard, observe_on, plan,
};
use super::evidence::Evidence;
use super::fo4::Fo4;
use super::pattern::count_m;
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
    trials: |circuit, input, latch| latch.map_or(Vec::new(), |latch| latch.trials(circuit, input)),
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
            let schedule = EdgeSchedule::skewed(count_m(input));
            vec![Trial::on_slice(circuit, input, Stimulus::SharpEdges(schedule))]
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
    let words: Vec<Vec<Trit>> =
        words.iter().map(|word| parse_word(word)).collect::<Result<_, _>>()?;
    check_lengths(circuit, &words)?;
    for word in &words {
        check_code(&circuit.spec, word)?;
    }
    let input = words.concat();
    check_permitted(circuit, &input)?;
    Ok(input)
}

fn parse_word(word: &str) -> Result<Vec<Trit>, InputError> {
    let wrong = |symbol: char| {
        InputError::new(
            format!("the word {word:?} holds {symbol:?}"),
            "write words with 0, 1 and M, such as 0M10",
        )
    };
    word.chars().map(|symbol| Trit::from_char(symbol).ok_or_else(|| wrong(symbol))).collect()
}

/// A sorter needs one word for each port. Any other circuit also takes its bits run together.
fn check_lengths(circuit: &Circuit, words: &[Vec<Trit>]) -> Result<(), InputError> {
    let netlist = &circuit.netlist;
    let lengths = || words.iter().map(Vec::len);
    let fits_ports = lengths().eq(netlist.inputs.iter().map(|port| port.nets.len()));
    let fits_in_all = lengths().sum::<usize>() == netlist.input_count();
    let is_sorter = matches!(circuit.spec, Spec::Sort { .. });
    if fits_ports || (fits_in_all && !is_sorter) {
        return Ok(());
    }
    let lengths: Vec<String> = lengths().map(|length| length.to_string()).collect();
    let shape = netlist.spell_input(&vec![Trit::Zero; netlist.input_count()]);
    Err(InputError::new(
        format!("words of {} bits do not fit the circuit's inputs", lengths.join(", ")),
        format!("give an input like {shape}"),
    ))
}

/// Each word of a sorter must be valid in its code.
fn check_code(spec: &Spec, word: &[Trit]) -> Result<(), InputError> {
    let ms = count_m(word);
    match spec {
        Spec::Sort { code: Code::Gray, .. } if gray::rank(word).is_none() => {
            let cause = format!(
                "{} is not a valid string: its resolutions are not neighbours in Gray code",
                spell(word)
            );
            Err(InputError::new(cause, "put one M, as the last bit or before a tail of 10…0"))
        }
        Spec::Sort { code: Code::Binary, .. } if ms > 1 => {
            let cause = format!("{} holds {ms} Ms", spell(word));
            Err(InputError::new(cause, "give a binary word at most one"))
        }
        _ => Ok(()),
    }
}

fn check_permitted(circuit: &Circuit, input: &[Trit]) -> Result<(), InputError> {
    match &circuit.spec {
        Spec::Closure { .. } if count_m(input) > proof::MAX_M => {
            let remedy = format!("give at most {}", proof::MAX_M);
            Err(InputError::new("the input holds too many Ms", remedy))
        }
        Spec::Constrained(assumptions) if !proof::is_allowed(assumptions, input) => {
            let cause =
                format!("{} breaks a tie or a code, or has an M where none may be", spell(input));
            let names =
                crate::netlist::some_of(circuit.netlist.inputs.iter().map(|port| &port.name));
            let remedy = format!("keep to --tie, --code and --async; the inputs are {names}");
            Err(InputError::new(cause, remedy))
        }
        _ => Ok(()),
    }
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
        let mut latch = None;
        if let Some(bench) = &bench
            && stimuli.iter().any(|option| option.names == LATCH.names)
        {
            latch = evidence.admit(LatchResult::balance(engine, bench));
        }
        let trials =
            stimuli.iter().flat_map(|option| (option.trials)(circuit, &input, latch.as_ref()));
        let observations =
            bench.map_or(Vec::new(), |it| observe(engine, it, trials, &mut evidence));
        let contracts = fo4.map_or(Vec::new(), |fo4| {
            claims(engine, pvt, fo4, &CellUsage::on_input(circuit, &input))
        });
        for contract in &contracts {
            evidence.merge(contract.findings.evidence(pvt));
        }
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
    let complete = |trial: Trial| {
        let trial = plan::with_outputs(circuit, trial);
        if trial.stimulus.is_static() { trial.widened(circuit) } else { trial.in_full(circuit) }
    };
    let trials: Vec<Trial> = trials.map(complete).collect();
    let seen = evidence.admit_all(observe_on(engine, "probe", bench, &trials));
    let suspects = || seen.iter().filter(|seen| containment::is_near_band(&bench, seen));
    let trials: Vec<Trial> = suspects().map(|seen| seen.confirmation(&bench)).collect();
    for (suspect, confirmed) in suspects().zip(observe_on(engine, "confirmation", bench, &trials)) {
        let witness =
            evidence.admit(confirmed.and_then(|it| containment::verify(&bench, suspect, &it)));
        evidence.witnesses.extend(witness.flatten());
    }
    seen
}
