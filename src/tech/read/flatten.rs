//! Expands a subcircuit into transistors, resistors, capacitors and diodes with numeric values.

use super::card::{Card, Fields, Origin};
use super::expression::Scope;
use super::source::{Block, Source, Subcircuit};
use crate::input::InputError;
use crate::tech::model::Model;
use crate::tech::notes::Remarks;
use crate::tech::{Exclusion, Fault};
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

const MAX_HIERARCHY_DEPTH: usize = 16;
/// Of element cards, over all subcircuits of a source: twice the largest file.
const MAX_EXPANDED_BYTES: usize = 64 << 20;
/// Far more than any cell has. A subcircuit past it is a block, not a gate.
const MAX_EXTERNAL_NETS: usize = 64;
/// Stands for CDL's `short`, since a simulator cannot take zero.
const SHORT_OHM: f64 = 1e-3;
/// What layout tools note on a transistor, to no electrical effect.
const LAYOUT_NOTES: [&str; 4] = ["topography", "area", "perim", "mult"];

/// An element's parameters. `m` is the number of parallel copies, and always there.
pub type Values = BTreeMap<String, f64>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Its nodes are drain, gate, source and bulk.
    Transistor,
    Resistor,
    Capacitor,
    Diode,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub origin: Origin,
    pub part: Part,
    pub nodes: Vec<usize>,
    /// The name of its model or wrapper, in lower case.
    pub device: String,
    /// A resistance is `r` and a capacitance `c`.
    pub values: Values,
    /// Set if a subcircuit around it defines its model, which may then depend on the instance.
    pub local_model: Option<Arc<Model>>,
}

/// A flat circuit. Its nodes are numbered, the ports first.
#[derive(Clone, Debug, Default)]
pub struct Schematic {
    pub node_count: usize,
    /// The nets that reach outside, in lower case: the ports, then the global nets.
    pub external: Vec<(String, usize)>,
    pub elements: Vec<Element>,
    /// What the file calls each node that is no port.
    pub names: BTreeMap<usize, String>,
    pub remarks: Remarks,
}

pub struct Flattener<'a> {
    pub source: &'a Source,
    pub scope: Scope<'a>,
    /// Metres in the source's unit of length, if it says.
    pub scale: Option<f64>,
    /// Subcircuits that stand for one transistor, and are left whole.
    pub wrappers: BTreeSet<String>,
    expanded_bytes: Cell<usize>,
}

/// One instance of a subcircuit, while it is being expanded.
struct Instance<'a> {
    block: &'a Block,
    scope: &'a Scope<'a>,
    caller: Option<&'a Instance<'a>>,
    copies: f64,
    depth: usize,
}

