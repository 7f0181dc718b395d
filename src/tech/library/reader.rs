//! Turns one subcircuit into a cell.

use super::outline::CellOutline;
use crate::input::InputError;
use crate::tech::cell::Cell;
use crate::tech::cell::flip_flop::{self, SequentialCell};
use crate::tech::devices::catalogue::{Catalogue, Device, HostCell};
use crate::tech::model::Polarity;
use crate::tech::notes::{CellRemarks, few_names};
use crate::tech::read::{
    Element, ElementKind, ElementValues, MAX_LENGTH_M, Schematic, Subcircuit, SubcircuitFlattener,
};
use crate::tech::skip::{Exclusion, SkipReason};
use crate::tech::transistors::infer::{InferredLogic, behaviour, passive};
use crate::tech::transistors::pins::{self, Role, hints};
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
        let mut flat = self.flattener.flatten(subcircuit, ElementValues::new())?;
        let elements = std::mem::take(&mut flat.elements).into_iter();
        flat.elements = elements
            .map(|element| self.in_metres(element, &mut flat.remarks))
            .collect::<Result<_, _>>()?;
        let transistors: Vec<&Element> = flat
            .elements
            .iter()
            .filter(|element| element.part == ElementKind::Transistor)
            .collect();
        let hints = hints(subcircuit, &flat);
        let outline = |roles: &mut dyn Iterator<Item = Role>, state| {
            let pins = subcircuit.ports.iter().cloned().zip(roles).collect();
            CellOutline { name: subcircuit.name.clone(), pins, state }
        };
        if transistors.is_empty() {
            self.outlines
                .push(outline(&mut hints.iter().map(|hint| hint.unwrap_or(Role::Unused)), None));
            return Err(passive(subcircuit, &flat, &hints));
        } else if transistors.len() > MAX_TRANSISTORS {
            let reason = format!("it has over {MAX_TRANSISTORS} transistors");
            return Err(Exclusion::Unjudged.because(reason));
        }
        let polarities: Vec<Polarity> = transistors
            .iter()
            .map(|element| self.polarity(element, &flat, &hints))
            .collect::<Result<_, _>>()?;
        let mut network = SwitchNetwork::new(&flat, &polarities);
        let local = local_supplies(&flat);
        let nets: Vec<usize> =
            flat.external.iter().map(|&(_, node)| network.net_of[node]).collect();
        let roles = pins::roles(&network, &nets, &hints);
        let behaviour = behaviour(subcircuit, &flat, &hints, &mut network);
        let outputs = nets.iter().zip(&roles).filter(|it| *it.1 == Role::Output).map(|it| *it.0);
        let holds_state = matches!(behaviour, Err(SkipReason::Skip(Exclusion::Sequential, _)));
        self.outlines.push(outline(
            &mut roles.iter().copied(),
            holds_state.then(|| (network.clone(), outputs.collect())),
        ));
        let behaviour = match (behaviour, &local) {
            (Err(SkipReason::Skip(Exclusion::Unjudged, reason)), Some(local)) => {
                return Err(Exclusion::Unjudged.because(format!("{reason}; {local}")));
            }
            (Err(fault @ SkipReason::Skip(Exclusion::Sequential, _)), _) => {
                let pins = flip_flop::pins(subcircuit, &flat, &hints, &network);
                let cell = self.build(pins, flat, network, &polarities, &hints);
                self.sequential.push(SequentialCell::new(&subcircuit.name, cell)?);
                return Err(fault);
            }
            (behaviour, _) => behaviour?,
        };
        self.build(behaviour, flat, network, &polarities, &hints)
    }

    fn build(
        &mut self,
        behaviour: InferredLogic,
        mut flat: Schematic,
        network: SwitchNetwork,
        polarities: &[Polarity],
        hints: &[Option<Role>],
    ) -> Result<Cell, SkipReason> {
        let mut remarks = pins::remarks(&network, &flat, hints, &behaviour.roles);
        remarks.extend(local_supplies(&flat));
        let devices = self.bind(&flat, polarities, &behaviour.roles, &mut remarks)?;
        flat.remarks.extend(remarks);
        Ok(Cell::new(behaviour, &flat, network, devices))
    }

    /// The models' `.option scale` applies to a cell file that has none and plainly needs one.
    fn in_metres(
        &self,
        element: Element,
        remarks: &mut CellRemarks,
    ) -> Result<Element, InputError> {
        if element.part != ElementKind::Transistor {
            return Ok(element);
        }
        let own = self.built_in_scale.or(self.flattener.scale);
        let offered = self.catalogue.scale().filter(|&scale| scale != 1.0);
        let borrowed = offered.filter(|_| element.values["l"] > MAX_LENGTH_M);
        if own.is_none() && offered != borrowed {
            let remark = "sizes are taken as metres, despite the `.option scale` of the models; a `scale` in the --cells file sets their unit";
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

    /// From its model if there is one, else a telling name, its bulk, or its first letter.
    fn polarity(
        &self,
        element: &Element,
        flat: &Schematic,
        hints: &[Option<Role>],
    ) -> Result<Polarity, SkipReason> {
        let name = &element.device;
        let letters = [(Polarity::N, "n"), (Polarity::P, "p")].into_iter();
        let telling = letters.clone().find(|(_, letter)| {
            ["mos", "fet", "ch"].iter().any(|stem| name.contains(&format!("{letter}{stem}")))
        });
        let bulk = flat.external.iter().position(|&(_, node)| node == element.nodes[3]);
        let by_bulk = match bulk.and_then(|pin| hints[pin]) {
            Some(Role::Rail(high)) => Some(if high { Polarity::P } else { Polarity::N }),
            _ => None,
        };
        (element.local_model.as_ref().and_then(|model| model.polarity))
            .or(self.flattener.source.block.polarity(name))
            .or(self.catalogue.polarity(name).filter(|_| self.built_in_scale.is_none()))
            .or(telling.map(|(polarity, _)| polarity))
            .or(by_bulk)
            .or(letters.clone().find(|(_, letter)| name.starts_with(letter)).map(|found| found.0))
            .ok_or_else(|| {
                let cause = format!("cannot tell whether `{name}` is an NMOS or a PMOS");
                SkipReason::from(element.origin.error(cause, "pass its model file with --model"))
            })
    }

    fn bind(
        &mut self,
        flat: &Schematic,
        polarities: &[Polarity],
        roles: &[Role],
        remarks: &mut CellRemarks,
    ) -> Result<Vec<Device>, SkipReason> {
        let pins = || flat.external.iter().map(|&(_, node)| node).zip(roles.iter().copied());
        let rails = [false, true].map(|high| {
            pins().find(|pin| pin.1 == Role::Rail(high)).expect("a cell has both rails").0
        });
        let is_rail =
            |&node: &usize| pins().any(|it| it.0 == node && matches!(it.1, Role::Rail(_)));
        let mut site = HostCell { node_count: flat.node_count, rails, remarks };
        let mut polarities = polarities.iter();
        let mut devices = Vec::new();
        for mut element in flat.elements.iter().cloned() {
            match element.part {
                ElementKind::Transistor => {
                    let polarity = *polarities.next().expect("each transistor has a polarity");
                    self.choose(&mut element, polarity, site.remarks)?;
                }
                ElementKind::Capacitor if !element.values.contains_key("c") => {
                    if !element.nodes.iter().all(is_rail) {
                        let cause = "a capacitor on a signal has no value";
                        return Err(element
                            .origin
                            .error(cause, "give it one, as in `c=2f`")
                            .into());
                    }
                    let remark = "a capacitor without a value is left out, as it lies between the ideal supplies";
                    site.remarks.insert(remark.into());
                    continue;
                }
                ElementKind::Resistor if element.values["r"] >= WIRE_OHM => {
                    let remark = "a resistor of 10 kΩ or more is simulated, but counts as open for the function and the structure";
                    site.remarks.insert(remark.into());
                }
                _ => {}
            }
            devices.extend(self.catalogue.bind(element, &mut site)?);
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
                "`{drawn}` is the subcircuit's own `.model` card, whatever --model says; --{flag} replaces it"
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
                "the cell file's own `{drawn}` is replaced by `{device}` of {models}; leave out --model and --{flag} to keep it"
            ));
        } else if is_users && drawn != device {
            remarks.insert(format!(
                "the device `{drawn}` is replaced by `{device}` of {models}; --model and --{flag} choose another"
            ));
        }
        (element.device, element.local_model) = (device, None);
        Ok(())
    }
}

/// A remark on inner nets that may have been meant as supplies.
fn local_supplies(flat: &Schematic) -> Option<String> {
    let names = &flat.local_supplies;
    (!names.is_empty()).then(|| {
        let names = few_names(names.iter().map(|name| format!("`{name}`")));
        format!("an inner net named like a supply ({names}) is local, as no `.global` declares it")
    })
}
