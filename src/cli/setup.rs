//! Turns options into technologies, circuits, engines and places to write.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::args::{
    CircuitArgs, EngineArgs, ExecutorArg, MtbfArgs, OutputArgs, PvtArgs, SweepArgs, TechArgs, Work,
};
use super::values::List;
use crate::design::{Design, Network, Objective, Prefix};
use crate::engine::{self, Engine, Progress, Settings};
use crate::experiment::pvt::Pvt;
use crate::experiment::subject::{Recipe, Subject};
use crate::experiment::{Effort, Extent};
use crate::input::InputError;
use crate::report::Destination;
use crate::spice::Conditions;
use crate::tech::{Choice, Pdk, Skipped, Technology};

pub const NOMINAL_TEMP_C: f64 = 27.0;
/// Model files do not state their supply.
const FALLBACK_VDD_V: f64 = 1.0;
/// Past this multiple of their nominal supply the built-in models' oxide would break down.
const MAX_OVERDRIVE: f64 = 2.0;
const DEFAULT_BAND: f64 = 0.2;
/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

pub fn nominal_vdd_v(tech: &Technology) -> f64 {
    tech.nominal_vdd_v.unwrap_or(FALLBACK_VDD_V)
}

fn assume_supply(mut tech: Technology) -> Technology {
    if tech.nominal_vdd_v.is_none() {
        tech.notes.push(format!(
            "The nominal supply is assumed to be {FALLBACK_VDD_V} V, as model files do not state theirs; --vdd sets it."
        ));
    }
    tech
}

impl SweepArgs {
    pub fn load(&self, corner: Option<&str>) -> Result<Technology, InputError> {
        let tech = self.tech.load(corner)?;
        Ok(if self.vdd.is_some() { tech } else { assume_supply(tech) })
    }
}

impl MtbfArgs {
    /// With the conditions that were given, so that others get other folders.
    pub fn folder(&self, subject: &str) -> String {
        let range = |list: &Option<List>, unit: &str| match &list.as_ref()?.0[..] {
            [first, .., last] => Some(format!("{first}to{last}{unit}")),
            values => Some(format!("{}{unit}", values.first()?)),
        };
        let mut parts = [vec!["mtbf".into(), subject.into()], self.tech.tags()].concat();
        parts.extend(self.corner.iter().cloned());
        parts.extend(range(&self.vdd, "V").into_iter().chain(range(&self.temp, "C")));
        parts.join("-")
    }

    pub fn load(&self, corner: Option<&str>) -> Result<Technology, InputError> {
        let tech = self.tech.load(corner)?;
        Ok(if self.vdd.is_some() { tech } else { assume_supply(tech) })
    }
}

impl TechArgs {
    pub fn load(&self, corner: Option<&str>) -> Result<Technology, InputError> {
        Technology::load(&self.choice(corner)?)
    }

    /// The options, with those that --pdk stands for. It reads no models and no cells.
    pub fn choice(&self, corner: Option<&str>) -> Result<Choice, InputError> {
        let given = Choice {
            models: self.model.clone(),
            corner: corner.map(String::from),
            nmos: self.nmos.clone(),
            pmos: self.pmos.clone(),
            length_m: self.length,
            cells: self.cells.clone(),
            liberty: self.liberty.clone(),
            lef: self.lef.clone(),
            wire_load_ff: self.wire_load,
            output_load_ff: self.output_load,
            pdk: None,
        };
        match &self.pdk {
            Some(pdk) => Pdk::find(pdk)?.complete(given),
            None => Ok(given),
        }
    }

