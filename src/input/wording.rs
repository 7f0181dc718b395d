//! Lists and numbers as every message words them.

/// With commas between the thousands.
pub fn grouped(number: usize) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// The first `most` items, and how many are left: `a, b, c`, or `a, b and 9 more`.
pub fn listed(items: impl IntoIterator<Item = impl AsRef<str>>, most: usize) -> String {
    joined(items, most, ", ")
}

/// As [`listed`], for a sentence: `a, b and c`, or `a, b and 9 more`.
pub fn listed_with_and(items: impl IntoIterator<Item = impl AsRef<str>>, most: usize) -> String {
    joined(items, most, " and ")
}

fn joined(
    items: impl IntoIterator<Item = impl AsRef<str>>,
    most: usize,
    before_last: &str,
) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(most).map(|item| item.as_ref().into()).collect();
    let more = items.count();
    if more > 0 {
        return format!("{} and {} more", shown.join(", "), grouped(more));
    }
    match shown.split_last() {
        Some((last, others)) if !others.is_empty() => {
            format!("{}{before_last}{last}", others.join(", "))
        }
        _ => shown.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_names_its_first_items_and_counts_the_others() {
        assert_eq!(listed([""; 0], 3), "");
        assert_eq!(listed_with_and(["a"], 3), "a");
        assert_eq!(listed(["a", "b", "c"], 3), "a, b, c");
        assert_eq!(listed_with_and(["a", "b", "c"], 3), "a, b and c");
        assert_eq!(listed_with_and(["a", "b", "c"], 2), "a, b and 1 more");
        assert_eq!(listed(["a"; 1004], 2), "a, a and 1,002 more");
    }
}
