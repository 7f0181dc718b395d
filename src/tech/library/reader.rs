//! Turns one subcircuit into a cell.

use super::outline::{CellOutline, OutlinePin, StateNetwork};
use crate::input::InputError;
use crate::tech::cell::Cell;
use crate::tech::cell::flip_flop::SequentialCell;
use crate::tech::devices::catalogue::{Catalogue, Device, HostCell};
use crate::tech::model::Polarity;
use crate::tech::notes::{CellRemarks, few_names};
use crate::tech::read::{
    Element, ElementKind, ElementValues, MAX_LENGTH_M, Schematic, Subcircuit, SubcircuitFlattener,
};
use crate::tech::skip::{Exclusion, SkipReason};
use crate::tech::transistors::infer::{InferredLogic, infer_logic, without_transistors};
use crate::tech::transistors::pins::{self, ExternalPin, Role, having};
use crate::tech::transistors::switch::{SwitchNetwork, WIRE_OHM};

/// Several times the largest standard cell. A subcircuit past it is a block, not a gate.
const MAX_TRANSISTORS: usize = 512;

pub struct CellReader<'a, 'm> {
    pub flattener: SubcircuitFlattener<'a>,
    pub catalogue: &'a mut Catalogue<'m>,
    /// The factor on the built-in cells, and None for a user's.
    pub built_in_scale: Option<f64>,
    /// The cells so far that hold state.
    pub sequential: Vec<SequentialCell>,
    /// Of every subcircuit so far whose pins could be told.
    pub outlines: Vec<CellOutline>,
}

impl CellReader<'_, '_> {
    pub fn cell(&mut self, subcircuit: &Subcircuit) -> Result<Cell, SkipReason> {
        let flat = self.schematic(subcircuit)?;
        let hints = pins::hints(subcircuit, &flat);
        let polarities = self.polarities(&flat, &hints)?;
        if polarities.is_empty() {
            let roles = hints.iter().map(|hint| hint.unwrap_or(Role::Unused));
            self.outlines.push(outline(subcircuit, roles));
            return Err(without_transistors(subcircuit, &flat, &hints));
        }
        let mut network = SwitchNetwork::new(&flat, &polarities);
        let pins = pins::identify(subcircuit, &flat, &hints, &network);
        let logic = infer_logic(subcircuit, &pins, &mut network);

        let mut outline = outline(subcircuit, pins.iter().map(|pin| pin.role));
        if matches!(logic, Err(SkipReason::Skip(Exclusion::Sequential, _))) {
            let outputs = having(&pins, Role::Output).map(|pin| pin.net).collect();
            outline.state = Some(StateNetwork { network: network.clone(), outputs });
        }
        self.outlines.push(outline);

        match logic {
            Ok(logic) => self.build(logic, &pins, flat, network, &polarities),
            Err(skip @ SkipReason::Skip(Exclusion::Sequential, _)) => {
                let logic = InferredLogic::without_function(&subcircuit.name, &pins);
                let cell = self.build(logic, &pins, flat, network, &polarities);
                self.sequential.push(SequentialCell::new(&subcircuit.name, cell)?);
                Err(skip)
            }
            Err(SkipReason::Skip(Exclusion::Unjudged, mut reason)) => {
                if let Some(remark) = local_supplies(&flat) {
                    reason += &format!("; {remark}");
                }
                Err(Exclusion::Unjudged.because(reason))
            }
            Err(skip) => Err(skip),
        }
    }

    /// `subcircuit` without hierarchy, and with its sizes in metres.
    fn schematic(&self, subcircuit: &Subcircuit) -> Result<Schematic, SkipReason> {
        let mut flat = self.flattener.flatten(subcircuit, ElementValues::new())?;
        for element in std::mem::take(&mut flat.elements) {
            let element = self.in_metres(element, &mut flat.remarks)?;
            flat.elements.push(element);
        }
        Ok(flat)
    }

