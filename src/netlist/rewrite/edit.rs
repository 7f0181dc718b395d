//! The edits of an ECO, and the commands of OpenSTA and OpenROAD that make them.

/// Every name is a whole path, as a timing tool spells it.
#[derive(Clone, Debug)]
pub enum Edit {
    Remove {
        instance: String,
        cell: String,
    },
    AddNet {
        net: String,
    },
    /// Each pin with its net, the output last. Power pins are not among them.
    Add {
        instance: String,
        cell: String,
        pins: Vec<(String, String)>,
    },
    Reconnect {
        pin: String,
        from: String,
        to: Option<String>,
    },
}

/// `text` as one word of Tcl, in which nothing is substituted.
pub fn tcl_word(text: &str) -> String {
    let is_plain = |symbol: char| symbol.is_ascii_alphanumeric() || "_./".contains(symbol);
    if text.chars().all(is_plain) {
        text.into()
    } else if !text.contains(['{', '}']) && !text.ends_with('\\') {
        format!("{{{text}}}")
    } else {
        backslashed(text, |symbol| !is_plain(symbol))
    }
}

/// `text` with a backslash before each character that `is_special`.
pub(super) fn backslashed(text: &str, is_special: impl Fn(char) -> bool) -> String {
    let mut escaped = String::new();
    for symbol in text.chars() {
        if is_special(symbol) {
            escaped.push('\\');
        }
        escaped.push(symbol);
    }
    escaped
}

fn command(name: &str, operands: &[&str]) -> String {
    let words: Vec<String> = operands.iter().map(|operand| tcl_word(operand)).collect();
    format!("{name} {}\n", words.join(" "))
}

/// A command on a net and a pin. OpenSTA 2.0 silently ignores a pin whose path has any special
/// character, unless `get_pins` looks it up.
fn on_pin(name: &str, net: &str, pin: &str) -> String {
    if pin.chars().all(|symbol| symbol.is_ascii_alphanumeric() || "_/".contains(symbol)) {
        command(name, &[net, pin])
    } else {
        format!("{name} {} [get_pins {}]\n", tcl_word(net), tcl_word(pin))
    }
}

impl Edit {
    /// Edits are made in this order, so that no net ever has two drivers.
    pub(super) fn stage(&self) -> usize {
        match self {
            Edit::Remove { .. } => 0,
            Edit::AddNet { .. } => 1,
            Edit::Reconnect { .. } => 2,
            Edit::Add { .. } => 3,
        }
    }

    pub fn tcl(&self) -> String {
        match self {
            Edit::Remove { instance, .. } => command("delete_instance", &[instance]),
            Edit::AddNet { net } => command("make_net", &[net]),
            Edit::Add { instance, cell, pins } => {
                let mut text = command("make_instance", &[instance, cell]);
                for (pin, net) in pins {
                    text += &on_pin("connect_pin", net, &format!("{instance}/{pin}"));
                }
                text
            }
            Edit::Reconnect { pin, from, to } => {
                let mut text = on_pin("disconnect_pin", from, pin);
                if let Some(to) = to {
                    text += &on_pin("connect_pin", to, pin);
                }
                text
            }
        }
    }
}
