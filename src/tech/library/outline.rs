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
    pub pins: Vec<(String, Role)>,
    /// Of a cell that holds state: its transistors, and the nets of its outputs.
    pub state: Option<(SwitchNetwork, Vec<usize>)>,
}

impl CellOutline {
    fn input_names(&self) -> Vec<&str> {
        let inputs = self.pins.iter().filter(|(_, role)| *role == Role::Input);
        inputs.map(|(name, _)| &**name).collect()
    }

    fn master(
        &self,
        body: Body,
        mut inputs: impl Iterator<Item = Purpose>,
        mut outputs: impl Iterator<Item = Purpose>,
    ) -> Master {
        let pins = self.pins.iter().map(|(name, role)| {
            let purpose = match *role {
                Role::Rail(high) => Some(Purpose::Supply { high }),
                Role::Input => inputs.next(),
                Role::Output => outputs.next(),
                Role::Unused => Purpose::supply(name),
            };
            (
                name,
                purpose.unwrap_or(if *role == Role::Output {
                    Purpose::Output
                } else {
                    Purpose::Input
                }),
            )
        });
        Master::new(&self.name, body, pins)
    }
}

impl Library {
    /// What an instance of this name is, or else why the cell was skipped, if it is there.
    pub fn master(&self, name: &str) -> Result<Master, Option<String>> {
        let outline = self.outlines.iter().find(|it| it.name.eq_ignore_ascii_case(name));
        let plain =
            |body: Body| Ok(outline.ok_or(None)?.master(body, [].into_iter(), [].into_iter()));
        if let Some(cell) = self.cell(name) {
            return plain(Body::Logic(cell.outputs.clone()));
        }
        let skipped = self.skipped(name).ok_or(None)?;
        match (&skipped.kind, outline) {
            (Exclusion::Tie(ties), _) => {
                let mut master = plain(Body::Logic(ties.clone()))?;
                let outputs = master
                    .pins
                    .iter_mut()
                    .filter(|pin| ties.iter().any(|tie| tie.output == pin.name));
                outputs.for_each(|pin| pin.purpose = Purpose::Output);
                Ok(master)
            }
            (Exclusion::Physical, _) => plain(Body::Physical),
            (Exclusion::TriState, _) => plain(Body::TriState),
            (
                Exclusion::Sequential,
                Some(outline @ CellOutline { state: Some((network, outputs)), .. }),
            ) => match recognise(network, outputs) {
                Some(found) => Ok(Master {
                    is_latch: found.is_latch,
                    behaviours: found.behaviour(&outline.input_names()).into_iter().collect(),
                    ..outline.master(
                        found.body,
                        found.inputs.into_iter(),
                        found.outputs.into_iter(),
                    )
                }),
                None => {
                    Err(Some("it holds state, but its transistors do not tell its clock".into()))
                }
            },
            _ => Err(Some(skipped.reason.clone())),
        }
    }
}
