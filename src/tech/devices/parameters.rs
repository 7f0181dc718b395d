//! Fits the parameters on an element's line to what its model takes.

use crate::input::InputError;
use crate::tech::model::DeviceModel;
use crate::tech::names::{among, has_no_effect};
use crate::tech::notes::{CellRemarks, ignore};
use crate::tech::read::{Element, ElementKind, ElementValues, Subcircuit};

// The instance parameters that ngspice 39 takes, by its `devhelp`.
const EVERY_MOSFET: &str = "w l m ad as pd ps nrd nrs delvto";
const BSIM4: &str = "nf sa sb sd sca scb scc sc min mulu0 geomod rgeomod rbdb rbsb rbpb rbps rbpd \
    xgw ngcon trnqsmod acnqsmod rbodymod rgatemod";
/// From version 3.2 on.
const BSIM3: &str = "mulu0 geo nqsmod";
/// Levels 1, 2, 3, 6 and 9.
const CLASSIC: &str = "temp dtemp";
const DIODE: &str = "area pj m w l temp dtemp lm lp wm wp";

fn rename(values: &mut ElementValues, from: &str, to: &str) {
    if let Some(value) = values.remove(from) {
        let known = values.entry(to.into()).or_insert(value);
        // Where a line has both names for its fingers, one of them is a default of 1.
        *known = known.max(value);
    }
}

/// Gives the parameters of a plain transistor the names that ngspice has for them.
pub fn respell(values: &mut ElementValues) {
    rename(values, "ng", "nf");
    rename(values, "delvt0", "delvto");
}

/// Keeps the parameters that `wrapper` declares.
pub fn fit_wrapper(values: &mut ElementValues, wrapper: &Subcircuit, remarks: &mut CellRemarks) {
    let takes = |name: &str| name == "m" || wrapper.block.definitions.declares(name);
    for (from, to) in [("ng", "nf"), ("nf", "ng")] {
        if !takes(from) && takes(to) {
            rename(values, from, to);
        }
    }
    ignore(values.keys().filter(|name| !takes(name)).cloned().collect(), remarks);
    values.retain(|name, _| takes(name));
}

/// Draws fingers as parallel copies, for a model that has no `nf`.
pub fn split_fingers(values: &mut ElementValues, remarks: &mut CellRemarks) {
    let Some(fingers) = values.remove("nf").filter(|&fingers| fingers > 1.0) else { return };
    for (name, value) in values {
        match name.as_str() {
            "w" | "ad" | "as" | "pd" | "ps" => *value /= fingers,
            "m" | "nrd" | "nrs" => *value *= fingers,
            _ => {}
        }
    }
    remarks.insert("fingers are parallel transistors that share W, as only BSIM4 has `nf`".into());
}

fn mosfet_takes(model: &DeviceModel, name: &str) -> bool {
    among(EVERY_MOSFET, name)
        || model.is_bsim4() && among(BSIM4, name)
        || model.is_late_bsim3() && among(BSIM3, name)
        || model.is_classic() && among(CLASSIC, name)
}

/// Drops what has no effect in `model`, and refuses what may have one that would be lost.
pub fn fit_model(
    element: &mut Element,
    model: &DeviceModel,
    remarks: &mut CellRemarks,
) -> Result<(), InputError> {
    let Element { origin, kind, values, unit_m, .. } = element;
    let is_diode = *kind == ElementKind::Diode;
    let takes = |name: &str| if is_diode { among(DIODE, name) } else { mosfet_takes(model, name) };
    values.remove("wnflag");
    let mut ignored = Vec::new();
    for (name, &value) in values.iter().filter(|(name, _)| !takes(name)) {
        if !(has_no_effect(name) || among(BSIM4, name) || among(BSIM3, name)) {
            let cause = format!("the instance parameter `{name}` is not supported by this model");
            return Err(origin.error(cause, "remove it"));
        }
        let default = if matches!(name.as_str(), "mulu0" | "mult") { 1.0 } else { 0.0 };
        if value != default {
            ignored.push(name.clone());
        }
    }
    ignore(ignored, remarks);
    values.retain(|name, _| takes(name));
    // ngspice scales a diode's size at level 3 alone.
    if is_diode && model.level() == 3.0 {
        for (name, value) in values {
            match name.as_str() {
                "w" | "l" | "pj" => *value *= *unit_m,
                "area" => *value *= unit_m.powi(2),
                _ => {}
            }
        }
    }
    Ok(())
}
