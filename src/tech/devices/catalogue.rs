//! Binds the elements that a cell draws to the devices that the model files offer.

use super::parameters::{fit_model, fit_wrapper, respell, split_fingers};
use super::wrapper::{WrappedTransistor, unwrap};
use crate::input::InputError;
use crate::tech::Choice;
use crate::tech::model::{DeviceModel, Polarity};
use crate::tech::names::{bare, near, rail_by_name, suggest};
use crate::tech::notes::CellRemarks;
use crate::tech::read::{
    CardOrigin, Element, ElementKind, ElementValues, Schematic, SpiceSource, Subcircuit,
    SubcircuitFlattener, select_model,
};
use crate::tech::skip::{Exclusion, SkipReason};
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

/// An element that is ready for a deck. Lengths are in metres.
#[derive(Clone, Debug)]
pub struct Device {
    pub kind: ElementKind,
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

/// All that decides which bin of a model an element gets.
#[derive(PartialEq, Eq, Hash)]
struct SizedDevice {
    device: String,
    /// The bits of `w`, `l`, `nf` and `wnflag`.
    size: [Option<u64>; 4],
}

/// The transistors that the model files define, as plain models or wrapped in subcircuits.
pub struct Catalogue<'a> {
    flattener: SubcircuitFlattener<'a>,
    polarities: BTreeMap<String, Polarity>,
    /// The devices inside wrappers, which are not meant to be used bare.
    wrapped: BTreeSet<String>,
    /// `--nmos` and `--pmos`.
    chosen: [Option<String>; 2],
    /// The models that were evaluated so far.
    models: HashMap<SizedDevice, Arc<DeviceModel>>,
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
            if let Some(polarity) = source.block.polarity(name) {
                catalogue.polarities.insert(name.clone(), polarity);
            }
        }
        for subcircuit in &source.subcircuits {
            if let Some(WrappedTransistor { polarity, devices }) = unwrap(subcircuit, source) {
                let name = subcircuit.name.to_lowercase();
                catalogue.wrapped.extend(devices.into_iter().filter(|device| *device != name));
                catalogue.polarities.insert(name, polarity);
            }
        }
        for (polarity, name) in Polarity::BOTH.into_iter().zip(&catalogue.chosen) {
            if let Some(name) = name
                && catalogue.polarity(name) != Some(polarity)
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
    pub fn used_distribution(&self) -> bool {
        self.flattener.scope.used_distribution()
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
            |known: &&str| name.is_some_and(|name| name == bare(known) || bare(name) == *known);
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
        host: &mut HostCell<'_>,
    ) -> Result<Vec<Device>, SkipReason> {
        if element.kind == ElementKind::Transistor
            && element.local_model.is_none()
            && let Some(wrapper) = self.source().subcircuit(&element.device)
        {
            return self.bind_wrapped(element, wrapper, host);
        }
        Ok(vec![self.primitive(element, host.remarks)?])
    }

    /// The transistor and the parasitics that `wrapper` expands to for this `call`.
    fn bind_wrapped(
        &mut self,
        call: Element,
        wrapper: &Subcircuit,
        host: &mut HostCell<'_>,
    ) -> Result<Vec<Device>, SkipReason> {
        let scale = self.scale().unwrap_or(1.0);
        let Element { origin, nodes: terminals, mut values, .. } = call.scaled(1.0 / scale);
        fit_wrapper(&mut values, wrapper, host.remarks);
        let inside = match self.expansions.entry(format!("{} {values:?}", wrapper.name)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => new.insert(self.flattener.flatten(wrapper, values)?).clone(),
        };
        check_expansion(&inside, &wrapper.name, &origin)?;
        let host_nodes = host.nodes_for(&inside, terminals);
        host.remarks.extend(inside.remarks);
        let mut devices = Vec::new();
        for mut element in inside.elements {
            for node in &mut element.nodes {
                *node = host_nodes[*node];
            }
            devices.push(self.primitive(element.scaled(scale), host.remarks)?);
        }
        Ok(devices)
    }

    fn primitive(
        &mut self,
        mut element: Element,
        remarks: &mut CellRemarks,
    ) -> Result<Device, SkipReason> {
        let mut model = None;
        if matches!(element.kind, ElementKind::Transistor | ElementKind::Diode) {
            respell(&mut element.values);
            let mut found = self.model(&element, remarks)?;
            let is_stated =
                self.flattener.wnflag.is_some() || element.values.contains_key("wnflag");
            if !found.is_bsim4() {
                split_fingers(&mut element.values, remarks);
                found = self.model(&element, remarks)?;
            } else if found.is_binned && !is_stated && element.values.get("nf") > Some(&1.0) {
                let remark = "fingers are binned by their total width, as in plain ngspice; \
                              `.option wnflag=1` bins by that of one";
                remarks.insert(remark.into());
            }
            fit_model(&mut element, &found, remarks)?;
            model = Some(found);
        }
        Ok(Device { kind: element.kind, nodes: element.nodes, model, values: element.values })
    }

    fn model(
        &mut self,
        element: &Element,
        remarks: &mut CellRemarks,
    ) -> Result<Arc<DeviceModel>, SkipReason> {
        let size = ["w", "l", "nf", "wnflag"]
            .map(|name| element.values.get(name).map(|size| size.to_bits()));
        let key = SizedDevice { device: element.device.clone(), size };
        let cached = self.models.get(&key).filter(|_| element.kind == ElementKind::Transistor);
        if let Some(model) = element.local_model.as_ref().or(cached) {
            return Ok(model.clone());
        }
        let SubcircuitFlattener { source, scope, wnflag, .. } = &self.flattener;
        let model = match (source.block.models.get(&element.device), element.kind) {
            (Some(cards), _) => {
                if let Some(error) = self.faulty.get(&element.device) {
                    return Err(error.clone().into());
                }
                let selected = select_model(cards, element, scope, source, *wnflag);
                if let Err(SkipReason::Skip(Exclusion::Unread(error), _)) = &selected
                    && let [card] = &cards[..]
                    && error.file.as_deref() == Some(&*card.origin.file)
                    && error.line == Some(card.origin.line)
                {
                    self.faulty.insert(element.device.clone(), error.clone());
                }
                selected?
            }
            (None, ElementKind::Diode) => {
                let name = &element.device;
                remarks.insert(format!(
                    "the diode `{name}` has no model, and gets ngspice's default junction; \
                     --model adds its file"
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

/// Refuses the expansion of a `wrapper` that is called at `origin`, if it cannot be simulated.
fn check_expansion(
    inside: &Schematic,
    wrapper: &str,
    origin: &CardOrigin,
) -> Result<(), InputError> {
    let of = |kind: ElementKind| inside.elements.iter().filter(move |element| element.kind == kind);
    if of(ElementKind::Transistor).count() != 1 {
        let cause = format!("`{wrapper}` is not one transistor with these parameters");
        return Err(origin.error(cause, "check them against the device's `.if` lines"));
    }
    if let Some(capacitor) =
        of(ElementKind::Capacitor).find(|element| !element.values.contains_key("c"))
    {
        return Err(capacitor
            .origin
            .error("the capacitor has no value", "give it one, as in `c=2f`"));
    }
    Ok(())
}

impl HostCell<'_> {
    /// The node of this cell for each node `inside` a wrapper: its `terminals`, a rail for a global
    /// net, and a new node for any other.
    fn nodes_for(&mut self, inside: &Schematic, terminals: Vec<usize>) -> Vec<usize> {
        let mut nodes = terminals;
        for node in nodes.len()..inside.node_count {
            let Some(global) = inside.external.iter().find(|net| net.node == node) else {
                nodes.push(self.node_count);
                self.node_count += 1;
                continue;
            };
            let rail = rail_by_name(&global.name);
            if rail.is_none() {
                self.remarks
                    .insert(format!("the models' global net `{}` is grounded", global.name));
            }
            nodes.push(self.rails[usize::from(rail == Some(true))]);
        }
        nodes
    }
}
