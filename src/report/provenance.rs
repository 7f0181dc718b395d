//! The versions and conditions under which a result holds.

use serde_json::{Value, json};

use super::data::picoseconds;
use super::formatting::{percent, si, si_round};
use super::table::Table;
use crate::experiment::Effort;
use crate::experiment::fo4::{EDGE_FO4, Fo4};
use crate::experiment::pvt::Pvt;
use crate::spice::Conditions;

#[derive(Clone, Copy)]
pub struct Provenance<'a> {
    pub pvt: Pvt<'a>,
    pub simulator: &'a str,
    /// Where the result keeps it.
    pub fo4: Option<Fo4>,
}

impl Provenance<'_> {
    pub fn technology(&self) -> String {
        let tech = self.pvt.tech;
        format!("{} cells, {}", tech.library.label, tech.model_label)
    }

    pub fn line(&self) -> String {
        let Pvt { tech, conditions } = self.pvt;
        format!("{}, {}", self.technology(), condition(&tech.corner_label, conditions))
    }

    /// The keys `simulator` and `conditions`.
    pub fn json(&self) -> Value {
        let Pvt { tech, conditions } = self.pvt;
        json!({
            "simulator": self.simulator,
            "conditions": {
                "cells": tech.library.label,
                "model": tech.model_label,
                "corner": tech.corner_label,
                "vdd_v": conditions.vdd_v,
                "temp_c": conditions.temp_c,
                "band": conditions.band,
                "band_v": conditions.band_v(),
                "fo4_ps": picoseconds(self.fo4.map(|fo4| fo4.delay_s)),
                "edge_ps": picoseconds(self.fo4.map(Fo4::edge_s)),
                "sharpest_edge_ps": picoseconds(self.fo4.map(Fo4::sharpest_s)),
                "wire_load_ff": tech.loads.wire_ff,
                "output_load_ff": tech.loads.output_ff,
                "pdk": tech.pdk,
            },
        })
    }

    /// The table, for a command that searches and samples.
    pub fn searched(&self, effort: Effort, seed: u64) -> Table {
        let mut table = self.table();
        table.fact("Search", format!("{effort} effort, seed {seed}"), None);
        table
    }

    pub fn table(&self) -> Table {
        let conditions = self.pvt.conditions;
        let mut table = Table::default();
        let mut fact = |label: &str, text: String| table.fact(label, text, None);
        fact("Versions", format!("mcspice {}, {}", env!("CARGO_PKG_VERSION"), self.simulator));
        fact("Technology", self.line());
        let band = percent(conditions.band);
        fact("Band", format!("a net is 0 or 1 within {band} of the supply from its rail"));
        let mut edges = format!(
            "linear, rail to rail in {EDGE_FO4} fan-out-of-four delays of the weakest inverter"
        );
        if let Some(fo4) = self.fo4 {
            let edge = si_round(fo4.edge_s(), "s");
            let pin = si_round(fo4.pin_f, "F");
            edges += &format!(": {edge}. That inverter's input is {pin}");
        }
        fact("Input edges", edges);
        if let Some(fo4) = self.fo4 {
            let sharpest = si(fo4.sharpest_s(), "s");
            let origin = "as from the fastest inverter of the library without a load";
            fact("Sharpest edge of an M", format!("rail to rail in {sharpest}, {origin}"));
        }
        let loads = self.pvt.tech.loads;
        let [wire, output] = [loads.wire_f(), loads.output_f()].map(|load_f| si_round(load_f, "F"));
        fact(
            "Loads",
            format!("{wire} of wire for each pin that a net feeds, {output} on each output"),
        );
        table
    }
}

/// The keys `corner`, `vdd_v` and `temp_c`.
pub fn condition_keys(Pvt { tech, conditions }: Pvt) -> Value {
    json!({ "corner": tech.corner_label, "vdd_v": conditions.vdd_v, "temp_c": conditions.temp_c })
}

/// Such as `tt, 1 V, 27 °C`.
pub fn condition(corner: &str, conditions: Conditions) -> String {
    format!("{corner}, {} V, {} °C", conditions.vdd_v, conditions.temp_c)
}
