//! A netlist with its assumptions as a specification, for the commands that go on to simulate it.

use std::collections::BTreeSet;

use super::cone::Cone;
use super::finding::{ConeClaim, HazardFinding};
use super::mismatch::{CheckMethod, LogicCheck, Mismatch};
use super::prover::{Decision, Prover};
use super::space::InputSpace;
use crate::logic::Trit;
use crate::netlist::{Builder, Chip, Net, Netlist, ProofAssumptions, Requirement, Spec, Word};

/// Combinational logic, and what is assumed and required of it.
pub struct ConstrainedLogic {
    pub netlist: Netlist,
    pub assumptions: ProofAssumptions,
}

/// Whether `input` fits the ties and the coded words, and has Ms only where they may be.
pub fn is_allowed(assumptions: &ProofAssumptions, input: &[Trit]) -> bool {
    InputSpace::whole(&ProofAssumptions { max_m: usize::MAX, ..assumptions.clone() }).has(input)
}

/// The first required word that leaves its code on `input`.
pub fn broken_word(netlist: &Netlist, spec: &Spec, input: &[Trit]) -> Option<Mismatch> {
    let Spec::Constrained(assumptions) = spec else { return None };
    let values = netlist.evaluate(input);
    let is_broken = |required: &&Requirement| {
        let string: Vec<Trit> = required.word.nets.iter().map(|&net| values[net]).collect();
        !required.word.encoding.has(&string)
    };
    let Requirement { word, outputs } = assumptions.required.iter().find(is_broken)?;
    let got = values[word.nets[0]];
    Some(Mismatch {
        input: input.into(),
        output: outputs[0],
        expected: got,
        got,
        origin: None,
        word: Some(word.clone()),
    })
}

/// The part of its input that a mismatch needs. `None` for a sorter, whose whole words are clearer.
pub fn explain(netlist: &Netlist, spec: &Spec, mismatch: &Mismatch) -> Option<HazardFinding> {
    let assumptions = match spec {
        Spec::Sort { .. } => return None,
        Spec::Closure { .. } => ProofAssumptions::any(netlist, usize::MAX),
        Spec::Constrained(assumptions) => {
            ProofAssumptions { max_m: usize::MAX, ..ProofAssumptions::clone(assumptions) }
        }
    };
    let (roots, claim) = match &mismatch.word {
        Some(word) => (word.nets.clone(), ConeClaim::Coded(word.encoding)),
        None => (vec![netlist.output_nets()[mismatch.output]], ConeClaim::HazardFree),
    };
    let cone = Cone::new(netlist, &roots, &assumptions.words);
    let input = cone.sources.iter().map(|&net| mismatch.input[net]).collect();
    let space = InputSpace::new(&assumptions, &cone.sources, |_| true);
    Some(HazardFinding::new(&cone, &space, claim, input))
}

/// What was decided on an output, or on the required word that it leads.
struct OutputDecision<'a> {
    output: usize,
    word: Option<&'a Word>,
    decision: Decision,
}

impl OutputDecision<'_> {
    /// `rest` gives the inputs that do not feed the output.
    fn mismatch(&self, rest: &[Trit]) -> Option<Mismatch> {
        let Decision::Fails(finding) = &self.decision else { return None };
        let mut input = rest.to_vec();
        for &(net, trit) in &finding.input {
            input[net] = trit;
        }
        let got = finding.got[0];
        Some(Mismatch {
            input,
            output: self.output,
            expected: finding.due.unwrap_or(got),
            got,
            origin: finding.origin,
            word: self.word.cloned(),
        })
    }
}

/// One mismatch for each failing output, and for each word that leaves its code.
pub(super) fn check(netlist: &Netlist, assumptions: &ProofAssumptions) -> LogicCheck {
    let mut prover = Prover::new(netlist, assumptions);
    let mut decisions: Vec<OutputDecision> = Vec::new();
    for (output, net) in netlist.output_nets().into_iter().enumerate() {
        let decision = prover.hazard(net, |source| assumptions.may_be_m(output, source)).decision;
        decisions.push(OutputDecision { output, word: None, decision });
    }
    for Requirement { word, outputs } in &assumptions.required {
        let may_be_m = |source: Net| outputs.iter().any(|&at| assumptions.may_be_m(at, source));
        let decision = prover.code(word, may_be_m).decision;
        decisions.push(OutputDecision { output: outputs[0], word: Some(word), decision });
    }
    let is_decided = assumptions.blind.is_empty()
        && !decisions.iter().any(|it| matches!(it.decision, Decision::Undecided));
    let space = InputSpace::whole(assumptions);
    let rest = space.at_rest();
    let examples: Vec<Mismatch> = decisions.iter().filter_map(|it| it.mismatch(&rest)).collect();
    let failing = examples.iter().map(|example| &example.input).collect::<BTreeSet<_>>().len();
    let complete = is_decided && failing == 0;
    LogicCheck {
        method: if is_decided || failing > 0 { CheckMethod::Sat } else { CheckMethod::Undecided },
        inputs_checked: if complete { space.count() } else { failing as f64 },
        mismatches: failing as u64,
        complete,
        examples,
    }
}

