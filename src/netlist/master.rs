//! A library cell as a netlist sees it: what its pins are for, and whether to cut there.

use super::{Behaviour, BusRange, Kind};

/// What a pin of a cell is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Of anything but a register.
    Input,
    Output,
    /// Of a black box.
    Inout,
    /// Sampled by the clock: data, an enable, a synchronous reset.
    Data,
    /// Also the gate of a latch.
    Clock,
    /// An asynchronous set, reset or load.
    Reset,
    /// An output of a register, which shows one of its stored bits.
    State {
        bit: usize,
        inverted: bool,
    },
    Supply {
        high: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    /// One kind for each output.
    Logic(Vec<Kind>),
    /// A flip-flop or a latch.
    Register,
    /// Its output follows the clock, or rests at `idle`, as a latch inside decides.
    ClockGate {
        idle: bool,
    },
    TriState,
    /// A macro. Its pins are `Clock`, `Data` or `Reset` only where its timing arcs say so.
    BlackBox,
    /// No cell of the user's, but the place where a combinational loop is cut.
    Loop,
    /// A filler, tap, decoupling or antenna cell.
    Physical,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MasterPin {
    pub name: String,
    pub purpose: Purpose,
    /// Of a black box: the clock pins that sample or launch it, if its timing arcs name any.
    pub clocks: Vec<String>,
    /// Whether it is the data of an asynchronous load, which the output follows as a latch's does.
    pub is_loaded: bool,
    /// Of a black box: the indices of a bus's first and last bit, if its library gives them.
    pub range: Option<BusRange>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Master {
    pub name: String,
    /// In the order that positional connections take. Supplies of conventional names may be missing.
    pub pins: Vec<MasterPin>,
    pub body: Body,
    /// Whether it is a register whose output follows its data while it is open.
    pub is_latch: bool,
    /// Of a register or a clock gate: one for each stored bit, or none if that is not known.
    pub behaviours: Vec<Behaviour>,
}

impl Master {
    pub fn new<S: Into<String>>(
        name: &str,
        body: Body,
        pins: impl IntoIterator<Item = (S, Purpose)>,
    ) -> Master {
        let pins = pins.into_iter().map(|(name, purpose)| MasterPin {
            name: name.into(),
            purpose,
            clocks: Vec::new(),
            is_loaded: false,
            range: None,
        });
        Master {
            name: name.into(),
            pins: pins.collect(),
            body,
            is_latch: false,
            behaviours: Vec::new(),
        }
    }

    pub fn pin(&self, name: &str) -> Option<&MasterPin> {
        self.pins.iter().find(|pin| pin.name == name)
    }

    /// Whether a cell of this name, with so many signal pins and no output, holds no logic. Only an
    /// antenna diode has such a pin.
    pub fn is_physical(name: &str, signals: usize) -> bool {
        let name = name.to_ascii_lowercase();
        signals <= usize::from(name.contains("diode") || name.contains("antenna"))
    }

    /// A combinational cell with these outputs, which follow its inputs in the order of pins.
    pub fn logic(kinds: Vec<Kind>) -> Master {
        let mut pins = Vec::new();
        for pin in kinds.iter().flat_map(|kind| &kind.pins).map(|pin| (pin, Purpose::Input)) {
            if !pins.contains(&pin) {
                pins.push(pin);
            }
        }
        pins.extend(kinds.iter().map(|kind| (&kind.output, Purpose::Output)));
        Master::new(&kinds[0].name, Body::Logic(kinds.clone()), pins)
    }
}

impl Purpose {
    pub fn is_output(self) -> bool {
        matches!(self, Purpose::Output | Purpose::State { .. })
    }

    pub fn is_supply(self) -> bool {
        matches!(self, Purpose::Supply { .. })
    }

    /// The supply that a pin or port of this name conventionally is, such as `VPWR` or `vssd1`.
    pub fn supply(name: &str) -> Option<Purpose> {
        let name = name.to_ascii_lowercase();
        let is_one_of = |stems: &str| {
            let suffixes = stems.split(' ').filter_map(|stem| name.strip_prefix(stem));
            let mut unnumbered =
                suffixes.map(|it| it.trim_end_matches(|c: char| c.is_ascii_digit()));
            unnumbered.any(|suffix| ["", "a", "d", "io", "in", "!"].contains(&suffix))
        };
        if is_one_of("vdd vcc vpwr vpb vnw kapwr") {
            Some(Purpose::Supply { high: true })
        } else if is_one_of("vss gnd vgnd vnb vpw") {
            Some(Purpose::Supply { high: false })
        } else {
            None
        }
    }
}
