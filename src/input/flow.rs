//! Finds the files that an implementation flow leaves behind.

use std::fmt;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::{InputError, read_text};

/// The configuration of LibreLane and OpenLane 2, with every default filled in.
const CONFIGURATION: &str = "resolved.json";
/// From a checkout of OpenROAD-flow-scripts down to `flow/results/PLATFORM/DESIGN/VARIANT`.
const MAX_DEPTH: usize = 5;
/// Many times what a checkout of a flow has.
const MAX_FOLDERS: usize = 20_000;
/// How many of several results a message names.
const RESULTS_SHOWN: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    LibreLane,
    OpenRoad,
    TinyTapeout,
}

/// A kind of file among the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Netlist,
    Sdc,
    Spef,
}

/// What one run of a flow left of one design.
#[derive(Debug)]
pub struct Results {
    pub flow: Flow,
    /// Where the paths of its views start.
    pub folder: PathBuf,
    pub design: String,
    /// Empty if the flow left none.
    configuration: Map<String, Value>,
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Flow::LibreLane => "LibreLane or OpenLane 2",
            Flow::OpenRoad => "OpenROAD-flow-scripts",
            Flow::TinyTapeout => "Tiny Tapeout",
        })
    }
}

impl Flow {
    /// Where a view may lie, the best place first. `{}` is the design's name.
    fn places(self, view: View) -> &'static [&'static str] {
        match (self, view) {
            (Flow::LibreLane, View::Netlist) => &["nl/{}.nl.v", "pnl/{}.pnl.v"],
            (Flow::LibreLane, View::Sdc) => &["sdc/{}.sdc"],
            (Flow::LibreLane, View::Spef) => &["spef/nom/{}.nom.spef", "spef/{}.spef"],
            (Flow::OpenRoad, View::Netlist) => &["6_final.v"],
            (Flow::OpenRoad, View::Sdc) => &["6_final.sdc"],
            (Flow::OpenRoad, View::Spef) => &["6_final.spef"],
            (Flow::TinyTapeout, View::Netlist) => &["{}.v"],
            (Flow::TinyTapeout, View::Sdc) => &["{}.sdc"],
            (Flow::TinyTapeout, View::Spef) => &["{}.nom.spef", "{}.spef"],
        }
    }

    /// The flow whose run `folder` is, even if that did not end.
    fn of(folder: &Path) -> Option<Flow> {
        let is_configured = folder.join(CONFIGURATION).is_file();
        let is_submitted =
            || entries(folder).iter().any(|path| name_of(path).starts_with("tt_um_"));
        if existing(&folder.join("6_final.v")).is_some() {
            Some(Flow::OpenRoad)
        } else if is_configured && !folder.join("final").is_dir() && is_submitted() {
            Some(Flow::TinyTapeout)
        } else if is_configured || design_of_views(folder).is_some() {
            Some(Flow::LibreLane)
        } else {
            None
        }
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// The entries of `folder` that are not hidden, sorted by name.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let listed = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths: Vec<PathBuf> = listed.filter(|path| !name_of(path).starts_with('.')).collect();
    paths.sort();
    paths
}

/// `path`, or the same gzipped.
fn existing(path: &Path) -> Option<PathBuf> {
    let packed = path.with_file_name(name_of(path) + ".gz");
    [path.to_path_buf(), packed].into_iter().find(|path| path.is_file())
}

/// The one design in a folder of LibreLane's final views.
fn design_of_views(folder: &Path) -> Option<String> {
    let design = |path: &PathBuf| {
        Some(name_of(path).trim_end_matches(".gz").strip_suffix(".nl.v")?.to_string())
    };
    let mut designs: Vec<String> = entries(&folder.join("nl")).iter().filter_map(design).collect();
    if designs.len() == 1 { designs.pop() } else { None }
}

/// The folder of one run of a flow.
struct FlowRun {
    folder: PathBuf,
    flow: Flow,
}

/// Every run at or below `start`.
fn runs(start: &Path) -> Result<Vec<FlowRun>, InputError> {
    let mut level = vec![start.to_path_buf()];
    let mut found = Vec::new();
    let mut visited = 0;
    for depth in 0..=MAX_DEPTH {
        for folder in std::mem::take(&mut level) {
            match Flow::of(&folder) {
                Some(flow) => found.push(FlowRun { folder, flow }),
                None if depth == MAX_DEPTH => {}
                // A link mostly leads to a run that is there under its own name too.
                None => level.extend(
                    entries(&folder).into_iter().filter(|it| it.is_dir() && !it.is_symlink()),
                ),
            }
            visited += 1;
            if visited + level.len() > MAX_FOLDERS {
                let cause = format!("the directory holds over {MAX_FOLDERS} others");
                return Err(InputError::new(cause, "give the directory of one run").in_file(start));
            }
        }
    }
    Ok(found)
}

