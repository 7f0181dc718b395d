//! What the stored bits of a cell do, from the formulas of its `ff` and `latch` groups.

use super::cell::{LibertyDirection, LibertyPin, Storage, StorageKind};
use super::formula::LibertyFormula;
use crate::netlist::{Behaviour, Kind, PinLevels};

/// How many internal pins may stand between a clock gate's output and its latch.
const MAX_HOPS: usize = 3;

/// The attributes of one group.
pub struct GroupFormulas {
    pub clock: Option<LibertyFormula>,
    /// That of a flip-flop's slave, or a latch's second enable.
    pub second_clock: Option<LibertyFormula>,
    pub next: Option<LibertyFormula>,
    pub clear: Option<LibertyFormula>,
    pub preset: Option<LibertyFormula>,
    pub preset_wins: bool,
}

/// One bit of a group, whose formulas may name bundles.
struct StorageMember<'a> {
    storage: &'a Storage,
    pins: &'a [LibertyPin],
    place: usize,
}

impl StorageMember<'_> {
    /// The input that a formula means by `name`, or the stored bit.
    fn pin(&self, name: &str) -> Option<&str> {
        if self.storage.variables.iter().take(2).any(|known| known.eq_ignore_ascii_case(name)) {
            return Some(Behaviour::STATE);
        }
        let is_meant = |pin: &&LibertyPin| match &pin.bundle {
            Some(bundle) if bundle.name.eq_ignore_ascii_case(name) => bundle.place == self.place,
            _ => pin.name.eq_ignore_ascii_case(name),
        };
        let pin = self.pins.iter().find(is_meant)?;
        (pin.direction == LibertyDirection::Input).then_some(&pin.name)
    }

    fn holds(&self, formula: &Option<LibertyFormula>, level: PinLevels) -> bool {
        let complement = self.storage.variables.get(1);
        let value = |name: &str| {
            let is_complement = complement.is_some_and(|known| known.eq_ignore_ascii_case(name));
            self.pin(name).is_some_and(level) != is_complement
        };
        formula.as_ref().is_some_and(|formula| formula.value(&value))
    }

    /// `rule` over all that `formulas` read.
    fn part(
        &self,
        formulas: &[&Option<LibertyFormula>],
        rule: impl Fn(PinLevels) -> bool,
    ) -> Option<Kind> {
        let names = formulas.iter().copied().flatten().flat_map(LibertyFormula::names);
        let mut pins: Vec<&str> = names.map(|name| self.pin(name)).collect::<Option<_>>()?;
        pins.sort_unstable();
        pins.dedup();
        Behaviour::part(&pins, rule)
    }

    fn behaviour(&self, formulas: &GroupFormulas) -> Option<Behaviour> {
        let GroupFormulas { clock, second_clock, next, clear, preset, preset_wins } = formulas;
        // A second clock may only be the complement of the first, as in any plain flip-flop.
        let differs = self.part(&[clock, second_clock], |level| {
            second_clock.is_some() && self.holds(second_clock, level) == self.holds(clock, level)
        })?;
        let is_latch = self.storage.kind == StorageKind::Latch;
        let is_plain = (0..1 << differs.pins.len()).all(|row| !differs.function.at(row));
        if !is_plain || is_latch && second_clock.is_some() {
            return None;
        }
        let forces = |own: &Option<LibertyFormula>, other: &Option<LibertyFormula>, wins: bool| {
            self.part(&[clear, preset], |level| {
                self.holds(own, level) && (wins || !self.holds(other, level))
            })
        };
        Some(Behaviour {
            clock: self.part(&[clock], |level| self.holds(clock, level))?,
            next: self.part(&[next], |level| self.holds(next, level))?,
            clear: forces(clear, preset, !preset_wins)?,
            preset: forces(preset, clear, *preset_wins)?,
            is_latch,
        })
    }
}

impl GroupFormulas {
    /// One for each bit of `storage`, or none if they cannot be modelled.
    pub fn behaviours(&self, storage: &Storage, pins: &[LibertyPin]) -> Vec<Behaviour> {
        let of_bit = |place: usize| StorageMember { storage, pins, place }.behaviour(self);
        (0..storage.bits).map(of_bit).collect::<Option<_>>().unwrap_or_default()
    }
}

/// What a clock gate with this `storage` lets its output become, when the clock leaves `idle`.
pub fn gate_latch(storage: &[Storage], pins: &[LibertyPin], idle: bool) -> Option<Behaviour> {
    let [Storage { variables, behaviours, .. }] = storage else { return None };
    let latch = behaviours.first().filter(|latch| latch.is_latch)?;
    let clock = pins.iter().find(|pin| pin.is_clock)?;
    let is_open_while_idle = latch.clock.pins == [clock.name.clone()]
        && latch.clock.function.at(usize::from(idle))
        && !latch.clock.function.at(usize::from(!idle));
    if !is_open_while_idle || !latch.clear.pins.is_empty() {
        return None;
    }
    let output = pins.iter().find(|pin| pin.direction == LibertyDirection::Output)?;
    let gate = Gating { variables, pins, clock: &clock.name, level: !idle };
    let when_low = gate.value(output.function.as_ref()?, false, MAX_HOPS)?;
    let when_high = gate.value(output.function.as_ref()?, true, MAX_HOPS)?;
    let next = Behaviour::part(&latch.next.pins, |level| {
        let stored = latch.next.function.value(latch.next.pins.iter().map(|pin| level(pin)));
        if stored { when_high } else { when_low }
    })?;
    Behaviour::of_clock_gate(&clock.name, idle, next)
}

/// A clock gate while its clock is at one `level`.
struct Gating<'a> {
    variables: &'a [String],
    pins: &'a [LibertyPin],
    clock: &'a str,
    level: bool,
}

impl Gating<'_> {
    /// `None` if the formula reads more than the clock and the latch.
    fn value(&self, formula: &LibertyFormula, stored: bool, hops: usize) -> Option<bool> {
        let of_name = |name: &str| {
            if name.eq_ignore_ascii_case(self.clock) {
                return Some(self.level);
            }
            if let Some(place) =
                self.variables.iter().position(|known| known.eq_ignore_ascii_case(name))
            {
                return Some(stored != (place == 1));
            }
            let pin = self.pins.iter().find(|pin| pin.name.eq_ignore_ascii_case(name))?;
            self.value(pin.function.as_ref()?, stored, hops.checked_sub(1)?)
        };
        let is_known = formula.names().into_iter().all(|name| of_name(name).is_some());
        is_known.then(|| formula.value(&|name| of_name(name) == Some(true)))
    }
}
