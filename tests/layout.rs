//! Holds the source to its layout: imports point one way, between modules and inside each.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// A module may use only those before it.
const ORDER: &str = "input logic netlist design tech constraints proof cdc repair spice engine experiment report cli";

/// The path of a module from the crate's root, such as `["netlist", "read", "lex"]`.
type Module = Vec<String>;

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// What the `crate::` and `super::` paths in `code` lead to, with one level of braces spelt out.
fn mentions(module: &Module, code: &str) -> Vec<Module> {
    let mut found = Vec::new();
    for (root, base) in [("crate::", &[][..]), ("super::", &module[..module.len() - 1])] {
        for rest in code.split(root).skip(1) {
            let end = rest.find(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).unwrap();
            let list = rest[end..].strip_prefix('{').and_then(|list| list.split(';').next());
            for leaf in list.unwrap_or("").split(',') {
                let path = format!("{}{}", &rest[..end], leaf.trim().trim_end_matches('}'));
                found.push(base.iter().cloned().chain(path.split("::").map(Into::into)).collect());
            }
        }
    }
    found
}

/// What each file mentions outside its tests.
fn imports() -> BTreeMap<Module, Vec<Module>> {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut imports = BTreeMap::new();
    for file in files(&src).iter().filter(|file| file.extension().is_some_and(|it| it == "rs")) {
        let stem = file.strip_prefix(&src).unwrap().with_extension("");
        let parts = stem.iter().map(|part| part.to_str().unwrap().to_string());
        let module: Module = parts.filter(|part| part != "mod").collect();
        if module != ["main"] && !module.contains(&"tests".into()) {
            let text = std::fs::read_to_string(file).unwrap();
            let code = text.split("mod tests {").next().unwrap();
            imports.insert(module.clone(), mentions(&module, code));
        }
    }
    imports
}

#[test]
fn a_module_uses_only_those_before_it() {
    let rank = |module: &Module| {
        let rank = ORDER.split(' ').position(|name| name == module[0]);
        rank.unwrap_or_else(|| panic!("add `{}` to ORDER", module[0]))
    };
    for (module, used) in imports() {
        for other in used {
            assert!(rank(&other) <= rank(&module), "{module:?} uses {other:?}");
        }
    }
}

/// What a folder's own `mod.rs` holds is open to all its files, so it is on no circle.
#[test]
fn sibling_modules_import_each_other_in_no_circle() {
    let imports = imports();
    let mut edges = BTreeSet::new();
    for (module, used) in &imports {
        for other in used {
            let fork = module.iter().zip(other).position(|(ours, theirs)| ours != theirs);
            edges.extend(fork.map(|at| (&module[..=at], &other[..=at])));
        }
    }
    for _ in 0..imports.len() {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = edges.iter().copied().unzip();
        edges.retain(|(from, to)| used.contains(from) && users.contains(to));
    }
    let circles: Vec<_> = edges.iter().map(|(a, b)| a.join("::") + " > " + &b.join("::")).collect();
    assert!(circles.is_empty(), "{circles:#?}");
}
