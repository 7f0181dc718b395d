//! Turns the subcircuits of a file into a library of cells.

use super::area::{area_um2, node_scale};
use super::device::{Catalogue, Device};
use super::infer::{Behaviour, behaviour, passive};
use super::model::Polarity;
use super::pins::{Role, hints};
use super::read::{Element, Flattener, Part, Schematic, Source, Subcircuit, Values};
use super::switch::Network;
use super::{Cell, Exclusion, Fault, Skipped};
use crate::input::InputError;
use crate::logic::Function;
use crate::netlist::Kind;
use std::path::Path;

/// Several times the largest standard cell. A subcircuit past it is a block, not a gate.
const MAX_TRANSISTORS: usize = 512;

/// No gate is this long, so a larger figure is in the unit of `.option scale`.
const MAX_LENGTH_M: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Library {
    pub label: String,
    /// The combinational cells, in the file's order.
    pub cells: Vec<Cell>,
    pub skipped: Vec<Skipped>,
}

impl Library {
    /// The cell of this name, in any letter case.
    pub fn cell(&self, name: &str) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.name.eq_ignore_ascii_case(name))
    }

    /// What an instance of this name computes, or else why the cell was skipped, if it is there.
    pub fn kinds(&self, name: &str) -> Result<Vec<Kind>, Option<String>> {
        match (self.cell(name), self.skipped.iter().find(|it| it.name.eq_ignore_ascii_case(name))) {
            (Some(cell), _) => Ok(cell.outputs.clone()),
            (None, Some(Skipped { kind: Exclusion::Tie(ties), .. })) => Ok(ties.clone()),
            (None, skipped) => Err(skipped.map(|skipped| skipped.reason.clone())),
        }
    }

    /// The weakest inverter.
    pub fn inverter(&self) -> Option<&Cell> {
        let not: Function = Function::new(1, |x| !x[0]);
        let inverts = |cell: &&Cell| matches!(&cell.outputs[..], [only] if only.function == not);
        let inverters = self.cells.iter().filter(inverts);
        inverters.min_by(|a, b| a.drive.total_cmp(&b.drive).then(a.area_um2.total_cmp(&b.area_um2)))
    }

    /// `built_in_scale` is the factor on the built-in cells, and None for a user's.
    pub(super) fn read(
        label: &str,
        source: &Source,
        catalogue: Catalogue<'_>,
        built_in_scale: Option<f64>,
    ) -> Result<Library, InputError> {
        let mut reader: Reader<'_> =
            Reader { flattener: Flattener::new(source)?, catalogue, built_in_scale };
        reader.flattener.wrappers = reader.catalogue.wrappers();
        let mut library: Library =
            Library { label: label.into(), cells: Vec::new(), skipped: Vec::new() };
        for subcircuit in &source.subcircuits {
            if reader.flattener.wrappers.contains(&subcircuit.name.to_lowercase()) {
                continue;
            }
            match reader.cell(subcircuit) {
                Ok(cell) => library.cells.push(cell),
                Err(Fault::Fatal(error)) => return Err(error),
                Err(Fault::Skip(kind, reason)) => {
                    library.skipped.push(Skipped { name: subcircuit.name.clone(), kind, reason });
                }
            }
        }
        if !library.cells.is_empty() {
            return Ok(library);
        }
        let first_fault = library.skipped.iter().find_map(|skipped| match &skipped.kind {
            Exclusion::Unread(error) => Some(error.clone()),
            _ => None,
        });
        Err(first_fault.unwrap_or_else(|| {
            let example: Option<String> =
                library.skipped.first().map(|first| format!(" ({}: {})", first.name, first.reason));
            let cause: String =
                format!("the file has no combinational cell{}", example.unwrap_or_default());
            let remedy: &str = "give --cells a SPICE or CDL file with a `.subckt` for each cell";
            InputError::new(cause, remedy).in_file(Path::new(label))
        }))
    }
}

struct Reader<'a> {
    flattener: Flattener<'a>,
    catalogue: Catalogue<'a>,
    built_in_scale: Option<f64>,
}

