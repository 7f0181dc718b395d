//! A device model as checked names and numbers, and its `.model` card in a deck.

pub mod deck_text;

use crate::tech::Fidelity;
use deck_text::{assignment, wrap};
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

const BSIM3_LEVELS: [f64; 2] = [8.0, 49.0];
const BSIM4_LEVELS: [f64; 2] = [14.0, 54.0];
/// The resistance networks add nodes that cost much and matter only at radio frequency. Gate
/// tunnelling moves a net by microvolts, but makes Newton's method diverge on long chains of gates.
const TUNED_OFF: [&str; 4] = ["rbodymod", "rgatemod", "igcmod", "igbmod"];
/// What [`Fidelity::Static`] sets: the simplest charge model, with no charge computed, and no
/// currents from drain to body. Those are small, and their kinks cost a sixth of the iterations.
const STATIC: [(&str, f64); 5] =
    [("capmod", 0.0), ("xpart", -1.0), ("agidl", 0.0), ("alpha0", 0.0), ("alpha1", 0.0)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polarity {
    N,
    P,
}

impl Polarity {
    pub const BOTH: [Polarity; 2] = [Polarity::N, Polarity::P];

    /// The model type, which is also the name of the flag that chooses such a device.
    pub fn keyword(self) -> &'static str {
        match self {
            Polarity::N => "nmos",
            Polarity::P => "pmos",
        }
    }

    /// The kind of transistor that pulls a net all the way to the `high` or to the low rail.
    pub fn pulling_to(high: bool) -> Polarity {
        if high { Polarity::P } else { Polarity::N }
    }

    pub fn of_kind(kind: &str) -> Option<Polarity> {
        Polarity::BOTH.into_iter().find(|polarity| polarity.keyword() == kind)
    }
}

/// The parameters of a model, by their names in lower case.
pub type ModelValues = BTreeMap<String, f64>;

#[derive(Debug)]
pub struct DeviceModel {
    /// Derived from the content, because ngspice does not check a model whose name it just saw.
    pub name: String,
    /// None for a diode.
    pub polarity: Option<Polarity>,
    /// Whether it is one of several for different sizes.
    pub is_binned: bool,
    /// ngspice compares this as text, so it is not among the values.
    version: Option<String>,
    values: ModelValues,
    /// Its card at each fidelity. It is kept, as every deck needs one and it has hundreds of
    /// numbers.
    cards: [OnceLock<String>; 3],
}

impl DeviceModel {
    pub fn new(
        polarity: Option<Polarity>,
        version: Option<String>,
        values: ModelValues,
    ) -> DeviceModel {
        let mut model = DeviceModel {
            name: String::new(),
            polarity,
            is_binned: false,
            version,
            values,
            cards: Default::default(),
        };
        let digest: [u8; 32] = Sha256::digest(model.write(Fidelity::Exact)).into();
        model.name.push_str(polarity.map_or("d", Polarity::keyword));
        model.name.extend(digest[..5].iter().map(|byte| format!("{byte:02x}")));
        model
    }

    /// ngspice's default junction, for an antenna diode whose model nobody gave.
    pub fn default_diode() -> Arc<DeviceModel> {
        Arc::new(DeviceModel::new(None, None, ModelValues::from([("level".into(), 1.0)])))
    }

    /// Zero for a parameter that the card leaves out.
    pub fn value(&self, name: &str) -> f64 {
        self.values.get(name).copied().unwrap_or(0.0)
    }

    pub fn is_bsim4(&self) -> bool {
        self.polarity.is_some() && BSIM4_LEVELS.contains(&self.value("level"))
    }

    /// Whether it is BSIM3 of version 3.2 or later.
    pub fn is_late_bsim3(&self) -> bool {
        let is_late = self.version.as_deref().is_none_or(|version| version >= "3.2");
        self.polarity.is_some() && BSIM3_LEVELS.contains(&self.level()) && is_late
    }

    /// Whether it is a MOSFET model from before BSIM.
    pub fn is_classic(&self) -> bool {
        self.polarity.is_some() && !self.is_bsim4() && !BSIM3_LEVELS.contains(&self.level())
    }

    pub fn level(&self) -> f64 {
        self.value("level")
    }

    pub fn card(&self, fidelity: Fidelity) -> &str {
        self.cards[fidelity as usize].get_or_init(|| self.write(fidelity))
    }

    fn write(&self, fidelity: Fidelity) -> String {
        let kind = self.polarity.map_or("d", Polarity::keyword);
        let mut words =
            vec![format!(".model {} {kind}", self.name), assignment("level", self.value("level"))];
        words.extend(self.version.iter().map(|version| format!("version={version}")));
        let mut values = self.values.clone();
        if fidelity == Fidelity::Static && self.is_bsim4() {
            values.extend(STATIC.map(|(name, value)| (name.into(), value)));
        }
        for (name, &value) in values.iter().filter(|(name, _)| *name != "level") {
            let is_off = fidelity != Fidelity::Exact && TUNED_OFF.contains(&&**name);
            words.push(assignment(name, if is_off { 0.0 } else { value }));
        }
        wrap(&words)
    }
}