    pub fn pvt<'a>(
        &self,
        tech: &'a Technology,
        vdd_v: f64,
        temp_c: f64,
    ) -> Result<Pvt<'a>, InputError> {
        if let Some(nominal_v) = tech
            .nominal_vdd_v
            .filter(|nominal_v| tech.has_built_in_models && vdd_v > MAX_OVERDRIVE * nominal_v)
        {
            let cause = format!(
                "--vdd {vdd_v} is impossible for {}, a {nominal_v} V process",
                tech.model_label
            );
            return Err(InputError::new(
                cause,
                format!("give at most {} V", MAX_OVERDRIVE * nominal_v),
            ));
        }
        if tech.library.inverter().is_none() {
            let cause =
                format!("{} has no inverter, by which all times are scaled", tech.library.label);
            return Err(match tech.library.first_unread().map(Skipped::refusal) {
                Some(fault) => {
                    InputError { cause: format!("{}, and {cause}", fault.cause), ..fault }
                }
                None => InputError::new(cause, "add one to the --cells file"),
            });
        }
        Ok(Pvt { tech, conditions: Conditions { vdd_v, temp_c, band: self.band } })
    }

    /// What sets this technology apart from the default, for a folder's name.
    pub fn tags(&self) -> Vec<String> {
        let files = self
            .pdk
            .iter()
            .chain(&self.cells)
            .map(PathBuf::as_path)
            .chain(self.model.first().map(Path::new));
        let length = self.length.map(|length_m| format!("{:.0}nm", length_m * 1e9));
        files
            .map(stem)
            .chain(length)
            .chain(self.wire_load.map(|load_ff| format!("wire{load_ff}fF")))
            .chain(self.output_load.map(|load_ff| format!("load{load_ff}fF")))
            .chain((self.band != DEFAULT_BAND).then(|| format!("band{}", self.band)))
            .collect()
    }
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

impl PvtArgs {
    pub fn load(&self) -> Result<Technology, InputError> {
        let tech = self.tech.load(self.corner.as_deref())?;
        Ok(if self.vdd.is_some() { tech } else { assume_supply(tech) })
    }

    pub fn pvt<'a>(&self, tech: &'a Technology) -> Result<Pvt<'a>, InputError> {
        self.tech.pvt(
            tech,
            self.vdd.unwrap_or(nominal_vdd_v(tech)),
            self.temp.unwrap_or(NOMINAL_TEMP_C),
        )
    }

    /// `base` and whatever is not the default, so that other conditions get other folders.
    pub fn folder(&self, base: &str, effort: Effort) -> String {
        let conditions = [
            self.corner.clone(),
            self.vdd.map(|vdd_v| format!("{vdd_v}V")),
            self.temp.map(|temp_c| format!("{temp_c}C")),
            (effort != Effort::Standard).then(|| effort.to_string()),
        ];
        [vec![base.into()], self.tech.tags(), conditions.into_iter().flatten().collect()]
            .concat()
            .join("-")
    }
}

/// Every combination, with each network once where size and depth agree.
pub fn recipes(
    designs: &[Design],
    bits: &[usize],
    channels: &[usize],
    objectives: &[Objective],
    prefixes: &[Prefix],
) -> Vec<Recipe> {
    let mut networks = Vec::new();
    for (&channels, &objective) in
        channels.iter().flat_map(|count| objectives.iter().map(move |objective| (count, objective)))
    {
        let same = |known: &(usize, Objective)| {
            Network::new(known.0, known.1).pairs == Network::new(channels, objective).pairs
        };
        if !networks.iter().any(same) {
            networks.push((channels, objective));
        }
    }
    let prefixes =
        if prefixes.is_empty() { vec![None] } else { prefixes.iter().copied().map(Some).collect() };
    let mut recipes = Vec::new();
    for (channels, objective) in networks {
        for (&bits, &design) in
            bits.iter().flat_map(|bits| designs.iter().map(move |design| (bits, design)))
        {
            let fresh =
                prefixes.iter().map(|&prefix| Recipe { design, bits, prefix, channels, objective });
            recipes
                .extend(fresh.filter(|recipe| !recipes.contains(recipe)).collect::<Vec<Recipe>>());
        }
    }
    recipes
}

pub fn or_default<T: Clone>(given: &[T], default: &[T]) -> Vec<T> {
    if given.is_empty() { default } else { given }.to_vec()
}

impl CircuitArgs {
    /// `shape` is the width and channels to use where no option gives them.
    pub fn subjects(
        &self,
        tech: &Technology,
        shape: (usize, usize),
    ) -> Result<Vec<Subject>, InputError> {
        if !self.netlist.is_empty() {
            return Ok(vec![self.import(tech)?]);
        }
        let designs = or_default(&self.design, &[Design::Paper]);
        let objectives = or_default(&self.network, &[Objective::Size]);
        let bits = or_default(&self.bits, &[shape.0]);
        let channels = or_default(&self.channels, &[shape.1]);
        let all = recipes(&designs, &bits, &channels, &objectives, &self.prefix);
        all.into_iter().map(|recipe| Subject::generate(tech, recipe)).collect()
    }

