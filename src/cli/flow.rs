//! Turns the directory of a flow into the options that it stands for.

use std::path::{Path, PathBuf};

use super::args::{CircuitArgs, Taken, TechArgs};
use crate::input::InputError;
use crate::input::flow::{Results, View};
use crate::netlist::some_of;
use crate::tech::Pdk;

/// Takes the flow's files for all that the options leave open. `spef` is the option of a command
/// that has it.
pub fn complete(
    given: Option<&Path>,
    circuit: &mut CircuitArgs,
    tech: &mut TechArgs,
    spef: Option<&mut Option<PathBuf>>,
) -> Result<(), InputError> {
    let Some(given) = given else { return Ok(()) };
    let results = Results::find(given)?;
    // Without the folders above, which would tie a note to one machine.
    let brief = |path: &Path| {
        let name = Path::new(path.file_name().unwrap_or_default());
        path.strip_prefix(given).unwrap_or(name).display().to_string()
    };
    let netlist = results.required(View::Netlist)?;
    let mut taken = vec![format!("the netlist {}", brief(&netlist))];
    let mut notes = Vec::new();
    circuit.netlist.insert(0, netlist);
    circuit.top = circuit.top.take().or(results.top().map(String::from));
    if circuit.sdc.is_none() {
        circuit.sdc = results.view(View::Sdc)?;
        match &circuit.sdc {
            Some(sdc) => taken.push(format!("the constraints {}", brief(sdc))),
            None => notes.push(
                "The results hold no SDC file, so the clocks were traced from the registers. \
                 --sdc gives the constraints."
                    .into(),
            ),
        }
        if let Some(other) = results.other_sdc() {
            notes.push(format!(
                "The flow's configuration names {} for sign-off, which was not read. --sdc takes it.",
                file_names(&[other.into()])
            ));
        }
    }
    if let Some(spef) = spef.filter(|spef| spef.is_none()) {
        *spef = results.view(View::Spef)?;
        taken.extend(spef.iter().map(|path| format!("the parasitics {}", brief(path))));
    }
    // Of two values for one variable, the later holds.
    circuit.sdc_env.splice(..0, results.environment());
    taken.extend(add_cells(&results, tech)?);

    let liberty = results.macro_liberty();
    let netlists = results.macro_netlists();
    let mut found = Vec::new();
    let mut absent = Vec::new();
    for (paths, option) in [(liberty, &mut tech.liberty), (netlists, &mut circuit.netlist)] {
        for path in paths {
            if !path.is_file() {
                absent.push(path);
            } else if !option.contains(&path) {
                found.push(path.clone());
                option.push(path);
            }
        }
    }
    if !found.is_empty() {
        taken.push(format!("the macros of {}", file_names(&found)));
    }
    if !absent.is_empty() {
        notes.push(format!("The flow read files that are not here: {}.", file_names(&absent)));
    }
    notes.insert(0, format!("From the results of {}: {}.", results.flow, taken.join("; ")));
    circuit.flow = Some(Taken { design: results.design, notes });
    Ok(())
}

fn file_names(paths: &[PathBuf]) -> String {
    some_of(paths.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()))
}

/// Adds the standard cells that the flow used, unless the user chose some. Says which they are.
fn add_cells(results: &Results, tech: &mut TechArgs) -> Result<Option<String>, InputError> {
    if tech.pdk.is_some() || !tech.cells.is_empty() {
        return Ok(None);
    }
    let is_usable = |place: &PathBuf| {
        let has_library =
            |pdk: Pdk| results.cell_library().is_none_or(|name| pdk.has_library(name));
        Pdk::find(place).is_ok_and(has_library)
    };
    let name = results.pdk().unwrap_or("of these results".into());
    if let Some(place) = results.pdk_places().into_iter().find(is_usable) {
        tech.pdk = Some(place);
        return Ok(Some(format!("the PDK {name}")));
    }
    let liberty = results.cell_liberty();
    if liberty.is_empty() && tech.liberty.is_empty() {
        let cause = format!("the cells of the PDK {name} were not found");
        let remedy =
            "give --pdk its directory, or --liberty its cells; docs/pdks.md says how to get it";
        return Err(InputError::new(cause, remedy).in_file(&results.folder));
    }
    let taken = (!liberty.is_empty()).then(|| format!("the cells of {}", file_names(&liberty)));
    tech.liberty.extend(liberty);
    Ok(taken)
}
