//! A hazard in the designer's own names.

use serde_json::{Map, Value, json};

use crate::constraints::Waiver;
use crate::experiment::check::Checked;
use crate::logic::{Trit, spell};
use crate::netlist::{Chip, Net, Place, Purpose};
use crate::proof::{EndpointResult, HazardFinding, Problem, WaivedHazard};

/// Side inputs in a line for people. The summary has them all.
pub const SIDES_SHOWN: usize = 24;

#[derive(Clone, Copy)]
pub struct HazardView<'a> {
    pub problem: &'a Problem,
    pub entry: &'a EndpointResult,
    pub finding: &'a HazardFinding,
}

/// With the name of the register's net, which says more than the instance's.
fn endpoint_label(chip: &Chip, entry: &EndpointResult) -> String {
    match chip.register_name(&chip.endpoints[entry.endpoint]) {
        Some(register) => format!("{} ({register})", entry.name(chip)),
        None => entry.name(chip).into(),
    }
}

pub fn role(chip: &Chip, entry: &EndpointResult) -> &'static str {
    match chip.endpoints[entry.endpoint].purpose {
        _ if entry.word.is_some() => "code",
        Purpose::Output => "output",
        Purpose::Data => "data",
        Purpose::Clock => "clock",
        Purpose::Reset => "reset",
        _ => "opaque",
    }
}

pub fn domain<'a>(problem: &'a Problem, entry: &EndpointResult) -> Option<&'a String> {
    problem.setup.domain_names[problem.setup.assumptions.exposure_of[entry.endpoint]].as_ref()
}

pub struct HazardWithWaiver<'a> {
    pub hazard: HazardView<'a>,
    pub waiver: &'a Waiver,
}

/// Each hazard that a waiver hides.
pub fn waived<'a>(checked: &'a Checked) -> impl Iterator<Item = HazardWithWaiver<'a>> {
    checked.survey.entries.iter().flat_map(move |entry| {
        entry.waived.iter().map(move |WaivedHazard { waiver, finding }| {
            let hazard = HazardView { problem: checked.problem, entry, finding };
            HazardWithWaiver { hazard, waiver: &checked.survey.waivers[*waiver] }
        })
    })
}

impl<'a> HazardView<'a> {
    pub fn of(problem: &'a Problem, entry: &'a EndpointResult) -> Option<HazardView<'a>> {
        Some(HazardView { problem, entry, finding: entry.finding()? })
    }

    pub fn chip(self) -> &'a Chip {
        &self.problem.chip
    }

    pub fn sources(self) -> Vec<&'a str> {
        self.finding.sources().map(|net| &*self.chip().sources[net].name).collect()
    }

    /// Such as `load=0 far=M keep=1`, with at `most` so many side inputs.
    pub fn condition(self, most: usize) -> String {
        let mut text = self.finding.condition(most, |net| self.chip().net_name(net));
        let value = |net: &Net| {
            let (_, trit) = self.finding.input.iter().find(|(source, _)| source == net)?;
            Some(*trit)
        };
        for word in &self.problem.setup.assumptions.words {
            let string: Vec<Trit> = word.nets.iter().filter_map(value).collect();
            if string.contains(&Trit::M) {
                let [from, to] = word.encoding.neighbours(&string).map(|it| spell(&it));
                text += &format!(", as with {} between {from} and {to}", word.name);
            }
        }
        text
    }

    /// What goes wrong, without its subject.
    pub fn fault(self) -> String {
        let got = spell(&self.finding.got);
        match (&self.entry.word, self.finding.due) {
            (Some(word), _) => format!("must keep to the {} code, and gives {got}", word.encoding),
            (None, Some(due)) if got == "M" => format!("must stay {due}, and can glitch"),
            (None, due) => format!("must be {}, and gives {got}", due.unwrap_or(Trit::M)),
        }
    }

    /// The line of the gate where the paths reconverge, or else of whatever drives the endpoint.
    pub fn place(self) -> Option<&'a Place> {
        let chip = self.chip();
        let last = || chip.logic.driver(chip.endpoints[self.entry.endpoint].net);
        chip.origins[self.finding.origin.or_else(last)?].place.as_ref()
    }

    /// Such as `u3 (NAND2_X1), mux.v:9`.
    fn gate(self) -> Option<String> {
        let chip = self.chip();
        let gate = self.finding.origin?;
        let place = self.place().map(|place| format!(", {place}")).unwrap_or_default();
        Some(format!("{} ({}){place}", chip.gate_name(gate), chip.logic.kind_of(gate).name))
    }

    pub fn sentence(self, most: usize) -> String {
        let gate =
            self.gate().map(|gate| format!("; the paths reconverge at {gate}")).unwrap_or_default();
        format!(
            "{} {}, on {}{gate}",
            endpoint_label(self.chip(), self.entry),
            self.fault(),
            self.condition(most)
        )
    }

    pub fn json(self) -> Value {
        let chip = self.chip();
        let finding = self.finding;
        let sides =
            finding.sides.iter().map(|&(net, value)| (chip.net_name(net), json!(u8::from(value))));
        json!({
            "endpoint": self.entry.name(chip),
            "sources": self.sources(),
            "gate": finding.origin.map(|gate| chip.gate_name(gate)),
            "cell": finding.origin.map(|gate| &chip.logic.kind_of(gate).name),
            "net": finding.origin.map(|gate| chip.net_name(chip.logic.net_of(gate))),
            "file": self.place().map(|place| place.file.display().to_string()),
            "line": self.place().map(|place| place.line),
            "side_inputs": sides.collect::<Map<_, _>>(),
            "minimal": finding.is_minimal,
            "expected": finding.due.map(|due| due.to_string()),
            "got": spell(&finding.got),
            "role": role(chip, self.entry),
            "register": chip.register_name(&chip.endpoints[self.entry.endpoint]),
            "domain": domain(self.problem, self.entry),
            "cause": self.sentence(usize::MAX),
        })
    }
}
