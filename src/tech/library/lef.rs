//! The areas of the macros in LEF files.
//!
//! Only `MACRO` and `SIZE` are read, so splitting into words is all the lexing that it needs.

use crate::input::{InputError, read_text};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// In µm², by name in lower case. Of two with one name, the first holds.
pub type Areas = BTreeMap<String, f64>;

pub fn read(paths: &[PathBuf]) -> Result<Areas, InputError> {
    let mut areas = Areas::new();
    for path in paths.iter().rev() {
        areas.extend(parse(path, &read_text(path)?)?);
    }
    Ok(areas)
}

struct LefWord<'a> {
    line: usize,
    text: &'a str,
}

impl LefWord<'_> {
    fn is(&self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }
}

/// The words outside comments and strings.
fn words(text: &str) -> Vec<LefWord<'_>> {
    let mut words = Vec::new();
    let mut is_quoted = false;
    for (index, line) in text.lines().enumerate() {
        for word in line.split([' ', '\t', ';']).filter(|word| !word.is_empty()) {
            if !is_quoted && word.starts_with('#') {
                break;
            } else if !is_quoted && !word.contains('"') {
                words.push(LefWord { line: index + 1, text: word });
            }
            is_quoted ^= word.matches('"').count() % 2 == 1;
        }
    }
    words
}

fn parse(path: &Path, text: &str) -> Result<Areas, InputError> {
    let mut areas = Areas::new();
    let mut words = words(text).into_iter();
    while let Some(word) = words.next() {
        // Skip to the END of this block, as a definition of a property may start with MACRO too.
        if word.is("PROPERTYDEFINITIONS") {
            words.find(|end| end.is("PROPERTYDEFINITIONS"));
        }
        if !word.is("MACRO") {
            continue;
        }
        let Some(LefWord { text: name, .. }) = words.next() else { break };
        let fail = |line: usize, cause: &str| {
            let remedy = "each MACRO needs a `SIZE width BY height ;` in µm, and its END";
            InputError::new(format!("the macro {name} {cause}"), remedy).at(path, line)
        };
        let size = match words.find(|next| next.is("SIZE") || next.is("MACRO")) {
            Some(size) if size.is("SIZE") => size,
            _ => return Err(fail(word.line, "has no size")),
        };
        let area_um2 = read_area_um2(&mut words)
            .ok_or_else(|| fail(size.line, "has a size that cannot be read"))?;
        areas.entry(name.to_lowercase()).or_insert(area_um2);
    }
    if areas.is_empty() {
        let remedy = "give --lef the cells' LEF file, not the technology's";
        return Err(InputError::new("the file has no MACRO", remedy).in_file(path));
    }
    Ok(areas)
}

/// From the words `width BY height`.
fn read_area_um2<'a>(words: &mut impl Iterator<Item = LefWord<'a>>) -> Option<f64> {
    let width_um: f64 = words.next()?.text.parse().ok()?;
    let height_um: f64 = words.nth(1)?.text.parse().ok()?;
    let area_um2 = width_um * height_um;
    let is_valid = width_um > 0.0 && height_um > 0.0 && area_um2.is_finite();
    is_valid.then_some(area_um2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_sizes_of_macros_count() {
        let text = "PROPERTYDEFINITIONS\n MACRO kind STRING ;\nEND PROPERTYDEFINITIONS\n\
                    SITE row SIZE 0.5 BY 4 ; END row\n# MACRO old\n\
                    MACRO Inv\n PROPERTY kind \"a\n SIZE 9 BY 9 ; \" ;\n size 1.5 by 4;\nEND Inv\n";
        assert_eq!(parse(Path::new("x"), text).unwrap(), Areas::from([("inv".into(), 6.0)]));
    }

    #[test]
    fn a_macro_without_a_size_is_refused_at_its_line() {
        for (text, line, cause) in [
            ("\nMACRO a END a\nMACRO b SIZE 1 BY 1 ;", Some(2), "a has no size"),
            ("MACRO a\n SIZE 1,5 BY 2 ;", Some(2), "cannot be read"),
            ("MACRO a\n SIZE -1 BY -2 ;", Some(2), "cannot be read"),
            ("LAYER m1 END m1", None, "no MACRO"),
        ] {
            let error = parse(Path::new("x"), text).unwrap_err();
            assert!(error.line == line && error.cause.contains(cause), "{error}");
        }
    }
}