impl<'a> Flattener<'a> {
    pub fn new(source: &'a Source) -> Result<Flattener<'a>, InputError> {
        let scale: Option<f64> = source.option("scale")?;
        Ok(Flattener {
            source,
            scope: source.scope(),
            scale,
            wrappers: BTreeSet::new(),
            expanded_bytes: Cell::new(0),
        })
    }

    /// Lengths stay in the source's own unit.
    pub fn flatten(&self, top: &Subcircuit, mut given: Values) -> Result<Schematic, Fault> {
        let external: Vec<(String, usize)> =
            top.ports.iter().map(|port| port.to_lowercase()).zip(0..).collect();
        let ports: Vec<usize> = (0..external.len()).collect();
        let mut flat: Schematic =
            Schematic { node_count: ports.len(), external, ..Schematic::default() };
        let copies: f64 = given.remove("m").unwrap_or(1.0);
        let scope: Scope<'_> = Scope::new(Some(&top.block.definitions), given, Some(&self.scope));
        let instance: Instance<'_> =
            Instance { block: &top.block, scope: &scope, caller: None, copies, depth: 0 };
        self.expand(top, &ports, &instance, &mut flat)?;
        Ok(flat)
    }

    fn expand(
        &self,
        subcircuit: &Subcircuit,
        ports: &[usize],
        instance: &Instance<'_>,
        flat: &mut Schematic,
    ) -> Result<(), Fault> {
        let names = subcircuit.ports.iter().map(|port| port.to_lowercase());
        let mut nets: HashMap<String, usize> = names.zip(ports.iter().copied()).collect();
        for (card, fields) in &subcircuit.elements {
            self.check_size(card, flat)?;
            let (part, terminals): (Part, usize) = shape(card, fields)?;
            let nodes: Vec<usize> = fields.words[..terminals]
                .iter()
                .map(|net| net.to_lowercase())
                .map(|net| *nets.entry(net).or_insert_with_key(|net| self.new_node(net, flat)))
                .collect();
            let device: String =
                fields.words.get(terminals).map_or(String::new(), |word| word.to_lowercase());
            let inner: Option<&Subcircuit> = self
                .source
                .subcircuit(&device)
                .filter(|_| card.keyword.starts_with('x') && !self.wrappers.contains(&device));
            let values: Values = instance.values(card, fields, part, inner.is_some())?;
            let origin: Origin = card.origin.clone();
            let element: Element =
                Element { origin, part, nodes, device, values, local_model: None };
            match inner {
                Some(inner) => self.call(inner, element, instance, flat)?,
                None => flat.elements.push(self.complete(element, card, fields, instance)?),
            }
        }
        Ok(())
    }

    fn check_size(&self, card: &Card, flat: &Schematic) -> Result<(), Fault> {
        self.expanded_bytes.update(|bytes| bytes + card.bytes());
        if self.expanded_bytes.get() > MAX_EXPANDED_BYTES {
            let cause: String =
                format!("the hierarchy expands to over {} MiB", MAX_EXPANDED_BYTES >> 20);
            return Err(Fault::Fatal(
                card.origin.error(cause, "pass only the cells that you need"),
            ));
        } else if flat.external.len() > MAX_EXTERNAL_NETS {
            return Err(
                Exclusion::Unjudged.because(format!("it has over {MAX_EXTERNAL_NETS} pins"))
            );
        }
        Ok(())
    }

    fn new_node(&self, net: &str, flat: &mut Schematic) -> usize {
        let global: bool =
            self.source.globals.contains(net) || net.ends_with('!') || matches!(net, "0" | "gnd");
        if global {
            if let Some(&(_, node)) = flat.external.iter().find(|(known, _)| known == net) {
                return node;
            }
            flat.external.push((net.into(), flat.node_count));
        }
        flat.names.insert(flat.node_count, net.into());
        flat.node_count += 1;
        flat.node_count - 1
    }

    fn call(
        &self,
        inner: &Subcircuit,
        call: Element,
        caller: &Instance<'_>,
        flat: &mut Schematic,
    ) -> Result<(), Fault> {
        let Element { origin, nodes, mut values, .. }: Element = call;
        let (name, pins): (&str, usize) = (&inner.name, inner.ports.len());
        if nodes.len() != pins {
            let cause: String = format!("`{name}` has {pins} pins, but gets {}", nodes.len());
            return Err(origin.error(cause, "connect each pin once").into());
        }
        if caller.depth == MAX_HIERARCHY_DEPTH {
            let cause: String =
                format!("`{name}` holds itself, or nests more than {MAX_HIERARCHY_DEPTH} deep");
            return Err(origin.error(cause, "flatten the hierarchy").into());
        }
        let copies: f64 = values.remove("m").unwrap_or(1.0);
        let block: &Block = &inner.block;
        let scope: Scope<'_> = Scope::new(Some(&block.definitions), values, Some(caller.scope));
        let depth: usize = caller.depth + 1;
        let instance: Instance<'_> =
            Instance { block, scope: &scope, caller: Some(caller), copies, depth };
        self.expand(inner, &nodes, &instance, flat)
    }

    /// Checks a primitive element, and adds what its card gives by position.
    fn complete(
        &self,
        mut element: Element,
        card: &Card,
        fields: &Fields,
        instance: &Instance<'_>,
    ) -> Result<Element, Fault> {
        let Element { origin, part, nodes, device, values, .. }: &mut Element = &mut element;
        let unusable = |cause: &str, remedy: &str| Fault::from(origin.error(cause, remedy));
        let positional = |name: &str, text: &str| origin.evaluate(name, text, instance.scope);
        match part {
            Part::Transistor => {
                let sized: bool = ["w", "l"].iter().all(|name| values.get(*name) > Some(&0.0));
                let known: bool = card.keyword.starts_with('m') || self.wrappers.contains(device);
                if nodes.len() != 4 || !(sized || known) {
                    let cause: String =
                        format!("`{device}` is no subcircuit or transistor of these pins");
                    return Err(unusable(&cause, "define it, or include its file"));
                } else if !sized {
                    let cause: &str = "the transistor needs a positive W and L";
                    return Err(unusable(cause, "write them as in `W=415n L=45n`"));
                }
            }
            Part::Diode => {
                if let Some(area) = fields.words.get(3) {
                    values.insert("area".into(), positional("area", &area.to_lowercase())?);
                }
            }
            Part::Resistor | Part::Capacitor => {
                let name: &str = &card.keyword[..1];
                let value: f64 = match (values.get(name), device.as_str()) {
                    (Some(&value), _) => value,
                    (None, "short") => 0.0,
                    (None, text) => positional(name, text)?,
                };
                let least: f64 = if *part == Part::Resistor { SHORT_OHM } else { 0.0 };
                *values =
                    Values::from([(name.into(), value.max(least)), ("m".into(), values["m"])]);
                return Ok(element);
            }
        }
        let mut around = std::iter::successors(Some(instance), |instance| instance.caller);
        if let Some(owner) = around.find(|owner| owner.block.models.contains_key(&element.device)) {
            let metres: Element = element.clone().scaled(self.scale.unwrap_or(1.0));
            let bins = owner.block.models[&element.device].values();
            element.local_model = Some(Model::select(bins, &metres, owner.scope, self.source)?);
        }
        Ok(element)
    }
}

/// What a card describes, and how many of its words are nodes. A call counts as a transistor
/// until its subcircuit is found, because a wrapped device is defined with the models.
fn shape(card: &Card, fields: &Fields) -> Result<(Part, usize), Fault> {
    let words: usize = fields.words.len();
    let (part, terminals, least): (Part, usize, usize) = match card.keyword.chars().next() {
        Some('m') => (Part::Transistor, 4, 5),
        Some('x') => (Part::Transistor, words.saturating_sub(1), 1),
        Some('r') => (Part::Resistor, 2, 2),
        Some('c') => (Part::Capacitor, 2, 2),
        Some('d') => (Part::Diode, 2, 3),
        _ => {
            let cause: String = format!("`{}` is not supported", card.keyword);
            return Err(Fault::from(card.origin.error(cause, "use only M, X, R, C and D")));
        }
    };
    if words < least {
        let cause: String = format!("`{}` lacks a node or its model", card.keyword);
        return Err(card
            .origin
            .error(cause, format!("give {terminals} nodes, then the rest"))
            .into());
    }
    Ok((part, terminals))
}

impl Instance<'_> {
    fn values(
        &self,
        card: &Card,
        fields: &Fields,
        part: Part,
        is_call: bool,
    ) -> Result<Values, InputError> {
        let mut values: Values = Values::new();
        for (name, text) in &fields.assignments {
            if is_call || part != Part::Transistor || !LAYOUT_NOTES.contains(&name.as_str()) {
                values.insert(name.clone(), card.origin.evaluate(name, text, self.scope)?);
            }
        }
        let copies: &mut f64 = values.entry("m".into()).or_insert(1.0);
        *copies *= self.copies;
        if !(copies.is_finite() && *copies > 0.0) {
            return Err(card.origin.error("`m` must be positive", "give the number of copies"));
        }
        Ok(values)
    }
}

impl Element {
    /// With a transistor's lengths multiplied by `factor`, and its areas by the square.
    pub fn scaled(mut self, factor: f64) -> Element {
        if self.part == Part::Transistor {
            for (name, value) in &mut self.values {
                match name.as_str() {
                    "w" | "l" | "pd" | "ps" | "sa" | "sb" | "sd" | "sc" => *value *= factor,
                    "ad" | "as" => *value *= factor * factor,
                    _ => {}
                }
            }
        }
        self
    }
}
