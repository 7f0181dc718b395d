//! A subcircuit as a netlist sees it, whether or not it is a combinational cell.

use super::Library;
use crate::netlist::{Body, Master, Purpose};
use crate::tech::skip::Exclusion;
use crate::tech::transistors::pins::Role;
use crate::tech::transistors::register::recognise;
use crate::tech::transistors::switch::SwitchNetwork;

#[derive(Clone, Debug)]
pub struct CellOutline {
    pub name: String,
    /// In the subcircuit's order.
    pub pins: Vec<OutlinePin>,
    /// Only of a cell that holds state.
    pub state: Option<StateNetwork>,
}

#[derive(Clone, Debug)]
pub struct OutlinePin {
    pub name: String,
    pub role: Role,
}

/// The transistors of a cell that holds state, and the nets of its outputs.
#[derive(Clone, Debug)]
pub struct StateNetwork {
    pub network: SwitchNetwork,
    pub outputs: Vec<usize>,
}

impl CellOutline {
    /// `inputs` and `outputs` are the purposes of those pins, in order. Any further are plain.
    fn master(&self, body: Body, inputs: &[Purpose], outputs: &[Purpose]) -> Master {
        let mut inputs = inputs.iter().copied();
        let mut outputs = outputs.iter().copied();
        let pins = self.pins.iter().map(|pin| {
            let purpose = match pin.role {
                Role::Rail(high) => Purpose::Supply { high },
                Role::Input => inputs.next().unwrap_or(Purpose::Input),
                Role::Output => outputs.next().unwrap_or(Purpose::Output),
                Role::Unused => Purpose::supply(&pin.name).unwrap_or(Purpose::Input),
            };
            (&pin.name, purpose)
        });
        Master::new(&self.name, body, pins)
    }

    fn register_master(&self, state: &StateNetwork) -> Result<Master, String> {
        let Some(register) = recognise(&state.network, &state.outputs) else {
            return Err("it holds state, but its transistors do not tell its clock".into());
        };
        let inputs = self.pins.iter().filter(|pin| pin.role == Role::Input);
        let input_names: Vec<&str> = inputs.map(|pin| pin.name.as_str()).collect();
        let mut master = self.master(register.body.clone(), &register.inputs, &register.outputs);
        master.is_latch = register.is_latch;
        master.behaviours = register.behaviour(&input_names).into_iter().collect();
        Ok(master)
    }
}

impl Library {
    /// What an instance of this name is, or else why the cell was skipped, if it is there.
    pub fn master(&self, name: &str) -> Result<Master, Option<String>> {
        let outline = self.outlines.iter().find(|outline| outline.name.eq_ignore_ascii_case(name));
        let plain = |body: Body| Ok(outline.ok_or(None)?.master(body, &[], &[]));
        if let Some(cell) = self.cell(name) {
            return plain(Body::Logic(cell.outputs.clone()));
        }
        let skipped = self.skipped(name).ok_or(None)?;
        match (&skipped.kind, outline) {
            (Exclusion::Tie(ties), _) => {
                let mut master = plain(Body::Logic(ties.clone()))?;
                for pin in &mut master.pins {
                    if ties.iter().any(|tie| tie.output == pin.name) {
                        pin.purpose = Purpose::Output;
                    }
                }
                Ok(master)
            }
            (Exclusion::Physical, _) => plain(Body::Physical),
            (Exclusion::TriState, _) => plain(Body::TriState),
            (Exclusion::Sequential, Some(outline @ CellOutline { state: Some(state), .. })) => {
                outline.register_master(state).map_err(Some)
            }
            _ => Err(Some(skipped.reason.clone())),
        }
    }
}
