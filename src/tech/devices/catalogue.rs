//! Binds the elements that a cell draws to the devices that the model files offer.

use super::parameters::{fit_model, fit_wrapper, respell, split_fingers};
use super::wrapper::unwrap;
use crate::input::InputError;
use crate::tech::Choice;
use crate::tech::model::{DeviceModel, Polarity};
use crate::tech::names::{bare, near, rail_by_name, suggest};
use crate::tech::notes::CellRemarks;
use crate::tech::read::{
    CardOrigin, Element, ElementKind, ElementValues, Schematic, SpiceSource, SubcircuitFlattener,
    select_model,
};
use crate::tech::skip::{Exclusion, SkipReason};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

/// An element that is ready for a deck. Lengths are in metres.
#[derive(Clone, Debug)]
pub struct Device {
    pub part: ElementKind,
    pub nodes: Vec<usize>,
    pub model: Option<Arc<DeviceModel>>,
    pub values: ElementValues,
}

/// The cell that devices are bound into.
pub struct HostCell<'a> {
    /// A wrapper's inner nodes are numbered from here on.
    pub node_count: usize,
    /// The nodes of ground and the supply.
    pub rails: [usize; 2],
    pub remarks: &'a mut CellRemarks,
}

/// The transistors that the model files define, as plain models or wrapped in subcircuits.
pub struct Catalogue<'a> {
    flattener: SubcircuitFlattener<'a>,
    polarities: BTreeMap<String, Polarity>,
    /// The devices inside wrappers, which are not meant to be used bare.
    wrapped: BTreeSet<String>,
    /// `--nmos` and `--pmos`.
    chosen: [Option<String>; 2],
    /// Evaluated models, by device and size.
    models: HashMap<(String, [Option<u64>; 4]), Arc<DeviceModel>>,
    /// The devices whose one card has a fault, which need not be found again for each cell.
    faulty: HashMap<String, InputError>,
    /// Expanded wrappers, by device and parameters.
    expansions: HashMap<String, Schematic>,
    /// The model files, for messages.
    pub label: &'a str,
    /// Whether any transistor was given one of these devices.
    pub is_used: bool,
}

