//! What a netlist's instances are, from a Liberty file or from transistors.

use super::liberty::{Control, Description, Direction, LibertyCell, LibertyPin, StorageKind};
use super::{Structure, Technology};
use crate::logic::Trit;
use crate::netlist::{Body, Kind, Master, Purpose};

/// A Liberty cell of which too little is known is a macro from this many pins on. A smaller one is
/// more likely a gate, and is refused: as a black box it would hide its paths.
const MACRO_PINS: usize = 16;

fn from_liberty(cell: &LibertyCell) -> Result<Master, String> {
    let is_plain = |pin: &LibertyPin| cell.stored_bit(pin).is_some() && pin.three_state.is_none();
    let is_macro = cell.pins.len() >= MACRO_PINS
        || !cell.storage.is_empty()
        || cell.pins.iter().any(|pin| pin.width > 1 || pin.direction == Direction::Inout);
    let body = match cell
        .description()
        .map_err(|error| error.to_string().lines().next().unwrap_or("").to_string())?
    {
        Description::Logic(kinds) => Body::Logic(kinds),
        Description::Register if cell.pins_of(Direction::Output).all(is_plain) => Body::Register,
        Description::ClockGate { idle } => Body::ClockGate { idle },
        Description::TriState => Body::TriState,
        Description::Physical => Body::Physical,
        Description::Opaque(reason) if !is_macro => return Err(reason),
        Description::Register | Description::Opaque(_) => Body::BlackBox,
    };
    let holds_state = matches!(body, Body::Register | Body::ClockGate { .. });
    let purpose = |pin: &LibertyPin| match (pin.direction, cell.control(pin)) {
        (Direction::Internal, _) => None,
        (Direction::Output, _) if holds_state => {
            let stored = cell.stored_bit(pin).filter(|_| body == Body::Register);
            Some(Purpose::State {
                bit: stored.map_or(0, |it| it.bit),
                inverted: stored.is_some_and(|it| it.inverted),
            })
        }
        (Direction::Output, _) => Some(Purpose::Output),
        (Direction::Inout, _) => Purpose::supply(&pin.name).or(Some(Purpose::Inout)),
        (Direction::Input, _) if !holds_state => Some(Purpose::Input),
        (Direction::Input, Some(Control::Clock)) => Some(Purpose::Clock),
        (Direction::Input, Some(Control::Data)) => Some(Purpose::Data),
        (Direction::Input, Some(Control::Asynchronous) | None) => Some(Purpose::Reset),
    };
    let signals = cell.pins.iter().filter_map(|pin| Some((&pin.name, purpose(pin)?)));
    let supplies = cell.pg_pins.iter().map(|pin| (&pin.name, Purpose::Supply { high: pin.high }));
    let is_latch =
        body == Body::Register && cell.storage.iter().any(|it| it.kind == StorageKind::Latch);
    Ok(Master { is_latch, ..Master::new(&cell.name, body.clone(), signals.chain(supplies)) })
}

impl Technology {
    /// What an instance of this name is, or else why it cannot be used, if the cell is known at
    /// all. The function of the user's own transistors goes before that of a Liberty file.
    pub fn master(&self, name: &str) -> Result<Master, Option<String>> {
        let mut master = match self.liberty.cell(name) {
            Some(cell) if self.library.is_built_in() || self.library.cell(name).is_none() => {
                from_liberty(cell).map_err(Some)
            }
            _ => self.library.master(name),
        }?;
        let signals = master.pins.iter().filter(|pin| !pin.purpose.is_supply()).count();
        if master.body == Body::Physical && !Master::is_physical(name, signals) {
            master.body = Body::BlackBox;
        }
        Ok(master)
    }

    /// The cells among `kinds` whose transistors are known, and do not hold some output on some
    /// pattern by their structure.
    pub fn racing_cells<'a>(&self, kinds: &'a [Kind]) -> Vec<&'a str> {
        let races = |kind: &&Kind| {
            let is_own = !self.library.is_built_in() || self.liberty.cell(&kind.name).is_none();
            let Some(cell) = self.library.cell(&kind.name).filter(|_| is_own) else { return false };
            cell.outputs.iter().enumerate().any(|(output, Kind { function, .. })| {
                let mut masked = function
                    .patterns()
                    .filter(|it| it.contains(&Trit::M) && function.closure(it) != Trit::M);
                masked.any(|pattern| cell.structure(output, &pattern) == Structure::Racing)
            })
        };
        let mut names: Vec<&str> = kinds.iter().filter(races).map(|kind| &*kind.name).collect();
        names.sort_unstable();
        names.dedup();
        names
    }
}