    /// One for each transistor of `flat`.
    fn polarities(
        &self,
        flat: &Schematic,
        hints: &[Option<Role>],
    ) -> Result<Vec<Polarity>, SkipReason> {
        let transistors =
            flat.elements.iter().filter(|element| element.kind == ElementKind::Transistor);
        if transistors.clone().count() > MAX_TRANSISTORS {
            let reason = format!("it has over {MAX_TRANSISTORS} transistors");
            return Err(Exclusion::Unjudged.because(reason));
        }
        transistors.map(|element| self.polarity(element, flat, hints)).collect()
    }

    fn build(
        &mut self,
        logic: InferredLogic,
        pins: &[ExternalPin],
        mut flat: Schematic,
        network: SwitchNetwork,
        polarities: &[Polarity],
    ) -> Result<Cell, SkipReason> {
        let mut remarks = pins::remarks(&network, pins);
        remarks.extend(local_supplies(&flat));
        let devices = self.bind(&flat, polarities, pins, &mut remarks)?;
        flat.remarks.extend(remarks);
        Ok(Cell::new(logic, pins, &flat, network, devices))
    }

    /// The models' `.option scale` applies to a cell file that has none and plainly needs one.
    fn in_metres(
        &self,
        element: Element,
        remarks: &mut CellRemarks,
    ) -> Result<Element, InputError> {
        if element.kind != ElementKind::Transistor {
            return Ok(element);
        }
        let own = self.built_in_scale.or(self.flattener.scale);
        let offered = self.catalogue.scale().filter(|&scale| scale != 1.0);
        let borrowed = offered.filter(|_| element.values["l"] > MAX_LENGTH_M);
        if own.is_none() && offered != borrowed {
            let remark = "sizes are taken as metres, despite the `.option scale` of the models; \
                          a `scale` in the --cells file sets their unit";
            remarks.insert(remark.into());
        }
        let element = element.scaled(own.or(borrowed).unwrap_or(1.0));
        if element.values["l"].max(element.values["w"]) > MAX_LENGTH_M {
            let cause = "the transistor is over a millimetre wide or long";
            let remedy = "if sizes are in microns, add `.option scale=1u`";
            return Err(element.origin.error(cause, remedy));
        }
        Ok(element)
    }

    /// From its model if there is one, else from a name such as `nfet`, its bulk, or its
    /// first letter.
    fn polarity(
        &self,
        element: &Element,
        flat: &Schematic,
        hints: &[Option<Role>],
    ) -> Result<Polarity, SkipReason> {
        let name = &element.device;
        let letter = |polarity: Polarity| if polarity == Polarity::N { 'n' } else { 'p' };
        let by_name = Polarity::BOTH.into_iter().find(|&polarity| {
            ["mos", "fet", "ch"]
                .iter()
                .any(|stem| name.contains(&format!("{}{stem}", letter(polarity))))
        });
        let by_first_letter =
            Polarity::BOTH.into_iter().find(|&polarity| name.starts_with(letter(polarity)));
        let bulk = flat.external.iter().position(|net| net.node == element.nodes[3]);
        let by_bulk = match bulk.and_then(|pin| hints[pin]) {
            Some(Role::Rail(high)) => Some(Polarity::pulling_to(high)),
            _ => None,
        };
        let by_local_model = element.local_model.as_ref().and_then(|model| model.polarity);
        let by_cell_file = self.flattener.source.block.polarity(name);
        // The device names in the built-in cells mean nothing in a user's model file.
        let by_model_file =
            if self.built_in_scale.is_none() { self.catalogue.polarity(name) } else { None };
        let by_model = by_local_model.or(by_cell_file).or(by_model_file);
        by_model.or(by_name).or(by_bulk).or(by_first_letter).ok_or_else(|| {
            let cause = format!("cannot tell whether `{name}` is an NMOS or a PMOS");
            SkipReason::from(element.origin.error(cause, "pass its model file with --model"))
        })
    }

