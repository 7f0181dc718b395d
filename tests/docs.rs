//! The links of the manual lead somewhere, and the source files that it names exist.

use std::path::{Path, PathBuf};

fn pages() -> Vec<PathBuf> {
    let files = Path::new("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut pages: Vec<PathBuf> = files.filter(|path| path.is_file()).collect();
    pages.push("README.md".into());
    pages
}

/// The text outside code blocks.
fn prose(page: &Path) -> String {
    std::fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let title = heading.trim_start_matches('#').trim().to_lowercase();
    let kept = title.chars().filter(|&symbol| symbol.is_alphanumeric() || " -_".contains(symbol));
    kept.collect::<String>().replace(' ', "-")
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    if !target.exists() || wanted.is_empty() {
        return target.exists();
    }
    prose(&target).lines().any(|line| line.starts_with('#') && anchor(line) == wanted)
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let readme = Path::new("README.md");
    assert!(leads_somewhere(readme, "#install-run-test"));
    assert!(!leads_somewhere(readme, "#no-such-heading"));
    assert!(!leads_somewhere(readme, "docs/no-such-page.md"));

    let mut broken = Vec::new();
    for page in pages() {
        for rest in prose(&page).split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            if !link.starts_with("https://") && !leads_somewhere(&page, link) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn every_source_file_of_the_tour_exists() {
    let text = prose(Path::new("docs/development.md"));
    let quoted = text.split('`').skip(1).step_by(2);
    let files: Vec<&str> = quoted.filter(|name| name.ends_with(".rs")).collect();
    assert!(!files.is_empty());
    for file in files {
        assert!(Path::new(file).exists() || Path::new("src").join(file).exists(), "{file}");
    }
}
