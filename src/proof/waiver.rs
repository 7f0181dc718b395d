//! Known findings, each with the reason why it may stay.

use std::collections::BTreeSet;
use std::path::Path;

use crate::input::{InputError, read_text};
use crate::netlist::{Chip, Net, Pattern, Place};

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

impl Waiver {
    /// Each line is `ENDPOINT SOURCE REASON...`, or a comment after `#`.
    pub fn read(path: &Path, chip: &Chip) -> Result<Vec<Waiver>, InputError> {
        let (text, mut waivers) = (read_text(path)?, Vec::new());
        let (endpoints, nets) = (chip.endpoint_directory(), chip.net_directory());
        for (line, content) in
            (1..).zip(text.lines()).filter(|it| !it.1.trim_start().starts_with('#'))
        {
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
                    endpoints: endpoints.find(&Pattern::new(endpoint)).into_iter().collect(),
                    sources: nets
                        .find(&Pattern::new(source))
                        .into_iter()
                        .filter(|&net| {
                            chip.logic.driver(net).is_none()
                                && chip.is_meant(&Pattern::new(source), net)
                        })
                        .collect(),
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
