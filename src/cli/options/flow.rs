//! Turns the directory of a flow into the options that it stands for.

use std::path::{Path, PathBuf};

use super::circuit::{CircuitArgs, FlowOrigin};
use super::technology::TechArgs;
use crate::input::InputError;
use crate::input::flow::{Results, View};
use crate::netlist::some_of;
use crate::tech::Pdk;

/// The results of a flow, while their files are taken.
struct FlowImport<'a> {
    /// As the user gave it.
    folder: &'a Path,
    results: Results,
    /// What was taken, in phrases.
    taken: Vec<String>,
    notes: Vec<String>,
}

/// Takes the flow's files for all that the options leave open. `spef` is the option of a command
/// that has it.
pub fn complete(
    folder: &Path,
    circuit: &mut CircuitArgs,
    tech: &mut TechArgs,
    spef: Option<&mut Option<PathBuf>>,
) -> Result<(), InputError> {
    let results = Results::find(folder)?;
    let mut import = FlowImport { folder, results, taken: Vec::new(), notes: Vec::new() };
    import.take_netlist(circuit)?;
    if circuit.sdc.is_none() {
        circuit.sdc = import.take_sdc()?;
    }
    if let Some(spef) = spef
        && spef.is_none()
    {
        *spef = import.take(View::Spef, "the parasitics")?;
    }
    if tech.pdk.is_none() && tech.cells.is_empty() {
        import.take_cells(tech)?;
    }
    import.take_macros(circuit, tech);

    let FlowImport { results, taken, mut notes, .. } = import;
    notes.insert(0, format!("From the results of {}: {}.", results.flow, taken.join("; ")));
    // Of two values for one variable, the later holds, which is the user's.
    circuit.sdc_env.splice(..0, results.environment());
    circuit.flow = Some(FlowOrigin { design: results.design, notes });
    Ok(())
}

fn file_names(paths: &[PathBuf]) -> String {
    some_of(paths.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()))
}

impl FlowImport<'_> {
    /// Names the file without the folders above, which would tie a note to one machine.
    fn record(&mut self, what: &str, path: &Path) {
        let name = Path::new(path.file_name().unwrap_or_default());
        let brief = path.strip_prefix(self.folder).unwrap_or(name);
        self.taken.push(format!("{what} {}", brief.display()));
    }

    fn take(&mut self, view: View, what: &str) -> Result<Option<PathBuf>, InputError> {
        let path = self.results.view(view)?;
        if let Some(path) = &path {
            self.record(what, path);
        }
        Ok(path)
    }

    fn take_netlist(&mut self, circuit: &mut CircuitArgs) -> Result<(), InputError> {
        let netlist = self.results.required(View::Netlist)?;
        self.record("the netlist", &netlist);
        circuit.netlist.insert(0, netlist);
        if circuit.top.is_none() {
            circuit.top = self.results.top().map(String::from);
        }
        Ok(())
    }

    fn take_sdc(&mut self) -> Result<Option<PathBuf>, InputError> {
        let sdc = self.take(View::Sdc, "the constraints")?;
        if sdc.is_none() {
            let note = "The results hold no SDC file, so the clocks were traced from the \
                registers. --sdc gives the constraints.";
            self.notes.push(note.into());
        }
        if let Some(other) = self.results.other_sdc() {
            let name = file_names(&[other.into()]);
            self.notes.push(format!(
                "The flow's configuration names {name} for sign-off, which was not read. \
                 --sdc takes it."
            ));
        }
        Ok(sdc)
    }

    /// The standard cells that the flow used: its PDK if that is here, and else its Liberty files.
    fn take_cells(&mut self, tech: &mut TechArgs) -> Result<(), InputError> {
        let results = &self.results;
        let is_usable = |place: &PathBuf| {
            let has_library =
                |pdk: Pdk| results.cell_library().is_none_or(|name| pdk.has_library(name));
            Pdk::find(place).is_ok_and(has_library)
        };
        let name = results.pdk().unwrap_or("of these results".into());
        if let Some(place) = results.pdk_places().into_iter().find(is_usable) {
            tech.pdk = Some(place);
            self.taken.push(format!("the PDK {name}"));
            return Ok(());
        }
        let liberty = results.cell_liberty();
        if liberty.is_empty() && tech.liberty.is_empty() {
            let cause = format!("the cells of the PDK {name} were not found");
            let remedy =
                "give --pdk its directory, or --liberty its cells; docs/pdks.md says how to get it";
            return Err(InputError::new(cause, remedy).in_file(&results.folder));
        }
        if !liberty.is_empty() {
            self.taken.push(format!("the cells of {}", file_names(&liberty)));
        }
        tech.liberty.extend(liberty);
        Ok(())
    }

    fn take_macros(&mut self, circuit: &mut CircuitArgs, tech: &mut TechArgs) {
        let mut found = Vec::new();
        let mut absent = Vec::new();
        let mut add = |paths: Vec<PathBuf>, option: &mut Vec<PathBuf>| {
            for path in paths {
                if !path.is_file() {
                    absent.push(path);
                } else if !option.contains(&path) {
                    found.push(path.clone());
                    option.push(path);
                }
            }
        };
        add(self.results.macro_liberty(), &mut tech.liberty);
        add(self.results.macro_netlists(), &mut circuit.netlist);
        if !found.is_empty() {
            self.taken.push(format!("the macros of {}", file_names(&found)));
        }
        if !absent.is_empty() {
            let names = file_names(&absent);
            self.notes.push(format!("The flow read files that are not here: {names}."));
        }
    }
}
