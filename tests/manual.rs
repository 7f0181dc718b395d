//! Runs the `console` blocks of the manual, so that the pages cannot drift from the product.
//!
//! A line that starts with `$ ` is a command, and the lines below it are quoted from its output. A
//! `…` stands for any text. A command must succeed, unless `$ echo $?` follows with its status.

mod common;

use std::path::Path;
use std::process::Command;

use common::{Desk, Done, finish};

const ELLIPSIS: &str = "…";
const ASK_STATUS: &str = "echo $?";
/// From this heading on, the designer's page runs ngspice.
const SIMULATING_SECTION: &str = "## 7. Go on to SPICE and MTBF";

struct Step {
    command: String,
    quoted: Vec<String>,
    status: i32,
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn page(name: &str) -> String {
    std::fs::read_to_string(repository().join("docs").join(name)).unwrap()
}

fn steps(page: &str) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for rest in page.split("```console\n").skip(1) {
        let (block, _) = rest.split_once("```").expect("the block ends");
        let block = block.replace("\\\n", "");
        let mut lines = block.lines();
        while let Some(line) = lines.next() {
            match line.strip_prefix("$ ") {
                Some(ASK_STATUS) => {
                    let status = lines.next().expect("the status follows");
                    steps.last_mut().unwrap().status = status.parse().unwrap();
                }
                Some(command) => {
                    steps.push(Step { command: command.into(), quoted: Vec::new(), status: 0 });
                }
                None => steps.last_mut().unwrap().quoted.push(line.into()),
            }
        }
    }
    steps
}

fn is_quoted_as(printed: &str, quoted: &str) -> bool {
    match quoted.split_once(ELLIPSIS) {
        Some((start, end)) => printed.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => printed == quoted,
    }
}

/// The first of the quoted lines that `output` does not have in their order.
fn first_missing<'a>(output: &str, quoted: &'a [String]) -> Option<&'a String> {
    let mut printed = output.lines();
    let mut wanted = quoted.iter().filter(|line| *line != ELLIPSIS);
    wanted.find(|line| !printed.any(|printed| is_quoted_as(printed, line)))
}

/// Runs a command in a shell, with both of its streams in `stdout` as a terminal shows them.
fn type_in(desk: &Desk, command: &str) -> Done {
    let script = format!("mcspice() {{ \"$BINARY\" \"$@\"; }}\nexec 2>&1\n{command}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(desk.path("demo"));
    shell.env("BINARY", env!("CARGO_BIN_EXE_mcspice"));
    shell.env("MCSPICE_CACHE", desk.path("cache"));
    finish(&mut shell)
}

/// Follows `page` in the folder `demo` of the desk.
fn follow(desk: &Desk, page: &str) {
    let steps = steps(page);
    assert!(!steps.is_empty(), "the page has no commands");
    for Step { command, quoted, status } in steps {
        let done = type_in(desk, &command);
        assert_eq!(done.status, Some(status), "{command}\n{}", done.stdout);
        if let Some(line) = first_missing(&done.stdout, &quoted) {
            panic!("`{command}` does not print\n{line}\nIt prints\n{}", done.stdout);
        }
    }
}

fn copy(desk: &Desk, folder: &str, to: &str) {
    let from = repository().join(folder);
    desk.tool("cp", &["-r", from.to_str().unwrap(), to]);
}

#[test]
fn the_designers_page_leads_to_a_pass() {
    let desk = Desk::new();
    copy(&desk, "examples/flow", "demo");
    let page = page("designers.md");
    let (without_ngspice, _) = page.split_once(SIMULATING_SECTION).expect("the heading is there");
    follow(&desk, without_ngspice);
}

#[test]
#[ignore = "simulates for some seconds"]
fn the_designers_page_works_to_its_end() {
    let desk = Desk::new();
    copy(&desk, "examples/flow", "demo");
    follow(&desk, &page("designers.md"));
}

#[test]
#[ignore = "the model checker takes some seconds on the FIFO"]
fn the_reference_pages_quote_what_is_printed() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("demo")).unwrap();
    copy(&desk, "examples", "demo");
    follow(&desk, &page("check.md"));
    follow(&desk, &page("output.md"));
}

#[test]
#[ignore = "simulates for about a minute"]
fn the_researchers_page_works_to_its_end() {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("demo")).unwrap();
    follow(&desk, &page("researchers.md"));
}

#[test]
fn a_quotation_that_is_changed_or_out_of_order_is_noticed() {
    let quoted = steps("```console\n$ count\none\n…\nt… three\n```").remove(0).quoted;
    assert_eq!(first_missing("one\nand\ntwo, three", &quoted), None);
    assert_eq!(first_missing("one more\ntwo, three", &quoted).unwrap(), "one");
    assert_eq!(first_missing("two, three\none", &quoted).unwrap(), "t… three");
}
