//! The values of resistors and capacitors.

use super::card::Fields;
use super::element::{Element, ElementKind, ElementValues};
use super::expression::ParameterScope;
use super::source::ModelCard;
use crate::input::InputError;
use crate::tech::notes::{CellRemarks, few_names};

/// Stands for CDL's `short`, since a simulator cannot take zero.
const SHORT_OHM: f64 = 1e-3;
/// Parameters that give the value, or that have no effect beside a stated value.
const ACCOUNTED_FOR: [&str; 6] = ["r", "c", "m", "w", "l", "scale"];

/// The model that a resistor or capacitor names, and the scope that defines it.
pub struct PassiveModel<'a> {
    pub card: &'a ModelCard,
    pub scope: &'a ParameterScope<'a>,
}

/// Reduces the element's values to `m` and its `r` or `c`. A capacitor may be left without.
pub fn reduce(
    element: &mut Element,
    fields: &Fields,
    scope: &ParameterScope<'_>,
    model: Option<PassiveModel<'_>>,
    remarks: &mut CellRemarks,
) -> Result<(), InputError> {
    let Element { origin, kind, device, values, .. } = &*element;
    let (name, least) = if *kind == ElementKind::Resistor { ("r", SHORT_OHM) } else { ("c", 0.0) };
    let value = match (values.get(name), device.as_str(), &model) {
        (Some(&value), _, _) => Some(value),
        (None, "short", _) => Some(0.0),
        (None, _, Some(model)) => Some(match fields.words.get(3) {
            Some(text) => origin.evaluate(name, &text.to_lowercase(), scope)?,
            None => model.value(element)?,
        }),
        (None, "", None) if *kind == ElementKind::Capacitor => None,
        (None, "", None) => {
            return Err(origin.error("the resistor has no value", "give it one, as in `r=100`"));
        }
        (None, text, None) => Some(origin.evaluate(name, text, scope)?),
    };
    let value = value.map(|value| value * values.get("scale").unwrap_or(&1.0));
    if value.is_some_and(|value| !value.is_finite()) {
        return Err(origin.error("the value is not finite", "correct the element's size"));
    } else if value.is_some_and(|value| value < 0.0) {
        remarks.insert("a negative resistance or capacitance is taken as zero".into());
    }
    let ignored =
        values.iter().filter(|&(name, &value)| value != 0.0 && !ACCOUNTED_FOR.contains(&&**name));
    let mut ignored: Vec<String> = ignored.map(|(name, _)| format!("`{name}`")).collect();
    if model.is_some() || fields.words.len() > 3 {
        ignored.push("any dependence on temperature or voltage".into());
    }
    if !ignored.is_empty() {
        remarks.insert(format!(
            "resistors and capacitors are constant, without {}",
            few_names(ignored)
        ));
    }
    element.values = ElementValues::from([("m".into(), values["m"])]);
    element.values.extend(value.map(|value| (name.into(), value.max(least))));
    Ok(())
}

impl PassiveModel<'_> {
    /// The parameter that goes by one of `names`.
    fn parameter(&self, names: &[&str]) -> Result<Option<f64>, InputError> {
        let found = self.card.assignments.iter().rfind(|(name, _)| names.contains(&name.as_str()));
        found.map(|(name, text)| self.card.origin.evaluate(name, text, self.scope)).transpose()
    }

    /// From the element's size, by the formulas of ngspice's semiconductor devices.
    fn value(&self, element: &Element) -> Result<f64, InputError> {
        if let Some(refusal) = self.card.refusal() {
            return Err(refusal);
        }
        let size_m = |name: &str| element.values.get(name).map(|size| size * element.unit_m);
        let narrow_m = self.parameter(&["narrow", "dw"])?.unwrap_or(0.0);
        let short_m = self.parameter(&["short", "dlr"])?.unwrap_or(0.0);
        let value = match (&*self.card.kind, element.kind, size_m("w").zip(size_m("l"))) {
            ("r" | "res", ElementKind::Resistor, Some((width_m, length_m))) => {
                let squares = (length_m - 2.0 * short_m) / (width_m - 2.0 * narrow_m);
                self.parameter(&["rsh"])?.map(|ohm| ohm * squares)
            }
            ("r" | "res", ElementKind::Resistor, None) => self.parameter(&["r", "res"])?,
            ("c", ElementKind::Capacitor, Some((width_m, length_m)))
                if self.parameter(&["cap", "del"])?.is_none() =>
            {
                let width_m = width_m - narrow_m;
                let length_m = length_m - short_m;
                let edge = self.parameter(&["cjsw", "capsw"])?.unwrap_or(0.0);
                let per_area = self.parameter(&["cj", "cox"])?;
                per_area.map(|per_area| {
                    per_area * width_m * length_m + 2.0 * edge * (width_m + length_m)
                })
            }
            ("c", ElementKind::Capacitor, None) => self.parameter(&["cap"])?,
            _ => None,
        };
        value.ok_or_else(|| {
            let cause = format!("no value follows from the model `{}`", self.card.name);
            element.origin.error(cause, "give the value, or W and L for a model with `rsh` or `cj`")
        })
    }
}
