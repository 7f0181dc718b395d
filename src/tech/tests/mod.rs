//! Tests of the module as a whole, on files of their own and in real ngspice.

mod built_in;
mod cells;
mod expressions;
mod mapping;
mod models;
mod notes;
mod reading;
mod registers;
mod robustness;
mod structure;

use super::skip::Exclusion;
use super::*;
use std::process::Command;

const LEVEL_1: &str = ".model n nmos vto=0.4 kp=2e-4\n.model p pmos vto=-0.4 kp=1e-4\n";
const INVERTER: &str = ".subckt inv a y vdd vss\nmn y a vss vss nmos w=400n l=50n\n\
                        mp y a vdd vdd pmos w=600n l=50n\n.ends\n";

/// Loads `choice` with paths taken from a folder that holds `files`.
fn load_files(files: &[(&str, &str)], mut choice: Choice) -> Result<Technology, InputError> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    for model in &mut choice.models {
        *model = folder.path().join(&model).to_str().unwrap().into();
    }
    choice.cells = choice.cells.iter().map(|cells| folder.path().join(cells)).collect();
    Technology::load(&choice)
}

fn model_file() -> Choice {
    Choice { models: vec!["m.sp".into()], ..Choice::default() }
}

fn with_models(text: &str) -> Result<Technology, InputError> {
    load_files(&[("m.sp", text)], model_file())
}

fn with_cells(text: &str) -> Result<Technology, InputError> {
    load_files(&[("c.sp", text)], Choice { cells: vec!["c.sp".into()], ..Choice::default() })
}

fn with_both(models: &str, cells: &str) -> Result<Technology, InputError> {
    let choice = Choice { cells: vec!["c.sp".into()], ..model_file() };
    load_files(&[("m.sp", models), ("c.sp", cells)], choice)
}

fn built_in(model: &str, corner: &str) -> Technology {
    let models = vec![model.into()];
    let corner = Some(corner.into());
    Technology::load(&Choice { models, corner, ..Choice::default() }).unwrap()
}

#[track_caller]
fn assert_refused<T>(result: Result<T, InputError>, expected: &str) {
    let message = result.err().expect("a refusal").to_string();
    assert!(message.contains(expected), "`{expected}` is not in: {message}");
}

/// The models of a cell, and the cell as the subcircuit `dut`.
fn deck(technology: &Technology, cell: &str) -> String {
    let cell = technology.library.cell(cell).unwrap();
    technology.model_cards(&[cell], Fidelity::Exact)
        + &technology.subcircuit(cell, "dut", &mut |_, _| 0.0)
}

/// The measurement `result` of a circuit, from `ngspice -b`.
fn measure(circuit: &str) -> f64 {
    let log = ngspice(circuit);
    let line = log.lines().find(|line| line.starts_with("result"));
    line.and_then(|line| line.split_whitespace().nth(2)?.parse().ok()).expect(&log)
}

/// What `ngspice -b` prints for a circuit, in lower case.
fn ngspice(circuit: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("deck.sp"), format!("test\n{circuit}\n.end\n")).unwrap();
    std::fs::write(folder.path().join(".spiceinit"), "set num_threads=1\n").unwrap();
    let run = Command::new("ngspice").args(["-b", "deck.sp"]).current_dir(&folder).output();
    let run = run.expect("ngspice is installed");
    let log = String::from_utf8_lossy(&[run.stdout, run.stderr].concat()).to_lowercase();
    assert!(!log.contains("unrecognized"), "{log}");
    log
}

/// Loads files of `tests/cases/technology`.
fn case(cells: &[&str], models: &[&str]) -> Result<Technology, InputError> {
    let path =
        |name: &&str| format!("{}/tests/cases/technology/{name}", env!("CARGO_MANIFEST_DIR"));
    let cells = cells.iter().map(|name| path(name).into()).collect();
    Technology::load(&Choice {
        cells,
        models: models.iter().map(path).collect(),
        ..Choice::default()
    })
}

/// The input that the inverter `dut` of `deck` maps to itself.
fn trip_point_v(deck: &str, vdd: f64) -> f64 {
    measure(&format!(
        "{deck}vs s 0 {vdd}\nva a 0 0\nx1 a y s 0 dut\n.dc va 0 {vdd} 1m\n\
         .meas dc result when v(y)=v(a)"
    ))
}
