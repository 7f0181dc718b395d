//! Turns the options of a circuit into generated sorters, unless they name a netlist.

use super::circuit::CircuitArgs;
use crate::design::{Design, Network, Objective, Prefix};
use crate::experiment::subject::{Recipe, Subject};
use crate::input::InputError;
use crate::netlist::Chip;
use crate::proof::Problem;
use crate::tech::Technology;

/// The size of a sorter where no option gives it.
#[derive(Clone, Copy)]
pub struct SorterSize {
    pub bits: usize,
    pub channels: usize,
}

impl SorterSize {
    pub const DEFAULT: SorterSize = SorterSize { bits: 8, channels: 2 };
}

/// What is to be proved of a circuit, and what to call it.
pub struct NamedProblem {
    pub name: String,
    pub problem: Problem,
}

struct NetworkChoice {
    channels: usize,
    objective: Objective,
    network: Network,
}

/// Every combination, but each network once where size and depth agree.
fn distinct_networks(channels: &[usize], objectives: &[Objective]) -> Vec<NetworkChoice> {
    let mut choices: Vec<NetworkChoice> = Vec::new();
    for &channels in channels {
        for &objective in objectives {
            let network = Network::new(channels, objective);
            if choices.iter().all(|known| known.network.pairs != network.pairs) {
                choices.push(NetworkChoice { channels, objective, network });
            }
        }
    }
    choices
}

/// Every combination, once.
pub fn recipes(
    designs: &[Design],
    bits: &[usize],
    channels: &[usize],
    objectives: &[Objective],
    prefixes: &[Prefix],
) -> Vec<Recipe> {
    let given: Vec<Option<Prefix>> = prefixes.iter().copied().map(Some).collect();
    let prefixes = or_default(&given, &[None]);
    let mut recipes = Vec::new();
    for NetworkChoice { channels, objective, .. } in distinct_networks(channels, objectives) {
        for &bits in bits {
            for &design in designs {
                for &prefix in &prefixes {
                    let recipe = Recipe { design, bits, prefix, channels, objective };
                    if !recipes.contains(&recipe) {
                        recipes.push(recipe);
                    }
                }
            }
        }
    }
    recipes
}

pub fn or_default<T: Clone>(given: &[T], default: &[T]) -> Vec<T> {
    if given.is_empty() { default } else { given }.to_vec()
}

impl CircuitArgs {
    pub fn subjects(
        &self,
        tech: &Technology,
        size: SorterSize,
    ) -> Result<Vec<Subject>, InputError> {
        if !self.netlist.is_empty() {
            return Ok(vec![self.import(tech)?]);
        }
        let designs = or_default(&self.design, &[Design::Paper]);
        let objectives = or_default(&self.network, &[Objective::Size]);
        let bits = or_default(&self.bits, &[size.bits]);
        let channels = or_default(&self.channels, &[size.channels]);
        let all = recipes(&designs, &bits, &channels, &objectives, &self.prefix);
        all.into_iter().map(|recipe| Subject::generate(tech, recipe)).collect()
    }

    pub fn subject(&self, tech: &Technology, size: SorterSize) -> Result<Subject, InputError> {
        if self.sorter_list_lengths().into_iter().any(|length| length > 1) {
            return Err(InputError::new(
                "this command takes one circuit, not a list",
                "use `mcspice compare` for several",
            ));
        }
        Ok(self.subjects(tech, size)?.swap_remove(0))
    }

    /// Of a network, the problem is that of its comparator.
    pub fn named_problem(&self, tech: &Technology) -> Result<NamedProblem, InputError> {
        if !self.netlist.is_empty() {
            return Ok(NamedProblem { name: self.netlist_name(), problem: self.problem(tech)? });
        }
        let subject = self.subject(tech, SorterSize::DEFAULT)?;
        let unit = subject.unit();
        let chip = Chip::around(unit.netlist.clone());
        let mut problem = Problem::sorting(chip, unit.netlist.clone(), unit.spec.clone())?;
        for sentence in &subject.notes {
            problem.chip.notes.say(sentence);
        }
        if let Some(assembly) = &subject.network {
            assert!(assembly.network.sorts(), "every generated network sorts");
            problem.setup.notes.say(
                "The endpoints are those of the comparator. The network sorts every 0-1 input, \
                 and so whatever its comparator orders.",
            );
        }
        Ok(NamedProblem { name: subject.name, problem })
    }
}
