//! Numbers and lines as they are written to decks.

/// Short enough to read, and far from any simulator's limit.
const LINE_BYTES: usize = 160;

/// `name=value`, rounded to 12 digits so that the noise of scaling does not show.
pub fn assignment(name: &str, value: f64) -> String {
    let value: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    let plain = format!("{value}");
    let scientific = format!("{value:e}");
    format!("{name}={}", if plain.len() <= scientific.len() { plain } else { scientific })
}

/// One card, on as many lines as it needs.
pub fn wrap(words: &[String]) -> String {
    let mut text = String::new();
    let mut line_start = 0;
    for word in words {
        if text.len() - line_start + word.len() >= LINE_BYTES {
            line_start = text.len() + 1;
            text.push_str("\n+");
        }
        if !text.is_empty() {
            text.push(' ');
        }
        text.push_str(word);
    }
    text + "\n"
}
