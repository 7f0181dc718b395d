//! Picks the bin of a model that holds an element's size, and evaluates its card.

use super::element::{Element, ElementKind};
use super::expression::ParameterScope;
use super::source::{ModelCard, SpiceSource};
use crate::input::InputError;
use crate::tech::model::{DeviceModel, ModelValues, Polarity};
use crate::tech::skip::SkipReason;
use std::sync::Arc;

/// The four-terminal MOSFET models that ngspice has built in: MOS1 to 3, 6 and 9, BSIM3, BSIM4.
const LEVELS: [f64; 9] = [1.0, 2.0, 3.0, 6.0, 9.0, 8.0, 49.0, 14.0, 54.0];
const BIN_EDGES: [&str; 4] = ["wmin", "wmax", "lmin", "lmax"];
/// ngspice takes a size that is this near the edge of a bin as inside it.
const BIN_SLACK_M: f64 = 1e-9;
/// What simulators call BSIM-CMG.
const FINFET_LEVELS: [f64; 5] = [72.0, 107.0, 108.0, 110.0, 111.0];
/// Longer than any real parameter name or version.
const MAX_WORD_BYTES: usize = 32;

/// Evaluates the one of a model's bins that holds `element`, whose lengths are in metres.
/// If `wnflag` is not 0, the width that counts is one finger's.
pub fn select_model(
    bins: &[ModelCard],
    element: &Element,
    scope: &ParameterScope<'_>,
    source: &SpiceSource,
    wnflag: Option<f64>,
) -> Result<Arc<DeviceModel>, SkipReason> {
    let unusable =
        |cause: String, remedy: &str| SkipReason::from(element.origin.error(cause, remedy));
    let size = |name: &str| element.values.get(name).copied().unwrap_or(1.0);
    let by_finger = element.values.get("wnflag").copied().or(wnflag).unwrap_or(0.0) != 0.0;
    let fingers = if by_finger { size("nf").max(size("ng")) } else { 1.0 };
    let width_m = size("w") / fingers;
    let length_m = size("l");
    let described = format!(
        "`{}` at W = {:.0} nm, L = {:.0} nm",
        element.device,
        width_m * 1e9,
        length_m * 1e9
    );
    let card = bin(bins, width_m, length_m, scope)?.ok_or_else(|| {
        unusable(format!("no bin holds {described}"), "choose a --length that the model covers")
    })?;
    if let Some(refusal) = card.refusal() {
        return Err(refusal.into());
    }
    let polarity = Polarity::of_kind(&card.kind);
    let is_right_type = match element.kind {
        ElementKind::Transistor => polarity.is_some(),
        ElementKind::Diode => card.kind == "d",
        ElementKind::Resistor | ElementKind::Capacitor => false,
    };
    if !is_right_type {
        let cause = format!("`{}` is a model of type `{}`", element.device, card.kind);
        return Err(element.origin.error(cause, "name a model of the element's type").into());
    }
    let model = evaluate(card, scope, source)?;
    if polarity.is_some() && length_m + model.value("xl") <= 2.0 * model.value("lint") {
        let cause = format!("{described} has no channel left");
        return Err(unusable(cause, "choose a longer --length, or a model of that node"));
    }
    Ok(model)
}

fn evaluate(
    card: &ModelCard,
    scope: &ParameterScope<'_>,
    source: &SpiceSource,
) -> Result<Arc<DeviceModel>, InputError> {
    let mut values = ModelValues::from([("level".into(), 1.0)]);
    values.extend(source.option("tnom")?.map(|celsius| ("tnom".into(), celsius)));
    let mut version = None;
    for (name, text) in &card.assignments {
        let made_of = |word: &str, allowed: fn(char) -> bool| {
            word.len() <= MAX_WORD_BYTES && word.chars().all(allowed)
        };
        if !made_of(name, |c| c.is_ascii_alphanumeric() || c == '_')
            || !name.starts_with(|first: char| first.is_ascii_alphabetic())
        {
            let cause = format!("`{name}` is not a parameter name");
            return Err(card.origin.error(cause, "write each parameter as `name=value`"));
        } else if name != "version" {
            values.insert(name.clone(), card.origin.evaluate(name, text, scope)?);
        } else if text.contains('.') && made_of(text, |c| c.is_ascii_digit() || c == '.') {
            version = Some(text.clone());
        } else {
            // ngspice needs `4.0`, not `4`.
            version = Some(format!("{:?}", card.origin.evaluate(name, text, scope)?));
        }
    }
    values.retain(|name, _| !BIN_EDGES.contains(&name.as_str()));
    let polarity = Polarity::of_kind(&card.kind);
    if polarity.is_some() && FINFET_LEVELS.contains(&values["level"]) {
        return Err(card.origin.finfet(&format!("MOSFET level {}", values["level"])));
    } else if polarity.is_some() && !LEVELS.contains(&values["level"]) {
        let cause = format!("MOSFET level {} is not supported", values["level"]);
        let remedy = "use BSIM4 (level 14 or 54), BSIM3 (8 or 49), or level 1, 2, 3, 6 or 9";
        return Err(card.origin.error(cause, remedy));
    }
    let mut model = DeviceModel::new(polarity, version, values);
    model.is_binned = card.is_bin;
    Ok(Arc::new(model))
}

/// As in ngspice: the card of the plain name, else the first bin that holds or touches the size.
fn bin<'a>(
    cards: &'a [ModelCard],
    width_m: f64,
    length_m: f64,
    scope: &ParameterScope<'_>,
) -> Result<Option<&'a ModelCard>, InputError> {
    let plain = cards.iter().filter(|card| !card.is_bin);
    for card in plain.chain(cards.iter().filter(|card| card.is_bin)) {
        if card.guard.holds(scope)? && (!card.is_bin || holds_size(card, width_m, length_m, scope)?)
        {
            return Ok(Some(card));
        }
    }
    Ok(None)
}

fn holds_size(
    bin: &ModelCard,
    width_m: f64,
    length_m: f64,
    scope: &ParameterScope<'_>,
) -> Result<bool, InputError> {
    for (name, text) in
        bin.assignments.iter().filter(|(name, _)| BIN_EDGES.contains(&name.as_str()))
    {
        let size_m = if name.starts_with('w') { width_m } else { length_m };
        let edge_m = bin.origin.evaluate(name, text, scope)?;
        let excess_m = if name.ends_with("max") { size_m - edge_m } else { edge_m - size_m };
        let is_inside = excess_m < BIN_SLACK_M;
        if !is_inside {
            return Ok(false);
        }
    }
    Ok(true)
}
