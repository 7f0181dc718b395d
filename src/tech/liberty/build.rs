//! Turns the groups of a Liberty file into cells.

use super::arcs::Arcs;
use super::behaviour::{GroupFormulas, gate_latch};
use super::cell::{
    BundleSlot, LibertyCell, LibertyDirection, LibertyPin, Marks, PgPin, Storage, StorageKind,
};
use super::formula::LibertyFormula;
use super::levels::{MAX_INPUTS, StorageEffect, StorageRole, roles};
use super::ratings::Ratings;
use super::statetable::StateTable;
use super::syntax::Group;
use crate::input::InputError;
use crate::netlist::{Behaviour, BusRange};
use std::path::Path;

/// One `library` group.
pub struct LibertyBuilder<'a> {
    pub path: &'a Path,
    pub library: &'a Group<'a>,
}

impl LibertyBuilder<'_> {
    /// A value that is finite and not negative, if the attribute is there.
    fn number(&self, group: &Group<'_>, name: &'static str) -> Result<Option<f64>, InputError> {
        let Some(attribute) = group.attribute(name) else { return Ok(None) };
        let text = attribute.values[0].trim();
        let number = text.parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
        let cause = || format!("`{name}` is `{text}`, which is no positive number");
        let error =
            || InputError::new(cause(), "write it as in 1.25").at(self.path, attribute.line);
        number.map(Some).ok_or_else(error)
    }

    pub fn nominal_vdd_v(&self) -> Result<Option<f64>, InputError> {
        let unit = self.library.text("voltage_unit").unwrap_or("1V").to_lowercase();
        let unit_mv = unit.strip_suffix("mv").and_then(|count| count.trim().parse().ok());
        let unit_v = unit_mv.unwrap_or(1e3) / 1e3;
        let default = self.library.text("default_operating_conditions");
        let mut conditions = self.library.within("operating_conditions");
        let stated = match conditions.find(|group| Some(group.name()) == default) {
            Some(conditions) => self.number(conditions, "voltage")?,
            None => None,
        };
        let nominal = self.number(self.library, "nom_voltage")?.or(stated);
        Ok(nominal.map(|nominal| nominal * unit_v).filter(|&vdd_v| vdd_v > 0.0))
    }

    pub fn cell(&self, group: &Group<'_>) -> LibertyCell {
        let marks = Marks {
            dont_use: group.is("dont_use"),
            isolation: group.is("is_isolation_cell"),
            level_shifter: group.is("is_level_shifter"),
            always_on: group.is("always_on"),
            clock: group.is("is_clock_cell"),
            clock_gate: group.text("clock_gating_integrated_cell").is_some(),
        };
        let mut cell = LibertyCell {
            name: group.name().into(),
            area_um2: None,
            marks,
            pins: Vec::new(),
            pg_pins: group.within("pg_pin").map(|pin| self.pg_pin(pin)).collect(),
            storage: Vec::new(),
            gate_latch: None,
            unread_table: None,
            is_macro: group.is("is_macro_cell") || group.within("memory").next().is_some(),
            fault: None,
        };
        cell.fault = self.fill(&mut cell, group).err();
        cell
    }

    fn fill(&self, cell: &mut LibertyCell, group: &Group<'_>) -> Result<(), InputError> {
        cell.area_um2 = self.number(group, "area")?.filter(|&area_um2| area_um2 > 0.0);
        for pins in group.within("pin bus bundle") {
            if pins.kind == "bundle" {
                self.add_bundle(pins, &mut cell.pins)?;
            } else {
                self.add_pins(group, pins, &mut cell.pins)?;
            }
        }
        let checked = cell.pins.iter().filter(|pin| pin.arcs.is_reset);
        let resets: Vec<String> = checked.map(|pin| pin.name.clone()).collect();
        for pin in &mut cell.pins {
            pin.arcs.follow_clears_except(&resets);
        }
        for storage in group.within("ff ff_bank latch latch_bank") {
            cell.storage.push(self.storage(storage, &cell.pins)?);
        }
        if cell.marks.clock_gate {
            cell.gate_latch = latch_of_clock_gate(cell, group);
            return Ok(());
        }
        for table in group.within("statetable") {
            match expand(table, &mut cell.pins) {
                Ok(elements) => cell.storage.extend(elements),
                Err(reason) => cell.unread_table = Some(reason),
            }
        }
        Ok(())
    }

    /// Adds each member of `bundle` as a pin of its own.
    fn add_bundle(&self, bundle: &Group<'_>, pins: &mut Vec<LibertyPin>) -> Result<(), InputError> {
        let members = bundle.attribute("members").map_or(&[][..], |members| &members.values);
        for (place, name) in members.iter().enumerate() {
            let own = bundle.within("pin").filter(|pin| pin.names.contains(name));
            let groups: Vec<&Group> = own.chain([bundle]).collect();
            let mut pin = self.pin(name, &groups, Arcs::read(&groups, &[], 1))?;
            pin.bundle = Some(BundleSlot { name: bundle.name().into(), place });
            pins.push(pin);
        }
        Ok(())
    }

    /// Adds what a `pin` or a `bus` group of `cell` names.
    fn add_pins(
        &self,
        cell: &Group<'_>,
        group: &Group<'_>,
        pins: &mut Vec<LibertyPin>,
    ) -> Result<(), InputError> {
        let width = if group.kind == "bus" { self.width(cell, group)? } else { 1 };
        let range = self.range(cell, group, width);
        let groups: Vec<&Group> = std::iter::once(group).chain(group.within("pin")).collect();
        for name in &group.names {
            let arcs = Arcs::read(&groups[..1], &groups[1..], width);
            pins.push(LibertyPin { width, range, ..self.pin(name, &groups, arcs)? });
        }
        Ok(())
    }

    /// By its voltage where there is one: some files give the wells each other's type.
    fn pg_pin(&self, pin: &Group<'_>) -> PgPin {
        let mut voltages = self.library.all("voltage_map").map(|attribute| &attribute.values[..]);
        let voltage = voltages.find_map(|values| match values {
            &[name, volts] if Some(name) == pin.text("voltage_name") => volts.parse::<f64>().ok(),
            _ => None,
        });
        let kind = pin.text("pg_type").unwrap_or_default().to_lowercase();
        let by_type = kind.ends_with("power") || kind.ends_with("nwell");
        PgPin { name: pin.name().into(), high: voltage.map_or(by_type, |volts| volts > 0.0) }
    }

    /// A number in the `type` of a bus.
    fn of_type(&self, cell: &Group<'_>, bus: &Group<'_>, name: &'static str) -> Option<i64> {
        let mut types = cell.within("type").chain(self.library.within("type"));
        let found = types.find(|group| Some(group.name()) == bus.text("bus_type"))?;
        found.text(name)?.parse::<i32>().ok().map(i64::from)
    }

    /// An end that is left out is 0. Ends that do not fit the width say nothing.
    fn range(&self, cell: &Group<'_>, bus: &Group<'_>, width: usize) -> Option<BusRange> {
        let [first, last] =
            ["bit_from", "bit_to"].map(|end| self.of_type(cell, bus, end).unwrap_or(0));
        let range = BusRange { first, last };
        (bus.kind == "bus" && range.width() == width).then_some(range)
    }

    fn width(&self, cell: &Group<'_>, bus: &Group<'_>) -> Result<usize, InputError> {
        let width = self.of_type(cell, bus, "bit_width");
        width.and_then(|width| usize::try_from(width).ok()).ok_or_else(|| {
            let cause = format!("the bus {} has no width", bus.name());
            InputError::new(cause, "give it a `bus_type` with a `bit_width`")
                .at(self.path, bus.line)
        })
    }

    /// The first of these attributes in the first of `groups` that has one.
    fn formula(
        &self,
        groups: &[&Group<'_>],
        names: &[&'static str],
    ) -> Result<Option<LibertyFormula>, InputError> {
        let mut found =
            groups.iter().flat_map(|group| names.iter().filter_map(|name| group.attribute(name)));
        let Some(attribute) = found.find(|attribute| !attribute.values[0].trim().is_empty()) else {
            return Ok(None);
        };
        LibertyFormula::parse(attribute.values[0]).map(Some).ok_or_else(|| {
            let text: String = attribute.values[0].chars().take(80).collect();
            let remedy = "write it with ! ' ^ & * | + and parentheses, in at most 512 symbols";
            InputError::new(format!("`{text}` is no Boolean expression"), remedy)
                .at(self.path, attribute.line)
        })
    }

    /// Each attribute comes from the first of `groups` that has it.
    fn pin(&self, name: &str, groups: &[&Group<'_>], arcs: Arcs) -> Result<LibertyPin, InputError> {
        let direction = groups.iter().find_map(|group| group.text("direction"));
        let direction = match direction.unwrap_or_default().to_lowercase().as_str() {
            "input" => LibertyDirection::Input,
            "output" => LibertyDirection::Output,
            "inout" => LibertyDirection::Inout,
            "internal" => LibertyDirection::Internal,
            _ => {
                let remedy = "give it a `direction`: input, output, inout or internal";
                let cause = format!("the pin {name} has no direction");
                return Err(InputError::new(cause, remedy).at(self.path, groups[0].line));
            }
        };
        let input_map = groups.iter().find_map(|group| group.text("input_map")).unwrap_or_default();
        Ok(LibertyPin {
            name: name.trim().into(),
            direction,
            width: 1,
            range: None,
            bundle: None,
            function: self.formula(groups, &["function", "state_function", "internal_node"])?,
            three_state: self.formula(groups, &["three_state"])?,
            is_clock: groups
                .iter()
                .any(|group| group.is("clock") || group.is("clock_gate_clock_pin")),
            input_map: input_map.split_whitespace().map(String::from).collect(),
            arcs,
            ratings: Ratings::read(self.library, groups),
        })
    }

    fn storage(&self, group: &Group<'_>, pins: &[LibertyPin]) -> Result<Storage, InputError> {
        let read = |attributes: &[&'static str]| -> Result<Vec<String>, InputError> {
            let mut names = Vec::new();
            for &attribute in attributes {
                let formula = self.formula(&[group], &[attribute])?;
                names.extend(formula.iter().flat_map(LibertyFormula::names).map(String::from));
            }
            names.sort();
            names.dedup();
            Ok(names)
        };
        let kind =
            if group.kind.starts_with("ff") { StorageKind::FlipFlop } else { StorageKind::Latch };
        let mut storage = Storage::new(kind, [words(group, 0), words(group, 1)].concat());
        storage.clock = read(&["clocked_on", "clocked_on_also", "enable", "enable_also"])?;
        storage.data = read(&["next_state", "data_in"])?;
        // A bundle of data makes a bank, whether or not the group is called one.
        let members = pins.iter().filter_map(|pin| pin.bundle.as_ref());
        let widths =
            members.filter(|slot| storage.data.contains(&slot.name)).map(|slot| slot.place + 1);
        let stated = words(group, 2).iter().find_map(|word| word.parse().ok());
        storage.bits = widths.chain(stated).max().unwrap_or(1).clamp(1, pins.len().max(1));

        let names = read(&["clear", "preset"])?;
        if names.len() > MAX_INPUTS {
            let cause = format!("`clear` and `preset` read over {MAX_INPUTS} pins");
            return Err(
                InputError::new(cause, "describe the cell as a macro").at(self.path, group.line)
            );
        }

        let formulas = GroupFormulas {
            clock: self.formula(&[group], &["clocked_on", "enable"])?,
            second_clock: self.formula(&[group], &["clocked_on_also", "enable_also"])?,
            next: self.formula(&[group], &["next_state", "data_in"])?,
            clear: self.formula(&[group], &["clear"])?,
            preset: self.formula(&[group], &["preset"])?,
            preset_wins: group.text("clear_preset_var1") == Some("H"),
        };
        let roles = roles(names.len(), |levels| forcing_effect(&formulas, &names, levels));
        for (name, role) in names.into_iter().zip(roles) {
            if role == StorageRole::Passes {
                storage.loaded.push(name);
            } else {
                storage.resets.push(name);
            }
        }
        storage.behaviours = formulas.behaviours(&storage, pins);
        Ok(storage)
    }
}

/// What `clear` and `preset` do while pin `k` of `names` has bit `k` of `levels`.
fn forcing_effect(formulas: &GroupFormulas, names: &[String], levels: usize) -> StorageEffect {
    let level = |name: &str| {
        names.iter().position(|known| known == name).is_some_and(|pin| levels >> pin & 1 == 1)
    };
    let holds = |formula: &Option<LibertyFormula>| {
        formula.as_ref().is_some_and(|formula| formula.value(&level))
    };
    match (holds(&formulas.clear), holds(&formulas.preset)) {
        (false, false) => StorageEffect::Hold,
        (true, true) => StorageEffect::Unknown,
        (_, is_preset) => StorageEffect::Force(is_preset),
    }
}

fn expand(table: &Group<'_>, pins: &mut [LibertyPin]) -> Result<Vec<Storage>, String> {
    let text = table.text("table").unwrap_or_default();
    StateTable::parse(words(table, 0), words(table, 1), text)?.expand(pins)
}

/// The marks of a clock gate say what its pins are for, so its table is read for this alone.
fn latch_of_clock_gate(cell: &LibertyCell, group: &Group<'_>) -> Option<Behaviour> {
    let mut pins = cell.pins.clone();
    let mut storage = cell.storage.clone();
    for table in group.within("statetable") {
        storage.extend(expand(table, &mut pins).ok()?);
    }
    gate_latch(&storage, &pins, cell.idle()?)
}

/// The words of the name at `place` in the head of `group`.
fn words(group: &Group<'_>, place: usize) -> Vec<String> {
    let list = group.names.get(place).copied().unwrap_or_default();
    list.replace('\\', " ").split_whitespace().map(String::from).collect()
}
