//! What the registers of Yosys and of FPGAs do, as their names spell it.

use crate::netlist::{Behaviour, Kind};

/// A pin, and the level at which it acts.
type ControlPin = (&'static str, bool);

#[derive(Default)]
struct RegisterControls {
    clocks: Vec<ControlPin>,
    enable: Option<ControlPin>,
    /// A reset that the clock samples, with the value that it loads.
    synchronous: Option<(ControlPin, bool)>,
    /// Whether that reset acts only while the register is enabled.
    enable_wins: bool,
    clear: Option<ControlPin>,
    preset: Option<ControlPin>,
    load: Option<ControlPin>,
}

/// `None` for a name that spells no register.
pub fn behaviour(name: &str, is_latch: bool) -> Option<Behaviour> {
    let spelling = of_fpga(name).or_else(|| of_yosys(name))?;
    let RegisterControls { clocks, enable, synchronous, enable_wins, clear, preset, load } =
        spelling;
    let acts = |control: Option<ControlPin>, level: &dyn Fn(&str) -> bool| {
        control.is_some_and(|(pin, active)| level(pin) == active)
    };
    let pins = |controls: &[Option<ControlPin>]| -> Vec<&str> {
        controls.iter().flatten().map(|&(pin, _)| pin).collect()
    };
    let reset = synchronous.map(|(control, _)| control);
    let mut sampled = pins(&[enable, reset]);
    sampled.extend((!clocks.is_empty()).then_some("D"));
    sampled.extend(enable.map(|_| Behaviour::STATE));
    let next = Behaviour::part(&sampled, |level| {
        let is_enabled = enable.is_none() || acts(enable, level);
        match synchronous {
            Some((_, value)) if acts(reset, level) && (is_enabled || !enable_wins) => value,
            _ if is_enabled => level("D"),
            _ => level(Behaviour::STATE),
        }
    })?;
    let mut unclocked = pins(&[clear, preset, load]);
    unclocked.extend(load.map(|_| "AD"));
    let forces = |value: bool| -> Option<Kind> {
        Behaviour::part(&unclocked, |level| match () {
            () if acts(clear, level) => !value,
            () if acts(preset, level) => value,
            () => acts(load, level) && level("AD") == value,
        })
    };
    let clock_pins: Vec<&str> = clocks.iter().map(|&(pin, _)| pin).collect();
    let clock = Behaviour::part(&clock_pins, |level| {
        !clocks.is_empty() && clocks.iter().all(|&control| acts(Some(control), level))
    })?;
    Some(Behaviour { clock, next, clear: forces(false)?, preset: forces(true)?, is_latch })
}

fn of_fpga(name: &str) -> Option<RegisterControls> {
    let flip_flop = RegisterControls {
        clocks: vec![("C", true)],
        enable: Some(("CE", true)),
        ..RegisterControls::default()
    };
    let latch =
        RegisterControls { clocks: vec![("G", true), ("GE", true)], ..RegisterControls::default() };
    Some(match name {
        "FDRE" => RegisterControls { synchronous: Some((("R", true), false)), ..flip_flop },
        "FDSE" => RegisterControls { synchronous: Some((("S", true), true)), ..flip_flop },
        "FDCE" => RegisterControls { clear: Some(("CLR", true)), ..flip_flop },
        "FDPE" => RegisterControls { preset: Some(("PRE", true)), ..flip_flop },
        "LDCE" => RegisterControls { clear: Some(("CLR", true)), ..latch },
        "LDPE" => RegisterControls { preset: Some(("PRE", true)), ..latch },
        _ => return None,
    })
}

/// As in `$_DFFE_PN0P_`: a family, and then one letter for each polarity and each reset value.
fn of_yosys(name: &str) -> Option<RegisterControls> {
    let mut spelling = RegisterControls::default();
    let rest = name.strip_prefix("$_")?.strip_suffix('_')?;
    if rest == "FF" {
        spelling.clocks.push((Behaviour::IMPLICIT_CLOCK, true));
        return Some(spelling);
    }
    let (family, letters) = rest.split_once('_')?;
    // What each letter is of: Clock, Gate, Enable, Set, Reset, Load, an Asynchronous or a
    // sYnchronous reset, and that reset's Value.
    let meanings = match (family, letters.len()) {
        ("DFF", 1) => "C",
        ("DFF", 3) => "CAV",
        ("DFFE", 2) => "CE",
        ("DFFE", 4) => "CAVE",
        ("SDFF", 3) => "CYV",
        ("SDFFE" | "SDFFCE", 4) => "CYVE",
        ("DFFSR", 3) => "CSR",
        ("DFFSRE", 4) => "CSRE",
        ("ALDFF", 2) => "CL",
        ("ALDFFE", 3) => "CLE",
        ("DLATCH", 1) => "G",
        ("DLATCH", 3) => "GAV",
        ("DLATCHSR", 3) => "GSR",
        ("SR", 2) => "SR",
        _ => return None,
    };
    let value = letters.contains('1');
    spelling.enable_wins = family == "SDFFCE";
    for (meaning, letter) in meanings.chars().zip(letters.chars()) {
        let level = letter == 'P';
        match meaning {
            'V' if "01".contains(letter) => {}
            _ if !"PN".contains(letter) => return None,
            'C' => spelling.clocks.push(("C", level)),
            'G' => spelling.clocks.push(("E", level)),
            'E' => spelling.enable = Some(("E", level)),
            'S' => spelling.preset = Some(("S", level)),
            'L' => spelling.load = Some(("L", level)),
            'Y' => spelling.synchronous = Some((("R", level), value)),
            'A' if value => spelling.preset = Some(("R", level)),
            'A' | 'R' => spelling.clear = Some(("R", level)),
            _ => return None,
        }
    }
    Some(spelling)
}
