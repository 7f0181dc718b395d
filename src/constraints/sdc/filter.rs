//! The expressions of `-filter`: comparisons of properties, joined by `&&` and `||`.

use wildmatch::WildMatch;

use super::arguments::CommandRefusal;

pub struct Filter<'a> {
    /// One of them must hold in all its tests.
    alternatives: Vec<Vec<FilterTest<'a>>>,
}

struct FilterTest<'a> {
    property: &'a str,
    wanted: FilterValue,
    is_negated: bool,
}

enum FilterValue {
    Equal(String),
    Like(WildMatch),
}

/// Tools spell truth values and directions in several ways.
fn canonical(property: &str, value: &str) -> String {
    let property = property.to_ascii_lowercase();
    if !property.starts_with("is_") && !property.ends_with("direction") {
        return value.into();
    }
    match value.to_ascii_lowercase().as_str() {
        "true" => "1".into(),
        "false" => "0".into(),
        "in" => "input".into(),
        "out" => "output".into(),
        other => other.into(),
    }
}

impl<'a> FilterTest<'a> {
    fn parse(text: &'a str) -> Result<FilterTest<'a>, CommandRefusal> {
        let text = text.trim();
        let text = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(text);
        if text.contains(['(', ')']) {
            return Err("a filter may have parentheses only around one comparison".into());
        }
        for operator in ["==", "!=", "=~", "!~"] {
            let Some((property, value)) = text.split_once(operator) else { continue };
            let property = property.trim().trim_start_matches('@');
            let value = value.trim().trim_matches(['"', '{', '}']).replace('\\', "");
            if value.contains(char::is_whitespace) {
                return Err("a filter joins its comparisons with && or ||".into());
            }
            let value = canonical(property, &value);
            let wanted = if operator.ends_with('~') {
                FilterValue::Like(WildMatch::new(&value))
            } else {
                FilterValue::Equal(value)
            };
            return Ok(FilterTest { property, wanted, is_negated: operator.starts_with('!') });
        }
        let property = text.trim_start_matches('!').trim();
        Ok(FilterTest {
            property,
            wanted: FilterValue::Equal("1".into()),
            is_negated: text.starts_with('!'),
        })
    }

    fn holds(&self, value: &str) -> bool {
        let fits = match &self.wanted {
            FilterValue::Equal(wanted) => wanted == value,
            FilterValue::Like(pattern) => pattern.matches(value),
        };
        fits != self.is_negated
    }
}

impl<'a> Filter<'a> {
    pub fn parse(text: &'a str) -> Result<Filter<'a>, CommandRefusal> {
        let tests = |alternative: &'a str| alternative.split("&&").map(FilterTest::parse).collect();
        Ok(Filter { alternatives: text.split("||").map(tests).collect::<Result<_, _>>()? })
    }

    pub fn test_count(&self) -> usize {
        self.alternatives.iter().map(Vec::len).sum()
    }

    /// Whether it holds for the object that has these properties.
    pub fn admits(
        &self,
        property: impl Fn(&str) -> Result<String, CommandRefusal>,
    ) -> Result<bool, CommandRefusal> {
        let mut any = false;
        for tests in &self.alternatives {
            let mut all = true;
            for test in tests {
                all &= test.holds(&property(test.property)?);
            }
            any |= all;
        }
        Ok(any)
    }
}
