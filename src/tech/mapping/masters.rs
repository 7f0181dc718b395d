//! What a netlist's instances are, from a Liberty file or from transistors.

use crate::input::InputError;
use crate::logic::Trit;
use crate::netlist::{Body, Kind, Master, MasterPin, Purpose};
use crate::tech::Technology;
use crate::tech::cell::Cell;
use crate::tech::liberty::{
    ControlKind, Description, LibertyCell, LibertyDirection, LibertyPin, StorageKind,
};
use crate::tech::transistors::structure::Structure;

/// A Liberty cell of which too little is known is a macro from this many pins on. A smaller one is
/// more likely a gate, and is refused: as a black box it would hide its paths.
const MACRO_PINS: usize = 16;

/// The error says why the cell cannot be used.
fn from_liberty(cell: &LibertyCell) -> Result<Master, String> {
    let body = body(cell)?;
    let signals = cell.pins.iter().filter_map(|pin| Some((&pin.name, purpose(cell, &body, pin)?)));
    let supplies = cell.pg_pins.iter().map(|pin| (&pin.name, Purpose::Supply { high: pin.high }));
    let mut master = Master::new(&cell.name, body.clone(), signals.chain(supplies));
    master.is_latch = body == Body::Register
        && cell.storage.iter().any(|storage| storage.kind == StorageKind::Latch);
    master.behaviours = match body {
        Body::ClockGate { .. } => cell.gate_latch.iter().cloned().collect(),
        Body::Register if cell.storage.iter().all(|storage| !storage.behaviours.is_empty()) => {
            cell.storage.iter().flat_map(|storage| storage.behaviours.iter().cloned()).collect()
        }
        _ => Vec::new(),
    };
    for pin in &mut master.pins {
        let Some(described) = cell.pins.iter().find(|known| known.name == pin.name) else {
            continue;
        };
        pin.is_loaded = body == Body::Register && cell.is_loaded(described);
        if body == Body::BlackBox {
            pin.range = described.range;
            apply_arcs(pin, described, cell);
        }
    }
    Ok(master)
}

fn body(cell: &LibertyCell) -> Result<Body, String> {
    let first_line = |error: InputError| error.to_string().lines().next().unwrap_or("").to_string();
    let is_plain = |pin: &LibertyPin| cell.stored_bit(pin).is_some() && pin.three_state.is_none();
    Ok(match cell.description().map_err(first_line)? {
        Description::Logic(kinds) => Body::Logic(kinds),
        Description::Register if cell.pins_of(LibertyDirection::Output).all(is_plain) => {
            Body::Register
        }
        Description::ClockGate { idle } => Body::ClockGate { idle },
        Description::TriState => Body::TriState,
        Description::Physical if Master::is_physical(&cell.name, signal_count(cell)) => {
            Body::Physical
        }
        Description::Opaque(reason) if !is_macro(cell) => return Err(reason),
        Description::Register | Description::Physical | Description::Opaque(_) => Body::BlackBox,
    })
}

/// Whether a cell of which too little is known may be taken as a black box.
fn is_macro(cell: &LibertyCell) -> bool {
    let is_clocked = !cell.storage.is_empty()
        || cell.marks.clock_gate
        || cell.pins.iter().any(|pin| pin.arcs.is_clocked);
    cell.is_macro
        || cell.pins.len() >= MACRO_PINS
        || cell.pins.iter().any(|pin| pin.width > 1 || pin.direction == LibertyDirection::Inout)
        || is_clocked && cell.unread_table.is_none()
}