fn read_configuration(path: &Path) -> Result<Map<String, Value>, InputError> {
    serde_json::from_str(&read_text(path)?).map_err(|error| {
        let text = error.to_string();
        let cause = format!(
            "this is no configuration of a flow: {}",
            text.split(" at line ").next().unwrap_or("")
        );
        InputError::new(cause, "take the file as the flow wrote it").at(path, error.line().max(1))
    })
}

/// A value as LibreLane hands it to Tcl. Tables and empty values are left out.
fn tcl_value(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        Value::Bool(flag) => Some(u8::from(*flag).to_string()),
        Value::Array(items) => {
            let word = |item: &Value| {
                let text = tcl_value(item)?;
                let is_plain = !text.is_empty() && !text.contains(char::is_whitespace);
                Some(if is_plain { text } else { format!("{{{text}}}") })
            };
            Some(items.iter().map(word).collect::<Option<Vec<String>>>()?.join(" "))
        }
        Value::Null | Value::Object(_) => None,
    }
}

/// The paths of a setting that is a list, or a table of lists by corner. All corners have the same
/// functions and arcs, so one will do.
fn paths_of(setting: Option<&Value>) -> Vec<PathBuf> {
    let list = match setting {
        Some(Value::Object(corners)) => corners.values().next(),
        other => other,
    };
    let items = list.and_then(Value::as_array).into_iter().flatten();
    items.filter_map(Value::as_str).map(PathBuf::from).collect()
}

impl Results {
    /// `given` is the folder of one run, or any folder that holds exactly one.
    pub fn find(given: &Path) -> Result<Results, InputError> {
        let refuse =
            |cause: String, remedy: &str| Err(InputError::new(cause, remedy).in_file(given));
        if given.is_file() {
            return refuse(
                "this is a file, not a directory of results".into(),
                "give a netlist with --netlist",
            );
        } else if let Err(error) = given.read_dir() {
            return refuse(format!("cannot read the directory: {error}"), "check the path");
        }
        match &runs(given)?[..] {
            [only] => Results::open(&only.folder, only.flow),
            [] => {
                let cause = "the directory holds no results of LibreLane, OpenLane 2, \
                    OpenROAD-flow-scripts or Tiny Tapeout";
                let remedy = "give the one that holds resolved.json or 6_final.v, or name the \
                    files with --netlist, --sdc and --pdk";
                refuse(cause.into(), remedy)
            }
            several => {
                let shown = several.iter().take(RESULTS_SHOWN);
                let shown: Vec<String> =
                    shown.map(|run| run.folder.display().to_string()).collect();
                let remedy = format!("choose one, such as {}", shown.join(" or "));
                refuse(format!("the directory holds {} runs", several.len()), &remedy)
            }
        }
    }

    fn open(run: &Path, flow: Flow) -> Result<Results, InputError> {
        let mut results =
            Results { flow, folder: run.into(), design: String::new(), configuration: Map::new() };
        if flow == Flow::OpenRoad {
            results.design = results.openroad_place().map_or("design".into(), |place| place.design);
            return Ok(results);
        }
        let mut configuration = run.join(CONFIGURATION);
        if !configuration.is_file() {
            // These are the final views alone, perhaps still inside their run.
            results.design = design_of_views(run).unwrap_or_default();
            configuration = run.join("..").join(CONFIGURATION);
            if !configuration.is_file() {
                return Ok(results);
            }
        } else if flow == Flow::LibreLane {
            results.folder.push("final");
        }
        results.configuration = read_configuration(&configuration)?;
        let Some(design) = results.top().filter(|name| !name.contains('/')) else {
            let remedy = "take the file as the flow wrote it";
            return Err(InputError::new("it has no `DESIGN_NAME`", remedy).in_file(&configuration));
        };
        results.design = design.into();
        Ok(results)
    }

    fn setting(&self, name: &str) -> Option<&str> {
        self.configuration.get(name)?.as_str()
    }

    fn places(&self, view: View) -> Vec<PathBuf> {
        let places = self.flow.places(view).iter();
        places.map(|place| self.folder.join(place.replace("{}", &self.design))).collect()
    }

    pub fn required(&self, view: View) -> Result<PathBuf, InputError> {
        let places = self.places(view);
        places.iter().find_map(|place| existing(place)).ok_or_else(|| {
            let cause = format!("the results of {} lack this file", self.flow);
            InputError::new(
                cause,
                "let the flow finish, or name the files with --netlist and --sdc",
            )
            .in_file(&places[0])
        })
    }

    /// `None` only if the flow does not always write this view.
    pub fn view(&self, view: View) -> Result<Option<PathBuf>, InputError> {
        match self.required(view) {
            Err(_) if (self.flow, view) == (Flow::TinyTapeout, View::Sdc) => Ok(None),
            Err(_) if view == View::Spef => Ok(None),
            found => found.map(Some),
        }
    }