    pub fn subject(&self, tech: &Technology, shape: (usize, usize)) -> Result<Subject, InputError> {
        let lengths = [
            self.design.len(),
            self.bits.len(),
            self.channels.len(),
            self.network.len(),
            self.prefix.len(),
        ];
        if lengths.into_iter().any(|length| length > 1) {
            return Err(InputError::new(
                "this command takes one circuit, not a list",
                "use `mcspice compare` for several",
            ));
        }
        Ok(self.subjects(tech, shape)?.swap_remove(0))
    }
}

impl EngineArgs {
    pub fn workers(&self) -> usize {
        self.jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn start<'a>(&self, progress: &'a dyn Progress) -> Result<Engine<'a>, InputError> {
        let on_slurm = self.executor == ExecutorArg::Slurm;
        if on_slurm {
            // Local workers need no handler: they end when their socket closes.
            let _ = ctrlc::set_handler(|| {
                engine::slurm::cancel_all_and_exit(|| std::process::exit(INTERRUPTED))
            });
        } else if !self.sbatch.is_empty() {
            return Err(InputError::new(
                "--sbatch has no effect on local workers",
                "add --executor slurm",
            ));
        }
        let set = |name: &str| {
            std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
        };
        let caches = set("XDG_CACHE_HOME")
            .or_else(|| Some(set("HOME")?.join(".cache")))
            .unwrap_or_else(|| ".cache".into());
        let settings = Settings {
            workers: self.workers(),
            time_limit: Duration::from_secs_f64(self.timeout),
            cache_dir: self.cache_dir.clone().unwrap_or_else(|| caches.join("mcspice")),
            cache_limit_bytes: self.cache_size,
            use_cache: !self.no_cache,
            slurm: on_slurm.then(|| self.sbatch.clone()),
        };
        Engine::start(&settings, progress)
    }

    /// Local workers without a cache, to be timed.
    pub fn start_timed<'a>(
        &self,
        workers: usize,
        progress: &'a dyn Progress,
    ) -> Result<Engine<'a>, InputError> {
        let settings = Settings {
            workers,
            time_limit: Duration::from_secs_f64(self.timeout),
            cache_dir: PathBuf::new(),
            cache_limit_bytes: 0,
            use_cache: false,
            slurm: None,
        };
        Engine::start(&settings, progress)
    }
}

impl Work {
    pub fn extent(&self, engine: &EngineArgs) -> Extent {
        Extent { effort: self.effort, seed: engine.seed, fail_fast: false }
    }
}

impl OutputArgs {
    /// Creates the folders, so that an unwritable one shows before any simulation. One of
    /// several circuits is a `part`, with folders of its own.
    pub fn destination(
        &self,
        default_name: &str,
        part: Option<&str>,
    ) -> Result<Destination, InputError> {
        let [results, decks] = self.folders(default_name, part);
        Destination::create(results, decks)
    }

    /// For a command that writes no decks.
    pub fn results_only(&self, default_name: &str) -> Result<Destination, InputError> {
        let [results, _] = self.folders(default_name, None);
        Destination::create(results.clone(), results)
    }

    fn folders(&self, default_name: &str, part: Option<&str>) -> [PathBuf; 2] {
        let safe = |name: &str| -> String {
            let plain = |symbol: char| {
                if symbol.is_alphanumeric() || "-.".contains(symbol) { symbol } else { '_' }
            };
            name.trim_start_matches('.').chars().take(150).map(plain).collect()
        };
        let within = |folder: PathBuf| part.map_or(folder.clone(), |part| folder.join(safe(part)));
        let name = self.name.clone().unwrap_or_else(|| safe(default_name));
        match &self.out {
            Some(out) => [within(out.clone()), within(out.clone()).join("decks")],
            None => ["results", "decks"].map(|top| within(Path::new(top).join(&name))),
        }
    }
}