    /// The devices of a deck for all elements of `flat`.
    fn bind(
        &mut self,
        flat: &Schematic,
        polarities: &[Polarity],
        pins: &[ExternalPin],
        remarks: &mut CellRemarks,
    ) -> Result<Vec<Device>, SkipReason> {
        let rails = [false, true]
            .map(|high| having(pins, Role::Rail(high)).next().expect("a cell has both rails").node);
        let is_rail = |&node: &usize| pins.iter().any(|pin| pin.node == node && pin.role.is_rail());
        let mut host = HostCell { node_count: flat.node_count, rails, remarks };
        let mut polarities = polarities.iter();
        let mut devices = Vec::new();
        for mut element in flat.elements.iter().cloned() {
            match element.kind {
                ElementKind::Transistor => {
                    let polarity = *polarities.next().expect("each transistor has a polarity");
                    self.choose(&mut element, polarity, host.remarks)?;
                }
                ElementKind::Capacitor if !element.values.contains_key("c") => {
                    if !element.nodes.iter().all(is_rail) {
                        let cause = "a capacitor on a signal has no value";
                        let remedy = "give it one, as in `c=2f`";
                        return Err(element.origin.error(cause, remedy).into());
                    }
                    let remark = "a capacitor without a value is left out, as it lies between \
                                  the ideal supplies";
                    host.remarks.insert(remark.into());
                    continue;
                }
                ElementKind::Resistor if element.values["r"] >= WIRE_OHM => {
                    let remark = "a resistor of 10 kΩ or more is simulated, but counts as open \
                                  for the function and the structure";
                    host.remarks.insert(remark.into());
                }
                _ => {}
            }
            devices.extend(self.catalogue.bind(element, &mut host)?);
        }
        Ok(devices)
    }

    /// Gives a transistor one of the models' devices, unless it has a card of its own.
    fn choose(
        &mut self,
        element: &mut Element,
        polarity: Polarity,
        remarks: &mut CellRemarks,
    ) -> Result<(), InputError> {
        let drawn = element.device.clone();
        let flag = polarity.keyword();
        if element.local_model.is_some() && !self.catalogue.is_chosen(polarity) {
            remarks.insert(format!(
                "`{drawn}` is the subcircuit's own `.model` card, whatever --model says; \
                 --{flag} replaces it"
            ));
            return Ok(());
        }
        let is_users = self.built_in_scale.is_none();
        let device = self.catalogue.choose(is_users.then_some(&*element), polarity)?;
        let models = self.catalogue.label;
        let own = self.flattener.source.origin_of(&drawn);
        let is_shadowed = element.local_model.is_some()
            || own.is_some_and(|own| !self.catalogue.has_definition(&drawn, own));
        if is_shadowed {
            remarks.insert(format!(
                "the cell file's own `{drawn}` is replaced by `{device}` of {models}; leave out \
                 --model and --{flag} to keep it"
            ));
        } else if is_users && drawn != device {
            remarks.insert(format!(
                "the device `{drawn}` is replaced by `{device}` of {models}; --model and \
                 --{flag} choose another"
            ));
        }
        element.device = device;
        element.local_model = None;
        Ok(())
    }
}

/// `roles` are those of the ports, in their order.
fn outline(subcircuit: &Subcircuit, roles: impl Iterator<Item = Role>) -> CellOutline {
    let pins = subcircuit
        .ports
        .iter()
        .zip(roles)
        .map(|(name, role)| OutlinePin { name: name.clone(), role });
    CellOutline { name: subcircuit.name.clone(), pins: pins.collect(), state: None }
}

/// A remark on inner nets that may have been meant as supplies.
fn local_supplies(flat: &Schematic) -> Option<String> {
    if flat.local_supplies.is_empty() {
        return None;
    }
    let names = few_names(flat.local_supplies.iter().map(|name| format!("`{name}`")));
    Some(format!(
        "an inner net named like a supply ({names}) is local, as no `.global` declares it"
    ))
}