impl Reader<'_> {
    fn cell(&mut self, subcircuit: &Subcircuit) -> Result<Cell, Fault> {
        let mut flat: Schematic = self.flattener.flatten(subcircuit, Values::new())?;
        let elements = std::mem::take(&mut flat.elements).into_iter();
        flat.elements =
            elements.map(|element| self.in_metres(element)).collect::<Result<_, _>>()?;
        let transistors: Vec<&Element> =
            flat.elements.iter().filter(|element| element.part == Part::Transistor).collect();
        let hints: Vec<Option<Role>> = hints(subcircuit, &flat);
        if transistors.is_empty() {
            return Err(passive(subcircuit, &flat, &hints));
        } else if transistors.len() > MAX_TRANSISTORS {
            return Err(
                Exclusion::Unjudged.because(format!("it has over {MAX_TRANSISTORS} transistors"))
            );
        }
        let polarities: Vec<Polarity> = transistors
            .iter()
            .map(|element| self.polarity(element, &flat, &hints))
            .collect::<Result<_, _>>()?;
        let mut network: Network = Network::new(&flat, &polarities);
        let behaviour: Behaviour = behaviour(subcircuit, &flat, &hints, &mut network)?;
        let devices: Vec<Device> = self.bind(&mut flat, &polarities, &behaviour.roles)?;
        let scale: f64 = self.built_in_scale.unwrap_or_else(|| node_scale(&network.switches));
        let area_um2: f64 = area_um2(&network.switches, scale);
        Ok(Cell::new(behaviour, &flat, network, devices, area_um2))
    }

    /// The models' `.option scale` applies to a cell file that has none and plainly needs one.
    fn in_metres(&self, element: Element) -> Result<Element, InputError> {
        if element.part != Part::Transistor {
            return Ok(element);
        }
        let borrowed: Option<f64> =
            self.catalogue.scale().filter(|_| element.values["l"] > MAX_LENGTH_M);
        let element: Element = element
            .scaled(self.built_in_scale.or(self.flattener.scale).or(borrowed).unwrap_or(1.0));
        if element.values["l"].max(element.values["w"]) > MAX_LENGTH_M {
            let cause: &str = "the transistor is over a millimetre wide or long";
            return Err(element
                .origin
                .error(cause, "if sizes are in microns, add `.option scale=1u`"));
        }
        Ok(element)
    }

    /// From its model if there is one, else a telling name, its bulk, or its first letter.
    fn polarity(
        &self,
        element: &Element,
        flat: &Schematic,
        hints: &[Option<Role>],
    ) -> Result<Polarity, Fault> {
        let name: &str = &element.device;
        let letters = [(Polarity::N, "n"), (Polarity::P, "p")].into_iter();
        let telling: Option<(Polarity, &str)> = letters.clone().find(|(_, letter)| {
            ["mos", "fet", "ch"].iter().any(|stem| name.contains(&format!("{letter}{stem}")))
        });
        let bulk: Option<usize> =
            flat.external.iter().position(|&(_, node)| node == element.nodes[3]);
        let by_bulk: Option<Polarity> = match bulk.and_then(|pin| hints[pin]) {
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
                let cause: String = format!("cannot tell whether `{name}` is an NMOS or a PMOS");
                Fault::from(element.origin.error(cause, "pass its model file with --model"))
            })
    }

    fn bind(
        &mut self,
        flat: &mut Schematic,
        polarities: &[Polarity],
        roles: &[Role],
    ) -> Result<Vec<Device>, Fault> {
        let mut grounds =
            flat.external.iter().zip(roles).filter(|(_, role)| **role == Role::Rail(false));
        let ground: usize = grounds.next().expect("a cell without ground is skipped").0.1;
        let mut node_count: usize = flat.node_count;
        let mut polarities = polarities.iter();
        let mut devices: Vec<Device> = Vec::new();
        for mut element in flat.elements.iter().cloned() {
            if element.part == Part::Transistor
                && let Some(&polarity) = polarities.next()
            {
                if element.local_model.is_none() || self.catalogue.is_chosen(polarity) {
                    let drawn = self.built_in_scale.is_none().then_some(&*element.device);
                    let device = self.catalogue.choose(drawn, polarity)?;
                    if drawn.is_some_and(|drawn| drawn != device) {
                        flat.remarks.insert(format!(
                            "`{}` is replaced by `{device}`; choose with --model and --{}",
                            element.device,
                            polarity.keyword()
                        ));
                    }
                    (element.device, element.local_model) = (device, None);
                }
            }
            devices.extend(self.catalogue.bind(element, &mut node_count, ground)?);
        }
        Ok(devices)
    }
}
