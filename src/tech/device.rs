//! Binds the elements that a cell draws to the devices that the model files offer.

use super::model::{Model, Polarity};
use super::read::{Element, Flattener, Part, Schematic, Source, Subcircuit, Values};
use super::{Choice, Fault};
use crate::input::InputError;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

/// Kits wrap a transistor once or twice.
const MAX_WRAPPER_DEPTH: usize = 4;
/// The instance parameters that ngspice takes for every MOSFET, for BSIM4 alone, and for diodes.
const COMMON: &str = "w l m ad as pd ps nrd nrs delvto";
const BSIM4_ONLY: &str = "nf sa sb sd sca scb scc sc min mulu0 geomod rgeomod";
const DIODE: &str = "area pj m w l";

/// An element that is ready for a deck. Lengths are in metres.
#[derive(Clone, Debug)]
pub struct Device {
    pub part: Part,
    pub nodes: Vec<usize>,
    pub model: Option<Arc<Model>>,
    pub values: Values,
}

/// The transistors that the model files define, as plain models or wrapped in subcircuits.
pub struct Catalogue<'a> {
    flattener: Flattener<'a>,
    polarities: BTreeMap<String, Polarity>,
    /// The devices inside wrappers, which are not meant to be used bare.
    wrapped: BTreeSet<String>,
    /// `--nmos` and `--pmos`.
    chosen: [Option<String>; 2],
    /// Evaluated models, by device and size.
    models: HashMap<(String, [Option<u64>; 3]), Arc<Model>>,
    /// Expanded wrappers, by device and parameters.
    expansions: HashMap<String, Schematic>,
    /// The model files, for messages.
    label: &'a str,
}

