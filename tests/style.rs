//! Holds the source to the rules of style that Clippy does not know.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files
}

/// Fails with every place in the project that `rule` objects to.
fn assert_nowhere(rule: fn(&str) -> Vec<usize>) {
    let mut places = Vec::new();
    for folder in ["src", "tests", "benches"] {
        for file in rust_files(Path::new(folder)) {
            let lines = rule(&std::fs::read_to_string(&file).unwrap());
            places.extend(lines.iter().map(|line| format!("{}:{line}", file.display())));
        }
    }
    assert!(places.is_empty(), "{places:#?}");
}

/// The tokens of the file, and then those inside each pair of brackets.
fn token_lists(code: &str) -> Vec<Vec<TokenTree>> {
    let mut pending: Vec<TokenStream> = vec![code.parse().unwrap()];
    let mut lists = Vec::new();
    while let Some(stream) = pending.pop() {
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        for token in &tokens {
            if let TokenTree::Group(group) = token {
                pending.push(group.stream());
            }
        }
        lists.push(tokens);
    }
    lists
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

fn line(token: &TokenTree) -> usize {
    token.span().start().line
}

/// An alias counts only at the top of a file, as further in it is a trait's associated type.
fn type_names(code: &str) -> Vec<String> {
    let mut names = Vec::new();
    for (index, tokens) in token_lists(code).iter().enumerate() {
        for pair in tokens.windows(2) {
            let is_alias = index == 0 && is(&pair[0], "type");
            let defines = ["struct", "enum", "trait"].iter().any(|keyword| is(&pair[0], keyword));
            if (defines || is_alias) && matches!(pair[1], TokenTree::Ident(_)) {
                names.push(pair[1].to_string());
            }
        }
    }
    names
}

/// Such as `pair.1`. A newtype may look into itself.
fn numbered_fields(code: &str) -> Vec<usize> {
    let mut lines = Vec::new();
    for tokens in token_lists(code) {
        for window in tokens.windows(3) {
            let [owner, dot, field] = window else { unreachable!() };
            let is_field = is(dot, ".") && matches!(field, TokenTree::Literal(_));
            if is_field && !is(owner, ".") && !is(owner, "self") {
                lines.push(line(field));
            }
        }
    }
    lines
}

fn is_tuple(token: &TokenTree) -> bool {
    let TokenTree::Group(group) = token else { return false };
    group.delimiter() == Delimiter::Parenthesis && group.stream().into_iter().any(|it| is(&it, ","))
}

/// Such as `let (a, b) = (1, 2);`.
fn joint_bindings(code: &str) -> Vec<usize> {
    let mut lines = Vec::new();
    for tokens in token_lists(code) {
        for window in tokens.windows(5) {
            let [keyword, names, equals, values, end] = window else { unreachable!() };
            let is_binding = is(keyword, "let") && is(equals, "=") && is(end, ";");
            if is_binding && is_tuple(names) && is_tuple(values) {
                lines.push(line(keyword));
            }
        }
    }
    lines
}

/// The lines that start with a token, outside the attributes and macros that rustfmt never formats.
fn collect_code_lines(stream: TokenStream, code: &[&str], found: &mut BTreeSet<usize>) {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    for (index, token) in tokens.iter().enumerate() {
        let follows = |back: usize, text: &str| index >= back && is(&tokens[index - back], text);
        let start = token.span().start();
        let before: String = code[start.line - 1].chars().take(start.column).collect();
        if !before.is_empty() && before.trim().is_empty() {
            found.insert(start.line);
        }
        if let TokenTree::Group(group) = token {
            let has_braces = group.delimiter() == Delimiter::Brace;
            let is_free_form = follows(1, "!") && (has_braces || follows(2, "json"));
            if !is_free_form && !follows(1, "#") && !follows(3, "macro_rules") {
                collect_code_lines(group.stream(), code, found);
            }
        }
    }
}

fn rustfmt(code: &str) -> String {
    let mut command = Command::new("rustfmt");
    command.args(["--edition", "2024"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(code.as_bytes()).unwrap();
    String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
}

/// rustfmt silently leaves a statement as it is if one part, usually a string, fits on no line.
/// So each line is pushed to the right, and those that rustfmt does not bring back are returned.
fn unformatted_lines(code: &str) -> Vec<usize> {
    let lines: Vec<&str> = code.lines().collect();
    let mut code_lines = BTreeSet::new();
    collect_code_lines(code.parse().unwrap(), &lines, &mut code_lines);
    let mut pushed = String::new();
    for (number, text) in (1..).zip(&lines) {
        let indent = if code_lines.contains(&number) { " " } else { "" };
        pushed += &format!("{indent}{text}\n");
    }
    let formatted = rustfmt(&pushed);
    let formatted: Vec<&str> = formatted.lines().collect();
    code_lines.into_iter().filter(|&at| formatted.get(at - 1) != Some(&lines[at - 1])).collect()
}

#[test]
fn no_two_types_share_a_name() {
    let sample = "struct A; type B = u8; impl T for A { type Item = u8; } fn f() { enum C {} }";
    assert_eq!(type_names(sample), ["A", "B", "C"]);

    let mut files_by_name: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
    for file in rust_files(Path::new("src")) {
        for name in type_names(&std::fs::read_to_string(&file).unwrap()) {
            files_by_name.entry(name).or_default().push(file.clone());
        }
    }
    files_by_name.retain(|_, files| files.len() > 1);
    assert!(files_by_name.is_empty(), "{files_by_name:#?}");
}

#[test]
fn fields_are_read_by_name() {
    assert_eq!(numbered_fields("self.0 + 1.5;\nf(pair.1);\nfor _ in a..2 {}"), [2]);
    assert_nowhere(numbered_fields);
}

#[test]
fn a_let_binds_one_value() {
    assert_eq!(joint_bindings("let (a, b) = split();\nlet (a, b) = (1, 2);"), [2]);
    assert_nowhere(joint_bindings);
}

#[test]
#[ignore = "needs rustfmt"]
fn rustfmt_gives_up_on_nothing() {
    let long = "x".repeat(100);
    let sample =
        format!("fn f() {{\n    a.b(|| {{\n        c(\"{long}\").d();\n    }})\n    .e();\n}}\n");
    assert!(!unformatted_lines(&sample).is_empty());
    assert_nowhere(unformatted_lines);
}
