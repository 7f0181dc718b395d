//! What the names of devices and cells suggest.

const MOST_SUGGESTIONS: usize = 3;
/// Parts of the names that libraries give to isolation, level-shifter, clock and delay cells.
const SPECIAL_STEMS: [&str; 9] =
    ["iso", "lpflow", "lsbuf", "lvl", "level", "clk", "dly", "delay", "probe"];
/// What layout tools note on a transistor, and first guesses for the solver.
const WITHOUT_EFFECT: &str = "topography area perim mult a p r ic icvds icvgs icvbs off";

/// `name` without a vendor's prefix, such as `sky130_fd_pr__`.
pub fn bare(name: &str) -> &str {
    name.rsplit("__").next().unwrap_or(name)
}

/// The few of `known` that `name` may have been meant for, the nearest first.
pub fn near<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let folded = |name: &str| bare(name).chars().take(64).collect::<String>().to_lowercase();
    let wanted = folded(name);
    let mut scored: Vec<(usize, &str)> = Vec::new();
    for candidate in known {
        let other = folded(candidate);
        let edits = strsim::osa_distance(&wanted, &other);
        let is_typo = edits <= wanted.len().div_ceil(4);
        if is_typo || other.starts_with(&wanted) || wanted.starts_with(&other) {
            scored.push((edits, candidate));
        }
    }
    scored.sort();
    scored.into_iter().take(MOST_SUGGESTIONS).map(|(_, candidate)| candidate).collect()
}

/// `remedy`, after the `near` names if there are any.
pub fn suggest(near: &[&str], remedy: &str) -> String {
    match near {
        [] => remedy.into(),
        _ => format!("did you mean {}? If not, {remedy}", near.join(" or ")),
    }
}

/// Whether a cell is meant for power or clock networks, whatever logic it computes.
pub fn is_special_purpose(cell: &str, inputs: &[String]) -> bool {
    let cell = bare(cell).to_lowercase();
    let mut pins = inputs.iter().map(|pin| pin.to_lowercase());
    SPECIAL_STEMS.iter().any(|stem| cell.contains(stem))
        || pins.any(|pin| pin.starts_with("sleep") || pin.starts_with("iso"))
}

/// The rail that a lower-case net name conventionally stands for.
pub fn rail_by_name(net: &str) -> Option<bool> {
    match net.trim_end_matches('!') {
        "vdd" | "vcc" | "vpwr" | "vpb" | "vnw" | "kapwr" => Some(true),
        "0" | "gnd" | "vss" | "vgnd" | "vnb" | "vpw" => Some(false),
        _ => None,
    }
}

/// Whether `name` is a word of `list`.
pub fn among(list: &str, name: &str) -> bool {
    list.split(' ').any(|known| known == name)
}

/// Whether a transistor's parameter of this name has no electrical effect.
pub fn has_no_effect(name: &str) -> bool {
    among(WITHOUT_EFFECT, name)
}