impl<'a> Catalogue<'a> {
    pub fn new(
        source: &'a Source,
        choice: &Choice,
        label: &'a str,
    ) -> Result<Catalogue<'a>, InputError> {
        let mut catalogue: Catalogue<'a> = Catalogue {
            flattener: Flattener::new(source)?,
            polarities: BTreeMap::new(),
            wrapped: BTreeSet::new(),
            chosen: [&choice.nmos, &choice.pmos].map(|name| name.as_deref().map(str::to_lowercase)),
            models: HashMap::new(),
            expansions: HashMap::new(),
            label,
        };
        for name in source.block.models.keys() {
            catalogue
                .polarities
                .extend(source.block.polarity(name).map(|found| (name.clone(), found)));
        }
        for subcircuit in &source.subcircuits {
            if let Some((polarity, inner)) = unwrap(subcircuit, source, MAX_WRAPPER_DEPTH) {
                let name: String = subcircuit.name.to_lowercase();
                catalogue.wrapped.extend(inner.filter(|inner| *inner != name));
                catalogue.polarities.insert(name, polarity);
            }
        }
        for (polarity, name) in Polarity::BOTH.into_iter().zip(&catalogue.chosen) {
            if let Some(name) =
                name.as_ref().filter(|name| catalogue.polarity(name) != Some(polarity))
            {
                let cause: String =
                    format!("`{name}` is no {} device of {label}", polarity.keyword());
                return Err(catalogue.refuse(cause, polarity));
            }
        }
        Ok(catalogue)
    }

    /// Metres in the model files' unit of length, if they say.
    pub fn scale(&self) -> Option<f64> {
        self.flattener.scale
    }

    pub fn polarity(&self, device: &str) -> Option<Polarity> {
        self.polarities.get(device).copied()
    }

    /// Whether `--nmos` or `--pmos` names the device.
    pub fn is_chosen(&self, polarity: Polarity) -> bool {
        self.chosen[polarity as usize].is_some()
    }

    /// The lower-case names of the devices that are subcircuits.
    pub fn wrappers(&self) -> BTreeSet<String> {
        let names = self.polarities.keys();
        names.filter(|name| self.flattener.source.subcircuit(name).is_some()).cloned().collect()
    }

    fn candidates(&self, polarity: Polarity) -> Vec<&str> {
        let of_polarity = self.polarities.iter().filter(|&(_, &found)| found == polarity);
        of_polarity.map(|(name, _)| &**name).filter(|&name| !self.wrapped.contains(name)).collect()
    }

    fn refuse(&self, cause: String, polarity: Polarity) -> InputError {
        let flag: &str = polarity.keyword();
        let remedy: String = match &self.candidates(polarity)[..] {
            [] => format!("add a --model file that has a `.model NAME {flag}` card"),
            names => format!("give --{flag} one of: {}", names.join(", ")),
        };
        InputError::new(cause, remedy)
    }

    /// The device that a flag names, else the one called `drawn`, else the only one there is.
    pub fn choose(&self, drawn: Option<&str>, polarity: Polarity) -> Result<String, InputError> {
        let same_name: Option<&str> = drawn.filter(|name| self.polarity(name) == Some(polarity));
        if let Some(name) = self.chosen[polarity as usize].as_deref().or(same_name) {
            return Ok(name.into());
        }
        let amount: &str = match self.candidates(polarity)[..] {
            [only] => return Ok(only.into()),
            [] => "no",
            _ => "more than one",
        };
        let cause: String = format!("{} has {amount} {} device", self.label, polarity.keyword());
        Err(self.refuse(cause, polarity))
    }

    /// The devices for `element`, which names one of the catalogue's if it is a transistor. A
    /// wrapper's inner nodes are numbered from `node_count` on, and its node 0 is `ground`.
    pub fn bind(
        &mut self,
        element: Element,
        node_count: &mut usize,
        ground: usize,
    ) -> Result<Vec<Device>, Fault> {
        let wrapper: Option<&Subcircuit> = self.flattener.source.subcircuit(&element.device);
        let Some(wrapper) =
            wrapper.filter(|_| element.part == Part::Transistor && element.local_model.is_none())
        else {
            return Ok(vec![self.primitive(element)?]);
        };
        let scale: f64 = self.scale().unwrap_or(1.0);
        let Element { nodes: mut outer, values, .. }: Element = element.scaled(1.0 / scale);
        let inside: Schematic = match self.expansions.entry(format!("{} {values:?}", wrapper.name))
        {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => new.insert(self.flattener.flatten(wrapper, values)?).clone(),
        };

        for node in outer.len()..inside.node_count {
            let is_global: bool = inside.external.iter().any(|&(_, global)| global == node);
            outer.push(if is_global { ground } else { *node_count });
            *node_count += usize::from(!is_global);
        }
        let placed = inside.elements.into_iter().map(|mut element| {
            element.nodes.iter_mut().for_each(|node| *node = outer[*node]);
            element.scaled(scale)
        });
        placed.map(|element| self.primitive(element)).collect()
    }

    fn primitive(&mut self, element: Element) -> Result<Device, Fault> {
        let model: Option<Arc<Model>> = match element.part {
            Part::Transistor | Part::Diode => Some(self.model(&element)?),
            Part::Resistor | Part::Capacitor => None,
        };
        let Element { origin, part, nodes, mut values, .. }: Element = element;
        if let Some(model) = &model {
            let among = |list: &str, name: &str| list.split(' ').any(|known| known == name);
            let lists: &[&str] = if part == Part::Diode { &[DIODE] } else { &[COMMON, BSIM4_ONLY] };
            if let Some(name) =
                values.keys().find(|name| !lists.iter().any(|list| among(list, name)))
            {
                let cause: String = format!("the instance parameter `{name}` is not supported");
                return Err(Fault::from(origin.error(cause, "remove it")));
            }
            values.retain(|name, _| model.is_bsim4() || !among(BSIM4_ONLY, name));
        }
        Ok(Device { part, nodes, model, values })
    }

    fn model(&mut self, element: &Element) -> Result<Arc<Model>, Fault> {
        let size: [Option<u64>; 3] =
            ["w", "l", "nf"].map(|name| element.values.get(name).map(|size| size.to_bits()));
        let key: (String, [Option<u64>; 3]) = (element.device.clone(), size);
        let cached: Option<&Arc<Model>> =
            self.models.get(&key).filter(|_| element.part == Part::Transistor);
        if let Some(model) = element.local_model.as_ref().or(cached) {
            return Ok(model.clone());
        }
        let Flattener { source, scope, .. }: &Flattener<'_> = &self.flattener;
        let model: Arc<Model> = match (source.block.models.get(&element.device), element.part) {
            (Some(bins), _) => Model::select(bins.values(), element, scope, source)?,
            (None, Part::Diode) => return Ok(Model::default_diode()),
            (None, _) => {
                let cause: String = format!("the model `{}` is not defined", element.device);
                return Err(element.origin.error(cause, "add its file with --model").into());
            }
        };
        self.models.insert(key, model.clone());
        Ok(model)
    }
}

/// If `subcircuit` wraps one transistor as `drain gate source bulk`: its polarity, and the
/// device of the file that it uses.
fn unwrap(
    subcircuit: &Subcircuit,
    source: &Source,
    depth: usize,
) -> Option<(Polarity, Option<String>)> {
    if depth == 0 || subcircuit.ports.len() != 4 {
        return None;
    }
    let mut transistors = subcircuit
        .elements
        .iter()
        .filter(|(card, fields)| card.keyword.starts_with(['m', 'x']) && fields.words.len() >= 4);
    let ((card, fields), None) = (transistors.next()?, transistors.next()) else { return None };
    let gate: Option<usize> =
        subcircuit.ports.iter().position(|port| port.eq_ignore_ascii_case(&fields.words[1]));
    if gate.is_some_and(|port| port != 1) {
        return None;
    }
    let inner: String = fields.words.last()?.to_lowercase();
    if card.keyword.starts_with('x') {
        Some((unwrap(source.subcircuit(&inner)?, source, depth - 1)?.0, Some(inner)))
    } else if let Some(polarity) = subcircuit.block.polarity(&inner) {
        Some((polarity, None))
    } else {
        Some((source.block.polarity(&inner)?, Some(inner)))
    }
}
