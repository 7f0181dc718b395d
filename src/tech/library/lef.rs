//! The areas of the macros in LEF files.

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

/// Each word outside comments and strings, with its line.
fn words(text: &str) -> Vec<(usize, &str)> {
    let mut words = Vec::new();
    let mut is_quoted = false;
    for (index, line) in text.lines().enumerate() {
        for word in line.split([' ', '\t', ';']).filter(|word| !word.is_empty()) {
            if !is_quoted && word.starts_with('#') {
                break;
            } else if !is_quoted && !word.contains('"') {
                words.push((index + 1, word));
            }
            is_quoted ^= word.matches('"').count() % 2 == 1;
        }
    }
    words
}

fn parse(path: &Path, text: &str) -> Result<Areas, InputError> {
    let mut areas = Areas::new();
    let mut words = words(text).into_iter().peekable();
    let is = |word: &str, keyword: &str| word.eq_ignore_ascii_case(keyword);
    while let Some((line, word)) = words.next() {
        // A definition of a property may start with MACRO too.
        if is(word, "PROPERTYDEFINITIONS") {
            words.find(|it| is(it.1, word));
        }
        let Some((_, name)) = words.next_if(|_| is(word, "MACRO")) else { continue };
        let fail = |line: usize, cause: &str| {
            let remedy = "each MACRO needs a `SIZE width BY height ;` in µm, and its END";
            InputError::new(format!("the macro {name} {cause}"), remedy).at(path, line)
        };
        let found = words.find(|it| is(it.1, "SIZE") || is(it.1, "MACRO"));
        let (line, _) =
            found.filter(|it| is(it.1, "SIZE")).ok_or_else(|| fail(line, "has no size"))?;
        let [width, _, height] = [(); 3].map(|()| words.next()?.1.parse::<f64>().ok());
        let sides = width.zip(height).filter(|&(width, height)| width.min(height) > 0.0);
        let area_um2 = sides.map(|(width, height)| width * height).filter(|it| it.is_finite());
        let area_um2 = area_um2.ok_or_else(|| fail(line, "has a size that cannot be read"))?;
        areas.entry(name.to_lowercase()).or_insert(area_um2);
    }
    if areas.is_empty() {
        let remedy = "give --lef the cells' LEF file, not the technology's";
        return Err(InputError::new("the file has no MACRO", remedy).in_file(path));
    }
    Ok(areas)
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
