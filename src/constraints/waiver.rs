//! Known findings, each with the reason why it may stay.

use std::collections::BTreeSet;
use std::path::Path;

use crate::input::{InputError, read_text};
use crate::netlist::{Chip, Directory, Net, Pattern, Place, Purpose};

/// What a file without a `version` line has.
const VERSION: &str = "1";

/// Takes some sources as stable for some endpoints. Hazards from other sources still count.
#[derive(Clone, Debug)]
pub struct Waiver {
    /// The two patterns, as written.
    pub subject: String,
    pub reason: String,
    pub place: Place,
    pub endpoints: BTreeSet<usize>,
    pub sources: BTreeSet<Net>,
}

/// The endpoints that `pattern` waives. A register's name, be it its instance's or its net's, means
/// its data pins: a glitch on its clock or reset is waived only where that pin is named.
fn endpoints(chip: &Chip, directory: &Directory<usize>, pattern: &Pattern) -> BTreeSet<usize> {
    let is_meant = |&at: &usize| {
        let endpoint = &chip.endpoints[at];
        let Some(instance) = endpoint.instance else { return true };
        if !matches!(endpoint.purpose, Purpose::Clock | Purpose::Reset) {
            return true;
        }
        let pin = &endpoint.name[chip.instances[instance].name.len()..];
        let by_net = chip.register_name(endpoint).map(|net| format!("{net}{pin}"));
        pattern.matches(&endpoint.name) || by_net.is_some_and(|name| pattern.matches(&name))
    };
    directory.find(pattern).into_iter().filter(is_meant).collect()
}

fn sources(chip: &Chip, directory: &Directory<Net>, pattern: &Pattern) -> BTreeSet<Net> {
    let is_meant = |&net: &Net| chip.logic.driver(net).is_none() && chip.is_meant(pattern, net);
    directory.find(pattern).into_iter().filter(is_meant).collect()
}

impl Waiver {
    /// Each line is `ENDPOINT SOURCE REASON...`, or a comment after `#`.
    pub fn read(path: &Path, chip: &Chip) -> Result<Vec<Waiver>, InputError> {
        let text = read_text(path)?;
        let mut waivers = Vec::new();
        let all_endpoints = chip.endpoint_directory();
        let all_nets = chip.net_directory();
        for (line, content) in (1..).zip(text.lines()) {
            if content.trim_start().starts_with('#') {
                continue;
            }
            let place = Place { file: path.into(), line };
            match content.split_whitespace().collect::<Vec<_>>()[..] {
                [] => {}
                [word, version] if word.eq_ignore_ascii_case("version") && version == VERSION => {}
                [word, version] if word.eq_ignore_ascii_case("version") => {
                    return Err(place.error(
                        format!("these waivers are of version {version}"),
                        format!("this mcspice reads version {VERSION}"),
                    ));
                }
                [endpoint, source, ref reason @ ..] if !reason.is_empty() => waivers.push(Waiver {
                    subject: format!("{endpoint} {source}"),
                    reason: reason.join(" "),
                    place,
                    endpoints: endpoints(chip, &all_endpoints, &Pattern::new(endpoint)),
                    sources: sources(chip, &all_nets, &Pattern::new(source)),
                }),
                _ => {
                    return Err(place.error(
                        "this waiver gives no reason",
                        "write ENDPOINT SOURCE and then why the hazard may stay",
                    ));
                }
            }
        }
        Ok(waivers)
    }
}
