//! What was released keeps working. Additions and new wording are free.
//!
//! `released/` holds what those binaries accepted and wrote; see the README there.

mod common;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use common::Desk;
use serde_json::Value;

fn fixture(name: &str) -> PathBuf {
    common::fixture(&format!("released/{name}")).into()
}

/// Every key, and the type of every value that is not null.
fn keys(path: &str, value: &Value, facts: &mut BTreeSet<String>) {
    facts.insert(format!("key {path}"));
    let kind = match value {
        Value::Null => return,
        Value::Object(fields) => {
            return fields.iter().for_each(|(key, v)| keys(&format!("{path}.{key}"), v, facts));
        }
        Value::Array(items) => {
            return items.iter().for_each(|item| keys(&format!("{path}[]"), item, facts));
        }
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
    };
    facts.insert(format!("key {path} {kind}"));
    if [".format", ".command", ".verdict"].contains(&path) {
        facts.insert(format!("value {path} {value}"));
    }
}

/// Every file below `folder`, and the columns of every table.
fn files(desk: &Desk, folder: &Path, facts: &mut BTreeSet<String>) {
    for entry in fs::read_dir(desk.path(folder)).into_iter().flatten() {
        let path = folder.join(entry.unwrap().file_name());
        facts.insert(format!("file {}", path.display()));
        files(desk, &path, facts);
        if path.extension().is_some_and(|extension| extension == "csv") {
            let mut table = csv::Reader::from_path(desk.path(&path)).unwrap();
            let columns = table.headers().unwrap().iter();
            facts.extend(columns.map(|column| format!("column {} {column}", path.display())));
        }
    }
}

/// Runs each `$ command` of a fixture, which must still show all that is listed under it.
fn holds(name: &str) {
    let pinned = fs::read_to_string(fixture(name)).unwrap();
    let desk = Desk::new();
    desk.link("inputs", fixture("inputs"));
    let scenarios: Vec<&str> = pinned.split("$ ").skip(1).collect();
    assert!(!scenarios.is_empty());
    for scenario in scenarios {
        let (line, expected) = scenario.split_once('\n').unwrap();
        let done = desk.run(line);
        let mut facts = BTreeSet::from([format!("status {}", done.status.unwrap())]);
        keys("", &serde_json::from_str(&done.stdout).unwrap_or_default(), &mut facts);
        for folder in ["results", "decks", "out"] {
            files(&desk, Path::new(folder), &mut facts);
            let _ = fs::remove_dir_all(desk.path(folder));
        }
        let gone: Vec<&str> =
            expected.lines().filter(|fact| !fact.is_empty() && !facts.contains(*fact)).collect();
        assert!(gone.is_empty(), "`{line}` lost {gone:#?}\n{}", done.stderr);
    }
}

#[test]
fn every_command_option_and_value_is_still_accepted() {
    let desk = Desk::new();
    // Options are parsed in order, so a bad one is refused before the help is reached.
    desk.run("run --gone --help").exits(2);
    desk.run("run --design=gone --help").exits(2);
    for line in fs::read_to_string(fixture("options.txt")).unwrap().lines() {
        desk.run(&format!("{line} --help")).exits(0);
    }
    assert!(desk.run("--version").exits(0).stdout.starts_with("mcspice "));
}

#[test]
fn run_keeps_its_output() {
    holds("run.txt");
}

#[test]
fn sweep_keeps_its_output() {
    holds("sweep.txt");
}

#[test]
fn check_repair_and_waiver_files_keep_their_meaning() {
    holds("check.txt");
}

#[test]
fn a_pdk_file_of_version_1_is_still_read() {
    holds("pdk.txt");
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn mtbf_keeps_its_output() {
    holds("mtbf.txt");
}

#[test]
#[ignore = "slow, so left to .ci/run"]
fn tradeoff_keeps_its_output() {
    holds("tradeoff.txt");
}

#[test]
fn the_other_commands_keep_their_output() {
    holds("others.txt");
}

#[test]
fn a_folder_of_the_release_is_taken_over() {
    let desk = Desk::new();
    fs::create_dir(desk.path("out")).unwrap();
    for name in [".mcspice-files", "summary.json", "cells.csv"] {
        fs::copy(fixture("out").join(name), desk.path("out").join(name)).unwrap();
    }
    let summary = |desk: &Desk| {
        let mut facts = BTreeSet::new();
        keys("", &serde_json::from_str(&desk.read("out/summary.json")).unwrap(), &mut facts);
        facts
    };
    let old = summary(&desk);
    desk.run("probe 0 1 --out out").exits(0);
    // Both were known as mcspice's own: neither stays, under any name.
    let names = fs::read_dir(desk.path("out")).unwrap().map(|entry| entry.unwrap().file_name());
    let names: Vec<String> = names.map(|name| name.into_string().unwrap()).collect();
    let left = names.iter().filter(|name| name.contains("cells") || name.contains("summary"));
    assert_eq!(left.collect::<Vec<_>>(), ["summary.json"]);
    desk.run("cells --only INV_X1 --out out").exits(0);
    assert_eq!(old.difference(&summary(&desk)).collect::<Vec<_>>(), [""; 0]);
}
