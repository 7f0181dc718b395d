//! A cell as its Liberty file describes it.

use super::arcs::Arcs;
use super::formula::LibertyFormula;
use super::ratings::Ratings;
use crate::input::InputError;
use crate::logic::Function;
use crate::netlist::{Behaviour, BusRange, Kind};

#[derive(Clone, Debug, PartialEq)]
pub struct LibertyCell {
    pub name: String,
    /// Liberty states no unit; every open library means µm².
    pub area_um2: Option<f64>,
    pub marks: Marks,
    /// In the file's order, with each member of a bundle on its own.
    pub pins: Vec<LibertyPin>,
    pub pg_pins: Vec<PgPin>,
    pub storage: Vec<Storage>,
    /// Of a clock gate: its latch, if that can be modelled.
    pub gate_latch: Option<Behaviour>,
    /// Why its `statetable` is not among the `storage`.
    pub unread_table: Option<String>,
    /// Whether it is marked as a macro or a memory.
    pub is_macro: bool,
    /// The first thing in it that could not be read. It stops only a job that needs the cell.
    pub fault: Option<InputError>,
}

/// What sets a cell apart from those for plain logic.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Marks {
    pub dont_use: bool,
    pub isolation: bool,
    pub level_shifter: bool,
    pub always_on: bool,
    /// Meant for clock trees.
    pub clock: bool,
    pub clock_gate: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LibertyDirection {
    Input,
    Output,
    Inout,
    Internal,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LibertyPin {
    pub name: String,
    pub direction: LibertyDirection,
    /// Above 1 for a bus.
    pub width: usize,
    /// The indices of a bus's first and last bit, if its type gives them.
    pub range: Option<BusRange>,
    pub bundle: Option<BundleSlot>,
    /// Its `function`, `state_function` or `internal_node`.
    pub function: Option<LibertyFormula>,
    /// When it floats.
    pub three_state: Option<LibertyFormula>,
    /// The pins that stand for the inputs of a `statetable`, for the node that this one shows.
    pub input_map: Vec<String>,
    pub is_clock: bool,
    pub arcs: Arcs,
    pub ratings: Ratings,
}

/// The bundle that a pin is a member of, and its place there.
#[derive(Clone, Debug, PartialEq)]
pub struct BundleSlot {
    pub name: String,
    pub place: usize,
}

/// A power or ground pin.
#[derive(Clone, Debug, PartialEq)]
pub struct PgPin {
    pub name: String,
    pub high: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StorageKind {
    FlipFlop,
    Latch,
}

/// A flip-flop or a latch, or a bank of them, with the pins or bundles that it reads.
#[derive(Clone, Debug, PartialEq)]
pub struct Storage {
    pub kind: StorageKind,
    /// What formulas call the stored bit and its complement.
    pub variables: Vec<String>,
    pub bits: usize,
    /// Also the enable of a latch.
    pub clock: Vec<String>,
    pub data: Vec<String>,
    /// A clear, a preset, or what starts an asynchronous load.
    pub resets: Vec<String>,
    /// The data of an asynchronous load.
    pub loaded: Vec<String>,
    /// One for each bit, or none if they cannot be modelled.
    pub behaviours: Vec<Behaviour>,
}

/// How an input acts on what a cell stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ControlKind {
    Clock,
    /// Sampled by the clock.
    Data,
    /// It acts without the clock.
    Asynchronous,
}

/// An output that is one of the cell's stored bits, or its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StoredBit {
    pub bit: usize,
    pub inverted: bool,
}

/// What a cell does.
#[derive(Clone, Debug, PartialEq)]
pub enum Description {
    /// One kind for each output, over all the inputs. A tie has none.
    Logic(Vec<Kind>),
    /// A flip-flop or a latch: see [`LibertyCell::control`] and [`LibertyCell::stored_bit`].
    Register,
    /// Its output follows the clock, or rests at `idle`.
    ClockGate {
        idle: bool,
    },
    TriState,
    /// It has no output.
    Physical,
    /// The file does not say enough, for this reason.
    Opaque(String),
}

impl Storage {
    /// One bit that reads no pin.
    pub fn new(kind: StorageKind, variables: Vec<String>) -> Storage {
        let [clock, data, resets, loaded] = Default::default();
        Storage { kind, variables, bits: 1, clock, data, resets, loaded, behaviours: Vec::new() }
    }
}

impl LibertyPin {
    /// The pin called `name`. Of a bundle, that is the member in the same place as this one.
    pub fn sibling<'a>(&self, name: &str, pins: &'a [LibertyPin]) -> Option<&'a LibertyPin> {
        let own_place = self.bundle.as_ref().map(|bundle| bundle.place);
        let is_member = |pin: &&LibertyPin| {
            let bundle = pin.bundle.as_ref();
            bundle.is_some_and(|bundle| {
                bundle.name.eq_ignore_ascii_case(name) && Some(bundle.place) == own_place
            })
        };
        let named = pins.iter().find(|pin| pin.name.eq_ignore_ascii_case(name));
        named.or_else(|| pins.iter().find(is_member))
    }

    fn is_among(&self, names: &[String]) -> bool {
        let is_named = |own: &str| names.iter().any(|name| name.eq_ignore_ascii_case(own));
        is_named(&self.name) || self.bundle.as_ref().is_some_and(|bundle| is_named(&bundle.name))
    }
}