impl ConstrainedLogic {
    /// The logic that feeds the `chosen` endpoints. A required word is taken whole.
    pub(super) fn feeding(
        chip: &Chip,
        assumptions: &ProofAssumptions,
        chosen: &BTreeSet<usize>,
    ) -> ConstrainedLogic {
        let is_wanted =
            |required: &&Requirement| required.outputs.iter().any(|at| chosen.contains(at));
        let required: Vec<&Requirement> = assumptions.required.iter().filter(is_wanted).collect();
        let mut outputs = chosen.clone();
        outputs.extend(required.iter().flat_map(|required| &required.outputs));
        let outputs: Vec<usize> = outputs.into_iter().collect();
        let roots: Vec<Net> = outputs.iter().map(|&at| chip.endpoints[at].net).collect();
        let cone = Cone::new(&chip.logic, &roots, &assumptions.words);

        let mut builder = Builder::new(&chip.logic.name);
        let mut copies: Vec<Option<Net>> = vec![None; chip.logic.net_count()];
        for &net in &cone.sources {
            copies[net] = Some(builder.input(&chip.sources[net].name, None)[0]);
        }
        for id in cone.gates.iter().map(|gate| gate.id) {
            let gate = &chip.logic.gates[id];
            let pins: Vec<Net> = gate.inputs.iter().filter_map(|&net| copies[net]).collect();
            let copy = builder.gate(chip.logic.kind_of(id), &pins, gate.name.clone());
            copies[chip.logic.net_of(id)] = Some(copy);
        }
        for endpoint in outputs.iter().map(|&at| &chip.endpoints[at]) {
            builder.output(&endpoint.name, None, copies[endpoint.net].into_iter().collect());
        }

        let copy_word = |word: &Word| {
            let nets = word.nets.iter().map(|&net| copies[net]).collect::<Option<_>>()?;
            Some(Word { nets, ..word.clone() })
        };
        let copy_requirement = |required: &Requirement| {
            let places =
                required.outputs.iter().map(|at| outputs.partition_point(|other| other < at));
            Some(Requirement { word: copy_word(&required.word)?, outputs: places.collect() })
        };
        let assumptions = ProofAssumptions {
            ties: cone.sources.iter().map(|&net| assumptions.ties[net]).collect(),
            words: assumptions.words.iter().filter_map(copy_word).collect(),
            required: required.into_iter().filter_map(copy_requirement).collect(),
            classes: cone.sources.iter().map(|&net| assumptions.classes[net]).collect(),
            blind: (0..outputs.len())
                .filter(|&at| assumptions.blind.contains(&outputs[at]))
                .collect(),
            exposure_of: outputs.iter().map(|&at| assumptions.exposure_of[at]).collect(),
            ..assumptions.clone()
        };
        ConstrainedLogic { netlist: builder.finish(), assumptions }
    }

    /// Holds stable every input that may be M only for outputs that it does not feed. `None` if
    /// that is every input.
    pub(super) fn narrowed(mut self) -> Option<ConstrainedLogic> {
        let assumptions = &mut self.assumptions;
        let nets = self.netlist.output_nets();
        let mut is_live = vec![false; self.netlist.input_count()];
        for &exposure in BTreeSet::from_iter(&assumptions.exposure_of) {
            let outputs: Vec<usize> =
                (0..nets.len()).filter(|&at| assumptions.exposure_of[at] == exposure).collect();
            let roots: Vec<Net> = outputs.iter().map(|&at| nets[at]).collect();
            for net in Cone::new(&self.netlist, &roots, &assumptions.words).sources {
                is_live[net] |= assumptions.may_be_m(outputs[0], net);
            }
        }
        if !is_live.contains(&true) {
            return None;
        }
        // The other inputs move to a new class, which is M for no output.
        let stable_class = assumptions.exposures[0].len();
        for exposure in &mut assumptions.exposures {
            exposure.push(false);
        }
        for (class, is_live) in assumptions.classes.iter_mut().zip(is_live) {
            if !is_live {
                *class = stable_class;
            }
        }
        Some(self)
    }
}
