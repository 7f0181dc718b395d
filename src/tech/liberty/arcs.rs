//! What a pin's timing arcs say of its clock. Their delays are not read.

use super::syntax::Group;

/// The pins that a pin's arcs relate it to. For a bus, they are those of all its bits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arcs {
    /// The clocks that sample it or launch it.
    pub clocks: Vec<String>,
    /// Whether every bit has such a clock.
    pub is_clocked: bool,
    /// The inputs that it follows without a clock.
    pub follows: Vec<String>,
    /// Whether it has a recovery or removal check, as an asynchronous reset has.
    pub is_reset: bool,
    /// The inputs that clear or preset it.
    cleared_by: Vec<String>,
}

/// How many bits a name such as `A[3]` or `A[31:0]` stands for.
fn bits(name: &str) -> usize {
    let width = || {
        let (_, range) = name.trim().strip_suffix(']')?.rsplit_once('[')?;
        let (first, last) = range.split_once(':')?;
        let first: u32 = first.parse().ok()?;
        Some(first.abs_diff(last.parse().ok()?) as usize + 1)
    };
    width().unwrap_or(1)
}

impl Arcs {
    /// `whole` are the groups that speak of all `width` bits, and `parts` those that name some.
    pub fn read(whole: &[&Group<'_>], parts: &[&Group<'_>], width: usize) -> Arcs {
        let mut arcs = Arcs::default();
        for group in whole {
            arcs.is_clocked |= arcs.add(group);
        }
        let mut clocked_bits = 0;
        for group in parts {
            if arcs.add(group) {
                clocked_bits += group.names.iter().map(|name| bits(name)).sum::<usize>();
            }
        }
        arcs.is_clocked |= clocked_bits >= width;
        for names in [&mut arcs.clocks, &mut arcs.follows] {
            names.sort();
            names.dedup();
        }
        arcs
    }

    /// A clear is a path without a clock, unless its pin is among the `resets`, which are checked
    /// against a clock as a register's are.
    pub fn follow_clears_except(&mut self, resets: &[String]) {
        self.follows.extend(self.cleared_by.iter().filter(|pin| !resets.contains(pin)).cloned());
    }

    /// Returns whether `pin` has a clock.
    fn add(&mut self, pin: &Group<'_>) -> bool {
        let known = self.clocks.len();
        for timing in pin.within("timing") {
            let related = timing.text("related_pin").or(timing.text("related_bus_pins"));
            let related = related.unwrap_or_default().split_whitespace().map(String::from);
            let kind = timing.text("timing_type").unwrap_or("combinational").to_lowercase();
            match kind.as_str() {
                "setup_rising" | "setup_falling" | "rising_edge" | "falling_edge" => {
                    self.clocks.extend(related);
                }
                "clear" | "preset" => self.cleared_by.extend(related),
                _ if kind.starts_with("combinational") || kind.starts_with("three_state") => {
                    self.follows.extend(related);
                }
                _ => self.is_reset |= kind.starts_with("recovery") || kind.starts_with("removal"),
            }
        }
        self.clocks.len() > known
    }
}