impl<'a> Catalogue<'a> {
    pub fn new(
        source: &'a SpiceSource,
        cells: &SpiceSource,
        choice: &Choice,
        label: &'a str,
    ) -> Result<Catalogue<'a>, InputError> {
        let mut catalogue = Catalogue {
            flattener: SubcircuitFlattener::new(source, None)?,
            polarities: BTreeMap::new(),
            wrapped: BTreeSet::new(),
            chosen: [&choice.nmos, &choice.pmos].map(|name| name.as_deref().map(str::to_lowercase)),
            models: HashMap::new(),
            faulty: HashMap::new(),
            expansions: HashMap::new(),
            label,
            is_used: false,
        };
        catalogue.flattener.wnflag = catalogue.flattener.wnflag.or(cells.option("wnflag")?);
        for name in source.block.models.keys() {
            catalogue
                .polarities
                .extend(source.block.polarity(name).map(|found| (name.clone(), found)));
        }
        for subcircuit in &source.subcircuits {
            if let Some((polarity, inner)) = unwrap(subcircuit, source) {
                let name = subcircuit.name.to_lowercase();
                catalogue.wrapped.extend(inner.into_iter().filter(|inner| *inner != name));
                catalogue.polarities.insert(name, polarity);
            }
        }
        for (polarity, name) in Polarity::BOTH.into_iter().zip(&catalogue.chosen) {
            if let Some(name) =
                name.as_ref().filter(|name| catalogue.polarity(name) != Some(polarity))
            {
                let cause = format!("`{name}` is no {} device of {label}", polarity.keyword());
                return Err(catalogue.refuse(cause, Some(name), polarity));
            }
        }
        Ok(catalogue)
    }

    pub fn source(&self) -> &'a SpiceSource {
        self.flattener.source
    }

    /// Whether the device of this name is the one that is defined at `origin`.
    pub fn has_definition(&self, device: &str, origin: &CardOrigin) -> bool {
        self.source().origin_of(device).is_some_and(|own| own.is_same(origin))
    }

    /// Whether a random distribution was evaluated.
    pub fn drew_nominal(&self) -> bool {
        self.flattener.scope.drew_nominal()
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

    fn refuse(&self, cause: String, unknown: Option<&str>, polarity: Polarity) -> InputError {
        let flag = polarity.keyword();
        let candidates = self.candidates(polarity);
        if candidates.is_empty() {
            let remedy = format!("add a --model file that has a `.model NAME {flag}` card");
            return self.source().obstacle().unwrap_or(InputError::new(cause, remedy));
        }
        let remedy = format!("give --{flag} one of: {}", candidates.join(", "));
        let similar = unknown.map(|name| near(name, candidates)).unwrap_or_default();
        InputError::new(cause, suggest(&similar, &remedy))
    }

    /// The device that a flag names, else the one that is `drawn`, with or without a vendor's
    /// prefix, else the only one there is.
    pub fn choose(
        &mut self,
        drawn: Option<&Element>,
        polarity: Polarity,
    ) -> Result<String, InputError> {
        self.is_used = true;
        let name = drawn.map(|element| &*element.device);
        let same_name = name.filter(|name| self.polarity(name) == Some(polarity));
        if let Some(name) = self.chosen[polarity as usize].as_deref().or(same_name) {
            return Ok(name.into());
        }
        let card = name.and_then(|name| self.source().block.models.get(name)?.first());
        if let Some(refusal) = card.and_then(|card| card.refusal()) {
            return Err(refusal);
        }
        let candidates = self.candidates(polarity);
        let is_namesake =
            |known: &&str| name.is_some_and(|it| it == bare(known) || bare(it) == *known);
        let namesakes: Vec<&str> = candidates.iter().copied().filter(is_namesake).collect();
        let amount = match (&namesakes[..], &candidates[..]) {
            (&[only], _) | (_, &[only]) => return Ok(only.into()),
            (_, []) => "no",
            _ => "more than one",
        };
        let cause = format!("{} has {amount} {} device", self.label, polarity.keyword());
        let Some(Element { origin, device, .. }) = drawn else {
            return Err(self.refuse(cause, None, polarity));
        };
        let error =
            self.refuse(format!("the device `{device}` is unknown, and {cause}"), name, polarity);
        Err(if error.file.is_some() { error } else { error.at(&origin.file, origin.line) })
    }

    /// The devices for `element`, which names one of the catalogue's if it is a transistor without
    /// a model of its own.
    pub fn bind(
        &mut self,
        element: Element,
        site: &mut HostCell<'_>,
    ) -> Result<Vec<Device>, SkipReason> {
        let is_open = element.part == ElementKind::Transistor && element.local_model.is_none();
        let Some(wrapper) = self.source().subcircuit(&element.device).filter(|_| is_open) else {
            return Ok(vec![self.primitive(element, site.remarks)?]);
        };
        let scale = self.scale().unwrap_or(1.0);
        let Element { origin, nodes: mut outer, mut values, .. } = element.scaled(1.0 / scale);
        fit_wrapper(&mut values, wrapper, site.remarks);
        let inside = match self.expansions.entry(format!("{} {values:?}", wrapper.name)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => new.insert(self.flattener.flatten(wrapper, values)?).clone(),
        };
        let is_valued =
            |it: &Element| it.part != ElementKind::Capacitor || it.values.contains_key("c");
        if inside.elements.iter().filter(|it| it.part == ElementKind::Transistor).count() != 1 {
            let cause = format!("`{}` is not one transistor with these parameters", wrapper.name);
            return Err(origin.error(cause, "check them against the device's `.if` lines").into());
        } else if let Some(Element { origin, .. }) =
            inside.elements.iter().find(|it| !is_valued(it))
        {
            return Err(origin
                .error("the capacitor has no value", "give it one, as in `c=2f`")
                .into());
        }
        site.remarks.extend(inside.remarks);
        for node in outer.len()..inside.node_count {
            let global = inside.external.iter().find(|&&(_, global)| global == node);
            outer.push(match global.map(|(name, _)| (name, rail_by_name(name))) {
                Some((_, Some(high))) => site.rails[usize::from(high)],
                Some((name, None)) => {
                    site.remarks.insert(format!("the models' global net `{name}` is grounded"));
                    site.rails[0]
                }
                None => site.node_count,
            });
            site.node_count += usize::from(global.is_none());
        }
        let placed = inside.elements.into_iter().map(|mut element| {
            element.nodes.iter_mut().for_each(|node| *node = outer[*node]);
            element.scaled(scale)
        });
        placed.map(|element| self.primitive(element, site.remarks)).collect()
    }

    fn primitive(
        &mut self,
        mut element: Element,
        remarks: &mut CellRemarks,
    ) -> Result<Device, SkipReason> {
        let mut model = None;
        if matches!(element.part, ElementKind::Transistor | ElementKind::Diode) {
            respell(&mut element.values);
            let mut found = self.model(&element, remarks)?;
            let is_stated =
                self.flattener.wnflag.is_some() || element.values.contains_key("wnflag");
            if !found.is_bsim4() {
                split_fingers(&mut element.values, remarks);
                found = self.model(&element, remarks)?;
            } else if found.is_binned && !is_stated && element.values.get("nf") > Some(&1.0) {
                let remark = "fingers are binned by their total width, as in plain ngspice; `.option wnflag=1` bins by that of one";
                remarks.insert(remark.into());
            }
            fit_model(&mut element, &found, remarks)?;
            model = Some(found);
        }
        Ok(Device { part: element.part, nodes: element.nodes, model, values: element.values })
    }

    fn model(
        &mut self,
        element: &Element,
        remarks: &mut CellRemarks,
    ) -> Result<Arc<DeviceModel>, SkipReason> {
        let size = ["w", "l", "nf", "wnflag"]
            .map(|name| element.values.get(name).map(|size| size.to_bits()));
        let key = (element.device.clone(), size);
        let cached = self.models.get(&key).filter(|_| element.part == ElementKind::Transistor);
        if let Some(model) = element.local_model.as_ref().or(cached) {
            return Ok(model.clone());
        }
        let SubcircuitFlattener { source, scope, wnflag, .. } = &self.flattener;
        let model = match (source.block.models.get(&element.device), element.part) {
            (Some(cards), _) => {
                if let Some(error) = self.faulty.get(&element.device) {
                    return Err(error.clone().into());
                }
                select_model(cards, element, scope, source, *wnflag).inspect_err(|fault| {
                    if let ([card], SkipReason::Skip(Exclusion::Unread(error), _)) =
                        (&cards[..], fault)
                        && (error.file.as_deref(), error.line)
                            == (Some(&*card.origin.file), Some(card.origin.line))
                    {
                        self.faulty.insert(element.device.clone(), error.clone());
                    }
                })?
            }
            (None, ElementKind::Diode) => {
                remarks.insert(format!(
                    "the diode `{}` has no model, and gets ngspice's default junction; --model adds its file",
                    element.device
                ));
                return Ok(DeviceModel::default_diode());
            }
            (None, _) => {
                let cause = format!("the model `{}` is not defined", element.device);
                return Err(element.origin.error(cause, "add its file with --model").into());
            }
        };
        self.models.insert(key, model.clone());
        Ok(model)
    }
}
