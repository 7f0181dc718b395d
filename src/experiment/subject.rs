//! The circuit under test, and for a network the comparator that it repeats.

use super::circuit::Circuit;
use super::containment::hazard;
use super::evidence::{Doubt, Evidence};
use crate::design::{self, Design, Network, Objective, Prefix};
use crate::input::InputError;
use crate::netlist::{Netlist, Spec};
use crate::proof::{self, CheckMethod, Coverage, LogicCheck};
use crate::tech::Technology;

/// Seeded ternary inputs on which an assembled network is evaluated.
const NETWORK_SAMPLES: usize = 4096;

/// The options that pick a generated circuit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Recipe {
    pub design: Design,
    pub bits: usize,
    pub prefix: Option<Prefix>,
    pub channels: usize,
    pub objective: Objective,
}

pub struct Subject {
    /// Fit for a folder's name.
    pub name: String,
    /// `None` for an imported netlist.
    pub recipe: Option<Recipe>,
    pub circuit: Circuit,
    /// For more than two channels.
    pub network: Option<Assembly>,
    /// What was assumed in building or reading it, and about its inputs.
    pub notes: Vec<String>,
}

pub struct Assembly {
    pub network: Network,
    pub comparator: Circuit,
}

/// Layer 1 of a subject.
#[derive(Clone, Debug)]
pub struct LogicLayer {
    /// The check of the circuit, or of a network's comparator.
    pub check: LogicCheck,
    pub coverage: Coverage,
    pub network: Option<NetworkCheck>,
}

#[derive(Clone, Debug)]
pub struct NetworkCheck {
    /// Whether it sorts all 0-1 inputs.
    pub sorts: bool,
    /// The check of its netlist, on seeded ternary inputs.
    pub check: LogicCheck,
}

impl Subject {
    pub fn generate(tech: &Technology, recipe: Recipe) -> Result<Subject, InputError> {
        let Recipe { design, bits, prefix, channels, objective } = recipe;
        if prefix.is_some() && !design.has_prefix_tree() {
            return Err(InputError::new(
                format!("{design} has no prefix tree"),
                "leave out --prefix",
            ));
        }
        let sorter = |netlist: Netlist, channels: usize| {
            Circuit::new(netlist, Spec::Sort { code: design.code(), bits, channels })
        };
        let comparator = sorter(tech.map(&design::comparator(design, bits, prefix))?, 2);
        let name = format!(
            "{design}{}-{bits}bit",
            prefix.map_or(String::new(), |prefix| format!("-{prefix}"))
        );
        let notes = design.reconstruction().map(String::from).into_iter().collect();
        if channels == 2 {
            return Ok(Subject {
                name,
                recipe: Some(recipe),
                circuit: comparator,
                network: None,
                notes,
            });
        }
        let network = Network::new(channels, objective);
        Ok(Subject {
            name: format!("{name}-{channels}ch-{objective}"),
            recipe: Some(recipe),
            circuit: sorter(network.assemble(&comparator.netlist), channels),
            network: Some(Assembly { network, comparator }),
            notes,
        })
    }

    pub fn import(
        tech: &Technology,
        name: String,
        netlist: &Netlist,
        spec: Spec,
        notes: Vec<String>,
    ) -> Result<Subject, InputError> {
        let circuit = Circuit::new(tech.map(netlist)?, spec);
        if circuit.cells().is_empty() {
            return Err(InputError::new(
                format!("{} has no gates, only wires and constants", netlist.name),
                "choose another module with --top",
            ));
        }
        Ok(Subject { name, recipe: None, circuit, network: None, notes })
    }

    /// The name, for a heading.
    pub fn title(&self) -> String {
        self.recipe.map_or(self.name.clone(), |recipe| recipe.design.marked(self.name.clone()))
    }

    /// The circuit, or of a network its comparator: what the logic and cell layers check.
    pub fn unit(&self) -> &Circuit {
        self.network.as_ref().map_or(&self.circuit, |assembly| &assembly.comparator)
    }

    pub fn logic(&self, seed: u64) -> LogicLayer {
        self.covered(self.check(seed), seed)
    }

    pub fn check(&self, seed: u64) -> LogicCheck {
        proof::check(&self.unit().netlist, &self.unit().spec, seed)
    }

    /// The rest of the logic layer, which on a large circuit takes far longer than its `check`.
    pub fn covered(&self, check: LogicCheck, seed: u64) -> LogicLayer {
        let unit = self.unit();
        let sampled = || {
            proof::check_sample(&self.circuit.netlist, &self.circuit.spec, seed, NETWORK_SAMPLES)
        };
        LogicLayer {
            check,
            coverage: proof::cover(&unit.netlist, &unit.spec, seed),
            network: self
                .network
                .as_ref()
                .map(|it| NetworkCheck { sorts: it.network.sorts(), check: sampled() }),
        }
    }
}

impl LogicLayer {
    /// What stands against the subject, apart from the mismatches of `check`.
    pub fn reservations(&self, subject: &Subject) -> Evidence {
        let mut evidence = Evidence::default();
        if self.check.method == CheckMethod::Undecided {
            evidence
                .doubt(Doubt::new("the SAT solver could not decide the logic within its budget"));
        }
        if !self.coverage.complete {
            evidence.doubt(Doubt::new(
                "the SAT solver could not list all situations (the patterns of 0, 1 and M that \
                 each gate can see) within its budget",
            ));
        }
        let has_situations = self.coverage.inputs.iter().any(|input| !input.situations.is_empty());
        if self.coverage.complete && !has_situations {
            evidence.doubt(Doubt::new(
                "no M reaches any gate, so containment was not tested; name the inputs or \
                 registers that may be metastable with --async",
            ));
        }
        if self.network.as_ref().is_some_and(|network| !network.sorts) {
            evidence.doubt(Doubt::new("the network does not sort every 0-1 input"));
        }
        let first = self.network.iter().filter_map(|network| network.check.examples.first());
        evidence
            .witnesses
            .extend(first.map(|mismatch| hazard::logic_witness(&subject.circuit, mismatch)));
        evidence
    }
}
