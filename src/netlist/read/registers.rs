//! What the registers of Yosys and of FPGAs do, as their names spell it.

use crate::netlist::{Behaviour, Kind};

#[derive(Clone, Copy)]
struct ControlPin {
    name: &'static str,
    /// The level at which it acts.
    active: bool,
}

/// A reset that the clock samples.
#[derive(Clone, Copy)]
struct SynchronousReset {
    pin: ControlPin,
    /// What it loads.
    value: bool,
}

#[derive(Default)]
struct RegisterControls {
    clocks: Vec<ControlPin>,
    enable: Option<ControlPin>,
    synchronous: Option<SynchronousReset>,
    /// Whether that reset acts only while the register is enabled.
    enable_wins: bool,
    clear: Option<ControlPin>,
    preset: Option<ControlPin>,
    load: Option<ControlPin>,
}

/// `None` for a name that spells no register.
pub fn behaviour(name: &str, is_latch: bool) -> Option<Behaviour> {
    let controls = of_fpga(name).or_else(|| of_yosys(name))?;
    let RegisterControls { clocks, enable, synchronous, enable_wins, clear, preset, load } =
        controls;
    let acts = |control: Option<ControlPin>, level: &dyn Fn(&str) -> bool| {
        control.is_some_and(|pin| level(pin.name) == pin.active)
    };
    let pins = |controls: &[Option<ControlPin>]| -> Vec<&str> {
        controls.iter().flatten().map(|pin| pin.name).collect()
    };
    let reset = synchronous.map(|reset| reset.pin);
    let mut sampled = pins(&[enable, reset]);
    if !clocks.is_empty() {
        sampled.push("D");
    }
    if enable.is_some() {
        sampled.push(Behaviour::STATE);
    }
    let next = Behaviour::part(&sampled, |level| {
        let is_enabled = enable.is_none() || acts(enable, level);
        match synchronous {
            Some(SynchronousReset { value, .. })
                if acts(reset, level) && (is_enabled || !enable_wins) =>
            {
                value
            }
            _ if is_enabled => level("D"),
            _ => level(Behaviour::STATE),
        }
    })?;
    let mut unclocked = pins(&[clear, preset, load]);
    if load.is_some() {
        unclocked.push("AD");
    }
    let forces = |value: bool| -> Option<Kind> {
        Behaviour::part(&unclocked, |level| {
            if acts(clear, level) {
                !value
            } else if acts(preset, level) {
                value
            } else {
                acts(load, level) && level("AD") == value
            }
        })
    };
    let clock_pins: Vec<&str> = clocks.iter().map(|pin| pin.name).collect();
    let clock = Behaviour::part(&clock_pins, |level| {
        !clocks.is_empty() && clocks.iter().all(|&control| acts(Some(control), level))
    })?;
    Some(Behaviour { clock, next, clear: forces(false)?, preset: forces(true)?, is_latch })
}

fn of_fpga(name: &str) -> Option<RegisterControls> {
    let high = |name: &'static str| ControlPin { name, active: true };
    let reset = |name: &'static str, value: bool| Some(SynchronousReset { pin: high(name), value });
    let flip_flop = RegisterControls {
        clocks: vec![high("C")],
        enable: Some(high("CE")),
        ..RegisterControls::default()
    };
    let latch =
        RegisterControls { clocks: vec![high("G"), high("GE")], ..RegisterControls::default() };
    Some(match name {
        "FDRE" => RegisterControls { synchronous: reset("R", false), ..flip_flop },
        "FDSE" => RegisterControls { synchronous: reset("S", true), ..flip_flop },
        "FDCE" => RegisterControls { clear: Some(high("CLR")), ..flip_flop },
        "FDPE" => RegisterControls { preset: Some(high("PRE")), ..flip_flop },
        "LDCE" => RegisterControls { clear: Some(high("CLR")), ..latch },
        "LDPE" => RegisterControls { preset: Some(high("PRE")), ..latch },
        _ => return None,
    })
}

/// As in `$_DFFE_PN0P_`: a family, and then one letter for each polarity and each reset value.
fn of_yosys(name: &str) -> Option<RegisterControls> {
    let mut controls = RegisterControls::default();
    let rest = name.strip_prefix("$_")?.strip_suffix('_')?;
    if rest == "FF" {
        controls.clocks.push(ControlPin { name: Behaviour::IMPLICIT_CLOCK, active: true });
        return Some(controls);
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
    controls.enable_wins = family == "SDFFCE";
    for (meaning, letter) in meanings.chars().zip(letters.chars()) {
        let pin = |name: &'static str| ControlPin { name, active: letter == 'P' };
        match meaning {
            'V' if "01".contains(letter) => {}
            _ if !"PN".contains(letter) => return None,
            'C' => controls.clocks.push(pin("C")),
            'G' => controls.clocks.push(pin("E")),
            'E' => controls.enable = Some(pin("E")),
            'S' => controls.preset = Some(pin("S")),
            'L' => controls.load = Some(pin("L")),
            'Y' => controls.synchronous = Some(SynchronousReset { pin: pin("R"), value }),
            'A' if value => controls.preset = Some(pin("R")),
            'A' | 'R' => controls.clear = Some(pin("R")),
            _ => return None,
        }
    }
    Some(controls)
}