impl LibertyCell {
    pub fn pins_of(&self, direction: LibertyDirection) -> impl Iterator<Item = &LibertyPin> {
        self.pins.iter().filter(move |pin| pin.direction == direction)
    }

    /// None for a pin that no storage group reads.
    pub fn control(&self, pin: &LibertyPin) -> Option<ControlKind> {
        let any = |test: &dyn Fn(&Storage) -> bool| self.storage.iter().any(test);
        if any(&|storage| pin.is_among(&storage.resets)) || self.is_loaded(pin) {
            Some(ControlKind::Asynchronous)
        } else if any(&|storage| pin.is_among(&storage.clock))
            || (pin.is_clock && self.marks.clock_gate)
        {
            Some(ControlKind::Clock)
        } else if any(&|storage| pin.is_among(&storage.data)) || self.marks.clock_gate {
            Some(ControlKind::Data)
        } else {
            None
        }
    }

    /// Whether an asynchronous load passes `pin` to the output.
    pub fn is_loaded(&self, pin: &LibertyPin) -> bool {
        self.storage.iter().any(|storage| pin.is_among(&storage.loaded))
    }

    /// None for an output that depends on more than one stored bit.
    pub fn stored_bit(&self, pin: &LibertyPin) -> Option<StoredBit> {
        let function = pin.function.as_ref()?;
        let [name] = function.names()[..] else { return None };
        let mut first = 0;
        for storage in &self.storage {
            if let Some(place) =
                storage.variables.iter().position(|known| known.eq_ignore_ascii_case(name))
            {
                let member = pin.bundle.as_ref().map_or(0, |bundle| bundle.place);
                let bit = first + member.min(storage.bits - 1);
                let is_complement = place == 1;
                return Some(StoredBit {
                    bit,
                    inverted: function.value(&|_| false) != is_complement,
                });
            }
            first += storage.bits;
        }
        None
    }

    pub fn description(&self) -> Result<Description, InputError> {
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        let outputs: Vec<_> = self.pins_of(LibertyDirection::Output).collect();
        let opaque = |reason: &str| Description::Opaque(reason.into());
        let is_macro = self.is_macro || self.pins.iter().any(|pin| pin.arcs.is_clocked);
        Ok(if self.pins.iter().any(|pin| pin.width > 1) {
            opaque("it has a bus")
        } else if let Some(reason) = &self.unread_table {
            opaque(reason)
        } else if is_macro && outputs.iter().any(|pin| pin.function.is_none()) {
            opaque("it is a macro")
        } else if self.storage.is_empty() && self.pins.iter().any(|pin| pin.three_state.is_some()) {
            Description::TriState
        } else if self.pins_of(LibertyDirection::Inout).next().is_some() && self.pins.len() > 1 {
            opaque("it has an inout pin")
        } else if outputs.is_empty() {
            Description::Physical
        } else if self.marks.clock_gate && outputs.iter().any(|output| self.kind(output).is_err()) {
            // One whose output reads only its pins has no latch, and is plain logic.
            let idle = self.idle().map(|idle| Description::ClockGate { idle });
            idle.unwrap_or_else(|| opaque("its gated clock has no plain function"))
        } else if !self.storage.is_empty() {
            Description::Register
        } else {
            let kinds = outputs.iter().map(|output| self.kind(output));
            kinds.collect::<Result<_, _>>().map_or_else(Description::Opaque, Description::Logic)
        })
    }

    /// The level of the clock that the gated clock always follows.
    pub(super) fn idle(&self) -> Option<bool> {
        let outputs: Vec<&LibertyPin> = self.pins_of(LibertyDirection::Output).collect();
        let clock = self.pins.iter().find(|pin| pin.is_clock)?;
        let is_clock = |name: &str| name.eq_ignore_ascii_case(&clock.name);
        let [LibertyPin { function: Some(function), .. }] = outputs[..] else { return None };
        let names = function.names();
        if names.len() > Function::MAX_ARITY {
            return None;
        }
        [false, true].into_iter().find(|&idle| {
            (0..1_usize << names.len()).all(|row| {
                let bit = |name: &str| names.iter().position(|&known| known == name).unwrap_or(0);
                let level =
                    |name: &str| if is_clock(name) { idle } else { row >> bit(name) & 1 == 1 };
                function.value(&level) == idle
            })
        })
    }

    fn kind(&self, output: &LibertyPin) -> Result<Kind, String> {
        let pins: Vec<String> =
            self.pins_of(LibertyDirection::Input).map(|pin| pin.name.clone()).collect();
        let place = |name: &str| {
            let exact = pins.iter().position(|pin| pin == name);
            exact.or_else(|| pins.iter().position(|pin| pin.eq_ignore_ascii_case(name)))
        };
        let Some(formula) = &output.function else {
            return Err(format!("its output {} has no function", output.name));
        };
        if let Some(name) = formula.names().into_iter().find(|name| place(name).is_none()) {
            return Err(format!("its output {} reads `{name}`, which is no input", output.name));
        } else if pins.len() > Function::MAX_ARITY {
            return Err(format!("it has over {} inputs", Function::MAX_ARITY));
        }
        let rule =
            |values: &[bool]| formula.value(&|name| place(name).is_some_and(|pin| values[pin]));
        let function = Function::new(pins.len(), rule);
        Ok(Kind::new(self.name.clone(), pins, output.name.clone(), function))
    }
}