    /// The top module, if the flow names it.
    pub fn top(&self) -> Option<&str> {
        self.setting("DESIGN_NAME")
    }

    /// What the flow's scripts, and so its SDC files, read as `$::env()`.
    pub fn environment(&self) -> Vec<(String, String)> {
        let variable = |(name, value): (&String, &Value)| Some((name.clone(), tcl_value(value)?));
        self.configuration.iter().filter_map(variable).collect()
    }

    /// The name that open_pdks installs the PDK under, or else that of the platform.
    pub fn pdk(&self) -> Option<String> {
        match self.openroad_place() {
            Some(place) if place.platform == "sky130hd" => Some("sky130A".into()),
            Some(place) => Some(place.platform),
            None => self.setting("PDK").map(String::from),
        }
    }

    /// Where the PDK was when the flow ran, and then its bare name.
    pub fn pdk_places(&self) -> Vec<PathBuf> {
        let Some(name) = self.pdk() else { return Vec::new() };
        let used = self.setting("PDK_ROOT").map(|root| Path::new(root).join(&name));
        used.into_iter().chain([PathBuf::from(name)]).collect()
    }

    /// Which of the PDK's libraries the standard cells are from.
    pub fn cell_library(&self) -> Option<&str> {
        self.setting("STD_CELL_LIBRARY")
    }

    /// The Liberty files of the standard cells, as far as they are on this machine.
    pub fn cell_liberty(&self) -> Vec<PathBuf> {
        let Some(place) = self.openroad_place() else {
            let named =
                paths_of(self.configuration.get("LIB").or(self.configuration.get("CELL_LIBS")));
            return named.iter().filter_map(|path| existing(path)).collect();
        };
        let platform = place.root.join("platforms").join(&place.platform).join("lib");
        let own = [liberty_in(&platform), liberty_in(&platform.join("NLDM"))].concat();
        if own.is_empty() { self.macro_liberty() } else { own }
    }

    /// The Liberty files of the macros and pads, whether or not they are on this machine.
    pub fn macro_liberty(&self) -> Vec<PathBuf> {
        if let Some(place) = self.openroad_place() {
            let objects = place.root.join("objects").join(place.platform).join(place.design);
            return liberty_in(&objects.join(place.variant).join("lib"));
        }
        let mut settings: Vec<Option<&Value>> =
            self.macros().map(|views| views.get("lib")).collect();
        settings.extend(["EXTRA_LIBS", "PAD_LIBS"].map(|name| self.configuration.get(name)));
        settings.into_iter().flat_map(paths_of).collect()
    }

    /// For each macro that has no Liberty file, its netlist or else its empty module.
    pub fn macro_netlists(&self) -> Vec<PathBuf> {
        let netlists = |views: &Value| {
            let mut lists = ["nl", "pnl", "vh"].into_iter().map(|view| paths_of(views.get(view)));
            lists.find(|paths| !paths.is_empty())
        };
        let undescribed = self.macros().filter(|views| paths_of(views.get("lib")).is_empty());
        undescribed.filter_map(netlists).flatten().collect()
    }

    fn macros(&self) -> impl Iterator<Item = &Value> {
        self.configuration
            .get("MACROS")
            .and_then(Value::as_object)
            .into_iter()
            .flat_map(Map::values)
    }

    /// The user's SDC file for sign-off, if the results do not hold the same constraints.
    pub fn other_sdc(&self) -> Option<&Path> {
        let routing = self.setting("PNR_SDC_FILE");
        let sign_off = self.setting("SIGNOFF_SDC_FILE");
        let other = match self.flow {
            Flow::TinyTapeout => sign_off.or(routing),
            _ if sign_off == routing => None,
            _ => sign_off,
        };
        other.map(Path::new)
    }

    fn openroad_place(&self) -> Option<OpenRoadPlace> {
        if self.flow != Flow::OpenRoad {
            return None;
        }
        let folder = self.folder.canonicalize().ok()?;
        let above: Vec<&Path> = folder.ancestors().take(5).collect();
        let [variant, design, platform, results, root] = above[..] else { return None };
        let place = OpenRoadPlace {
            root: root.into(),
            platform: name_of(platform),
            design: name_of(design),
            variant: name_of(variant),
        };
        results.ends_with("results").then_some(place)
    }
}

/// The parts of `ROOT/results/PLATFORM/DESIGN/VARIANT`.
struct OpenRoadPlace {
    root: PathBuf,
    platform: String,
    design: String,
    variant: String,
}

fn liberty_in(folder: &Path) -> Vec<PathBuf> {
    let is_liberty = |path: &PathBuf| name_of(path).trim_end_matches(".gz").ends_with(".lib");
    entries(folder).into_iter().filter(is_liberty).collect()
}
