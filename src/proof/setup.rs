//! Turns the constraints on a chip into assumptions on its logic.

use super::exposure::Exposure;
use super::space::tied_word;
use super::transparency::TransparentLogic;
use crate::constraints::{ALL, Constraints};
use crate::input::InputError;
use crate::netlist::{Chip, Notes, ProofAssumptions, Word};

#[derive(Clone, Debug)]
pub struct ProofSetup {
    pub assumptions: ProofAssumptions,
    /// What to call each class of sources.
    pub class_names: Vec<String>,
    /// For each exposure, the clock domains that sample its endpoints.
    pub domain_names: Vec<Option<String>>,
    /// Whether every constraint that may leave a path untimed was understood. If not, every
    /// endpoint is blind.
    pub are_complete: bool,
    /// All that a verdict assumes.
    pub notes: Notes,
}

impl ProofSetup {
    pub fn new(
        chip: &Chip,
        constraints: &Constraints,
        max_m: usize,
    ) -> Result<ProofSetup, InputError> {
        for word in &constraints.words {
            check_fits_ties(word, &constraints.ties)?;
        }
        let are_complete = constraints.are_complete();
        let exposure = Exposure::new(chip, constraints);
        let mut notes = constraints.notes.clone();
        let beside = if constraints.words.is_empty() { "" } else { ", beside the buses of --code" };
        match max_m {
            ALL => {}
            1 => notes.say(format!(
                "Only one source is assumed to change at a time{beside}. Allow more with --max-m."
            )),
            most => notes
                .say(format!("At most {most} sources are assumed to change at a time{beside}.")),
        }
        notes.append(&exposure.notes);
        let mut assumptions = ProofAssumptions {
            ties: constraints.ties.clone(),
            words: constraints.words.clone(),
            required: constraints.required.clone(),
            classes: exposure.classes,
            exposure_of: exposure.exposure_of,
            exposures: exposure.exposures,
            ..ProofAssumptions::any(&chip.logic, max_m)
        };
        assumptions.blind = TransparentLogic::new(chip).blind_endpoints(&assumptions);
        notes.list(
            "These cannot be proved, as a changing signal may reconverge past a tri-state driver, \
             a latch or a loop",
            assumptions.blind.iter().map(|&at| &chip.endpoints[at].name),
            "",
        );
        if !are_complete {
            assumptions.blind.extend(0..chip.endpoints.len());
        }
        let Exposure { class_names, domain_names, .. } = exposure;
        Ok(ProofSetup { assumptions, class_names, domain_names, are_complete, notes })
    }
}

fn check_fits_ties(word: &Word, ties: &[Option<bool>]) -> Result<(), InputError> {
    let Word { name, encoding, nets } = word;
    let ties: Vec<Option<bool>> = nets.iter().map(|&net| ties[net]).collect();
    match tied_word(*encoding, &ties) {
        Some(_) => Ok(()),
        None => Err(InputError::new(
            format!("--code {name}: no {encoding} word fits its ties, so anything could be proved"),
            "change the ties or the code",
        )),
    }
}