/// `None` for an internal pin.
fn purpose(cell: &LibertyCell, body: &Body, pin: &LibertyPin) -> Option<Purpose> {
    let holds_state = matches!(body, Body::Register | Body::ClockGate { .. });
    Some(match pin.direction {
        LibertyDirection::Internal => return None,
        LibertyDirection::Inout => Purpose::supply(&pin.name).unwrap_or(Purpose::Inout),
        LibertyDirection::Output if holds_state => match cell.stored_bit(pin) {
            Some(stored) if *body == Body::Register => {
                Purpose::State { bit: stored.bit, inverted: stored.inverted }
            }
            _ => Purpose::State { bit: 0, inverted: false },
        },
        LibertyDirection::Output => Purpose::Output,
        LibertyDirection::Input if holds_state => match cell.control(pin) {
            Some(ControlKind::Clock) => Purpose::Clock,
            Some(ControlKind::Data) => Purpose::Data,
            Some(ControlKind::Asynchronous) | None => Purpose::Reset,
        },
        LibertyDirection::Input => Purpose::Input,
    })
}

fn signal_count(cell: &LibertyCell) -> usize {
    let is_supply = |pin: &LibertyPin| {
        pin.direction == LibertyDirection::Inout && Purpose::supply(&pin.name).is_some()
    };
    cell.pins
        .iter()
        .filter(|pin| pin.direction != LibertyDirection::Internal && !is_supply(pin))
        .count()
}

/// Gives a pin of a macro the clocks of its timing arcs. Where a path passes the macro without a
/// clock, both its ends stay those of any black box.
fn apply_arcs(pin: &mut MasterPin, described: &LibertyPin, cell: &LibertyCell) {
    let arcs = &described.arcs;
    let is_meant = |name: &String| name.split('[').next() == pin.name.split('[').next();
    let is_passed = cell.pins.iter().any(|other| other.arcs.follows.iter().any(is_meant));
    let is_plain_input = |name: &String| {
        cell.pins_of(LibertyDirection::Input).any(|input| input.name == *name && input.width == 1)
    };
    let is_timed = arcs.is_clocked && arcs.clocks.iter().all(is_plain_input);
    match pin.purpose {
        Purpose::Input if cell.pins.iter().any(|other| other.arcs.clocks.contains(&pin.name)) => {
            pin.purpose = Purpose::Clock;
        }
        Purpose::Input if arcs.is_reset => pin.purpose = Purpose::Reset,
        Purpose::Input if is_timed && !is_passed => {
            pin.purpose = Purpose::Data;
            pin.clocks.clone_from(&arcs.clocks);
        }
        Purpose::Output if is_timed && arcs.follows.is_empty() => {
            pin.clocks.clone_from(&arcs.clocks)
        }
        _ => {}
    }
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

    /// As [`Technology::racing_cells`], but it fails if the transistors cannot be read.
    pub fn read_racing_cells<'a>(&self, kinds: &'a [Kind]) -> Result<Vec<&'a str>, InputError> {
        let whole = self.deferred.as_ref().map(Technology::load).transpose()?;
        Ok(whole.as_ref().unwrap_or(self).racing_cells(kinds))
    }

    /// The cells among `kinds` whose transistors are known, and do not hold some output on some
    /// pattern by their structure.
    pub fn racing_cells<'a>(&self, kinds: &'a [Kind]) -> Vec<&'a str> {
        if let Some(Ok(whole)) = self.deferred.as_ref().map(Technology::load) {
            return whole.racing_cells(kinds);
        }
        let races = |kind: &&Kind| {
            let is_own = !self.library.is_built_in() || self.liberty.cell(&kind.name).is_none();
            is_own && self.library.cell(&kind.name).is_some_and(can_race)
        };
        let mut names: Vec<&str> = kinds.iter().filter(races).map(|kind| &*kind.name).collect();
        names.sort_unstable();
        names.dedup();
        names
    }
}

/// Whether an output races on some pattern whose Ms it should mask.
fn can_race(cell: &Cell) -> bool {
    cell.outputs.iter().enumerate().any(|(output, Kind { function, .. })| {
        let is_masked = |pattern: &Vec<Trit>| {
            pattern.contains(&Trit::M) && function.closure(pattern) != Trit::M
        };
        let mut masked = function.patterns().filter(is_masked);
        masked.any(|pattern| cell.structure(output, &pattern) == Structure::Racing)
    })
}
