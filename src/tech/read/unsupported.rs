//! Refusals of devices that need another simulator than the ngspice that Debian builds.

use super::card::CardOrigin;
use super::source::{ModelCard, SpiceSource};
use crate::input::InputError;
use crate::tech::names::among;

const BUILT_IN_TYPES: &str =
    "nmos pmos d r res c l npn pnp lpnp njf pjf nmf pmf sw csw vswitch urc ltra vdmos";
/// How the names of the standard compact models in Verilog-A begin.
const VERILOG_A_TYPES: [&str; 8] =
    ["psp", "bsim", "hisim", "ekv", "lutsoi", "r2_cmc", "r3_cmc", "juncap"];
const NEEDS_OSDI: &str = "needs a simulator with OSDI, and Debian's ngspice is built without it";
const REMEDY: &str = "use BSIM3 or BSIM4 cards of the process, if it has any";

impl CardOrigin {
    pub fn verilog_a(&self, subject: &str) -> InputError {
        self.error(format!("{subject} is Verilog-A, which {NEEDS_OSDI}"), REMEDY)
    }

    pub fn finfet(&self, subject: &str) -> InputError {
        let cause = format!("{subject} is for FinFETs: their model, BSIM-CMG, {NEEDS_OSDI}");
        self.error(cause, "use a planar process with BSIM3 or BSIM4 cards")
    }
}

impl ModelCard {
    /// Why this card cannot be used, if ngspice has no model of its type.
    pub fn refusal(&self) -> Option<InputError> {
        let ModelCard { origin, name, kind, .. } = self;
        let subject = format!("the model `{name}`, of type `{kind}`,");
        if among(BUILT_IN_TYPES, kind) {
            None
        } else if kind.starts_with("bsimcmg") {
            Some(origin.finfet(&subject))
        } else if kind.ends_with("va")
            || VERILOG_A_TYPES.iter().any(|prefix| kind.starts_with(prefix))
        {
            Some(origin.verilog_a(&subject))
        } else {
            let remedy = format!("write `nmos` or `pmos`; a Verilog-A model {NEEDS_OSDI}");
            Some(origin.error(format!("model `{name}` has the invalid type `{kind}`"), remedy))
        }
    }
}

impl SpiceSource {
    /// What may explain why the source offers no transistor.
    pub fn obstacle(&self) -> Option<InputError> {
        let blocks =
            [&self.block].into_iter().chain(self.subcircuits.iter().map(|inner| &inner.block));
        let mut cards = blocks.flat_map(|block| block.models.values().flatten());
        let mut lines = self.subcircuits.iter().flat_map(|subcircuit| &subcircuit.elements);
        let compiled = lines.find(|line| line.card.keyword.starts_with('n')).map(|line| &line.card);
        let unknown_model = cards.find_map(ModelCard::refusal);
        let verilog_a = compiled.map(|card| card.origin.verilog_a(&format!("`{}`", card.keyword)));
        let first_fault =
            || self.subcircuits.iter().find_map(|subcircuit| subcircuit.fault.clone());
        unknown_model.or(verilog_a).or_else(first_fault)
    }
}
