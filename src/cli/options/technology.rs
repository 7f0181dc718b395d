//! The options that choose transistor models, cells and conditions.

use std::path::{Path, PathBuf};

use clap::Args;

use super::simulation::EngineArgs;
use super::values;
use crate::experiment::Effort;
use crate::experiment::pvt::Pvt;
use crate::input::InputError;
use crate::spice::Conditions;
use crate::tech::{Choice, Pdk, Skipped, Technology};

pub const NOMINAL_TEMP_C: f64 = 27.0;
/// Model files do not state their supply.
const FALLBACK_VDD_V: f64 = 1.0;
/// Past this multiple of their nominal supply the built-in models' oxide would break down.
const MAX_OVERDRIVE: f64 = 2.0;
const DEFAULT_BAND: f64 = 0.2;

#[derive(Debug, Args)]
#[command(next_help_heading = "Technology")]
pub struct TechArgs {
    /// An installed PDK: sky130A, gf180mcuD, its directory, or a PDK file; other options override it
    #[arg(long, value_name = "NAME|DIR")]
    pub pdk: Option<PathBuf>,
    /// Transistor models: ptm45hp, ptm45lp, or SPICE files; repeatable [default: ptm45hp]
    #[arg(long)]
    pub model: Vec<String>,
    /// The N device, where the models hold several
    #[arg(long, value_name = "NAME")]
    pub nmos: Option<String>,
    /// The P device, where the models hold several
    #[arg(long, value_name = "NAME")]
    pub pmos: Option<String>,
    /// Scale the built-in cells to this gate length, such as 22n
    #[arg(long, value_parser = values::length)]
    pub length: Option<f64>,
    /// Cells in SPICE or CDL: a file or a directory; repeatable [default: built in]
    #[arg(long, value_name = "PATH")]
    pub cells: Vec<PathBuf>,
    /// The cells' Liberty file, for functions, areas, marks and the supply; repeatable
    #[arg(long, value_name = "FILE")]
    pub liberty: Vec<PathBuf>,
    /// The cells' LEF file, for areas; repeatable
    #[arg(long, value_name = "FILE")]
    pub lef: Vec<PathBuf>,
    /// Wiring for each pin that a net feeds, such as 0.5f [default: 0.2f at 45 nm, scaled to the cells]
    #[arg(long, value_name = "C", value_parser = values::load_ff, allow_hyphen_values = true)]
    pub wire_load: Option<f64>,
    /// The load on each output [default: 2f at 45 nm, scaled to the cells]
    #[arg(long, value_name = "C", value_parser = values::load_ff, allow_hyphen_values = true)]
    pub output_load: Option<f64>,
    /// How far a stable net may be from its rail, as a share of the supply
    #[arg(long, default_value = "0.2", value_parser = values::band, allow_negative_numbers = true)]
    pub band: f64,
}

/// One technology under one condition, and how to simulate it.
#[derive(Debug, Args)]
pub struct PvtArgs {
    #[command(flatten)]
    pub tech: TechArgs,
    /// Supply in volts [default: that of --pdk or --liberty, 1.1 for ptm45lp, else 1.0]
    #[arg(long, value_parser = values::supply, allow_negative_numbers = true)]
    pub vdd: Option<f64>,
    /// Temperature in °C [default: 27]
    #[arg(long, value_parser = values::temperature, allow_negative_numbers = true)]
    pub temp: Option<f64>,
    /// Process corner: tt, ss, ff, sf, fs, or a .lib section of the model file
    #[arg(long)]
    pub corner: Option<String>,
    #[command(flatten)]
    pub engine: EngineArgs,
}

pub fn nominal_vdd_v(tech: &Technology) -> f64 {
    tech.nominal_vdd_v.unwrap_or(FALLBACK_VDD_V)
}

impl TechArgs {
    pub fn load(&self, corner: Option<&str>) -> Result<Technology, InputError> {
        Technology::load(&self.choice(corner)?)
    }

    /// As [`TechArgs::load`], with a note if neither `--vdd` nor a file states the supply.
    pub fn load_for_supply(
        &self,
        corner: Option<&str>,
        is_vdd_given: bool,
    ) -> Result<Technology, InputError> {
        let mut tech = self.load(corner)?;
        if !is_vdd_given && tech.nominal_vdd_v.is_none() {
            tech.notes.push(format!(
                "The nominal supply is assumed to be {FALLBACK_VDD_V} V, as model files do not \
                 state theirs; --vdd sets it."
            ));
        }
        Ok(tech)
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
        if tech.has_built_in_models
            && let Some(nominal_v) = tech.nominal_vdd_v
            && vdd_v > MAX_OVERDRIVE * nominal_v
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
        let mut tags: Vec<String> = Vec::new();
        tags.extend(self.pdk.as_deref().map(stem));
        tags.extend(self.cells.iter().map(|path| stem(path)));
        tags.extend(self.model.first().map(|model| stem(Path::new(model))));
        tags.extend(self.length.map(|length_m| format!("{:.0}nm", length_m * 1e9)));
        tags.extend(self.wire_load.map(|load_ff| format!("wire{load_ff}fF")));
        tags.extend(self.output_load.map(|load_ff| format!("load{load_ff}fF")));
        if self.band != DEFAULT_BAND {
            tags.push(format!("band{}", self.band));
        }
        tags
    }
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

impl PvtArgs {
    pub fn load(&self) -> Result<Technology, InputError> {
        self.tech.load_for_supply(self.corner.as_deref(), self.vdd.is_some())
    }

    pub fn pvt<'a>(&self, tech: &'a Technology) -> Result<Pvt<'a>, InputError> {
        let vdd_v = self.vdd.unwrap_or(nominal_vdd_v(tech));
        let temp_c = self.temp.unwrap_or(NOMINAL_TEMP_C);
        self.tech.pvt(tech, vdd_v, temp_c)
    }

    /// `base` and whatever is not the default, so that other conditions get other folders.
    pub fn folder(&self, base: &str, effort: Effort) -> String {
        let mut parts = vec![base.to_string()];
        parts.extend(self.tech.tags());
        parts.extend(self.corner.clone());
        parts.extend(self.vdd.map(|vdd_v| format!("{vdd_v}V")));
        parts.extend(self.temp.map(|temp_c| format!("{temp_c}C")));
        if effort != Effort::Standard {
            parts.push(effort.to_string());
        }
        parts.join("-")
    }
}
